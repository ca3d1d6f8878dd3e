import { setImmediate as nextTurn } from 'node:timers/promises';
import { type Metric, metricFacts, unitToKeep } from '../../../metering/metrics.ts';
import { RequestError } from '../../../metering/request-error.ts';
import { HOUR, MINUTE } from '../../../metering/time.ts';
import { convert, type Unit, unitFacts } from '../../../metering/units.ts';
import { amountUnitOf, dimensionOf, dropRepeats, groupBy } from '../../combine.ts';
import { type ParsedSeries, quoted, type ReadingContext } from '../../findings.ts';
import { type Kind, meaningIn } from '../../layout.ts';
import { nameOf } from '../cells.ts';
import { oldestFirst, placeInTime, usualStep } from './clock.ts';
import { placeNumbered } from './numbered.ts';
import { excludeEnds, givePeriods } from './periods.ts';
import { addUp, joined, partExchanges, takeTurns } from './registers.ts';
import { hasValues, identityOf, type Track } from './track.ts';

/** One or more tracks that follow each other in a column, with what the layout says that they are. */
export interface Part extends Track {
  metric: Metric;
  unit: Unit;
  kind: Kind;
  name: string;
  register: string;
  /** Where in the file it is, in the file's words. */
  sources: string[];
}

const READING_KINDS = { amounts: 'interval', readings: 'counter', rates: 'rate', levels: 'level' } as const;

export function sourcesOf({ column, block, texts }: Track): string[] {
  const entity = /^[a-z_]+\.[a-z]/.test(texts.meters[0] ?? '') ? texts.meters[0] : '';
  const sources = [entity || (block.slots.length > 0 ? '' : nameOf(column)), ...texts.labels].filter(Boolean);
  return sources.length > 0 ? sources : ['the columns of intervals'];
}

/** Gives each track the meaning that the layout has for it, and leaves out those that it ignores. */
export function partsOf(tracks: readonly Track[], context: ReadingContext): Part[] {
  const isIgnored = ({ table, column, label }: Track): boolean =>
    meaningIn(table.layout, column.index, label).reason !== undefined;
  const unread = tracks.flatMap((track) => (isIgnored(track) ? [] : track.unread));
  for (const { line, reason } of unread.sort((a, b) => a.line - b.line)) context.remarks.lose(line, reason);
  const parts = tracks.flatMap((track) => partOf(track, context) ?? []);
  const keyOf = (part: Part): unknown[] => [
    ...[part.table.id, part.column.index, identityOf(part), part.metric, part.name],
    ...[part.kind, dimensionOf(part), part.isExact, part.hasEnds],
  ];
  // The rows of a day and a night register show the intervals and the clock changes only together.
  return groupBy(parts, keyOf)
    .flatMap((same) =>
      same[0].kind !== 'readings' && takeTurns(same) ? [same] : groupBy(same, ({ register }) => [register]),
    )
    .map(joined)
    .filter(hasValues);
}

function partOf(track: Track, { remarks }: ReadingContext): Part | undefined {
  const { table, column, label, rows, block } = track;
  const meaning = meaningIn(table.layout, column.index, label);
  const { metric = 'ignore', unit, kind, factor = 1, name = '', register = '', reason } = meaning;
  if (metric === 'ignore' || !unit || !kind) {
    for (let index = 0; block.values.length === 1 && index < rows.length; index++)
      if (!Number.isNaN(rows.value[index])) remarks.skip(rows.line[index], reason ?? 'The layout ignores it.');
    return undefined;
  }
  const sources = sourcesOf(track);
  checkMeaning(sources.join(', '), metric, unit, kind);
  // Rounding keeps 0.1 × 12282 from becoming 1228.2000000000003.
  if (factor !== 1)
    for (let index = 0; index < rows.length; index++)
      rows.value[index] = Number((rows.value[index] * factor).toPrecision(15));
  return { ...track, metric, unit, kind, name, register, sources };
}

function checkMeaning(source: string, metric: Metric, unit: Unit, kind: Kind): void {
  const fault = (text: string): Error => new RequestError(`${quoted(source)}: ${text}`, 'layout');
  if (!unitToKeep(metric, unit)) throw fault(`${metric} cannot be measured in ${unit}. Choose another metric or unit.`);
  const implied = metricFacts(metric).isLevel ? 'levels' : unitFacts(unit).isRate ? 'rates' : undefined;
  if (implied ? kind !== implied : kind === 'levels' || kind === 'rates')
    throw fault(`${metric} in ${unit} comes as ${implied ?? 'amounts or readings'}, not as ${kind}.`);
}

function offsetIn(text = 'local'): number | undefined {
  return text === 'local' ? undefined : Number(`${text[0]}1`) * (+text.slice(1, 3) * HOUR + +text.slice(4) * MINUTE);
}

/** Turns the times of a part into instants, in order and without repeats. */
export function place(part: Part, context: ReadingContext): void {
  const { rows, block, table } = part;
  const offset = part.hasClock ? offsetIn(table.layout.utc_offset) : undefined;
  if (block.timing.ordinal !== undefined) placeNumbered(part, offset, context);
  if (block.slots[0]?.slot.is === 'date' && (block.timing.range ?? block.timing.first.time) !== undefined)
    rows.sortByTime();
  oldestFirst(rows);
  if (part.hasEnds && !part.exported) excludeEnds(part);
  if (!part.isExact) {
    placeInTime(rows, offset, context);
    part.offset = offset;
    part.hasTimes ||= offset !== undefined;
  }
  if (part.kind === 'readings') partExchanges(rows);
  rows.sort((a, b) => rows.start[a] - rows.start[b] || rows.end[a] - rows.end[b] || rows.line[a] - rows.line[b]);
  dropRepeats(rows, context.remarks);
}

/** Whether each of its values is about a period: an amount, or the mean power of an interval. */
export function hasPeriods({ kind, rows }: Part): boolean {
  if (kind !== 'rates') return kind === 'amounts';
  const isOnGrid = rows.start.subarray(0, rows.length).every((instant) => instant % (5 * MINUTE) === 0);
  return !Number.isNaN(rows.end[0]) || (isOnGrid && usualStep(rows) >= 5 * MINUTE);
}

/** Amounts get their periods, and the mean power of a period becomes its energy. */
function finishTimes(part: Part, context: ReadingContext): void {
  const { rows } = part;
  const { start, end, value, cost } = rows;
  const isPeriods = hasPeriods(part);
  if (isPeriods && !part.hasEnds) givePeriods(part, context);
  else if (!isPeriods && part.hasEnds) start.set(end);
  else if (!isPeriods) end.set(start);
  if (isPeriods && part.kind === 'rates') {
    const unit = amountUnitOf(part.unit);
    for (let index = 0; index < rows.length; index++)
      value[index] = (convert(value[index], part.unit, unit) * (end[index] - start[index])) / HOUR;
    context.remarks.note(
      `${quoted(part.sources.join(', '))} is in ${part.unit}: each value was taken as the mean of its interval.`,
    );
    Object.assign(part, { kind: 'amounts', unit });
  }
  rows.keep((index) => !Number.isNaN(value[index]));
  const costs = cost.subarray(0, rows.length);
  if (part.metric === 'electricity_export' && !part.exported && !costs.some((money) => money > 0))
    costs.set(costs.map(Math.abs));
}

/** Adds up the placed parts that have the same meter, metric and name. */
export async function seriesOf(parts: readonly Part[], context: ReadingContext): Promise<ParsedSeries[]> {
  for (const part of parts) {
    await nextTurn();
    finishTimes(part, context);
  }
  const keyOf = (part: Part): unknown[] => [
    ...[part.table.id, identityOf(part), part.metric, part.name],
    ...[part.kind, dimensionOf(part)],
  ];
  return groupBy(parts.filter(hasValues), keyOf).map((same) => {
    const [{ metric, isMetricStated, kind, unit, name, exported }] = same;
    return {
      identity: `${identityOf(same[0])} ${name}`.trim(),
      label: same.map(({ sources }) => sources.join(', ')).join(' + '),
      ...{ metric, isMetricStated, unit, kind: READING_KINDS[kind] },
      readings: addUp(same, kind === 'readings', context.remarks),
      currency: same.find((part) => part.currency)?.currency,
      exported: exported && { ...exported, unit },
    };
  });
}
