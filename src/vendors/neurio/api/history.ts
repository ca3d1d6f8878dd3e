import type { Meter } from '../../../metering/meter.ts';
import { SECOND, type Span } from '../../../metering/time.ts';
import { formatInstant } from '../../../metering/timestamps.ts';
import { energies, lifetimeCounters } from './energy.ts';
import { neighboursOf } from './locations.ts';
import { isKnown, type Moment, perMeter, whole } from './moments.ts';
import type { Parameters } from './parameters.ts';
import { CALENDAR_GRANULARITIES, edgesPast, edgesWithin, frequencyOf, limitOf, rangeOf } from './periods.ts';
import { pricingPeriodsIn } from './pricing.ts';
import { channelsOf, cloudTypeOf, type Sensor } from './sensors.ts';
import { pollerOf, type View } from './view.ts';

/** In the order in which Neurio's error lists them. */
const STATS_GRANULARITIES = ['years', 'weeks', 'time-of-use', 'unknown', 'minutes', 'hours', 'months', 'days'] as const;

/** A moment at the start of each period, with the period's mean power. */
export type PastMoment = Moment & { period: Span };

export function pastMoments({ ledger, runtime }: View, sensor: Sensor, parameters: Parameters): PastMoment[] {
  const granularity = parameters.choice('granularity', CALENDAR_GRANULARITIES, 'hours');
  const zone = parameters.zone();
  const range = rangeOf(parameters, limitOf(granularity), zone, runtime.now());
  const edges = edgesPast(range, granularity, frequencyOf(parameters, granularity), zone);
  const counters = perMeter(sensor, (meter) => lifetimeCounters(ledger, meter, edges));
  const powers = perMeter(sensor, (meter) => {
    const extent = ledger.extent(meter);
    const means = energies(ledger, meter, edges).map((energy, index) => {
      if (energy === null || !extent) return null;
      // The first period and the running one are shorter than their edges say.
      return (energy * SECOND) / (Math.min(edges[index + 1], extent.end) - Math.max(edges[index], extent.start));
    });
    // If the readings end exactly on an edge, the counter at that edge is reported too.
    const reaches = (end: number): boolean => ledger.total(meter, { start: end - 1, end }) !== null;
    return means.map((mean, index) => {
      const before = means[index - 1] ?? null;
      return mean ?? (before !== null && reaches(edges[index]) ? before : null);
    });
  });
  return edges
    .slice(0, -1)
    .map((at, index) => ({
      at,
      period: { start: at, end: edges[index + 1] },
      power: (meter: Meter) => powers(meter)[index],
      counter: (meter: Meter) => counters(meter)[index],
    }))
    .filter((moment) => isKnown(sensor, moment));
}

/** Voltage and reactive power are not stored, so only the period that holds the sensor's newest sample has them. */
export function fullSampleOf(view: View, sensor: Sensor, { at, period, power, counter }: PastMoment): object {
  const newest = pollerOf(view, sensor)?.recent.at(-1);
  const present = newest && newest.at >= period.start && newest.at < period.end ? newest.sample.channels : [];
  return {
    sensorId: sensor.id,
    timestamp: new Date(at).toISOString(),
    channelSamples: channelsOf(sensor, newest?.sample).map(({ number, type, label, inward, outward }) => {
      const measured = present.find((channel) => channel.ch === number && cloudTypeOf(channel.type) === type);
      return {
        name: label ?? String(number),
        channelType: type,
        power: whole(inward, power) - whole(outward, power),
        reactivePower: measured?.q_VAR ?? null,
        voltage: measured?.v_V ?? null,
        energyImported: whole(inward, counter),
        energyExported: whole(outward, counter),
      };
    }),
  };
}

/** The energy of each period that has any reading. */
export function statsOf(view: View, sensor: Sensor, parameters: Parameters): object[] {
  const granularity = parameters.choice('granularity', STATS_GRANULARITIES, 'unknown');
  const zone = parameters.zone();
  const range = rangeOf(parameters, limitOf(granularity), zone, view.runtime.now());
  const frequency = frequencyOf(parameters, granularity);
  const priced =
    granularity === 'time-of-use' ? pricingPeriodsIn(view.costs, [sensor, ...neighboursOf(view, sensor)], range) : [];
  const edges =
    granularity === 'time-of-use'
      ? [...priced.map(({ start }) => start), range.end]
      : edgesWithin(range, granularity, frequency, zone);
  const amounts = perMeter(sensor, (meter) => energies(view.ledger, meter, edges));

  return edges.slice(1).flatMap((end, index) => {
    const energy = (meter: Meter): number | null => amounts(meter)[index];
    if ([...sensor.roles.values()].every((meter) => energy(meter) === null)) return [];
    return {
      start: formatInstant(edges[index], zone),
      end: formatInstant(end, zone),
      consumptionEnergy: Math.max(0, whole(sensor.consumption, energy)),
      generationEnergy: whole(sensor.generation, energy),
      importedEnergy: whole(sensor.imported, energy),
      exportedEnergy: whole(sensor.exported, energy),
      submeters: sensor.submeters
        .filter(({ meter }) => energy(meter) !== null)
        .map(({ meter, channelNumber }) => ({ energy: energy(meter), name: meter.name, channelNumber })),
      type: priced[index]?.type,
      price: priced[index]?.price,
    };
  });
}
