import { HOUR, hull, MINUTE, SECOND, type Span } from '../../metering/time.ts';
import { HEAVY } from './cycles.ts';
import { floorOf, levelIn, type Minute, reachOf } from './minutes.ts';
import {
  type DetectorWindow,
  type Edge,
  isResistive,
  isSameLoad,
  lengthOf,
  SHORT_PAUSE,
  SHORTEST_HEATING,
  timeOnOf,
  type Use,
} from './use.ts';

/** A dishwasher washes and rinses for at least this long between two of its heatings, and at most this long. */
const [SHORTEST_RINSE, LONGEST_RINSE] = [8 * MINUTE, 90 * MINUTE];
const MOST_HEATINGS = 4;
const LONGEST_HEATING = 50 * MINUTE;
/** In W. A machine that fills with cold water has a larger element than this; one on the hot tap, as at 120 V, a smaller. */
export const SMALL_ELEMENT = 1500;
const LARGEST_ELEMENT = 2800;
/** In W. Below this many other things run twice with a pause, so only a pump's bursts show a dishwasher. */
const WEAK_ELEMENT = 800;
/** A quiet pump draws between these, in W. */
export const [SMALLEST_PUMP, LARGEST_PUMP] = [25, 150];
/** The pump that goes with a small element often draws between these, and stops at each change of water. */
const [SMALLEST_BURST, LARGEST_BURST] = [120, 480];
/** The longest from one such start of the pump to the next, or to a heating. */
const BURST_PERIOD = 9 * MINUTE;
/** It rinses for at most this long before its first heating and after its last. */
const PRE_WASH = 30 * MINUTE;
/** What is assumed where other loads hide the start: most programmes rinse cold for about this long. */
const USUAL_PRE_WASH = 10 * MINUTE;
/** A small element comes on again to dry within this time after the last drain. */
const DRYING_PAUSE = 10 * MINUTE;

/** A programme's span, and its pump's power in W. `isSeen` if the pump was seen to start. */
type Programme = Span & { pump: number; isSeen: boolean };

function isHeating({ cycles, ...span }: Use): boolean {
  const [first] = cycles;
  const timeOn = timeOnOf(cycles);
  const isLongEnough = cycles.some(({ isOpen }) => isOpen) || timeOn >= SHORTEST_HEATING;
  // A machine may stop for some seconds to switch between its spray arms. A thermostat rests longer.
  const isUnbroken = cycles.length <= 2 || timeOn >= 0.88 * lengthOf(span);
  const isInRange = first.power >= HEAVY && first.power <= LARGEST_ELEMENT && timeOn <= LONGEST_HEATING;
  return isInRange && isLongEnough && isUnbroken && isResistive(first);
}

function isSameElement({ cycles: [a] }: Use, { cycles: [b] }: Use): boolean {
  // Beside a small element the pump is large, and may switch with it or not.
  return isSameLoad(a, b, Math.max(a.power, b.power) < SMALL_ELEMENT ? 0.25 : 0.06);
}

/** Turns the runs that are a dishwasher's heatings into programmes: one to four heatings, with a pump around them. */
export function findDishwashers(runs: readonly Use[], view: DetectorWindow): Use[] {
  const { minutes, now, thermostats } = view;
  const floor = floorOf(minutes);
  /** Whether a pump can have run for three quarters of the time. It stops to fill and to drain. */
  const mayPump = (start: number, end: number): boolean =>
    (levelIn(minutes, start, end, 0.25) ?? floor) - floor >= SMALLEST_PUMP;
  const chains: Use[][] = [];
  for (const run of runs.filter(isHeating)) {
    const [{ power }] = run.cycles;
    const chain = chains.findLast((each) => {
      const last = each[each.length - 1];
      const pause = run.start - last.end;
      const isInTime = pause >= 0 && pause <= (power < SMALL_ELEMENT ? HOUR : LONGEST_RINSE);
      return isInTime && power >= WEAK_ELEMENT && isSameElement(last, run) && mayPump(last.end, run.start);
    });
    if (chain) chain.push(run);
    else chains.push([run]);
  }

  const free = new Set(runs);
  const programmes: Use[] = [];
  for (const chain of chains) {
    if (!chain.every((run) => free.has(run))) continue;
    const [first, last] = [chain[0], chain[chain.length - 1]];
    const goesOn = thermostats.some(
      (cycle) => first.start - cycle.end <= LONGEST_RINSE && isSameLoad(cycle, first.cycles[0], 0.05),
    );
    if (goesOn || chain.length > MOST_HEATINGS) {
      for (const run of chain) run.isThermostat = true;
      continue;
    }
    const wait = first.cycles[0].power < WEAK_ELEMENT ? 2 * BURST_PERIOD : LONGEST_RINSE;
    const isOver = last.isOver && (now - last.end > wait || !mayPump(last.end, now));
    const programme = withBursts(chain, view) ?? withQuietPump(chain, minutes);
    if (programme) programmes.push(gather(chain, programme, free, { isOver, now }));
    else
      for (const run of chain)
        Object.assign(run, {
          isOver,
          mayBeProgramme: lengthOf(run) >= SHORTEST_HEATING && run.cycles[0].power >= WEAK_ELEMENT,
        });
  }
  return [...free, ...programmes];
}

/** Takes the programme's runs out of `free`: its heatings, the drying after them, and its pump's own cycles. */
function gather(chain: Use[], programme: Programme, free: Set<Use>, at: { isOver: boolean; now: number }): Use {
  const { pump, isSeen } = programme;
  const { power } = chain[0].cycles[0];
  const span = { start: programme.start, end: programme.end };
  const [heatings, pumping] = [[...chain], [] as Use[]];
  for (const run of free) {
    const [cycle] = run.cycles;
    if (chain.includes(run) || run.start < span.start - 2 * MINUTE) continue;
    const isDrying =
      power < SMALL_ELEMENT &&
      run.start > programme.end - SHORT_PAUSE &&
      run.start <= span.end + DRYING_PAUSE &&
      run.end <= programme.end + LONGEST_HEATING &&
      lengthOf(run) >= SHORT_PAUSE &&
      cycle.power >= Math.max(1.3 * pump, 0.35 * power) &&
      cycle.power <= 1.05 * power;
    if (isDrying) {
      heatings.push(run);
      span.end = Math.max(span.end, run.end);
    } else if (isSeen && run.end <= programme.end + 2 * MINUTE && isSameLoad({ power: pump }, cycle, 0.15))
      pumping.push(run);
  }
  for (const run of [...heatings, ...pumping]) free.delete(run);
  const wait = power < SMALL_ELEMENT ? DRYING_PAUSE + SHORT_PAUSE : SHORT_PAUSE;
  return {
    ...span,
    pattern: 'heatings',
    cycles: heatings.flatMap(({ cycles }) => cycles),
    absorbed: pumping.flatMap(({ cycles }) => cycles),
    motor: isSeen ? pump : 0,
    motorEnergy: (pump * lengthOf(programme)) / SECOND,
    isOver: at.isOver && at.now - span.end >= wait,
  };
}

/** Two heatings or more. The pump shows only as a level that the house does not fall below. */
function withQuietPump(chain: readonly Use[], minutes: readonly Minute[]): Programme | undefined {
  const [first, last] = [chain[0], chain[chain.length - 1]];
  const pauses = chain.slice(1).map(({ start }, index) => ({ start: chain[index].end, end: start }));
  if (!pauses.some((pause) => lengthOf(pause) >= SHORTEST_RINSE)) return undefined;
  const floor = floorOf(minutes);
  const level = Math.min(...pauses.map(({ start, end }) => levelIn(minutes, start, end, 0.25) ?? floor));
  const least = level - 0.6 * SMALLEST_PUMP;
  const start = reachOf(minutes, { from: first.start, direction: -1, limit: PRE_WASH }, least, SHORT_PAUSE);
  const end = reachOf(minutes, { from: last.end, direction: 1, limit: PRE_WASH }, least, SHORT_PAUSE);
  const before = start === undefined ? undefined : levelIn(minutes, start - 4 * MINUTE, start, 0.5);
  const pump = level - (before ?? floor);
  return {
    start: start ?? first.start - USUAL_PRE_WASH,
    end: end ?? last.end,
    pump: Math.min(LARGEST_PUMP, Math.max(SMALLEST_PUMP, pump)),
    isSeen: before !== undefined && pump <= LARGEST_PUMP,
  };
}

/** A small element, before and after which a pump of one size starts again and again, and runs most of the time. */
function withBursts(chain: readonly Use[], { edges, minutes }: DetectorWindow): Programme | undefined {
  const heated = { start: chain[0].start, end: chain[chain.length - 1].end };
  if (chain[0].cycles[0].power >= SMALL_ELEMENT || timeOnOf(chain) < 15 * MINUTE) return undefined;
  const starts = edges.filter(
    ([at, power]) =>
      power >= SMALLEST_BURST && power <= LARGEST_BURST && at > heated.start - PRE_WASH && at < heated.end + PRE_WASH,
  );
  let best: (Programme & { count: number }) | undefined;
  for (const [, pump] of starts) {
    // A pump draws less while the tub is still filling.
    const alike = starts.filter(([, power]) => Math.abs(power - pump) <= 0.25 * pump);
    const before = series(alike.filter(([at]) => at < heated.start).reverse(), heated.start);
    const after = series(
      alike.filter(([at]) => at > heated.end),
      heated.end,
    );
    const between = alike.filter(([at]) => at > heated.start && at < heated.end && !chain.some(holds(at)));
    const count = before.length + between.length + after.length;
    if (count < 4 || count <= (best?.count ?? 0) || before.length === 0 || count - before.length < 2) continue;
    const [start, lastStart] = [before[before.length - 1], after.at(-1) ?? heated.end];
    const base = levelIn(minutes, start - SHORT_PAUSE, start, 0);
    const washing = levelIn(minutes, start, heated.start, 0.5);
    if (base === undefined || washing === undefined || washing - base < 0.6 * pump) continue;
    const level = (levelIn(minutes, lastStart, lastStart + SHORT_PAUSE, 0.5) ?? washing) - 0.6 * pump;
    const end = reachOf(minutes, { from: lastStart, direction: 1, limit: 2 * BURST_PERIOD }, level, MINUTE);
    best = { ...hull(heated, { start, end: end ?? lastStart + SHORT_PAUSE }), pump, isSeen: true, count };
  }
  return best;
}

function holds(at: number): (span: Span) => boolean {
  return ({ start, end }) => start <= at && at <= end;
}

/** The times of the edges that follow each other as a pump's starts do, going away from an instant. */
function series(edges: readonly Edge[], from: number): number[] {
  const times: number[] = [];
  for (const [at] of edges) {
    const gap = Math.abs(at - (times.at(-1) ?? from));
    if (gap > BURST_PERIOD) break;
    // A drum or a hob starts more often than water can be changed.
    if (gap >= MINUTE || times.length === 0) times.push(at);
  }
  return times;
}
