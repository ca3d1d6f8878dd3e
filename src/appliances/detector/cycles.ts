import { z } from 'zod';
import { storedSpan } from '../../ledger/schemas.ts';
import { HOUR, MINUTE } from '../../metering/time.ts';
import { combine, type Draw, type Step, storedDraw, wiringDistance } from './steps.ts';

/** A load between switching on and off. */
export type LoadCycle = z.infer<typeof storedLoadCycle>;
export const storedLoadCycle = storedSpan.extend({
  ...storedDraw.shape,
  hasInrush: z.boolean(),
  /** The share by which its power fell while it ran, where both of its steps were clear. */
  sag: z.number().optional(),
  /** The power of the house just after it went off. */
  levelAfter: z.number().optional(),
  /** Still on: `end` is the present. */
  isOpen: z.literal(true).optional(),
});

/** Loads that heat or do heavy work lie above this, in W. Compressors of fridges, pumps, lamps and screens lie below. */
export const HEAVY = 400;
/**
 * The longest that a heavy load can stay on, as in an overnight charge. A small load that is not seen to switch off is
 * forgotten sooner.
 */
const LONGEST_HEAVY = 14 * HOUR;
const LONGEST_LIGHT = 4 * HOUR;
const MOST_OPEN = 16;
/** A compressor takes about this long to come down to its running power. */
const RUN_UP = 2 * MINUTE;

/** From 0 to 1: how well a cycle of this draw and length fits a known appliance. */
export type Familiarity = (draw: Draw, length: number) => number;

/** Updates `open`, the loads that are on, with a step. Returns the cycles that the step ends. */
export function pairStep(open: Step[], step: Step, floor: number, familiarity: Familiarity): LoadCycle[] {
  if (step.power > 0) {
    open.push(step);
    if (open.length > MOST_OPEN)
      open.splice(
        Math.max(
          0,
          open.findIndex(({ power }) => power < HEAVY),
        ),
        1,
      );
    return [];
  }
  const off: Step = { ...step, ...combine([step], ([value]) => -value) };
  const cycles = endOne(open, off, familiarity) ?? endTwo(open, off) ?? endPart(open, off);

  // A load that is larger than the house now draws must be off, even if its own step was hidden by others.
  for (const on of open.filter(({ power, blur }) => 0.7 * (power - blur) > step.level - floor)) {
    take(open, on);
    if (cycles.length === 0 && on.power >= HEAVY && off.power > on.power / 2)
      cycles.push(cycleOf(on, off.at, on.power < off.power ? on : off));
  }
  return cycles.map((cycle) => ({ ...cycle, levelAfter: step.level }));
}

export function forgetStale(open: Step[], now: number): void {
  for (const on of open.filter(({ at, power }) => now - at > (power < HEAVY ? LONGEST_LIGHT : LONGEST_HEAVY)))
    take(open, on);
}

export function cycleOf(on: Step, end: number, { power, reactive, phases }: Draw = on): LoadCycle {
  return { start: on.at, end, power, reactive, phases, hasInrush: on.hasInrush };
}

/**
 * How badly an off step fits an on step; up to 1 they may be the same load. A load's power falls as it runs: a heating
 * element's a little, a compressor's by up to a quarter.
 */
function mismatch(on: Draw & { blur: number }, off: Step): number {
  const sag = on.power - off.power;
  const share = sag < 0 ? 0.08 : on.power < HEAVY ? 0.25 : 0.15;
  const blur = Math.min(on.blur + off.blur, 0.25 * on.power);
  return Math.max(Math.abs(sag) / (10 + blur + share * on.power), wiringDistance(on, off));
}

function endOne(open: Step[], off: Step, familiarity: Familiarity): LoadCycle[] | undefined {
  // Of two loads of similar size, prefer the one that came on last, unless the other has run for its usual time.
  const cost = (on: Step): number =>
    mismatch(on, off) + 0.1 * Math.log(1 + (off.at - on.at) / MINUTE) - familiarity(on, off.at - on.at);
  const [on] = open.filter((each) => mismatch(each, off) <= 1).sort((a, b) => cost(a) - cost(b));
  if (!on) return undefined;
  take(open, on);
  const clearer = on.blur < off.blur ? on : off;
  const cycle = cycleOf(on, off.at, on.blur === off.blur ? combine([on, off], ([a, b]) => (a + b) / 2) : clearer);
  return [on.blur + off.blur > 0 ? cycle : { ...cycle, sag: Math.round(1000 * (1 - off.power / on.power)) / 1000 }];
}

/** Two loads that went off together, such as a dryer's element and its motor. */
function endTwo(open: Step[], off: Step): LoadCycle[] | undefined {
  let best: { pair: Step[]; cost: number } | undefined;
  for (const [index, first] of open.entries())
    for (const second of open.slice(index + 1)) {
      const pair = [first, second];
      const cost = mismatch({ ...combine(pair, ([a, b]) => a + b), blur: 0 }, off);
      // Among many pairs some will fit by chance, so the fit must be closer.
      if (cost < (best?.cost ?? 0.5)) best = { pair, cost };
    }
  return best?.pair.map((on) => cycleOf(take(open, on), off.at));
}

/** A load that came on a moment ago has settled lower, or one of two that came on together has gone off. */
function endPart(open: Step[], off: Step): LoadCycle[] {
  const last = open.at(-1);
  const isRunUp = last && off.at - last.at < RUN_UP && off.power < last.power / 2 && off.power < HEAVY;
  const on = isRunUp ? last : open.findLast(({ power }) => off.power >= HEAVY && power > off.power);
  if (!on) return [];
  Object.assign(
    on,
    combine([on, off], ([a, b]) => a - b),
  );
  if (isRunUp) return [];
  const cycle = cycleOf(on, off.at, off);
  // Cycles are identified by their start, so the part that stays on gets a start 1 ms later.
  on.at++;
  return [cycle];
}

function take(open: Step[], on: Step): Step {
  return open.splice(open.indexOf(on), 1)[0];
}
