import type { Entry, ReadingKind } from '../metering/reading.ts';
import { bisect, type Span } from '../metering/time.ts';
import type { Database } from './database.ts';
import { packEntries, unpackEntries } from './packing.ts';

/**
 * Besides readings: an `erasure` is a span whose readings the owner deleted, across which no counter's rise or rate is
 * carried. An `export` is what another meter's net counter ran backwards. A `mark` is a source's word on a counter reading.
 */
export type SeriesKind = ReadingKind | 'erasure' | 'export' | 'mark';

/** Stored in the file: never renumber. */
export const KIND_CODES: Record<SeriesKind, number> = {
  counter: 0,
  interval: 1,
  rate: 2,
  level: 3,
  erasure: 4,
  export: 5,
  mark: 6,
};
/** A mark's amount is its index here. */
export const MARKS = ['restart', 'switch'] as const;
/** Readings a row. Small enough that appending one rewrites a single page. */
const CHUNK_SIZE = 512;

interface Chunk {
  first: number;
  count: number;
  packed: Buffer;
}

/** An entry to store, or with a null amount, one to take away. */
export interface Edit extends Span {
  amount: number | null;
}

export function byTime(a: Span, b: Span): number {
  return a.start - b.start || a.end - b.end;
}

/** Applies edits to entries. Both lists are in order of time, without repeats. */
export function applyEdits(entries: readonly Entry[], edits: readonly Edit[]): Entry[] {
  const merged: Entry[] = [];
  let index = 0;
  for (const edit of edits) {
    while (index < entries.length && byTime(entries[index], edit) < 0) merged.push(entries[index++]);
    if (index < entries.length && byTime(entries[index], edit) === 0) index++;
    if (edit.amount !== null) merged.push(edit as Entry);
  }
  while (index < entries.length) merged.push(entries[index++]);
  return merged;
}

/** Storing one reading looks at the same few chunks a dozen times. They are known by their bytes, so none can be stale. */
const recent: (Chunk & { entries: readonly Entry[] })[] = [];
const MOST_RECENT = 12;

/** The entries are shared, and must not be changed. */
function unpack({ first, count, packed }: Chunk): readonly Entry[] {
  const known = recent.find((chunk) => chunk.first === first && chunk.count === count && chunk.packed.equals(packed));
  if (known) return known.entries;
  const entries = unpackEntries(packed, first, count);
  if (recent.push({ first, count, packed, entries }) > MOST_RECENT) recent.shift();
  return entries;
}

/** `flatMap` would do, but is several times slower. */
function unpackAll(chunks: readonly Chunk[]): Entry[] {
  return ([] as Entry[]).concat(...chunks.map(unpack));
}

/** One meter's readings of one kind, as they were given, in packed chunks. */
export class Series {
  private readonly owner: [meter: number, kind: number];

  constructor(
    private readonly database: Database,
    meter: number,
    kind: SeriesKind,
  ) {
    this.owner = [meter, KIND_CODES[kind]];
  }

  /** From the first reading's start to the last one's end. */
  extent(): Span | undefined {
    const first = this.chunkAfter(-Infinity);
    if (!first) return undefined;
    const statement =
      this.owner[1] === KIND_CODES.interval
        ? this.database.sql<number>(
            'SELECT max(reach) FROM chunks INDEXED BY interval_chunks_by_reach WHERE meter = ? AND kind = 1 AND kind = ?',
          )
        : this.database.sql<number>(
            'SELECT reach FROM chunks WHERE meter = ? AND kind = ? ORDER BY first DESC LIMIT 1',
          );
    return { start: first.first, end: statement.pluck().get(...this.owner) as number };
  }

  count(): number {
    const statement = this.database.sql<number>('SELECT total(count) FROM chunks WHERE meter = ? AND kind = ?');
    return statement.pluck().get(...this.owner) as number;
  }

  /** The readings that start within the span. */
  startingIn(span: Span): Entry[] {
    const entries = unpackAll(this.chunksFor(span));
    const indexOf = (instant: number): number => bisect(entries.length, (index) => entries[index].start >= instant);
    return entries.slice(indexOf(span.start), indexOf(span.end));
  }

  /** The intervals that share time with the span. */
  overlapping(span: Span): Entry[] {
    const chunks = this.database
      .sql<Chunk>(
        `SELECT first, count, packed FROM chunks INDEXED BY interval_chunks_by_reach
         WHERE meter = ? AND kind = 1 AND reach > ? AND first < ? ORDER BY first`,
      )
      .all(this.owner[0], span.start, span.end);
    return unpackAll(chunks).filter((entry) => entry.end > span.start && entry.start < span.end);
  }

  /** The entries that start within the span, and up to `count` more on each side. */
  around(span: Span, count: number): Entry[] {
    let entries = unpackAll(this.chunksFor(span));
    if (entries.length === 0) return entries;
    const indexOf = (instant: number): number => bisect(entries.length, (index) => entries[index].start >= instant);
    while (indexOf(span.start) < count) {
      const chunk = this.chunkBefore(entries[0].start);
      if (!chunk) break;
      entries = unpack(chunk).concat(entries);
    }
    while (entries.length - indexOf(span.end) < count) {
      const chunk = this.chunkAfter(entries[entries.length - 1].start);
      if (!chunk) break;
      entries = entries.concat(unpack(chunk));
    }
    return entries.slice(Math.max(0, indexOf(span.start) - count), indexOf(span.end) + count);
  }

  /** All readings that start after an instant, a chunk at a time. Each batch begins with up to `overlap` earlier ones. */
  *batchesAfter(instant: number, overlap: number): Generator<[readings: readonly Entry[], firstNew: number]> {
    let chunk = this.chunkBefore(instant + 1) ?? this.chunkAfter(instant);
    if (!chunk) return;
    let readings = unpack(chunk);
    let first = bisect(readings.length, (index) => readings[index].start > instant);
    for (let earlier = first < overlap && this.chunkBefore(readings[0].start); earlier; ) {
      readings = unpack(earlier).concat(readings);
      first += earlier.count;
      earlier = first < overlap && this.chunkBefore(earlier.first);
    }
    while (chunk) {
      yield [readings, first];
      chunk = this.chunkAfter(chunk.first);
      first = Math.min(overlap, readings.length);
      if (chunk) readings = readings.slice(-overlap).concat(unpack(chunk));
    }
  }

  /** Stores edits, which are in order of time. */
  edit(edits: readonly Edit[]): void {
    const chunks = this.chunksFor({ start: edits[0].start, end: edits[edits.length - 1].start + 1 });
    const entries = applyEdits(unpackAll(chunks), edits);
    const stale = new Set(chunks.map((chunk) => chunk.first));

    // Full chunks with a short one at the end suit appending; elsewhere equal parts leave no crumbs behind.
    const isTail = chunks.length === 0 || !this.chunkAfter(chunks[chunks.length - 1].first);
    const size = isTail ? CHUNK_SIZE : Math.ceil(entries.length / Math.ceil(entries.length / CHUNK_SIZE));
    // Rewriting a chunk in place leaves the index's page alone.
    const insert = this.database.sql(
      `INSERT INTO chunks (meter, kind, first, reach, count, packed) VALUES (?, ?, ?, ?, ?, ?)
       ON CONFLICT (meter, kind, first) DO UPDATE SET reach = excluded.reach, count = excluded.count, packed = excluded.packed`,
    );
    for (let from = 0; from < entries.length; ) {
      let to = Math.min(from + size, entries.length);
      // A chunk is found by its first start, so intervals that share a start stay together.
      while (to < entries.length && entries[to].start === entries[to - 1].start) to++;
      const part = entries.slice(from, to);
      const reach = part.reduce((latest, entry) => Math.max(latest, entry.end), 0);
      insert.run(...this.owner, part[0].start, reach, part.length, packEntries(part));
      stale.delete(part[0].start);
      from = to;
    }
    const remove = this.database.sql('DELETE FROM chunks WHERE meter = ? AND kind = ? AND first = ?');
    for (const first of stale) remove.run(...this.owner, first);
  }

  /** The chunks that would hold readings starting in the span: at least one, unless the series is empty. */
  private chunksFor(span: Span): Chunk[] {
    const head = this.chunkBefore(span.start + 1) ?? this.chunkAfter(span.start);
    if (!head) return [];
    const rest = this.database
      .sql<Chunk>(
        'SELECT first, count, packed FROM chunks WHERE meter = ? AND kind = ? AND first > ? AND first < ? ORDER BY first',
      )
      .all(...this.owner, head.first, span.end);
    return [head, ...rest];
  }

  private chunkBefore(instant: number): Chunk | undefined {
    return this.database
      .sql<Chunk>(
        'SELECT first, count, packed FROM chunks WHERE meter = ? AND kind = ? AND first < ? ORDER BY first DESC LIMIT 1',
      )
      .get(...this.owner, instant);
  }

  private chunkAfter(instant: number): Chunk | undefined {
    return this.database
      .sql<Chunk>(
        'SELECT first, count, packed FROM chunks WHERE meter = ? AND kind = ? AND first > ? ORDER BY first LIMIT 1',
      )
      .get(...this.owner, instant);
  }
}
