import { z } from 'zod';
import type { Ledger } from '../ledger/ledger.ts';
import { packEntries, unpackEntries } from '../ledger/packing.ts';
import { byTime, type Edit } from '../ledger/series.ts';
import type { MeterSettings } from '../ledger/settings.ts';
import type { Table } from '../ledger/table.ts';
import type { Removal } from '../ledger/trash/removal.ts';
import type { Meter } from '../metering/meter.ts';
import { overlay } from '../metering/overlay.ts';
import type { Entry } from '../metering/reading.ts';
import { RequestError } from '../metering/request-error.ts';
import { spreadAcross } from '../metering/spread.ts';
import { DAY, floorTo, hull, type Span } from '../metering/time.ts';
import { MILLION } from '../metering/units.ts';

/** What a utility said that an interval cost. */
export interface StatedCost extends Span {
  cost: number;
  currency: string;
}

/** The costs that start on one UTC day, in millionths of the currency, packed as the ledger packs readings. */
const dayRow = z.object({
  meter: z.number(),
  day: z.number(),
  first: z.number(),
  count: z.number(),
  packed: z.instanceof(Buffer),
});
/** `longest` is the length of the meter's longest interval. */
const storedSummary = z.object({ currency: z.string(), longest: z.number() });

const SUMMARIES = 'tariffs/stated-cost-meters';

/** Costs that a utility stated. As with usage, the same span is replaced, and finer spans replace coarser ones. */
export class StatedCosts {
  private readonly days: Table<z.infer<typeof dayRow>>;
  /** Of each meter that has any costs. */
  private readonly summaries: MeterSettings<z.infer<typeof storedSummary>>;

  constructor(
    private readonly ledger: Ledger,
    private readonly changed: (meter: Meter, span: Span) => void,
  ) {
    this.days = ledger.table('stated_costs', dayRow);
    this.summaries = ledger.meterSettings(SUMMARIES, storedSummary);
    ledger.events.on('merging', (meter, successor) => {
      for (const { day } of this.days.select('WHERE meter = ?', successor.key))
        this.put(meter, this.read(successor, { start: day, end: day + DAY }));
      this.clear(successor);
    });
  }

  currency(meter: Meter): string | undefined {
    return this.summaries.get(meter)?.currency;
  }

  /** Those that start within the span, as `put` takes them. */
  read(meter: Meter, span: Span): StatedCost[] {
    const currency = this.currency(meter);
    if (!currency) return [];
    return this.entries(meter, span).map(({ start, end, amount }) => ({
      start,
      end,
      cost: amount / MILLION,
      currency,
    }));
  }

  /** Takes part in the ledger transaction around it. All of a meter's are in one currency. */
  put(meter: Meter, costs: readonly StatedCost[]): void {
    if (costs.length === 0) return;
    const summary = this.summaries.get(meter) ?? { currency: costs[0].currency, longest: 0 };
    for (const { start, end, currency } of costs) {
      if (currency !== summary.currency) {
        const message = `"${meter.id}" has costs in ${summary.currency}, so costs in ${currency} cannot be added.`;
        throw new RequestError(message, 'currency', 'conflict');
      }
      summary.longest = Math.max(summary.longest, end - start);
    }
    this.ledger.transaction(() => {
      this.summaries.set(meter, summary);
      this.edit(
        meter,
        costs.map(({ start, end, cost }) => ({ start, end, amount: Math.round(cost * MILLION) })),
      );
    });
  }

  /** Takes away those on exactly these spans. */
  remove(meter: Meter, spans: readonly Span[]): void {
    if (spans.length === 0 || !this.currency(meter)) return;
    const removals = spans.map(({ start, end }) => ({ start, end, amount: null }));
    this.ledger.transaction(() => this.edit(meter, removals));
  }

  /** Keeps all of a meter's costs in an item of the trash, before some or all of them are deleted. */
  keepIn(removal: Removal): void {
    removal.keepRows('stated_costs');
    removal.keepRows('meter_settings', { name: SUMMARIES });
  }

  clear(meter: Meter): void {
    this.days.delete('WHERE meter = ?', meter.key);
    this.summaries.delete(meter);
  }

  /** The cost between each pair of neighbouring edges, each interval's spread over its time. */
  between(meter: Meter, edges: readonly number[]): (number | null)[] {
    const reach = this.summaries.get(meter)?.longest ?? 0;
    const costs = this.entries(meter, { start: edges[0] - 2 * reach, end: edges[edges.length - 1] + reach });
    // Overlaying cannot handle negative amounts, so charges and credits are overlaid separately.
    const side = (sign: number): (number | null)[] =>
      spreadAcross(
        overlay(costs.map(({ start, end, amount }) => ({ start, end, amount: Math.max(0, sign * amount) }))),
        edges,
      );
    const credits = costs.some(({ amount }) => amount < 0) ? side(-1) : [];
    return side(1).map((amount, index) => (amount === null ? null : (amount - (credits[index] ?? 0)) / MILLION));
  }

  private entries(meter: Meter, span: Span): Entry[] {
    return this.days
      .select('WHERE meter = ? AND day > ? AND day < ? ORDER BY day', meter.key, span.start - DAY, span.end)
      .flatMap(({ packed, first, count }) => unpackEntries(packed, first, count))
      .filter(({ start }) => start >= span.start && start < span.end);
  }

  private edit(meter: Meter, edits: readonly Edit[]): void {
    const keyOf = ({ start, end }: Span): string => `${start}/${end}`;
    const days = new Map<number, Map<string, Entry>>();
    let touched: Span | undefined;
    for (const { start, end, amount } of edits) {
      const day = floorTo(start, DAY);
      const costs =
        days.get(day) ??
        new Map(this.entries(meter, { start: day, end: day + DAY }).map((cost) => [keyOf(cost), cost]));
      days.set(day, costs);
      const key = keyOf({ start, end });
      if ((costs.get(key)?.amount ?? null) !== amount) touched = hull(touched, { start, end });
      if (amount === null) costs.delete(key);
      else costs.set(key, { start, end, amount });
    }
    if (!touched) return;
    for (const [day, costs] of days) {
      const entries = [...costs.values()].sort(byTime);
      if (entries.length === 0) this.days.delete('WHERE meter = ? AND day = ?', meter.key, day);
      else
        this.days.put({
          meter: meter.key,
          day,
          first: entries[0].start,
          count: entries.length,
          packed: packEntries(entries),
        });
    }
    const reach = this.summaries.get(meter)?.longest ?? 0;
    if (!this.days.first('WHERE meter = ?', meter.key)) this.clear(meter);
    this.changed(meter, { start: touched.start - reach, end: touched.end + reach });
  }
}
