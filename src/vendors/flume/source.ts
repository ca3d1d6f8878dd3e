import { createHash } from 'node:crypto';
import { z } from 'zod';
import type { SourceContext } from '../../context.ts';
import type { Meter } from '../../metering/meter.ts';
import { DAY, floorTo, HOUR, MINUTE, SECOND } from '../../metering/time.ts';
import { zoneNamed } from '../../metering/zone.ts';
import { IntegrationError, RequestRefused } from '../../runtime/integration-error.ts';
import type { Task } from '../../runtime/poller.ts';
import type { Backlog } from '../../sources/kit/backlog.ts';
import { RequestBudget } from '../../sources/kit/budget.ts';
import { storedTokens } from '../../sources/kit/cloud-session.ts';
import { type PeriodicJob, ScheduledSource } from '../../sources/kit/scheduled-source.ts';
import type { ProbeContext } from '../../sources/kit/source-type.ts';
import { inMemory, storedAt } from '../../sources/kit/stored.ts';
import { Breakdown } from './breakdown.ts';
import { FlumeClient, type Sensor } from './client.ts';
import type { AccountOptions } from './declaration.ts';
import { SETTLING_TIME, SensorHistory } from './history.ts';

/** 118 in any hour, of the 120 that Flume allows an account. */
const LIMITS = { burst: 30, steady: 88, period: HOUR };
/** What regular polling plans to use in an hour. The rest is for live flow and history. */
const ROUTINE_REQUESTS = 72;
/** The part of the burst that reading history leaves for polling. */
const RESERVE = 12;
/** A refresh, a login and the request itself. */
const MOST_REQUESTS_A_CALL = 3;
const DEVICES_INTERVAL = 10 * MINUTE;
const BREAKDOWN_INTERVAL = 6 * HOUR;

interface Watched {
  sensor: Sensor;
  history: SensorHistory;
  jobs: PeriodicJob[];
}

/** Polls one Flume account. */
export class FlumeAccount extends ScheduledSource {
  private readonly client: FlumeClient;
  private readonly listing: PeriodicJob = {
    subject: 'The list of sensors',
    due: 0,
    every: () => DEVICES_INTERVAL,
    run: (signal) => this.listSensors(signal),
  };
  private watched: Watched[] = [];

  constructor(
    private readonly options: AccountOptions,
    private readonly context: SourceContext,
  ) {
    const { ledger, runtime } = context;
    const account = `${options.base_url} ${options.username.toLowerCase()}`;
    // Tokens belong to the credentials that fetched them: after a change in the options they are not used again.
    const login = createHash('sha256').update(`${account} ${options.client_id}`).digest('hex').slice(0, 16);
    const budget = new RequestBudget(
      LIMITS,
      storedAt(ledger.settings('flume/budgets', z.number()), account),
      runtime.now,
    );
    const pace = { budget, requestsATurn: MOST_REQUESTS_A_CALL, reserve: RESERVE, interval: options.interval };
    super('Flume', options.id, pace, context);
    this.client = new FlumeClient(
      options,
      runtime,
      budget,
      storedAt(ledger.settings('flume/tokens', storedTokens), login),
    );
  }

  protected jobs(): PeriodicJob[] {
    return [this.listing, ...this.watched.flatMap(({ jobs }) => jobs)];
  }

  protected histories(): Backlog[][] {
    return this.watched.map(({ history }) => [history.totals, history.minutes]);
  }

  private get leakInterval(): number {
    return 10 * MINUTE * Math.ceil(this.watched.length / 3);
  }

  private get usageInterval(): number {
    if (this.options.interval) return this.options.interval * SECOND;
    const sensors = this.watched.length;
    const others = HOUR / DEVICES_INTERVAL + (sensors * HOUR) / this.leakInterval;
    return Math.max(MINUTE, Math.ceil((sensors * HOUR) / (ROUTINE_REQUESTS - others)));
  }

  private async listSensors(signal: AbortSignal): Promise<void> {
    const sensors = await this.client.sensors(signal);
    this.watched = sensors.map((sensor) => {
      const known = this.watched.find((watched) => watched.sensor.id === sensor.id);
      return known ? Object.assign(known, { sensor }) : this.watch(sensor);
    });
    for (const watched of this.watched) this.showSignals(watched);
  }

  private watch(sensor: Sensor): Watched {
    const name = sensor.name ? `"${sensor.name}"` : `sensor ${sensor.id}`;
    const watched: Watched = {
      sensor,
      history: new SensorHistory(sensor.id, name, this.client, this.context),
      jobs: [],
    };
    watched.jobs.push(
      {
        subject: `The usage of ${name}`,
        due: 0,
        every: () => this.usageInterval,
        run: (signal) => this.readUsage(watched, signal),
      },
      {
        subject: `The leak alarm of ${name}`,
        due: 1,
        every: () => this.leakInterval,
        run: (signal) => this.readLeak(watched, signal),
      },
    );
    if (this.options.breakdown)
      watched.jobs.push({
        subject: `The breakdown of ${name}`,
        due: 2,
        every: () => BREAKDOWN_INTERVAL,
        run: (signal) => this.readBreakdown(watched, signal),
      });
    return watched;
  }

  private async readUsage(watched: Watched, signal: AbortSignal): Promise<void> {
    const { ledger, live, runtime } = this.context;
    const { sensor, history } = watched;
    sensor.timezone ??= history.progress?.timezone;
    if (!sensor.timezone && sensor.locationId !== undefined)
      Object.assign(sensor, await this.client.location(sensor.locationId, signal));
    const { timezone } = sensor;
    if (!timezone)
      throw new IntegrationError(
        `the cloud gives no time zone for sensor ${sensor.id}. Set its location in Flume's app.`,
      );

    const ensureMeter = (): Meter =>
      ledger.meters.ensure(
        this.watched.length > 1 ? `${this.options.id}_${sensor.name ?? sensor.id.slice(-4)}` : this.options.id,
        {
          name: `${sensor.name ?? 'Flume'} water`,
          metric: 'water',
          unit: 'gal',
          timezone,
          origin: history.origin,
          source: this.status.id,
          device: { manufacturer: 'Flume', model: sensor.product, serial: sensor.id },
          signals: ['leak', 'battery', 'connected'],
        },
      );
    const minutes = await history.readRecent(sensor, timezone, ensureMeter, signal);
    this.showSignals(watched);
    if (!sensor.isConnected) return;

    // The live route costs a request, so it is asked only while the last minutes show water running.
    const running = minutes.findLast(({ end, value }) => value > 0 && end > runtime.now() - SETTLING_TIME);
    const rate = running ? ((await this.askFlow(sensor, signal)) ?? running.value) : 0;
    const life = Math.max(3 * this.usageInterval, 15 * MINUTE);
    if (history.meter) live.report(history.meter, { at: runtime.now(), rate: Math.max(0, rate) }, life);
  }

  private async askFlow(sensor: Sensor, signal: AbortSignal): Promise<number | undefined> {
    if (this.pace.budget.available() < MOST_REQUESTS_A_CALL) return undefined;
    return this.client.flow(sensor.id, signal).catch((error: unknown) => {
      if (error instanceof RequestRefused) return undefined;
      throw error;
    });
  }

  private async readLeak({ sensor, history }: Watched, signal: AbortSignal): Promise<void> {
    const leak = await this.client.hasLeak(sensor.id, signal);
    if (history.meter) this.context.live.signal(history.meter, { leak });
  }

  private async readBreakdown({ sensor, history: { meter, progress } }: Watched, signal: AbortSignal): Promise<void> {
    if (!meter || !progress) return;
    const today = floorTo(zoneNamed(progress.timezone).wallTime(this.context.runtime.now()), DAY);
    await new Breakdown(this.context.ledger).read(meter, sensor.id, this.client, today, signal);
  }

  private showSignals({ sensor, history: { meter } }: Watched): void {
    if (meter) this.context.live.signal(meter, { battery: sensor.battery, connected: sensor.isConnected });
  }
}

export function createTasks(options: AccountOptions, context: SourceContext): Task[] {
  return [new FlumeAccount(options, context)];
}

export async function probe(account: AccountOptions, { runtime, signal }: ProbeContext): Promise<string> {
  const budget = new RequestBudget(LIMITS, inMemory(), runtime.now);
  const sensors = await new FlumeClient(account, runtime, budget, inMemory()).sensors(signal);
  return `logged in; sensors: ${sensors.map((sensor) => sensor.name ?? sensor.id).join(', ')}.`;
}
