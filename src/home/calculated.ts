import { exportOriginOf } from '../ledger/recorder.ts';
import type { Meter } from '../metering/meter.ts';
import type { HomeRole } from '../metering/placement.ts';
import type { Place } from './place.ts';

const OPPOSITE: Partial<Record<HomeRole, HomeRole>> = {
  grid_import: 'grid_export',
  grid_export: 'grid_import',
  battery_charge: 'battery_discharge',
  battery_discharge: 'battery_charge',
};

interface Term {
  place: Place;
  factor: number;
}

function termsIn(formula: string): { id: string; factor: number }[] {
  return [...` + ${formula}`.matchAll(/ ([+-]) (?:([\d.]+) ?\* ?)?([a-z0-9][\w-]*)/g)].map(([, sign, size, id]) => ({
    id,
    factor: Number(size ?? 1) * (sign === '-' ? -1 : 1),
  }));
}

/** The terms of a calculated meter. Those of its export side are the same with the other sign. */
function termsOf(meter: Meter, places: ReadonlyMap<string, Place>): Term[] {
  const owner = meter.origin?.startsWith('export-of:') ? places.get(meter.origin.slice(10))?.meter : undefined;
  const isTwin = owner !== undefined && exportOriginOf(owner) === meter.origin;
  const formula = ((isTwin ? owner : meter) as { formula?: string }).formula;
  return termsIn(formula ?? '').flatMap(({ id, factor }) => {
    const place = places.get(id);
    return place ? [{ place, factor: isTwin ? -factor : factor }] : [];
  });
}

/**
 * Keeps a calculated meter and its parts from both counting. A sum takes the place of its parts; a share or a remainder
 * is inside the meter that it is taken from. `isStated` tells the meters whose standing the owner or a source has given.
 */
export function placeCalculated(places: ReadonlyMap<string, Place>, isStated: (place: Place) => boolean): void {
  const calculated = [...places.values()]
    .map((place) => ({ place, terms: termsOf(place.meter, places) }))
    .filter(({ terms }) => terms.length > 0)
    // Of two sums with a part in common, the wider one counts.
    .sort((a, b) => b.terms.length - a.terms.length);
  for (const { place, terms } of calculated) {
    if (place.role === 'device') placeDevice(place, terms, isStated);
    else placeSupply(place, terms, isStated);
  }
}

function leaveOut(place: Place, inside: Meter | undefined): void {
  Object.assign(place, { counts: false, inside, reason: 'formula' });
}

function placeSupply(place: Place, terms: readonly Term[], isStated: (place: Place) => boolean): void {
  const { role, meter } = place;
  const added = terms.filter(({ factor }) => factor > 0);
  const taken = terms.filter(({ factor }) => factor < 0);
  const alike = added.filter((term) => term.place.role === role);
  const isShare =
    alike.some(({ factor }) => factor < 1) ||
    (alike.length > 0 && taken.some((term) => term.place.role !== OPPOSITE[role])) ||
    (role === 'house' && taken.some((term) => term.place.role === 'device'));
  // Phases are often kept as submeters. As parts of the grid's sum they are no devices.
  const parts =
    role === 'grid_import' && !isShare
      ? added.filter((term) => ['grid_import', 'device'].includes(term.place.role))
      : alike;
  const rival = alike.find((term) => term.place.reason === 'formula' && !term.place.counts)?.place.inside;
  const yields =
    isShare ||
    rival ||
    parts.some((term) => isStated(term.place) && term.place.counts && term.place.reason !== 'source');
  const isInUse = place.counts || place.reason === 'formula' || place.reason === 'source';
  if (yields && !(isStated(place) && place.counts)) {
    if (place.counts) leaveOut(place, rival ?? (isShare && added.length === 1 ? added[0].place.meter : undefined));
    return;
  }
  if (!isInUse) return;
  if (place.reason === 'metric') place.reason = 'formula';
  for (const { place: part } of parts) leaveOut(part, isShare ? undefined : meter);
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
