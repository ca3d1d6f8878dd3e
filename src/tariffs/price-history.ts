import { z } from 'zod';
import type { Ledger } from '../ledger/ledger.ts';
import { storedUnit } from '../ledger/schemas.ts';
import type { Table } from '../ledger/table.ts';
import type { Tariff } from '../metering/tariff.ts';
import type { PricePoint } from '../metering/tariff-schedule.ts';
import { DAY, floorTo, MINUTE, type Span } from '../metering/time.ts';
import { convert, type Unit, unitFacts } from '../metering/units.ts';

/** A price in whole currency units (not cents) per `per`, or else per the tariff's unit. */
export interface EntityPrice extends PricePoint {
  per?: Unit;
}

/** A row for each UTC day on which the price changed. A row for each price would make costs over twice as slow. */
const dayRow = z.object({
  entity: z.string(),
  day: z.number(),
  /** In order: the minute of the day, the price, and what it is for. */
  prices: z.array(z.tuple([z.number(), z.number(), storedUnit.optional()])).min(1),
});

/** The prices that Home Assistant entities have shown. Each holds until the next. */
export class PriceHistory {
  private readonly days: Table<z.infer<typeof dayRow>>;

  constructor(private readonly ledger: Ledger) {
    this.days = ledger.table('entity_prices', dayRow);
  }

  /** The prices in a span, and the last one before it. */
  around(entityId: string, { start, end }: Span): EntityPrice[] {
    const from = floorTo(start, DAY);
    const prices = [
      ...this.days.select('WHERE entity = ? AND day < ? ORDER BY day DESC LIMIT 1', entityId, from),
      ...this.days.select('WHERE entity = ? AND day >= ? AND day < ? ORDER BY day', entityId, from, end),
    ].flatMap(({ day, prices }) => prices.map(([minute, price, per]) => ({ at: day + minute * MINUTE, price, per })));
    const first = prices.findLastIndex(({ at }) => at <= start);
    return prices.slice(Math.max(0, first)).filter(({ at }) => at < end);
  }

  firstAt(entityId: string): number | undefined {
    const row = this.days.first('WHERE entity = ? ORDER BY day', entityId);
    return row && row.day + row.prices[0][0] * MINUTE;
  }

  /** The same as `around`, converted to prices per the tariff's unit. */
  forTariff(tariff: Tariff, meterUnit: Unit, span: Span): PricePoint[] {
    const { unit = meterUnit, conversion_factor, price_entity } = tariff;
    const isLike = (a: Unit, b: Unit): boolean => unitFacts(a).dimension === unitFacts(b).dimension;
    const prices: PricePoint[] = [];
    for (const { at, price, per = unit } of this.around(price_entity?.entity_id ?? '', span)) {
      if (isLike(per, unit)) prices.push({ at, price: price * convert(1, unit, per) });
      else if (conversion_factor !== undefined && isLike(per, meterUnit))
        prices.push({ at, price: (price * convert(1, meterUnit, per)) / conversion_factor });
    }
    return prices;
  }

  /** Stores prices, each from the start of its minute: a sensor shows the price for 13:00 a moment after that. */
  add(entityId: string, prices: readonly EntityPrice[]): void {
    const changed = new Map<number, z.infer<typeof dayRow>['prices']>();
    for (const { at, price, per } of prices) {
      const day = floorTo(at, DAY);
      const minute = Math.floor((at - day) / MINUTE);
      const before = changed.get(day) ?? this.days.first('WHERE entity = ? AND day = ?', entityId, day)?.prices ?? [];
      changed.set(day, [...before.filter(([other]) => other !== minute), per ? [minute, price, per] : [minute, price]]);
    }
    this.ledger.transaction(() => {
      for (const [day, all] of changed)
        this.days.put({ entity: entityId, day, prices: all.sort((a, b) => a[0] - b[0]) });
    });
  }
}
