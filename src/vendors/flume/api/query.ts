import { z } from 'zod';
import type { Ledger } from '../../../ledger/ledger.ts';
import { bucketEdges, USUAL_LENGTH, wallBucketStart } from '../../../metering/calendar.ts';
import type { Meter } from '../../../metering/meter.ts';
import { RequestError } from '../../../metering/request-error.ts';
import { DAY, EARLIEST } from '../../../metering/time.ts';
import { fromMillionths } from '../../../metering/units.ts';
import { type Zone, zoneNamed } from '../../../metering/zone.ts';
import { parseInput } from '../../../runtime/validation.ts';
import { checkRowCount } from '../../../server/request.ts';
import { deferredList } from '../../../server/stream.ts';
import type { Breakdown } from '../breakdown.ts';
import { ALL_TYPES, formatLocal, localDateTime, typeName } from '../wire.ts';

const BUCKETS = { MIN: 'minute', HR: 'hour', DAY: 'day', MON: 'month', YR: 'year' } as const;
const UNITS = { GALLONS: 'gal', LITERS: 'L', CUBIC_FEET: 'ft³', CUBIC_METERS: 'm³' } as const;

/** What is needed of some amounts to apply an operation to them. */
interface Tally {
  sum: number;
  count: number;
  min: number;
  max: number;
}

const OPERATIONS = {
  SUM: ({ sum }: Tally): number => sum,
  AVG: ({ sum, count }: Tally): number => sum / count,
  MIN: ({ min }: Tally): number => min,
  MAX: ({ max }: Tally): number => max,
  CNT: ({ count }: Tally): number => count,
};

/** So many buckets are worked out at once. */
const BATCH = 1500;

/** A leap year, and the day that clients add by ending on the next New Year's Day. */
const LONGEST_RANGE = 367 * DAY;
const MOST_QUERIES = 100;

/** One of an object's keys, in any letter case. */
function keyOf<Key extends string>(choices: Record<Key, unknown>): z.ZodType<Key> {
  return z
    .string()
    .toUpperCase()
    .pipe(z.enum(Object.keys(choices) as [Key, ...Key[]]));
}

const MULTIPLIER = 'expected a whole number from 1 to 100';
const dateTime = localDateTime.refine(
  (wallTime) => wallTime >= EARLIEST && wallTime < Date.UTC(2200, 0),
  'expected a time from 2000 to 2199',
);

const querySchema = z.object({
  request_id: z.union([z.string().min(1), z.number().transform(String)], 'expected some text'),
  since_datetime: dateTime,
  until_datetime: dateTime.nullish(),
  bucket: keyOf(BUCKETS),
  group_multiplier: z
    .union([z.number(), z.string().transform(Number)], MULTIPLIER)
    .pipe(z.int(MULTIPLIER).min(1, MULTIPLIER).max(100, MULTIPLIER))
    .nullish(),
  operation: keyOf(OPERATIONS).nullish(),
  units: keyOf(UNITS).nullish(),
  sort_direction: keyOf({ ASC: 0, DESC: 0 }).nullish(),
  types: z.array(typeName).max(30).nullish(),
});
const queriesSchema = z.object({ queries: z.array(querySchema).min(1).max(MOST_QUERIES) });

type Query = z.output<typeof querySchema>;
type ResultRow = { datetime?: string; value?: number; types?: Record<string, number> };

interface Stores {
  ledger: Ledger;
  breakdown: Breakdown;
}

/** The usage under one label; null if none of it is known. */
interface Group {
  label: number;
  amount: number | null;
}

/** Answers a request to a device's `query` route: the rows of each query under its `request_id`, for `streamJson`. */
export function answerQueries(stores: Stores, meter: Meter, body: unknown, now: number): Record<string, unknown> {
  const { queries } = parseInput(queriesSchema, body);
  const zone = zoneNamed(meter.timezone);
  // SmartThings sends its own "now" as the start, for the period's total so far, and its clock may be ahead of ours.
  const untilOf = (query: Query): number => query.until_datetime ?? Math.max(query.since_datetime, zone.wallTime(now));
  let rows = 0;
  queries.forEach((query, index) => {
    const range = untilOf(query) - query.since_datetime;
    if (range > LONGEST_RANGE)
      throw new RequestError('Up to one year of data can be queried at once.', `queries[${index}].since_datetime`);
    if (queries.findIndex((other) => other.request_id === query.request_id) < index) {
      throw new RequestError('An earlier query has the same request_id.', `queries[${index}].request_id`);
    }
    rows += ((query.types?.length || 1) * Math.max(0, range)) / USUAL_LENGTH[BUCKETS[query.bucket]];
    checkRowCount(rows, `queries[${index}].bucket`);
  });

  return Object.fromEntries(
    queries.map((query) => [query.request_id, deferredList(rowsOf(stores, meter, zone, query, untilOf(query)))]),
  );
}

function* rowsOf(
  { ledger, breakdown }: Stores,
  meter: Meter,
  zone: Zone,
  query: Query,
  until: number,
): Generator<ResultRow[]> {
  const { operation } = query;
  const types = [...new Set(query.types?.length ? query.types : [ALL_TYPES])];
  const areWholeDays = USUAL_LENGTH[BUCKETS[query.bucket]] >= DAY;
  const shown = (amount: number): number => fromMillionths(amount, meter.unit, UNITS[query.units ?? 'GALLONS']);
  const tallies = types.map((): Tally => ({ sum: 0, count: 0, min: Infinity, max: -Infinity }));

  for (const labels of labelBatches(query, until)) {
    const rows: ResultRow[] = [];
    types.forEach((type, position) => {
      const groups = groupsOf(zone, query, labels, (edges) =>
        type === ALL_TYPES ? ledger.amounts(meter, edges) : breakdown.amounts(meter, type, edges, areWholeDays),
      );
      if (operation)
        for (const { amount } of groups) count(tallies[position], type === ALL_TYPES ? (amount ?? 0) : amount);
      else
        groups.forEach(({ label, amount }, index) => {
          rows[index] ??= { datetime: formatLocal(label), value: undefined };
          put(rows[index], type, amount === null ? null : shown(amount));
        });
    });
    yield query.sort_direction === 'DESC' ? rows.reverse() : rows;
  }
  if (!operation) return;
  // Clients read the first row of an operation without checking, so return one even if there is no data.
  const row: ResultRow = {};
  types.forEach((type, position) => {
    const result = tallies[position].count > 0 ? OPERATIONS[operation](tallies[position]) : null;
    put(row, type, result === null || operation === 'CNT' ? result : shown(result));
  });
  yield [row];
}

/** A gap in total usage is reported as 0, as Flume does. A water type with no data is left out. */
function put(row: ResultRow, type: string, value: number | null): void {
  if (type === ALL_TYPES) row.value = value ?? 0;
  else row.types = { ...row.types, ...(value !== null && { [type]: value }) };
}

function count(tally: Tally, amount: number | null): void {
  if (amount === null) return;
  tally.sum += amount;
  tally.count++;
  tally.min = Math.min(tally.min, amount);
  tally.max = Math.max(tally.max, amount);
}

/** The wall times at which the rows start, in batches in the order asked for. Each ends with the end of its last row. */
function* labelBatches(query: Query, until: number): Generator<number[]> {
  const since = query.since_datetime;
  if (until < since) return;
  const [bucket, multiplier] = [BUCKETS[query.bucket], query.group_multiplier ?? 1];
  // PyFlume sends since = until in the first minute of a day, and means that day.
  const last = wallBucketStart(Math.max(since, until - 1), bucket, 1);
  const size = Math.ceil(BATCH / multiplier);
  const starts: number[] = [];
  for (
    let start = wallBucketStart(since, bucket);
    start < last;
    start = wallBucketStart(start, bucket, size * multiplier)
  )
    starts.push(start);
  for (const start of query.sort_direction === 'DESC' ? starts.reverse() : starts) {
    const labels = [start];
    while (labels.length <= size && labels[labels.length - 1] < last)
      labels.push(Math.min(last, wallBucketStart(start, bucket, labels.length * multiplier)));
    yield labels;
  }
}

/**
 * Usage by wall time, in whole buckets. Rows carry no offset, so both passes of a repeated hour go in
 * one row: a client that keys rows by their label would otherwise lose one.
 */
function groupsOf(
  zone: Zone,
  query: Query,
  bounds: number[],
  between: (edges: number[]) => (number | null)[],
): Group[] {
  const bucket = BUCKETS[query.bucket];
  const [labels, first, last] = [bounds.slice(0, -1), bounds[0], bounds[bounds.length - 1]];
  const isShort = USUAL_LENGTH[bucket] < DAY;
  const end = (isShort ? zone.instantsAt(last).at(-1) : undefined) ?? zone.firstInstantAt(last);
  const edges = bucketEdges({ start: zone.firstInstantAt(first), end }, bucket, zone);
  const amounts = new Array<number | null | undefined>(labels.length).fill(undefined);
  let group = 0;
  between(edges).forEach((amount, index) => {
    const wallTime = zone.wallTime(edges[index]);
    if (wallTime < first || wallTime >= last) return;
    // Wall times rise, but for when the clocks go back.
    while (bounds[group] > wallTime) group--;
    while (bounds[group + 1] <= wallTime) group++;
    amounts[group] = amount === null ? (amounts[group] ?? null) : (amounts[group] ?? 0) + amount;
  });
  // Times that the clocks skipped have no row.
  return labels
    .map((label, group) => ({ label, amount: amounts[group] }))
    .filter((group): group is Group => group.amount !== undefined);
}
