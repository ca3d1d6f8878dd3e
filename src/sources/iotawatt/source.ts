import { z } from 'zod';
import { DAY, floorTo, HOUR, MINUTE, SECOND, type Span } from '../../metering/time.ts';
import { IntegrationError } from '../../runtime/integration-error.ts';
import type { Runtime } from '../../runtime/runtime.ts';
import { clockNotes, identityIn, jsonIn, maybeNumber, maybeText, unlessRefused } from '../kit/device/answers.ts';
import {
  type Channel,
  type DeviceClient,
  type Flow,
  type History,
  type Snapshot,
  type StoredRecord,
  serialOf,
  splitBySign,
} from '../kit/device/device.ts';
import { deviceDriver } from '../kit/device/driver.ts';
import type { Stored } from '../kit/stored.ts';
import { IotaWattApi, type Row } from './api.ts';
import type { IotaWattOptions } from './declaration.ts';
import { usualRoles } from './series.ts';

const seriesSchema = z.object({ series: z.array(z.object({ name: z.string(), unit: z.string() })) });

/** Older firmware leaves out some of it. */
const statusSchema = z.object({
  wifi: z.object({ mac: maybeText }).optional().catch(undefined),
  stats: z.object({ currenttime: maybeNumber }).optional().catch(undefined),
  outputs: z.array(z.object({ name: z.string() })).catch([]),
  datalogs: z.array(z.object({ id: maybeText, firstkey: maybeNumber })).catch([]),
});

/** The device logs this often. */
const SAMPLE = 5 * SECOND;
/** It keeps minutes for ten years. */
const KEPT = 3660 * DAY;

interface Setup {
  id: string;
  serial: string | undefined;
  channels: Channel[];
  /** How far its clock is ahead of ours. */
  lead: number;
  /** The time of its oldest record, if it says. */
  firstRecord: number | undefined;
}

class IotaWattClient implements DeviceClient, History {
  /** It stops measuring while it answers, so a query has at most 240 rows. */
  readonly window = 4 * HOUR;
  readonly rest = 3;
  private readonly api: IotaWattApi;
  private readonly now: () => number;
  private setup: Setup | undefined;
  private hasSamples = true;
  private status: z.output<typeof statusSchema> | undefined;
  private statusFailures = 0;

  /** `memory` holds what the device is known by, and its MAC address. */
  constructor(
    private readonly options: IotaWattOptions,
    runtime: Runtime,
    private readonly memory: Stored<string[]>,
  ) {
    this.api = new IotaWattApi(options, runtime);
    this.now = runtime.now;
  }

  async read(isFresh: boolean, signal: AbortSignal): Promise<Snapshot> {
    if (isFresh || !this.setup) this.setup = await this.readSetup(signal);
    const { id, serial, channels, lead } = this.setup;
    const powers = channels.length > 0 ? await this.powers(this.setup, signal) : undefined;
    const notes = powers ? [] : ['It has logged nothing in the last minutes. Check its clock and its inputs.'];
    notes.push(...clockNotes(lead));
    const withPower = channels.map((channel) => ({ ...channel, power: powers?.get(channel.key) }));
    return { model: 'Energy monitor', id, serial, channels: withPower, history: this, notes };
  }

  async earliest(names: string[], signal: AbortSignal): Promise<number> {
    if (this.setup?.firstRecord) return this.setup.firstRecord;
    const end = floorTo(this.now(), HOUR);
    const span = { start: end - KEPT, end };
    const query = { names: names.slice(0, 1), unit: 'wh.d3', span, step: 30 * DAY } as const;
    const rows = await unlessRefused(this.api.query(query, signal));
    return rows ? (rows[0]?.start ?? end) : span.start;
  }

  minutes(names: string[], span: Span, signal: AbortSignal): Promise<StoredRecord[]> {
    return this.records(names, span, MINUTE, signal);
  }

  hours(names: string[], span: Span, signal: AbortSignal): Promise<StoredRecord[]> {
    return this.records(names, span, HOUR, signal);
  }

  /** A row is signed, and net over its time. */
  private async records(names: string[], span: Span, step: number, signal: AbortSignal): Promise<StoredRecord[]> {
    const rows = await this.api.query({ names, unit: 'wh.d3', span, step }, signal);
    return rows.map(({ start, end, values }) => ({
      start,
      end,
      flows: new Map([...values].map(([name, wh]) => [name, splitBySign(wh / 1000)])),
    }));
  }

  private async readSetup(signal: AbortSignal): Promise<Setup> {
    const { series } = identityIn(
      seriesSchema,
      await unlessRefused(this.api.get('/query?show=series', signal)),
      'IoTaWatt',
    );
    const current = await this.readStatus(signal);
    this.status = current ?? this.status;
    const { status } = this;
    const lead = current?.stats?.currenttime ? current.stats.currenttime * SECOND - this.now() : 0;
    const firsts = status?.datalogs.flatMap(({ firstkey = 0 }) => (firstkey > 1e9 ? firstkey * SECOND : [])) ?? [];

    // An input hides an output of the same name.
    const names = [...new Set(series.filter(({ unit }) => /^(watts|k?wh)$/i.test(unit)).map(({ name }) => name))];
    const roles = usualRoles(names, new Set(status?.outputs.map(({ name }) => name)));
    const end = floorTo(this.now() + lead, HOUR);
    const day = names.length > 0 ? await unlessRefused(this.hours(names, { start: end - DAY, end }, signal)) : [];
    const channels = [...roles].map(
      ([name, usualRole]): Channel => ({
        key: name,
        name,
        usualRole,
        recent: totalOf(day ?? [], name),
        hasRecords: true,
      }),
    );
    this.hasSamples = true;
    const firstRecord = firsts.length > 0 ? Math.min(...firsts) : undefined;
    return { ...this.identify(serialOf(status?.wifi?.mac)), channels, lead, firstRecord };
  }

  /** The defaults are better with it, so a passing failure is waited out. One that lasts holds up nothing. */
  private async readStatus(signal: AbortSignal): Promise<IotaWattClient['status']> {
    const request = unlessRefused(this.api.get('/status?wifi=yes&stats=yes&outputs=yes&datalogs=yes', signal));
    const answer = await request.catch((error: unknown) => {
      if (!(error instanceof IntegrationError) || signal.aborted) throw error;
      if (error.state === 'retrying' && !this.status && ++this.statusFailures < 2) throw error;
      return undefined;
    });
    return jsonIn(statusSchema, answer?.text ?? '');
  }

  /** It stays the same device when its MAC address is missing for a while, and is another only with another one. */
  private identify(mac: string | undefined): Pick<Setup, 'id' | 'serial'> {
    const [knownId, knownMac] = this.memory.get() ?? [];
    const serial = mac ?? (knownMac || undefined);
    const id = knownId && (!knownMac || knownMac === serial) ? knownId : (mac ?? this.options.id);
    if (id !== knownId || (serial ?? '') !== knownMac) this.memory.set([id, serial ?? '']);
    return { id, serial };
  }

  /** In W: of the newest five seconds, or else the mean of the newest minute. */
  private async powers({ channels, lead }: Setup, signal: AbortSignal): Promise<Row['values'] | undefined> {
    const names = channels.map(({ key }) => key);
    const lastRows = (step: number): Span => {
      const end = floorTo(this.now() + lead, step);
      return { start: end - 3 * step, end };
    };
    if (this.hasSamples) {
      const rows = await unlessRefused(
        this.api.query({ names, unit: 'watts.d1', span: lastRows(SAMPLE), step: SAMPLE }, signal),
      );
      this.hasSamples = rows !== undefined;
      if (rows?.length) return rows[rows.length - 1].values;
    }
    const row = (await this.api.query({ names, unit: 'wh.d3', span: lastRows(MINUTE), step: MINUTE }, signal)).at(-1);
    return row && new Map([...row.values].map(([name, wh]) => [name, (wh * HOUR) / MINUTE]));
  }
}

function totalOf(records: readonly StoredRecord[], name: string): Flow {
  const sum = (side: keyof Flow): number => records.reduce((all, { flows }) => all + (flows.get(name)?.[side] ?? 0), 0);
  return { forward: sum('forward'), reverse: sum('reverse') };
}

export const driver = deviceDriver<IotaWattOptions>({
  title: 'IoTaWatt',
  connect: (options, runtime, memory) => new IotaWattClient(options, runtime, memory),
});
