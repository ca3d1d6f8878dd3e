import { z } from 'zod';
import type { Ledger } from '../ledger/ledger.ts';
import { storedUnit } from '../ledger/schemas.ts';
import type { Table } from '../ledger/table.ts';
import type { Tariff } from '../metering/tariff.ts';
import type { PricePoint } from '../metering/tariff-schedule.ts';
import { floorTo, MINUTE, type Span } from '../metering/time.ts';
import { convert, type Unit, unitFacts } from '../metering/units.ts';

/** In whole units of money, for each `per`; without that, for each of the tariff's units. */
export interface EntityPrice extends PricePoint {
  per?: Unit;
}

const priceRow = z.object({ entity: z.string(), at: z.number(), price: z.number(), per: storedUnit.optional() });

/** The prices that Home Assistant entities have shown. Each holds until the next. */
export class PriceHistory {
  private readonly prices: Table<z.infer<typeof priceRow>>;

  constructor(private readonly ledger: Ledger) {
    this.prices = ledger.table('entity_prices', priceRow);
  }

  /** The prices in a span, and the last one before it. */
  around(entityId: string, { start, end }: Span): EntityPrice[] {
    const from = this.prices.first('WHERE entity = ? AND at <= ? ORDER BY at DESC', entityId, start)?.at ?? start;
    return this.prices.select('WHERE entity = ? AND at >= ? AND at < ? ORDER BY at', entityId, from, end);
  }

  firstAt(entityId: string): number | undefined {
    return this.prices.first('WHERE entity = ? ORDER BY at', entityId)?.at;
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
      for (const price of prices) this.prices.put({ ...price, entity: entityId, at: floorTo(price.at, MINUTE) });
    });
  }
}
