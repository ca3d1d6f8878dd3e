import { onTestFinished } from 'vitest';
import { Ledger } from '../../src/ledger/ledger.ts';
import { bucketEdges } from '../../src/metering/calendar.ts';
import { zoneNamed } from '../../src/metering/zone.ts';
import { tempFolder } from './folders.ts';

export const at = (text) => Date.parse(text);
export const ALL_TIME = { start: at('2000-01-01T00:00Z'), end: at('2040-01-01T00:00Z') };

/** A ledger that is closed after the test. */
export function openLedger({ folder = tempFolder(), now = () => at('2028-01-01T00:00Z') } = {}) {
  const ledger = Ledger.open(folder, now);
  onTestFinished(() => ledger.close());
  return ledger;
}

export function addMeter(ledger, id, fields = {}) {
  return ledger.meters.put(id, { name: id, metric: 'electricity_import', timezone: 'UTC', ...fields });
}

/** A meter's usage in its own unit: over all time, or between two instants. */
export function totalOf(ledger, id, start = ALL_TIME.start, end = ALL_TIME.end) {
  const amount = ledger.total(ledger.meters.require(id), { start, end });
  return amount === null ? null : amount / 1e6;
}

export function usageOf(ledger, id, start, end, bucket) {
  const meter = ledger.meters.require(id);
  const edges = bucketEdges({ start, end }, bucket, zoneNamed(meter.timezone));
  return ledger.amounts(meter, edges).map((amount) => (amount === null ? null : amount / 1e6));
}

export const samples = (start, step, values) => values.map((value, index) => ({ at: start + index * step, value }));
export const intervals = (start, step, values) =>
  values.map((value, index) => ({ start: start + index * step, end: start + (index + 1) * step, value }));
export const repeat = (count, value) => new Array(count).fill(value);
export const sum = (values) => values.reduce((total, value) => total + (value ?? 0), 0);
