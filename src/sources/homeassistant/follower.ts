import type { Meter } from '../../metering/meter.ts';
import type { Batch, Interval, Sample } from '../../metering/reading.ts';
import { HOUR } from '../../metering/time.ts';
import { MILLION } from '../../metering/units.ts';
import { CounterThinner } from '../kit/counter-thinner.ts';
import { type Adoption, isLeap, isSigned } from './adoption.ts';

/**
 * Turns a sensor's states into readings. Home Assistant sends only changes, so a value holds until the next one, or
 * until the sensor or Home Assistant goes away. Values are in the meter's unit; a rate is its amount in an hour.
 */
export interface Follower {
  /** Undefined when the value is no longer known. */
  see(value: number | undefined, at: number, lastReset?: string): void;
  /** The readings that are ready. With `until`, the present value is booked up to then. */
  take(until?: number): Batch;
}

export function followerFor(meter: Meter, adoption: Adoption): Follower {
  if (adoption.kind === 'level') return followLevel(meter);
  if (adoption.kind === 'rate') return followRate(meter, adoption);
  return adoption.net ? followNetCounter(meter, adoption) : followCounter(meter, adoption);
}

/** The ledger sees through glitches and resets by itself, but need not guess where the sensor says that it started over. */
function followCounter({ unit }: Meter, adoption: Adoption): Follower {
  const thinner = new CounterThinner();
  const ready: Sample[] = [];
  let held: number | undefined;
  let latest = 0;
  const offer = (at: number): void => {
    if (held === undefined) return;
    // The thinner drops a sample that is no later than the last, and two states can arrive in one millisecond.
    latest = Math.max(at, latest + 1);
    ready.push(...thinner.offer({ at: latest, value: held }));
  };
  return {
    see(value, at, lastReset) {
      if (value === undefined || value < 0) {
        offer(at);
        ready.push(...thinner.rest());
        held = undefined;
        return;
      }
      const { cycle } = adoption;
      const hasEnded = cycle && lastReset !== undefined && lastReset !== cycle.lastReset;
      const earlier = (cycle?.earlier ?? 0) + (hasEnded ? cycle.value : 0);
      const cycleStart = lastReset ?? cycle?.lastReset;
      if (cycleStart !== undefined) adoption.cycle = { lastReset: cycleStart, value, earlier };
      held = earlier + value;
      offer(at);
    },
    take(until) {
      if (until !== undefined) offer(until);
      return { kind: 'counter', unit, readings: ready.splice(0) };
    },
  };
}

/** What a net counter did while it could not be seen is left to its long-term statistics. */
function followNetCounter(meter: Meter, adoption: Adoption): Follower {
  const tally = new Tally(meter, adoption);
  let held: { value: number; lastReset: string | undefined } | undefined;
  return {
    see(value, at, lastReset) {
      if (value === undefined) {
        tally.close(at);
        held = undefined;
        return;
      }
      tally.open(at);
      const step = held && value - (lastReset === held.lastReset ? held.value : 0);
      const isGlitch = value === 0 && lastReset === held?.lastReset && step && Math.abs(step) > 1;
      if (isGlitch) return;
      if (step && !isLeap(step, HOUR, meter)) tally.add(step);
      held = { value, lastReset };
    },
    take: (until) => tally.take(until),
  };
}

function followRate(meter: Meter, adoption: Adoption): Follower {
  const tally = new Tally(meter, adoption);
  let held: Sample | undefined;
  const advance = (to: number): void => {
    if (!held || to <= held.at) return;
    tally.add((held.value * (to - held.at)) / HOUR);
    held.at = to;
  };
  return {
    see(value, at) {
      advance(at);
      if (value === undefined) tally.close(at);
      else tally.open(at);
      const floor = isSigned(meter, adoption) ? -Infinity : 0;
      held = value === undefined ? undefined : { at: Math.max(at, held?.at ?? at), value: Math.max(floor, value) };
    },
    take(until) {
      if (until !== undefined) advance(until);
      return tally.take(until);
    },
  };
}

/** Sampled at even times, so that a bucket's mean is the mean over time. */
function followLevel({ unit }: Meter): Follower {
  const ready: Sample[] = [];
  let held: number | undefined;
  return {
    see(value, at) {
      if (held === undefined && value !== undefined) ready.push({ at, value });
      held = value;
    },
    take(until) {
      if (until !== undefined && held !== undefined) ready.push({ at: until, value: held });
      return { kind: 'level', unit, readings: ready.splice(0) };
    },
  };
}

/** Gathers amounts into intervals. What rounding takes from one goes to the next, so an hour at 1 kW is exactly 1 kWh. */
class Tally {
  private readonly ready: Interval[] = [];
  private start: number | undefined;
  private amount = 0;

  constructor(
    private readonly meter: Meter,
    private readonly adoption: Adoption,
  ) {}

  open(at: number): void {
    this.start ??= at;
  }

  add(amount: number): void {
    this.amount += amount;
  }

  close(at: number): void {
    this.cut(at);
    this.start = undefined;
  }

  take(until: number | undefined): Batch {
    if (until !== undefined) this.cut(until);
    return { kind: 'interval', unit: this.meter.unit, readings: this.ready.splice(0) };
  }

  private cut(end: number): void {
    if (this.start === undefined || end <= this.start) return;
    const value = Math.round(this.amount * MILLION) / MILLION;
    this.ready.push({
      start: this.start,
      end,
      value: isSigned(this.meter, this.adoption) ? value : Math.max(0, value),
    });
    this.amount -= value;
    this.start = end;
  }
}
