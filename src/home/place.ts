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
  /** It is labelled as the whole house, but uses too little for that. */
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

export interface Layout {
  /** By meter id, oldest meter first. */
  places: Map<string, Place>;
  /** What each role's total is the sum of. */
  measured: Map<HomeRole, Measured[]>;
}
