export type Dimension = 'energy' | 'volume' | 'mass' | 'distance' | 'count' | 'temperature' | 'percentage';

export interface UnitFacts {
  dimension: Dimension;
  /** In the dimension's base unit (kWh, L, kg, km, °C); for a rate, in base units an hour. */
  size: number;
  /** Added before `size` is applied. */
  offset?: number;
  isRate?: true;
  /** The unit that holds this one's values without rounding, where that is not the metric's usual unit. */
  keptIn?: string;
}

const GALLON = 3.785411784;
const CUBIC_FOOT = 28.316846592;
/** The US therm, which gas bills and Green Button files use. */
const THERM = 105.4804 / 3.6;

const UNITS = {
  Ws: { dimension: 'energy', size: 1 / 3.6e6 },
  J: { dimension: 'energy', size: 1 / 3.6e6 },
  kJ: { dimension: 'energy', size: 1 / 3600 },
  MJ: { dimension: 'energy', size: 1 / 3.6, keptIn: 'MJ' },
  GJ: { dimension: 'energy', size: 1000 / 3.6, keptIn: 'MJ' },
  mWh: { dimension: 'energy', size: 1e-6 },
  Wh: { dimension: 'energy', size: 1e-3 },
  kWh: { dimension: 'energy', size: 1 },
  MWh: { dimension: 'energy', size: 1e3 },
  GWh: { dimension: 'energy', size: 1e6 },
  kcal: { dimension: 'energy', size: 4.184 / 3600 },
  Mcal: { dimension: 'energy', size: 4.184 / 3.6, keptIn: 'Mcal' },
  Gcal: { dimension: 'energy', size: 4184 / 3.6, keptIn: 'Mcal' },
  therm: { dimension: 'energy', size: THERM, keptIn: 'therm' },
  mW: { dimension: 'energy', size: 1e-6, isRate: true },
  W: { dimension: 'energy', size: 1e-3, isRate: true },
  kW: { dimension: 'energy', size: 1, isRate: true },
  MW: { dimension: 'energy', size: 1e3, isRate: true },
  mL: { dimension: 'volume', size: 1e-3 },
  L: { dimension: 'volume', size: 1 },
  'm³': { dimension: 'volume', size: 1000 },
  gal: { dimension: 'volume', size: GALLON, keptIn: 'gal' },
  'ft³': { dimension: 'volume', size: CUBIC_FOOT, keptIn: 'ft³' },
  CCF: { dimension: 'volume', size: 100 * CUBIC_FOOT, keptIn: 'ft³' },
  MCF: { dimension: 'volume', size: 1000 * CUBIC_FOOT, keptIn: 'ft³' },
  'mL/s': { dimension: 'volume', size: 3.6, isRate: true },
  'L/s': { dimension: 'volume', size: 3600, isRate: true },
  'L/min': { dimension: 'volume', size: 60, isRate: true },
  'L/h': { dimension: 'volume', size: 1, isRate: true },
  'm³/s': { dimension: 'volume', size: 3.6e6, isRate: true },
  'm³/min': { dimension: 'volume', size: 60_000, isRate: true },
  'm³/h': { dimension: 'volume', size: 1000, isRate: true },
  'gal/min': { dimension: 'volume', size: 60 * GALLON, isRate: true, keptIn: 'gal' },
  'gal/h': { dimension: 'volume', size: GALLON, isRate: true, keptIn: 'gal' },
  'gal/d': { dimension: 'volume', size: GALLON / 24, isRate: true, keptIn: 'gal' },
  'ft³/min': { dimension: 'volume', size: 60 * CUBIC_FOOT, isRate: true, keptIn: 'ft³' },
  g: { dimension: 'mass', size: 1e-3 },
  kg: { dimension: 'mass', size: 1 },
  lb: { dimension: 'mass', size: 0.45359237, keptIn: 'lb' },
  m: { dimension: 'distance', size: 1e-3 },
  km: { dimension: 'distance', size: 1 },
  mi: { dimension: 'distance', size: 1.609344, keptIn: 'mi' },
  count: { dimension: 'count', size: 1 },
  '°C': { dimension: 'temperature', size: 1 },
  '°F': { dimension: 'temperature', size: 5 / 9, offset: -32, keptIn: '°F' },
  K: { dimension: 'temperature', size: 1, offset: -273.15 },
  '%': { dimension: 'percentage', size: 1 },
} as const satisfies Record<string, UnitFacts>;

export type Unit = keyof typeof UNITS;
export const UNIT_NAMES = Object.keys(UNITS) as [Unit, ...Unit[]];

/** Amounts are whole millionths of a unit, so that sums are exact. */
export const MILLION = 1e6;

export function isUnit(text: string): text is Unit {
  return Object.hasOwn(UNITS, text);
}

export function unitFacts(unit: Unit): UnitFacts {
  return UNITS[unit];
}

/** Converts within a dimension. A rate counts as its amount in one hour: 500 W is 0.5 kWh. */
export function convert(value: number, from: Unit, to: Unit): number {
  if (from === to) return value;
  const source = unitFacts(from);
  const target = unitFacts(to);
  if (source.dimension !== target.dimension) throw new RangeError(`${from} cannot be converted to ${to}.`);
  return (value + (source.offset ?? 0)) * (source.size / target.size) - (target.offset ?? 0);
}

export function toMillionths(value: number, from: Unit, to: Unit): number {
  return Math.round(convert(value, from, to) * MILLION) || 0;
}

/** An amount as a plain number in the unit `to`, without the noise of binary fractions. */
export function fromMillionths(amount: number, from: Unit, to: Unit = from): number {
  return from === to ? amount / MILLION : Number(convert(amount / MILLION, from, to).toPrecision(14));
}

/** The unit in which people expect the live rate of a meter kept in `unit`, if it has one. */
export function rateUnitOf(unit: Unit): Unit | undefined {
  const { dimension, keptIn } = unitFacts(unit);
  if (dimension === 'energy') return 'W';
  if (dimension !== 'volume') return undefined;
  if (keptIn) return keptIn === 'gal' ? 'gal/min' : 'ft³/min';
  return unit === 'm³' ? 'm³/h' : 'L/min';
}
