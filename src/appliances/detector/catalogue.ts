import { DAY, HOUR, MINUTE, SECOND } from '../../metering/time.ts';
import { type EventFacts, idOf } from '../appliance.ts';
import { HEAVY } from './cycles.ts';
import type { Volts } from './fits.ts';
import { hiddenRuns } from './hidden-runs.ts';
import { arrange, type Placement, type Standing } from './naming.ts';
import { closest, distance, learn, type Profile, rhythmOf, type Traits, traitsOf, weightOf } from './profiles.ts';
import type { Draw } from './steps.ts';
import type { Learner } from './tracker.ts';
import { type DetectorWindow, isSameLoad, lengthOf, timeOnOf, type Use } from './use.ts';

/** Receives the appliances and events that a catalogue detects. */
export interface DetectionSink {
  /** All the appliances found so far, each with its name and its place in the list. */
  describe(found: ReadonlyMap<Profile, Placement>): void;
  record(profile: Profile, event: EventFacts): void;
  standingOf(profile: Profile): Standing;
  /** The catalogue no longer follows this appliance. */
  drop(profile: Profile): void;
}

/** What is known about a home beside its power. */
export interface Surroundings {
  volts(): Volts;
  /** The instant on the local clock. */
  wallTime(at: number): number;
  /** In °C, outdoors. */
  temperatureAt(at: number): number | undefined;
}

/** The most appliances to follow, "Other" included. Those that the owner named or merged do not count. */
const MOST_FOUND = 25;
const MOST_CANDIDATES = 30;
/** A load without a name becomes an appliance after this many uses. Two could be chance. */
const FEWEST_USES = 3;
const MOST_WAITING = 12;
/** In Ws. A small, irregular load is usually a lamp, and is kept only once it has used 0.5 kWh. */
const LEAST_ENERGY = 1_800_000;
const MOST_SUCCESSORS = 3;

/** The appliances of one meter, as learnt from its uses. */
export class Catalogue implements Learner {
  private placements = new Map<Profile, Placement>();

  constructor(
    /** Makes ids differ between meters. */
    private readonly seed: string,
    private readonly sink: DetectionSink,
    private readonly surroundings: Surroundings,
    public profiles: Profile[] = [],
  ) {
    this.placements = this.arranged();
  }

  readonly familiarity = (draw: Draw, timeOn: number): number => {
    const traits = {
      power: draw.power,
      reactive: draw.reactive,
      phases: draw.phases,
      pattern: 'switched' as const,
      timeOn,
    };
    return Math.max(0, ...this.found().map((profile) => 0.5 * (1 - distance(profile, traits))));
  };

  take(use: Use, view: DetectorWindow): void {
    const traits = { ...traitsOf(use, view.spacing), temperature: this.surroundings.temperatureAt(use.start) };
    const event = this.eventOf(use, 'complete');
    const profile = this.match(this.profiles, use, traits, true) ?? this.addCandidate(traits, event);
    const isFridge = this.isFridge(profile);
    const hidden = isFridge ? hiddenRuns(profile, { start: profile.lastEnd ?? use.start, end: use.start }, view) : [];
    const events = [...hidden.map((run) => this.eventOf(run, 'complete')), event];
    this.noteWhatPreceded(profile, use, isFridge);
    // A run that only its turn gave to a fridge says little about the fridge.
    const { power, timeOn } = isFridge && distance(profile, traits) > 1 ? profile : traits;
    learn(
      profile,
      { ...traits, power, timeOn },
      event,
      Math.floor((this.surroundings.wallTime(use.start) % DAY) / HOUR),
    );
    if (profile.waiting)
      profile.waiting = [...profile.waiting.filter(({ start }) => start !== event.start), event].slice(-MOST_WAITING);
    const isFound = !profile.waiting;
    this.review(use.start);
    if (isFound && this.profiles.includes(profile)) for (const each of events) this.sink.record(profile, each);
  }

  /** The event of a use that is not over, if it looks like a known appliance so far. */
  preview(use: Use): { profile: Profile; event: EventFacts } | undefined {
    const traits = traitsOf(use);
    const isOn = use.pattern === 'drum' || use.cycles.some(({ isOpen }) => isOpen);
    let profile = this.match(isOn ? this.found() : this.profiles, use, traits, !isOn);
    const machine = use.mayBeProgramme ? closest(this.found(), { ...traits, pattern: 'heatings' }, false) : undefined;
    if (machine && machine.count > (profile?.count ?? 0)) profile = machine;
    if (profile?.waiting && this.hasEnoughUses(profile, 1)) this.review(use.start, profile);
    if (!profile || profile.waiting) return undefined;
    const isRinsing = profile.pattern === 'heatings' && traits.cycleCount < Math.round(profile.cycleCount);
    return { profile, event: this.eventOf(use, isOn || isRinsing ? 'in_progress' : 'cycled') };
  }

  /** The loads that switch on with this draw, however long they run; the most used first. */
  alike(draw: Draw): Profile[] {
    return this.profiles
      .filter((profile) => distance(profile, { ...draw, pattern: 'switched', timeOn: profile.timeOn }) <= 1)
      .sort((a, b) => b.count - a.count);
  }

  /** Makes an appliance of a load that the owner has just switched on, with the earlier uses of a candidate like it. */
  teach(draw: Draw, at: number): Profile {
    const traits: Traits = { ...draw, pattern: 'switched', timeOn: MINUTE, cycleCount: 1, inrush: 0 };
    const profile =
      this.alike(draw).find(({ waiting }) => waiting) ??
      this.addCandidate(traits, { id: `${this.seed}/${at}`, start: at });
    profile.taughtAt = at;
    this.review(at, profile);
    return profile;
  }

  /** Names and arranges the appliances anew, and takes in the candidates that have earned it, or the one that is given. */
  review(now: number, newcomer?: Profile): void {
    this.placements = this.arranged();
    const admitted = this.profiles.filter((profile) => {
      const { guess, partOf } = this.placements.get(profile) ?? {};
      const hasEarned = profile === newcomer || guess || typeof partOf === 'object' || this.hasEnoughUses(profile, 0);
      return profile.waiting && hasEarned;
    });
    const held = new Map<Profile, EventFacts[]>();
    for (const profile of admitted) {
      if (profile.taughtAt === undefined && !this.makeRoomFor(profile, now)) continue;
      held.set(profile, profile.waiting ?? []);
      profile.waiting = undefined;
    }
    if (held.size > 0) this.placements = this.arranged();
    this.sink.describe(new Map([...this.placements].filter(([{ waiting }]) => !waiting)));
    for (const [profile, events] of held)
      if (this.profiles.includes(profile)) for (const event of events) this.sink.record(profile, event);
  }

  private arranged(): Map<Profile, Placement> {
    const { profiles } = this;
    const first = Math.min(...profiles.flatMap(({ firstStart = Infinity, starts }) => [firstStart, ...starts]));
    const age = Math.max(...profiles.map(({ starts }) => starts.at(-1) ?? 0)) - first;
    return arrange({ volts: this.surroundings.volts(), profiles, age }, (profile) => this.sink.standingOf(profile));
  }

  private found(): Profile[] {
    return this.profiles.filter(({ waiting }) => !waiting);
  }

  private isFridge(profile: Profile): boolean {
    const { guess, partOf } = this.placements.get(profile) ?? {};
    return guess?.kind === 'refrigerator' && !partOf && profile.regularity >= 0.5;
  }

  /** A run at a fridge's turn is the fridge's, even if other loads blurred its size or a warm dish made it long. */
  private match(profiles: readonly Profile[], use: Use, traits: Traits, isOver: boolean): Profile | undefined {
    // One compressor cannot start while it is running.
    const isBusy = (profile: Profile): boolean => {
      const { starts, lastEnd = 0 } = profile;
      const lastStart = starts.at(-1) ?? 0;
      return (
        lastStart !== use.start &&
        Math.min(lastEnd, use.end) - Math.max(lastStart, use.start) > 2 * MINUTE &&
        this.isFridge(profile)
      );
    };
    const best = closest(
      profiles.filter((profile) => !isBusy(profile)),
      traits,
      isOver,
    );
    if (use.pattern !== 'switched' || (best && this.placements.get(best)?.guess)) return best;
    const fridge = profiles.find((profile) => {
      if (!this.isFridge(profile) || !isSameLoad(profile, traits, 0.25)) return false;
      const [rest, usualRest] = [use.start - (profile.lastEnd ?? 0), rhythmOf(profile).period - profile.timeOn];
      const growth = traits.timeOn / profile.timeOn;
      return rest > 0.4 * usualRest && rest < 1.8 * usualRest && growth > 0.5 && growth < 4;
    });
    return fridge ?? best;
  }

  /** Counts the loads that ended just before this use. A defrost shows in the long run that follows it. */
  private noteWhatPreceded(profile: Profile, use: Use, isFridge: boolean): void {
    if (isFridge ? timeOnOf(use.cycles) < 1.25 * profile.timeOn : profile.power < 300) return;
    const [earliest, latest] = [use.start - (isFridge ? 20 : 2) * MINUTE, use.start + 20 * SECOND];
    for (const other of this.profiles) {
      const { lastEnd = 0, precedes = {}, starts } = other;
      if (other === profile || lastEnd < earliest || lastEnd > latest) continue;
      // A defrost takes over from the compressor, or starts in its rest.
      if (isFridge && (starts.at(-1) ?? 0) < (profile.starts.at(-1) ?? 0)) continue;
      const rivals = Object.entries(precedes).filter(([id]) => id !== profile.id);
      const kept = rivals.sort(([, a], [, b]) => b - a).slice(0, MOST_SUCCESSORS - 1);
      other.precedes = { ...Object.fromEntries(kept), [profile.id]: (precedes[profile.id] ?? 0) + 1 };
    }
  }

  private hasEnoughUses({ count, power, regularity, weight }: Profile, usesUnderWay: number): boolean {
    return count + usesUnderWay >= FEWEST_USES && (power >= HEAVY || regularity >= 0.5 || weight >= LEAST_ENERGY);
  }

  private makeRoomFor(profile: Profile, now: number): boolean {
    const unnamed = this.found().filter((each) => !this.sink.standingOf(each).isKept);
    if (unnamed.length < MOST_FOUND) return true;
    // By recent energy, and higher if it is known what it is.
    const rankOf = (each: Profile): number => {
      const { guess, partOf } = this.placements.get(each) ?? {};
      return weightOf(each, now) * (guess || typeof partOf === 'object' ? 30 : 1);
    };
    const [least] = unnamed.sort((a, b) => rankOf(a) - rankOf(b));
    // Require twice the rank, so that two similar profiles do not keep replacing each other.
    if (rankOf(profile) < 2 * rankOf(least)) return false;
    this.profiles = this.profiles.filter((each) => each !== least);
    this.sink.drop(least);
    return true;
  }

  private addCandidate(traits: Traits, { id: eventId, start: now }: Pick<EventFacts, 'id' | 'start'>): Profile {
    const candidates = this.profiles.filter(({ waiting }) => waiting);
    if (candidates.length >= MOST_CANDIDATES) {
      // A large load that runs once a week must outlast the lamps that come and go in between.
      const claim = (each: Profile): number => weightOf({ ...each, weight: each.count * Math.sqrt(each.weight) }, now);
      const [weakest] = candidates.sort((a, b) => claim(a) - claim(b));
      this.profiles = this.profiles.filter((each) => each !== weakest);
    }
    const id = idOf('appliance', eventId, traits.power);
    const profile: Profile = { ...traits, id, count: 0, starts: [], regularity: 0, weight: 0, waiting: [] };
    this.profiles.push(profile);
    return profile;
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
