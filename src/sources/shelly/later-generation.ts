import { z } from 'zod';
import { SECOND } from '../../metering/time.ts';

import { numberIn } from '../../runtime/validation.ts';
import { clockNotes, ifAnswered, maybeText } from '../kit/device/answers.ts';
import { type Channel, type Flow, flowOfWh, sumOf } from '../kit/device/device.ts';
import type { Generation, Get } from './generation.ts';
import { call } from './rpc.ts';
import { PHASES, StoredMinutes } from './stored-minutes.ts';

/** A status or a configuration: by component, such as `em:0`, its fields. */
const componentsSchema = z.record(z.string(), z.record(z.string(), z.unknown()).catch({}));
type Components = z.output<typeof componentsSchema>;
type Fields = Components[string];

/** The two totals of a relay are rounded separately, so their difference can slip back by this much, in kWh. */
const ROUNDING = 1e-5;

/** Every Shelly since the Plus and Pro ranges. */
export class LaterGeneration implements Generation {
  private config: Components = {};
  private readonly minutes: StoredMinutes;
  /** By key. A channel stays while its values are missing, as just after a start. */
  private readonly outputs = new Map<string, Flow>();

  constructor(
    private readonly get: Get,
    private readonly now: () => number,
  ) {
    this.minutes = new StoredMinutes(get, now);
  }

  async read(isFresh: boolean, signal: AbortSignal): ReturnType<Generation['read']> {
    const status = await call(this.get, ['Shelly.GetStatus'], componentsSchema, signal);
    if (isFresh)
      this.config =
        (await ifAnswered(call(this.get, ['Shelly.GetConfig'], componentsSchema, signal), signal)) ?? this.config;
    const channels = Object.keys(status)
      .sort()
      .flatMap((component) => this.channelOf(component, status) ?? []);
    if (channels.length === 1) channels[0].name ??= nameIn(this.config.sys?.device);
    if (!channels.some(({ hasRecords }) => hasRecords)) return { channels };

    const lead = (numberIn(status.sys?.unixtime) ?? Number.NaN) * SECOND - this.now();
    const notes = [...this.minutes.notes, ...clockNotes(lead)];
    return { channels, notes, history: this.minutes.isSupported ? this.minutes : undefined };
  }

  private channelOf(component: string, status: Components): Channel | undefined {
    const [, kind, id] = /^(\w+):(\d+)$/.exec(component) ?? [];
    const fields = status[component];
    const name = nameIn(this.config[component]);
    const number = Number(id) + 1;
    if (kind === 'em')
      return { key: number > 1 ? `clamps_${number}` : 'clamps', name, ...threePhases(fields, status[`emdata:${id}`]) };
    if (kind === 'em1') {
      const totals = status[`em1data:${id}`] ?? {};
      return {
        key: `clamp_${number}`,
        name,
        usualRole: number === 1 ? 'grid' : 'device',
        power: numberIn(fields.act_power),
        voltage: numberIn(fields.voltage),
        counters: flowOfWh(numberIn(totals.total_act_energy), numberIn(totals.total_act_ret_energy)),
        hasRecords: true,
      };
    }
    const key = `${kind === 'pm1' ? 'meter' : kind}_${number}`;
    if (!kind || !('aenergy' in fields || this.outputs.has(key))) return undefined;
    const [power, voltage] = [numberIn(fields.apower), numberIn(fields.voltage)];
    return { key, name, usualRole: 'device', power, voltage, counters: this.totalsOf(key, fields) };
  }

  /** `aenergy` counts both directions, so what was returned is a part of it. */
  private totalsOf(key: string, fields: Fields): Flow | undefined {
    const total = (name: string): number | undefined => numberIn((fields[name] as Fields | null | undefined)?.total);
    const both = flowOfWh(total('aenergy'), 'ret_aenergy' in fields ? total('ret_aenergy') : 0);
    if (!both) return undefined;
    const forward = Math.max(0, both.forward - both.reverse);
    const before = this.outputs.get(key)?.forward ?? 0;
    const totals = {
      forward: forward < before && forward > before - ROUNDING ? before : forward,
      reverse: both.reverse,
    };
    this.outputs.set(key, totals);
    return totals;
  }
}

function threePhases(fields: Fields, totals: Fields = {}): Omit<Channel, 'key'> {
  const byPhase = (from: Fields, name: string): (number | undefined)[] =>
    PHASES.map((phase) => numberIn(from[`${phase}${name}`]));
  const powers = byPhase(fields, 'act_power');
  return {
    usualRole: 'grid',
    power: numberIn(fields.total_act_power) ?? sumOf(powers),
    phases: sumOf(powers) === undefined ? undefined : (powers as number[]),
    voltage: numberIn(fields.a_voltage),
    counters: flowOfWh(
      sumOf(byPhase(totals, 'total_act_energy')) ?? numberIn(totals.total_act),
      sumOf(byPhase(totals, 'total_act_ret_energy')) ?? numberIn(totals.total_act_ret),
    ),
    countsByPhase: true,
    hasRecords: true,
  };
}

function nameIn(fields: unknown): string | undefined {
  return maybeText.parse((fields as Fields | null | undefined)?.name);
}
