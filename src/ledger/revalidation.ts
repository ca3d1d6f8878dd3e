import type { Meter } from '../metering/meter.ts';
import { ceilTo, DAY, floorTo, HOUR, QUARTER_HOUR, type Span } from '../metering/time.ts';
import { findingOf, VALIDATED_KINDS } from '../metering/validation/finding.ts';
import { ordinaryAmount, profileOf } from '../metering/validation/profile.ts';
import { type FindingStore, OF_SERIES } from './finding-store.ts';
import { MeterReadings } from './meter-readings.ts';
import type { Meters } from './meters.ts';
import type { Recorder } from './recorder.ts';

/** One step validates this many readings, or books this much time anew. */
const STEP = { readings: 16_384, time: 7 * DAY };
/** After a change of settings so many steps are done at once, which is all of a young meter. */
const STEPS_AT_ONCE = 16;
/** Changes that an upgrade makes this close together are shown as one. */
const SAME_CHANGE = 6 * HOUR;

interface Progress {
  meter: number;
  isUpgrade: number;
  /** Null while the readings are still being validated. */
  rebookedUntil: number | null;
}

/**
 * Validates a meter's whole history anew, a step at a time, after an upgrade or a change of its settings or its formula. It first finds
 * the findings, and then books the usage again, which outputs follow. The live total does not move.
 */
export class Revalidation {
  constructor(
    private readonly store: FindingStore,
    private readonly meters: Meters,
    private readonly recorder: Recorder,
    private readonly extentOf: (meter: Meter) => Span | undefined,
    private readonly onDone: (meter: Meter) => void,
    private readonly now: () => number,
  ) {}

  /** Starts on a meter, within the transaction that changed it. */
  begin(meter: Meter): void {
    const { database, checkpoints } = this.store;
    checkpoints.delete('WHERE meter = ?', meter.key);
    this.recorder.calculated.noteMissingParts(meter);
    database
      .sql(
        'INSERT INTO revalidations (meter, is_upgrade) VALUES (?, 0) ON CONFLICT DO UPDATE SET rebooked_until = NULL',
      )
      .run(meter.key);
    for (let done = 0; done < STEPS_AT_ONCE && this.step(meter); done++);
  }

  /** The meters that are not done yet. */
  pending(): Meter[] {
    const keys = this.store.database.sql<number>('SELECT meter FROM revalidations').pluck().all();
    return keys.flatMap((key) => this.meters.withKey(key) ?? []);
  }

  /** Does some tens of milliseconds of work on a meter. Returns whether more is left. */
  step(meter: Meter): boolean {
    const { database } = this.store;
    const progress = database
      .sql<Progress>(
        'SELECT meter, is_upgrade AS isUpgrade, rebooked_until AS rebookedUntil FROM revalidations WHERE meter = ?',
      )
      .get(meter.key);
    if (!progress) return false;
    return database.transaction(() => {
      const until =
        progress.rebookedUntil === null ? this.validate(meter) : this.rebook(meter, progress.rebookedUntil, progress);
      if (until === Infinity) database.after({ commit: () => this.onDone(meter) });
      if (until === Infinity) database.sql('DELETE FROM revalidations WHERE meter = ?').run(meter.key);
      else database.sql('UPDATE revalidations SET rebooked_until = ? WHERE meter = ?').run(until, meter.key);
      return until !== Infinity;
    });
  }

  /** Returns null until all readings are validated, and then where to start booking. */
  private validate(meter: Meter): number | null {
    const stored = new MeterReadings(this.store, meter);
    return VALIDATED_KINDS.every((kind) => stored.validation(kind).advance(STEP.readings)) ? 0 : null;
  }

  /** Returns how far it has got; infinity once it is done. */
  private rebook(meter: Meter, from: number, { isUpgrade }: Progress): number {
    const extent = this.extentOf(meter);
    if (!extent || from > extent.end) return Infinity;
    const start = Math.max(from, floorTo(extent.start, QUARTER_HOUR));
    const span = { start, end: Math.min(start + STEP.time, ceilTo(extent.end + 1, QUARTER_HOUR)) };
    const changes = this.recorder.rebook(meter, span);
    if (isUpgrade) this.noteChanges(meter, changes);
    return span.end > extent.end ? Infinity : span.end;
  }

  private noteChanges(meter: Meter, changes: readonly { start: number; before: number; after: number }[]): void {
    const { findings } = this.store;
    const owner = { meter: meter.key, series: 'upgrade' as const };
    let last = findings.first(`${OF_SERIES} ORDER BY end DESC`, meter.key, 'upgrade');
    const large = ordinaryAmount(profileOf(meter), DAY) / 20;
    const stored = last;
    const rows = last ? [last] : [];
    for (const { start, before, after } of changes) {
      // Rounding is no change.
      if (Math.abs(after - before) <= 2) continue;
      if (!last || start - last.end > SAME_CHANGE) {
        last = { ...findingOf('revised', { start, end: start }, { booking: 'spread' }), ...owner, settled: this.now() };
        rows.push(last);
      }
      if (last === stored) findings.delete(`${OF_SERIES} AND start = ?`, meter.key, 'upgrade', last.start);
      Object.assign(last, { end: start + QUARTER_HOUR, before: last.before + before, amount: last.amount + after });
      last.seen = last.amount;
      last.isLarge = Math.abs(last.amount - last.before) > large;
    }
    for (const row of rows) findings.put(row);
  }
}
