import type { Metric } from '../../../metering/metrics.ts';
import type { Span } from '../../../metering/time.ts';
import type { Unit } from '../../../metering/units.ts';
import type { Runtime } from '../../../runtime/runtime.ts';
import type { Stored } from '../stored.ts';
import type { Role } from './roles.ts';

/** Forward is the direction in which a device shows positive power. */
export const DIRECTIONS = ['forward', 'reverse'] as const;
export type Direction = (typeof DIRECTIONS)[number];

/** Energy in each direction, in kWh. */
export type Flow = Record<Direction, number>;

/** A clamp, a set of three clamps, a plug or a circuit: one place at which a device measures electricity. */
export interface Channel {
  /** What the option `measures` calls it, such as `clamp_1`. It is part of its meters' origins. */
  key: string;
  /** The name that the owner gave it in the device. */
  name?: string;
  /** What such a channel mostly measures. */
  usualRole: Role;
  /** It can measure nothing else, as on the port of a utility's meter. */
  isFixed?: boolean;
  /** In W. */
  power?: number;
  /** The power on each phase, in W. */
  phases?: number[];
  /** In var. */
  reactivePower?: number;
  voltage?: number;
  /** Its running totals. */
  counters?: Flow;
  /** The totals count each phase by itself, so both can rise at once. */
  countsByPhase?: boolean;
  /** When the device last started, if its totals start from zero then. */
  countsSince?: number;
  /** For a channel without counters: what flowed of late, which shows the way that it is fitted. */
  recent?: Flow;
  /** The device's `history` or `archive` covers it. */
  hasRecords?: boolean;
}

/** A running total or a level of anything but electricity. */
export interface Register {
  key: string;
  name: string;
  metric: Metric;
  unit: Unit;
  value: number;
  /** In the rate unit of `unit`. */
  rate?: number;
  /** When it was measured, as a wall time in its meter's zone; NaN if that is unreadable. Without it, just now. */
  wallTime?: number;
}

/** What a device stored for a span: the energy of each channel, by key. A channel without a value is left out. */
export interface StoredRecord extends Span {
  flows: Map<string, Flow>;
}

/** The minutes that a device stores, and gives for any span. */
export interface History {
  /** The longest span to read at once. */
  window: number;
  /** After a request for older records, the device rests for this many times as long as that took. */
  rest: number;
  /** An instant at or before its oldest record. */
  earliest(keys: string[], signal: AbortSignal): Promise<number>;
  /** The records that start within the span. */
  minutes(keys: string[], span: Span, signal: AbortSignal): Promise<StoredRecord[]>;
  /** The same by hour, for a device that keeps years. */
  hours?(keys: string[], span: Span, signal: AbortSignal): Promise<StoredRecord[]>;
}

/** Records that a device gives only as a whole, and slowly. They fill the time in which its counters were not read. */
export interface Archive {
  /** The length of a record. */
  period: number;
  download(key: string, signal: AbortSignal): Promise<{ records: StoredRecord[]; isCutShort: boolean }>;
}

/** One look at a device. */
export interface Snapshot {
  model: string;
  /** Its MAC address as 12 lower-case digits, by which Home Assistant knows it too. */
  serial: string | undefined;
  /** What tells it from other devices, if that is not `serial`. */
  id?: string;
  channels: Channel[];
  registers?: Register[];
  history?: History;
  archive?: Archive;
  /** What the owner should know, as sentences. */
  notes?: string[];
}

export interface DeviceSettings {
  id: string;
  host: string;
  interval: number;
  measures?: string;
  phases?: 'net' | 'separate';
}

export interface DeviceClient {
  /** With `isFresh` it asks anew which device this is, and how that is set up. */
  read(isFresh: boolean, signal: AbortSignal): Promise<Snapshot>;
}

export interface DeviceKind<Settings> {
  /** The vendor's name, as in the source's declaration. */
  title: string;
  /** `memory` lasts across restarts. */
  connect(settings: Settings, runtime: Runtime, memory: Stored<string[]>): DeviceClient;
}

export function serialOf(mac: string | undefined): string | undefined {
  return mac?.replace(/[:-]/g, '').toLowerCase() || undefined;
}

/** The sum, or undefined if a part is unknown. */
export function sumOf(values: readonly (number | undefined)[]): number | undefined {
  if (values.length === 0 || values.includes(undefined)) return undefined;
  return (values as number[]).reduce((sum, value) => sum + value, 0);
}

/** A flow in kWh from two amounts in Wh, if both are known. */
export function flowOfWh(forward: number | undefined, reverse: number | undefined): Flow | undefined {
  if (forward === undefined || reverse === undefined) return undefined;
  return { forward: forward / 1000, reverse: reverse / 1000 };
}

/** A signed amount, by its direction. */
export function splitBySign(amount: number): Flow {
  return { forward: Math.max(0, amount), reverse: Math.max(0, -amount) };
}
