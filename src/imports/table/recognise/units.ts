import { type Medium, metricFacts } from '../../../metering/metrics.ts';
import { RequestError } from '../../../metering/request-error.ts';
import { DAY } from '../../../metering/time.ts';
import { type Unit, unitFacts } from '../../../metering/units.ts';
import { groupBy } from '../../combine.ts';
import { quoted, type ReadingContext } from '../../findings.ts';
import { ambiguityError, otherwiseSet, USE_LAYOUT } from '../../settings.ts';
import { type Candidate, ENOUGH_ROWS, isChosen, kept, leaveOut, totalOf } from './candidates.ts';
import { summerRatioOf } from './daylight.ts';
import { WORDS } from './vocabulary.ts';

/** What a home uses in a day, at least and at most, in each unit that a file may leave unnamed. */
const BELIEVABLE: Partial<Record<Medium | 'power', [unit: Unit, least: number, most: number][]>> = {
  electricity: [
    ['kWh', 0.3, 250],
    ['Wh', 800, 250_000],
  ],
  power: [
    ['kW', 0.01, 15],
    ['W', 15, 15_000],
  ],
  gas: [['m³', 0.02, 30]],
  water: [
    ['m³', 0.02, 3],
    ['L', 20, 3000],
  ],
};

function mediumIn({ medium }: Candidate, { settings, medium: wished }: ReadingContext): Medium {
  return medium ?? (settings.metric ? metricFacts(settings.metric).medium : (wished ?? 'electricity'));
}

/** Gives a unit to each candidate that has none: that of its like, or the only one in which its amounts are believable. */
export function recogniseUnits(candidates: readonly Candidate[], context: ReadingContext): void {
  const [first, ...others] = candidates.filter(({ hasOwnUnit }) => !hasOwnUnit && context.settings.unit);
  const unlike = others.find((other) => mediumIn(other, context) !== mediumIn(first, context));
  if (unlike)
    throw new RequestError(
      `${quoted(first.label)} and ${quoted(unlike.label)} cannot have one unit: leave that option out, and give each its own. ${USE_LAYOUT}`,
      'layout',
    );
  const named = candidates.filter(({ scale }) => scale);
  for (const candidate of candidates) if (!candidate.scale) borrowUnit(candidate, named, context);
  const open = kept(candidates).filter(({ scale }) => !scale);
  const groups = groupBy(open, (one) => [
    one.track.table.id,
    one.identity,
    mediumIn(one, context),
    one.kind === 'rates',
  ]);
  const isOneUnit = groupBy(open, (one) => [mediumIn(one, context), one.kind === 'rates']).length === 1;
  for (const same of groups) guessUnit(same, isOneUnit, context);
}

/** Beside columns that have a unit, one that has none takes theirs if it is of their kind, and else is left out. */
function borrowUnit(candidate: Candidate, named: readonly Candidate[], { remarks }: ReadingContext): void {
  const { track, medium, register, direction, words, label, identity } = candidate;
  const alike = named.filter(
    (other) =>
      other.track.table === track.table &&
      (other.medium ?? 'electricity') === (medium ?? 'electricity') &&
      other.identity === identity,
  );
  if (alike.length === 0) return;
  const [[{ scale }], ...otherUnits] = groupBy(alike, (other) => [other.scale]);
  const isKin = register !== '' || isChosen(candidate) || (direction !== undefined && !WORDS.maybeCounter.test(words));
  const isRate = scale && unitFacts(scale.unit).isRate === true;
  if (isKin && otherUnits.length === 0 && scale?.size === 1 && !isRate && candidate.kind !== 'rates')
    candidate.scale = scale;
  else if (alike.some(({ given }) => !given.unit)) leaveOut(candidate, 'It has no unit.');
  if (
    candidate.reason &&
    direction &&
    candidate.kind !== 'rates' &&
    !alike.some((other) => other.direction === direction)
  )
    remarks.doubt({
      about: 'left_out',
      subject: label,
      message: `${quoted(label)} was left out, since it has no unit.`,
      advice: USE_LAYOUT,
    });
}

/** What it comes to in a day; for power, its mean. */
function paceOf(candidate: Candidate): number {
  const { times, step, kind, values } = candidate;
  if (kind === 'rates') return values.reduce((sum, value) => sum + Math.abs(value), 0) / values.length;
  const span = kind === 'readings' ? times[times.length - 1] - times[0] : times.length * step;
  const total = kind === 'readings' ? totalOf(candidate) : values.reduce((sum, value) => sum + Math.abs(value), 0);
  return (total / span) * DAY;
}

/** Heating takes many times as much in winter. */
function mayBeGas(candidate: Candidate, { zone, settings, medium }: ReadingContext): boolean {
  const isNamed = candidate.medium ?? settings.metric ?? medium;
  return !isNamed && (candidate.direction ?? 'usage') === 'usage' && summerRatioOf(candidate, zone) < 1 / 3;
}

/** With `isOneUnit`, the option `unit` would suit all that lack one. */
function guessUnit(same: readonly Candidate[], isOneUnit: boolean, context: ReadingContext): void {
  const [largest] = same.toSorted((a, b) => paceOf(b) - paceOf(a));
  const medium = mediumIn(largest, context);
  const pace = paceOf(largest);
  // American gas and water come in too many units.
  const isGuessable =
    medium === 'electricity' ? !mayBeGas(largest, context) : !/^(America|US|Canada)/.test(context.zone.name);
  const choices = BELIEVABLE[largest.kind === 'rates' && medium === 'electricity' ? 'power' : medium];
  const [unit] = (isGuessable && choices?.find(([, least, most]) => pace >= least && pace <= most)) || [];
  if (
    !unit ||
    largest.values.length < ENOUGH_ROWS ||
    unitFacts(unit).isRate !== (largest.kind === 'rates' || undefined)
  ) {
    const what = `The file does not say in which unit ${quoted(same[0].label)} is.`;
    if (!isOneUnit) throw new RequestError(`${what} ${USE_LAYOUT}`, 'layout');
    throw ambiguityError(
      what,
      'unit',
      largest.kind === 'rates' ? 'W or kW' : 'one such as kWh, Wh, m³, L, gal, CCF or therm',
    );
  }
  for (const candidate of same) candidate.scale = { unit, size: 1 };
  const amount = `${Number(pace.toPrecision(2))} ${unit} ${largest.kind === 'rates' ? 'on average' : 'a day'}`;
  context.remarks.doubt({
    about: 'unit',
    subject: largest.label,
    message: `The file names no unit for ${quoted(largest.label)}. It was taken as ${medium} in ${unit}, which comes to ${amount}.`,
    advice: isOneUnit ? otherwiseSet('unit') : USE_LAYOUT,
  });
}
