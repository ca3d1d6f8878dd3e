import type { Medium } from '../../metering/metrics.ts';
import type { Unit } from '../../metering/units.ts';

/** ESPI's units of usage by `uom`: the unit they are reported in, and how many of that one of them is. */
export const UOMS: Record<number, { unit: Unit; size: number }> = {
  31: { unit: 'MJ', size: 1e-6 },
  42: { unit: 'm³', size: 1 },
  72: { unit: 'kWh', size: 1e-3 },
  119: { unit: 'ft³', size: 1 },
  120: { unit: 'ft³', size: 1 },
  121: { unit: 'ft³', size: 1 },
  128: { unit: 'gal', size: 1 },
  130: { unit: 'L', size: 4.54609 },
  132: { unit: 'therm', size: 1e-5 },
  134: { unit: 'L', size: 1 },
  156: { unit: 'L', size: 1 },
  157: { unit: 'L', size: 1 },
  166: { unit: 'm³', size: 1 },
  167: { unit: 'm³', size: 1 },
  169: { unit: 'therm', size: 1 },
};

/** A usage point's `ServiceCategory/kind`, and a reading type's `commodity`; the first of each is the one written. */
export const SERVICES: Partial<Record<Medium, { kinds: number[]; commodities: number[] }>> = {
  electricity: { kinds: [0], commodities: [1, 2] },
  gas: { kinds: [1], commodities: [7] },
  water: { kinds: [2], commodities: [9, 10] },
  heat: { kinds: [4], commodities: [12, 11] },
};

export const FLOW = { forward: 1, net: 4, reverse: 19, total: 20 } as const;
export const DELTA_DATA = 4;
export const DEMAND = 8;
/** The fields that limit readings to a price period or a tier. */
export const PARTS = ['tou', 'consumptionTier', 'cpp'];
/** Money is in hundred-thousandths of the currency. */
export const MONEY = 1e5;

/** ISO 4217 numbers of the currencies that ESPI lists. */
export const CURRENCIES: Record<number, string> = {
  36: 'AUD',
  124: 'CAD',
  156: 'CNY',
  208: 'DKK',
  356: 'INR',
  392: 'JPY',
  578: 'NOK',
  643: 'RUB',
  752: 'SEK',
  756: 'CHF',
  826: 'GBP',
  840: 'USD',
  978: 'EUR',
};

/** Atom categories with this scheme, followed by a field's name, carry what ESPI cannot say about a meter. */
export const OWN_SCHEME = 'urn:meterhouse:';
