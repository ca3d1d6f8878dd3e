import type { SourceContext } from '../../context.ts';
import type { Core } from '../../homeassistant/core.ts';
import type { EntityState } from '../../homeassistant/link.ts';
import type { StatisticRow } from '../../homeassistant/wire.ts';
import { exportOriginOf } from '../../ledger/recorder.ts';
import type { Settings } from '../../ledger/settings.ts';
import type { Meter } from '../../metering/meter.ts';
import type { Batch, Sample } from '../../metering/reading.ts';
import { DAY, floorTo, HOUR, MINUTE, type Span } from '../../metering/time.ts';
import { type Adoption, inMeterUnit, isLeap, isSigned, liveRate } from './adoption.ts';
import { unitOf } from './catalogue.ts';
import { type Follower, followerFor } from './follower.ts';
import { readPast } from './past.ts';

export const SENSOR_STATES = ['waiting', 'following', 'unavailable', 'wrong_unit'] as const;

const PAST_CHUNK = 90 * DAY;
/** Core compiles an hour's statistics in the first minutes of the next, and later if it was off. */
const COMPILING = 20 * MINUTE;
/** A held rate is reported each minute. */
const RATE_LIFE = 2 * MINUTE;
/** A step of the clock, or a machine that slept: nothing is known of the time between. */
const LONGEST_HOLD = 5 * MINUTE;

/** Integrations write the same instant with another offset, as after a restart or a change of the clocks. */
function inUtc(time: string): string {
  const instant = Date.parse(time);
  return Number.isNaN(instant) ? time : new Date(instant).toISOString();
}

/** One sensor feeding one meter: its states as they come, and its long-term statistics for all other time. */
export class AdoptedSensor {
  state: (typeof SENSOR_STATES)[number] = 'waiting';
  private follower: Follower;
  /** In the meter's unit. */
  private value: number | undefined;
  private lastReset: string | undefined;
  /** The last time at which the sensor was looked at. */
  private seenAt = 0;
  /** Since when its states have been arriving without a break. */
  private liveSince = Infinity;
  private pastReadAt = -Infinity;
  private readonly unsaved: Batch[] = [];

  constructor(
    public meter: Meter,
    readonly adoption: Adoption,
    private readonly core: Core,
    private readonly settings: Settings<Adoption>,
    private readonly context: SourceContext,
  ) {
    this.follower = followerFor(meter, adoption);
  }

  /** Takes a state from Home Assistant. True if readings are ready to be saved. */
  see({ state, attributes }: EntityState): boolean {
    const unit = unitOf(attributes);
    const number = state.trim() === '' ? Number.NaN : Number(state);
    const isNumber = Number.isFinite(number);
    const value = isNumber && unit ? inMeterUnit(number, unit, this.meter, this.adoption) : undefined;
    const { last_reset: lastReset, state_class: stateClass } = attributes;
    const now = this.look();
    // For a total_increasing sensor Home Assistant itself ignores last_reset.
    this.lastReset = typeof lastReset === 'string' && stateClass !== 'total_increasing' ? inUtc(lastReset) : undefined;
    this.state = value !== undefined ? 'following' : isNumber ? 'wrong_unit' : 'unavailable';
    this.hold(value, now);
    return this.gather();
  }

  /** Home Assistant has gone, or the sensor is no longer followed. */
  lose(): void {
    this.state = 'waiting';
    this.hold(undefined, this.look());
    this.pastReadAt = -Infinity;
    this.gather();
  }

  /** Books the present value up to now. */
  tick(): void {
    const now = this.look();
    this.gather(now);
    this.show(now);
  }

  /** To be called in a transaction. Returns what to do once that is on disk. */
  save(): () => void {
    const { ledger, runtime } = this.context;
    const count = this.unsaved.length;
    for (const batch of this.unsaved) {
      const [rejection] = ledger.record(this.meter.id, batch).rejected;
      if (rejection) runtime.log.debug(`${this.adoption.entityId}: a reading was not stored. ${rejection.reason}`);
    }
    if (count) this.settings.set(String(this.meter.key), this.adoption);
    return () => void this.unsaved.splice(0, count);
  }

  /** Whether there are hours in Home Assistant's statistics that have not been read. */
  wantsPast(): boolean {
    const now = this.context.runtime.now();
    const { until } = this.adoption.past;
    if (until + HOUR > now) return false;
    const isBehind = until < floorTo(now - COMPILING, HOUR);
    return isBehind || (until < this.liveSince && Math.abs(now - this.pastReadAt) >= MINUTE / 2);
  }

  /** Reads one chunk of long-term statistics. `isCurrent` says whether the sensor still feeds the meter. */
  async readPast(isCurrent: () => boolean): Promise<void> {
    const { ledger, runtime } = this.context;
    const now = runtime.now();
    const start = this.adoption.past.until;
    const span = { start, end: Math.min(start + PAST_CHUNK, floorTo(now, HOUR)) };
    const rows = await this.rowsIn(span);
    if (!isCurrent()) return;
    this.pastReadAt = now;
    const { meter, adoption } = this;
    const { batch, mark } = readPast(rows, meter, adoption);
    const lastEnd = (rows.at(-1)?.start ?? 0) + HOUR;
    const past = { ...mark, until: Math.max(start, lastEnd, Math.min(span.end, floorTo(now - COMPILING, HOUR))) };
    const missing = this.withoutKnown(batch);
    // Empty years pass without a write.
    if (rows.length > 0) {
      ledger.transaction(() => {
        if (missing.readings.length) ledger.record(meter.id, missing, { isHistory: true });
        this.save()();
        const readings = this.seamIn(rows);
        if (readings.length)
          ledger.record(meter.id, { kind: 'counter', unit: meter.unit, readings }, { isHistory: true });
        this.settings.set(String(meter.key), { ...adoption, past });
      });
    }
    adoption.past = past;
  }

  /** A counter's value at the top of the hour in which it was first seen live, which makes that hour exact at once. */
  private seamIn(rows: readonly StatisticRow[]): Sample[] {
    const { meter, adoption, value } = this;
    const at = floorTo(this.liveSince, HOUR);
    const state = rows.find(({ start }) => start + HOUR === at)?.state;
    if (!state || value === undefined || adoption.net || adoption.cycle) return [];
    const wasSeen = this.context.ledger.readings(meter, 'counter', { start: at - MINUTE, end: at + MINUTE }).length > 0;
    return wasSeen || state > value || isLeap(4 * (value - state), HOUR, meter) ? [] : [{ at, value: state }];
  }

  /** Hours that were followed live are known better than a mean tells them. */
  private withoutKnown(batch: Batch): Batch {
    // Finer readings stand, so a counter's hours only fill steps that the ledger would not book, as across a reset.
    if (this.adoption.kind === 'counter') return batch;
    if (batch.kind === 'interval') {
      return { ...batch, readings: batch.readings.filter(({ start }) => start < this.liveSince) };
    }
    const isKnown = (at: number): boolean => {
      const start = floorTo(at, HOUR);
      return this.context.ledger.readings(this.meter, 'level', { start, end: start + HOUR }).length > 0;
    };
    return { ...batch, readings: batch.readings.filter(({ at }) => !isKnown(at)) };
  }

  /** In the meter's unit. A sensor whose statistics do not suit the meter has none. */
  private async rowsIn(span: Span): Promise<StatisticRow[]> {
    const { entityId, kind } = this.adoption;
    const metadata = await this.core.metadata(entityId);
    const { statistics_unit_of_measurement: held, unit_class: unitClass } = metadata ?? {};
    const unit = unitOf({ unit_of_measurement: held });
    if (!unit || !held) return [];
    // Unless told, Core converts to whatever unit the sensor shows at this moment.
    const units = unitClass ? { [unitClass]: held } : undefined;
    const rows = await this.core.statistics(entityId, span, kind === 'counter' ? ['change', 'state'] : ['mean'], units);
    const own = (value: number | undefined): number | undefined =>
      value === undefined ? undefined : inMeterUnit(value, unit, this.meter, this.adoption);
    return rows.map(({ start, change, state, mean }) => ({
      start,
      change: own(change),
      state: own(state),
      mean: own(mean),
    }));
  }

  private look(): number {
    const now = this.context.runtime.now();
    if (this.value !== undefined && Math.abs(now - this.seenAt) > LONGEST_HOLD) {
      this.follower.see(undefined, this.seenAt);
      this.gather();
      this.follower = followerFor(this.meter, this.adoption);
      this.follower.see(this.value, now, this.lastReset);
      this.liveSince = now;
    }
    this.seenAt = now;
    return now;
  }

  private hold(value: number | undefined, now: number): void {
    const wasKnown = this.value !== undefined;
    this.value = value;
    this.follower.see(value, now, this.lastReset);
    this.liveSince = this.state === 'waiting' ? Infinity : Math.min(this.liveSince, now);
    if (value !== undefined) this.show(now);
    else if (wasKnown) this.show(now, true);
  }

  private gather(until?: number): boolean {
    const batch = this.follower.take(until);
    if (batch.kind === 'counter' && batch.readings.length > 0) this.takeOver(batch.readings[0]);
    if (batch.readings.length > 0) this.unsaved.push(batch);
    // A disk that stays full must not fill the memory too.
    if (this.unsaved.length > 1000) this.unsaved.shift();
    return batch.readings.length > 0;
  }

  /** The step from another counter's last value is usage only if both count the same meter. An interval overrules it. */
  private takeOver(first: Sample): void {
    const { meter, adoption } = this;
    const { predecessor } = adoption;
    adoption.predecessor = undefined;
    if (!predecessor || first.at <= predecessor.at) return;
    const rise = first.value - predecessor.value;
    const inAnHour = (rise * HOUR) / Math.max(MINUTE, first.at - predecessor.at);
    if (rise >= 0 && !isLeap(4 * inAnHour, HOUR, meter)) return;
    const readings = [{ start: predecessor.at, end: first.at, value: 0 }];
    this.unsaved.push({ kind: 'interval', unit: meter.unit, readings });
  }

  private show(at: number, hasEnded = false): void {
    const { meter, adoption, value } = this;
    const { live, ledger } = this.context;
    if (adoption.kind !== 'rate' || (value === undefined && !hasEnded)) return;
    const twin = isSigned(meter, adoption) ? ledger.meters.withOrigin(exportOriginOf(meter)) : undefined;
    for (const [shown, sign] of twin
      ? ([
          [meter, 1],
          [twin, -1],
        ] as const)
      : ([[meter, 1]] as const)) {
      const last = live.samples(shown).at(-1);
      // The last sample again, already expired, makes the rate unknown without inventing one.
      if (value !== undefined) live.report(shown, { at, rate: liveRate(sign * value, shown) }, RATE_LIFE);
      else if (last) live.report(shown, last, -1);
    }
  }
}
