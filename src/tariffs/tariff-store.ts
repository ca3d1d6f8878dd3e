import { EventEmitter } from 'node:events';
import { z } from 'zod';
import type { Ledger } from '../ledger/ledger.ts';
import type { Table } from '../ledger/table.ts';
import { isLevel, type Meter } from '../metering/meter.ts';
import { RequestError } from '../metering/request-error.ts';
import { nettingInterval, type Tariff } from '../metering/tariff.ts';
import type { Span } from '../metering/time.ts';
import { storedTariff } from './stored-tariff.ts';

const versionRow = z.object({ meter: z.number(), position: z.number(), tariff: storedTariff });

/** Each meter's tariff in its dated versions, kept in memory as well. */
export class TariffStore {
  /** Some meter's versions changed. */
  readonly events = new EventEmitter<{ change: [] }>();
  /** The export meter that the home's model pairs with an import meter. The model sets this. */
  exportOfHome: (importer: Meter) => Meter | undefined = () => undefined;
  private readonly table: Table<z.infer<typeof versionRow>>;
  private readonly byKey: Map<number, Tariff[]>;
  /** By meter key. Made when it is needed, and dropped when any tariff or meter changes. */
  private billedWith: Map<number, Meter[]> | undefined;

  constructor(
    private readonly ledger: Ledger,
    private readonly changed: (meter: Meter, span: Span) => void,
  ) {
    this.table = ledger.table('tariff_versions', versionRow);
    // An import meter's tariff may have priced an export meter too.
    this.byKey = ledger.meters.map(() => this.events.emit('change'));
    ledger.events.on('restored', (meter) => {
      this.byKey.delete(meter.key);
      this.events.emit('change');
    });
    const relink = (): void => {
      this.billedWith = undefined;
    };
    this.events.on('change', relink);
    ledger.events.prependListener('meter', relink).prependListener('removed', relink);
    ledger.events.on('merging', (meter, successor) => this.merge(meter, successor));
  }

  /** Those that were set on the meter itself, oldest first. */
  own(meter: Meter): readonly Tariff[] {
    const cached = this.byKey.get(meter.key);
    if (cached) return cached;
    const versions = this.table.select('WHERE meter = ? ORDER BY position', meter.key).map(({ tariff }) => tariff);
    if (this.ledger.meters.get(meter.id)?.key === meter.key) this.byKey.set(meter.key, versions);
    return versions;
  }

  /**
   * The versions that price the meter: its own, or without any, the price that another's tariff has for it as its export
   * meter or an extra meter.
   */
  inForce(meter: Meter): readonly Tariff[] {
    if (isLevel(meter)) return [];
    const own = this.own(meter);
    if (own.length) return own;
    for (const main of this.billsWith(meter)) {
      const versions = this.own(main);
      const isExport = this.exportMeterOf(main, versions)?.key === meter.key;
      const given = isExport ? creditsOf(main, versions) : extraPricesOf(main, versions, meter);
      if (given.length) return given;
    }
    return [];
  }

  /** The meters on whose bills this one's usage counts: as their export, a register or an extra meter. */
  billsWith(meter: Meter): readonly Meter[] {
    if (!this.billedWith) {
      const links = new Map<number, Meter[]>();
      for (const main of this.ledger.meters.list()) {
        const versions = this.own(main);
        for (const partner of [this.exportMeterOf(main, versions), ...this.othersOf(versions)])
          if (partner) links.set(partner.key, [...(links.get(partner.key) ?? []), main]);
      }
      this.billedWith = links;
    }
    return this.billedWith.get(meter.key) ?? [];
  }

  /** The registers and extra meters that the versions name. */
  othersOf(versions: readonly Tariff[]): Meter[] {
    const named = versions.flatMap(({ registers = [], extra_meters = [] }) => [...registers, ...extra_meters]);
    return [...new Set(named.map(({ meter }) => meter))].flatMap((id) => this.ledger.meters.get(id) ?? []);
  }

  /** The meter whose credit goes on this one's bills, if the versions ask for one. */
  exportMeterOf(meter: Meter, versions: readonly Tariff[]): Meter | undefined {
    const named = versions.findLast((tariff) => tariff.export_meter !== undefined)?.export_meter;
    if (named !== undefined) return this.ledger.meters.get(named);
    if (meter.metric !== 'electricity_import' || !versions.some(countsExport)) return undefined;
    const meters = this.ledger.meters.list();
    const exports = meters.filter(({ metric }) => metric === 'electricity_export');
    const twin = this.ledger.meters.exportSideOf(meter);
    const isPair = (group: Meter[]): Meter | undefined => {
      const [only, ...others] = group.filter((other) => exports.includes(other));
      const imports = group.filter(({ metric }) => metric === 'electricity_import');
      return others.length === 0 && imports.length === 1 ? only : undefined;
    };
    return (
      twin ??
      this.exportOfHome(meter) ??
      isPair(meters.filter(({ source }) => source === meter.source)) ??
      isPair(meters)
    );
  }

  /** Adds a version, or replaces the one with the same start. */
  put(meter: Meter, tariff: Tariff): void {
    const others = this.own(meter).filter(({ from }) => from !== tariff.from);
    if (others.length && others[0].currency !== tariff.currency) {
      const message = `currency: the other versions of this tariff are in ${others[0].currency}. Remove them first.`;
      throw new RequestError(message, 'currency', 'conflict');
    }
    this.store(
      meter,
      [...others, tariff].sort((a, b) => (a.from ?? 0) - (b.from ?? 0)),
    );
  }

  /** Removes the version with this start, or all. */
  remove(meter: Meter, from?: number | null): void {
    this.store(meter, from === undefined ? [] : this.own(meter).filter((tariff) => tariff.from !== from));
  }

  /** A version that was set since takes the place of one with the same start. */
  private merge(meter: Meter, successor: Meter): void {
    // A price without a unit is for its own meter's unit.
    const unit = meter.unit === successor.unit ? undefined : successor.unit;
    const newer = this.own(successor).map((tariff) => ({ ...tariff, unit: tariff.unit ?? unit }));
    if (newer.length === 0) return;
    const older = this.own(meter).filter(({ from }) => !newer.some((tariff) => tariff.from === from));
    if (older.length > 0 && older[0].currency !== newer[0].currency) {
      const cause = `its tariff is in ${older[0].currency}, and the one set since is in ${newer[0].currency}`;
      throw new RequestError(`"${meter.id}" cannot come back: ${cause}. Remove that one first.`, 'id', 'conflict');
    }
    this.table.delete('WHERE meter IN (?, ?)', meter.key, successor.key);
    const versions = [...older, ...newer].sort((a, b) => (a.from ?? 0) - (b.from ?? 0));
    for (const [position, tariff] of versions.entries()) this.table.put({ meter: meter.key, position, tariff });
  }

  private store(meter: Meter, versions: Tariff[]): void {
    const meters = this.ledger.meters.list();
    const before = meters.map((other) => this.inForce(other));
    this.ledger.transaction(() => {
      this.table.delete('WHERE meter = ?', meter.key);
      for (const [position, tariff] of versions.entries()) this.table.put({ meter: meter.key, position, tariff });
      this.byKey.set(meter.key, versions);
      this.billedWith = undefined;
      this.ledger.database.after({
        commit: () => this.events.emit('change'),
        rollback: () => {
          this.byKey.delete(meter.key);
          this.billedWith = undefined;
        },
      });
      meters.forEach((other, index) => {
        const after = this.inForce(other);
        const starts = [...without(before[index], after), ...without(after, before[index])].map(
          ({ from }) => from ?? -Infinity,
        );
        if (starts.length) this.changed(other, { start: Math.min(...starts), end: Infinity });
      });
    });
  }
}

function without(versions: readonly Tariff[], others: readonly Tariff[]): Tariff[] {
  const texts = new Set(others.map((tariff) => JSON.stringify(tariff)));
  return versions.filter((tariff) => !texts.has(JSON.stringify(tariff)));
}

function exportPriceOf(tariff: Tariff): number | undefined {
  const { export_price, time_of_use, net_metering } = tariff;
  const flat = export_price ?? (nettingInterval(tariff) ? net_metering?.surplus_price : undefined);
  return flat ?? (time_of_use?.some((period) => period.export_price !== undefined) ? 0 : undefined);
}

/** Whether the bill depends on an export meter. */
export function countsExport(tariff: Tariff): boolean {
  return exportPriceOf(tariff) !== undefined || (tariff.net_metering ?? tariff.export_credit) !== undefined;
}

/** Versions for another meter, from the first that has a price for it on. */
function derived(main: Meter, versions: readonly Tariff[], termsOf: (tariff: Tariff) => Partial<Tariff>): Tariff[] {
  const first = versions.findIndex((tariff) => termsOf(tariff).price !== undefined);
  return (first < 0 ? [] : versions.slice(first)).map((tariff) => {
    const { from, name, currency, billing_day, billing_months, billing_month, billing_dates } = tariff;
    const cycle = { billing_day, billing_months, billing_month, billing_dates };
    return { from, name, currency, ...cycle, unit: tariff.unit ?? main.unit, ...termsOf(tariff) };
  });
}

/** An import meter's export prices, as versions for its export meter. */
export function creditsOf(importer: Meter, versions: readonly Tariff[]): Tariff[] {
  return derived(importer, versions, (tariff) => {
    const { time_of_use, seasons, holidays, day_type_entity, day_type_starts } = tariff;
    const price = exportPriceOf(tariff);
    if (price === undefined || !time_of_use?.some((period) => period.export_price !== undefined)) return { price };
    return {
      price,
      time_of_use: time_of_use.map(({ tiers: _, export_price = price, ...period }) => ({
        ...period,
        price: export_price,
      })),
      seasons: seasons?.map(({ name, from }) => ({ name, from })),
      holidays,
      day_type_entity,
      day_type_starts,
    };
  });
}

/** The price that a tariff has for an extra meter on its bill, with its taxes, as versions for that meter. */
export function extraPricesOf(main: Meter, versions: readonly Tariff[], { id }: Meter): Tariff[] {
  return derived(main, versions, ({ extra_meters, taxes, conversion_factor }) => ({
    price: extra_meters?.find(({ meter }) => meter === id)?.price,
    taxes,
    conversion_factor,
  }));
}
