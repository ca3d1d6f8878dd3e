import { createHash } from 'node:crypto';
import type { HomeModel } from '../../../home/model.ts';
import type { Layout } from '../../../home/place.ts';
import type { Meter } from '../../../metering/meter.ts';
import { type Metric, metricFacts } from '../../../metering/metrics.ts';
import { FLOW_ROLES, type HomeRole } from '../../../metering/placement.ts';
import { RequestError } from '../../../metering/request-error.ts';
import { parseOrigin, spellSensorId } from '../channels.ts';
import type { CurrentSample } from '../wire.ts';

/** A quantity that is some meters added up, less some others. */
export interface Sum {
  plus: Meter[];
  minus?: Meter[];
}

export interface Submeter {
  meter: Meter;
  channelNumber: number;
}

/** Electricity meters as Neurio's API shows them. */
export interface Sensor {
  id: string;
  name: string;
  /** Whether a real Neurio sensor is behind it. */
  isNeurio: boolean;
  /** By role, as `Register` names them. */
  roles: Map<string, Meter>;
  /** The meter that stands for the sensor. */
  main: Meter;
  consumption: Sum;
  generation: Sum;
  imported: Sum;
  exported: Sum;
  net: Sum;
  submeters: Submeter[];
}

export interface SensorChannel {
  number: number;
  /** As the cloud spells it: `phase_a`, `net`, `generation`, `consumption` or `submeter`. */
  type: string;
  label?: string;
  inward: Sum;
  outward: Sum;
}

const ROLES: Partial<Record<Metric, string>> = {
  electricity_import: 'import',
  electricity_export: 'export',
  solar_production: 'solar',
  wind_production: 'solar',
  cogeneration_production: 'solar',
  battery_discharge: 'solar',
  ev_discharging: 'solar',
};
/** How sources name the import meter that goes with `<stem>_export`. */
const IMPORT_ENDINGS = ['', '_import', '_electricity'];
const PHASES = ['phase_a', 'phase_b', 'phase_c'];
const NOTHING: Sum = { plus: [] };
const HOME_SENSOR_ID = '0x00000000484F4D45';
/** The channels before it are the phases, net, generation and consumption. */
const FIRST_SUBMETER = 6;

/** The sum's value; null if none of its meters has one. */
export function sumOf({ plus, minus = [] }: Sum, figure: (meter: Meter) => number | null): number | null {
  const [added, taken] = [plus.map(figure), minus.map(figure)];
  if ([...added, ...taken].every((value) => value === null)) return null;
  const total = (values: (number | null)[]): number => values.reduce<number>((sum, value) => sum + (value ?? 0), 0);
  return total(added) - total(taken);
}

function derivedId(meter: Meter): string {
  return spellSensorId(`0x${createHash('sha256').update(`sensor ${meter.id}`).digest('hex').slice(0, 16)}`);
}

/** Cached until the home changes, since listing meters looks up the sensor of each. */
const lastGrouped = new WeakMap<Layout, Sensor[]>();

/** Groups all electricity meters into sensors. Whole-home sensors come first, since clients take the first. */
export function sensorsIn(model: HomeModel): readonly Sensor[] {
  const layout = model.layout();
  const kept = lastGrouped.get(layout);
  if (kept) return kept;
  const meters = layout.places().map(({ meter }) => meter);
  const rank = ({ isNeurio, main }: Sensor): number =>
    isNeurio ? 0 : ['house', 'grid_import'].indexOf(layout.placeOf(main)?.role ?? '') + 1 || 3;
  const own = group(meters.filter(({ metric }) => metricFacts(metric).medium === 'electricity'));
  own.sort((a, b) => rank(a) - rank(b));
  // Only the first must be one that counts. The others keep the order that clients know.
  const first = own.findIndex((sensor) => rank(sensor) < 3 && (sensor.isNeurio || layout.placeOf(sensor.main)?.counts));
  if (first > 0) own.unshift(...own.splice(first, 1));
  const sensors = needsHomeSensor(layout, own) ? [homeSensor(layout), ...own] : own;
  lastGrouped.set(layout, sensors);
  return sensors;
}

/**
 * Whether the home's grid is more than one plain meter's sensor can show. Otherwise that sensor stays the first, with
 * the figures that its clients have always had.
 */
function needsHomeSensor(layout: Layout, [first]: readonly Sensor[]): boolean {
  const counted = FLOW_ROLES.flatMap((role) => layout.meters(role));
  const grid = layout.meters('grid_import');
  if (grid.length === 0 || first.isNeurio) return false;
  const shown = new Set(first.roles.values());
  const isStated = (meter: Meter): boolean =>
    ['owner', 'settings', 'source', 'formula'].includes(layout.placeOf(meter)?.reason ?? '');
  const isComposed = grid.length > 1 || layout.meters('battery_charge').length > 0 || counted.some(isStated);
  return isComposed && !counted.every((meter) => shown.has(meter));
}

/** The whole home, with its outermost devices as submeters. A battery shows only in its consumption. */
function homeSensor(layout: Layout): Sensor {
  const of = (...roles: HomeRole[]): Meter[] => roles.flatMap((role) => layout.meters(role));
  const [imports, exports, house] = [of('grid_import'), of('grid_export'), of('house')];
  const generation = { plus: of('solar', 'battery_discharge'), minus: of('battery_charge') };
  const devices = of('device').filter((meter) => !layout.placeOf(meter)?.inside);
  const named = {
    import: imports,
    export: exports,
    consumption: house,
    solar: [...generation.plus, ...generation.minus],
    device: devices,
  };
  const roles = Object.entries(named).flatMap(([role, meters]) =>
    meters.map((meter, index) => [index > 0 ? `${role}_${index + 1}` : role, meter] as const),
  );
  return {
    id: HOME_SENSOR_ID,
    name: 'Home',
    isNeurio: false,
    roles: new Map(roles),
    main: house[0] ?? imports[0],
    consumption:
      house.length > 0
        ? { plus: house }
        : { plus: [...imports, ...generation.plus], minus: [...exports, ...generation.minus] },
    generation: { plus: of('solar') },
    imported: { plus: imports },
    exported: { plus: exports },
    net: { plus: imports, minus: exports },
    submeters: devices.map((meter, index) => ({ meter, channelNumber: FIRST_SUBMETER + index })),
  };
}

function group(meters: readonly Meter[]): Sensor[] {
  const grids = new Map(
    meters
      .filter(({ metric, origin }) => metric === 'electricity_import' && !parseOrigin(origin))
      .map((meter) => [meter.id, meter]),
  );
  const groups = new Map<string, Map<string, Meter>>();
  for (const meter of meters) {
    const own = parseOrigin(meter.origin);
    const role = own?.role ?? ROLES[meter.metric] ?? 'consumption';
    const stem = role === 'export' ? /^(.+)_export$/.exec(meter.id)?.[1] : undefined;
    const partner = stem ? IMPORT_ENDINGS.map((ending) => grids.get(stem + ending)).find(Boolean) : undefined;
    const shared = own?.sensorId ?? derivedId(partner ?? meter);
    const id = groups.get(shared)?.has(role) ? derivedId(meter) : shared;
    groups.set(id, (groups.get(id) ?? new Map<string, Meter>()).set(role, meter));
  }
  return [...groups].map(([id, roles]) => sensorOf(id, roles));
}

function sensorOf(id: string, roles: Map<string, Meter>): Sensor {
  const having = (...wanted: string[]): Meter[] => wanted.flatMap((role) => roles.get(role) ?? []);
  const [imports, exports, solar] = [having('import'), having('export'), having('solar')];
  const [main] = [...having('consumption', 'import'), ...roles.values()];
  const load = roles.has('consumption') ? having('consumption') : having(...PHASES);
  const hasBalance = imports.length > 0 && solar.length > 0;
  const consumption: Sum =
    load.length > 0
      ? { plus: load }
      : hasBalance
        ? { plus: [...imports, ...solar], minus: exports }
        : { plus: imports };
  const isOnGrid = imports.length + exports.length > 0;
  const isNeurio = parseOrigin(main.origin) !== undefined;
  return {
    id,
    name: isNeurio ? main.name.replace(/ consumption$/, '') : main.name,
    isNeurio,
    roles,
    main,
    consumption,
    generation: { plus: solar },
    // Without generation, a sensor's consumption is what it draws from the grid.
    imported: isOnGrid || solar.length > 0 ? { plus: imports } : consumption,
    exported: { plus: exports },
    net: isOnGrid ? { plus: imports, minus: exports } : { plus: load, minus: solar },
    submeters: [...roles]
      .filter(([role]) => role.startsWith('submeter_'))
      .map(([role, meter]) => ({ meter, channelNumber: Number(role.slice('submeter_'.length)) })),
  };
}

/** A meter's own sensor, which the home's is not. */
export function sensorWith(sensors: readonly Sensor[], meterKey: number): Sensor | undefined {
  return sensors.find(
    ({ id, roles }) => id !== HOME_SENSOR_ID && [...roles.values()].some(({ key }) => key === meterKey),
  );
}

/** The ids that a client may mean. YAML reads an unquoted id as a number, which Home Assistant sends in decimal. */
export function sensorIdsFor(wanted: string): string[] {
  const asHex = /^\d{1,20}$/.test(wanted) ? [`0x${BigInt(wanted).toString(16).padStart(16, '0')}`] : [];
  return [wanted, ...asHex].map(spellSensorId);
}

export function findSensor(model: HomeModel, wanted: string): Sensor {
  const [sensors, ids] = [sensorsIn(model), sensorIdsFor(wanted)];
  const sensor =
    sensors.find(({ id }) => ids.includes(id)) ??
    // An export meter keeps answering to the id that it had before its import meter came.
    sensors.findLast(({ roles }) => [...roles.values()].some((meter) => ids.includes(derivedId(meter))));
  if (!sensor)
    throw new RequestError('There is no such sensor. /v1/users/current lists them.', 'sensorId', 'not_found');
  return sensor;
}

/** `PHASE_A_CONSUMPTION` as `phase_a`. */
export function cloudTypeOf(localType: string): string {
  return localType.toLowerCase().replace(/_consumption$/, '');
}

export function localTypeOf(cloudType: string): string {
  return `${cloudType}${PHASES.includes(cloudType) ? '_consumption' : ''}`.toUpperCase();
}

/** The channels that have a history, under the numbers of the sensor's own sample if there is one. */
export function channelsOf(sensor: Sensor, sample: CurrentSample | undefined): SensorChannel[] {
  const { roles, imported, exported, generation, consumption } = sensor;
  const channels = sensor.submeters.map(
    ({ meter, channelNumber }): SensorChannel => ({
      number: channelNumber,
      type: 'submeter',
      label: meter.name,
      inward: { plus: [meter] },
      outward: NOTHING,
    }),
  );
  let next = 1;
  const add = (type: string, inward: Sum, outward = NOTHING): void => {
    if (inward.plus.length + outward.plus.length === 0) return;
    while (channels.some(({ number }) => number === next)) next++;
    const number = sample?.channels.find((channel) => cloudTypeOf(channel.type) === type)?.ch ?? next;
    channels.push({ number, type, inward, outward });
  };
  for (const phase of PHASES) add(phase, { plus: [roles.get(phase) ?? []].flat() });
  // On a real sensor the first two are phases.
  next = 3;
  if (roles.has('import') || roles.has('export')) add('net', imported, exported);
  add('generation', generation);
  add('consumption', consumption);
  return channels.sort((a, b) => a.number - b.number);
}
