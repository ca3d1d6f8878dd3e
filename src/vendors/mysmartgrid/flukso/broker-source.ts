import { z } from 'zod';
import type { Sample } from '../../../metering/reading.ts';
import { MINUTE, SECOND } from '../../../metering/time.ts';
import type { Status } from '../../../runtime/health.ts';
import { backOff, type Task } from '../../../runtime/poller.ts';
import { CounterThinner } from '../../../sources/kit/counter-thinner.ts';
import { type Subscription, subscribe } from '../../../sources/kit/subscription.ts';
import type { FluksoOptions } from '../declaration.ts';
import { isNetSensor, meaningOfType } from '../media.ts';
import { idOf } from '../wire.ts';
import type { Flukso } from './flukso.ts';

const measurement = z.tuple([z.number(), z.number(), z.enum(['Wh', 'L', 'W', 'L/day'])]);
const sensorConfig = z.object({
  id: z.string(),
  type: z.string(),
  class: z.string().optional(),
  subtype: z.string().optional(),
  function: z.string().optional(),
});

export interface Measurement extends Sample {
  id: string;
  unit: z.infer<typeof measurement>[2];
}

function jsonIn(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** Undefined for any other message: the broker also carries room sensors and reactive power. */
export function measurementIn(topic: string, text: string): Measurement | undefined {
  const [, , sensor, kind] = topic.split('/');
  const [id, { data }] = [idOf(sensor), measurement.safeParse(jsonIn(text))];
  if (!id || !data || kind !== (data[2] === 'Wh' || data[2] === 'L' ? 'counter' : 'gauge')) return undefined;
  return { id, at: data[0] * SECOND, value: data[1], unit: data[2] };
}

export function brokerOf({ host, mqtt_port }: FluksoOptions): Pick<Subscription, 'address' | 'options' | 'topics'> {
  return {
    address: { url: `mqtt://${new URL(host).hostname}:${mqtt_port}` },
    // Its broker may be older than MQTT 3.1.1.
    options: { protocolId: 'MQIsdp', protocolVersion: 3 },
    topics: ['/device/+/config/sensor', '/sensor/+/counter', '/sensor/+/gauge'],
  };
}

/** Follows a Flukso's own broker: usage from its counters, live rates from its gauges. */
export class FluksoBroker implements Task {
  readonly status: Status;
  private readonly counters = new Map<string, { thinner: CounterThinner; heardAt: number }>();
  private isMislisted = false;
  /** Why a sensor's newest count was not stored. */
  private readonly rejections = new Map<string, string>();

  constructor(private readonly flukso: Flukso) {
    this.status = flukso.context.health.source('Flukso broker', flukso.options.id);
  }

  async poll(signal: AbortSignal): Promise<number> {
    let isNew = true;
    const onTick = (): void => {
      if (isNew) this.report();
      isNew = false;
      this.flush(this.flukso.context.runtime.now() - MINUTE);
    };
    const onMessage = (topic: string, text: string, isRetained: boolean): void => {
      const found = measurementIn(topic, text);
      if (found) this.take(found, isRetained);
      else if (topic.startsWith('/device/')) this.learnSensors(jsonIn(text));
    };
    try {
      await subscribe({ ...brokerOf(this.flukso.options), onMessage, onTick }, signal);
    } finally {
      this.flush(Infinity);
    }
    return 0;
  }

  retryDelay(failures: number): number {
    return backOff(failures, SECOND / 2, 30 * SECOND);
  }

  /** Every message carries its time, so a retained one is stored where it belongs. */
  private take({ id, at, value, unit }: Measurement, isRetained: boolean): void {
    const { flukso } = this;
    const now = flukso.context.runtime.now();
    const failure = flukso.clockError(at);
    if (failure) {
      if (!isRetained && this.status.state === 'ok') this.status.fail(failure);
      return;
    }
    const port = flukso.learn(id, { isVolume: unit.startsWith('L') });
    if (!port) return;
    const mislisted = flukso.listError(id, port.isVolume);
    if (mislisted && this.status.state !== 'needs_attention') this.status.fail(mislisted);
    this.isMislisted ||= mislisted !== undefined;
    if (unit === 'Wh' || unit === 'L') {
      port.isOnBroker = true;
      const thinner = this.counters.get(id)?.thinner ?? new CounterThinner();
      this.counters.set(id, { thinner, heardAt: now });
      this.store(id, thinner.offer({ at, value }, flukso.meter(id)?.net));
    } else if (!isRetained) {
      port.gaugeAt = now;
      flukso.showRate(id, flukso.meterShownBy(id, this.status, 'rate', [{ at, value }]), at, value);
    }
    if (!isRetained || this.status.state === 'ok') this.report();
  }

  private report(): void {
    if (!this.isMislisted) this.status.succeedDespite([...this.rejections.values()], this.flukso.note());
  }

  /** Stock firmware publishes its sensors' names and media. Only those that then report get a meter. */
  private learnSensors(json: unknown): void {
    for (const entry of typeof json === 'object' && json !== null ? Object.values(json) : []) {
      const { data } = sensorConfig.safeParse(entry);
      const id = idOf(data?.id);
      const stated = meaningOfType(data?.type);
      if (!id || !data || !stated) continue;
      this.flukso.describe(id, {
        name:
          data.function
            ?.replace(/[\p{Cc}\p{Cs}]/gu, '')
            .trim()
            .slice(0, 50) || undefined,
        stated: data.subtype === 'pminus' ? { metric: 'electricity_export', unit: 'Wh' } : stated,
        // An FLM03 counts each direction on a sensor of its own, and a pulse has no direction.
        isNet: isNetSensor(data) || (data.subtype || data.class === 'pulse' ? false : undefined),
      });
    }
  }

  /** Stores what is held back of the counters that have been quiet since then. */
  private flush(since: number): void {
    for (const [id, { thinner, heardAt }] of this.counters) if (heardAt <= since) this.store(id, thinner.rest());
  }

  private store(id: string, readings: Sample[]): void {
    if (readings.length === 0) return;
    const { meter, unit } = this.flukso.meterShownBy(id, this.status, 'counter', readings);
    const [rejection] = this.flukso.context.ledger.record(meter.id, { kind: 'counter', unit, readings }).rejected;
    if (rejection) this.rejections.set(id, `A count of "${meter.name}" was not stored. ${rejection.reason}`);
    else this.rejections.delete(id);
  }
}
