import { z } from 'zod';
import type { SourceContext } from '../../../context.ts';
import type { Meter } from '../../../metering/meter.ts';
import type { Interval } from '../../../metering/reading.ts';
import { bisect, ceilTo, DAY, floorTo, HOUR, MINUTE, SECOND, type Span, widenTo } from '../../../metering/time.ts';
import { IntegrationError } from '../../../runtime/integration-error.ts';
import { Backlog, windowsOfLength } from '../../../sources/kit/backlog.ts';
import { type Stored, storedWith } from '../../../sources/kit/stored.ts';
import { spellSensorId } from '../channels.ts';
import type { Grain, NeurioClient } from './client.ts';
import type { Figure, SensorMeters } from './sensor-meters.ts';
import type { StatsRow } from './wire.ts';

/** The finest grain that the cloud keeps. */
export const STEP = 5 * MINUTE;
/** A sensor's upload takes a moment to show in the stats. */
const SETTLING_TIME = MINUTE;
/** Each poll reads this much again, and every few hours the last two days are read again. */
const OVERLAP = HOUR;
const REVIEW = { every: 6 * HOUR, length: 2 * DAY };
/** Coarsest first. Each window is within Neurio's range limit and fits on a page. */
const WINDOWS: [Grain, number][] = [
  ['days', 90 * DAY],
  ['hours', 20 * DAY],
  ['minutes', DAY],
];

const storedProgress = z.object({
  /** Everything before this has been read or is in a backlog. */
  until: z.number(),
  reviewedAt: z.number(),
  /** The keys of the meters that it went to. */
  meters: z.array(z.number()),
});
type Progress = z.output<typeof storedProgress>;

/**
 * The usage of one sensor, from the cloud's stats. They are stored as intervals, never as counters: the cloud's
 * counters need not equal the sensor's own, and two counters in one series would book their difference as usage.
 */
export class UsageHistory {
  /** Of days, hours and minutes. Like the progress, they are stored with the consumption, which every sensor has. */
  readonly backlogs: Backlog[];
  private readonly progress: Stored<Progress>;

  constructor(
    private readonly meters: SensorMeters,
    /** Nothing is older than this. */
    private readonly earliest: number,
    private readonly client: NeurioClient,
    private readonly context: SourceContext,
  ) {
    const meter = (): Meter | undefined => meters.find('consumption');
    this.progress = storedWith(meter, context.ledger.meterSettings('neurio/usage', storedProgress));
    this.backlogs = WINDOWS.map(
      ([grain, length], index) =>
        new Backlog(
          {
            name: `neurio/${grain}`,
            meter,
            subject: `The ${grain} of sensor ${spellSensorId(meters.sensor.id)}`,
            windowsOf: windowsOfLength(length),
            read: ([window], signal) => this.readOlder(grain, window, this.backlogs[index + 1], signal),
          },
          context,
        ),
    );
  }

  /** Reads up to the present, and puts what a first start or an outage left out in the backlog. */
  async readRecent(signal: AbortSignal): Promise<void> {
    const { ledger, runtime } = this.context;
    const end = floorTo(runtime.now() - SETTLING_TIME, STEP);
    const kept = this.progress.get();
    // A meter that was removed gets its history again.
    const before = kept?.meters.every((key) => ledger.meters.withKey(key)) ? kept : undefined;
    const window = { start: Math.max(end - DAY, Math.min(before?.until ?? end, end) - OVERLAP), end };
    const rows = await this.client.stats(this.meters.sensor.id, 'minutes', window, signal);
    const [, , minutes] = this.backlogs;
    ledger.transaction(() => {
      this.meters.ensure({ role: 'consumption' });
      this.progress.set({ reviewedAt: end, meters: [], ...before, until: end });
      this.store(rows, 'minutes', window, before === undefined);
      this.owe({ start: before?.until ?? floorTo(this.earliest, DAY), end: window.start });
      if (before && Math.abs(end - before.reviewedAt) >= REVIEW.every) {
        minutes.add({ start: window.start - REVIEW.length, end: window.start });
        this.note({ reviewedAt: end });
      }
    });
  }

  /** The next finer grain is asked for only on the days that had usage. */
  private async readOlder(grain: Grain, window: Span, finer: Backlog | undefined, signal: AbortSignal): Promise<void> {
    const rows = await this.client.stats(this.meters.sensor.id, grain, window, signal);
    const used = rows.filter(hasUsage).map((row) => widenTo(spanOf(row), DAY));
    this.context.ledger.transaction(() => {
      this.store(rows, grain, window, true);
      finer?.add(
        ...used.map(({ start, end }) => ({ start: Math.max(start, window.start), end: Math.min(end, window.end) })),
      );
    });
  }

  private owe({ start, end }: Span): void {
    if (start >= end) return;
    const [days, , minutes] = this.backlogs;
    const whole = { start: Math.min(ceilTo(start, DAY), end), end: Math.max(floorTo(end, DAY), start) };
    days.add(whole);
    minutes.add({ start, end: whole.start }, { start: whole.end, end });
  }

  private note(changes: Partial<Progress>): void {
    const progress = this.progress.get();
    if (progress) this.progress.set({ ...progress, ...changes });
  }

  private store(rows: readonly StatsRow[], grain: Grain, window: Span, isHistory: boolean): void {
    const series = new Map<string, { name?: string; readings: Interval[] }>();
    const hasGenerated = rows.some(({ generationEnergy }) => (generationEnergy ?? 0) > 0);
    for (const row of checked(window)(rows).filter(hasUsage)) {
      const span = spanOf(row);
      // Both bounds of a request are inclusive, so a row may belong to the next window, or be unfinished.
      if (span.start < window.start || span.end > window.end || span.end <= span.start) continue;
      for (const { role, name, value } of figuresIn(row)) {
        if (typeof value !== 'number') continue;
        // An inverter draws a little while the sun is down.
        const energy = role === 'solar' ? Math.max(0, value) : value;
        if (energy < 0) {
          this.withdrawSumsOver(role, span);
          continue;
        }
        if (!series.has(role)) series.set(role, { name, readings: [] });
        series.get(role)?.readings.push({ ...span, value: energy });
      }
    }
    const keys = new Set(this.progress.get()?.meters);
    for (const [role, { name, readings: all }] of series) {
      if (!this.meters.measures(role, hasGenerated)) continue;
      const meter = this.meters.ensure({ role, name });
      const readings = this.notCountedLocally(meter, all, grain, window);
      keys.add(meter.key);
      const { rejected } = this.context.ledger.record(
        meter.id,
        { kind: 'interval', unit: 'Ws', readings },
        { isHistory },
      );
      if (rejected.length > 0)
        throw new IntegrationError(`a reading could not be stored. ${rejected[0].reason}`, 'needs_attention');
    }
    this.note({ meters: [...keys] });
  }

  /** The hour and the day around a negative amount hold it too, and the ledger would spread it back into its gap. */
  private withdrawSumsOver(role: string, { start, end }: Span): void {
    const { ledger } = this.context;
    const meter = this.meters.find(role);
    if (!meter) return;
    const edits = ledger
      .readings(meter, 'interval', { start: end - DAY, end: start + 1 })
      .filter((sum) => sum.end >= end && sum.end - sum.start > end - start && [HOUR, DAY].includes(sum.end - sum.start))
      .map((sum) => ({ ...sum, amount: null }));
    if (edits.length > 0) ledger.amend(meter, 'interval', edits);
  }

  /** Where the sensor was polled on the LAN, the cloud's data only shapes the times in which that polling failed. */
  private notCountedLocally(meter: Meter, readings: Interval[], grain: Grain, window: Span): Interval[] {
    const { ledger } = this.context;
    const polled = ledger.extent(meter, 'counter');
    if (!polled) return readings;
    if (grain !== 'minutes') return readings.filter(({ start, end }) => start < polled.start || end > polled.end);
    const times = ledger
      .readings(meter, 'counter', { start: window.start - STEP, end: window.end + STEP })
      .map(({ start }) => start);
    return readings.filter(({ start, end }) => {
      const [first, last] = [bisect(times.length, (i) => times[i] > start) - 1, times.findIndex((at) => at >= end)];
      if (first < 0 || last < 0) return true;
      return times.slice(first, last).some((at, index) => times[first + index + 1] - at > STEP);
    });
  }
}

/** A row may end a moment before the next begins. */
function spanOf({ start, end }: StatsRow): Span {
  return { start, end: ceilTo(end, MINUTE) - end <= SECOND ? ceilTo(end, MINUTE) : end };
}

/** Refuses rows whose time cannot be told, rather than passing over them in silence. */
function checked(window: Span): (rows: readonly StatsRow[]) => readonly StatsRow[] {
  return (rows) => {
    const isTimeless = ({ start, end }: StatsRow): boolean =>
      end <= start && start > window.start && start < window.end;
    if (rows.filter(hasUsage).some(isTimeless))
      throw new IntegrationError('its stats have a row that does not end after it starts.');
    return rows;
  };
}

/** A row of zeros means that the sensor was offline, since a home always uses something. */
function hasUsage(row: StatsRow): boolean {
  return figuresIn(row).some(({ value }) => value);
}

function figuresIn(row: StatsRow): Figure[] {
  return [
    { role: 'consumption', value: row.consumptionEnergy },
    { role: 'import', value: row.importedEnergy },
    { role: 'export', value: row.exportedEnergy },
    { role: 'solar', value: row.generationEnergy },
    ...(row.submeters ?? []).map(({ channelNumber, name, energy }) => ({
      role: `submeter_${channelNumber}`,
      name,
      value: energy,
    })),
  ];
}
