import type { Appliances } from '../../../appliances/appliances.ts';
import { slugOf } from '../../../metering/meter.ts';
import type { Sample } from '../../../metering/reading.ts';
import { HOUR, MINUTE, SECOND } from '../../../metering/time.ts';
import { isTimeZone } from '../../../metering/zone.ts';
import type { Status } from '../../../runtime/health.ts';
import { IntegrationError } from '../../../runtime/integration-error.ts';
import type { Task } from '../../../runtime/poller.ts';
import { memoryOn, passingMemory, RequestBudget } from '../../../sources/kit/budget.ts';
import { cloudRetryDelay, type PeriodicJob, RequestScheduler } from '../../../sources/kit/request-scheduler.ts';
import type { DriverContext, ProbeContext } from '../../../sources/kit/source-type.ts';
import type { Costs } from '../../../tariffs/costs.ts';
import { type CounterWitness, FIRST_SENSOR, spellSensorId } from '../channels.ts';
import type { AccountOptions } from '../declaration.ts';
import { placesOn } from '../places.ts';
import { polledSensors } from '../sensor-source.ts';
import { NeurioClient } from './client.ts';
import { EventHistory } from './event-history.ts';
import { showSample } from './live-sample.ts';
import { SensorMeters } from './sensor-meters.ts';
import { LIMITS, MOST_REQUESTS_A_CALL, NeurioSession } from './session.ts';
import { CloudTariff, termsAt } from './tariff.ts';
import { STEP, UsageHistory } from './usage-history.ts';
import type { CloudLocation, CloudSensor } from './wire.ts';

/** The part of the burst that reading history leaves for polling. */
const RESERVE = 8;
const EVENTS_INTERVAL = 10 * MINUTE;

export interface CloudContext extends DriverContext {
  costs: Costs;
  appliances: Appliances;
}

/** A sensor, or the appliances of a location. */
interface Watched {
  history: UsageHistory | EventHistory;
  jobs: PeriodicJob[];
}

/** Polls Neurio's cloud with one key. Each round does the one job that has waited longest, or a piece of history. */
export class NeurioAccount implements Task, CounterWitness {
  readonly status: Status;
  private readonly budget: RequestBudget;
  private readonly scheduler: RequestScheduler;
  private readonly session: NeurioSession;
  private readonly client: NeurioClient;
  private readonly listing: PeriodicJob = {
    subject: 'The account',
    due: 0,
    every: () => HOUR,
    run: (signal) => this.readAccount(signal),
  };
  private watched = new Map<string, Watched>();
  private sensorCount = 0;
  private readonly counters = new Map<string, Sample>();
  /** What the owner should know although polling works, by subject. */
  private readonly notes = new Map<string, string>();

  constructor(
    private readonly options: AccountOptions,
    private readonly context: CloudContext,
  ) {
    const { ledger, runtime, health } = context;
    const spent = memoryOn(ledger.settings<number>('neurio/budgets'), `${options.base_url} ${options.client_id}`);
    this.budget = new RequestBudget(LIMITS, spent, runtime.now);
    this.scheduler = new RequestScheduler(this.budget, RESERVE, runtime.now);
    this.session = new NeurioSession(options, runtime, this.budget);
    this.client = new NeurioClient(this.session);
    this.status = health.source('Neurio cloud', options.id, {
      backlog: () => [...this.watched.values()].reduce((sum, { history }) => sum + history.backlog, 0),
      quota: () => this.budget.available(),
    });
  }

  recentCounters(origin: string): Sample[] {
    const sample = this.counters.get(origin);
    return sample ? [sample] : [];
  }

  async poll(signal: AbortSignal): Promise<number> {
    const wait = this.session.waitFor(MOST_REQUESTS_A_CALL);
    if (wait > 0) return Math.min(wait, MINUTE);

    const watched = [...this.watched.values()];
    const jobs = [this.listing, ...watched.flatMap((each) => each.jobs)];
    const behind = watched.map(({ history }) => history).filter(({ hasOlder }) => hasOlder);
    const outcome = await this.scheduler.takeTurn(jobs, behind, signal);
    if (outcome !== 'done') return outcome;
    this.status.succeedDespite(
      this.scheduler.faultsAmong(jobs, behind),
      ['Working.', ...this.notes.values()].join(' '),
    );
    return 0;
  }

  retryDelay(failures: number, failure: IntegrationError): number {
    return cloudRetryDelay(failures, failure, this.options.interval);
  }

  private get liveInterval(): number {
    return this.options.interval ? this.options.interval * SECOND : 2 * MINUTE * this.sensorCount;
  }

  private async readAccount(signal: AbortSignal): Promise<void> {
    const { due } = this.listing;
    // With no list yet there is nothing else to do, so a failure keeps its turn.
    if (this.watched.size === 0) this.listing.due = 0;
    const user = await this.client.user(signal);
    this.sensorCount = user.locations.reduce((count, { sensors }) => count + (sensors?.length ?? 0), 0);
    if (this.sensorCount === 0)
      throw new IntegrationError("the account has no sensor. Add one in Neurio's app.", 'needs_attention');
    this.listing.due = due;

    const watched = new Map<string, Watched>();
    const keep = (key: string, make: () => Watched): unknown => watched.set(key, this.watched.get(key) ?? make());
    for (const location of user.locations) {
      const sensors = (location.sensors ?? []).map((sensor) => this.metersOf(sensor, location));
      if (sensors.length === 0) continue;
      const created = Math.min(user.createdAt ?? FIRST_SENSOR, location.createdAt ?? Infinity);
      const earliest = Math.max(FIRST_SENSOR, created);
      for (const meters of sensors) keep(`sensor ${meters.sensor.id}`, () => this.watchSensor(meters, earliest));
      keep(`location ${location.id}`, () => this.watchAppliances(location.id, sensors[0], earliest));
      this.context.ledger.transaction(() => this.storeLocation(location, sensors));
    }
    this.watched = watched;
  }

  private metersOf(sensor: CloudSensor, { timezone }: CloudLocation): SensorMeters {
    const { id } = this.options;
    const naming = {
      label: this.sensorCount > 1 ? `${id} ${slugOf(sensor.name ?? '') ? sensor.name : sensor.id.slice(-4)}` : id,
      timezone: timezone && isTimeZone(timezone) ? timezone : this.context.home.timezone,
      source: this.status.id,
      localSources: () => polledSensors(this.context).map(({ status }) => status.id),
    };
    return new SensorMeters(sensor, naming, this.context);
  }

  private storeLocation(location: CloudLocation, sensors: readonly SensorMeters[]): void {
    const { ledger, costs, home, runtime } = this.context;
    const { id, name, budget, postalCode, homeType, homeSize, residents } = location;
    const sensorIds = sensors.map(({ sensor }) => spellSensorId(sensor.id));
    const place = { sensorIds, name, budget, postalCode, homeType, homeSize, residents };
    placesOn(ledger).set(id, place);

    const terms = termsAt(location, this.options.currency ?? home.currency ?? 'USD');
    const [meters] = sensors;
    const consumption = meters.ensure({ role: 'consumption' });
    const billed = meters.measures('import', false) ? meters.ensure({ role: 'import' }) : consumption;
    const tariff = new CloudTariff(ledger, costs, billed, consumption);
    if (typeof terms === 'object') tariff.follow(terms, runtime.now());
    if (typeof terms === 'string' && !tariff.isOwners)
      this.notes.set(id, `The cloud's tariff was not taken, as ${terms}. Set one for "${billed.id}".`);
    else this.notes.delete(id);
  }

  private watchSensor(meters: SensorMeters, earliest: number): Watched {
    const id = spellSensorId(meters.sensor.id);
    const history = new UsageHistory(meters, earliest, this.client, this.context);
    const isPolledLocally = (): boolean =>
      polledSensors(this.context).some(({ current }) => current && spellSensorId(current.sensorId) === id);
    const readLive = async (signal: AbortSignal): Promise<void> => {
      const sample = await this.client.lastSample(meters.sensor.id, signal);
      if (isPolledLocally()) return;
      const counters = showSample(sample, meters, Math.max(3 * this.liveInterval, 5 * MINUTE), this.context);
      for (const [origin, counter] of counters ?? []) this.counters.set(origin, counter);
      if (counters) this.notes.delete(id);
      else this.notes.set(id, `Sensor ${id} has stopped reporting to the cloud.`);
    };
    const usageInterval = (): number => STEP * Math.ceil(this.sensorCount / 3);
    return {
      history,
      jobs: [
        {
          subject: `The power of sensor ${id}`,
          due: 0,
          every: () => this.liveInterval,
          isWanted: () => !isPolledLocally(),
          run: readLive,
        },
        {
          subject: `The usage of sensor ${id}`,
          due: 1,
          every: usageInterval,
          run: (signal) => history.readRecent(signal),
        },
      ],
    };
  }

  private watchAppliances(locationId: string, meters: SensorMeters, earliest: number): Watched {
    const history = new EventHistory(locationId, meters, earliest, this.client, this.context.appliances, this.context);
    return {
      history,
      jobs: [
        {
          subject: 'The list of appliances',
          due: 2,
          every: () => HOUR,
          run: (signal) => history.readAppliances(signal),
        },
        {
          subject: 'Appliance events',
          due: 3,
          every: () => EVENTS_INTERVAL,
          isWanted: () => history.hasAppliances,
          run: (signal) => history.readRecent(signal),
        },
      ],
    };
  }
}

export function createTasks(options: AccountOptions, context: CloudContext): Task[] {
  return [new NeurioAccount(options, context)];
}

export async function probe(account: AccountOptions, { runtime, signal }: ProbeContext): Promise<string> {
  const budget = new RequestBudget(LIMITS, passingMemory(), runtime.now);
  const { locations } = await new NeurioClient(new NeurioSession(account, runtime, budget)).user(signal);
  const ids = locations.flatMap(({ sensors }) => sensors ?? []).map(({ id }) => id);
  if (ids.length === 0)
    throw new IntegrationError("logged in, but the account has no sensor. Add one in Neurio's app.");
  return `logged in; sensors: ${ids.join(', ')}.`;
}
