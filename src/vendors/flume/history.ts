import type { SourceContext } from '../../context.ts';
import type { Settings } from '../../ledger/settings.ts';
import type { Meter } from '../../metering/meter.ts';
import type { Interval } from '../../metering/reading.ts';
import { DAY, floorTo, HOUR, joinSpans, MINUTE, type Span, slices, widenTo } from '../../metering/time.ts';
import { type Zone, zoneNamed } from '../../metering/zone.ts';
import { giveWay } from '../../runtime/give-way.ts';
import { mayBeRequestsFault } from '../../runtime/integration-error.ts';
import { type FlumeClient, QUERIES_A_REQUEST, type Sensor } from './client.ts';
import { dayOf, minutesOf } from './rows.ts';
import { RequestRefused } from './session.ts';
import { formatLocal, type Row } from './wire.ts';

/** How far one sensor's history has been read. Spans are in its wall time. */
export interface Progress {
  /** The key of the meter this is about: a meter that was removed starts over. */
  meter: number;
  timezone: string;
  /** The instant up to which minutes are stored. */
  readUntil: number;
  /** Spans whose daily totals are still to be read, oldest first. */
  survey: Span[];
  /** Whole days whose minutes are still to be read. */
  backlog: Span[];
  /** Single spans of either list that the cloud failed to give. They wait an hour, so that one cannot hold up the rest. */
  failed: (Span & { isSurvey: boolean })[];
  /** The first day with usage. The zeros before it are from before the sensor was fitted. */
  firstDay: number | undefined;
  /** The instant at which the last days were last queued again. */
  recheckedAt: number;
}

/** Flume sold no sensor before this year. */
const FIRST_YEAR = 2016;
/** The longest span of minutes that the cloud is known to answer. */
const WINDOW = 12 * HOUR;
const DAYS_A_REQUEST = (QUERIES_A_REQUEST * WINDOW) / DAY;
const TOTALS_A_WRITE = 31;
/** Minutes not yet received read as 0. A zero younger than this, with no usage after it, is not believed yet. */
export const SETTLING_TIME = 5 * MINUTE;
/** Every poll reads this much again, and each hour the last days are read again, for a bridge that uploads late. */
const OVERLAP = HOUR;
const RECHECK_DAYS = 3;

/** Brings one sensor's usage into the ledger: the recent minutes, then daily totals back to its first day, then their minutes. */
export class SensorHistory {
  private readonly settings: Settings<Progress>;
  /** Halved whenever the cloud refuses a request for history, since its real limits are unknown. */
  private mostSpans = QUERIES_A_REQUEST;
  /** Halved by every failure too, which singles out a span that causes it. */
  private spansARequest = QUERIES_A_REQUEST;

  constructor(
    private readonly id: string,
    private readonly client: FlumeClient,
    private readonly context: SourceContext,
  ) {
    this.settings = context.ledger.settings('flume/progress');
  }

  get origin(): string {
    return `flume:${this.id}`;
  }

  get meter(): Meter | undefined {
    return this.context.ledger.meters.withOrigin(this.origin);
  }

  get progress(): Progress | undefined {
    const progress = this.settings.get(this.id);
    return progress?.meter === this.meter?.key ? progress : undefined;
  }

  /** How many requests the history still needs. */
  get backlog(): number {
    const { survey = [], backlog = [] } = this.progress ?? {};
    const days = backlog.reduce((sum, span) => sum + (span.end - span.start) / DAY, 0);
    return Math.ceil(survey.length / QUERIES_A_REQUEST) + Math.ceil(days / DAYS_A_REQUEST);
  }

  /** What has been put aside, as a sentence. */
  get faults(): string[] {
    const starts = (this.progress?.failed ?? []).map(({ start }) => start);
    if (starts.length === 0) return [];
    const day = formatLocal(Math.min(...starts)).slice(0, 10);
    return [`The cloud fails to give some history, the oldest from ${day}. It is asked for again every hour.`];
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
    const progress = { ...(this.progress ?? firstProgress(zone, now)), timezone };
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
    progress.readUntil = believed;
    if (asked.length < windows.length) queue(progress, { start: windows[0].start, end: asked[0].start });
    if (Math.abs(now - progress.recheckedAt) >= HOUR) {
      const today = floorTo(zone.wallTime(until), DAY);
      queue(progress, { start: Math.max(today - RECHECK_DAYS * DAY, progress.firstDay ?? today), end: today + DAY });
      for (const { isSurvey, ...span } of progress.failed.splice(0)) {
        if (isSurvey) progress.survey.push(span);
        else queue(progress, span);
      }
      progress.recheckedAt = now;
    }
    this.context.ledger.transaction(() => {
      const meter = ensureMeter();
      this.store(
        meter,
        { ...progress, meter: meter.key },
        minutes.filter((minute) => minute.end <= believed),
      );
    });
    return minutes;
  }

  /** Makes one request for history. */
  async readOlder(signal: AbortSignal): Promise<void> {
    const { meter, progress } = this;
    if (!meter || !progress) return;
    if (progress.survey.length > 0) await this.readTotals(meter, progress, signal);
    else await this.readMinutes(meter, progress, signal);
  }

  private async readTotals(meter: Meter, progress: Progress, signal: AbortSignal): Promise<void> {
    const spans = progress.survey.splice(0, this.spansARequest);
    const totals = totalsOfDays(await this.ask(spans, true, progress, signal), progress);
    while (totals.length > TOTALS_A_WRITE && this.meter?.key === meter.key) {
      this.store(meter, undefined, totals.splice(0, TOTALS_A_WRITE));
      await giveWay();
    }
    if (this.meter?.key === meter.key) this.store(meter, progress, totals);
  }

  private async readMinutes(meter: Meter, progress: Progress, signal: AbortSignal): Promise<void> {
    const older = progress.backlog.flatMap((span) => [...slices(span, DAY)]);
    const days = older.splice(-Math.ceil((this.spansARequest * WINDOW) / DAY));
    progress.backlog = joinSpans(older);
    const rows = await this.ask(days, false, progress, signal);
    // A day at a time, so that clients are served in between.
    for (const [index, day] of days.entries()) {
      await giveWay();
      if (this.meter?.key !== meter.key) return;
      progress.backlog = joinSpans([...older, ...days.slice(index + 1)]);
      this.store(meter, progress, this.minutesOfDay(day, rows, meter, progress));
    }
  }

  private async ask(spans: Span[], isSurvey: boolean, progress: Progress, signal: AbortSignal): Promise<Row[]> {
    const queries = isSurvey ? spans : spans.flatMap((day) => [...slices(day, WINDOW)]);
    try {
      const rows = await this.client.usage(this.id, isSurvey ? 'DAY' : 'MIN', queries, signal);
      this.spansARequest = Math.min(this.mostSpans, 2 * this.spansARequest);
      return rows.flat();
    } catch (error) {
      if (mayBeRequestsFault(error) && !signal.aborted) this.askForLess(error, spans, isSurvey, progress);
      throw error;
    }
  }

  /** `progress` is without `spans`, and is kept only if a single span failed. */
  private askForLess(error: unknown, spans: Span[], isSurvey: boolean, progress: Progress): void {
    const isRefused = error instanceof RequestRefused;
    this.spansARequest = Math.ceil(spans.length / 2);
    if (spans.length > 1) {
      if (isRefused) this.mostSpans = this.spansARequest;
      return;
    }
    const [{ start, end }] = spans;
    const middle = floorTo((start + end) / 2, DAY);
    // A year that is refused even alone is asked for in halves, and a month that is refused is given up.
    if (!isSurvey || !isRefused) progress.failed.push({ start, end, isSurvey });
    else if (end - start > 31 * DAY) progress.survey.unshift({ start, end: middle }, { start: middle, end });
    this.settings.set(this.id, progress);
  }

  private minutesOfDay({ start, end }: Span, rows: Row[], meter: Meter, progress: Progress): Interval[] {
    const zone = zoneNamed(progress.timezone);
    const minutes = minutesOf(
      rows.filter(({ datetime }) => datetime >= start && datetime < end),
      zone,
    );
    // Should the cloud ever drop old minutes, their zeros must not wipe out the day's total.
    const isDropped =
      minutes.every(({ value }) => value === 0) && this.context.ledger.total(meter, dayOf(start, 0, zone));
    return isDropped ? [] : minutes.filter((minute) => minute.end <= progress.readUntil);
  }

  private store(meter: Meter, progress: Progress | undefined, readings: Interval[]): void {
    const { ledger, runtime } = this.context;
    ledger.transaction(() => {
      const { rejected } = ledger.record(meter.id, { kind: 'interval', unit: 'gal', readings });
      if (rejected.length > 0)
        runtime.log.warn(`Flume sensor ${this.id}: ${rejected.length} rows were left out. ${rejected[0].reason}`);
      if (progress) this.settings.set(this.id, progress);
    });
  }
}

/** Also queues the minutes of each day that has usage. */
function totalsOfDays(rows: Row[], progress: Progress): Interval[] {
  const zone = zoneNamed(progress.timezone);
  const days: Interval[] = [];
  for (const { datetime, value } of rows) {
    const midnight = floorTo(datetime, DAY);
    if (value) {
      progress.firstDay = Math.min(progress.firstDay ?? midnight, midnight);
      queue(progress, { start: midnight, end: midnight + DAY });
    }
    if (value !== null && midnight >= (progress.firstDay ?? Infinity)) days.push(dayOf(midnight, value, zone));
  }
  // The zeros of a sensor that has been silent since are no measurements.
  return days.filter((day) => day.value > 0 || day.end <= progress.readUntil);
}

function queue(progress: Progress, span: Span): void {
  progress.backlog = joinSpans([...progress.backlog, widenTo(span, DAY)]);
}

function firstProgress(zone: Zone, now: number): Progress {
  const today = floorTo(zone.wallTime(now), DAY);
  const survey: Span[] = [];
  for (let year = FIRST_YEAR; Date.UTC(year, 0) < today; year++) {
    survey.push({ start: Date.UTC(year, 0), end: Math.min(Date.UTC(year + 1, 0), today) });
  }
  const readUntil = zone.firstInstantAt(today);
  return {
    meter: 0,
    timezone: zone.name,
    readUntil,
    survey,
    backlog: [],
    failed: [],
    firstDay: undefined,
    recheckedAt: now,
  };
}
