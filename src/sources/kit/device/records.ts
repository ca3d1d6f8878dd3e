import type { RecordOptions } from '../../../ledger/recorder.ts';
import { type Circuit, totalFlow } from './circuit.ts';
import { DIRECTIONS, type StoredRecord } from './device.ts';
import type { DeviceMeters } from './device-meters.ts';

/** Reads what a device has stored, a request at a time. */
export interface RecordReader {
  /** When it next has something to ask for. */
  readonly dueAt: number;
  /** How many requests are left. */
  readonly requests: number;
  /** Sentences for health: what cannot be read, and what else the owner should know. */
  readonly faults: string[];
  readonly notes: string[];
  read(signal: AbortSignal): Promise<void>;
}

/** The circuits of which the device has records. */
export function recordedCircuits({ circuits }: DeviceMeters): Circuit[] {
  return circuits.filter(({ members }) => members.every(({ channel }) => channel.hasRecords));
}

export function channelKeysOf(circuits: readonly Circuit[]): string[] {
  return circuits.flatMap(({ members }) => members.map(({ channel }) => channel.key));
}

/** Changes whenever a circuit's records would be stored otherwise than before, or on a meter that lacks them. */
export function signatureOf(meters: DeviceMeters, circuit: Circuit): string {
  const { role, isReversed, isNetted, members } = circuit;
  const main = meters.of(circuit, DIRECTIONS[Number(isReversed)]);
  const opposite =
    role === 'grid' || role === 'battery' ? meters.of(circuit, DIRECTIONS[Number(!isReversed)]) : undefined;
  const channels = members.map(({ channel, isFlipped }) => `${isFlipped ? '-' : '+'}${channel.key}`);
  return JSON.stringify([channels.join(''), isNetted, [main?.key ?? 0, opposite?.key ?? 0].sort()]);
}

/** Stores records on a circuit's meters. Returns those that were whole; the others stay gaps. */
export function storeRecords(
  meters: DeviceMeters,
  circuit: Circuit,
  records: readonly StoredRecord[],
  options: RecordOptions,
): { start: number; end: number }[] {
  const spans = records.flatMap(({ start, end, flows }) => {
    const flow = totalFlow(circuit, ({ key }) => flows.get(key));
    return flow ? { start, end, flow } : [];
  });
  meters.storeFlows(circuit, spans, options);
  return spans;
}
