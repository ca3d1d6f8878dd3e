import type { Meter, Signal } from '../../metering/meter.ts';
import type { Sample } from '../../metering/reading.ts';
import { CLOCK_SLACK, describeDuration, MINUTE, SECOND } from '../../metering/time.ts';
import { parseInstant } from '../../metering/timestamps.ts';
import type { Status } from '../../runtime/health.ts';
import { IntegrationError } from '../../runtime/integration-error.ts';
import type { Task } from '../../runtime/poller.ts';
import { ClockGuard, hasHistoryAfter, replaceFuture } from '../../sources/kit/clock-guard.ts';
import { CounterThinner } from '../../sources/kit/counter-thinner.ts';
import type { DriverContext, ProbeContext } from '../../sources/kit/source-type.ts';
import { type CounterWitness, FIRST_SENSOR, originOf, type Register, registersOf } from './channels.ts';
import type { SensorOptions } from './declaration.ts';
import { readSensor } from './sensor-client.ts';
import type { CurrentSample } from './wire.ts';

/** A sensor's time is in whole seconds, and an answer may be overtaken. */
const STAMP_SLACK = 2 * SECOND;
const KEPT = 2 * MINUTE;

interface RegisterMeter {
  meter: Meter;
  thinner: CounterThinner;
}

/** Polls one Neurio sensor on the LAN. Energy comes from its counters, power from its own power figures. */
export class NeurioSensor implements Task, CounterWitness {
  readonly status: Status;
  /** The samples of the last two minutes, oldest first, as the sensor gave them. */
  recent: { at: number; sample: CurrentSample }[] = [];
  private readonly targets = new Map<string, RegisterMeter>();
  private stamp = { text: '', firstSeen: 0 };
  private readonly clock: ClockGuard;

  constructor(
    readonly options: SensorOptions,
    private readonly context: DriverContext,
  ) {
    this.status = context.health.source('Neurio', options.id);
    this.clock = new ClockGuard(context.runtime.now, { spacing: options.interval * SECOND, jitter: STAMP_SLACK });
  }

  get sensorId(): string | undefined {
    return this.recent.at(-1)?.sample.sensorId;
  }

  /** The newest sample, unless the sensor has stopped answering. */
  get current(): CurrentSample | undefined {
    return this.status.isAvailable ? this.recent.at(-1)?.sample : undefined;
  }

  recentCounters(origin: string): Sample[] {
    if (!this.targets.has(origin)) return [];
    return this.recent.flatMap(({ at, sample }) =>
      registersOf(sample)
        .filter(({ role }) => originOf(sample.sensorId, role) === origin)
        .map(({ counter }) => ({ at, value: counter })),
    );
  }

  async poll(signal: AbortSignal): Promise<number> {
    const { runtime } = this.context;
    const interval = this.options.interval * SECOND;
    const started = runtime.now();
    const sample = await readSensor(runtime.fetch, this.options, signal).catch((error: unknown) => {
      this.finish();
      throw error;
    });
    const twin = polledSensors(this.context).find(
      (other) => other !== this && other.sensorId === sample.sensorId && other.status.state === 'ok',
    );
    if (twin)
      throw new IntegrationError(
        `it is the same sensor as ${twin.status.name}. Remove one from the options.`,
        'needs_attention',
      );
    const registers = registersOf(sample);
    if (registers.length === 0)
      throw new IntegrationError('none of its channels is of a known type. Check its set-up.', 'needs_attention');

    const targets = registers.map((register) => this.meterFor(sample.sensorId, register));
    const { at, isConfirmed } = this.timeOf(sample, started);
    const mayRepair = (): boolean => !targets.some(({ meter }) => hasHistoryAfter(this.context.ledger, meter, at));
    if (this.clock.isFarBehind(at) && isConfirmed && mayRepair()) this.takeBackFuture(targets, registers, at);
    this.take(sample, targets, registers, this.clock.stamp(at));
    this.status.succeed();
    return Math.min(interval, interval - (runtime.now() - started));
  }

  private take(
    sample: CurrentSample,
    targets: readonly RegisterMeter[],
    registers: readonly Register[],
    at: number,
  ): void {
    const { live } = this.context;
    const interval = this.options.interval * SECOND;
    this.store(
      targets.map(({ meter, thinner }, index) => [meter, thinner.offer({ at, value: registers[index].counter })]),
    );
    this.recent = [...this.recent.filter((kept) => kept.at > at - KEPT && kept.at < at), { at, sample }];
    registers.forEach((register, index) => {
      live.signal(targets[index].meter, register.signals);
      live.report(targets[index].meter, { at, ...register.live }, Math.max(3 * interval, 30 * SECOND));
    });
  }

  /** Both clocks agree that the newest readings lie in the future, so a clock was ahead when they were stored. */
  private takeBackFuture(targets: readonly RegisterMeter[], registers: readonly Register[], at: number): void {
    const { ledger, runtime } = this.context;
    ledger.transaction(() => {
      targets.forEach(({ meter }, index) => {
        replaceFuture(ledger, meter, { at, value: registers[index].counter }, 'Ws', runtime.now());
      });
    });
    runtime.log.warn(
      `${this.status.name}: readings were stored up to ${describeDuration(this.clock.latest - at)} ahead by a wrong clock. Their usage is now spread over the time before.`,
    );
    for (const target of targets) target.thinner = new CounterThinner();
    this.clock.latest = at;
  }

  /** A sensor that is struggling gets room to free its sockets. */
  retryDelay(failures: number): number {
    const interval = this.options.interval * SECOND;
    return failures < 3 ? Math.min(interval, 10 * SECOND) : Math.min(Math.max(5 * interval, SECOND), 10 * SECOND);
  }

  finish(): void {
    const targets = [...this.targets.values()].filter(({ meter }) => this.context.ledger.meters.withKey(meter.key));
    this.store(targets.map(({ meter, thinner }) => [meter, thinner.rest()]));
  }

  private store(counters: [Meter, Sample[]][]): void {
    const { ledger } = this.context;
    const due = counters.filter(([, readings]) => readings.length > 0);
    if (due.length === 0) return;
    const receipts = ledger.transaction(() =>
      due.map(([meter, readings]) =>
        ledger.record(meter.id, { kind: 'counter', unit: 'Ws', readings }, { liveAt: this.clock.latest }),
      ),
    );
    const [rejection] = receipts.flatMap((receipt) => receipt.rejected);
    if (rejection) throw new IntegrationError(`a reading could not be stored. ${rejection.reason}`, 'needs_attention');
  }

  /** The sensor's own time where that can be believed, else ours, and whether the two clocks agree. */
  private timeOf({ timestamp = '' }: CurrentSample, askedAt: number): { at: number; isConfirmed: boolean } {
    const now = this.context.runtime.now();
    if (timestamp !== this.stamp.text) this.stamp = { text: timestamp, firstSeen: now };
    const own = parseInstant(timestamp) ?? 0;
    const isFrozen = askedAt - this.stamp.firstSeen > MINUTE;
    const isSound =
      own >= FIRST_SENSOR && own <= now + STAMP_SLACK && own >= this.clock.latest - STAMP_SLACK && !isFrozen;
    return { at: isSound ? own : now, isConfirmed: own >= FIRST_SENSOR && Math.abs(own - now) <= CLOCK_SLACK };
  }

  private meterFor(sensorId: string, { role, name, metric, signals }: Register): RegisterMeter {
    const { ledger, home } = this.context;
    const origin = originOf(sensorId, role);
    const known = this.targets.get(origin);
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
    this.clock.latest = Math.max(this.clock.latest, ledger.extent(meter, 'counter')?.end ?? -Infinity);
    const target = { meter, thinner: new CounterThinner() };
    this.targets.set(origin, target);
    return target;
  }
}

/** The sensors that are polled on the LAN at this moment, in the order in which they were added. */
export function polledSensors({ sources }: Pick<DriverContext, 'sources'>): NeurioSensor[] {
  return sources.tasks().filter((task) => task instanceof NeurioSensor);
}

export function createTasks(options: SensorOptions, context: DriverContext): Task[] {
  return [new NeurioSensor(options, context)];
}

export async function probe(options: SensorOptions, { runtime, signal }: ProbeContext): Promise<string> {
  const sample = await readSensor(runtime.fetch, options, signal);
  const powers = registersOf(sample).map(({ name, live }) => `${name} ${live.rate} W`);
  return `sensor ${sample.sensorId}: ${powers.join(', ')}.`;
}
