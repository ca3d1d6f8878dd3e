import type { HomeModel } from '../../../home/model.ts';
import type { Place } from '../../../home/place.ts';
import type { Role } from '../../../homeassistant/energy-preferences.ts';
import type { Ledger } from '../../../ledger/ledger.ts';
import type { Meter } from '../../../metering/meter.ts';
import type { AdoptedSensors } from '../../../sources/homeassistant/source.ts';
import type { StatisticsExporter } from '../statistics/exporter.ts';

/** A meter that can go on the Energy dashboard, and what Home Assistant knows it as. */
export interface Candidate {
  meter: Meter;
  statistic: string;
  cost?: { statistic: string; currency: string };
  hasReadings: boolean;
  /** Of a sum, the registers that it stands for. They are no candidates themselves. */
  parts?: Meter[];
  /** What else measures the same, or a part of it: the sensors that feed it, its MQTT entities, its parts' statistics. */
  duplicates: string[];
  /** Statistics that are known to measure something else in the same role, such as a second inverter. */
  apart?: string[];
  /** For one of the home's devices, whatever its metric says: its list there, and the id of the meter that it is inside. */
  device?: { role: Role; inside: string | undefined };
  /** The owner or its source has said that it is in no total. */
  isLeftOut?: boolean;
}

export interface CandidateParts {
  ledger: Ledger;
  homeModel: HomeModel;
  statistics: StatisticsExporter;
  sensors: AdoptedSensors;
  site: string;
}

/** The reasons for a meter's place that are more than a guess. */
const KNOWN = ['owner', 'settings', 'source', 'formula', 'register'];

/**
 * The meters of usage, those that count first. `entities` are those that Meterhouse has announced over MQTT. `isAll` also
 * lists the registers and sensors that something else stands for, and takes every sum for one.
 */
export function listCandidates(
  { ledger, homeModel, statistics, sensors, site }: CandidateParts,
  entities: readonly { entityId: string; uniqueId: string }[],
  isAll = false,
): Candidate[] {
  const all = statistics.progress();
  const singles = all
    .filter(({ series }) => series.kind === 'usage' && (isAll || !isSideSensor(homeModel.placeOf(series.meter))))
    .map(({ series: { meter, id }, hours }): Candidate => {
      const cost = all.find(({ series }) => series.kind === 'cost' && series.meter.key === meter.key)?.series;
      const published = entities.filter(({ uniqueId }) =>
        uniqueId.startsWith(`meterhouse_${site}__meter__${meter.id}__`),
      );
      return {
        meter,
        statistic: id,
        cost: cost && { statistic: cost.id, currency: String(cost.unit) },
        hasReadings: hours > 0,
        duplicates: [...published.map(({ entityId }) => entityId), ...sensors.entitiesOf(meter)],
        ...standingOf(homeModel.placeOf(meter)),
      };
    });
  const counts = ({ meter }: Candidate): boolean => homeModel.placeOf(meter)?.counts === true;
  const candidates = joinSums(singles, (sum) =>
    (isAll || counts(sum)) && !sum.device ? partsOf(sum.meter, ledger) : [],
  );
  if (isAll) return singles;
  const known = candidates.filter((one) => counts(one) && KNOWN.includes(homeModel.placeOf(one.meter)?.reason ?? ''));
  for (const one of known)
    one.apart = known.flatMap((other) => (other === one ? [] : [other.statistic, ...other.duplicates]));
  return candidates.toSorted((a, b) => Number(counts(b)) - Number(counts(a)));
}

/** A power sensor, or one more sensor of something that has a meter. */
function isSideSensor(place: Place | undefined): boolean {
  return place?.reason === 'rate' || (place?.reason === 'source' && place.meter.placement?.counts === false);
}

function standingOf(place: Place | undefined): Pick<Candidate, 'device' | 'isLeftOut'> {
  if (!place) return {};
  const { role, counts, inside, reason } = place;
  if (role === 'device') return counts ? { device: { role, inside: inside?.id } } : { isLeftOut: true };
  if (inside && reason !== 'formula' && (role === 'water' || role === 'gas'))
    return { device: { role: `${role}_device`, inside: inside.id } };
  return { isLeftOut: !counts && ['owner', 'settings'].includes(reason) };
}

/** The meters that a calculated one adds up, at any depth. None if it scales or subtracts anything. */
export function partsOf({ terms = [], metric }: Meter, ledger: Ledger): Meter[] {
  const parts = terms.flatMap(({ meter, factor }) => (factor === 1 && ledger.meters.get(meter)) || []);
  const isSum = parts.length === terms.length && parts.every((part) => part.metric === metric);
  return isSum ? parts.flatMap((part) => [part, ...partsOf(part, ledger)]) : [];
}

/** Lets each sum stand for its parts. */
function joinSums(singles: readonly Candidate[], partsOfSum: (candidate: Candidate) => Meter[]): Candidate[] {
  const hidden = new Set<Candidate>();
  for (const sum of singles) {
    sum.parts = partsOfSum(sum);
    for (const part of singles.filter(({ meter }) => sum.parts?.some(({ key }) => key === meter.key))) {
      sum.duplicates.push(part.statistic, ...part.duplicates);
      hidden.add(part);
    }
  }
  return singles.filter((one) => !hidden.has(one));
}
