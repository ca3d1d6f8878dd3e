import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Metric } from '../../metering/metrics.ts';
import { RequestError } from '../../metering/request-error.ts';
import { DAY, HOUR, MINUTE } from '../../metering/time.ts';
import { convert, type Unit, unitFacts } from '../../metering/units.ts';
import { amountUnitOf, dimensionOf, dropRepeats, groupBy } from '../combine.ts';
import { NothingFound, type ParsedSeries, quoted, type ReadingContext } from '../findings.ts';
import { type Flow, metricOf } from '../metric-of.ts';
import { ambiguityError } from '../settings.ts';
import { oldestFirst, placeInTime, usualStep } from './clock.ts';
import { type Kind, kindsOf } from './kinds.ts';
import { placeNumbered } from './numbered.ts';
import { fixedOffsetOf } from './offsets.ts';
import { excludeEnds, givePeriods } from './periods.ts';
import { addUp, joinTurns, markRegisters, partExchanges } from './registers.ts';
import { dropTotals, withoutTotalRows } from './totals.ts';
import type { Track } from './tracks.ts';
import { type Direction, WORDS } from './vocabulary.ts';

/** A track whose meaning is settled. */
interface Known extends Track {
  kind: Kind;
  unit: Unit;
  metric: Metric;
  isMetricStated: boolean;
}

function unitOf({ scale }: Track): Unit {
  return scale?.unit as Unit;
}

function hasValues({ rows }: Track): boolean {
  return rows.values().some((value) => !Number.isNaN(value));
}

function sumOf({ rows, unit, kind }: Pick<Known, 'rows' | 'unit' | 'kind'>, inUnit: Unit): number {
  const values = rows.values();
  return convert(
    kind === 'counter' ? (values.findLast(Number.isFinite) ?? 0) : values.reduce((sum, value) => sum + (value || 0), 0),
    unit,
    inUnit,
  );
}

function isAbout(a: number, b: number): boolean {
  return Math.abs(a - b) <= 0.02 * Math.max(Math.abs(a), Math.abs(b));
}

/** Loggers write -999 for a missing value. Among other negative values it is one of them. */
function blankPlaceholders({ rows, exported }: Track, { remarks }: ReadingContext): void {
  const values = rows.values();
  if (exported || values.some((value) => value < 0 && !/^-9{3,}(\.9+)?$/.test(String(value)))) return;
  for (let index = 0; index < values.length; index++) {
    if (!(values[index] < 0)) continue;
    remarks.skip(rows.line[index], `${values[index]} was taken to mean that there is no value.`);
    values[index] = Number.NaN;
  }
}

/** Works out what the tracks of a sheet measure, and makes series of them. */
export async function seriesOf(written: readonly Track[], context: ReadingContext): Promise<ParsedSeries[]> {
  const isCounter = ({ words }: Track): boolean => WORDS.counter.test(words) || context.settings.values === 'readings';
  const tracks: Track[] = [];
  for (const track of written) {
    dropTotals(track, context.remarks);
    blankPlaceholders(track, context);
  }
  for (const joined of joinTurns(withoutTotalRows(written, context.remarks), isCounter)) {
    tracks.push(...joined.filter(hasValues));
    await nextTurn();
  }
  for (const track of tracks) {
    if (track.isNumbered) placeNumbered(track, context);
    if (track.isAcross) track.rows.sortByTime();
  }
  const onWalls = groupBy(
    tracks.filter(({ isExact }) => !isExact),
    ({ table }) => [table],
  );
  const offsets = new Map(onWalls.map((same) => [same[0].table, fixedOffsetOf(same, context)]));
  for (const track of tracks) {
    await nextTurn();
    oldestFirst(track.rows);
    if (track.hasEnds && !track.exported) excludeEnds(track);
    if (!track.isExact) {
      track.offset = offsets.get(track.table);
      placeInTime(track.rows, track.offset, context);
    }
    if (isCounter(track)) partExchanges(track.rows);
    track.rows.sort(
      (a, b) =>
        track.rows.start[a] - track.rows.start[b] ||
        track.rows.end[a] - track.rows.end[b] ||
        track.rows.line[a] - track.rows.line[b],
    );
    dropRepeats(track.rows, context.remarks);
  }
  const placed = tracks.filter(hasValues);
  const kinds = kindsOf(placed, context);
  const known = groupBy(withUnits(placed, context), (track) => [track.identity]).flatMap((same) =>
    withMetrics(same, kinds, context),
  );

  const series: ParsedSeries[] = [];
  for (const same of groupBy(known, (track) => [track.table, track.identity, track.metric])) {
    await nextTurn();
    const chosen = ofOneKind(same, context);
    for (const track of chosen) finishTimes(track, context);
    for (const alike of groupBy(chosen.filter(hasValues), (track) => [dimensionOf(track), track.kind]))
      series.push(...asSeries(alike, context));
  }
  if (series.length > 0) return series;
  const reason = context.remarks.mainReason();
  throw new NothingFound(reason ? `no row could be used. ${reason}` : 'the table has no rows with a value.');
}

/** A column without a unit takes that of its like. Beside columns that have one it is left out; alone it needs the option. */
function withUnits(tracks: readonly Track[], { remarks }: ReadingContext): Track[] {
  const [first, ...others] = tracks.filter((track) => track.isUnitChosen);
  const unlike = others.find((track) => (track.medium ?? 'electricity') !== (first.medium ?? 'electricity'));
  if (unlike)
    throw new RequestError(
      `${quoted(first.label)} and ${quoted(unlike.label)} cannot have one unit. Add each column's unit to its header, as in "Gas (m³)".`,
      'body',
    );
  const units = new Map(tracks.map((track) => [track, track.scale]));
  for (const track of tracks.filter(({ scale }) => !scale)) {
    const alike = tracks.filter(
      (other) => units.get(other) && other.table === track.table && other.medium === track.medium,
    );
    const scales = new Set(alike.map(({ scale }) => JSON.stringify(scale)));
    const isKin = track.register !== '' || (track.direction !== undefined && !WORDS.maybeCounter.test(track.words));
    if (isKin && scales.size === 1 && alike[0].scale?.size === 1 && !unitFacts(alike[0].scale.unit).isRate)
      track.scale = alike[0].scale;
    else if (alike.length > 0) remarks.note(`${quoted(track.label)} was left out, since it has no unit.`);
    else
      throw ambiguityError(
        `The file does not say in which unit ${quoted(track.label)} is.`,
        'unit',
        'one such as kWh, Wh, m³, L, gal, CCF or therm',
      );
  }
  return tracks.filter(({ scale }) => scale);
}

/** A volume beside an energy of about 10 kWh to the m³ is the same gas twice, also where the file never says so. */
function recogniseGas(tracks: readonly Track[], kinds: Map<Track, Kind>): void {
  const open = tracks.filter((track) => (track.medium ?? 'gas') === 'gas' && kinds.get(track) === 'amount');
  const [volume, energy] = (['m³', 'kWh'] as const).map((unit) => {
    const track = open.find((other) => dimensionOf({ unit: unitOf(other) }) === dimensionOf({ unit }));
    return track && { track, sum: sumOf({ rows: track.rows, unit: unitOf(track), kind: 'amount' }, unit) };
  });
  if (!volume || !energy) return;
  const isOneColumn =
    volume.track.column === energy.track.column &&
    volume.track.identity !== '' &&
    /m³|ft³|CF/.test(unitOf(volume.track));
  const ratio = energy.sum / volume.sum;
  if (!(ratio > 8 && ratio < 13) && !isOneColumn) return;
  for (const track of open) if (track.medium === undefined) track.medium = 'gas';
}

/** What "usage", "generation" and "net" mean depends on what else the file has for the meter. */
function withMetrics(tracks: readonly Track[], kinds: Map<Track, Kind>, context: ReadingContext): Known[] {
  recogniseGas(tracks, kinds);
  // Beside litres or gallons, which only water comes in, cubic metres are water too.
  const volumes = tracks.filter((track) => !track.medium && dimensionOf({ unit: unitOf(track) }) === 'volume');
  if (new Set(volumes.map((track) => /^(L|gal)$/.test(unitOf(track)))).size === 2 && !context.settings.metric)
    for (const track of volumes) track.medium = 'water';
  const isElectric = (track: Track): boolean =>
    metricOf({ medium: track.medium, flow: 'export', unit: unitOf(track) }, context).metric === 'electricity_export';
  const has = (...directions: Direction[]): boolean =>
    tracks.some((track) => isElectric(track) && directions.includes(track.direction as Direction));
  const generationIsExport = has('generation') && !has('export') && has('import', 'usage');
  const hasSolar = has('solar') || (has('generation') && !generationIsExport);
  const hasExport = has('export') || generationIsExport;
  const usageIsConsumption = (track: Track): boolean =>
    tracks.some(
      (other) =>
        isElectric(other) &&
        other.direction === 'import' &&
        other.table === track.table &&
        (hasSolar || !other.register),
    ) ||
    (hasSolar && !hasExport);
  const flowOf = (track: Track): Flow | undefined => {
    const { direction } = track;
    if (context.settings.metric && tracks.every((other) => other.direction === direction)) return undefined;
    if (direction === 'usage') return usageIsConsumption(track) ? 'consumption' : undefined;
    if (direction === 'generation') return generationIsExport ? 'export' : 'solar';
    return direction === 'import' || direction === 'net' ? undefined : direction;
  };
  const hasImport = tracks.some(
    (track) => isElectric(track) && /import|usage/.test(track.direction ?? '') && !flowOf(track),
  );

  return tracks.flatMap((track): Known[] => {
    const known = { ...track, kind: kinds.get(track) as Kind, unit: unitOf(track) };
    if (track.exported) return [{ ...known, metric: track.exported.metric, isMetricStated: true }];
    const isBalance = track.direction === 'net' || (!track.direction && hasExport && WORDS.total.test(track.words));
    if (isElectric(track) && isBalance && hasImport) {
      context.remarks.note(`${quoted(track.label)} was left out, since the file has each direction apart.`);
      return [];
    }
    if (track.direction === 'generation' && generationIsExport && !has('net'))
      context.remarks.note(`${quoted(track.label)} was taken as fed into the grid, not as all that was produced.`);
    return [{ ...known, ...metricOf({ medium: track.medium, flow: flowOf(track), unit: known.unit }, context) }];
  });
}

/** Power, meter readings and amounts side by side are one usage, of which the surest account is taken. */
function ofOneKind(tracks: Known[], { remarks }: ReadingContext): Known[] {
  const [amount, counter] = ['amount', 'counter'].map((kind) => tracks.find((track) => track.kind === kind));
  let kind: Kind = amount ? 'amount' : counter ? 'counter' : tracks[0].kind;
  if (amount && counter && !amount.hasEnds && Number.isNaN(amount.rows.end[0])) {
    // The amount is mostly the rise since the row before, which the readings say more surely.
    const { value, length } = amount.rows;
    const rise = (index: number): number =>
      convert(counter.rows.value[index] - counter.rows.value[index - 1], counter.unit, amount.unit);
    const isBackward =
      dimensionOf(amount) === dimensionOf(counter) &&
      value.subarray(1, length).every((used, index) => isAbout(used, rise(index + 1)));
    if (
      usualStep(amount.rows) >= 23 * HOUR &&
      (isBackward || usualStep(amount.rows) > DAY + HOUR || Number.isNaN(value[0]))
    )
      kind = 'counter';
    else if (isBackward && amount.hasTimes) for (const track of tracks) track.side = 'end';
  }
  for (const track of tracks)
    if (track.kind !== kind)
      remarks.note(`${quoted(track.label)} was left out, since it gives the same usage in another way.`);
  return tracks.filter((track) => track.kind === kind);
}

/** Amounts get their periods, and the mean power of a period becomes its energy. */
function finishTimes(track: Known, context: ReadingContext): void {
  const { rows } = track;
  const { start, end, value, cost } = rows;
  const step = usualStep(rows);
  const isOnGrid =
    step >= 5 * MINUTE && start.subarray(0, rows.length).every((instant) => instant % (5 * MINUTE) === 0);
  const isMean = track.kind === 'rate' && (!Number.isNaN(end[0]) || isOnGrid);
  if (track.kind === 'amount' || isMean) {
    if (!track.hasEnds) givePeriods(track, context);
  } else {
    if (track.hasEnds) start.set(end);
    else end.set(start);
  }
  if (isMean) {
    const unit = amountUnitOf(track.unit);
    for (let index = 0; index < rows.length; index++)
      value[index] = (convert(value[index], track.unit, unit) * (end[index] - start[index])) / HOUR;
    context.remarks.note(
      `${quoted(track.label)} is in ${track.unit}: each value was taken as the mean of its interval.`,
    );
    Object.assign(track, { kind: 'amount', unit, scale: { unit, size: 1 } });
  }
  rows.keep((index) => !Number.isNaN(value[index]));
  const isCredit =
    track.metric === 'electricity_export' &&
    !track.exported &&
    !cost.subarray(0, rows.length).some((money) => money > 0);
  if (isCredit) for (let index = 0; index < rows.length; index++) cost[index] = Math.abs(cost[index]);
}

/** Registers are added up, unless their total is there too. Columns that are neither are meters of their own. */
function asSeries(tracks: Known[], context: ReadingContext): ParsedSeries[] {
  const { unit, kind } = tracks[0];
  if (kind === 'amount') markRegisters(tracks);
  const isApart = (track: Known): boolean =>
    tracks.some(
      (other) => other.tag !== track.tag && other.register === track.register && other.column === track.column,
    );
  const sums = groupBy(tracks, (track) =>
    track.register ? [isApart(track) && track.tag] : [track.tag, track.column, track.unit],
  );
  const totalOf = (parts: Known[]): number => parts.reduce((sum, track) => sum + sumOf(track, unit), 0);
  const wholes = sums.filter(([track]) => !track.register);
  const kept = sums.filter((parts) => {
    const [track] = parts;
    const same = wholes.find((whole) => {
      if (whole === parts || (whole[0].tag !== track.tag && !track.register)) return false;
      const isTwin = track.register
        ? true
        : whole[0].unit !== track.unit && wholes.indexOf(whole) < wholes.indexOf(parts);
      return (
        isTwin &&
        (isAbout(totalOf(whole), totalOf(parts)) || (track.register !== '' && WORDS.total.test(whole[0].words)))
      );
    });
    if (same)
      context.remarks.note(
        `${parts.map(({ label }) => quoted(label)).join(' and ')}: left out, since ${quoted(same[0].label)} holds the same usage.`,
      );
    return !same;
  });
  const main = kept.length === 1 ? kept[0] : kept.find(([track]) => WORDS.total.test(track.words) && !track.register);
  return kept.map((parts) => {
    const [{ identity, metric, isMetricStated, exported, tag, column, direction, medium }] = parts;
    const label = parts.map((track) => track.label).join(' + ');
    const isAppliance = !isApart(parts[0]) && !direction && !WORDS.meter.test(parts[0].words);
    const isCircuit =
      parts !== main &&
      (main !== undefined || isAppliance) &&
      metric === 'electricity_import' &&
      direction !== 'import';
    const name = parts === main ? '' : isApart(parts[0]) ? tag : column;
    if (metric === 'electricity_import' && !direction && !isCircuit && isApart(parts[0]))
      context.remarks.note(`${quoted(tag)} does not say which way energy flows, and was taken as coming in.`);
    return {
      identity: `${identity} ${name}`.trim(),
      label,
      ...(isCircuit ? metricOf({ medium, flow: 'submeter', unit }, context) : { metric, isMetricStated }),
      kind: kind === 'amount' ? 'interval' : kind,
      unit: parts[0].unit,
      readings: addUp(parts, kind === 'counter', context.remarks),
      currency: parts.find((track) => track.currency)?.currency,
      exported,
    };
  });
}
