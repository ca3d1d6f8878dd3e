import type { SourceContext } from '../../context.ts';
import type { Core } from '../../homeassistant/core.ts';
import type { EntityState } from '../../homeassistant/link.ts';
import type { StatisticRow } from '../../homeassistant/wire.ts';
import type { MeterSettings } from '../../ledger/settings.ts';
import type { Meter } from '../../metering/meter.ts';
import type { Batch, Entry, Sample } from '../../metering/reading.ts';
import { bisect, CLOCK_SLACK, DAY, floorTo, HOUR, MINUTE, type Span, widenTo } from '../../metering/time.ts';
import { IntegrationError } from '../../runtime/integration-error.ts';
import { ClockGuard } from '../kit/clock-guard.ts';
import { type Adoption, inMeterUnit, isExternal, isSigned, liveRate, type PastMark } from './adoption.ts';
import { unitOf } from './catalogue.ts';
import { type Follower, followerFor } from './follower.ts';
import { externalAmounts, LONGEST_ROW, REVISED, readPast } from './past.ts';
import { readRows } from './rows.ts';

export const SENSOR_STATES = ['waiting', 'following', 'unavailable', 'wrong_unit'] as const;

const PAST_CHUNK = 90 * DAY;
/** Core compiles an hour's statistics in the first minutes of the next, and later if it was off. */
const COMPILING = 20 * MINUTE;
/** A sensor that is being followed has a stored reading this close to any instant. */
const FOLLOWED = MINUTE;
/** A held rate is reported each minute. */
const RATE_LIFE = 2 * MINUTE;

/** A span of statistics, and the readings that it gives. */
interface Chunk {
  span: Span;
  rows: StatisticRow[];
  batches: Batch[];
  mark: PastMark;
}

/** Integrations write the same instant with another offset, as after a restart or a change of the clocks. */
function inUtc(time: string): string {
  const instant = Date.parse(time);
  return Number.isNaN(instant) ? time : new Date(instant).toISOString();
}

/** One sensor feeding one meter: its states as they come, and its long-term statistics for all other time. */
export class AdoptedSensor {
  state: (typeof SENSOR_STATES)[number] = 'waiting';
  /** Why its statistics could not be read at the last try. They are read in order of time, so later ones wait. */
  pastFault: string | undefined;
  private follower: Follower;
  /** In the meter's unit. */
  private value: number | undefined;
  private lastReset: string | undefined;
  /** Its `latest` is the last time at which the sensor was looked at. */
  private clock: ClockGuard | undefined;
  /** Since when its states have been arriving without a break. */
  private liveSince = Infinity;
  private pastReadAt = -Infinity;
  private lookedBackAt = -Infinity;
  /** Where reading goes on, while hours that were read before are read again. */
  private rereadFrom: number | undefined;
  /** Whether the last chunk of statistics had no rows. */
  private wasEmpty = false;
  private readonly unsaved: Batch[] = [];

  constructor(
    public meter: Meter,
    readonly adoption: Adoption,
    private readonly core: Core,
    private readonly settings: MeterSettings<Adoption>,
    private readonly context: SourceContext,
  ) {
    this.follower = followerFor(() => this.meter, adoption, context.ledger);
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
    if (count) this.settings.set(this.meter, this.adoption);
    return () => void this.unsaved.splice(0, count);
  }

  /** Whether its statistics have been read up to the last hours. */
  get hasPast(): boolean {
    return this.adoption.past.until >= floorTo(this.context.runtime.now() - COMPILING, HOUR) - HOUR;
  }

  /** Whether there are hours in Home Assistant's statistics that have not been read. */
  wantsPast(): boolean {
    const now = this.context.runtime.now();
    const { until } = this.adoption.past;
    if (this.pastFault && Math.abs(now - this.pastReadAt) < MINUTE / 2) return false;
    this.lookBack(now);
    if (this.rereadFrom !== undefined) return true;
    if (until + HOUR > now) return false;
    const isBehind = until < floorTo(now - COMPILING, HOUR);
    return isBehind || (until < this.liveSince && Math.abs(now - this.pastReadAt) >= MINUTE / 2);
  }

  /** Reads one chunk of long-term statistics. `isCurrent` says whether the sensor still feeds the meter. */
  async readPast(isCurrent: () => boolean): Promise<void> {
    const { ledger, runtime } = this.context;
    const now = runtime.now();
    const start = this.rereadFrom ?? this.adoption.past.until;
    const chunk = await this.nextChunk(start, floorTo(now, HOUR)).catch((error: unknown) => {
      if (!(error instanceof IntegrationError) || error.state !== 'retrying' || !this.core.isUp) throw error;
      const day = new Date(start).toISOString().slice(0, 10);
      this.pastFault = `The statistics of ${this.adoption.entityId} from ${day} on cannot be read: ${error.message}`;
    });
    this.pastReadAt = now;
    if (!chunk || !isCurrent()) return;
    this.pastFault = undefined;
    const { meter, adoption } = this;
    const { span, rows, batches, mark } = chunk;
    const lastEnd = (rows.at(-1)?.start ?? 0) + HOUR;
    const reached = Math.max(start, lastEnd, Math.min(span.end, floorTo(now - COMPILING, HOUR)));
    const past = { ...mark, until: Math.max(adoption.past.until, reached) };
    // Empty years pass without a write.
    if (rows.length > 0) {
      ledger.transaction(() => {
        this.save()();
        for (const batch of batches.map((one) => this.withoutKnown(one)))
          if (batch.readings.length > 0) ledger.record(meter.id, batch, { isHistory: true });
        this.settings.set(meter, { ...adoption, past });
      });
    }
    adoption.past = past;
    this.rereadFrom = span.end < Math.min(past.until, floorTo(now, HOUR)) ? span.end : undefined;
    if (isExternal(adoption)) this.state = 'following';
  }

  /**
   * An integration that imports its statistics does so days late, and may revise them. So once an hour, a total that has
   * no state is read again from its last row on, and an external one from some weeks before that.
   */
  private lookBack(now: number): void {
    const { past, since, kind } = this.adoption;
    const isImported = kind === 'counter' && (isExternal(this.adoption) || this.state === 'unavailable');
    if (!isImported || Math.abs(now - this.lookedBackAt) < HOUR) return;
    this.lookedBackAt = now;
    const from = past.rowEnd === undefined ? since : past.rowEnd - (isExternal(this.adoption) ? REVISED : 0);
    if (from !== undefined && from < past.until) this.rereadFrom = Math.max(from, since ?? from);
  }

  private async nextChunk(from: number, present: number): Promise<Chunk> {
    const { core, meter, adoption } = this;
    const skips = this.wasEmpty && from + PAST_CHUNK < present;
    const start = skips ? Math.min((await core.firstHour(adoption.entityId, from)) ?? present, present - HOUR) : from;
    const span = { start, end: Math.min(start + PAST_CHUNK, present) };
    const margin = isExternal(adoption) ? LONGEST_ROW : 0;
    const around = await readRows(core, meter, adoption, { start: span.start - margin, end: span.end + margin });
    const rows = margin ? around.filter((row) => row.start >= span.start && row.start < span.end) : around;
    this.wasEmpty = rows.length === 0;
    if (!margin) return { span, rows, ...readPast(rows, meter, adoption) };
    const amounts = externalAmounts(around, span, present);
    const isUsable = ({ value }: { value: number }): boolean => value >= 0 || meter.net === true;
    const readings = amounts.filter(isUsable);
    adoption.negativeAt = amounts.findLast((amount) => !isUsable(amount))?.start ?? adoption.negativeAt;
    const { until, rowEnd } = adoption.past;
    const mark = { until, rowEnd: this.wasEmpty ? rowEnd : Math.max(rowEnd ?? 0, rows[rows.length - 1].start + HOUR) };
    return { span, rows, batches: [{ kind: 'interval', unit: meter.unit, readings }], mark };
  }

  /** Hours that were followed live are known better than a mean tells them. */
  private withoutKnown(batch: Batch): Batch {
    if (batch.kind === 'counter') return { ...batch, readings: this.unseen(batch.readings) };
    // Finer readings stand, so a corrected hour of a counter only counts where it was not followed.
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

  /** A counter's past readings, without those for times at which it was being followed. */
  private unseen(readings: readonly Sample[]): Sample[] {
    if (readings.length === 0) return [];
    const span = { start: readings[0].at - HOUR, end: readings[readings.length - 1].at + HOUR };
    const stored = this.context.ledger.readings(this.meter, 'counter', span);
    return readings.filter(({ at }) => {
      const next = bisect(stored.length, (index) => stored[index].start > at);
      // The zero that Home Assistant saw in an hour may have been seen here too, at its true time.
      const reach =
        at % HOUR === 0 ? { start: at - FOLLOWED, end: at + FOLLOWED } : widenTo({ start: at, end: at + 1 }, HOUR);
      const isSeen = (entry: Entry | undefined): boolean =>
        entry !== undefined && entry.start > reach.start && entry.start < reach.end;
      return !isSeen(stored[next - 1]) && !isSeen(stored[next]);
    });
  }

  /** The time to book the present at. */
  private look(): number {
    const now = this.context.runtime.now();
    const seenAt = this.clock?.latest ?? 0;
    if (this.clock && Math.abs(now - seenAt) <= CLOCK_SLACK) return this.clock.stamp(now);
    // A large step of the clock, or a machine that slept: nothing is known of the time between.
    this.clock = new ClockGuard(this.context.runtime.now, { jitter: 1 });
    if (this.value !== undefined) {
      this.follower.see(undefined, seenAt);
      this.gather();
      this.follower = followerFor(() => this.meter, this.adoption, this.context.ledger);
      this.follower.see(this.value, now, this.lastReset);
      this.liveSince = now;
    }
    return this.clock.stamp(now);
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
    const batches = this.follower.take(until).filter(({ readings }) => readings.length > 0);
    this.unsaved.push(...batches);
    // A disk that stays full must not fill the memory too.
    this.unsaved.splice(0, this.unsaved.length - 1000);
    return batches.length > 0;
  }

  private show(at: number, hasEnded = false): void {
    const { meter, adoption, value } = this;
    const { live, ledger } = this.context;
    if (adoption.kind !== 'rate' || (value === undefined && !hasEnded)) return;
    const twin = isSigned(meter, adoption) ? ledger.meters.exportSideOf(meter) : undefined;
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
