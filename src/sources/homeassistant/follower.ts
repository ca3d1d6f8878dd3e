import type { Ledger } from '../../ledger/ledger.ts';
import type { Meter } from '../../metering/meter.ts';
import type { Batch, Sample } from '../../metering/reading.ts';
import { CounterThinner } from '../kit/counter-thinner.ts';
import { RateSums } from '../kit/rate-sums.ts';
import { type Adoption, isSigned } from './adoption.ts';

/**
 * Turns a sensor's states into readings. Home Assistant sends only changes, so a value holds until the next one, or
 * until the sensor or Home Assistant goes away. Values are in the meter's unit; a rate is its amount in an hour.
 */
export interface Follower {
  /** Undefined when the value is no longer known. */
  see(value: number | undefined, at: number, lastReset?: string): void;
  /** The readings that are ready. With `until`, the present value is booked up to then. */
  take(until?: number): Batch[];
}

/** `meter` gives the meter as it is now, since the owner may change its settings. */
export function followerFor(meter: () => Meter, adoption: Adoption, ledger: Ledger): Follower {
  if (adoption.kind === 'level') return followLevel(meter());
  return adoption.kind === 'rate' ? followRate(meter, adoption, ledger) : followCounter(meter, adoption);
}

/** The ledger sees through glitches and resets by itself, but need not guess where the sensor says that it started over. */
function followCounter(meter: () => Meter, adoption: Adoption): Follower {
  const thinner = new CounterThinner();
  const ready: Sample[] = [];
  let held: number | undefined;
  let latest = 0;
  const offer = (at: number, mark?: 'restart'): void => {
    if (held === undefined) return;
    // The thinner drops a sample that is no later than the last, and two states can arrive in one millisecond.
    latest = Math.max(at, latest + 1);
    ready.push(...thinner.offer({ at: latest, value: held, mark }, meter().net));
  };
  return {
    see(value, at, lastReset) {
      if (value === undefined || (value < 0 && !meter().net)) {
        offer(at);
        ready.push(...thinner.rest());
        held = undefined;
        return;
      }
      const { cycle } = adoption;
      const hasRestarted = cycle && lastReset !== undefined && lastReset !== cycle.lastReset;
      if (lastReset !== undefined) adoption.cycle = { lastReset };
      held = value;
      offer(at, hasRestarted ? 'restart' : undefined);
    },
    take(until) {
      if (until !== undefined) offer(until);
      return [{ kind: 'counter', unit: meter().unit, readings: ready.splice(0) }];
    },
  };
}

function followRate(meter: () => Meter, adoption: Adoption, ledger: Ledger): Follower {
  const sums = new RateSums(ledger);
  let held: number | undefined;
  return {
    see(value, at) {
      // An inverter at night draws a few watts, which is no negative production.
      const next = value === undefined || isSigned(meter(), adoption) ? value : Math.max(0, value);
      if (held !== undefined || next !== undefined) sums.see(meter(), at, next ?? 0);
      if (next === undefined) sums.forget();
      held = next;
    },
    take(until) {
      if (until !== undefined && held !== undefined) sums.see(meter(), until, held);
      return held === undefined ? sums.rest(meter()) : sums.due(meter());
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
      return [{ kind: 'level', unit, readings: ready.splice(0) }];
    },
  };
}
