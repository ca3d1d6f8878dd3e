import { HOUR, MINUTE, SECOND } from '../../metering/time.ts';
import { dimensionOf, dropRepeats, groupBy } from '../combine.ts';
import { type ImportNotes, type ParsedSeries, quoted, type ReadingContext } from '../findings.ts';
import { Readings } from '../readings.ts';
import { ambiguityError } from '../settings.ts';
import { addUp } from '../table/read/registers.ts';
import { FLOW } from './codes.ts';

/** A series with what its ReadingType says about its place among the others of the usage point. */
export interface Stream {
  series: ParsedSeries;
  flow: number;
  /** The price period or tier that it is limited to, as in `tou 2`; empty for all usage. */
  part: string;
  isCumulative: boolean;
  isDemand: boolean;
}

/** This many rises without a fall show that the values are a register's, and not usage. */
const CONVINCING_RISES = 8;

/** Mends durations that leave out their last second, and an hour that was given its neighbour's time at a clock change. */
export function fixTimes({ start, end, length }: Readings): void {
  for (let index = 0; index < length; index++)
    if (start[index] % MINUTE === 0 && (end[index] - start[index] + SECOND) % (5 * MINUTE) === 0) end[index] += SECOND;
  const move = (from: number, to: number, by: number): void => {
    for (const times of [start, end]) for (let index = from; index < to; index++) times[index] += by;
  };
  const isGapBefore = (index: number): boolean => index < length && start[index] - end[index - 1] === HOUR;
  for (let index = 1; index < length; index++) {
    const count = HOUR / (end[index] - start[index]);
    if (end[index - 1] - start[index] !== HOUR || !Number.isInteger(count)) continue;
    if (isGapBefore(index + count)) move(index, index + count, HOUR);
    else if (isGapBefore(index - count)) move(index - count, index, -HOUR);
  }
}

/** Adds up the price periods or tiers of each day or bill. */
export function sumOfParts(parts: Readings[], areCounters: boolean, remarks: ImportNotes): Readings {
  for (const rows of parts) {
    rows.sortByTime();
    if (parts.length > 1) dropRepeats(rows, remarks);
  }
  return addUp(
    parts.map((rows) => ({ rows })),
    areCounters,
    remarks,
  );
}

/** Whether values marked as cumulative really are a register's. Some utilities mark plain usage that way too. */
function isRegister({ label, readings }: ParsedSeries): boolean {
  const values = readings.values();
  const count = (sign: number): number =>
    values.filter((value, index) => Math.sign(value - values[index - 1]) === sign).length;
  const [rises, rise] = [count(1), values[values.length - 1] - values[0]];
  if (readings.end[0] === readings.start[0]) return true;
  if (values.length === 1 || count(-1) > values.length / 50 || rise < 0 || values[0] + rise === 0) return false;
  if (rises >= CONVINCING_RISES || (values[0] * (values.length - 1) > 20 * rise && values.length > 2)) return true;
  throw ambiguityError(
    `${quoted(label)} is called cumulative and never falls, so it may be usage per period or a meter's running total.`,
    'values',
    'amounts or readings',
  );
}

function covers({ readings: outer }: ParsedSeries, { readings: inner }: ParsedSeries): boolean {
  return outer.start[0] <= inner.start[0] && outer.end[outer.length - 1] > inner.start[inner.length - 1];
}

/** Derives import from net usage and export, or export from net usage and import. */
function otherDirection(net: ParsedSeries, { series, flow }: Stream): ParsedSeries {
  const readings = new Readings();
  const { start, end, value, length } = series.readings;
  for (let [index, match] = [0, 0]; index < net.readings.length; index++) {
    while (match < length && start[match] < net.readings.start[index]) match++;
    if (match === length || start[match] !== net.readings.start[index] || end[match] !== net.readings.end[index])
      continue;
    const other = Math.abs(value[match]) + (flow === FLOW.forward ? -1 : 1) * net.readings.value[index];
    readings.addFrom(net.readings, index, Math.max(0, other), Number.NaN);
  }
  return flow === FLOW.forward
    ? { ...net, readings, metric: 'electricity_export', isMetricStated: true }
    : { ...net, readings };
}

/** The series of one usage point, with no usage twice. */
export function seriesOfPoint(streams: Stream[], { settings, remarks }: ReadingContext): ParsedSeries[] {
  const leaveOut = (among: Stream[], why: string, isSpare: (stream: Stream, other: Stream) => boolean): Stream[] =>
    among.filter((stream) => {
      const isTwice = among.some(
        (other) =>
          other !== stream && dimensionOf(other.series) === dimensionOf(stream.series) && isSpare(stream, other),
      );
      if (isTwice) remarks.note(`${quoted(stream.series.label)} was left out, since ${why}.`);
      return !isTwice;
    });
  const isAlike = (a: Stream, b: Stream): boolean => a.flow === b.flow && a.series.metric === b.series.metric;
  const schemeOf = ({ part }: Stream): string => part.replace(/ \d+/g, '');
  let kept = leaveOut(streams, 'it is demand', (stream, other) => stream.isDemand && !other.isDemand);
  kept = leaveOut(
    kept,
    'the feed has the same usage by interval',
    (stream, other) =>
      stream.isCumulative && !other.isCumulative && isAlike(stream, other) && covers(other.series, stream.series),
  );
  // Price periods and tiers are two ways to divide the same usage, so keep only one of them.
  kept = leaveOut(
    kept,
    'it is a part of usage that the feed has in full',
    (stream, other) => isAlike(stream, other) && schemeOf(other) < schemeOf(stream),
  );

  for (const { series, isCumulative } of kept) {
    if (!(settings.values ? settings.values === 'readings' : isCumulative && isRegister(series))) continue;
    const { start, end, length } = series.readings;
    for (let index = 0; index < length; index++) start[index] = end[index] ||= start[index];
    series.kind = 'counter';
  }
  const sums = groupBy(kept, (stream) =>
    stream.part ? [stream.flow, stream.series.metric, stream.series.unit, stream.series.kind] : [kept.indexOf(stream)],
  ).map((parts): Stream => {
    const [{ series }] = parts;
    const readings = sumOfParts(
      parts.map((part) => part.series.readings),
      series.kind === 'counter',
      remarks,
    );
    return { ...parts[0], series: { ...series, readings } };
  });

  const [forward, reverse] = [FLOW.forward, FLOW.reverse].map((wanted) => sums.find(({ flow }) => flow === wanted));
  return sums.flatMap(({ series, flow }) => {
    const known = forward ?? reverse;
    if (!known || (flow !== FLOW.net && !(flow === FLOW.total && forward))) return [series];
    const isWanted =
      flow === FLOW.net && !(forward && reverse) && series.kind === 'interval' && series.unit === known.series.unit;
    const other = isWanted ? otherDirection(series, known) : undefined;
    if (other?.readings.length) {
      remarks.note('The feed has net readings and one direction. The other direction was worked out from them.');
      return [other];
    }
    if (!forward) return [series];
    remarks.note('The net or total readings were left out, since the feed has each direction apart.');
    return [];
  });
}
