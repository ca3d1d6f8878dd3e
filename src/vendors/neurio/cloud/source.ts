import { z } from 'zod';
import type { Appliances } from '../../../appliances/appliances.ts';
import { slugOf } from '../../../metering/meter.ts';
import type { Sample } from '../../../metering/reading.ts';
import { HOUR, MINUTE, SECOND } from '../../../metering/time.ts';
import { isTimeZone } from '../../../metering/zone.ts';
import { IntegrationError } from '../../../runtime/integration-error.ts';
import type { Task } from '../../../runtime/poller.ts';
import type { Backlog } from '../../../sources/kit/backlog.ts';
import { RequestBudget } from '../../../sources/kit/budget.ts';
import { type PeriodicJob, ScheduledSource } from '../../../sources/kit/scheduled-source.ts';
import type { DriverContext, ProbeContext } from '../../../sources/kit/source-type.ts';
import { inMemory, storedAt } from '../../../sources/kit/stored.ts';
import type { Costs } from '../../../tariffs/costs.ts';
import { type CounterWitness, FIRST_SENSOR, spellSensorId } from '../channels.ts';
import type { AccountOptions } from '../declaration.ts';
import { placesOn } from '../places.ts';
import { polledSensors } from '../sensor-source.ts';
import { NeurioClient } from './client.ts';
import { EventHistory } from './event-history.ts';
import { showSample } from './live-sample.ts';
import { SensorMeters } from './sensor-meters.ts';
import { CloudTariff, termsAt } from './tariff.ts';
import { STEP, UsageHistory } from './usage-history.ts';
import type { CloudLocation, CloudSensor } from './wire.ts';

/** 140 in any hour, of the 144 that Neurio allows a key. */
const LIMITS = { burst: 25, steady: 115, period: HOUR };
/** A login and the request itself. */
const MOST_REQUESTS_A_CALL = 2;
/** The part of the burst that reading history leaves for polling. */
const RESERVE = 8;
const EVENTS_INTERVAL = 10 * MINUTE;

export interface CloudContext extends DriverContext {
  costs: Costs;
  appliances: Appliances;
}

/** A sensor, or the appliances of a location. */
interface Watched {
  backlogs: Backlog[];
  jobs: PeriodicJob[];
}

/** Polls Neurio's cloud with one key. */
export class NeurioAccount extends ScheduledSource implements CounterWitness {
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
  private readonly remarks = new Map<string, string>();

  constructor(
    private readonly options: AccountOptions,
    private readonly context: CloudContext,
  ) {
    const { ledger, runtime } = context;
    const spent = storedAt(ledger.settings('neurio/budgets', z.number()), `${options.base_url} ${options.client_id}`);
    const budget = new RequestBudget(LIMITS, spent, runtime.now);
    const pace = { budget, requestsATurn: MOST_REQUESTS_A_CALL, reserve: RESERVE, interval: options.interval };
    super('Neurio cloud', options.id, pace, context);
    this.client = new NeurioClient(options, runtime, budget);
  }

  recentCounters(origin: string): Sample[] {
    const sample = this.counters.get(origin);
    return sample ? [sample] : [];
  }

  protected jobs(): PeriodicJob[] {
    return [this.listing, ...[...this.watched.values()].flatMap(({ jobs }) => jobs)];
  }

  protected histories(): Backlog[][] {
    return [...this.watched.values()].map(({ backlogs }) => backlogs);
  }

  protected override notes(): string[] {
    return [...this.remarks.values()];
  }

  private get liveInterval(): number {
    return this.options.interval ? this.options.interval * SECOND : 2 * MINUTE * this.sensorCount;
  }

  private async readAccount(signal: AbortSignal): Promise<void> {
    const user = await this.client.user(signal);
    this.sensorCount = user.locations.reduce((count, { sensors }) => count + (sensors?.length ?? 0), 0);
    if (this.sensorCount === 0)
      throw new IntegrationError("the account has no sensor. Add one in Neurio's app.", 'needs_attention');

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
      this.remarks.set(id, `The cloud's tariff was not taken, as ${terms}. Set one for "${billed.id}".`);
    else this.remarks.delete(id);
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
      if (counters) this.remarks.delete(id);
      else this.remarks.set(id, `Sensor ${id} has stopped reporting to the cloud.`);
    };
    const usageInterval = (): number => STEP * Math.ceil(this.sensorCount / 3);
    return {
      backlogs: history.backlogs,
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
      backlogs: [history.backlog],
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
  const budget = new RequestBudget(LIMITS, inMemory(), runtime.now);
  const { locations } = await new NeurioClient(account, runtime, budget).user(signal);
  const ids = locations.flatMap(({ sensors }) => sensors ?? []).map(({ id }) => id);
  if (ids.length === 0)
    throw new IntegrationError("logged in, but the account has no sensor. Add one in Neurio's app.");
  return `logged in; sensors: ${ids.join(', ')}.`;
}
