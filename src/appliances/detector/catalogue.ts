import { SECOND } from '../../metering/time.ts';
import { type EventFacts, idOf } from '../appliance.ts';
import { HEAVY } from './cycles.ts';
import { guessName } from './guess.ts';
import { closest, distance, learn, type Profile, traitsOf, weightOf } from './profiles.ts';
import type { Draw } from './steps.ts';
import type { Learner } from './tracker.ts';
import { lengthOf, type Use } from './uses.ts';

/** Receives the appliances and events that a catalogue detects. */
export interface DetectionSink {
  /** An appliance was found, or more was learnt about it. */
  describe(profile: Profile): void;
  record(profile: Profile, event: EventFacts): void;
  /** Whether the owner has named or merged it, so that it must stay. */
  isKept(profile: Profile): boolean;
  drop(profile: Profile): void;
}

/** The most appliances to list, so that an owner can look through them. Named and merged ones do not count. */
const MOST_FOUND = 25;
const MOST_CANDIDATES = 30;
/** A load becomes an appliance after this many uses. Two could be chance. */
const FEWEST_USES = 3;
const MOST_WAITING = 12;
/** In Ws. A small, irregular load is usually a lamp, and is listed only once it has used 0.5 kWh. */
const LEAST_ENERGY = 1_800_000;

/** The appliances of one meter, as learnt from its uses. */
export class Catalogue implements Learner {
  constructor(
    /** Makes ids differ between meters. */
    private readonly seed: string,
    private readonly sink: DetectionSink,
    public profiles: Profile[] = [],
  ) {}

  readonly familiarity = (draw: Draw, timeOn: number): number => {
    const traits = { ...draw, pattern: 'switched' as const, timeOn };
    return Math.max(0, ...this.found().map((profile) => 0.5 * (1 - distance(profile, traits))));
  };

  take(use: Use): void {
    const traits = traitsOf(use);
    const event = this.eventOf(use, 'complete');
    let profile = closest(this.profiles, traits, true);
    if (!profile) {
      this.makeRoomForCandidate(use.start);
      profile = {
        ...traits,
        id: idOf('appliance', event.id, traits.power),
        count: 0,
        starts: [],
        regularity: 0,
        weight: 0,
        waiting: [],
      };
      this.profiles.push(profile);
    }
    learn(profile, traits, event);
    if (profile.waiting) {
      profile.waiting = [...profile.waiting.filter(({ start }) => start !== event.start), event].slice(-MOST_WAITING);
      this.promote(profile, 0, use.start);
    } else {
      this.sink.describe(profile);
      this.sink.record(profile, event);
    }
  }

  /** The event of a use that is not over, if it looks like a known appliance so far. */
  preview(use: Use): { profile: Profile; event: EventFacts } | undefined {
    const traits = traitsOf(use);
    const isOn = use.pattern === 'drum' || use.cycles.some(({ isOpen }) => isOpen);
    let profile = closest(isOn ? this.found() : this.profiles, traits, !isOn);
    const machine = use.mayBeProgramme ? closest(this.found(), { ...traits, pattern: 'heatings' }, false) : undefined;
    if (machine && machine.count > (profile?.count ?? 0)) profile = machine;
    if (profile?.waiting) this.promote(profile, 1, use.start);
    if (!profile || profile.waiting) return undefined;
    const isRinsing = profile.pattern === 'heatings' && traits.cycleCount < Math.round(profile.cycleCount);
    return { profile, event: this.eventOf(use, isOn || isRinsing ? 'in_progress' : 'cycled') };
  }

  private found(): Profile[] {
    return this.profiles.filter(({ waiting }) => !waiting);
  }

  private promote(profile: Profile, usesUnderWay: number, now: number): void {
    const found = this.found();
    // One wash or dishwasher programme is evidence enough, unless such a machine is known already: a second is more
    // likely a mistake.
    const isDistinctive = profile.pattern !== 'switched' && !found.some(({ pattern }) => pattern === profile.pattern);
    if (!isDistinctive && profile.count + usesUnderWay < FEWEST_USES) return;
    if (!isDistinctive && profile.power < HEAVY && profile.regularity < 0.5 && profile.weight < LEAST_ENERGY) return;

    const unnamed = found.filter((each) => !this.sink.isKept(each));
    if (unnamed.length >= MOST_FOUND) {
      const [least] = unnamed.sort((a, b) => rankOf(a, now) - rankOf(b, now));
      // Require twice the rank, so that two similar profiles do not keep replacing each other.
      if (rankOf(profile, now) < 2 * rankOf(least, now)) return;
      this.profiles = this.profiles.filter((each) => each !== least);
      this.sink.drop(least);
    }
    const { waiting = [] } = profile;
    profile.waiting = undefined;
    this.sink.describe(profile);
    for (const event of waiting) this.sink.record(profile, event);
  }

  private makeRoomForCandidate(now: number): void {
    const candidates = this.profiles.filter(({ waiting }) => waiting);
    if (candidates.length < MOST_CANDIDATES) return;
    const [stalest] = candidates.sort(
      (a, b) => weightOf({ ...a, weight: a.count }, now) - weightOf({ ...b, weight: b.count }, now),
    );
    this.profiles = this.profiles.filter((each) => each !== stalest);
  }

  private eventOf(use: Use, status: EventFacts['status']): EventFacts {
    const { start, end, pattern, motorEnergy } = use;
    const cycles = use.cycles.map((cycle) => ({
      start: cycle.start,
      end: cycle.end,
      energy: Math.round((cycle.power * lengthOf(cycle)) / SECOND),
    }));
    const energy = cycles.reduce((sum, cycle) => sum + cycle.energy, Math.round(motorEnergy));
    const timeOn = pattern === 'switched' ? cycles.reduce((sum, cycle) => sum + lengthOf(cycle), 0) : end - start;
    return {
      id: pattern === 'drum' ? idOf('wash', this.seed, start) : idOf('event', this.seed, cycles[0].start),
      status,
      start,
      end,
      energy,
      averagePower: Math.round((energy * SECOND) / Math.max(timeOn, 1)),
      cycleCount: Math.max(1, cycles.length),
      lastCycle: cycles.at(-1) ?? { start, end, energy },
    };
  }
}

/** Ranks a profile for a place in the list: by its recent energy, and higher if its kind can be guessed. */
function rankOf(profile: Profile, now: number): number {
  return weightOf(profile, now) * (guessName(profile).confidence ? 10 : 1);
}
