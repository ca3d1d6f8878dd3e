import { z } from 'zod';
import type { Ledger } from '../../ledger/ledger.ts';
import { ceilTo, DAY, type Span } from '../../metering/time.ts';
import { type Assumption, assumptionOf } from './assumptions.ts';
import { overlay, type Source, spansOf, Timeline, within } from './timeline.ts';

const YEAR = 365 * DAY;

/** An entity's state from an instant until the next. */
export interface DayType {
  at: number;
  state: string;
  assumed?: Assumption;
}

/** The states of entities that say what type of day it is, such as the colours of France's Tempo. */
export class DayTypes {
  readonly timeline: Timeline<string>;

  constructor(
    ledger: Ledger,
    private readonly now: () => number,
  ) {
    this.timeline = new Timeline(ledger, z.string(), 'day_type:');
  }

  /** Those in the span and the last one before. Days that are not announced yet are of the commonest type. */
  around(entityId: string, span: Span): DayType[] {
    const now = this.now();
    let points = this.timeline.around(entityId, span);
    const year = { start: now - YEAR, end: now + 1 };
    const parts = span.end > now ? spansOf(this.timeline.around(entityId, year), year) : [];
    if (parts.length) {
      const lengths = new Map<string, number>();
      for (const { value, start, end } of parts) lengths.set(value, (lengths.get(value) ?? 0) + end - start);
      const [[value]] = [...lengths].sort((a, b) => b[1] - a[1]);
      // The present day lasts until the time of day at which the type last changed.
      const changed = parts.findLast((part, index) => part.value !== parts[index - 1]?.value) ?? parts[0];
      const start = changed.at + ceilTo(now + 1 - changed.at, DAY);
      const [present, isGap] = [parts[parts.length - 1], (old: Source): boolean => old === 'held'];
      if (!isGap(present.source)) points = overlay(points, [{ ...present, start: now, end: start }], 'state', isGap);
      points = overlay(points, [{ start, end: Infinity, value }], 'usual', isGap);
    }
    return within(points, span).map((point) => ({
      at: point.at,
      state: point.value,
      assumed: assumptionOf(point, now),
    }));
  }
}
