import type { Term } from './formula.ts';
import { type Metric, metricFacts } from './metrics.ts';
import type { Placement } from './placement.ts';
import type { Unit } from './units.ts';

/** What a device reports beside usage. Signals are shown live and not stored. */
export type Signal = 'voltage' | 'net_power' | 'leak' | 'battery' | 'connected';

/** The hardware or service that a meter belongs to. */
export interface Device {
  manufacturer: string;
  model?: string;
  /** The vendor's own id for it. */
  serial?: string;
}

export interface MeterDefinition {
  name: string;
  metric: Metric;
  unit: Unit;
  timezone: string;
  /** False until the owner or the first readings have chosen the unit. */
  unitIsSettled: boolean;
  /** How its source finds the meter again, whatever it is called by then: `neurio:0x0000C47F51019B7D:consumption`. */
  origin?: string;
  /** The id of the source that feeds it, as the health list gives it. */
  source?: string;
  device?: Device;
  signals?: Signal[];
  /** What its source knows of its place in the home. The owner can overrule it. */
  placement?: Placement;
  /** Its counter runs backwards during export, which goes to a meter of its own. */
  net?: boolean;
  /** The highest rate that it can have, in its dimension's base unit an hour: kW, or L/h. */
  maxRate?: number;
  /** Its rate is sent only when it changes, so a sample holds until the next, however long that takes. */
  sendsOnChange?: boolean;
  /** Its source counts from its own start, and so from zero after each restart. */
  restartsAtZero?: boolean;
  /** Of a calculated meter, as it was written: `low + high`. Such a meter has no readings. */
  formula?: string;
  /** What the formula comes to. The ledger works it out. */
  terms?: Term[];
}

export interface Meter extends MeterDefinition {
  id: string;
  /** The ledger's own number for it. A meter made anew under an old id gets a new one. */
  key: number;
}

export const METER_ID = /^[a-z0-9]+([_-][a-z0-9]+)*$/;
export const MAX_METER_ID_LENGTH = 64;

export function isLevel(meter: Pick<Meter, 'metric'>): boolean {
  return metricFacts(meter.metric).isLevel === true;
}

/** Any text as part of an id: lower-case letters and digits, with single underscores between. */
export function slugOf(text: string): string {
  const words = text
    .normalize('NFKD')
    .replace(/\p{M}/gu, '')
    .toLowerCase()
    .match(/[a-z0-9]+/g);
  return words?.join('_') ?? '';
}
