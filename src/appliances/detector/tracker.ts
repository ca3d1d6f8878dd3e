import { z } from 'zod';
import { MINUTE } from '../../metering/time.ts';
import { cycleOf, type Familiarity, forgetStale, HEAVY, type LoadCycle, pairStep, storedLoadCycle } from './cycles.ts';
import { SMALL_ELEMENT } from './dishwashers.ts';
import { countMinute, floorOf, MEMORY, storedMinutesState } from './minutes.ts';
import { findStep, type PowerSample, type Step, storedStep, storedStepsState } from './steps.ts';
import { type DetectorWindow, lengthOf, type Use } from './use.ts';
import { usesIn } from './uses.ts';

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
  /** The recent steps of a pump's or a compressor's size, whether or not they were paired. */
  edges: z.array(z.tuple([z.number(), z.number()])).default([]),
  /** The usual time between two samples; 0 until it is known. */
  spacing: z.number().default(0),
});

export interface Learner {
  familiarity: Familiarity;
  /** Receives a finished use. */
  take(use: Use, view: DetectorWindow): void;
  /** Receives each step as soon as it is confirmed. */
  notice?(step: Step): void;
}

/** Over a restart or a lost connection of up to this long, what was on is taken to have stayed on. */
const LONGEST_GAP = 10 * MINUTE;
export const LONG_PAUSE = 1.5 * MINUTE;
/** A small load that is on for less than this is a lamp, a door or a drum, and uses next to nothing. */
const SHORTEST_LIGHT = 3 * MINUTE;
const MOST_CYCLES = 400;
const MOST_THERMOSTATS = 8;
const MOST_EDGES = 200;
/** In W. */
const LARGEST_EDGE = 500;

export function blank(at: number): TrackerState {
  return {
    at,
    isAfterPause: false,
    steps: { steady: [], blur: 0, moving: [], jitter: 0 },
    minutes: { past: [], start: 0, powers: [], swings: 0, reach: 0, turn: 0, extreme: 0 },
    open: [],
    cycles: [],
    washedUntil: 0,
    thermostats: [],
    edges: [],
    spacing: 0,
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
    if (pause <= LONGEST_GAP)
      state.spacing = Math.round(state.spacing + (pause - state.spacing) / (state.spacing ? 10 : 1));
    state.at = sample.at;
    const step = findStep(state.steps, sample);
    if (step) {
      const floor = Math.min(floorOf(state.minutes.past), step.level);
      state.cycles.push(...pairStep(state.open, step, floor, this.learner.familiarity).filter(matters));
      if (Math.abs(step.power) <= LARGEST_EDGE) state.edges.push([step.at, Math.round(step.power)]);
      this.learner.notice?.(step);
    }
    const isNewMinute = countMinute(state.minutes, sample);
    if (isNewMinute) {
      forgetStale(state.open, state.at);
      while (state.edges.length > MOST_EDGES || state.edges[0]?.[0] < state.at - MEMORY) state.edges.shift();
      this.handOver(this.underWay().filter(({ isOver }) => isOver || state.cycles.length > MOST_CYCLES));
    }
    return isNewMinute || step !== undefined;
  }

  /** The uses that have not been handed to the learner yet. */
  underWay(): Use[] {
    return usesIn(this.view());
  }

  /** The samples have stopped: every use ends with the last of them. */
  finish(): void {
    this.handOver(this.underWay());
    this.state = { ...blank(this.state.at), spacing: this.state.spacing };
  }

  private view(): DetectorWindow {
    const { at, open, cycles, minutes, washedUntil, thermostats, edges, spacing } = this.state;
    const running = open.map((on): LoadCycle => ({ ...cycleOf(on, at), isOpen: true })).filter(matters);
    const all = [...cycles, ...running].sort((a, b) => a.start - b.start);
    return { now: at, cycles: all, minutes: minutes.past, washedUntil, thermostats, edges, spacing };
  }

  private handOver(uses: readonly Use[]): void {
    const { state } = this;
    for (const use of uses.toSorted((a, b) => a.start - b.start)) {
      this.learner.take(use, this.view());
      const taken = new Set([...use.cycles, ...(use.absorbed ?? [])]);
      state.cycles = state.cycles.filter((cycle) => !taken.has(cycle));
      state.open = state.open.filter(({ at }) => ![...taken].some(({ isOpen, start }) => isOpen && start === at));
      state.washedUntil = use.swingsUntil ?? state.washedUntil;
      // A compressor's start shows in some samples only. Without it, its next run looks like an element's.
      const isCompressor = use.cycles.some((cycle) => cycle.hasInrush && cycle.power >= SMALL_ELEMENT);
      if (use.isThermostat || (use.pattern === 'switched' && isCompressor))
        state.thermostats = [...state.thermostats, use.cycles[0]].slice(-MOST_THERMOSTATS);
    }
  }
}
