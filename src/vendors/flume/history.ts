import { z } from 'zod';
import type { SourceContext } from '../../context.ts';
import type { Meter } from '../../metering/meter.ts';
import type { Interval } from '../../metering/reading.ts';
import { DAY, floorTo, HOUR, MINUTE, type Span, slices, widenTo } from '../../metering/time.ts';
import { zoneNamed } from '../../metering/zone.ts';
import { yieldToEventLoop } from '../../runtime/yield.ts';
import { Backlog } from '../../sources/kit/backlog.ts';
import { type Stored, storedWith } from '../../sources/kit/stored.ts';
import { type FlumeClient, QUERIES_A_REQUEST, type Sensor } from './client.ts';
import { dayOf, minutesOf } from './rows.ts';

const storedProgress = z.object({
  timezone: z.string(),
  /** The instant up to which minutes are stored, or are in a backlog. */
  readUntil: z.number(),
  /** The first day with usage, in wall time. The zeros before it are from before the sensor was fitted. */
  firstDay: z.number().optional(),
  /** The instant at which the last days were last queued again. */
  recheckedAt: z.number(),
});
type Progress = z.output<typeof storedProgress>;

/** Flume sold no sensor before this year. */
const FIRST_YEAR = 2016;
/** The longest span of minutes that the cloud is known to answer. */
const WINDOW = 12 * HOUR;
const TOTALS_A_WRITE = 31;
/** Minutes not yet received read as 0. A zero younger than this, with no usage after it, is not believed yet. */
export const SETTLING_TIME = 5 * MINUTE;
/** Every poll reads this much again, and each hour the last days are read again, for a bridge that uploads late. */
const OVERLAP = HOUR;
const RECHECK_DAYS = 3;

/** Brings one sensor's usage into the ledger: the recent minutes, then daily totals back to its first day, then their minutes. */
export class SensorHistory {
  /** The days whose totals, and those whose minutes, are still to be read. Both are in the sensor's wall time. */
  readonly totals: Backlog;
  readonly minutes: Backlog;
  private readonly stored: Stored<Progress>;

  constructor(
    private readonly id: string,
    name: string,
    private readonly client: FlumeClient,
    private readonly context: SourceContext,
  ) {
    const meter = (): Meter | undefined => this.meter;
    this.stored = storedWith(meter, context.ledger.meterSettings('flume/progress', storedProgress));
    this.totals = new Backlog(
      {
        name: 'flume/totals',
        meter,
        subject: `The daily totals of ${name}`,
        windowsOf: (spans) => spans.flatMap(yearsOf),
        read: (years, signal) => this.readTotals(years, signal),
        batch: QUERIES_A_REQUEST,
        splitAbove: 31 * DAY,
        isOldestFirst: true,
      },
      context,
    );
    this.minutes = new Backlog(
      {
        name: 'flume/minutes',
        meter,
        subject: `The minutes of ${name}`,
        windowsOf: (spans) => spans.flatMap((span) => [...slices(span, DAY)]),
        read: (days, signal) => this.readMinutes(days, signal),
        batch: (QUERIES_A_REQUEST * WINDOW) / DAY,
      },
      context,
    );
  }

  get origin(): string {
    return `flume:${this.id}`;
  }

  get meter(): Meter | undefined {
    return this.context.ledger.meters.withOrigin(this.origin);
  }

  get progress(): Progress | undefined {
    return this.stored.get();
  }

  /** Reads the minutes since the last poll. The meter is made with its first usage, so its total starts without a jump. */
  async readRecent(
    sensor: Sensor,
    timezone: string,
    ensureMeter: () => Meter,
    signal: AbortSignal,
  ): Promise<Interval[]> {
    const zone = zoneNamed(timezone);
    const now = this.context.runtime.now();
    const today = floorTo(zone.wallTime(now), DAY);
    const progress: Progress = { readUntil: zone.firstInstantAt(today), recheckedAt: now, ...this.progress, timezone };
    const until = floorTo(Math.min(now, sensor.isConnected ? now : (sensor.lastSeen ?? progress.readUntil)), MINUTE);
    const from = Math.min(progress.readUntil, until) - OVERLAP;
    const offsets = [zone.offsetAt(from), zone.offsetAt(until)];
    const windows = [...slices({ start: from + Math.min(...offsets), end: until + Math.max(...offsets) }, WINDOW)];
    const asked = windows.slice(-QUERIES_A_REQUEST);

    const rows = await this.client.usage(this.id, 'MIN', asked, signal);
    const minutes = minutesOf(rows.flat(), zone).filter((minute) => minute.end <= until);
    const believed = Math.max(
      Math.min(until, floorTo(now, MINUTE) - SETTLING_TIME),
      minutes.findLast(({ value }) => value > 0)?.end ?? 0,
    );
    this.context.ledger.transaction(() => {
      const meter = ensureMeter();
      if (!this.progress) this.totals.add({ start: Date.UTC(FIRST_YEAR, 0), end: today });
      if (asked.length < windows.length)
        this.minutes.add(widenTo({ start: windows[0].start, end: asked[0].start }, DAY));
      if (Math.abs(now - progress.recheckedAt) >= HOUR) {
        const last = floorTo(zone.wallTime(until), DAY);
        this.minutes.add({ start: Math.max(last - RECHECK_DAYS * DAY, progress.firstDay ?? last), end: last + DAY });
        progress.recheckedAt = now;
      }
      this.stored.set({ ...progress, readUntil: believed });
      this.store(
        meter,
        minutes.filter((minute) => minute.end <= believed),
      );
    });
    return minutes;
  }

  /** Also queues the minutes of each day that has usage. */
  private async readTotals(years: Span[], signal: AbortSignal): Promise<void> {
    const { meter, progress } = this;
    const rows = (await this.client.usage(this.id, 'DAY', years, signal)).flat();
    if (!meter || !progress || this.meter?.key !== meter.key) return;
    const days = rows.flatMap(({ datetime, value }) =>
      value === null ? [] : { start: floorTo(datetime, DAY), value },
    );
    const used = days.filter(({ value }) => value !== 0).map(({ start }) => ({ start, end: start + DAY }));
    const firstDay = Math.min(progress.firstDay ?? Infinity, ...used.map(({ start }) => start));
    if (firstDay === Infinity) return;
    this.stored.set({ ...progress, firstDay });
    this.minutes.add(...used);

    const totals = days
      .filter(({ start }) => start >= firstDay)
      .map(({ start, value }) => dayOf(start, value, zoneNamed(progress.timezone)))
      // Skip zeros after the sensor's last report: they mean "no data", not "no usage".
      .filter((day) => day.value > 0 || day.end <= progress.readUntil);
    while (totals.length > 0 && this.meter?.key === meter.key) {
      this.store(meter, totals.splice(0, TOTALS_A_WRITE));
      await yieldToEventLoop();
    }
  }

  private async readMinutes(days: Span[], signal: AbortSignal): Promise<void> {
    const { meter, progress } = this;
    const queries = days.flatMap((day) => [...slices(day, WINDOW)]);
    const rows = (await this.client.usage(this.id, 'MIN', queries, signal)).flat();
    // A day at a time, so that clients are served in between.
    for (const { start, end } of days) {
      await yieldToEventLoop();
      if (!meter || !progress || this.meter?.key !== meter.key) return;
      const zone = zoneNamed(progress.timezone);
      const minutes = minutesOf(
        rows.filter(({ datetime }) => datetime >= start && datetime < end),
        zone,
      );
      // Should the cloud ever drop old minutes, their zeros must not wipe out the day's total.
      const isDropped =
        minutes.every(({ value }) => value === 0) && this.context.ledger.total(meter, dayOf(start, 0, zone));
      if (!isDropped)
        this.store(
          meter,
          minutes.filter((minute) => minute.end <= progress.readUntil),
        );
    }
  }

  private store(meter: Meter, readings: Interval[]): void {
    const { ledger, runtime } = this.context;
    const { rejected } = ledger.record(meter.id, { kind: 'interval', unit: 'gal', readings });
    if (rejected.length > 0)
      runtime.log.warn(`Flume sensor ${this.id}: ${rejected.length} rows were left out. ${rejected[0].reason}`);
  }
}

/** Cuts a span at each New Year, since the cloud answers for at most a year. */
function yearsOf({ start, end }: Span): Span[] {
  const years: Span[] = [];
  for (let year = new Date(start).getUTCFullYear(); Date.UTC(year, 0) < end; year++)
    years.push({ start: Math.max(start, Date.UTC(year, 0)), end: Math.min(end, Date.UTC(year + 1, 0)) });
  return years;
}
