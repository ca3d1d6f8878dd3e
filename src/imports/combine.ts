import type { Metric } from '../metering/metrics.ts';
import type { Entry } from '../metering/reading.ts';
import { RequestError } from '../metering/request-error.ts';
import { convert, type Dimension, fromMillionths, toMillionths, type Unit, unitFacts } from '../metering/units.ts';
import { profileOf } from '../metering/validation/profile.ts';
import { usageOf } from '../metering/validation/usage.ts';
import { checkSeriesCount, type ImportNotes, type ParsedSeries, quoted } from './findings.ts';
import { Readings } from './readings.ts';
import { optionNamed, USE_LAYOUT } from './settings.ts';

const TOTALLED_AT_ONCE = 50_000;
/** What the negative values of a metric are. */
const OPPOSITES: Partial<Record<Metric, Metric>> = {
  electricity_import: 'electricity_export',
  battery_discharge: 'battery_charge',
  battery_charge: 'battery_discharge',
};

export function dimensionOf({ unit }: { unit: Unit }): Dimension {
  return unitFacts(unit).dimension;
}

export function groupBy<Item>(items: readonly Item[], keyOf: (item: Item) => unknown[]): Item[][] {
  const groups = new Map<string, Item[]>();
  for (const item of items) {
    const key = JSON.stringify(keyOf(item));
    if (!groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  return [...groups.values()];
}

/** Joins the parts of each series, and leaves it in order of time, with no span twice and no signed values. */
export function combine(
  parts: ParsedSeries[],
  remarks: ImportNotes,
  wanted: (series: ParsedSeries) => Dimension | undefined,
): ParsedSeries[] {
  const joined = groupBy(parts, (part) => [part.identity, part.metric, part.kind, dimensionOf(part)]).map(join);
  checkSeriesCount(joined.length);
  const chosen = groupBy(joined, (series) => [series.identity, series.metric]).flatMap((same) =>
    inOneDimension(same, remarks, wanted),
  );
  for (const { readings } of chosen) {
    readings.sortByTime();
    dropRepeats(readings, remarks);
    trimOverlaps(readings, remarks);
  }
  return chosen.flatMap((series) => unsigned(series, chosen, remarks));
}

function join([first, ...rest]: ParsedSeries[]): ParsedSeries {
  for (const { readings, unit, bills = [], currency } of rest) {
    for (let index = 0; index < readings.length; index++)
      first.readings.addFrom(readings, index, convert(readings.value[index], unit, first.unit));
    first.bills = [...(first.bills ?? []), ...bills];
    first.currency ??= currency;
  }
  return first;
}

/** If a file gives the same gas in m³ and in kWh, keep only one. The volume is what the meter measured. */
function inOneDimension(
  same: ParsedSeries[],
  remarks: ImportNotes,
  wanted: (series: ParsedSeries) => Dimension | undefined,
): ParsedSeries[] {
  const rank = (series: ParsedSeries): number =>
    wanted(series) === dimensionOf(series)
      ? Number.MAX_VALUE
      : series.readings.length + (dimensionOf(series) === 'volume' ? 0.5 : 0);
  const [best] = same.toSorted((a, b) => rank(b) - rank(a));
  const other = same.find((series) => dimensionOf(series) !== dimensionOf(best));
  if (!other) return same;
  remarks.note(
    `The file gives ${best.metric} in ${best.unit} and in ${other.unit}. Only ${best.unit} was taken; ${optionNamed('unit')} chooses.`,
  );
  if (!best.readings.hasCosts() && other.readings.hasCosts()) {
    const { start, cost, length } = other.readings;
    const costs = new Map(Array.from(start.subarray(0, length), (instant, index) => [instant, cost[index]]));
    for (let index = 0; index < best.readings.length; index++)
      best.readings.cost[index] = costs.get(best.readings.start[index]) ?? Number.NaN;
    best.currency = other.currency;
  }
  best.bills ??= other.bills;
  return same.filter((series) => dimensionOf(series) === dimensionOf(best));
}

/** Many rows give different values for the same time. `lines` has some pairs of them. */
export class RowsDisagree extends RequestError {
  constructor(
    readonly lines: [number, number][],
    column?: string,
  ) {
    const advice = column
      ? `They differ in ${quoted(column)}: make that column a label and give each of its labels a metric, or make it a time if it is one.`
      : 'If a column holds their time of day, or names their meter or direction, say so.';
    super(
      `Many rows give different values for the same time, such as lines ${lines[0].join(' and ')}. ${advice} ${USE_LAYOUT}`,
      'layout',
    );
  }
}

/** Of two readings for the same span the later one wins, as in the ledger. */
export function dropRepeats(readings: Readings, remarks: ImportNotes): void {
  const { value, line, length } = readings;
  const conflicts: number[] = [];
  for (let index = 0; index + 1 < length; index++) {
    if (!readings.sameSpan(index, index + 1)) continue;
    // A blank never replaces a value.
    if (Number.isNaN(value[index + 1])) [value[index], value[index + 1]] = [Number.NaN, value[index]];
    if (!Number.isNaN(value[index]) && value[index] !== value[index + 1]) conflicts.push(index);
  }
  if (conflicts.length > 2 && conflicts.length > length / 4) {
    const spread = conflicts.filter((_, position) => position % Math.ceil(conflicts.length / 24) === 0);
    throw new RowsDisagree(spread.map((index) => [line[index], line[index + 1]]));
  }
  readings.keep((index) => {
    if (index + 1 === length || !readings.sameSpan(index, index + 1)) return true;
    if (Number.isNaN(value[index])) return false;
    if (line[index] === line[index + 1]) return false;
    if (value[index] === value[index + 1]) remarks.skip(line[index], `Line ${line[index + 1]} repeats it.`);
    else remarks.lose(line[index], `Line ${line[index + 1]} has another value for the same time, which was taken.`);
    return false;
  });
}

/**
 * Trims bills that overlap by an hour or a day, so that each counts in full. The ledger would count the overlap only
 * once.
 */
function trimOverlaps({ start, end, length }: Readings, remarks: ImportNotes): void {
  for (let index = 0; index + 1 < length; index++) {
    if (start[index] < start[index + 1] && start[index + 1] < end[index] && end[index] < end[index + 1]) {
      end[index] = start[index + 1];
      remarks.note('Some periods overlap the next one. They were ended where it starts, so each counts in full.');
    }
  }
}

function unsigned(series: ParsedSeries, all: ParsedSeries[], remarks: ImportNotes): ParsedSeries[] {
  const { readings, metric, kind, identity } = series;
  if (kind === 'level' || !readings.values().some((value) => value < 0)) return [series];
  const { value, cost } = readings;
  if (/export|production/.test(metric) && readings.values().every((amount) => amount <= 0)) {
    const owesNothing = !cost.subarray(0, readings.length).some((money) => money > 0);
    for (let index = 0; index < readings.length; index++) {
      value[index] = Math.abs(value[index]);
      if (owesNothing) cost[index] = Math.abs(cost[index]);
    }
    return [series];
  }
  const opposite = OPPOSITES[metric];
  const hasOpposite = all.some((other) => other.identity === identity && other.metric === opposite);
  if (kind === 'counter') return [series];
  if (!opposite || hasOpposite) {
    dropNoise(series, remarks);
    return [series];
  }

  const exported = new Readings();
  for (let index = 0; index < readings.length; index++) {
    const isExport = value[index] < 0;
    // Multiply the cost, so that NaN (no cost stated) stays NaN.
    exported.addFrom(readings, index, isExport ? -value[index] : 0, cost[index] * (isExport ? -1 : 0));
    if (isExport) [value[index], cost[index]] = [0, cost[index] * 0];
  }
  remarks.note(`The values are net: negative ones were booked as ${opposite.replace(/.*_/, '')}.`);
  const twin = { ...series, readings: exported, bills: undefined, exported: undefined };
  return [series, { ...twin, metric: opposite, isMetricStated: true }];
}

/** An inverter at night and an idle clamp read slightly below zero. */
function dropNoise({ readings, label }: ParsedSeries, remarks: ImportNotes): void {
  const values = readings.values();
  const [lowest, highest] = [Math.min, Math.max].map((pick) => values.reduce((a, b) => pick(a, b)));
  if (-lowest > 0.02 * highest) return;
  values.set(values.map((value) => Math.max(0, value)));
  remarks.note(`${quoted(label)} has values just below zero, which were taken as zero.`);
}

/** The unit that values in this one add up to. */
export function amountUnitOf(unit: Unit): Unit {
  if (!unitFacts(unit).isRate) return unit;
  const amount = unit.includes('/') ? unit.split('/')[0] : `${unit}h`;
  return amount as Unit;
}

/** What the series alone would come to in a meter kept in `kept`, by the ledger's own rules. Levels have no total. */
export function totalOf(series: ParsedSeries, kept: Unit): number | null {
  const { readings, kind, unit } = series;
  if (kind === 'level') return null;
  const { start, end, value, length } = readings;
  if (kind === 'interval' && end.subarray(0, length - 1).every((instant, index) => instant <= start[index + 1])) {
    // Round far below any file's precision, to keep floating-point noise out of the total.
    return Number((readings.values().reduce((sum, amount) => sum + Math.round(amount * 1e9), 0) / 1e9).toPrecision(14));
  }
  const profile = profileOf({ metric: series.metric, unit: kept });
  // Samples are totalled in batches that overlap by one sample. Intervals may be nested, so they are totalled in one
  // batch.
  const size = kind === 'interval' ? length : TOTALLED_AT_ONCE;
  let total = 0;
  for (let from = 0; from < length; from += size) {
    const entries: Entry[] = [];
    for (let index = from; index < Math.min(length, from + size + 1); index++)
      entries.push({ start: start[index], end: end[index], amount: toMillionths(value[index], unit, kept) });
    for (const claim of usageOf(kind, entries, profile)) total += claim.amount;
  }
  return fromMillionths(total, kept, amountUnitOf(unit));
}
