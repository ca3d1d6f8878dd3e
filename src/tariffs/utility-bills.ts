import { z } from 'zod';
import type { Ledger } from '../ledger/ledger.ts';
import { storedSpan } from '../ledger/schemas.ts';
import type { Table } from '../ledger/table.ts';
import type { Removal } from '../ledger/trash/removal.ts';
import type { Meter } from '../metering/meter.ts';
import type { Span } from '../metering/time.ts';

export type UtilityBillLine = z.infer<typeof storedUtilityBillLine>;
const storedUtilityBillLine = storedSpan.partial().extend({
  name: z.string(),
  cost: z.number().optional(),
  quantity: z.number().optional(),
  /** As the utility spells it. */
  unit: z.string().optional(),
  price: z.number().optional(),
});

/** A bill as the utility issued it. Its usage is not booked from here: that goes into the ledger as an interval. */
export type UtilityBill = z.infer<typeof storedUtilityBill>;
const storedUtilityBill = storedSpan.extend({
  currency: z.string(),
  total: z.number(),
  /** In the meter's unit. */
  usage: z.number().optional(),
  issuedAt: z.number().optional(),
  tariffName: z.string().optional(),
  lines: z.array(storedUtilityBillLine),
  /** The owner typed it in. Its usage is in the ledger only as far as a meter measured it. */
  isEntered: z.boolean().optional(),
});

const billRow = storedSpan.extend({ meter: z.number(), bill: storedUtilityBill });

/** A utility's own bills. One for the same span replaces the old. Writes take part in the transaction around them. */
export class UtilityBills {
  private readonly bills: Table<z.infer<typeof billRow>>;

  constructor(private readonly ledger: Ledger) {
    this.bills = ledger.table('utility_bills', billRow);
  }

  /** Those that start within the span, or all; oldest first. */
  read(meter: Meter, { start, end }: Span = { start: -Infinity, end: Infinity }): UtilityBill[] {
    const rows = this.bills.select(
      'WHERE meter = ? AND start >= ? AND start < ? ORDER BY start, end',
      meter.key,
      start,
      end,
    );
    return rows.map(({ bill }) => bill);
  }

  has(meter: Meter): boolean {
    return this.bills.count('WHERE meter = ?', meter.key) > 0;
  }

  put(meter: Meter, bills: readonly UtilityBill[]): void {
    this.ledger.transaction(() => {
      for (const bill of bills) this.bills.put({ meter: meter.key, start: bill.start, end: bill.end, bill });
    });
  }

  /** Takes away those for exactly these spans. */
  remove(meter: Meter, spans: readonly Span[]): void {
    this.ledger.transaction(() => {
      for (const { start, end } of spans)
        this.bills.delete('WHERE meter = ? AND start = ? AND end = ?', meter.key, start, end);
    });
  }

  /** Keeps all of a meter's bills in an item of the trash, before some or all of them are deleted. */
  keepIn(removal: Removal): void {
    removal.keepRows('utility_bills');
  }

  clear(meter: Meter): void {
    this.bills.delete('WHERE meter = ?', meter.key);
  }
}
