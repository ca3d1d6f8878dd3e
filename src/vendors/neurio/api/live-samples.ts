import type { Meter } from '../../../metering/meter.ts';
import type { Sample } from '../../../metering/reading.ts';
import { RequestError } from '../../../metering/request-error.ts';
import { MINUTE, SECOND } from '../../../metering/time.ts';
import { isCounterWitness } from '../channels.ts';
import { lifetimeCounters, wattSeconds } from './energy.ts';
import { isKnown, type Moment, perMeter } from './moments.ts';
import type { Sensor } from './sensors.ts';
import type { View } from './view.ts';

const RECENT = 2 * MINUTE;
/** A reported power is valid for this long, unless a newer one follows sooner. */
const HOLD = 30 * SECOND;
const SECONDS_AN_HOUR = 3600;

/** One moment a second after `last`, of the last two minutes. */
export function recentMoments(view: View, sensor: Sensor, last: number): Moment[] {
  const newest = newestOf(view, sensor);
  if (newest === undefined) return [];
  // A sensor that is being polled may have a clock that differs from ours.
  const isPolled = view.live.samples(sensor.main).length > 0 && view.live.rate(sensor.main) !== null;
  const after = Math.max(last, (isPolled ? newest : view.runtime.now()) - RECENT);
  // The ledger's counter must not be mixed with the sensor's own.
  const from = ownCounters(view, sensor.main)[0]?.at ?? -Infinity;
  const instants: number[] = [];
  for (let at = newest; at > after && at >= from; at -= SECOND) instants.unshift(at);
  return momentsAt(view, sensor, instants).filter((moment) => isKnown(sensor, moment));
}

/** The newest moment that is known, however old. */
export function lastMoment(view: View, sensor: Sensor): Moment {
  const newest = newestOf(view, sensor);
  const [moment] = momentsAt(view, sensor, newest === undefined ? [] : [newest]);
  if (moment && isKnown(sensor, moment)) return moment;
  throw new RequestError('This sensor has no sample yet.', 'sensorId', 'not_found');
}

function newestOf({ live, ledger, runtime }: View, sensor: Sensor): number | undefined {
  const now = runtime.now();
  // Of two registers, one may rest for hours.
  const endOf = (meter: Meter): number => ledger.extent(meter)?.end ?? 0;
  const rivals = sensor.imported.plus.includes(sensor.main) ? sensor.imported.plus : [sensor.main];
  const main = rivals.reduce((best, meter) => (endOf(meter) > endOf(best) ? meter : best));
  const reported = live.samples(live.rateSourceOf(main) ?? main).at(-1)?.at;
  if (reported !== undefined && live.rate(main) !== null) return reported;
  const extent = ledger.extent(main);
  const stored = extent && extent.start <= now ? Math.min(extent.end, now) : undefined;
  return stored === undefined ? reported : Math.max(stored, reported ?? stored);
}

function ownCounters({ sources }: View, { origin = '' }: Meter): Sample[] {
  return sources
    .tasks()
    .filter(isCounterWitness)
    .map((witness) => witness.recentCounters(origin))
    .reduce((best, seen) => ((seen.at(-1)?.at ?? 0) > (best.at(-1)?.at ?? 0) ? seen : best), []);
}

function momentsAt(view: View, sensor: Sensor, instants: readonly number[]): Moment[] {
  if (instants.length === 0) return [];
  const powers = perMeter(sensor, (meter) => powersAt(view, meter, instants));
  const counters = perMeter(sensor, (meter) => countersAt(view, meter, instants));
  return instants.map((at, index) => ({
    at,
    power: (meter) => powers(meter)[index],
    counter: (meter) => counters(meter)[index],
  }));
}

/** As the source reported it, else the mean of the finest usage that is known there. */
function powersAt({ live, ledger }: View, meter: Meter, instants: readonly number[]): (number | null)[] {
  const span = { start: instants[0] - HOLD, end: instants[instants.length - 1] + 1 };
  const sampled = live.rateSourceOf(meter) ?? meter;
  const reported = [
    ...ledger
      .rates(sampled, span)
      .map(({ start, amount }) => ({ at: start, rate: wattSeconds(sampled, amount) / SECONDS_AN_HOUR })),
    ...live.samples(sampled),
  ].sort((a, b) => a.at - b.at);
  const segments = ledger.segments(meter, span);
  return instants.map((instant) => {
    const sample = reported.findLast(({ at }) => at <= instant);
    if (sample && instant - sample.at <= HOLD) return sample.rate;
    const segment = segments.findLast(({ start, end }) => start <= instant && instant <= end);
    return segment ? (wattSeconds(meter, segment.amount) * SECOND) / (segment.end - segment.start) : null;
  });
}

function countersAt(view: View, meter: Meter, instants: readonly number[]): number[] {
  const own = ownCounters(view, meter);
  if (own.length === 0 || own[own.length - 1].at < instants[instants.length - 1])
    return lifetimeCounters(view.ledger, meter, instants);
  return instants.map((instant) => {
    const index = own.findIndex(({ at }) => at >= instant);
    const [before, after] = [own[Math.max(0, index - 1)], own[index]];
    const share = index === 0 ? 1 : (instant - before.at) / (after.at - before.at);
    return Math.round(before.value + share * (after.value - before.value));
  });
}
