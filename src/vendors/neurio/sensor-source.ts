import type { Meter, Signal } from '../../metering/meter.ts';
import type { Sample } from '../../metering/reading.ts';
import { MINUTE, SECOND } from '../../metering/time.ts';
import { parseInstant } from '../../metering/timestamps.ts';
import { CounterThinner } from '../../polling/counter-thinner.ts';
import type { Status } from '../../polling/health.ts';
import type { Task } from '../../polling/poller.ts';
import type { SourceContext } from '../../polling/source.ts';
import { Trouble } from '../../runtime/trouble.ts';
import { type CounterWitness, FIRST_SENSOR, originOf, type Register, registersOf } from './channels.ts';
import { readSensor, type SensorOptions } from './sensor-client.ts';
import type { CurrentSample } from './wire.ts';

const CLOCK_SLACK = 5 * MINUTE;
const KEPT = 2 * MINUTE;

interface Feed {
  meter: Meter;
  thinner: CounterThinner;
}

/** Polls one Neurio sensor on the LAN. Energy comes from its counters, power from its own power figures. */
export class NeurioSensor implements Task, CounterWitness {
  readonly status: Status;
  /** The samples of the last two minutes, oldest first, as the sensor gave them. */
  recent: { at: number; sample: CurrentSample }[] = [];
  private readonly feeds = new Map<string, Feed>();
  private stamp = { text: '', firstSeen: 0 };
  /** The time of the newest sample, of this run or an earlier one. */
  private latest = -Infinity;

  constructor(
    readonly options: SensorOptions,
    private readonly context: SourceContext,
    /** All configured sensors, to notice two addresses of the same one. */
    private readonly siblings: readonly NeurioSensor[] = [],
  ) {
    this.status = context.health.source('Neurio', options.id);
  }

  get sensorId(): string | undefined {
    return this.recent.at(-1)?.sample.sensorId;
  }

  /** The newest sample, unless the sensor has stopped answering. */
  get current(): CurrentSample | undefined {
    return this.status.isAvailable ? this.recent.at(-1)?.sample : undefined;
  }

  recentCounters(origin: string): Sample[] {
    if (!this.feeds.has(origin)) return [];
    return this.recent.flatMap(({ at, sample }) =>
      registersOf(sample)
        .filter(({ role }) => originOf(sample.sensorId, role) === origin)
        .map(({ counter }) => ({ at, value: counter })),
    );
  }

  async poll(signal: AbortSignal): Promise<number> {
    const { runtime, live } = this.context;
    const interval = this.options.interval * SECOND;
    const started = runtime.now();
    const sample = await readSensor(runtime.fetch, this.options, signal).catch((error: unknown) => {
      this.finish();
      throw error;
    });
    const twin = this.siblings.find(
      (other) => other !== this && other.sensorId === sample.sensorId && other.status.state === 'ok',
    );
    if (twin)
      throw new Trouble(
        `it is the same sensor as ${twin.status.name}. Remove one from the options.`,
        'needs_attention',
      );
    const registers = registersOf(sample);
    if (registers.length === 0)
      throw new Trouble('none of its channels is of a known type. Check its set-up.', 'needs_attention');

    const feeds = registers.map((register) => this.feedFor(sample.sensorId, register));
    const at = this.timeOf(sample, started);
    this.latest = at;
    this.store(
      feeds.map(({ meter, thinner }, index) => [meter, thinner.offer({ at, value: registers[index].counter })]),
    );
    this.recent = [...this.recent.filter((kept) => kept.at > at - KEPT && kept.at < at), { at, sample }];
    registers.forEach((register, index) => {
      live.signal(feeds[index].meter, register.signals);
      live.report(feeds[index].meter, { at, ...register.live }, Math.max(3 * interval, 30 * SECOND));
    });
    this.status.succeed();
    return Math.min(interval, interval - (runtime.now() - started));
  }

  /** A sensor that is struggling gets room to free its sockets. */
  retryDelay(failures: number): number {
    const interval = this.options.interval * SECOND;
    return failures < 3 ? Math.min(interval, 10 * SECOND) : Math.min(Math.max(5 * interval, SECOND), 10 * SECOND);
  }

  finish(): void {
    const feeds = [...this.feeds.values()].filter(({ meter }) => this.context.ledger.meters.withKey(meter.key));
    this.store(feeds.map(({ meter, thinner }) => [meter, thinner.rest()]));
  }

  private store(counters: [Meter, Sample[]][]): void {
    const { ledger } = this.context;
    const due = counters.filter(([, readings]) => readings.length > 0);
    if (due.length === 0) return;
    const receipts = ledger.transaction(() =>
      due.map(([meter, readings]) =>
        ledger.record(meter.id, { kind: 'counter', unit: 'Ws', readings }, { liveAt: this.latest }),
      ),
    );
    const [rejection] = receipts.flatMap((receipt) => receipt.rejected);
    if (rejection) throw new Trouble(`a reading could not be stored. ${rejection.reason}`, 'needs_attention');
  }

  /** The sensor's own time where that can be believed, else ours. */
  private timeOf({ timestamp = '' }: CurrentSample, askedAt: number): number {
    const now = this.context.runtime.now();
    if (timestamp !== this.stamp.text) this.stamp = { text: timestamp, firstSeen: now };
    const own = parseInstant(timestamp) ?? 0;
    const isFrozen = askedAt - this.stamp.firstSeen > MINUTE;
    const isSound = own >= FIRST_SENSOR && own <= now + CLOCK_SLACK && own >= this.latest - CLOCK_SLACK && !isFrozen;
    const at = isSound ? own : now;
    // Today's count among yesterday's readings would be booked yesterday.
    if (at < this.latest - CLOCK_SLACK) {
      throw new Trouble(
        "this machine's clock is behind the readings already stored. Set the clock; no usage is lost meanwhile.",
        'needs_attention',
      );
    }
    return Math.max(at, this.latest);
  }

  private feedFor(sensorId: string, { role, name, metric, signals }: Register): Feed {
    const { ledger, home } = this.context;
    const origin = originOf(sensorId, role);
    const known = this.feeds.get(origin);
    const current = known && ledger.meters.get(known.meter.id);
    if (current && current.key === known.meter.key) return Object.assign(known, { meter: current });

    const { id } = this.options;
    const meter = ledger.meters.ensure(`${id}_${role}`, {
      name: `${id[0].toUpperCase()}${id.slice(1)} ${name}`,
      metric,
      unit: 'kWh',
      timezone: home.timezone,
      origin,
      source: this.status.id,
      device: { manufacturer: 'Neurio', model: 'Energy sensor', serial: sensorId },
      signals: Object.keys(signals) as Signal[],
    });
    this.latest = Math.max(this.latest, ledger.extent(meter, 'counter')?.end ?? -Infinity);
    const feed = { meter, thinner: new CounterThinner() };
    this.feeds.set(origin, feed);
    return feed;
  }
}
