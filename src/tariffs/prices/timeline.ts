import { z } from 'zod';
import type { Ledger } from '../../ledger/ledger.ts';
import { storedSpan, storedUnit } from '../../ledger/schemas.ts';
import type { Settings } from '../../ledger/settings.ts';
import type { Table } from '../../ledger/table.ts';
import { DAY, floorTo, MINUTE, overlaps, type Span, withoutSpans } from '../../metering/time.ts';
import type { Unit } from '../../metering/units.ts';

/**
 * Where a stored value comes from, the least reliable first. `held` is a gap, through which the value before it is
 * carried. `statistics` has one value an hour. `state` is what the entity showed. `published` is an integration's list.
 */
const STORED_SOURCES = ['held', 'statistics', 'state', 'published'] as const;
export type StoredSource = (typeof STORED_SOURCES)[number];
/** The others are laid over the stored values when those are read. */
export type Source = StoredSource | 'owner' | 'forecast' | 'usual';

export function isLessReliable(source: Source, than: StoredSource): boolean {
  return STORED_SOURCES.slice(0, STORED_SOURCES.indexOf(than)).some((lesser) => lesser === source);
}

export interface Valued<Value> {
  value: Value;
  /** What a price is for, if its entity says. */
  per?: Unit;
}

/** A value that holds until the next. */
export interface Point<Value> extends Valued<Value> {
  at: number;
  source: Source;
}

export interface Entry<Value> extends Span, Valued<Value> {}

type Replaces = (old: Source, at: number) => boolean;

function isSame<Value>(a: Valued<Value> | undefined, b: Valued<Value> | undefined): boolean {
  return a?.value === b?.value && a?.per === b?.per;
}

function withoutRepeats<Value>(points: readonly Point<Value>[]): Point<Value>[] {
  return points.filter(
    (point, index) => !isSame(point, points[index - 1]) || point.source !== points[index - 1].source,
  );
}

/** Lays entries, which are in order and do not overlap, over points wherever `replaces` allows. */
export function overlay<Value>(
  points: Point<Value>[],
  entries: readonly Entry<Value>[],
  source: Source,
  replaces: Replaces = () => true,
): Point<Value>[] {
  if (entries.length === 0) return points;
  const edges = new Set([...points.map(({ at }) => at), ...entries.flatMap(({ start, end }) => [start, end])]);
  const result: Point<Value>[] = [];
  let [point, entry] = [-1, 0];
  for (const at of [...edges].filter(Number.isFinite).sort((a, b) => a - b)) {
    while (points[point + 1]?.at <= at) point++;
    while (entries[entry]?.end <= at) entry++;
    const [under, over, last] = [points[point], entries[entry], result.at(-1)];
    if (over?.start <= at && replaces(under?.source ?? 'held', at))
      result.push({ at, value: over.value, per: over.per, source });
    else if (under) result.push({ ...under, at });
    else if (last) result.push({ ...last, at, source: 'held' });
  }
  return withoutRepeats(result);
}

/** The points in a span, and the last one before it. */
export function within<Value>(points: readonly Point<Value>[], { start, end }: Span): Point<Value>[] {
  const first = points.findLastIndex(({ at }) => at <= start);
  return points.slice(Math.max(0, first)).filter(({ at }) => at < end);
}

/** The part of a span in which each point holds. */
export function spansOf<Value>(points: readonly Point<Value>[], span: Span): (Point<Value> & Span)[] {
  return within(points, span).map((point, index, all) => ({
    ...point,
    start: Math.max(point.at, span.start),
    end: all[index + 1]?.at ?? span.end,
  }));
}

/** The minute of the day, the value, what it is for, and its source. Release 0.1.0 stored no source. */
type Stored<Value> = [number, Value, (Unit | null)?, StoredSource?];

/** A row for each UTC day on which the value changed. A row for each price would make costs over twice as slow. */
interface DayRow<Value> {
  entity: string;
  day: number;
  prices: Stored<Value>[];
}

/** The values of Home Assistant entities through time, to the minute, each with its source. */
export class Timeline<Value> {
  private readonly days: Table<DayRow<Value>>;
  private readonly corrected: Settings<Entry<Value>[]>;

  /** `prefix` keeps kinds of value apart, since one entity could be read both as a price and as a day type. */
  constructor(
    private readonly ledger: Ledger,
    value: z.ZodType<Value>,
    private readonly prefix = '',
  ) {
    const stored = z.tuple([z.number(), value, storedUnit.nullish(), z.enum(STORED_SOURCES).optional()]);
    const row = z.object({ entity: z.string(), day: z.number(), prices: z.array(stored).min(1) });
    const correction = storedSpan.extend({ value, per: storedUnit.optional() });
    this.days = ledger.table('entity_prices', row as z.ZodType<DayRow<Value>>);
    this.corrected = ledger.settings('tariffs/corrections', z.array(correction) as z.ZodType<Entry<Value>[]>);
  }

  /** The values in a span and the last one before it, with the owner's corrections. */
  around(entityId: string, span: Span): Point<Value>[] {
    return within(overlay(this.stored(entityId, span), this.corrections(entityId), 'owner'), span);
  }

  first(entityId: string): Point<Value> | undefined {
    return pointsOf(this.days.select('WHERE entity = ? ORDER BY day LIMIT 1', this.prefix + entityId))[0];
  }

  /** The points of the last days that have any. */
  latest(entityId: string, days: number): Point<Value>[] {
    const rows = this.days.select('WHERE entity = ? ORDER BY day DESC LIMIT ?', this.prefix + entityId, days);
    return pointsOf(rows.reverse());
  }

  /** The parts of a span of which `source` could tell more than is stored. */
  gaps(entityId: string, span: Span, source: StoredSource): Span[] {
    const parts = spansOf(this.stored(entityId, span), span);
    const before = { start: span.start, end: parts[0]?.start ?? span.end };
    return [before, ...parts.filter((part) => isLessReliable(part.source, source))].filter(
      ({ start, end }) => start < end,
    );
  }

  /**
   * Stores entries that are in order, on whole minutes and do not overlap. By default they replace all but what is more
   * reliable. Gives the first instant whose value has changed, if any has.
   */
  write(
    entityId: string,
    entries: readonly Entry<Value>[],
    source: StoredSource,
    replaces: Replaces = (old) => old === source || isLessReliable(old, source),
  ): number | undefined {
    if (entries.length === 0) return undefined;
    const entity = this.prefix + entityId;
    const span = { start: entries[0].start, end: entries[entries.length - 1].end };
    const rows = [
      ...this.rowsAround(entityId, span),
      // The next row may start with a gap, which holds the last of these values.
      ...this.days.select('WHERE entity = ? AND day >= ? ORDER BY day LIMIT 1', entity, span.end),
    ];
    const before = pointsOf(rows);
    const after = withoutRepeats(carriedThroughGaps(overlay(before, entries, source, replaces)));
    const days = new Map<number, Stored<Value>[]>(rows.map(({ day }) => [day, []]));
    for (const { at, value, per = null, source } of after) {
      const day = floorTo(at, DAY);
      if (!days.has(day)) days.set(day, []);
      days.get(day)?.push([(at - day) / MINUTE, value, per, source as StoredSource]);
    }
    this.ledger.transaction(() => {
      for (const [day, prices] of days) {
        if (prices.length) this.days.put({ entity, day, prices });
        else this.days.delete('WHERE entity = ? AND day = ?', entity, day);
      }
    });
    return firstDifference(before, after);
  }

  /** Makes a gap of what `source` said from an instant on. Gives the same as `write`. */
  forgetFrom(entityId: string, start: number, source: StoredSource): number | undefined {
    const [last] = this.latest(entityId, 1).slice(-1);
    return last && this.write(entityId, [{ ...last, start, end: Infinity }], 'held', (old) => old === source);
  }

  /** What the owner has entered, in order. It is kept apart, so that removing it brings back what it covered. */
  corrections(entityId: string): Entry<Value>[] {
    return this.corrected.get(this.prefix + entityId) ?? [];
  }

  /** Sets the owner's value for a span, or without one removes it. False if there was nothing to remove. */
  correct(entityId: string, span: Span, valued?: Valued<Value>): boolean {
    const before = this.corrections(entityId);
    const after = [...withoutSpans(before, [span]), ...(valued ? [{ ...span, ...valued }] : [])];
    after.sort((a, b) => a.start - b.start);
    if (after.length) this.corrected.set(this.prefix + entityId, after);
    else this.corrected.delete(this.prefix + entityId);
    return valued !== undefined || before.some((entry) => overlaps(entry, span));
  }

  private stored(entityId: string, span: Span): Point<Value>[] {
    return pointsOf(this.rowsAround(entityId, span));
  }

  private rowsAround(entityId: string, { start, end }: Span): DayRow<Value>[] {
    const [entity, from] = [this.prefix + entityId, floorTo(start, DAY)];
    return [
      ...this.days.select('WHERE entity = ? AND day < ? ORDER BY day DESC LIMIT 1', entity, from),
      ...this.days.select('WHERE entity = ? AND day >= ? AND day < ? ORDER BY day', entity, from, end),
    ];
  }
}

function pointsOf<Value>(rows: readonly DayRow<Value>[]): Point<Value>[] {
  const points: Point<Value>[] = [];
  for (const { day, prices } of rows) {
    for (const [minute, value, per, source = 'state'] of prices)
      points.push({ at: day + minute * MINUTE, value, per: per ?? undefined, source });
  }
  return points;
}

function carriedThroughGaps<Value>(points: readonly Point<Value>[]): Point<Value>[] {
  let last: Point<Value> | undefined;
  return points.map((point) => {
    last = point.source === 'held' && last ? { ...last, at: point.at, source: 'held' } : point;
    return last;
  });
}

function firstDifference<Value>(before: readonly Point<Value>[], after: readonly Point<Value>[]): number | undefined {
  const [old, fresh] = [before, after].map((points) => points.filter((point, at) => !isSame(point, points[at - 1])));
  for (let index = 0; index < Math.max(old.length, fresh.length); index++) {
    const [a, b] = [old.at(index), fresh.at(index)];
    if (a?.at !== b?.at || !isSame(a, b)) return Math.min(a?.at ?? Infinity, b?.at ?? Infinity);
  }
  return undefined;
}
