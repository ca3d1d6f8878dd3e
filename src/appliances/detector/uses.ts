import { HOUR, hull, MINUTE, SECOND, type Span } from '../../metering/time.ts';
import { HEAVY, type LoadCycle } from './cycles.ts';
import { floorOf, LEVEL, type Minute, minutesIn, REACH, RIPPLE, START, SWINGS } from './minutes.ts';
import { type Draw, wiringDistance } from './steps.ts';

/** One run of some appliance: cycles that belong together, before it is known which appliance made them. */
export interface Use extends Span {
  /** A washing machine's drum, a dishwasher's spells of heating, or one load that switches on and off. */
  pattern: 'drum' | 'heatings' | 'switched';
  cycles: LoadCycle[];
  /** Cycles that were only a drum's or a pump's, and are counted in `motorEnergy`. */
  absorbed?: LoadCycle[];
  /** What a drum or a pump used beside the cycles, in Ws. */
  motorEnergy: number;
  /** A single heating cycle, which could be the first of a dishwasher's programme. */
  mayBeProgramme?: boolean;
  /** Part of a run of more heating cycles than any programme has. */
  isThermostat?: boolean;
  /** True once no later sample can change it. */
  isOver: boolean;
}

/** The recent cycles and minutes that the detector works on. */
export interface DetectorWindow {
  now: number;
  /** In order of their start, with those that are still open. */
  cycles: readonly LoadCycle[];
  minutes: readonly Minute[];
  /** The end of the last wash that is over. */
  washedUntil: number;
  /** The latest heating cycles of thermostats, so that their next few are not mistaken for a dishwasher's programme. */
  thermostats: readonly LoadCycle[];
}

/** A drum stands still for at most this long, to fill, drain or soak. */
const DRUM_PAUSE = 6 * MINUTE;
/** The quickest programmes turn the drum for a quarter of an hour; the slowest are done in five hours. */
const SHORTEST_WASH = 15 * MINUTE;
const LONGEST_WASH = 5 * HOUR;
/**
 * The fewest power swings in five minutes that suggest a drum. People and thermostats switch less often, and samples 10
 * s apart miss many of a drum's turns.
 */
const FEWEST_SWINGS = 6;
/** In W. Lifting wet laundry takes this much, and a television's power seldom varies by as much. */
const STRONG_SWING = 120;
/** The largest drum motor in W, and the longest spin. */
const [LARGEST_MOTOR, LONGEST_SPIN] = [800, 8 * MINUTE];
/** Longer than a kettle takes. */
const SHORTEST_HEATING = 4 * MINUTE;
/** A machine heats its water soon after it has filled. */
const FILLING = 25 * MINUTE;
/** A dishwasher washes and rinses for this long between two heatings. */
const [SHORTEST_RINSE, LONGEST_RINSE] = [8 * MINUTE, 75 * MINUTE];
const MOST_HEATINGS = 4;
/** A dishwasher's pump draws between these, in W. */
const [SMALLEST_PUMP, LARGEST_PUMP] = [25, 150];
/** It rinses for at most this long before its first heating and after its last. */
const PRE_WASH = 30 * MINUTE;
/** The longest pause within one use, such as a hob turned off for stirring, or a thermostat's short rest. */
const SHORT_PAUSE = 3 * MINUTE;
/** An oven that has heated up needs only a short burst now and then. */
const HOLDING_PAUSE = 10 * MINUTE;
/** A use with more cycles is split, which limits memory while a thermostat keeps running. */
const MOST_CYCLES = 120;

export function lengthOf({ start, end }: Span): number {
  return end - start;
}

/** Groups the recent cycles into uses, matching the most distinctive patterns first. */
export function usesIn(view: DetectorWindow): Use[] {
  const free = new Set(view.cycles);
  const { washes, undecidedFrom } = findWashes(view, free);
  const runs = findRuns([...free], view.now);
  const uses = joinHeatings(runs, view);
  for (const use of uses) if (use.end >= undecidedFrom && use.cycles.some(mayBeOfWash)) use.isOver = false;
  return [...washes, ...uses];
}

function mayBeOfWash(cycle: LoadCycle): boolean {
  return cycle.power < LARGEST_MOTOR || isHeating(cycle);
}

/** An element that heats a machine's few litres of water: 0.7 to 1.3 kW at 120 V, up to 3 kW at 230 V. */
function isHeating(cycle: LoadCycle): boolean {
  const { power, reactive = 0, hasInrush, isOpen } = cycle;
  const isLongEnough = isOpen || lengthOf(cycle) >= SHORTEST_HEATING;
  const isResistive = !hasInrush && Math.abs(reactive) < 0.2 * power;
  return power >= 650 && power <= 3200 && isResistive && isLongEnough && lengthOf(cycle) <= 45 * MINUTE;
}

/** A few turns or a spin, or the whole wash where the drum's rests are too short to show as steps. */
function isDrumOf(wash: Span, cycle: LoadCycle): boolean {
  const isWhole = cycle.start - wash.start < SHORT_PAUSE && wash.end - cycle.end < SHORT_PAUSE;
  return cycle.power < LARGEST_MOTOR && (isWhole || lengthOf(cycle) < LONGEST_SPIN);
}

/** Heating elements are made to a tolerance of a few percent, and the mains voltage adds as much again. */
function isSameLoad(a: Draw, b: Draw, share: number): boolean {
  return Math.abs(a.power - b.power) <= 15 + share * a.power && wiringDistance(a, b) <= 1;
}

function swingsIn(minutes: readonly Minute[]): number {
  return minutes.reduce((sum, minute) => sum + minute[SWINGS], 0);
}

/** The spans in which power swings as a drum makes it, each with the minutes in which it does. */
function turningSpells(
  view: DetectorWindow,
  goesOn: (spell: Span, at: number) => boolean,
): (Span & { turning: Minute[] })[] {
  const spells: (Span & { turning: Minute[] })[] = [];
  // An indexed loop for speed: this runs every minute over hours of minutes, most without a swing.
  for (let index = 0; index < view.minutes.length; index++) {
    const minute = view.minutes[index];
    if (minute[SWINGS] === 0 || minute[START] < view.washedUntil) continue;
    const start = minute[START];
    if (swingsIn(view.minutes.slice(Math.max(0, index - 2), index + 3)) < FEWEST_SWINGS) continue;
    const last = spells.at(-1);
    if (last && goesOn(last, start)) {
      last.end = start + MINUTE;
      last.turning.push(minute);
    } else spells.push({ start, end: start + MINUTE, turning: [minute] });
  }
  return spells;
}

function isWash(spell: Span, turning: readonly Minute[], heating: LoadCycle | undefined): boolean {
  const unheated = lengthOf(spell) - (heating ? lengthOf(heating) : 0);
  if (turning.length * MINUTE < Math.max(SHORTEST_WASH, 0.4 * unheated)) return false;
  // Without a heating as evidence, the swings must be both stronger and more frequent.
  const strong = turning.filter((minute) => minute[REACH] >= STRONG_SWING).length / turning.length;
  return heating ? strong >= 0.25 : strong >= 0.75 && swingsIn(turning) >= 2.5 * turning.length;
}

/** A drum turns, rests and turns back several times a minute, for most of an hour or more. */
function findWashes(view: DetectorWindow, free: Set<LoadCycle>): { washes: Use[]; undecidedFrom: number } {
  const heatings = view.cycles.filter(isHeating);
  // Many machines hardly turn while they heat.
  const goesOn = (spell: Span, at: number): boolean =>
    at - spell.end <= DRUM_PAUSE ||
    heatings.some(
      ({ start, end }) => start - spell.start < FILLING && start - spell.end <= DRUM_PAUSE && at - end <= DRUM_PAUSE,
    );

  const washes: Use[] = [];
  let undecidedFrom = Infinity;
  for (const { turning, ...spell } of turningSpells(view, goesOn)) {
    // Too long for a wash. Test its age and not its length, since its start is cut off as old minutes are dropped.
    if (view.now - spell.start > LONGEST_WASH) continue;
    const isOver = !goesOn(spell, view.now - 3 * MINUTE);
    if (!isOver && turning.length >= 2) undecidedFrom = spell.start - DRUM_PAUSE;
    const heating = heatings.find(
      (cycle) =>
        free.has(cycle) &&
        cycle.end >= spell.start - DRUM_PAUSE &&
        cycle.start < Math.min(spell.end, spell.start + FILLING),
    );
    if (!isWash(spell, turning, heating)) continue;

    const span = {
      start: Math.min(spell.start, heating?.start ?? Infinity),
      end: Math.max(spell.end, heating?.end ?? 0),
    };
    const within = [...free].filter(({ start, end }) => start >= span.start - MINUTE && end <= span.end + MINUTE);
    const isReheating = (cycle: LoadCycle): boolean =>
      heating !== undefined && !isHeating(cycle) && isSameLoad(heating, cycle, 0.05);
    const cycles = within.filter((cycle) => cycle === heating || isReheating(cycle));
    const absorbed = within.filter((cycle) => isDrumOf(span, cycle));
    for (const cycle of [...cycles, ...absorbed]) free.delete(cycle);
    const ripple = minutesIn(view.minutes, spell.start, spell.end).reduce((sum, minute) => sum + minute[RIPPLE], 0);
    washes.push({
      ...span,
      pattern: 'drum',
      cycles,
      absorbed,
      motorEnergy: ripple * (MINUTE / SECOND),
      isOver: isOver && !heating?.isOpen,
    });
  }
  return { washes, undecidedFrom };
}

/** Cycles of one load that follow each other closely. */
function findRuns(cycles: readonly LoadCycle[], now: number): Use[] {
  const runs: Use[] = [];
  const pauseAfter = ({ cycles: [first] }: Use): number =>
    first.power >= 2 * HEAVY && lengthOf(first) >= 5 * MINUTE ? HOLDING_PAUSE : SHORT_PAUSE;
  const follows = (run: Use, cycle: LoadCycle): boolean => {
    const pause = cycle.start - run.end;
    if (pause < 0 || pause > pauseAfter(run) || cycle.power < HEAVY || run.cycles.length >= MOST_CYCLES) return false;
    const isBurst = lengthOf(cycle) < lengthOf(run.cycles[0]) / 2;
    return (pause <= SHORT_PAUSE || isBurst) && isSameLoad(run.cycles[run.cycles.length - 1], cycle, 0.08);
  };
  for (const cycle of cycles) {
    const run = runs.findLast((each) => follows(each, cycle));
    if (run) {
      run.cycles.push(cycle);
      run.end = cycle.end;
    } else
      runs.push({
        pattern: 'switched',
        start: cycle.start,
        end: cycle.end,
        cycles: [cycle],
        motorEnergy: 0,
        isOver: false,
      });
  }
  for (const run of runs) {
    const wait = run.cycles[0].power < HEAVY ? 0 : pauseAfter(run);
    run.isOver = now - run.end >= wait && !run.cycles.some(({ isOpen }) => isOpen);
  }
  return runs;
}

function isPumpOf(heatings: Span, { start, end, power, isOpen }: LoadCycle): boolean {
  const isNear = (margin: number): boolean => margin > -MINUTE && margin <= PRE_WASH;
  return !isOpen && power <= LARGEST_PUMP && isNear(heatings.start - start) && isNear(end - heatings.end);
}

/** A dishwasher heats two to four times with one element, and its pump runs in between. */
function joinHeatings(runs: readonly Use[], { minutes, now, thermostats }: DetectorWindow): Use[] {
  const floor = floorOf(minutes);
  /**
   * An upper bound on the pump's power: the load that was there for three quarters of the time. The pump stops to fill
   * and to drain.
   */
  const pumpIn = (start: number, end: number): number => {
    const levels = minutesIn(minutes, start, end).map((minute) => minute[LEVEL]);
    return levels.length === 0 ? 0 : levels.sort((a, b) => a - b)[levels.length >> 2] - floor;
  };
  const uses: Use[] = [];
  const chains: Use[][] = [];
  for (const run of runs) {
    if (run.cycles.length > 2 || !run.cycles.some(isHeating)) {
      uses.push(run);
      continue;
    }
    const chain = chains.findLast((each) => {
      const last = each[each.length - 1];
      const pause = run.start - last.end;
      const isInTime = pause >= SHORTEST_RINSE && pause <= LONGEST_RINSE;
      return (
        isInTime && isSameLoad(last.cycles[0], run.cycles[0], 0.05) && pumpIn(last.end, run.start) >= SMALLEST_PUMP
      );
    });
    if (chain) chain.push(run);
    else chains.push([run]);
  }

  for (const chain of chains) {
    const [first, last] = [chain[0], chain[chain.length - 1]];
    const goesOn = thermostats.some(
      (cycle) => first.start - cycle.end <= LONGEST_RINSE && isSameLoad(cycle, first.cycles[0], 0.05),
    );
    if (goesOn || chain.length > MOST_HEATINGS) {
      uses.push(...chain.map((run) => ({ ...run, isThermostat: true })));
      continue;
    }
    const isOver = last.isOver && (now - last.end > LONGEST_RINSE || pumpIn(last.end, now) < SMALLEST_PUMP);
    if (chain.length === 1) {
      uses.push({ ...first, isOver, mayBeProgramme: lengthOf(first) >= SHORTEST_HEATING });
      continue;
    }
    const pauses = chain.slice(1).map(({ start }, index) => ({ start: chain[index].end, end: start }));
    // Where the pump's own steps were seen, they give the true start and end.
    const index = uses.findIndex((use) => isPumpOf({ start: first.start, end: last.end }, use.cycles[0]));
    const [pump] = index < 0 ? [] : uses.splice(index, 1)[0].cycles;
    const power = pump?.power ?? Math.min(LARGEST_PUMP, ...pauses.map(({ start, end }) => pumpIn(start, end)));
    const span = hull(pump, { start: first.start, end: last.end });
    uses.push({
      ...span,
      pattern: 'heatings',
      absorbed: pump && [pump],
      cycles: chain.flatMap(({ cycles }) => cycles),
      motorEnergy: (power * lengthOf(span)) / SECOND,
      isOver,
    });
  }
  return uses;
}
