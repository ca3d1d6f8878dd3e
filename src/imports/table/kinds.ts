import { metricFacts } from '../../metering/metrics.ts';
import { HOUR } from '../../metering/time.ts';
import { unitFacts } from '../../metering/units.ts';
import { quoted, type ReadingContext } from '../findings.ts';
import { ambiguityError, optionNamed } from '../settings.ts';
import type { Track } from './tracks.ts';
import { WORDS } from './vocabulary.ts';

export type Kind = 'amount' | 'counter' | 'rate' | 'level';

/** In kWh or litres an hour: far more than a home uses hour after hour. */
const IMPLAUSIBLE: Record<string, number> = { energy: 150, volume: 30_000 };
/** So many rises without a fall are no coincidence. */
const CONVINCING_RISES = 10;

interface Trend {
  rises: number;
  falls: number;
  /** The first value in average rises: a register stands far above them. */
  height: number;
  /** The first value in base units an hour, were it an amount. */
  pace: number;
}

function trendOf({ rows, scale }: Track): Trend {
  const trend = { rises: 0, falls: 0 };
  let [first, last, risen] = [Number.NaN, Number.NaN, 0];
  for (const value of rows.values()) {
    // A register that drops out reads 0.
    if (Number.isNaN(value) || (value === 0 && trend.rises > CONVINCING_RISES && trend.falls === 0)) continue;
    if (Number.isNaN(first)) first = value;
    if (value > last) [trend.rises, risen] = [trend.rises + 1, risen + value - last];
    else if (value < last) trend.falls++;
    last = value;
  }
  const hours = (rows.start[rows.length - 1] - rows.start[0]) / (rows.length - 1) / HOUR;
  return {
    ...trend,
    height: first / (risen / trend.rises),
    pace: (first * (scale ? unitFacts(scale.unit).size : 1)) / hours,
  };
}

/** Undefined where neither the header nor the numbers show it. */
function kindOf(track: Track, { settings, remarks }: ReadingContext): Kind | undefined {
  const { words, scale, label } = track;
  const metric = track.exported?.metric ?? settings.metric;
  if (metric && metricFacts(metric).isLevel) return 'level';
  if (scale && unitFacts(scale.unit).isRate) return 'rate';
  if (track.exported || track.isDifference) return 'amount';
  const isCalled = WORDS.counter.test(words);
  if (settings.values) return settings.values === 'readings' ? 'counter' : 'amount';

  const { rises, falls, height, pace } = trendOf(track);
  const keepsRising = falls <= rises / 100;
  const ask = (what: string): Error =>
    ambiguityError(
      `${quoted(label)} ${what}`,
      'values',
      "amounts (usage per row) or readings (a meter's running total)",
    );
  if (isCalled && falls > 1 && falls > rises / 3) throw ask('is called a meter reading, but it goes up and down.');
  if (isCalled) return 'counter';
  const isImplausible = pace > (IMPLAUSIBLE[scale ? unitFacts(scale.unit).dimension : ''] ?? Infinity);
  const mayBe = WORDS.maybeCounter.test(words);
  if (!keepsRising && !(mayBe && falls === 1 && rises > 2)) return 'amount';
  if (rises === 0) return isImplausible && !track.hasEnds ? 'counter' : undefined;
  if (/\b[12] 8 \d\b/.test(words) && height > 20) return 'counter';
  if (mayBe && (!track.hasEnds || height > 20)) return 'counter';
  if (height > 20 && (isImplausible || (rises >= CONVINCING_RISES && height > 100))) {
    remarks.note(
      `${quoted(label)} only ever rises, so it was read as meter readings. Otherwise set ${optionNamed('values')} to amounts.`,
    );
    return 'counter';
  }
  const isUsage = track.direction === 'usage' || track.hasEnds;
  if (
    (height > 5 && !isUsage && rises >= 2) ||
    (rises > 100 && falls === 0) ||
    (height > 20 && rises >= CONVINCING_RISES && !track.hasEnds)
  )
    return undefined;
  return 'amount';
}

/** Tells amounts from meter readings. A column that stands still or shows too little goes with the others of its table. */
export function kindsOf(tracks: readonly Track[], context: ReadingContext): Map<Track, Kind> {
  const known = new Map(tracks.map((track) => [track, kindOf(track, context)]));
  return new Map(
    tracks.map((track): [Track, Kind] => {
      const others = tracks.filter((other) => other.table === track.table).map((other) => known.get(other));
      const { rises, falls } = trendOf(track);
      const isAmongCounters =
        others.includes('counter') && !track.hasEnds && falls === 0 && track.direction !== 'usage';
      const own = known.get(track);
      if (own && !(own === 'amount' && isAmongCounters && !context.settings.values && !track.exported))
        return [track, own];
      if (isAmongCounters || (others.includes('counter') && !others.includes('amount') && rises > 0))
        return [track, 'counter'];
      if (rises === 0 || others.includes('amount')) return [track, 'amount'];
      const what = `${quoted(track.label)} only ever rises, so it may be usage per row or a meter's running total.`;
      throw ambiguityError(what, 'values', 'amounts or readings');
    }),
  );
}
