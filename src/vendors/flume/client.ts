import { SECOND, type Span } from '../../metering/time.ts';
import { parseInstant } from '../../metering/timestamps.ts';
import { isTimeZone } from '../../metering/zone.ts';
import type { Answer } from '../../runtime/fetch.ts';
import { IntegrationError } from '../../runtime/integration-error.ts';
import type { Runtime } from '../../runtime/runtime.ts';
import { checkAnswer, parseAnswer } from '../../runtime/validation.ts';
import { yieldToEventLoop } from '../../runtime/yield.ts';
import type { RequestBudget } from '../../sources/kit/budget.ts';
import { CloudSession, type Tokens } from '../../sources/kit/cloud-session.ts';
import type { Stored } from '../../sources/kit/stored.ts';
import type { AccountOptions } from './declaration.ts';
import { claimsOf, flumeProtocol, jsonRequest } from './session.ts';
import {
  devicesAnswer,
  type FlumeDevice,
  flowAnswer,
  formatLocal,
  leaksAnswer,
  locationsAnswer,
  queryAnswer,
  queryRows,
  type Row,
  SENSOR,
  type TypedRow,
  typesAnswer,
} from './wire.ts';

export interface Sensor {
  id: string;
  name: string | undefined;
  /** The zone of all its queries. The cloud sometimes leaves it out. */
  timezone: string | undefined;
  locationId: number | undefined;
  product: string | undefined;
  /** True if the sensor reaches its bridge, and the bridge reaches the cloud. */
  isConnected: boolean;
  lastSeen: number | undefined;
  battery: 'low' | 'medium' | 'high' | undefined;
}

/** The most that Flume's own portal puts in one request. */
export const QUERIES_A_REQUEST = 10;
const PAGE_SIZE = 200;

/** The routes of Flume's cloud that the source reads. */
export class FlumeClient {
  private readonly session: CloudSession;

  constructor(
    private readonly account: AccountOptions,
    runtime: Runtime,
    budget: RequestBudget,
    tokens: Stored<Tokens>,
  ) {
    this.session = new CloudSession(flumeProtocol(account), runtime, budget, tokens);
  }

  /** The account's own sensors and those shared with it. There is at least one. */
  async sensors(signal: AbortSignal): Promise<Sensor[]> {
    const devices = new Map<string, FlumeDevice>();
    for (let isMore = true; isMore; ) {
      const offset = devices.size;
      const path = `/devices?list_shared=true&location=true&limit=${PAGE_SIZE}&offset=${offset}`;
      const { data, count } = parseAnswer(devicesAnswer, await this.call(path, undefined, signal));
      for (const device of data) devices.set(device.id, device);
      isMore = devices.size > offset && devices.size < (count ?? 0);
    }
    const sensors = [...devices.values()].filter((device) => device.type === SENSOR);
    if (sensors.length === 0)
      throw new IntegrationError("the account has no sensor. Add one in Flume's app.", 'needs_attention');
    return sensors.map((device) => {
      const links = [device, devices.get(device.bridge_id ?? '')];
      const broken = links.filter((link) => link?.connected === false);
      const seen = broken.flatMap((link) => parseInstant(link?.last_seen ?? '') ?? []);
      const battery = device.battery_level?.toLowerCase();
      return {
        id: device.id,
        ...placeOf(device.location),
        locationId: device.location_id ?? undefined,
        product: device.product ?? undefined,
        isConnected: broken.length === 0,
        lastSeen: seen.length > 0 ? Math.min(...seen) : undefined,
        battery: battery === 'low' || battery === 'medium' || battery === 'high' ? battery : undefined,
      };
    });
  }

  /** For a sensor that was listed without its location. */
  async location(id: number, signal: AbortSignal): Promise<Pick<Sensor, 'name' | 'timezone'>> {
    const answer = await this.call(`/locations/${id}`, undefined, signal);
    return placeOf(parseAnswer(locationsAnswer, answer).data[0]);
  }

  /** Gallons by minute or by day for spans of wall time, in one request. */
  async usage(sensor: string, bucket: 'MIN' | 'DAY', spans: readonly Span[], signal: AbortSignal): Promise<Row[][]> {
    // Flume does not say whether an end on a bucket's edge is included. Ending one second earlier gives the same result
    // either way.
    const queries = spans.map(({ start, end }, index) => ({
      request_id: `q${index}`,
      bucket,
      since_datetime: formatLocal(start),
      until_datetime: formatLocal(end - SECOND),
      units: 'GALLONS',
    }));
    const [results] = parseAnswer(queryAnswer, await this.call(`${pathOf(sensor)}/query`, { queries }, signal)).data;
    const answers: Row[][] = [];
    for (const [index, { start, end }] of spans.entries()) {
      // Clients are served between the queries' rows.
      if (index > 0) await yieldToEventLoop();
      const rows = results[`q${index}`];
      if (!rows) throw new IntegrationError('the cloud left a query unanswered.');
      answers.push(checkAnswer(queryRows, rows).filter(({ datetime }) => datetime >= start && datetime < end));
    }
    return answers;
  }

  /** Gallons by day and by what they were used for, in a span of wall time. */
  async usageByType(sensor: string, types: string[], { start, end }: Span, signal: AbortSignal): Promise<TypedRow[]> {
    const range = { since_datetime: formatLocal(start), until_datetime: formatLocal(end - SECOND) };
    const queries = [{ request_id: 'types', bucket: 'DAY', ...range, units: 'GALLONS', types }];
    const answer = await this.call(`${pathOf(sensor)}/query`, { queries }, signal);
    return parseAnswer(typesAnswer, answer).data[0].types.filter(({ datetime }) => datetime >= start && datetime < end);
  }

  /** In gal/min. */
  async flow(sensor: string, signal: AbortSignal): Promise<number | undefined> {
    return parseAnswer(flowAnswer, await this.call(`${pathOf(sensor)}/query/active`, undefined, signal)).data.at(0)
      ?.gpm;
  }

  /**
   * Whether there is an active leak. Notifications cannot tell, since they stay listed long after their cause has gone.
   */
  async hasLeak(sensor: string, signal: AbortSignal): Promise<boolean> {
    const { data } = parseAnswer(leaksAnswer, await this.call(`${pathOf(sensor)}/leaks/active`, undefined, signal));
    return data.some((leak) => leak.active === true);
  }

  /** `path` follows `/users/{id}`. */
  private call(path: string, body: unknown, signal: AbortSignal): Promise<Answer> {
    const { base_url } = this.account;
    return this.session.request(
      (token) => jsonRequest(`${base_url}/users/${claimsOf(token).userId}${path}`, body),
      signal,
    );
  }
}

function pathOf(sensor: string): string {
  return `/devices/${encodeURIComponent(sensor)}`;
}

function placeOf(location: FlumeDevice['location']): Pick<Sensor, 'name' | 'timezone'> {
  return {
    name: location?.name?.trim() || undefined,
    timezone: location?.tz && isTimeZone(location.tz) ? location.tz : undefined,
  };
}
