import { HOUR, MINUTE, SECOND, type Span } from '../../metering/time.ts';
import type { LoadCycle } from './cycles.ts';
import { LEVEL, levelIn, type Minute, minutesIn, REACH, RIPPLE, START, SWINGS } from './minutes.ts';
import {
  type DetectorWindow,
  isResistive,
  isSameLoad,
  lengthOf,
  SHORT_PAUSE,
  SHORTEST_HEATING,
  timeOnOf,
  type Use,
} from './use.ts';

/** A drum stands still for at most this long, to fill, drain or soak. */
const DRUM_PAUSE = 6 * MINUTE;
/** The quickest programmes turn the drum for a quarter of an hour; the slowest are done in five hours. */
const SHORTEST_WASH = 15 * MINUTE;
const LONGEST_WASH = 5 * HOUR;
/** The programmes that take longer all heat their water. */
const LONGEST_COLD_WASH = 2.5 * HOUR;
/**
 * The fewest power swings in five minutes that suggest a drum; people and thermostats switch less often. Samples that are
 * further apart than a turn is long miss many, so there the lower number holds. So it does once a wash is under way.
 */
const [FEWEST_SWINGS, FEWEST_COARSE_SWINGS] = [6, 4];
const SHORTEST_TURN = 7 * SECOND;
/** In W. Lifting wet laundry takes this much, and a television's power seldom varies by as much. */
const STRONG_SWING = 120;
/** In W. Bringing the drum up to speed takes more than this, which no screen does. */
const SPIN_UP = 160;
/** In W. A washing machine's element is no weaker, though a dishwasher's may be. */
const SMALLEST_HEATER = 800;
/** The largest drum motor in W, and the longest spin. */
const [LARGEST_MOTOR, LONGEST_SPIN] = [800, 8 * MINUTE];
/** In W: the most that a drum draws on average over a minute, but for a spin. */
const STEADY_DRUM = 250;
/** A machine heats its water soon after it has filled. */
const FILLING = 25 * MINUTE;
/** A top-loader's motor draws between these, in W. */
const [SMALLEST_AGITATOR, LARGEST_AGITATOR] = [330, 950];
/** Its tub takes between these to fill for the rinse. */
const [SHORTEST_FILL, LONGEST_FILL] = [1.5 * MINUTE, 8 * MINUTE];

type Spell = Span & { turning: Minute[] };

export function mayBeOfWash(cycle: LoadCycle): boolean {
  return cycle.power < LARGEST_MOTOR || isHeating(cycle);
}

/** An element that heats a machine's few litres of water: 0.7 to 1.3 kW at 120 V, up to 2.5 kW at 230 V. */
function isHeating(cycle: LoadCycle): boolean {
  const isLongEnough = cycle.isOpen || lengthOf(cycle) >= SHORTEST_HEATING;
  return (
    cycle.power >= 650 && cycle.power <= 2600 && isResistive(cycle) && isLongEnough && lengthOf(cycle) <= 45 * MINUTE
  );
}

/** A few turns or a spin, or the whole wash where the drum's rests are too short to show as steps. */
function isDrumOf(wash: Span, cycle: LoadCycle): boolean {
  const isWhole = cycle.start - wash.start < SHORT_PAUSE && wash.end - cycle.end < SHORT_PAUSE;
  return cycle.power < LARGEST_MOTOR && (isWhole || lengthOf(cycle) < LONGEST_SPIN);
}

function isSpinning(minute: Minute): boolean {
  return minute[REACH] >= SPIN_UP;
}

function swingsIn(minutes: readonly Minute[]): number {
  return minutes.reduce((sum, minute) => sum + minute[SWINGS], 0);
}

/** The spans in which power swings as a drum makes it, each with the minutes in which it does. */
function turningSpells(
  { minutes, washedUntil, spacing }: DetectorWindow,
  goesOn: (spell: Span, at: number) => boolean,
): Spell[] {
  const spells: Spell[] = [];
  // An indexed loop for speed: this runs every minute over hours of minutes, most without a swing.
  for (let index = 0; index < minutes.length; index++) {
    const minute = minutes[index];
    if (minute[SWINGS] === 0 || minute[START] < washedUntil) continue;
    const start = minute[START];
    const swings = swingsIn(minutes.slice(Math.max(0, index - 2), index + 3));
    const last = spells.at(-1);
    const spell = last && goesOn(last, start) ? last : undefined;
    const isUnderWay = spell !== undefined && spell.turning.length >= 10;
    if (swings < (isUnderWay || spacing > SHORTEST_TURN ? FEWEST_COARSE_SWINGS : FEWEST_SWINGS)) continue;
    if (spell) {
      spell.end = start + MINUTE;
      spell.turning.push(minute);
    } else spells.push({ start, end: start + MINUTE, turning: [minute] });
  }
  return spells;
}

function isWash({ turning, ...spell }: Spell, heating: LoadCycle | undefined, view: DetectorWindow): boolean {
  const { minutes, spacing } = view;
  const unheated = lengthOf(spell) - (heating ? lengthOf(heating) : 0);
  if (turning.length * MINUTE < Math.max(SHORTEST_WASH, 0.35 * unheated)) return false;
  // An induction hob or a microwave swings too, but on top of its own large draw.
  const quiet = levelIn(minutes, spell.start - 15 * MINUTE, spell.end + 5 * MINUTE, 0.05) ?? 0;
  if (turning.filter((minute) => minute[LEVEL] < quiet + LARGEST_MOTOR).length < 8) return false;
  // Without a heating as evidence, the swings must be both stronger and more frequent.
  const strong = turning.filter((minute) => minute[REACH] >= STRONG_SWING).length / turning.length;
  if (heating && heating.power >= SMALLEST_HEATER) return strong >= 0.25 && turning.filter(isSpinning).length >= 2;
  const perMinute = spacing > SHORTEST_TURN ? 1.8 : 2.5;
  return strong >= 0.75 && swingsIn(turning) >= perMinute * turning.length && lengthOf(spell) <= LONGEST_COLD_WASH;
}

/**
 * In Ws. The swings alone miss what a drum draws without rest. So this also counts what the house drew above its level
 * before and after the wash, less the other loads that are known.
 */
function drumEnergy(span: Span, others: readonly LoadCycle[], minutes: readonly Minute[]): number {
  const around = [
    levelIn(minutes, span.start - 10 * MINUTE, span.start, 0.1),
    levelIn(minutes, span.end, span.end + 10 * MINUTE, 0.1),
  ].filter((level) => level !== undefined);
  const base = around.length > 0 ? Math.max(...around) : Infinity;
  return minutesIn(minutes, span.start, span.end).reduce((sum, minute) => {
    const at = minute[START] + MINUTE / 2;
    const known = others.reduce((all, { start, end, power }) => all + (start <= at && at < end ? power : 0), 0);
    return sum + (MINUTE / SECOND) * Math.max(minute[RIPPLE], Math.min(STEADY_DRUM, minute[LEVEL] - base - known));
  }, 0);
}

/** A front-loader's drum turns, rests and turns back several times a minute, for most of an hour or more. */
export function findWashes(view: DetectorWindow, free: Set<LoadCycle>): { washes: Use[]; undecidedFrom: number } {
  const heatings = view.cycles.filter(isHeating);
  // Many machines hardly turn while they heat.
  const goesOn = (spell: Span, at: number): boolean =>
    at - spell.end <= DRUM_PAUSE ||
    heatings.some(
      ({ start, end }) => start - spell.start < FILLING && start - spell.end <= DRUM_PAUSE && at - end <= DRUM_PAUSE,
    );

  const washes: Use[] = [];
  let undecidedFrom = Infinity;
  for (const spell of turningSpells(view, goesOn)) {
    // Too long for a wash. Test its age and not its length, since its start is cut off as old minutes are dropped.
    if (view.now - spell.start > LONGEST_WASH) continue;
    const isOver = !goesOn(spell, view.now - 3 * MINUTE);
    if (!isOver && spell.turning.length >= 2) undecidedFrom = spell.start - 2 * DRUM_PAUSE;
    // Of several, the shorter ones are a kettle's or a microwave's.
    const [heating] = heatings
      .filter((cycle) => free.has(cycle) && cycle.end >= spell.start - 2 * DRUM_PAUSE)
      .filter(({ start }) => start < Math.min(spell.end, spell.start + FILLING))
      .sort((a, b) => lengthOf(b) - lengthOf(a));
    // A washing machine heats once. Where the element comes back, it is a dishwasher's or an oven's and proves nothing.
    const comesBack = (first: LoadCycle): boolean =>
      heatings.some(
        (each) =>
          each.start > first.end + DRUM_PAUSE && each.start < spell.end - DRUM_PAUSE && isSameLoad(first, each, 0.04),
      );
    if (!isWash(spell, heating && !comesBack(heating) ? heating : undefined, view)) continue;

    // A wash ends with its last spin. What swings long after that is something else.
    const lastSpin = spell.turning.findLast(isSpinning)?.[START] ?? spell.end;
    const span = {
      start: Math.min(spell.start, heating?.start ?? Infinity),
      end: Math.max(Math.min(spell.end, lastSpin + LONGEST_SPIN), heating?.end ?? 0),
    };
    const within = [...free].filter(({ start, end }) => start >= span.start - MINUTE && end <= span.end + MINUTE);
    const isReheating = (cycle: LoadCycle): boolean =>
      heating !== undefined &&
      (!isHeating(cycle) || Math.max(cycle.start - heating.end, heating.start - cycle.end) < DRUM_PAUSE) &&
      isSameLoad(heating, cycle, 0.06);
    const cycles = within.filter((cycle) => cycle === heating || isReheating(cycle));
    const absorbed = within.filter((cycle) => !cycles.includes(cycle) && isDrumOf(span, cycle));
    for (const cycle of [...cycles, ...absorbed]) free.delete(cycle);
    const others = view.cycles.filter((cycle) => cycle.start >= span.start - MINUTE && !absorbed.includes(cycle));
    const motorEnergy = drumEnergy(span, others, view.minutes);
    washes.push({
      ...span,
      swingsUntil: spell.end,
      pattern: 'drum',
      cycles,
      absorbed,
      motorEnergy,
      isOver: isOver && !heating?.isOpen,
    });
  }
  return { washes, undecidedFrom };
}

/**
 * A top-loader runs one motor to wash, drain and spin, stands still while the tub fills again, and runs it for less
 * long to rinse and spin. A furnace's fan or a dehumidifier rests longer, or goes on for hours.
 */
export function findTopLoaders(uses: readonly Use[], { now, thermostats }: DetectorWindow): Use[] {
  const rest: Use[] = [];
  const chains: Use[][] = [];
  for (const use of uses.toSorted((a, b) => a.start - b.start)) {
    const [cycle] = use.cycles;
    const isMotor = use.pattern === 'switched' && cycle.power >= SMALLEST_AGITATOR && cycle.power <= LARGEST_AGITATOR;
    const chain = chains.findLast((each) => {
      const pause = use.start - each[each.length - 1].end;
      return isMotor && pause >= 0 && pause <= LONGEST_FILL && isSameLoad(each[0].cycles[0], cycle, 0.2);
    });
    if (chain) chain.push(use);
    else if (isMotor && lengthOf(use) >= 7 * MINUTE) chains.push([use]);
    else rest.push(use);
  }
  for (const chain of chains) {
    const cycles = chain.flatMap((use) => use.cycles);
    const span = { start: chain[0].start, end: chain[chain.length - 1].end };
    const goesOn = thermostats.some((each) => span.start - each.end <= HOUR && isSameLoad(each, cycles[0], 0.2));
    if (goesOn || lengthOf(span) > HOUR) {
      rest.push(...chain.map((use) => ({ ...use, isThermostat: true })));
      continue;
    }
    const isOver = chain.every((use) => use.isOver) && now - span.end > LONGEST_FILL;
    if (isTopLoader(span, cycles)) rest.push({ ...span, pattern: 'agitator', cycles, motorEnergy: 0, isOver });
    else rest.push(...chain.map((use) => ({ ...use, isOver })));
  }
  return rest;
}

function isTopLoader(span: Span, cycles: readonly LoadCycle[]): boolean {
  const pauses = cycles.slice(1).map(({ start }, index) => start - cycles[index].end);
  const fills = pauses.filter((pause) => pause >= SHORTEST_FILL).length;
  const rinse = cycles.slice(pauses.indexOf(Math.max(...pauses)) + 1);
  const timeOn = timeOnOf(cycles);
  return (
    fills >= 1 &&
    fills <= 3 &&
    lengthOf(span) >= 20 * MINUTE &&
    timeOn >= 0.65 * lengthOf(span) &&
    timeOnOf(rinse) >= 4 * MINUTE &&
    timeOnOf(rinse) <= 0.48 * timeOn
  );
}
