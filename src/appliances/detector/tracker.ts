import { z } from 'zod';
import { MINUTE } from '../../metering/time.ts';
import { cycleOf, type Familiarity, forgetStale, HEAVY, type LoadCycle, pairStep, storedLoadCycle } from './cycles.ts';
import { countMinute, floorOf, storedMinutesState } from './minutes.ts';
import { findStep, type PowerSample, storedStep, storedStepsState } from './steps.ts';
import { lengthOf, type Use, usesIn } from './uses.ts';

/** All that a tracker knows, as plain JSON of bounded size. */
export type TrackerState = z.infer<typeof storedTrackerState>;
export const storedTrackerState = z.object({
  /** The time of the last sample. */
  at: z.number(),
  /** Whether the last sample came after a long pause. */
  isAfterPause: z.boolean(),
  steps: storedStepsState,
  minutes: storedMinutesState,
  open: z.array(storedStep),
  /** The cycles that do not yet belong to a finished use. */
  cycles: z.array(storedLoadCycle),
  washedUntil: z.number(),
  thermostats: z.array(storedLoadCycle),
});

export interface Learner {
  familiarity: Familiarity;
  /** Receives a finished use. */
  take(use: Use): void;
}

/** Over a restart or a lost connection of up to this long, what was on is taken to have stayed on. */
const LONGEST_GAP = 10 * MINUTE;
export const LONG_PAUSE = 1.5 * MINUTE;
/** A small load that is on for less than this is a lamp, a door or a drum, and uses next to nothing. */
const SHORTEST_LIGHT = 3 * MINUTE;
const MOST_CYCLES = 400;
const MOST_THERMOSTATS = 8;

export function blank(at: number): TrackerState {
  return {
    at,
    isAfterPause: false,
    steps: { steady: [], blur: 0, moving: [] },
    minutes: { past: [], start: 0, powers: [], swings: 0, reach: 0, turn: 0, extreme: 0 },
    open: [],
    cycles: [],
    washedUntil: 0,
    thermostats: [],
  };
}

function matters(cycle: LoadCycle): boolean {
  return cycle.power >= HEAVY || lengthOf(cycle) >= SHORTEST_LIGHT;
}

/** Turns a stream of whole-house samples into uses. */
export class Tracker {
  constructor(
    private readonly learner: Learner,
    public state: TrackerState = blank(0),
  ) {}

  /**
   * Adds a sample, and returns whether the uses in progress may have changed. A sample that is not newer than the last
   * is ignored.
   */
  feed(sample: PowerSample): boolean {
    if (sample.at <= this.state.at) return false;
    const pause = sample.at - this.state.at;
    // Samples that are minutes apart are too coarse for detection.
    if (pause > LONGEST_GAP || (pause > LONG_PAUSE && this.state.isAfterPause)) this.finish();
    this.state.isAfterPause = pause > LONG_PAUSE;
    const { state } = this;
    state.at = sample.at;
    const step = findStep(state.steps, sample);
    if (step) {
      const floor = Math.min(floorOf(state.minutes.past), step.level);
      state.cycles.push(...pairStep(state.open, step, floor, this.learner.familiarity).filter(matters));
    }
    const isNewMinute = countMinute(state.minutes, sample);
    if (isNewMinute) {
      forgetStale(state.open, state.at);
      this.handOver(this.underWay().filter(({ isOver }) => isOver || state.cycles.length > MOST_CYCLES));
    }
    return isNewMinute || step !== undefined;
  }

  /** The uses that have not been handed to the learner yet. */
  underWay(): Use[] {
    const { at, open, cycles, minutes, washedUntil, thermostats } = this.state;
    const running = open.map((on): LoadCycle => ({ ...cycleOf(on, at), isOpen: true })).filter(matters);
    const all = [...cycles, ...running].sort((a, b) => a.start - b.start);
    return usesIn({ now: at, cycles: all, minutes: minutes.past, washedUntil, thermostats });
  }

  /** The samples have stopped: every use ends with the last of them. */
  finish(): void {
    this.handOver(this.underWay());
    this.state = blank(this.state.at);
  }

  private handOver(uses: readonly Use[]): void {
    const { state } = this;
    for (const use of uses.toSorted((a, b) => a.start - b.start)) {
      this.learner.take(use);
      const taken = new Set([...use.cycles, ...(use.absorbed ?? [])]);
      state.cycles = state.cycles.filter((cycle) => !taken.has(cycle));
      state.open = state.open.filter(({ at }) => !use.cycles.some(({ isOpen, start }) => isOpen && start === at));
      if (use.pattern === 'drum') state.washedUntil = use.end;
      if (use.isThermostat) state.thermostats = [...state.thermostats, use.cycles[0]].slice(-MOST_THERMOSTATS);
    }
  }
}
