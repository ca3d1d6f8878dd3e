import { metricFacts } from '../../../metering/metrics.ts';
import { RequestError } from '../../../metering/request-error.ts';
import { DAY, HOUR } from '../../../metering/time.ts';
import { unitFacts } from '../../../metering/units.ts';
import { quoted, type ReadingContext } from '../../findings.ts';
import type { Kind } from '../../layout.ts';
import { ambiguityError, otherwiseSet, USE_LAYOUT } from '../../settings.ts';
import { type Candidate, dimensionIn, isPower, leaveOut, sizeOf } from './candidates.ts';
import { WORDS } from './vocabulary.ts';

/** In kWh or litres an hour: far more than a home uses hour after hour. */
const IMPLAUSIBLE: Record<string, number> = { energy: 150, volume: 30_000 };
/** So many rises without a fall are no coincidence. */
const CONVINCING_RISES = 10;
/** Amounts rise so often in a row once in 700 files. */
const LIKELY_RISES = 5;

interface Trend {
  rises: number;
  falls: number;
  /** Falls to about zero from one day to the next, as of an inverter's yield of the day. */
  resets: number;
  /** Rows that repeat a value other than zero. */
  standstills: number;
  /** Whether it rises by one and the same step, as made-up amounts do and a meter does not. */
  isEven: boolean;
  /** The first value in average rises: a register stands far above them. */
  height: number;
  /** What its falls come to, as a share of its rises. A production meter creeps back at night. */
  setback: number;
}

function trendOf({ times, values }: Candidate): Trend {
  const trend = { rises: 0, falls: 0, resets: 0, standstills: 0, isEven: true };
  let [last, risen, fallen] = [0, 0, 0];
  for (let index = 1; index < values.length; index++) {
    const rise = values[index] - values[last];
    // A register that drops out reads 0, and then goes on.
    if (values[index] === 0 && rise < 0 && values[index + 1] >= values[last] && trend.rises > CONVINCING_RISES)
      continue;
    if (rise > 0) {
      trend.isEven &&= trend.rises === 0 || Math.abs(rise - risen / trend.rises) < rise / 1000;
      [trend.rises, risen] = [trend.rises + 1, risen + rise];
    } else if (rise === 0) trend.standstills += Number(values[index] !== 0);
    else if (values[index] < values[last] / 5 && times[index] - times[last] < 4 * DAY) trend.resets++;
    else [trend.falls, fallen] = [trend.falls + 1, fallen - rise];
    last = index;
  }
  return { ...trend, height: values[0] / (risen / trend.rises), setback: fallen / risen };
}

function isTooMuchForAmounts(candidate: Candidate): boolean {
  const { times, values } = candidate;
  const hours = (times[times.length - 1] - times[0]) / (times.length - 1) / HOUR;
  return (values[0] * sizeOf(candidate)) / hours > (IMPLAUSIBLE[dimensionIn(candidate) ?? ''] ?? Infinity);
}

/** By the layout, the unit or an option. */
function statedKindOf(candidate: Candidate, { settings }: ReadingContext): Kind | undefined {
  const { given, track, scale } = candidate;
  const metric = (given.metric === 'ignore' ? undefined : given.metric) ?? track.exported?.metric ?? settings.metric;
  if (given.kind) return given.kind;
  if (metric && metricFacts(metric).isLevel) return 'levels';
  if (scale ? unitFacts(scale.unit).isRate : isPower(candidate)) return 'rates';
  if (track.exported || track.column.minus !== undefined) return 'amounts';
  return settings.values;
}

/** `likely` is for numbers that look like readings, but are too few to be sure. Undefined where nothing shows it. */
function kindShownBy(candidate: Candidate): 'amounts' | 'readings' | 'likely' | undefined {
  const { words, label, track, direction, step } = candidate;
  const trend = trendOf(candidate);
  const { rises, resets, height, isEven } = trend;
  const falls = trend.falls + resets;
  if (WORDS.counter.test(words)) {
    if (trend.falls <= Math.max(1, rises / 3)) return 'readings';
    const what = `${quoted(label)} is called a meter reading, but it goes up and down.`;
    // The option would be about the other columns too.
    if (track.table.blocks.flatMap(({ values }) => values).length > 1)
      throw new RequestError(`${what} ${USE_LAYOUT}`, 'values');
    throw ambiguityError(what, 'values', "amounts (usage per row) or readings (a meter's running total)");
  }
  const isDailyTotal = step < DAY && !isEven && resets > 0 && rises >= 6 * resets && trend.falls <= rises / 100;
  if (isDailyTotal && rises >= 2 * CONVINCING_RISES) return 'readings';
  if (height > 100 && rises >= CONVINCING_RISES && trend.setback < 0.1 && resets <= rises / 10) return 'readings';
  const mayBe = WORDS.maybeCounter.test(words);
  if (falls > rises / (height > 100 ? 10 : 100) && !(mayBe && falls === 1 && rises > 2)) return 'amounts';
  if (rises === 0) return isTooMuchForAmounts(candidate) && !track.hasEnds ? 'readings' : undefined;
  if (height > 20 && (mayBe || /\b[12] 8 \d\b/.test(words) || isTooMuchForAmounts(candidate))) return 'readings';
  if (mayBe && !track.hasEnds) return 'readings';
  return kindOfRising(trend, direction === 'usage', track.hasEnds || track.block.slots.length > 0);
}

/** For numbers that hardly ever fall, under a header that does not call them readings. */
function kindOfRising(trend: Trend, isCalledUsage: boolean, hasPeriods: boolean): ReturnType<typeof kindShownBy> {
  const { rises, falls, height, isEven, standstills } = trend;
  if (rises >= CONVINCING_RISES && (height > 100 || (!isEven && !hasPeriods && height > 20))) return 'readings';
  if (!isEven && rises >= 2 * CONVINCING_RISES) return hasPeriods ? 'likely' : 'readings';
  if (!isEven && !hasPeriods && (rises >= LIKELY_RISES || (rises >= 3 && standstills >= 3))) return 'likely';
  const isOpen =
    (height > 5 && !isCalledUsage && !hasPeriods && rises >= 2) ||
    (rises > 100 && falls === 0) ||
    (height > 20 && rises >= CONVINCING_RISES && !hasPeriods);
  return isOpen ? undefined : 'amounts';
}

/** Tells amounts from meter readings. A column that stands still or shows too little goes with the others of its table. */
export function recogniseKinds(candidates: readonly Candidate[], context: ReadingContext): void {
  const stated = candidates.map((candidate) => statedKindOf(candidate, context));
  const shown = candidates.map((candidate, index) => stated[index] ?? kindShownBy(candidate));
  for (const [index, candidate] of candidates.entries()) {
    const others = shown.filter((_, other) => candidates[other].track.table === candidate.track.table);
    candidate.kind = stated[index] ?? kindAmong(candidate, shown[index], others, context);
  }
}

function kindAmong(
  candidate: Candidate,
  shown: Kind | 'likely' | undefined,
  others: readonly (Kind | 'likely' | undefined)[],
  { remarks }: ReadingContext,
): Kind {
  const { label, track, direction } = candidate;
  const { rises, falls, resets, height } = trendOf(candidate);
  // Beside amounts, what stands far above its own steps is their running total.
  const own = !shown && rises > 0 && height > 20 && others.includes('amounts') ? 'likely' : shown;
  const hasReadings = others.includes('readings') || others.includes('likely');
  if (own === 'likely' && !others.includes('readings'))
    remarks.doubt({
      about: 'kind',
      subject: label,
      message: `${quoted(label)} only ever rises, so it was read as a meter's running total.`,
      advice: otherwiseSet('values', 'amounts'),
    });
  if (own === 'likely' || own === 'readings') return 'readings';
  if (hasReadings && !track.hasEnds && falls + resets === 0 && direction !== 'usage') return 'readings';
  if (!own && hasReadings && !others.includes('amounts') && rises > 0) return 'readings';
  if (
    own === 'amounts' &&
    others.includes('readings') &&
    height > 100 &&
    resets === 0 &&
    Math.min(rises, falls) > CONVINCING_RISES
  ) {
    leaveOut(candidate, 'It is a meter reading that runs both ways.');
    const message = `${quoted(label)} was left out, since it is a meter reading that runs both ways.`;
    if (candidate.reason) remarks.doubt({ about: 'left_out', subject: label, message, advice: USE_LAYOUT });
  }
  if (own || rises === 0 || others.includes('amounts')) return 'amounts';
  const what = `${quoted(label)} only ever rises, so it may be usage per row or a meter's running total.`;
  throw ambiguityError(what, 'values', 'amounts or readings');
}
