import { z } from 'zod';
import type { Ledger } from '../../ledger/ledger.ts';
import type { Meter } from '../../metering/meter.ts';
import { roundMoney, tidy } from '../../metering/tariff.ts';
import { DAY, describeDuration, HOUR, type Span, slices } from '../../metering/time.ts';
import { convert, fromMillionths } from '../../metering/units.ts';
import { unitField } from '../../server/fields.ts';
import { billReply, timesOf } from '../bill-routes.ts';
import type { Bill, Costs } from '../costs.ts';
import type { UtilityBill } from '../utility-bills.ts';
import { MATCHES, matchLines } from './line-matching.ts';

const figure = z.number().nullable();
const compared = z.object({
  utility: figure,
  meterhouse: figure,
  difference: figure.describe("The utility's less Meterhouse's"),
});
const side = z.object({ name: z.string(), quantity: figure, unit: z.string().nullable(), price: figure, cost: figure });
const note = z.object({
  kind: z.enum(['no_tariff', 'other_currency', 'gaps', 'unpriced', 'assumed_prices', 'same_usage', 'net_usage']),
  message: z.string(),
  amount: z.number().optional().describe('Hours for `gaps` and `assumed_prices`; usage for `unpriced`'),
});
type Note = z.input<typeof note>;

export const billCheck = z
  .object({
    start: z.string(),
    end: z.string(),
    currency: z.string(),
    unit: unitField,
    entered: z.boolean().describe('True for a bill that the owner typed in'),
    usage: compared,
    total: compared,
    lines: z.array(
      z.object({
        utility: side.nullable(),
        meterhouse: side.nullable(),
        matched_by: z.enum(MATCHES).nullable(),
        quantity_difference: figure,
        cost_difference: figure.describe('Null if either bill has no lines'),
      }),
    ),
    not_itemised: z.number().describe("The part of the utility's total that is in none of its lines"),
    notes: z.array(note).describe('What limits the comparison'),
    bill_notes: billReply.shape.notes.describe("What Meterhouse's own bill assumes, besides"),
  })
  .meta({ id: 'BillCheck' });

/** Sets utilities' bills beside what `meter` measured in the same days. `holder` is the meter that has those bills. */
export class BillChecker {
  constructor(
    private readonly ledger: Ledger,
    private readonly costs: Costs,
    private readonly meter: Meter,
    private readonly holder: Meter,
  ) {}

  check(theirs: UtilityBill): z.input<typeof billCheck> {
    const { costs, meter, holder } = this;
    const { currency } = theirs;
    const span = { start: theirs.start, end: theirs.end };
    const notes: Note[] = [];
    const worked = costs.bill(meter, span);
    const ours = worked?.currency === currency ? worked : undefined;
    if (!worked) notes.push({ kind: 'no_tariff', message: `"${meter.id}" has no tariff for that time.` });
    else if (!ours) notes.push({ kind: 'other_currency', message: `The tariff is in ${worked.currency}.` });
    else notes.push(...this.priceNotes(ours));

    const billed = theirs.usage === undefined ? null : tidy(convert(theirs.usage, holder.unit, meter.unit));
    const measured = this.measured(span, billed, notes);
    const lines = matchLines(theirs.lines, ours?.lines ?? [], currency);
    const itemised = theirs.lines.reduce((sum, { cost = 0 }) => sum + cost, 0);
    return {
      ...timesOf(meter, span),
      currency,
      unit: meter.unit,
      entered: theirs.isEntered ?? false,
      usage: {
        utility: billed,
        meterhouse: measured,
        difference: billed === null || measured === null ? null : tidy(billed - measured),
      },
      total: {
        utility: theirs.total,
        meterhouse: ours?.total ?? null,
        difference: ours ? roundMoney(theirs.total - ours.total, currency) : null,
      },
      lines: ours && theirs.lines.length ? lines : lines.map((line) => ({ ...line, cost_difference: null })),
      not_itemised: roundMoney(theirs.total - itemised, currency),
      notes,
      bill_notes: ours?.notes.filter(({ code }) => code !== 'partial_period' && code !== 'assumed_prices'),
    };
  }

  /** A bill does not say whether its usage is net of export, so it is compared with the nearer of the two. */
  private measured(span: Span, billed: number | null, notes: Note[]): number | null {
    const { ledger, costs, meter } = this;
    const totalOf = (one: Meter | undefined): number | null => {
      const amount = one ? ledger.total(one, span) : null;
      return one && amount !== null ? fromMillionths(amount, one.unit, meter.unit) : null;
    };
    const used = totalOf(meter);
    const hours = [...slices(span, HOUR)];
    const amounts = ledger.amounts(meter, [span.start, ...hours.map(({ end }) => end)]);
    const missing = lengthOf(hours.filter((_, index) => amounts[index] === null));
    if (missing > 0) {
      const message = `Nothing was measured for ${describeDuration(missing)} of this period.`;
      notes.push({ kind: 'gaps', message, amount: missing / HOUR });
    }
    if (this.isBooked(span, billed)) {
      const message = "The meter's usage in this period comes from the bill itself, so only the money is checked.";
      notes.push({ kind: 'same_usage', message });
    }
    const exported = totalOf(costs.tariffs.exportMeterOf(meter, costs.tariffs.own(meter)));
    if (used === null || billed === null || !exported || billed >= used - exported / 2) return used;
    notes.push({
      kind: 'net_usage',
      message: "The bill's usage is taken as import less export, which it is nearer to.",
    });
    return tidy(used - exported);
  }

  /** Whether the meter has one reading for the whole period, with the bill's own figure. */
  private isBooked(span: Span, billed: number | null): boolean {
    const { ledger, meter, holder } = this;
    if (billed === null || meter.key !== holder.key || span.end - span.start <= DAY) return false;
    return ledger
      .readings(meter, 'interval', { start: span.start, end: span.start + 1 })
      .some(
        ({ start, end, amount }) =>
          start === span.start && end === span.end && Math.abs(fromMillionths(amount, meter.unit) - billed) < 1e-3,
      );
  }

  private priceNotes({ start, end, unpriced }: Bill): Note[] {
    const notes: Note[] = [];
    if (unpriced > 0) {
      const message = `${unpriced} ${this.meter.unit} has no price, and is left out.`;
      notes.push({ kind: 'unpriced', message, amount: unpriced });
    }
    const prices = this.costs.schedule(this.meter, { start, end });
    const assumed = lengthOf(prices.filter((priced) => priced.assumed && priced.price !== undefined));
    if (assumed > 0) {
      const message = `The price is assumed for ${describeDuration(assumed)} of this period.`;
      notes.push({ kind: 'assumed_prices', message, amount: assumed / HOUR });
    }
    return notes;
  }
}

function lengthOf(spans: readonly Span[]): number {
  return spans.reduce((sum, { start, end }) => sum + end - start, 0);
}
