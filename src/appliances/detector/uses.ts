import { MINUTE, SECOND } from '../../metering/time.ts';
import { HEAVY, type LoadCycle } from './cycles.ts';
import { findDishwashers } from './dishwashers.ts';
import { levelIn, reachOf } from './minutes.ts';
import { type DetectorWindow, isSameLoad, lengthOf, SHORT_PAUSE, SHORTEST_HEATING, type Use } from './use.ts';
import { findTopLoaders, findWashes, mayBeOfWash } from './washes.ts';

/** An oven that has heated up needs only a short burst now and then. */
const HOLDING_PAUSE = 10 * MINUTE;
/** In W. No socket gives this much, so such a load is wired in: a cooker, a dryer, a water heater. */
export const WIRED_IN = 3400;
/** A use with more cycles is split, which limits memory while a thermostat keeps running. */
const MOST_CYCLES = 120;
/** A dryer's drum and fan draw between these, in W. An oven's lamp and fan draw less. */
export const [SMALLEST_TUMBLER, LARGEST_TUMBLER] = [130, 500];
/** A dryer tumbles without heat for at most this long at the end. */
const COOL_DOWN = 25 * MINUTE;

/** Groups the recent cycles into uses, matching the most distinctive patterns first. */
export function usesIn(view: DetectorWindow): Use[] {
  const free = new Set(view.cycles);
  const { washes, undecidedFrom } = findWashes(view, free);
  const runs = addTumbling(findRuns([...free], view.now), view);
  const uses = findTopLoaders(findDishwashers(runs, view), view);
  for (const use of uses) if (use.end >= undecidedFrom && use.cycles.some(mayBeOfWash)) use.isOver = false;
  return [...washes, ...uses.flatMap(splitBrief)];
}

/** Two or three brief cycles with a rest between them are someone heating one dish after another, and no thermostat. */
function splitBrief(use: Use): Use[] {
  const { cycles, pattern, motor } = use;
  const isBrief = cycles.every((cycle) => lengthOf(cycle) < SHORTEST_HEATING && cycle.power < WIRED_IN);
  const hasRests = cycles.slice(1).every(({ start }, index) => start - cycles[index].end > MINUTE);
  if (pattern !== 'switched' || motor || cycles.length < 2 || cycles.length > 3 || !isBrief || !hasRests) return [use];
  return cycles.map((cycle) => ({ ...use, start: cycle.start, end: cycle.end, cycles: [cycle] }));
}

function pauseAfter({ cycles: [first] }: Use): number {
  const hasHeatedUp = first.power >= 2 * HEAVY && lengthOf(first) >= 5 * MINUTE;
  return hasHeatedUp || first.power >= WIRED_IN ? HOLDING_PAUSE : SHORT_PAUSE;
}

function follows(run: Use, cycle: LoadCycle): boolean {
  const pause = cycle.start - run.end;
  if (pause < 0 || pause > pauseAfter(run) || cycle.power < HEAVY || run.cycles.length >= MOST_CYCLES) return false;
  const isBurst = lengthOf(cycle) < Math.max(lengthOf(run.cycles[0]) / 2, cycle.power >= WIRED_IN ? 4 * MINUTE : 0);
  // A dryer's motor starts with its element, and so adds to the first step alone.
  const isAlike = [run.cycles[0], run.cycles[run.cycles.length - 1]].some((each) => isSameLoad(each, cycle, 0.08));
  return (pause <= SHORT_PAUSE || isBurst) && isAlike;
}

/** Cycles of one load that follow each other closely. */
function findRuns(cycles: readonly LoadCycle[], now: number): Use[] {
  const runs: Use[] = [];
  for (const cycle of cycles) {
    const { start, end } = cycle;
    const run = runs.findLast((each) => follows(each, cycle));
    if (run) {
      run.cycles.push(cycle);
      run.end = end;
    } else runs.push({ pattern: 'switched', start, end, cycles: [cycle], motorEnergy: 0, isOver: false });
  }
  for (const run of runs) {
    const wait = run.cycles[0].power < HEAVY ? 0 : pauseAfter(run);
    run.isOver = now - run.end >= wait && !run.cycles.some(({ isOpen }) => isOpen);
  }
  return runs;
}

/** Measures what stays on between the cycles of a large element. If it is a dryer's drum, it becomes part of the run. */
function addTumbling(runs: Use[], { minutes, now }: DetectorWindow): Use[] {
  const taken = new Set<Use>();
  for (const run of runs) {
    const { cycles, start } = run;
    const before = cycles.length >= 3 && cycles[0].power >= 1500 && levelIn(minutes, start - 3 * MINUTE, start, 0);
    if (typeof before !== 'number') continue;
    // A drum turns in every pause, and other loads are on in some.
    const between = Math.min(
      ...cycles.slice(0, Math.min(4, cycles.length - 1)).map(({ levelAfter = before }) => levelAfter),
    );
    const motor = Math.round(between - before);
    // More than any such motor draws: something else came on.
    if (motor > LARGEST_TUMBLER) continue;
    run.motor = Math.max(0, motor);
    const { levelAfter } = cycles[cycles.length - 1];
    if (motor < SMALLEST_TUMBLER) continue;

    const level = (levelAfter ?? between) - 0.6 * motor;
    const end = reachOf(minutes, { from: run.end, direction: 1, limit: COOL_DOWN }, level, MINUTE);
    run.isOver &&= end !== undefined || now - run.end > COOL_DOWN;
    run.end = end ?? run.end;
    run.motorEnergy = (motor * lengthOf(run)) / SECOND;
    const own = runs.filter(
      ({ cycles: [first] }) =>
        Math.abs(first.start - start) <= SHORT_PAUSE && isSameLoad({ power: motor }, first, 0.35),
    );
    run.absorbed = own.flatMap((each) => each.cycles);
    for (const each of own) taken.add(each);
  }
  return runs.filter((run) => !taken.has(run));
}
