import type { Ledger } from '../ledger/ledger.ts';
import type { Meter } from '../metering/meter.ts';
import { FLOW_ROLES, type FlowRole, type HomeRole } from '../metering/placement.ts';
import { DAY, HOUR, hull, MINUTE, QUARTER_HOUR, type Span } from '../metering/time.ts';
import type { Zone } from '../metering/zone.ts';
import type { Layout, Measured } from './place.ts';
import type { Series } from './series.ts';

/** How far a meter's readings may trail the others'. It allows for a meter that is read hourly. */
const LONGEST_LAG = 90 * MINUTE;
/** After this long a silence, a meter whose role has other readings has been replaced. */
const REPLACED = 7 * DAY;
const MOST_LOOKS = 12;
/** It allows for a reading that is a little late, or a day of 25 hours. */
const LEEWAY = 1.5;
/** Inverters stop reporting each evening, so only a silence in these hours is a gap. */
const DAYLIGHT = { start: 10 * HOUR, end: 15 * HOUR };

export function isDaylight(instant: number, zone: Zone): boolean {
  const clock = zone.wallTime(instant) % DAY;
  return clock >= DAYLIGHT.start && clock < DAYLIGHT.end;
}

/** Finds the time for which a meter that counts has no readings, though it should have. */
export class Gaps {
  /** By the meter that counts. */
  readonly missing = new Map<Meter, number>();
  /** The time that the balance's meters have readings in. */
  readonly extent: Span | undefined;
  private readonly extents = new Map<Measured, Span | undefined>();
  /** Every meter of the balance should have reported up to here. */
  private readonly due: number;

  constructor(
    private readonly ledger: Ledger,
    private readonly layout: Layout,
    private readonly zone: Zone,
    now: number,
  ) {
    this.extent = this.extentOfAll(FLOW_ROLES.flatMap((role) => layout.measured(role)));
    this.due = Math.min(now, this.extent?.end ?? now) - LONGEST_LAG;
  }

  /** The roles whose readings end within or before the span, and well before those of the others. */
  lagging(span: Span): FlowRole[] {
    const until = Math.min(span.end, this.due);
    return FLOW_ROLES.filter((role) => {
      const extent = this.extentOfAll(this.layout.measured(role));
      return role !== 'solar' && extent !== undefined && until > span.start && extent.end < until;
    });
  }

  /** The meters with a reading that is spread over several of the buckets, as far as a look at some of them shows. */
  spreadOver(edges: readonly number[]): Meter[] {
    const stride = Math.ceil(edges.length / MOST_LOOKS);
    const looks = edges
      .slice(1, -1)
      .flatMap((at, index) =>
        index % stride ? [] : [{ at, length: Math.max(at - edges[index], edges[index + 2] - at) }],
      );
    const isSpread = (meter: Meter): boolean =>
      looks.some(({ at, length }) =>
        this.ledger
          .segments(meter, { start: at - 1, end: at + 1 })
          .some(({ start, end, amount }) => amount !== 0 && end - start > LEEWAY * length),
      );
    return ([...FLOW_ROLES, 'gas', 'water'] as const).flatMap((role) => this.layout.meters(role)).filter(isSpread);
  }

  /** Takes a thing's usage in the quarter-hours that start at the edges. */
  look(role: HomeRole, thing: Measured, edges: readonly number[], series: Readonly<Series>): void {
    const watched = this.watchedSpan(role, thing);
    if (!watched) return;
    let length = 0;
    series.forEach((amount, slot) => {
      const start = edges[slot];
      if (amount !== null || start < watched.start || start + QUARTER_HOUR > watched.end) return;
      if (role !== 'solar' || isDaylight(start, this.zone)) length += QUARTER_HOUR;
    });
    const [[meter]] = thing;
    if (length > 0) this.missing.set(meter, (this.missing.get(meter) ?? 0) + length);
  }

  private watchedSpan(role: HomeRole, thing: Measured): Span | undefined {
    const own = this.extentOf(thing);
    // A gas meter that is read by hand is behind most of the time, and no other figure depends on it.
    if (!own || !FLOW_ROLES.includes(role as FlowRole)) return own;
    const things = this.layout.measured(role);
    const newest = this.extentOfAll(things)?.end ?? own.end;
    // A register may send nothing while the other one runs.
    const hasRegisters = things.some(([[meter]]) => this.layout.placeOf(meter)?.reason === 'register');
    const mayRest = own.end < newest && (hasRegisters || own.end < newest - REPLACED);
    return { start: own.start, end: mayRest ? own.end : Math.max(own.end, this.due) };
  }

  private extentOf(thing: Measured): Span | undefined {
    if (!this.extents.has(thing))
      this.extents.set(thing, joined(thing.flat().map((meter) => this.ledger.extent(meter))));
    return this.extents.get(thing);
  }

  private extentOfAll(things: readonly Measured[]): Span | undefined {
    return joined(things.map((thing) => this.extentOf(thing)));
  }
}

export function joined(spans: readonly (Span | undefined)[]): Span | undefined {
  return spans.reduce((all, span) => (span ? hull(all, span) : all), undefined);
}
