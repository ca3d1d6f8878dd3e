import type { Ledger } from '../ledger/ledger.ts';
import { byTime } from '../ledger/series.ts';
import { type Settings, sortable } from '../ledger/settings.ts';
import type { Meter } from '../metering/meter.ts';
import { overlay } from '../metering/overlay.ts';
import { RequestError } from '../metering/request-error.ts';
import { spreadAcross } from '../metering/spread.ts';
import { DAY, floorTo, hull, type Span } from '../metering/time.ts';
import { MILLION } from '../metering/units.ts';

/** What a utility said that an interval cost. */
export interface StatedCost extends Span {
  cost: number;
  currency: string;
}

/** The intervals that start on one UTC day: time since midnight, length, and millionths of the currency. */
type Row = [offset: number, length: number, amount: number][];

/** Costs that a utility stated. As with usage, the same span is replaced, and finer spans replace coarser ones. */
export class StatedCosts {
  private readonly rows: Settings<Row>;
  /** By meter key, while it has any. */
  private readonly heads: Settings<{ currency: string; longest: number }>;

  constructor(
    private readonly ledger: Ledger,
    private readonly changed: (meter: Meter, span: Span) => void,
  ) {
    this.rows = ledger.settings('tariffs/stated-costs');
    this.heads = ledger.settings('tariffs/stated-cost-meters');
  }

  currency(meter: Meter): string | undefined {
    return this.heads.get(String(meter.key))?.currency;
  }

  /** Those that start within the span, as `put` takes them. */
  read(meter: Meter, span: Span): StatedCost[] {
    const currency = this.currency(meter);
    if (!currency) return [];
    return this.rows
      .between(keyOf(meter, span.start), keyOf(meter, span.end + DAY))
      .flatMap(([key, row]) => {
        const midnight = Number(key.split('/')[1]);
        return row.map(([offset, length, amount]) => {
          const start = midnight + offset;
          return { start, end: start + length, cost: amount / MILLION, currency };
        });
      })
      .filter(({ start }) => start >= span.start && start < span.end);
  }

  /** Takes part in the ledger transaction around it. All of a meter's are in one currency. */
  put(meter: Meter, costs: readonly StatedCost[]): void {
    if (costs.length === 0) return;
    const head = this.heads.get(String(meter.key)) ?? { currency: costs[0].currency, longest: 0 };
    for (const { start, end, currency } of costs) {
      if (currency !== head.currency) {
        const message = `"${meter.id}" has costs in ${head.currency}, so costs in ${currency} cannot be added.`;
        throw new RequestError(message, 'currency', 'conflict');
      }
      head.longest = Math.max(head.longest, end - start);
    }
    this.ledger.transaction(() => {
      this.heads.set(String(meter.key), head);
      this.edit(meter, costs);
    });
  }

  /** Takes away those on exactly these spans. */
  remove(meter: Meter, spans: readonly Span[]): void {
    if (spans.length === 0 || !this.currency(meter)) return;
    const bare = spans.map(({ start, end }) => ({ start, end }));
    this.ledger.transaction(() => this.edit(meter, bare));
  }

  clear(meter: Meter): void {
    this.rows.clear(`${meter.key}/`);
    this.heads.delete(String(meter.key));
  }

  /** The cost between each pair of neighbouring edges, each interval's spread over its time. */
  between(meter: Meter, edges: readonly number[]): (number | null)[] {
    const reach = this.heads.get(String(meter.key))?.longest ?? 0;
    const costs = this.read(meter, { start: edges[0] - 2 * reach, end: edges[edges.length - 1] + reach });
    // Overlaying knows no negative amounts, so charges and credits are laid out apart.
    const side = (sign: number): (number | null)[] => {
      const amountOf = (cost: number): number => Math.max(0, Math.round(sign * cost * MILLION));
      return spreadAcross(
        overlay(costs.map(({ start, end, cost }) => ({ start, end, amount: amountOf(cost) }))),
        edges,
      );
    };
    const credits = costs.some(({ cost }) => cost < 0) ? side(-1) : [];
    return side(1).map((amount, index) => (amount === null ? null : (amount - (credits[index] ?? 0)) / MILLION));
  }

  private edit(meter: Meter, edits: readonly (Span & { cost?: number })[]): void {
    const days = new Map<string, Map<string, Row[number]>>();
    let touched: Span | undefined;
    for (const edit of edits.toSorted(byTime)) {
      const key = keyOf(meter, edit.start);
      const day = days.get(key) ?? new Map((this.rows.get(key) ?? []).map((item) => [`${item[0]}+${item[1]}`, item]));
      days.set(key, day);
      const [offset, length] = [edit.start - floorTo(edit.start, DAY), edit.end - edit.start];
      const amount = edit.cost === undefined ? undefined : Math.round(edit.cost * MILLION);
      if (day.get(`${offset}+${length}`)?.[2] !== amount) touched = hull(touched, edit);
      if (amount === undefined) day.delete(`${offset}+${length}`);
      else day.set(`${offset}+${length}`, [offset, length, amount]);
    }
    if (!touched) return;
    for (const [key, day] of days) {
      const row = [...day.values()].sort((a, b) => a[0] - b[0] || a[1] - b[1]);
      if (row.length) this.rows.set(key, row);
      else this.rows.delete(key);
    }
    const reach = this.heads.get(String(meter.key))?.longest ?? 0;
    if (this.rows.between(`${meter.key}/`, `${meter.key}0`, { limit: 1 }).length === 0) this.clear(meter);
    this.changed(meter, { start: touched.start - reach, end: touched.end + reach });
  }
}

function keyOf(meter: Meter, instant: number): string {
  return `${meter.key}/${sortable(Math.min(1e13, Math.max(0, floorTo(instant, DAY))))}`;
}
