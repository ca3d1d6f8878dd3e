import { z } from 'zod';
import { EARLIEST, HOUR, MINUTE, SECOND } from '../../metering/time.ts';
import { parseDateTime } from '../../metering/timestamps.ts';
import { IntegrationError, RequestRefused } from '../../runtime/integration-error.ts';
import { numberIn, parseAnswer } from '../../runtime/validation.ts';
import { ifAnswered, jsonIn, maybeNumber, maybeText } from '../kit/device/answers.ts';
import { type Archive, type Channel, flowOfWh, type StoredRecord, sumOf } from '../kit/device/device.ts';
import type { Generation, Get } from './generation.ts';

const meterSchema = z.object({
  power: maybeNumber,
  reactive: maybeNumber,
  voltage: maybeNumber,
  /** Wh on a clamp; watt-minutes on a plug or a relay. */
  total: maybeNumber,
  total_returned: maybeNumber,
  is_valid: z.unknown().optional(),
});
type MeterStatus = z.output<typeof meterSchema>;

const statusSchema = z.object({
  emeters: z.array(meterSchema).default([]),
  meters: z.array(meterSchema).default([]),
  uptime: maybeNumber,
});

const named = z.array(z.object({ name: maybeText })).catch([]);
const settingsSchema = z.object({ name: maybeText, emeters: named, relays: named });

const PERIOD = 10 * MINUTE;
const UNKNOWN: MeterStatus = {
  power: undefined,
  reactive: undefined,
  voltage: undefined,
  total: undefined,
  total_returned: undefined,
};

/** The EM, the 3EM, and the plugs and relays that answer `/status`. */
export class FirstGeneration implements Generation, Archive {
  readonly period = PERIOD;
  private names: z.output<typeof settingsSchema> | undefined;
  private hasArchive = true;

  constructor(
    private readonly get: Get,
    private readonly now: () => number,
  ) {}

  async read(isFresh: boolean, signal: AbortSignal): ReturnType<Generation['read']> {
    const { emeters, meters, uptime } = parseAnswer(statusSchema, await this.get('/status', { signal }));
    if (isFresh)
      this.names =
        jsonIn(settingsSchema, (await ifAnswered(this.get('/settings', { signal }), signal))?.text ?? '') ?? this.names;
    const clamps = emeters.map((clamp) => (clamp.is_valid === false ? UNKNOWN : clamp));
    const notes = clamps.flatMap((clamp, index) =>
      clamp === UNKNOWN ? `Its clamp ${index + 1} has no valid reading.` : [],
    );
    if (clamps.length === 3) return { channels: [threePhases(clamps)], notes };
    if (clamps.length === 0) return { channels: this.outputs(meters, uptime) };

    if (!this.hasArchive) notes.push('It gives no stored usage, so what it counts in an outage is spread evenly.');
    const channels = clamps.map(
      ({ power, reactive, voltage, total, total_returned }, index): Channel => ({
        key: `clamp_${index + 1}`,
        name: this.names?.emeters[index]?.name,
        usualRole: index === 0 ? 'grid' : 'device',
        power,
        reactivePower: reactive,
        voltage,
        counters: flowOfWh(total, total_returned ?? 0),
        hasRecords: this.hasArchive,
      }),
    );
    return { channels, notes, archive: this.hasArchive ? this : undefined };
  }

  /** It comes at about 8 kB/s, and holds up to a year. */
  async download(key: string, signal: AbortSignal): ReturnType<Archive['download']> {
    const path = `/emeter/${Number(key.replace('clamp_', '')) - 1}/em_data.csv`;
    const text = await this.get(path, { signal, timeout: HOUR, maxBytes: 32e6 }).then(
      (answer) => answer.text,
      (error: unknown) =>
        error instanceof RequestRefused && /404/.test(error.message) ? undefined : Promise.reject(error),
    );
    if (text && /another file transfer/i.test(text.slice(0, 200)))
      throw new IntegrationError('it is busy with another download.', 'retrying', 10 * SECOND);
    if (text === undefined) this.hasArchive = false;
    if (!text?.trim()) return { records: [], isCutShort: false };
    const [header, ...rows] = text
      .trim()
      .split(/\r?\n/)
      .map((line) => line.split(','));
    // A line with fewer columns than the header was cut, perhaps within a number.
    const isWhole = (row: string[]): boolean => row.length >= header.length;
    const records = recordsIn(header, rows.filter(isWhole), key).filter(({ end }) => end <= this.now());
    return { records, isCutShort: !isWhole(rows.at(-1) ?? header) };
  }

  /** A relay that does not measure has a `power` that its owner has typed in, and no total. */
  private outputs(meters: MeterStatus[], uptime: number | undefined): Channel[] {
    return meters.flatMap(({ power, voltage, total, is_valid }, index): Channel | [] => {
      if (total === undefined) return [];
      return {
        key: `switch_${index + 1}`,
        name: this.names?.relays[index]?.name ?? (meters.length === 1 ? this.names?.name : undefined),
        usualRole: 'device',
        ...(is_valid !== false && { power, voltage, counters: flowOfWh(total / 60, 0) }),
        countsSince: uptime === undefined ? undefined : this.now() - uptime * SECOND,
      };
    });
  }
}

function threePhases(clamps: MeterStatus[]): Channel {
  const sum = (field: 'power' | 'total' | 'total_returned'): number | undefined =>
    sumOf(clamps.map((clamp) => clamp[field]));
  return {
    key: 'clamps',
    usualRole: 'grid',
    power: sum('power'),
    phases: clamps.map(({ power }) => power ?? 0),
    voltage: clamps[0].voltage,
    counters: flowOfWh(sum('total'), sum('total_returned')),
    countsByPhase: true,
  };
}

function recordsIn(header: string[], rows: string[][], key: string): StoredRecord[] {
  const [time, used, returned] = [/UTC/, /^\s*Active energy Wh/i, /^\s*Returned energy Wh/i].map((name) =>
    header.findIndex((column) => name.test(column)),
  );
  if (Math.min(time, used, returned) < 0) throw new IntegrationError('its file is not in the expected form.');
  return rows.flatMap((row) => {
    const start = parseDateTime(row[time].trim())?.wallTime ?? 0;
    const flow = flowOfWh(numberIn(row[used]), numberIn(row[returned]));
    const isSound = flow && start >= EARLIEST && flow.forward >= 0 && flow.reverse >= 0;
    return isSound ? { start, end: start + PERIOD, flows: new Map([[key, flow]]) } : [];
  });
}
