import { exportOriginOf } from '../ledger/meters.ts';
import type { Meter } from '../metering/meter.ts';
import type { HomeRole } from '../metering/placement.ts';
import type { Place } from './place.ts';

const OPPOSITE: Partial<Record<HomeRole, HomeRole>> = {
  grid_import: 'grid_export',
  grid_export: 'grid_import',
  battery_charge: 'battery_discharge',
  battery_discharge: 'battery_charge',
};

type Places = ReadonlyMap<string, Place>;

interface Term {
  place: Place;
  factor: number;
}

/** The terms of a formula. A part of the grid that is net counts less its export side, unless the formula names that. */
function termsOf({ terms = [], metric }: Meter, places: Places, sideOf: (meter: Meter) => Place | undefined): Term[] {
  const isSigned = metric === 'electricity_import' || metric === 'electricity_export';
  return terms.flatMap(({ meter: id, factor }) => {
    const place = places.get(id);
    if (!place) return [];
    const side = isSigned ? sideOf(place.meter) : undefined;
    const isImplied = side && !terms.some(({ meter }) => meter === side.meter.id);
    return [{ place, factor }, ...(isImplied ? [{ place: side, factor: -factor }] : [])];
  });
}

/**
 * Keeps a calculated meter and its parts from both counting. A sum takes the place of its parts; a share or a remainder
 * is inside the meter that it is taken from. `isStated` tells the meters whose standing the owner or a source has given.
 */
export function placeCalculated(places: Places, isStated: (place: Place) => boolean): void {
  const byOrigin = new Map([...places.values()].map((place) => [place.meter.origin, place]));
  const sideOf = (meter: Meter): Place | undefined => byOrigin.get(exportOriginOf(meter));
  const calculated = [...places.values()]
    .map((place) => ({ place, terms: termsOf(place.meter, places, sideOf).filter(({ factor }) => factor !== 0) }))
    .filter(({ terms }) => terms.length > 0)
    // Of two sums with a part in common, the wider one counts.
    .sort((a, b) => b.terms.length - a.terms.length);
  for (const { place, terms } of calculated) {
    if (place.role === 'device') {
      placeDevice(place, terms, isStated);
      continue;
    }
    const tookOver = placeSupply(place, terms, isStated);
    const side = sideOf(place.meter);
    const opposite = terms.map((term) => ({ ...term, factor: -term.factor }));
    if (side && tookOver) placeSupply(side, opposite, isStated);
    else if (side && !isStated(side)) leaveOut(side, undefined);
  }
}

function leaveOut(place: Place, inside: Meter | undefined): void {
  Object.assign(place, { counts: false, inside, reason: 'formula' });
}

/** Whether the terms come to only a part of what the meters of a role measure: a fraction, or what a device leaves. */
function isShareOf(role: HomeRole, terms: readonly Term[]): boolean {
  const alike = terms.filter(({ factor, place }) => factor > 0 && place.role === role);
  const taken = terms.filter(({ factor }) => factor < 0).map(({ place }) => place.role);
  return (
    alike.some(({ factor }) => factor < 1) ||
    (alike.length > 0 && taken.some((other) => other !== OPPOSITE[role])) ||
    (role === 'house' && taken.includes('device'))
  );
}

/** True if it has taken the place of its parts. */
function placeSupply(place: Place, terms: readonly Term[], isStated: (place: Place) => boolean): boolean {
  const { role, meter } = place;
  const added = terms.filter(({ factor }) => factor > 0);
  const alike = added.filter((term) => term.place.role === role);
  const isShare = isShareOf(role, terms);
  // Phases are often kept as submeters. As parts of the grid's sum they are no devices.
  const phases = role === 'grid_import' && !isShare ? added.filter((term) => term.place.role === 'device') : [];
  const parts = [...alike, ...phases].map((term) => term.place);
  const rival = alike.find((term) => term.place.reason === 'formula' && !term.place.counts)?.place.inside;
  const isOwners = ({ counts, reason }: Place): boolean => counts && (reason === 'owner' || reason === 'settings');
  const mustCount = isStated(place) && place.counts && (isOwners(place) || !parts.some(isOwners));
  if ((isShare || rival || parts.some(isOwners)) && !mustCount) {
    if (place.counts) leaveOut(place, rival ?? (isShare && added.length === 1 ? added[0].place.meter : undefined));
    return false;
  }
  // A sum that the owner has left out leaves its parts as they are. One that is inside or the same as another does not.
  if (!place.counts && !place.inside && place.sameAs.length === 0) return false;
  if (place.reason === 'metric') place.reason = 'formula';
  for (const part of parts) if (part.counts) leaveOut(part, isShare ? undefined : meter);
  return true;
}

function placeDevice(place: Place, terms: readonly Term[], isStated: (place: Place) => boolean): void {
  const added = terms.filter(({ factor }) => factor > 0);
  const isSum = added.length === terms.length && added.every(({ factor }) => factor >= 1);
  const isOfDevices = added.every((term) => term.place.role === 'device');
  if (isSum && isOfDevices) {
    const rival = added.find((term) => term.place.reason === 'formula' && term.place.inside)?.place.inside;
    if (rival && !isStated(place)) leaveOut(place, undefined);
    else if (place.counts) {
      for (const { place: part } of added)
        if (part.counts && !part.inside) Object.assign(part, { inside: place.meter, reason: 'formula' });
    }
  } else if (isStated(place)) return;
  else if (isOfDevices && added.length === 1) Object.assign(place, { inside: added[0].place.meter, reason: 'formula' });
  // "The rest of the house" is what the home shows as untracked.
  else leaveOut(place, undefined);
}
