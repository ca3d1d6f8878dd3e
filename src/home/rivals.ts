import type { Meter } from '../metering/meter.ts';
import type { HomeRole } from '../metering/placement.ts';
import { DAY } from '../metering/time.ts';
import { unitFacts } from '../metering/units.ts';
import { type Comparison, type Evidence, sum } from './evidence.ts';
import type { Measured, Place } from './place.ts';

/** A home has one grid connection and one total consumption, however many meters measure them. */
const SINGLE_ROLES: readonly HomeRole[] = ['grid_import', 'grid_export', 'house'];
/** How far two meters of one thing may differ. A clamp beside the utility's meter can be a tenth off. */
const TOLERANCE = { single: 0.15, other: 0.03 };
/** Comparing takes a read of each pair, so in a larger role the later meters simply count. */
const MOST_COMPARED = 24;
/** A meter whose readings end this long before the newest of its role has been succeeded. */
const STALE = 2 * DAY;
/** In kWh a litre, of the natural gas that is delivered to homes. */
const GAS_HEAT = { least: 0.0085, most: 0.0125 };
const REGISTER_WORDS =
  /\b(?:(?:tariff?|tarief|t|l|phase|fase|register) ?(?:[1-6]|[abc])|low|high|day|night|(?:off ?)?peak|normal|normaal|laag|hoog|dal|piek|dag|nacht|tag|ht|nt|hp|hc|jour|nuit)\b/g;

type Relation = 'equal' | 'contains' | 'register' | 'differs' | 'unknown';

function registerNamed({ name }: Meter): string {
  return name.toLowerCase().replace(/[_-]/g, ' ').match(REGISTER_WORDS)?.join() ?? '';
}

/** It is read from the hardware that a rival knows only through Home Assistant, so it has minutes and netted phases. */
function isFirstHand(meter: Meter, thing: Measured): boolean {
  const serial = meter.device?.serial;
  if (!serial || !meter.origin?.includes(`:${serial}:`)) return false;
  return thing.flat().some((other) => other.source !== meter.source && other.device?.serial === serial);
}

/** Decides which meters of one role add up, and which measure the same. It changes their places. */
export class Rivals {
  private things: Measured[];
  private readonly isSingle: boolean;
  private readonly tolerance: number;
  private newest = 0;
  /** The meters that were taken for the same as others without a comparison. */
  private readonly assumed = new Set<Meter>();

  constructor(
    private readonly role: HomeRole,
    /** Those that the owner has said to count. */
    private readonly settled: readonly Place[],
    private readonly open: readonly Place[],
    private readonly evidence: Evidence,
  ) {
    this.isSingle = SINGLE_ROLES.includes(role);
    this.tolerance = this.isSingle ? TOLERANCE.single : TOLERANCE.other;
    this.things = settled.map(({ meter }) => [[meter]]);
  }

  decide(): Measured[] {
    const { settled, open, evidence } = this;
    const all = [...settled, ...open].map(({ meter }) => meter);
    const isCompared =
      this.role !== 'other' && settled.length < MOST_COMPARED && !all.every((meter) => this.isApart(meter, all[0]));
    const compared = isCompared && all.length > 1 ? open.slice(0, MOST_COMPARED - settled.length) : [];
    if (compared.length > 0) {
      this.newest = Math.max(...[...settled, ...compared].map(({ meter }) => evidence.extent(meter)?.end ?? 0));
      compared.sort((a, b) => this.order(a.meter, b.meter));
      for (const place of compared) this.add(place);
      for (const thing of this.things) this.choose(thing);
    }
    const things = [...this.things, ...open.slice(compared.length).map(({ meter }) => [[meter]])];
    return things.sort(([[a]], [[b]]) => a.key - b.key);
  }

  /**
   * A total must come after all its parts, so the smaller of two goes first. Of two that are alike for now, such as a
   * register and a new power sensor during one night, the one with the longer history does.
   */
  private order(a: Meter, b: Meter): number {
    const { evidence } = this;
    const coarseness = Number(evidence.isCoarse(a)) - Number(evidence.isCoarse(b));
    const [ofA, ofB] = evidence.compare([[a], [b]])?.totals ?? [0, 0];
    const size = Math.abs(ofA - ofB) > this.tolerance * Math.max(ofA, ofB) ? ofA - ofB : 0;
    const startOf = (meter: Meter): number => evidence.extent(meter)?.start ?? Number.MAX_SAFE_INTEGER;
    return coarseness || size || startOf(a) - startOf(b) || a.key - b.key;
  }

  private add(place: Place): void {
    const { meter } = place;
    const all = this.things.flatMap(([first]) => first);
    const canBeTotal = this.role !== 'device' && this.things.length > 1 && !registerNamed(meter);
    if (canBeTotal && this.relate(meter, all) === 'equal') {
      this.merge(meter);
      return;
    }
    const relations = this.things.map((thing) => this.relateToThing(meter, thing));
    if (relations.includes('equal')) {
      this.things[relations.indexOf('equal')].push([meter]);
    } else if (this.isSingle && relations.length > 0 && relations.every((relation) => relation === 'unknown')) {
      this.merge(meter);
      this.assumed.add(meter);
    } else {
      this.things = this.things.filter(
        (thing, index) => relations[index] !== 'contains' || !this.putInside(thing, meter),
      );
      if (this.things.length > 0 && this.role !== 'device' && place.reason === 'metric')
        place.reason = relations.includes('register') ? 'register' : 'differs';
      this.things.push([[meter]]);
    }
  }

  /** All things so far are together what this meter measures. */
  private merge(meter: Meter): void {
    const depth = Math.max(...this.things.map((thing) => thing.length));
    const sets = Array.from({ length: depth }, (_, rank) => this.things.flatMap((thing) => thing[rank] ?? thing[0]));
    this.things = [[...sets, [meter]]];
  }

  private putInside(thing: Measured, whole: Meter): boolean {
    const places = thing.flat().map((meter) => this.openPlace(meter));
    if (places.includes(undefined)) return false;
    for (const place of places) Object.assign(place as Place, { counts: false, inside: whole, reason: 'equal' });
    return true;
  }

  /** Puts the best set of meters first, and takes the others out of the total. */
  private choose(thing: Measured): void {
    if (thing.length === 1) return;
    const { evidence } = this;
    const isAssumed = thing.flat().some((meter) => this.assumed.has(meter));
    const drawbacks = (set: Meter[]): number[] => [
      Number(set.every((meter) => this.openPlace(meter))),
      Number(set.every((meter) => this.isStale(meter))),
      Number(!set.some((meter) => isFirstHand(meter, thing))),
      Number(!set.some(({ placement }) => placement?.counts)),
      Number(set.some((meter) => evidence.hasOnlyRates(meter))),
      Number(set.some((meter) => evidence.isCoarse(meter))),
      Number(!set.some(({ formula }) => formula)),
      Math.min(...set.map(({ key }) => key)),
    ];
    thing.sort((a, b) => {
      const [ofA, ofB] = [drawbacks(a), drawbacks(b)];
      return ofA.map((drawback, index) => drawback - ofB[index]).find(Boolean) ?? 0;
    });
    const [best] = thing;
    for (const meter of new Set(thing.flat())) {
      const place = this.openPlace(meter);
      if (!place || best.includes(meter)) continue;
      const reason = isAssumed ? 'only_one' : 'equal';
      if (thing.some((set) => set.length === 1 && set[0] === meter) || best.length > 1) {
        Object.assign(place, { counts: false, sameAs: best, reason });
      } else Object.assign(place, { counts: false, inside: best[0], reason });
    }
  }

  private relateToThing(meter: Meter, thing: Measured): Relation {
    return thing.map((set) => this.relate(meter, set)).find((relation) => relation !== 'unknown') ?? 'unknown';
  }

  /** One source does not report a device twice, nor two meters that it says to add up. */
  private isApart(meter: Meter, other: Meter): boolean {
    const areAdded = this.role === 'device' || (meter.placement?.counts === true && other.placement?.counts === true);
    return areAdded && meter.source === other.source;
  }

  private relate(meter: Meter, others: readonly Meter[]): Relation {
    if (others.some((other) => this.isApart(meter, other))) return 'differs';
    const { dimension } = unitFacts(meter.unit);
    if (others.some(({ unit }) => unitFacts(unit).dimension !== dimension)) return this.compareGas(meter, others);
    const serial = meter.device?.serial;
    const isSameHardware =
      serial && others.every((other) => other.device?.serial === serial && other.source !== meter.source);
    if (isSameHardware && this.isSingle) return 'equal';
    const register = registerNamed(meter);
    if (register && others.every((other) => ![register, ''].includes(registerNamed(other)))) return 'register';
    const relation = this.compare(meter, others);
    return relation === 'unknown' && isSameHardware ? 'equal' : relation;
  }

  private compare(meter: Meter, others: readonly Meter[]): Relation {
    const comparison = this.evidence.compare([[meter], others]);
    if (!comparison) return 'unknown';

    const { sums, totals, span, isCoarse } = comparison;
    const [own, theirs] = sums;
    const { tolerance } = this;
    const totalsDiffer = Math.abs(totals[0] - totals[1]) / Math.max(...totals);
    if (isCoarse) return this.compareCoarse([meter, ...others], totalsDiffer);
    const shared = sum(own.map((amount, hour) => Math.min(amount, theirs[hour])));
    if (shared >= (1 - tolerance) * Math.max(...totals)) return 'equal';
    if (this.role === 'device') return 'differs';
    if (shared <= tolerance * Math.min(...totals)) return 'register';
    // One of the two may be booked an hour off, or in coarse steps.
    if (totalsDiffer <= TOLERANCE.other && span.end - span.start >= 2 * DAY) return 'equal';
    return shared >= (1 - TOLERANCE.other) * totals[1] && this.isPart(comparison) ? 'contains' : 'differs';
  }

  /** Of a second sum that is never more than the first: whether that shows it to be a part, and not just smaller. */
  private isPart({ sums: [whole, part], totals, span }: Comparison): boolean {
    const running = whole.filter((_, hour) => part[hour] > 0);
    if (this.isSingle) {
      const isRegister = totals[1] >= (1 - this.tolerance) * sum(running);
      // With a third meter it could be a quiet phase.
      return isRegister || (this.settled.length + this.open.length === 2 && totals[1] < this.tolerance * totals[0]);
    }
    // A tap runs now and then, and the main meter always runs with it.
    const isPiped = this.role === 'water' || this.role === 'gas';
    return isPiped && totals[1] > 0 && span.end - span.start >= 2 * DAY && running.length <= whole.length / 2;
  }

  /** Two dials that are read by hand are two registers. A bill beside a sensor is the same supply, whatever it says. */
  private compareCoarse(meters: readonly Meter[], totalsDiffer: number): Relation {
    const areAllCoarse = meters.every((meter) => this.evidence.isCoarse(meter));
    if (this.role !== 'device' && totalsDiffer <= (areAllCoarse ? TOLERANCE.other : TOLERANCE.single)) return 'equal';
    return areAllCoarse ? 'differs' : 'unknown';
  }

  /** Gas is metered by volume and often billed in kWh. */
  private compareGas(meter: Meter, others: readonly Meter[]): Relation {
    const totals = this.role === 'gas' && others.length === 1 && this.evidence.compare([[meter], others])?.totals;
    const perLitre = totals ? Math.min(...totals) / Math.max(...totals) : 0;
    return perLitre >= GAS_HEAT.least && perLitre <= GAS_HEAT.most ? 'equal' : 'differs';
  }

  private isStale(meter: Meter): boolean {
    return (this.evidence.extent(meter)?.end ?? -Infinity) < this.newest - STALE;
  }

  private openPlace(meter: Meter): Place | undefined {
    return this.open.find((place) => place.meter === meter);
  }
}
