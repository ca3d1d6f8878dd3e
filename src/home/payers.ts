import type { Meter } from '../metering/meter.ts';
import type { HomeRole } from '../metering/placement.ts';
import { ALL_TIME } from '../metering/time.ts';
import type { Costs } from '../tariffs/costs.ts';
import type { HomeModel } from './model.ts';
import type { Layout, Measured } from './place.ts';

/** One thing that the home pays for, or is paid for. */
export interface Account {
  role: HomeRole;
  /** The meter that counts for it, which need not be the one with the tariff. */
  meter: Meter;
  /** The sets of meters that have its cost. The first is on the bill; the others fill its gaps. */
  priced: Measured;
  currency: string;
}

/** The accounts of a role. A tariff may be on the meter that counts, on one that measures the same, or on its parts. */
export function accountsOf(layout: Layout, costs: Costs, role: HomeRole): Account[] {
  const places = layout.places().filter((place) => place.role === role && !place.counts && place.inside);
  const partsOf = (set: readonly Meter[]): Meter[] =>
    places
      .filter(({ inside }) => set.some(({ key }) => key === inside?.key))
      .flatMap(({ meter }) => (costs.currency(meter) ? [meter] : partsOf([meter])));
  return layout.measured(role).flatMap((thing) => {
    const [[meter]] = thing;
    if (role === 'device' && layout.placeOf(meter)?.inside) return [];
    const sets = [...thing, partsOf(thing.flat())];
    const currency = sets
      .flat()
      .map((one) => costs.currency(one))
      .find(Boolean);
    const priced = sets.map((set) => set.filter((one) => costs.currency(one) === currency));
    return currency ? [{ role, meter, currency, priced: priced.filter((set) => set.length > 0) }] : [];
  });
}

/** What pays for the home's electricity. Beside a priced grid meter, a tariff further inside is only for comparison. */
export function electricityAccounts(layout: Layout, costs: Costs): Account[] {
  for (const role of ['grid_import', 'house', 'device'] as const) {
    const accounts = accountsOf(layout, costs, role);
    if (accounts.length > 0) return accounts;
  }
  return [];
}

/** Every account that is in the home's total cost, each once. */
export function allAccounts(layout: Layout, costs: Costs): Account[] {
  const others = (['grid_export', 'gas', 'water', 'other'] as const).flatMap((role) => accountsOf(layout, costs, role));
  const accounts = [...electricityAccounts(layout, costs), ...others];
  // A controlled load is billed beside the main meter, also where it is kept as a device.
  const billed = accounts.flatMap(({ priced }) => priced[0]).flatMap((meter) => costs.tariffs.own(meter));
  const extras = billed.flatMap(({ extra_meters = [] }) => extra_meters.map(({ meter }) => meter));
  const isExtra = ({ meter }: Account): boolean =>
    extras.includes(meter.id) && !accounts.some((one) => one.meter === meter);
  return [...accounts, ...accountsOf(layout, costs, 'device').filter(isExtra)];
}

/** Tells the tariffs which export meter goes with the grid's import meter, where the home has one of each that counts. */
export function pairGridMeters(model: HomeModel, costs: Costs): void {
  const pair = (): [Meter, Meter] | undefined => {
    const [imports, exports] = [model.meters('grid_import'), model.meters('grid_export')];
    return imports.length === 1 && exports.length === 1 ? [imports[0], exports[0]] : undefined;
  };
  costs.tariffs.exportOfHome = (importer) => {
    const [counted, exporter] = pair() ?? [];
    return counted?.key === importer.key ? exporter : undefined;
  };
  let before: Meter[] | undefined;
  model.events.on('change', () => {
    const now = pair() ?? [];
    const keysOf = (meters: Meter[] | undefined): string | undefined => meters?.map(({ key }) => key).join();
    if (keysOf(now) === keysOf(before)) return;
    before = now;
    costs.tariffs.events.emit('change');
    for (const { meter, role } of model.places()) if (role === 'grid_export') costs.announce(meter, ALL_TIME);
  });
}
