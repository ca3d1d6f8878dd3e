import type { Ledger } from '../ledger/ledger.ts';
import { type Settings, sortable } from '../ledger/settings.ts';
import type { Tariff } from '../metering/tariff.ts';
import type { PricePoint } from '../metering/tariff-schedule.ts';
import { DAY, floorTo, MINUTE, type Span } from '../metering/time.ts';
import { convert, type Unit, unitFacts } from '../metering/units.ts';

/** In whole units of money, for each `per`; without that, for each of the tariff's units. */
export interface EntityPrice extends PricePoint {
  per?: Unit;
}

type Row = [minute: number, price: number, per?: Unit][];

/** The prices that Home Assistant entities have shown: a row for each entity and UTC day on which its price changed. */
export class PriceHistory {
  private readonly rows: Settings<Row>;

  constructor(private readonly ledger: Ledger) {
    this.rows = ledger.settings('tariffs/entity-prices');
  }

  /** The prices in a span, and the last one before it. */
  around(entityId: string, span: Span): EntityPrice[] {
    const from = keyOf(entityId, span.start);
    const prices = [
      ...this.rows.between(`${entityId}/`, from, { limit: 1, fromEnd: true }),
      ...this.rows.between(from, keyOf(entityId, span.end + DAY)),
    ].flatMap(([key, row]) => {
      const midnight = Number(key.slice(entityId.length + 1));
      return row.map(([minute, price, per]): EntityPrice => ({ at: midnight + minute * MINUTE, price, per }));
    });
    const first = prices.findLastIndex(({ at }) => at <= span.start);
    return prices.slice(Math.max(0, first)).filter(({ at }) => at < span.end);
  }

  firstAt(entityId: string): number | undefined {
    const [[key, row] = []] = this.rows.between(`${entityId}/`, `${entityId}0`, { limit: 1 });
    return key && row ? Number(key.slice(entityId.length + 1)) + row[0][0] * MINUTE : undefined;
  }

  /** `around`, for each of a tariff's units. */
  forTariff(tariff: Tariff, meterUnit: Unit, span: Span): PricePoint[] {
    const { unit = meterUnit, conversion_factor, price_entity } = tariff;
    const isLike = (a: Unit, b: Unit): boolean => unitFacts(a).dimension === unitFacts(b).dimension;
    return this.around(price_entity?.entity_id ?? '', span).flatMap(({ at, price, per = unit }) => {
      if (isLike(per, unit)) return { at, price: price * convert(1, unit, per) };
      const isForMeter = conversion_factor !== undefined && isLike(per, meterUnit);
      return isForMeter ? { at, price: (price * convert(1, meterUnit, per)) / conversion_factor } : [];
    });
  }

  /** Stores prices, each from the start of its minute: a sensor shows the price for 13:00 a moment after that. */
  add(entityId: string, prices: readonly EntityPrice[]): void {
    this.ledger.transaction(() => {
      for (const { at, price, per } of prices) {
        const key = keyOf(entityId, at);
        const minute = Math.floor((at - floorTo(at, DAY)) / MINUTE);
        const row = (this.rows.get(key) ?? []).filter(([other]) => other !== minute);
        row.push(per ? [minute, price, per] : [minute, price]);
        this.rows.set(
          key,
          row.sort((a, b) => a[0] - b[0]),
        );
      }
    });
  }
}

function keyOf(entityId: string, instant: number): string {
  return `${entityId}/${sortable(Math.max(0, floorTo(instant, DAY)))}`;
}
