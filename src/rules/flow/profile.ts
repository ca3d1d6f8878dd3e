import { DAY, floorTo, HOUR, MINUTE } from '../../metering/time.ts';
import { convert } from '../../metering/units.ts';
import { checkpoints, type Measurements } from '../measurements.ts';
import { learnRegister, type Register } from './register.ts';

/** How far back the readings are looked at, until they show the register's step. */
const LOOK_BACKS = [3 * HOUR, 12 * HOUR, 2 * DAY, 7 * DAY];
/** The usual flow is that of a week, but for the last hours, which may hold the very burst that is looked for. */
const USUAL = { over: 7 * DAY, before: 3 * HOUR };
/** Until a day is measured, the mean is at least a very large household's (in L/min), which weighs as so many hours. */
const ASSUMED = { rate: 3, hours: 3 };

/** What a leak rule learns about a meter from its past. */
export interface Profile extends Register {
  /** The mean flow in L/min. */
  usualRate: number;
}

/** The time up to which the past is known at an instant. It moves hourly, and faster while the meter is new. */
export function learntUntil({ extent }: Measurements, instant: number): number {
  return floorTo(instant, instant - (extent?.start ?? instant) < DAY ? 5 * MINUTE : HOUR);
}

/** It depends on nothing after `until`, so late data and a trial are judged as they would have been live. */
export function profileOf(measurements: Measurements, until: number): Profile {
  return measurements.sources.cache.get(measurements.meter, 'profile', until, () => ({
    ...registerOf(measurements, until),
    usualRate: usualRateOf(measurements, until),
  }));
}

function registerOf(measurements: Measurements, until: number): Register {
  for (let round = 0; ; round++) {
    const start = until - LOOK_BACKS[round];
    const segments = measurements.segments({ start, end: until }).filter(({ end }) => end <= until);
    const { isFinal, ...register } = learnRegister(segments);
    if (isFinal || round === LOOK_BACKS.length - 1 || start <= (measurements.extent?.start ?? start)) return register;
  }
}

function usualRateOf(measurements: Measurements, until: number): number {
  const end = floorTo(until, HOUR) - USUAL.before;
  const hours = measurements
    .between('usage', checkpoints({ start: end - USUAL.over, end }, HOUR))
    .filter((amount) => amount !== null);
  const total = hours.reduce((sum, amount) => sum + amount, 0);
  const sumOfRates = convert(total, measurements.meter.unit, 'L/min');
  if (hours.length >= 24) return sumOfRates / hours.length;
  return Math.max(ASSUMED.rate, (sumOfRates + ASSUMED.rate * ASSUMED.hours) / (hours.length + ASSUMED.hours));
}
