import { HOUR, MINUTE } from '../../metering/time.ts';
import type { Kind } from '../kinds.ts';
import { HEAVY } from './cycles.ts';
import { SMALL_ELEMENT } from './dishwashers.ts';
import { fitsOf, type Setting } from './fits.ts';
import { type Profile, weightOf } from './profiles.ts';
import { isSameLoad } from './use.ts';
import { WIRED_IN } from './uses.ts';

export interface Guess {
  kind: Kind;
  /** A score from 0 to 1, not a measured probability. */
  confidence: number;
}

/** How a profile stands in the owner's list at present. */
export interface Standing {
  /** What the owner said it is. */
  kind?: Kind;
  /** The owner has named, merged or separated it, so it stays as it is. */
  isKept: boolean;
  /** It has no entry of its own and is not the detector's to place: the owner merged it, or a submeter measures it. */
  isHidden?: boolean;
  /** The name that it was last given, and whether it had an entry of its own. */
  guessed?: Kind;
  wasListed?: boolean;
}

/** Where a profile belongs in the list: by itself, as a part of another profile, or in "Other". */
export interface Placement {
  guess?: Guess;
  partOf?: Profile | 'other';
  /** Another appliance of its kind was found first. */
  isSecond?: boolean;
}

/** A profile that has an entry by a name: the owner's, or else the guessed one. */
interface Named {
  profile: Profile;
  kind: Kind;
  guessed?: Kind;
}

/** A name is given from this confidence on, and taken back only below the second, so that it does not come and go. */
const [LEAST_CONFIDENCE, LEAST_TO_KEEP] = [0.5, 0.42];
/** The most entries of one meter outside "Other", unless the owner has named more. */
export const MOST_LISTED = 12;
const MOST_UNNAMED = 4;
/** The share of the detected energy that earns an unknown load an entry. Small ones are mostly several lamps taken for one. */
const [LEAST_HEAVY_SHARE, LEAST_LIGHT_SHARE] = [0.04, 0.2];
/** Of these a home often has several. Of the others it has one. */
const SEVERAL: readonly Kind[] = ['refrigerator', 'heater', 'air_conditioner'];
/** A second one of a kind needs this many uses, since it may be the odd runs of the first. */
const USES_OF_ANOTHER = 25;
/** These draw another power in each of their settings. */
const ADJUSTABLE: readonly Kind[] = ['washing_machine', 'oven', 'stove', 'car', 'shower'];

export function guessOf(profile: Profile, setting: Setting, guessed?: Kind): Guess | undefined {
  const fits = Object.entries(fitsOf(profile, setting)) as [Kind, number][];
  const [[kind, best], [, second] = ['other', 0]] = fits.sort(([, a], [, b]) => b - a);
  // A close rival takes away from it, and so does having few uses. A programme is many steps, and counts for more.
  const uses = profile.count * (profile.pattern === 'switched' && profile.cycleCount < 3 ? 1 : 2);
  const confidence = Math.round((100 * (best - 0.5 * second) * uses) / (uses + 0.8)) / 100;
  return confidence >= (kind === guessed ? LEAST_TO_KEEP : LEAST_CONFIDENCE) ? { kind, confidence } : undefined;
}

/** Names a home's profiles, and arranges them so that each appliance has one entry. */
export function arrange(setting: Setting, standingOf: (profile: Profile) => Standing): Map<Profile, Placement> {
  const loads = setting.profiles.map((profile) => {
    const standing = standingOf(profile);
    return { profile, standing, guess: guessOf(profile, setting, standing.guessed) };
  });
  const evidence = ({ profile, guess }: (typeof loads)[number]): number =>
    (guess?.confidence ?? 0) ** 4 * Math.sqrt(profile.count);
  loads.sort((a, b) => Number(b.standing.isKept) - Number(a.standing.isKept) || evidence(b) - evidence(a));

  const placements = new Map<Profile, Placement>();
  const named: Named[] = [];
  for (const { profile, standing, guess } of loads) {
    const rivals = named.filter(({ kind }) => kind === guess?.kind);
    const whole = guess && !standing.isKept ? named.find((each) => isSameAppliance(each, profile, guess)) : undefined;
    const mayBeAnother = guess && SEVERAL.includes(guess.kind) && profile.count >= USES_OF_ANOTHER;
    const kind = standing.kind ?? (rivals.length === 0 || mayBeAnother ? guess?.kind : undefined);
    if (whole) placements.set(profile, { guess, partOf: whole.profile });
    else if (kind) {
      named.push({ profile, kind, guessed: guess?.kind });
      placements.set(profile, { guess, isSecond: rivals.length > 0 });
    } else placements.set(profile, {});
  }
  for (const { profile, standing } of loads) {
    const placement = placements.get(profile) as Placement;
    if (!standing.isKept && !placement.guess)
      placement.partOf = named.find((each) => belongsTo(each, profile))?.profile;
  }
  foldSmall(placements, standingOf);
  return placements;
}

/** Whether a load with a guessed name is one more setting of an appliance that has that name already. */
function isSameAppliance({ profile: whole, kind, guessed }: Named, other: Profile, guess: Guess): boolean {
  // The owner has corrected this guess, and the correction holds for what looks the same.
  if (kind !== guess.kind) return guessed === guess.kind && isSameLoad(whole, other, 0.08);
  if (ADJUSTABLE.includes(kind)) return true;
  // Two compressors of one size make twice the starts; one compressor's odd runs are few beside its usual ones.
  if (kind === 'refrigerator') return isSameLoad(whole, other, 0.3) && other.count < 0.35 * whole.count;
  return isSameLoad(whole, other, toleranceOf(whole));
}

/** A dishwasher's small element switches with its pump or without. */
function toleranceOf({ pattern, power }: Profile): number {
  return pattern === 'heatings' && power < SMALL_ELEMENT ? 0.3 : 0.12;
}

/** Whether a load without a name is another side of an appliance: an odd length, a defrost heater, an igniter. */
function belongsTo({ profile: whole, kind }: Named, part: Profile): boolean {
  if (kind === 'dishwasher') return part.pattern === 'heatings' && isSameLoad(whole, part, toleranceOf(whole));
  if (part.pattern !== 'switched' || part.count < 2) return false;
  const precedes = part.count >= 3 && (part.precedes?.[whole.id] ?? 0) >= 0.5 * part.count;
  switch (kind) {
    case 'refrigerator':
      return precedes && part.power > 0.8 * whole.power && part.power < 750 && part.timeOn < 45 * MINUTE;
    case 'furnace':
      return (precedes && part.timeOn < 2 * MINUTE) || (isSameLoad(whole, part, 0.08) && part.timeOn < HOUR);
    case 'electric_kettle':
      return isSameLoad(whole, part, 0.04) && part.timeOn < 6 * MINUTE && part.cycleCount < 3;
    case 'microwave':
      return isSameLoad(whole, part, 0.08) && part.timeOn < 15 * MINUTE && (part.sag ?? 0) >= 0.015;
    default:
      // Few loads are this large, so one of the same size is the same.
      return whole.power >= WIRED_IN && isSameLoad(whole, part, 0.05);
  }
}

/** Leaves an entry to the owner's appliances, then to those with a name, then to the largest unknown loads. */
function foldSmall(placements: Map<Profile, Placement>, standingOf: (profile: Profile) => Standing): void {
  const found = [...placements].filter(([{ waiting }, { guess }]) => !waiting || guess);
  const now = Math.max(...found.map(([{ starts }]) => starts.at(-1) ?? 0));
  const total = found.reduce((sum, [profile]) => sum + weightOf(profile, now), 0);
  const entries = found
    .filter(([profile, { partOf }]) => !partOf && !standingOf(profile).isHidden)
    .map(([profile, placement]) => {
      const { isKept, wasListed } = standingOf(profile);
      // What is listed has a head start, so that two alike loads do not keep changing places.
      const share = (weightOf(profile, now) / total) * (wasListed ? 1.3 : 1);
      return { profile, placement, isKept, share, rank: isKept ? 4 : placement.guess ? 2 + share : share };
    })
    .sort((a, b) => b.rank - a.rank);
  let [listed, unnamed] = [0, 0];
  for (const { profile, placement, isKept, share } of entries) {
    const isLarge = share >= (profile.power >= HEAVY ? LEAST_HEAVY_SHARE : LEAST_LIGHT_SHARE);
    const deserves = placement.guess !== undefined || (isLarge && unnamed < MOST_UNNAMED);
    if (isKept || (deserves && listed < MOST_LISTED)) {
      listed++;
      if (!isKept && !placement.guess) unnamed++;
    } else placement.partOf = 'other';
  }
  for (const placement of placements.values())
    if (typeof placement.partOf === 'object' && placements.get(placement.partOf)?.partOf) placement.partOf = 'other';
}
