import type { Meter } from '../metering/meter.ts';
import type { HomeRole } from '../metering/placement.ts';

export const REASONS = [
  /** Nothing speaks against its metric. */
  'metric',
  'owner',
  /** The list of meters under Settings. */
  'settings',
  'source',
  /** It is a calculated meter, or a part of one. */
  'formula',
  /** It never runs while the other counted meters of its role do, or is named as a register or a phase. */
  'register',
  /** Its usage differs from that of the others of its role. */
  'differs',
  /** Its usage equals that of another meter, all the time or whenever it runs. */
  'equal',
  /** It could not be compared, and a home has only one of these. */
  'only_one',
  /** It is labelled as the whole house, but uses too little for that, or is named as a plug. */
  'too_small',
  /** It gives another meter its live rate. */
  'rate',
] as const;
export type Reason = (typeof REASONS)[number];

/** A meter's place in the home, as worked out from what the owner and its source say, and from its readings. */
export interface Place {
  meter: Meter;
  role: HomeRole;
  /** Whether it is in its role's total. A device inside another counts, and is then taken off that one. */
  counts: boolean;
  inside?: Meter;
  /** The meters that together measure what this one does. */
  sameAs: Meter[];
  rateFrom?: Meter;
  reason: Reason;
}

/** One thing that is measured. The first set of meters counts, and each later set fills the gaps of those before it. */
export type Measured = Meter[][];

/** The home at one moment. Long work keeps one, so that a change meanwhile cannot mix two. */
export class Layout {
  constructor(
    /** By meter id. */
    private readonly byId: ReadonlyMap<string, Place>,
    private readonly byRole: ReadonlyMap<HomeRole, Measured[]>,
  ) {}

  /** Of every meter but those of levels, oldest first. */
  places(): Place[] {
    return [...this.byId.values()];
  }

  /** Undefined for a meter of levels. */
  placeOf(meter: Pick<Meter, 'id'>): Place | undefined {
    return this.byId.get(meter.id);
  }

  /** The meters that add up to a role's total. Of the devices, some may be `inside` others. */
  meters(role: HomeRole): Meter[] {
    return this.measured(role).flatMap(([counted]) => counted);
  }

  /** As `meters`, with the meters that fill their gaps. */
  measured(role: HomeRole): Measured[] {
    return this.byRole.get(role) ?? [];
  }
}
