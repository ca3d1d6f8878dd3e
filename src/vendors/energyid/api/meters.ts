import { z } from 'zod';
import { isLevel, type Meter, slugOf } from '../../../metering/meter.ts';
import { type Medium, metricFacts, unitToKeep } from '../../../metering/metrics.ts';
import { RequestError } from '../../../metering/request-error.ts';
import { DAY } from '../../../metering/time.ts';
import { fromMillionths } from '../../../metering/units.ts';
import { zoneNamed } from '../../../metering/zone.ts';
import { numeral } from '../../../runtime/validation.ts';
import { flagField, nameField } from '../../../server/fields.ts';
import { deferredField, deferredList } from '../../../server/stream.ts';
import type { EnergyIdContext } from '../context.ts';
import { READING_TYPE_NAMES, type ReadingType } from '../points.ts';
import { energyIdOf, RECORD_ID, shownMetricOf } from '../record.ts';
import {
  meterTypeOf,
  metricOf,
  OWN_INTEGRATION,
  UNITS,
  WIRE_METRICS,
  WIRE_UNITS,
  type WireMetric,
  wireMetric,
  wireUnit,
  wordIn,
} from '../wire.ts';
import {
  type DataPoint,
  dataPoints,
  edgesOf,
  instantIn,
  intervalOf,
  possibleSpan,
  resolution,
  rounded,
  rowAt,
  timestampOf,
} from './periods.ts';
import { presentationOf } from './readings.ts';
import { checkRecordId, onRecord } from './records.ts';
import type { WebApi } from './web-api.ts';

const THEMES: Partial<Record<Medium, string>> = {
  water: 'water',
  waste: 'waste',
  mobility: 'mobility',
  comfort: 'comfort',
};

const notes = {
  excludeFromReports: flagField.optional(),
  hidden: flagField.optional(),
  meterNumber: nameField.optional(),
  ean: nameField.optional(),
};

function readingTypesOf(name: WireMetric): ReadingType[] {
  return READING_TYPE_NAMES.filter((type) => (type === 'instant') === isLevel({ metric: metricOf(name) }));
}

function catalog(): object[] {
  const describe = (name: WireMetric): [string, object] => [
    name,
    { units: WIRE_UNITS.filter((unit) => unitToKeep(metricOf(name), UNITS[unit])), readingTypes: readingTypesOf(name) },
  ];
  return [...new Set(WIRE_METRICS.map(meterTypeOf))].map((meterType) => ({
    meterType,
    metrics: Object.fromEntries(WIRE_METRICS.filter((name) => meterTypeOf(name) === meterType).map(describe)),
  }));
}

/** Every meter that EnergyID can express, whatever its source. */
export function metersApi(api: WebApi, { ledger, record, home, runtime }: EnergyIdContext): void {
  const describe = (meter: Meter): object => {
    const metric = shownMetricOf(meter) as WireMetric;
    const { hidden = false, closed = false, meterNumber = null, ean = null, register = null } = record.notesOn(meter);
    return {
      id: energyIdOf(meter),
      recordId: RECORD_ID,
      displayName: meter.name,
      meterType: meterTypeOf(metric),
      metric,
      ...presentationOf(meter, ledger, record),
      interval: intervalOf(meter, ledger),
      integrationId: OWN_INTEGRATION,
      theme: THEMES[metricFacts(meter.metric).medium] ?? 'energy',
      automatic: meter.origin !== undefined,
      excludeFromReports: !record.isInReports(meter),
      ...{ hidden, closed, meterNumber, ean, register },
    };
  };

  api.on('GET', 'catalogs/meters', 'nothing', catalog);
  onRecord(api, 'GET', '/meters', 'records:read', () => record.meters().map(describe));
  api.on('GET', 'meters/:meter', 'records:read', ({ params }) => describe(record.requireMeter(params.meter)));

  api.on('GET', 'meters/:meter/data', 'records:read', ({ params, read }) => {
    const meter = record.requireMeter(params.meter);
    const zone = zoneNamed(meter.timezone);
    const query = read({ start: instantIn(zone).optional(), end: instantIn(zone).optional(), interval: resolution });
    const { unit } = presentationOf(meter, ledger, record);
    const first = ledger.extent(meter)?.start ?? runtime.now();
    const end = query.end ?? Math.max(runtime.now() + DAY, query.start ?? 0);
    const start = query.start ?? Math.min(end, rowAt(first, query.interval, zone).start);
    const batches = edgesOf(possibleSpan({ start, end }, runtime.now()), query.interval, zone);
    let [sum, count] = [0, 0];
    async function* data(): AsyncGenerator<DataPoint[]> {
      for (const edges of batches()) {
        const amounts = isLevel(meter)
          ? (await ledger.levelsGently(meter, edges)).map((level) => level?.mean ?? null)
          : ledger.amounts(meter, edges);
        const values = amounts.map((amount) =>
          amount === null ? null : fromMillionths(amount, meter.unit, UNITS[unit]),
        );
        const points = dataPoints(edges, values, zone);
        [sum, count] = [points.reduce((all, { total }) => all + total, sum), count + points.length];
        yield points;
      }
    }
    return {
      metric: shownMetricOf(meter),
      unit,
      interval: query.interval,
      timespan: `${timestampOf(start, zone)}/${timestampOf(end, zone)}`,
      data: deferredList(data()),
      total: deferredField(() => rounded(isLevel(meter) ? sum / Math.max(1, count) : sum)),
    };
  });

  api.on('POST', 'meters', 'records:write', ({ read }) => {
    const { recordId, displayName, metric, unit, readingType, multiplier, ...rest } = read({
      recordId: z.coerce.string(),
      displayName: nameField,
      metric: wireMetric,
      unit: wireUnit,
      readingType: wordIn(READING_TYPE_NAMES),
      multiplier: numeral.pipe(z.number().min(1e-6).max(1e6)).default(1),
      ...notes,
    });
    checkRecordId(recordId);
    const kept = unitToKeep(metricOf(metric), UNITS[unit]);
    if (!kept) throw new RequestError(`unit: ${metric} cannot be measured in ${unit}`, 'unit');
    if (!readingTypesOf(metric).includes(readingType))
      throw new RequestError(
        `readingType: expected ${readingTypesOf(metric).join(' or ')} for ${metric}`,
        'readingType',
      );
    const taken = new Set(ledger.meters.list().map(({ id }) => slugOf(id)));
    const base = slugOf(slugOf(displayName).slice(0, 56)) || 'meter';
    let id = base;
    for (let number = 2; taken.has(id); number++) id = `${base}_${number}`;
    return ledger.transaction(() => {
      const meter = ledger.meters.put(id, {
        name: displayName,
        metric: metricOf(metric),
        unit: kept,
        timezone: home.timezone,
      });
      record.note(meter, { ...rest, manual: { readingType, unit, multiplier } });
      return describe(meter);
    });
  });
  api.on('PUT', 'meters/:meter', 'records:write', ({ params, read }) => {
    const meter = record.requireMeter(params.meter);
    const { displayName = meter.name, ...rest } = read({ displayName: nameField.optional(), ...notes });
    return ledger.transaction(() => {
      record.note(meter, rest);
      return describe(
        ledger.meters.put(meter.id, { name: displayName, metric: meter.metric, timezone: meter.timezone }),
      );
    });
  });
  for (const flag of ['hidden', 'closed'] as const) {
    api.on('POST PUT', `meters/:meter/${flag}`, 'records:write', ({ params, read }) => {
      const meter = record.requireMeter(params.meter);
      const given = read({
        hidden: flagField.optional(),
        closed: flagField.optional(),
        value: flagField.default(true),
      });
      record.note(meter, { [flag]: given[flag] ?? given.value });
      return describe(meter);
    });
  }
  api.on('DELETE', 'meters/:meter', 'records:admin', ({ params }) =>
    ledger.meters.remove(record.requireMeter(params.meter).id),
  );
}
