import type { Ledger } from '../ledger/ledger.ts';
import { type Settings, sortable } from '../ledger/settings.ts';
import type { Meter } from '../metering/meter.ts';
import type { Span } from '../metering/time.ts';

export interface UtilityBillLine extends Partial<Span> {
  name: string;
  cost?: number;
  quantity?: number;
  /** As the utility spells it. */
  unit?: string;
  price?: number;
}

/** A bill as the utility issued it. Its usage is not booked from here: that goes into the ledger as an interval. */
export interface UtilityBill extends Span {
  currency: string;
  total: number;
  /** In the meter's unit. */
  usage?: number;
  issuedAt?: number;
  tariffName?: string;
  lines: UtilityBillLine[];
}

/** A utility's own bills. One for the same span replaces the old. Writes take part in the transaction around them. */
export class UtilityBills {
  private readonly settings: Settings<UtilityBill>;

  constructor(private readonly ledger: Ledger) {
    this.settings = ledger.settings('tariffs/utility-bills');
  }

  /** Those that start within the span, or all; oldest first. */
  read(meter: Meter, span?: Span): UtilityBill[] {
    const bills = this.settings.entries(`${meter.key}/`).map(([, bill]) => bill);
    return span ? bills.filter(({ start }) => start >= span.start && start < span.end) : bills;
  }

  put(meter: Meter, bills: readonly UtilityBill[]): void {
    this.ledger.transaction(() => {
      for (const bill of bills) this.settings.set(keyOf(meter, bill), bill);
    });
  }

  /** Takes away those for exactly these spans. */
  remove(meter: Meter, spans: readonly Span[]): void {
    this.ledger.transaction(() => {
      for (const span of spans) this.settings.delete(keyOf(meter, span));
    });
  }

  clear(meter: Meter): void {
    this.settings.clear(`${meter.key}/`);
  }
}

function keyOf(meter: Meter, { start, end }: Span): string {
  return `${meter.key}/${sortable(start)}/${sortable(end)}`;
}
