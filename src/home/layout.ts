import { isLevel, type Meter } from '../metering/meter.ts';
import {
  HOME_ROLES,
  type HomeRole,
  LISTED_METRICS,
  type Placement,
  roleOfMetric,
  rolesFor,
} from '../metering/placement.ts';
import { rateUnitOf, unitFacts } from '../metering/units.ts';
import { placeCalculated } from './calculated.ts';
import { type Evidence, sum } from './evidence.ts';
import { Layout, type Measured, type Place, type Reason } from './place.ts';
import { Rivals } from './rivals.ts';

/** A meter that shows less than this part of what the home must have used is not the whole house. */
const HOUSE_SHARE = 0.8;
/** The same for a meter that ran at another time than the grid's. */
const DISTANT_SHARE = 0.2;
const PLUG_WORDS = /plug\b|\b(socket|outlet|prise)\b|stekker\b|stopcontact|steckdose|stecker\b/i;
const STATED: readonly Reason[] = ['owner', 'settings', 'source'];

export interface Statements {
  ofOwner(meter: Meter): Placement;
  /** The list under Settings, if the owner has made one. */
  countOnly: readonly string[] | null;
}

export function canShareRate(meter: Meter, sensor: Meter): boolean {
  const isAlike = unitFacts(meter.unit).dimension === unitFacts(sensor.unit).dimension;
  return meter.key !== sensor.key && isAlike && !isLevel(sensor) && rateUnitOf(meter.unit) !== undefined;
}

/** Works out every meter's place. The owner's word goes first, then the source's, then formulas, then the readings. */
export function layOut(all: readonly Meter[], statements: Statements, evidence: Evidence): Layout {
  const meters = new Map(all.filter((meter) => !isLevel(meter)).map((meter) => [meter.id, meter]));
  const places = new Map([...meters].map(([id, meter]) => [id, statedPlace(meter, meters, statements)]));
  const isStated = ({ reason }: Place): boolean => STATED.includes(reason);
  placePowerSensors(places, statements);
  placeCalculated(places, isStated);
  breakCircles(places);

  const measured = new Map<HomeRole, Measured[]>();
  // The order of the roles matters: the house is judged by the balance, and may turn out to be a device.
  for (const role of HOME_ROLES) {
    const counted = (): Place[] => [...places.values()].filter((place) => place.role === role && place.counts);
    // A source cannot know that another one measures the same.
    const isOpen = (place: Place): boolean => (!isStated(place) || place.reason === 'source') && !place.inside;
    if (role === 'house')
      findDevices(
        counted().filter((place) => !isStated(place)),
        counted(),
        measured,
        evidence,
      );
    const settled = counted().filter((place) => !isOpen(place));
    measured.set(role, new Rivals(role, settled, counted().filter(isOpen), evidence).decide());
  }
  addStandIns(places, measured);
  nestDevices(places);
  findPowerSensors(places, statements, evidence);
  return new Layout(places, measured);
}

function statedPlace(meter: Meter, meters: ReadonlyMap<string, Meter>, statements: Statements): Place {
  const [owners, sources] = [statements.ofOwner(meter), meter.placement ?? {}];
  const ofMetric = roleOfMetric(meter.metric);
  // The owner's choice of a role is kept as the metric, so a later change of the metric goes before it.
  const wanted = owners.role ? ofMetric : sources.role;
  const role = wanted && rolesFor(meter.metric).includes(wanted) ? wanted : ofMetric;
  const other = (id: string | undefined): Meter | undefined => (id === meter.id ? undefined : meters.get(id ?? ''));
  const isListed = statements.countOnly !== null && LISTED_METRICS.includes(meter.metric);
  const candidates: [Reason, Placement][] = [
    ['owner', owners],
    ['settings', isListed ? { counts: statements.countOnly?.includes(meter.id) } : {}],
    ['source', sources],
  ];
  for (const [reason, placement] of candidates) {
    const [inside, same] = [other(placement.inside), other(placement.sameAs)];
    // A statement about a meter that has been removed says nothing any more.
    if (placement.counts === undefined && !inside && !same) continue;
    // What is inside a circuit, or inside the grid's meter, is not the whole house.
    const own = role === 'house' && inside && roleOfMetric(inside.metric) !== 'house' ? 'device' : role;
    const counts = placement.counts !== false && !same && (!inside || own === 'device');
    return { meter, role: own, counts, inside, sameAs: same ? [same] : [], reason };
  }
  return { meter, role, counts: true, sameAs: [], reason: 'metric' };
}

/** Whether a meter's live rate follows from another's, through formulas and power sensors. That must not be mutual. */
function takesRate(meter: Meter, from: Meter, places: ReadonlyMap<string, Place>): boolean {
  const reached = new Set([meter.id]);
  for (const id of reached) {
    const { meter: each, rateFrom } = places.get(id) ?? {};
    for (const term of each?.terms ?? []) reached.add(term.meter);
    if (rateFrom) reached.add(rateFrom.id);
  }
  return reached.has(from.id);
}

function placePowerSensors(places: ReadonlyMap<string, Place>, statements: Statements): void {
  for (const place of places.values()) {
    const chosen = statements.ofOwner(place.meter).rateFrom;
    const sensor = places.get((chosen === undefined ? place.meter.placement?.rateFrom : chosen) ?? '');
    if (!sensor || !canShareRate(place.meter, sensor.meter) || takesRate(sensor.meter, place.meter, places)) continue;
    place.rateFrom = sensor.meter;
    if (sensor.reason !== 'owner')
      Object.assign(sensor, {
        role: place.role,
        counts: false,
        inside: undefined,
        sameAs: [place.meter],
        reason: 'rate',
      });
  }
}

/** Where meters point at each other in a circle, the oldest of them counts. */
function breakCircles(places: ReadonlyMap<string, Place>): void {
  const above = (place: Place): Place | undefined => places.get((place.sameAs[0] ?? place.inside)?.id);
  for (const place of places.values()) {
    const seen = new Set<Place>();
    let next = above(place);
    for (; next && next !== place && !seen.has(next); next = above(next)) seen.add(next);
    if (next === place) Object.assign(place, { counts: true, inside: undefined, sameAs: [], reason: 'metric' });
  }
}

/** A plug is often labelled as consumption. It is a device if the balance, or another such meter, shows far more. */
function findDevices(
  open: readonly Place[],
  all: readonly Place[],
  measured: ReadonlyMap<HomeRole, Measured[]>,
  evidence: Evidence,
): void {
  const of = (...roles: HomeRole[]): Meter[] =>
    roles.flatMap((role) => measured.get(role)?.flatMap(([set]) => set) ?? []);
  // Without an export meter, nobody knows how much of the solar yield stayed in the house.
  const supply = of('grid_import', 'battery_discharge', ...(of('grid_export').length > 0 ? (['solar'] as const) : []));
  const drain = of('battery_charge', ...(of('solar').length > 0 ? (['grid_export'] as const) : []));
  const showsLess = (meters: Meter[], plus: Meter[], minus: Meter[], share: number): boolean | undefined => {
    const totals = evidence.compare([meters, plus, minus])?.totals;
    return totals && totals[0] < share * (totals[1] - totals[2]);
  };
  const isSmall = ({ meter }: Place): boolean => {
    if (PLUG_WORDS.test(`${meter.name} ${meter.device?.model}`.replaceAll('_', ' '))) return true;
    if (of('grid_import').length > 0) {
      const verdict =
        showsLess([meter], supply, drain, HOUSE_SHARE) ?? showsLess([meter], of('grid_import'), [], HOUSE_SHARE);
      if (verdict !== undefined) return verdict;
      // The utility's readings can end days before a new plug's begin.
      const pace = evidence.pace(meter);
      if (pace > 0 && pace < DISTANT_SHARE * sum(of('grid_import').map((grid) => evidence.pace(grid)))) return true;
    }
    const others = all.filter((other) => other.meter !== meter).slice(0, 8);
    return others.some((other) => showsLess([meter], [other.meter], [], HOUSE_SHARE));
  };
  for (const place of open.filter(isSmall)) Object.assign(place, { role: 'device', reason: 'too_small' });
}

/** A meter that is said to measure the same as another fills that one's gaps. */
function addStandIns(places: ReadonlyMap<string, Place>, measured: ReadonlyMap<HomeRole, Measured[]>): void {
  const things = new Map([...measured.values()].flat().flatMap((thing) => thing.flat().map((meter) => [meter, thing])));
  for (const { meter, sameAs } of places.values()) {
    const thing = sameAs.length === 1 && !things.has(meter) ? things.get(sameAs[0]) : undefined;
    const isAlike = thing && unitFacts(meter.unit).dimension === unitFacts(sameAs[0].unit).dimension;
    if (isAlike && thing.some((set) => set.length === 1 && set[0] === sameAs[0])) thing.push([meter]);
  }
}

/** A device is inside the nearest device that counts. Inside the house or the grid is where every device is. */
function nestDevices(places: ReadonlyMap<string, Place>): void {
  for (const place of places.values()) {
    if (place.role !== 'device' || !place.counts) continue;
    let parent = place.inside && places.get(place.inside.id);
    for (let depth = 0; parent && !parent.counts && depth < places.size; depth++)
      parent = places.get((parent.sameAs[0] ?? parent.inside)?.id);
    place.inside = parent?.role === 'device' && parent.counts && parent !== place ? parent.meter : undefined;
  }
}

/** A power sensor that measures the same as a counter is that counter's live rate. */
function findPowerSensors(places: ReadonlyMap<string, Place>, statements: Statements, evidence: Evidence): void {
  for (const { meter: sensor, sameAs } of places.values()) {
    const place = sameAs.length === 1 ? places.get(sameAs[0].id) : undefined;
    if (!place || place.rateFrom || statements.ofOwner(place.meter).rateFrom === null) continue;
    if (takesRate(sensor, place.meter, places)) continue;
    if (canShareRate(place.meter, sensor) && evidence.hasRates(sensor) && !evidence.hasRates(place.meter))
      place.rateFrom = sensor;
  }
}
