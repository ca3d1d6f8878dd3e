import type { EventEmitter } from 'node:events';
import type { Meter } from '../metering/meter.ts';
import { type Batch, type Entry, type Interval, READING_KINDS, type Sample } from '../metering/reading.ts';
import { ALL_TIME, DAY, QUARTER_HOUR, type Span, slices, widenTo } from '../metering/time.ts';
import { MeterReadings } from './book.ts';
import type { ChangeFeed } from './change-feed.ts';
import type { Database } from './database.ts';
import type { LedgerEvents } from './events.ts';
import { LIVE_WINDOW, type LiveTotals } from './live-totals.ts';
import type { Meters } from './meters.ts';
import type { Rollups } from './rollups.ts';
import { entriesOf, faultOf, type Rejection, unitFor } from './screening.ts';
import type { Edit, SeriesKind } from './series.ts';

export interface Receipt {
  accepted: number;
  rejected: Rejection[];
}

export interface RecordOptions {
  /** An import or a restore: it leaves the live total alone, however recent it is. */
  isHistory?: boolean;
  /** The present by the clock of a sensor that is read live, where that may differ from ours. */
  liveAt?: number;
}

interface EditOptions extends RecordOptions {
  /** Rules take no notice of a deletion, but the live total must, or readings that are sent again would count twice. */
  isDeletion?: boolean;
}

const DELETION: EditOptions = { isHistory: true, isDeletion: true };

export interface RecorderParts {
  database: Database;
  events: EventEmitter<LedgerEvents>;
  meters: Meters;
  rollups: Rollups;
  feed: ChangeFeed;
  liveTotals: LiveTotals;
  now: () => number;
}

/** Edits are worked in groups of at most this much time and this many, which bounds the memory they take. */
const GROUP_TIME = 31 * DAY;
const GROUP_SIZE = 20_000;

/** The origin of the meter that takes the negative side of a meter's signed readings. */
export function exportOriginOf(meter: Meter): string {
  return `export-of:${meter.id}`;
}

/** The one way into the ledger: readings, roll-ups, live total and change feed move together. */
export class Recorder {
  constructor(private readonly parts: RecorderParts) {}

  record(id: string, batch: Batch, options: RecordOptions): Receipt {
    const { database, meters, now } = this.parts;
    const known = meters.require(id);
    const unit = unitFor(known, batch);
    const isNet = known.metric === 'electricity_import' && (batch.kind === 'interval' || batch.kind === 'rate');
    const rejected: Rejection[] = [];
    const present = now();
    const readings = (batch.readings as readonly (Sample | Interval)[]).filter((reading, index) => {
      const reason = faultOf(batch, reading, unit, present, isNet || batch.kind === 'level');
      if (reason) rejected.push({ index, reason });
      return !reason;
    });
    if (readings.length === 0) return { accepted: 0, rejected };

    database.transaction(() => {
      const { name, metric, timezone } = known;
      const meter = known.unitIsSettled ? known : meters.put(id, { name, metric, timezone, unit });
      const twin = isNet
        ? this.exportTwinOf(
            meter,
            readings.some((reading) => reading.value < 0),
          )
        : undefined;
      const side = (sign: number): Batch =>
        ({
          ...batch,
          readings: readings.map((reading) => ({ ...reading, value: Math.max(0, sign * reading.value) })),
        }) as Batch;
      this.store(meter, twin ? side(1) : ({ ...batch, readings } as Batch), options);
      if (twin) this.store(twin, side(-1), options);
    });
    return { accepted: readings.length, rejected };
  }

  /** Applies edits, which are in order of time and without repeats. */
  edit(meter: Meter, kind: SeriesKind, edits: readonly Edit[], options: EditOptions): void {
    const { database, events, rollups, feed, liveTotals, now } = this.parts;
    const stored = new MeterReadings(database, meter);
    const liveFrom = options.isHistory && !options.isDeletion ? Infinity : (options.liveAt ?? now()) - LIVE_WINDOW;
    database.transaction(() => {
      const refilled = kind === 'counter' || kind === 'rate' ? stored.refilledErasures(edits) : [];
      let liveChange = 0;
      for (const group of groupsOf(edits)) {
        const claimed = stored.edit(kind, group);
        if (!claimed) continue;
        let changed = claimed;
        if (kind !== 'level') {
          const dependants = stored.withDependants(claimed);
          const affected = widenTo(dependants, QUARTER_HOUR);
          const near = widenTo(claimed, QUARTER_HOUR);
          // A coarse claim above that is already replaced, or whose remainder stays the same, is no news to outputs.
          changed = { start: Math.max(dependants.start, near.start), end: Math.min(dependants.end, near.end) };
          rollups.rewrite(meter.key, affected, stored.segments(affected), (start, by) => {
            if (start + QUARTER_HOUR > liveFrom) liveChange += by;
            if (start < near.start || start >= near.end) changed = dependants;
          });
        }
        feed.append(meter.key, changed);
        database.after({ commit: () => events.emit('usage', meter, changed, options.isHistory === true) });
      }
      liveTotals.add(meter.key, liveChange, now());
      if (refilled.length > 0) this.edit(meter, 'erasure', refilled.map(removalOf), options);
    });
  }

  /** Deletes the readings within a span, and returns how many. */
  erase(meter: Meter, span: Span): number {
    const stored = new MeterReadings(this.parts.database, meter);
    return this.parts.database.transaction(() => {
      // It ends with the newest sample, so that samples still to come count as usual.
      const newest = Math.max(...(['counter', 'rate'] as const).map((kind) => stored.series(kind).extent()?.end ?? 0));
      const end = Math.min(span.end, newest + 1);
      if (span.start < newest) this.edit(meter, 'erasure', [{ start: span.start, end, amount: 0 }], DELETION);
      let erased = 0;
      for (const kind of READING_KINDS) {
        const extent = stored.series(kind).extent();
        if (!extent) continue;
        // A sample on the span's start still closes the step before it.
        const start = Math.max(extent.start, span.start + (kind === 'counter' || kind === 'rate' ? 1 : 0));
        for (const part of slices({ start, end: Math.min(span.end, extent.end + 1) }, GROUP_TIME)) {
          const within = stored
            .series(kind)
            .startingIn(part)
            .filter((entry) => entry.end <= span.end);
          this.edit(meter, kind, within.map(removalOf), DELETION);
          erased += within.length;
        }
      }
      return erased;
    });
  }

  private store(meter: Meter, batch: Batch, options: RecordOptions): void {
    this.edit(meter, batch.kind, entriesOf(batch, meter.unit), options);
    this.parts.database.after({
      commit: () => this.parts.events.emit('readings', meter, batch, options.isHistory === true),
    });
  }

  private exportTwinOf(meter: Meter, isNeeded: boolean): Meter | undefined {
    const { meters, database } = this.parts;
    const origin = exportOriginOf(meter);
    const known = meters.withOrigin(origin);
    if (known || !isNeeded) return known;
    const { unit, timezone, source, device } = meter;
    const name = `${meter.name} export`;
    const twin = meters.ensure(`${meter.id}_export`, {
      name,
      metric: 'electricity_export',
      unit,
      timezone,
      source,
      device,
      origin,
    });
    // The readings so far were net values too, none of them negative: an export of zero, not a gap.
    for (const kind of ['interval', 'rate'] as const) {
      const zeros = new MeterReadings(database, meter)
        .series(kind)
        .startingIn(ALL_TIME)
        .map((entry): Entry => ({ ...entry, amount: 0 }));
      this.edit(twin, kind, zeros, { isHistory: true });
    }
    return twin;
  }
}

function removalOf({ start, end }: Span): Edit {
  return { start, end, amount: null };
}

function* groupsOf(edits: readonly Edit[]): Generator<readonly Edit[]> {
  for (let from = 0; from < edits.length; ) {
    let to = from + 1;
    while (to < edits.length && to - from < GROUP_SIZE && edits[to].start - edits[from].start < GROUP_TIME) to++;
    yield edits.slice(from, to);
    from = to;
  }
}
