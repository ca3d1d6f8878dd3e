import { MINUTE, SECOND, type Span } from '../../metering/time.ts';
import { floorOf, levelIn, minutesIn, SWINGS } from './minutes.ts';
import { type Profile, rhythmOf } from './profiles.ts';
import { type DetectorWindow, lengthOf, type Use } from './use.ts';

/** The most runs in a row that are filled in. Over a longer time a fridge drifts out of its rhythm. */
const MOST_HIDDEN = 4;

/**
 * The runs of a fridge that other loads hid, between two that were seen. A fridge does not skip its turn because the
 * house is busy. Each run is placed by whichever of its steps was seen, or else by the rhythm, and only where the house
 * drew enough to hold it.
 */
export function hiddenRuns(fridge: Profile, gap: Span, view: DetectorWindow): Use[] {
  const { power, timeOn } = fridge;
  const { period } = rhythmOf(fridge);
  const count = Math.round((lengthOf(gap) + timeOn) / period) - 1;
  if (!(count >= 1 && count <= MOST_HIDDEN)) return [];
  const rest = (lengthOf(gap) - count * timeOn) / (count + 1);
  const floor = floorOf(view.minutes);
  const runs: Use[] = [];
  for (let index = 0; index < count; index++) {
    const due = gap.start + rest + index * (rest + timeOn);
    const free = { start: runs.at(-1)?.end ?? gap.start, end: gap.end };
    const run = placesFor(fridge, due, Math.max(rest, timeOn) / 2, view).find(
      ({ start, end }) =>
        start > free.start + SECOND &&
        end < free.end &&
        minutesIn(view.minutes, start, end).length >= (end - start) / MINUTE - 3 &&
        (levelIn(view.minutes, start, end, 0.2) ?? 0) >= floor + 0.6 * power,
    );
    if (run)
      runs.push({
        ...run,
        pattern: 'switched',
        cycles: [{ ...run, power, hasInrush: false }],
        motorEnergy: 0,
        isOver: true,
      });
  }
  return runs;
}

/** Where a run that is due can have been, the likeliest first. */
function placesFor({ power, timeOn }: Profile, due: number, leeway: number, view: DetectorWindow): Span[] {
  const near = (sign: number, expected: number, within: number): number[] =>
    view.edges
      .filter(([at, size]) => Math.abs(at - expected) <= within && Math.abs(sign * size - power) <= 0.35 * power)
      .map(([at]) => at)
      .sort((a, b) => Math.abs(a - expected) - Math.abs(b - expected));
  const byStart = near(1, due, leeway).map((start) => ({
    start,
    end: near(-1, start + timeOn, timeOn / 2)[0] ?? start + timeOn,
  }));
  const byEnd = near(-1, due + timeOn, leeway).map((end) => ({ start: end - timeOn, end }));
  // In a house that was still, no step means no run.
  const [from, to] = [due - leeway, due + timeOn + leeway];
  const isBusy = minutesIn(view.minutes, from, to).filter((minute) => minute[SWINGS] > 0).length >= 3;
  const start = Math.round(due);
  return [...byStart, ...byEnd, ...(isBusy ? [{ start, end: start + timeOn }] : [])];
}
