import type { Span } from '../../../metering/time.ts';
import { parseAnswer } from '../../../runtime/validation.ts';
import type { NeurioSession } from './session.ts';
import {
  appliancesAnswer,
  type CloudEvent,
  type CloudSample,
  type CloudUser,
  eventsAnswer,
  type ListedAppliance,
  type StatsRow,
  sampleAnswer,
  statsAnswer,
  userAnswer,
} from './wire.ts';

export type Grain = 'days' | 'hours' | 'minutes';

/** The most rows that Neurio puts on a page. */
export const PAGE_SIZE = 500;

const iso = (instant: number): string => new Date(instant).toISOString();

/** The routes of Neurio's cloud that the source reads. Each method is one request. */
export class NeurioClient {
  constructor(private readonly session: NeurioSession) {}

  async user(signal: AbortSignal): Promise<CloudUser> {
    return parseAnswer(userAnswer, await this.session.get('/users/current', {}, signal));
  }

  async lastSample(sensorId: string, signal: AbortSignal): Promise<CloudSample> {
    return parseAnswer(sampleAnswer, await this.session.get('/samples/live/last', { sensorId }, signal));
  }

  /** The span must fit on one page. */
  async stats(sensorId: string, granularity: Grain, { start, end }: Span, signal: AbortSignal): Promise<StatsRow[]> {
    const frequency = granularity === 'minutes' ? '5' : '1';
    const query = { sensorId, start: iso(start), end: iso(end), granularity, frequency, perPage: String(PAGE_SIZE) };
    return parseAnswer(statsAnswer, await this.session.get('/samples/stats', query, signal));
  }

  async appliances(locationId: string, signal: AbortSignal): Promise<ListedAppliance[]> {
    return parseAnswer(appliancesAnswer, await this.session.get('/appliances', { locationId }, signal));
  }

  /** Without `minPower` the cloud leaves out everything up to 400 W. */
  async events(locationId: string, { start, end }: Span, page: number, signal: AbortSignal): Promise<CloudEvent[]> {
    const paging = { perPage: String(PAGE_SIZE), page: String(page) };
    const query = { locationId, start: iso(start), end: iso(end), minPower: '0', ...paging };
    return parseAnswer(eventsAnswer, await this.session.get('/appliances/events', query, signal));
  }
}
