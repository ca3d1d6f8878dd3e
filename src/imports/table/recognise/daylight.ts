import { DAY, HOUR } from '../../../metering/time.ts';
import type { Zone } from '../../../metering/zone.ts';
import { type Candidate, ENOUGH_ROWS, usageIn } from './candidates.ts';

const MAX_ROWS = 5000;

/** When in the day something is used: only while the sun is up, or in the dark too. Undefined if the rows do not show. */
export type Shape = 'daylight' | 'round_the_clock' | undefined;

type Field = 'rows' | 'used' | 'sum';

/** Sums its rows over spans of the day's hours; with `sign` -1, its negative values. Undefined for rows of over an hour. */
function hoursOf(
  candidate: Candidate,
  zone: Zone,
  sign: number,
): ((field: Field, ...spans: number[][]) => number) | undefined {
  const { times, step, track } = candidate;
  if (step > HOUR) return undefined;
  const hours = Array.from({ length: 24 }, () => ({ rows: 0, used: 0, sum: 0 }));
  // The stride varies, so that it visits every time of day.
  const stride = Math.floor(times.length / MAX_ROWS);
  for (let [index, turn] = [0, 0]; index < times.length; index += stride > 0 ? stride + (turn++ % 7) : 1) {
    const usage = Math.max(0, sign * usageIn(candidate, index));
    if (Number.isNaN(usage)) continue;
    const wall = track.isExact ? zone.wallTime(times[index]) : times[index];
    const hour = hours[new Date(wall).getUTCHours()];
    [hour.rows, hour.used, hour.sum] = [hour.rows + 1, hour.used + Number(usage > 0), hour.sum + usage];
  }
  return (field, ...spans) =>
    spans.flatMap(([from, to]) => hours.slice(from, to)).reduce((sum, hour) => sum + hour[field], 0);
}

/** For a signed column, whether it is its positive values that flow in the middle of the day. */
export function isPositiveByDay(candidate: Candidate, zone: Zone): boolean {
  const [positive, negative] = [1, -1].map((sign) => {
    const over = hoursOf(candidate, zone, sign);
    return over && over('used', [0, 24]) >= 3
      ? { total: over('sum', [0, 24]), share: over('sum', [9, 17]) / over('sum', [0, 24]) }
      : undefined;
  });
  return (
    positive !== undefined &&
    negative !== undefined &&
    negative.total > positive.total / 20 &&
    positive.share > 0.65 &&
    negative.share < 0.35
  );
}

/** With `sign` -1, that of its negative values. */
export function shapeOf(candidate: Candidate, zone: Zone, sign = 1): Shape {
  const { times } = candidate;
  const over = hoursOf(candidate, zone, sign);
  if (!over) return undefined;
  const [NIGHT, NOON] = [
    [
      [0, 4],
      [23, 24],
    ],
    [11, 15],
  ];
  const [total, night, nightRows] = [over('sum', [0, 24]), over('sum', ...NIGHT), over('rows', ...NIGHT)];
  if (total === 0 || times.length < ENOUGH_ROWS) return undefined;
  if (nightRows >= 3 && night > 0.03 * total) return 'round_the_clock';
  // An inverter writes no rows while it sleeps.
  const coversNights = nightRows >= 3 || times[times.length - 1] - times[0] > 2 * DAY;
  const isSunny = over('sum', [8, 19]) > 0.8 * total && over('used', NOON) >= Math.max(3, 0.4 * over('rows', NOON));
  return coversNights && isSunny && night < 0.005 * total ? 'daylight' : undefined;
}

/** How many times as much it is in summer as in winter; NaN unless it covers both. */
export function summerRatioOf(candidate: Candidate, zone: Zone): number {
  const months = Array.from({ length: 12 }, () => ({ rows: 0, sum: 0 }));
  for (const [index, time] of candidate.times.entries()) {
    const month = months[new Date(time).getUTCMonth()];
    [month.rows, month.sum] = [month.rows + 1, month.sum + (usageIn(candidate, index) || 0)];
  }
  const meanOf = (...numbers: number[]): number =>
    numbers.reduce((sum, month) => sum + months[month].sum, 0) /
    numbers.reduce((sum, month) => sum + months[month].rows, 0);
  const ratio = meanOf(4, 5, 6) / meanOf(10, 11, 0);
  return /^(Australia|Pacific\/Auckland)/.test(zone.name) ? 1 / ratio : ratio;
}
