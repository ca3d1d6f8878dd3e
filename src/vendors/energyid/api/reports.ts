import { z } from 'zod';
import { bucketAt, bucketEdges } from '../../../metering/calendar.ts';
import type { Meter } from '../../../metering/meter.ts';
import { RequestError } from '../../../metering/request-error.ts';
import { HOUR, hull, QUARTER_HOUR, type Span } from '../../../metering/time.ts';
import { fromMillionths } from '../../../metering/units.ts';
import { zoneNamed } from '../../../metering/zone.ts';
import { numeral } from '../../../runtime/validation.ts';
import { deferredField, deferredList } from '../../../server/stream.ts';
import type { EnergyIdContext } from '../context.ts';
import { energyIdOf, RECORD_ID } from '../record.ts';
import { DATASETS, type Dataset } from './datasets.ts';
import { Flows, sumOf, type Term, type Values } from './flows.ts';
import {
  type DataPoint,
  dataPoints,
  edgesOf,
  instantIn,
  possibleSpan,
  resolution,
  rounded,
  timestampOf,
} from './periods.ts';
import { notFound, type WebCall } from './web-api.ts';

const BENCHMARKS = [
  { name: 'energyEmissionsPerGsm', dataset: 'energyEmissions', per: 'area' },
  { name: 'energyEmissionsPerOccupant', dataset: 'energyEmissions', per: 'occupants' },
  { name: 'energyUsePerGsm', dataset: 'energyUse', per: 'area' },
  { name: 'energyUsePerOccupant', dataset: 'energyUse', per: 'occupants' },
  { name: 'waterUsePerOccupant', dataset: 'waterUse', per: 'occupants' },
] as const;

const isSame = (a: string, b: string): boolean => a.toLowerCase() === b.toLowerCase();

function named<Item extends { name: string }>(items: readonly Item[], name: string, noun: string): Item {
  const item = items.find((candidate) => isSame(candidate.name, name));
  if (!item) throw notFound(noun);
  return item;
}

/** EnergyID does not document a filter's form, so this takes a bare value, `type:electric` and `type eq 'electric'`. */
function filterOf({ name, filters }: Dataset, text: string | undefined): (term: Term) => boolean {
  if (text === undefined) return () => true;
  const [, dimension, list] = /^(?:(\w+)(?: eq |[:=]))?(.*)$/s.exec(text.trim()) ?? [];
  const wanted = list.split(',').map((value) => value.trim().replace(/^['"]|['"]$/g, ''));
  const match = Object.entries(filters).find(
    ([key, values]) =>
      isSame(key, dimension ?? key) && wanted.every((value) => values.some((known) => isSame(known, value))),
  );
  if (match) return ({ labels }) => wanted.some((value) => isSame(value, labels[match[0]]));
  const known = Object.values(filters).flat().join(', ');
  throw new RequestError(known ? `filter: expected one of ${known}` : `filter: ${name} has none`, 'filter');
}

function warningsOf(terms: readonly Term[], ...more: (string | false)[]): { warnings?: string[] } {
  const warnings = [...new Set([...terms.map((term) => term.warning), ...more])].filter(
    (text) => typeof text === 'string',
  );
  return warnings.length > 0 ? { warnings } : {};
}

/** GET records/{id}/data/{name} */
export function answerDataset({ ledger, record, home, runtime }: EnergyIdContext, { params, read }: WebCall): object {
  const dataset = named(DATASETS, params.name, 'dataset');
  const zone = zoneNamed(home.timezone);
  const text = z.string().max(500).optional();
  const query = read({
    start: instantIn(zone),
    end: instantIn(zone),
    interval: resolution,
    filter: text,
    grouping: text,
  });
  const grouping = dataset.groupings.find((dimension) => isSame(dimension, query.grouping ?? ''));
  if (query.grouping && !grouping) {
    const known = dataset.groupings.join(', ');
    throw new RequestError(
      known ? `grouping: expected one of ${known}` : `grouping: ${dataset.name} has none`,
      'grouping',
    );
  }
  const isWanted = filterOf(dataset, query.filter);
  const batches = edgesOf(possibleSpan(query, runtime.now()), query.interval, zone, record.meters().length);
  const termsOf = (flows: Flows): Term[] => dataset.terms(flows).filter(isWanted);
  const warned = new Map<string | undefined, Term>();
  const summed = (terms: readonly Term[], flows: Flows): Values => {
    for (const term of terms) warned.set(term.warning, term);
    return sumOf(terms, flows.rows);
  };
  function* data(valuesOf: (flows: Flows) => Values): Generator<DataPoint[]> {
    for (const edges of batches()) yield dataPoints(edges, valuesOf(new Flows(ledger, record, edges)), zone);
  }

  const head = { id: `/records/${RECORD_ID}/data/${dataset.name}`, name: dataset.name, unit: dataset.unit };
  const warnings = deferredField(() => warningsOf([...warned.values()]).warnings);
  if (grouping) {
    // Which terms there are does not depend on the time.
    const names = new Set(termsOf(new Flows(ledger, record, [])).map(({ labels }) => labels[grouping]));
    const series = [...names].sort().map((name) => {
      const isMember = ({ labels }: Term): boolean => labels[grouping] === name;
      return { name, data: deferredList(data((flows) => summed(termsOf(flows).filter(isMember), flows))) };
    });
    return { value: [{ ...head, series }], warnings };
  }
  const valuesOf = (flows: Flows): Values => {
    const [sums, whole] = [summed(termsOf(flows), flows), dataset.whole?.(flows).filter(isWanted)];
    return whole ? percentages(sums, summed(whole, flows)) : sums;
  };
  return { value: [{ ...head, data: deferredList(data(valuesOf)) }], warnings };
}

function percentages(parts: Values, wholes: Values): Values {
  return parts.map((part, row) => {
    const whole = wholes[row] ?? 0;
    return part !== null && whole > 0 ? (100 * part) / whole : null;
  });
}

const wholeNumber = (min: number, max: number): z.ZodType<number> => numeral.pipe(z.int().min(min).max(max));

/** GET records/{id}/benchmark/{name}/{filter}: the home's own figure, since there are no others to compare it with. */
export function answerBenchmark({ ledger, record, home }: EnergyIdContext, { params, read }: WebCall): object {
  const { name, per, dataset: source } = named(BENCHMARKS, params.name, 'benchmark');
  const dataset = named(DATASETS, source, 'dataset');
  const { year, month } = read({ year: wholeNumber(2000, 2200), month: wholeNumber(1, 12).optional() });
  const zone = zoneNamed(home.timezone);
  const startOf = (months: number): number => zone.firstInstantAt(Date.UTC(year, months));
  const edges = bucketEdges({ start: startOf((month ?? 1) - 1), end: startOf(month ?? 12) }, 'day', zone);
  const flows = new Flows(ledger, record, edges);
  const terms = dataset
    .terms(flows)
    .filter(filterOf(dataset, params.filter ?? (source === 'waterUse' ? 'drinkingWater' : undefined)));

  let measured: Span | undefined;
  for (const extent of terms.map(({ meter }) => ledger.extent(meter))) if (extent) measured = hull(measured, extent);
  let [total, days] = [0, 0];
  sumOf(terms, flows.rows).forEach((value, day) => {
    if (value === null || !measured) return;
    total += value;
    // The first and the last day may be measured in part, and would pull the average down.
    const [start, end] = [edges[day], edges[day + 1]];
    days += (Math.min(end, measured.end) - Math.max(start, measured.start)) / (end - start);
  });
  const divisor = record.settings[per];
  const value = total / days / (divisor ?? Number.NaN);
  return {
    name,
    unit: dataset.unit,
    year,
    month: month ?? null,
    value: Number.isFinite(value) ? rounded(value) : null,
    days: rounded(days),
    benchmark: null,
    ...warningsOf(terms, !divisor && `Set the ${per} on the record.`),
  };
}

/** GET records/{id}/analyses/peakPower: each month's highest quarter-hour of grid import, as an average in kW. */
export function answerPeakPower({ ledger, record, home, runtime }: EnergyIdContext, { read }: WebCall): object {
  const zone = zoneNamed(home.timezone);
  const span = possibleSpan(read({ start: instantIn(zone), end: instantIn(zone) }), runtime.now());
  function* peaksOf(meter: Meter): Generator<object[]> {
    const extent = ledger.extent(meter) ?? { start: 0, end: 0 };
    const months = bucketEdges(span, 'month', zone);
    for (const [index, end] of months.slice(1).entries()) {
      const start = months[index];
      if (end <= extent.start || start >= extent.end) continue;
      const edges = bucketEdges({ start, end }, 'quarter_hour', zone);
      const amounts = ledger.amounts(meter, edges).map((amount) => amount ?? -1);
      const row = amounts.indexOf(Math.max(...amounts));
      const segments = ledger.segments(meter, { start: edges[row], end: edges[row + 1] });
      // A peak needs quarter-hour data: the average of an hour or a day would understate it.
      if (amounts[row] < 0 || segments.some((segment) => segment.end - segment.start >= 2 * QUARTER_HOUR)) continue;
      const total = fromMillionths((amounts[row] * HOUR) / QUARTER_HOUR, meter.unit, 'kWh');
      const month = timestampOf(bucketAt(start, 'month', zone).start, zone);
      yield [{ month, timestamp: timestampOf(edges[row], zone), total }];
    }
  }
  const meters = record.meters().filter((meter) => meter.metric === 'electricity_import' && record.isInReports(meter));
  const series = meters.map((meter) => ({ name: energyIdOf(meter), data: deferredList(peaksOf(meter)) }));
  return { value: [{ id: `/records/${RECORD_ID}/analyses/peakPower`, name: 'peakPower', unit: 'kW', series }] };
}
