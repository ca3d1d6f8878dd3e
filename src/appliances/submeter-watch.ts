import { storedSpan } from '../ledger/schemas.ts';
import type { MeterSettings } from '../ledger/settings.ts';
import type { Meter } from '../metering/meter.ts';
import { DAY, floorTo, HOUR, hull, MINUTE, QUARTER_HOUR, SECOND, type Span } from '../metering/time.ts';
import { convert, MILLION } from '../metering/units.ts';
import { type Cycle, type EventFacts, idOf } from './appliance.ts';
import { REFRESH } from './detection-writer.ts';
import type { WatchContext } from './house-watch.ts';
import type { Job } from './job-slicer.ts';

/** In W above stand-by. Displays and radios draw less than this. */
const LEAST_POWER = 15;
/** In W. A circuit that never falls below this is not on stand-by but running. */
const MOST_STANDBY = 100;
/** A machine rests for at most this long within a programme, and a fridge for longer between two runs. */
const PAUSE = 5 * MINUTE;
const SILENCE = 70 * MINUTE;
/** What never switches off is cut into events of this length. */
const LONGEST_EVENT = DAY;

export function submeterApplianceId({ key, id }: Meter): string {
  return idOf('submeter', key, id);
}

/** Works out a submeter's events from the ledger, again wherever that changes. */
export class SubmeterWatch implements Job {
  private readonly id: string;
  private readonly settings: MeterSettings<Span>;
  private unscanned: Span | undefined;
  /** Events up to here come from imported readings. */
  private historyUntil = 0;

  constructor(
    public meter: Meter,
    private readonly context: WatchContext,
  ) {
    this.id = submeterApplianceId(meter);
    this.settings = context.ledger.meterSettings('appliances/unscanned', storedSpan);
    this.unscanned = this.settings.get(meter);
    const extent = context.ledger.extent(meter);
    const appliance = context.appliances.get(this.id);
    const last = appliance && context.appliances.lastEvent(appliance);
    if (extent) this.noteSamples({ start: last?.end ?? extent.start, end: extent.end + 1 }, false);
  }

  noteSamples(span: Span, isHistory: boolean): void {
    this.unscanned = hull(this.unscanned, span);
    if (isHistory) this.historyUntil = Math.max(this.historyUntil, span.end);
  }

  /** Schedules another look at an event in progress, since the readings may have stopped. */
  checkForSilence(): void {
    const { appliances } = this.context;
    const last = appliances.lastEvent(appliances.require(this.id));
    if (last && last.status !== 'complete')
      this.noteSamples({ start: last.end, end: last.end + REFRESH + PAUSE }, false);
  }

  work(hasTime: () => boolean): boolean {
    let rest = this.unscanned;
    this.context.ledger.transaction(() => {
      while (rest) {
        const end = Math.min(rest.end, rest.start + DAY);
        this.scan({ start: rest.start, end });
        rest = end < rest.end ? { start: end, end: rest.end } : undefined;
        if (!hasTime()) break;
      }
      if (rest) this.settings.set(this.meter, rest);
      else this.settings.delete(this.meter);
    });
    this.unscanned = rest;
    return rest !== undefined;
  }

  private scan(changed: Span): void {
    const { appliances, ledger, now } = this.context;
    const near = { start: changed.start - PAUSE - REFRESH, end: changed.end + PAUSE };
    const stored = appliances.recorded(this.id, near);
    const span = stored.reduce((all: Span, { start, end }) => hull(all, { start, end: end + PAUSE }), near);
    const earlier = appliances.recorded(this.id, span).filter(({ start }) => start < span.start);
    span.start = Math.max(span.start, ...earlier.map(({ end }) => end));
    const [next] = appliances.recorded(this.id, span).filter(({ start }) => start >= near.end);
    span.end = Math.min(span.end, next?.start ?? Infinity);

    const lastReading = ledger.extent(this.meter)?.end ?? 0;
    const events = eventsOf(this.cyclesIn(span)).map((event, index, all): EventFacts => {
      const isFollowed = index < all.length - 1 || next !== undefined;
      const hasRested = Math.min(lastReading, span.end) - event.end >= PAUSE;
      const isOver = isFollowed || hasRested || now() - lastReading > SILENCE;
      const status = isOver ? 'complete' : event.end < lastReading ? 'cycled' : 'in_progress';
      return { ...event, id: idOf('event', this.id, event.start), status };
    });
    for (const old of stored) if (!events.some(({ id }) => id === old.id)) appliances.withdraw(this.id, old);
    for (const event of events) {
      const old = stored.find(({ id }) => id === event.id);
      const goesOn = old?.status === 'in_progress' && event.status === 'in_progress';
      if (goesOn && event.end - old.end < REFRESH) continue;
      const wasAnnounced = stored.some(({ status, end }) => status === 'complete' && end === event.end);
      appliances.record(this.id, event, { isHistory: wasAnnounced || event.end <= this.historyUntil });
    }
  }

  private cyclesIn(span: Span): Cycle[] {
    const toJoules = convert(1, this.meter.unit, 'Ws') / MILLION;
    const thresholds = new Map<number, number>();
    const cycles: Cycle[] = [];
    for (const { start, end, amount } of this.context.ledger.segments(this.meter, span)) {
      // A day's or a month's amount does not say when the appliance ran.
      if (end - start > HOUR || start < span.start || start >= span.end) continue;
      const day = floorTo(start, DAY);
      const threshold = thresholds.get(day) ?? LEAST_POWER + this.standbyBefore(day) * toJoules;
      thresholds.set(day, threshold);
      const energy = amount * toJoules;
      if ((energy * SECOND) / (end - start) <= threshold) continue;
      const last = cycles.at(-1);
      if (last?.end === start && end - last.start <= LONGEST_EVENT)
        Object.assign(last, { end, energy: last.energy + energy });
      else cycles.push({ start, end, energy });
    }
    return cycles;
  }

  /** The stand-by load: the lowest quarter-hour of the day before, as an amount per second. */
  private standbyBefore(day: number): number {
    const edges = Array.from({ length: DAY / QUARTER_HOUR + 1 }, (_, index) => day - DAY + index * QUARTER_HOUR);
    const amounts = this.context.ledger.amounts(this.meter, edges).filter((amount) => amount !== null);
    const least = Math.min(...amounts) / (QUARTER_HOUR / SECOND);
    // A few hours are not enough, since the appliance may have run throughout.
    const isKnown = amounts.length >= 24 && convert(least / MILLION, this.meter.unit, 'Ws') <= MOST_STANDBY;
    return isKnown ? least : 0;
  }
}

function eventsOf(cycles: readonly Cycle[]): Omit<EventFacts, 'id' | 'status'>[] {
  const groups: Cycle[][] = [];
  for (const cycle of cycles) {
    const group = groups.at(-1);
    const follows =
      group && cycle.start - group[group.length - 1].end < PAUSE && cycle.end - group[0].start <= LONGEST_EVENT;
    if (follows) group.push(cycle);
    else groups.push([cycle]);
  }
  return groups.map((group) => {
    const last = group[group.length - 1];
    const energy = group.reduce((sum, cycle) => sum + cycle.energy, 0);
    const timeOn = group.reduce((sum, { start, end }) => sum + end - start, 0);
    return {
      start: group[0].start,
      end: last.end,
      energy: Math.round(energy),
      averagePower: Math.round((energy * SECOND) / timeOn),
      cycleCount: group.length,
      lastCycle: { ...last, energy: Math.round(last.energy) },
    };
  });
}
