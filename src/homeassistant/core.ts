import { EventEmitter, once } from 'node:events';
import type { MessageBase } from 'home-assistant-js-websocket';
import { z } from 'zod';
import type { SourceContext } from '../context.ts';
import { DAY, EARLIEST, HOUR, MINUTE, SECOND, type Span } from '../metering/time.ts';
import type { Status } from '../runtime/health.ts';
import { IntegrationError } from '../runtime/integration-error.ts';
import { asIntegrationError, backOff, Poller, type Task } from '../runtime/poller.ts';
import type { CoreAddress } from './address.ts';
import type { CoreLink, EntityState, HourlyMeans } from './link.ts';
import { Session } from './session.ts';
import * as wire from './wire.ts';

export interface Timing {
  /** The time between pings. */
  heartbeat: number;
  /** How long to wait for the answer to a login or a ping. */
  timeout: number;
  /** The wait before the first attempt to reconnect. */
  retry: number;
}

const TIMING: Timing = { heartbeat: 20 * SECOND, timeout: 20 * SECOND, retry: SECOND };
/** Long, because a small board needs minutes for years of statistics. Pings notice a dead socket sooner. */
const COMMAND_TIMEOUT = 3 * MINUTE;
const USERS_LIFE = 30 * SECOND;
/** While Core restarts or is updated, its administrators stay so for this long. */
const USERS_GRACE = 30 * MINUTE;

interface Watch {
  entityId: string;
  listener: (state: EntityState) => void;
  unsubscribe?: Promise<(() => Promise<void>) | undefined>;
}

/** Logs in, reads Core's settings, and checks that Meterhouse can work with this Core. */
export async function handshake(session: Session, timeout = TIMING.timeout): Promise<wire.CoreSettings> {
  await session.logIn(timeout);
  const settings = await session.call({ type: 'get_config' }, wire.coreSettings, timeout);
  if (wire.isAtLeast(settings.version, 2025, 11)) return settings;
  throw new IntegrationError(`it is version ${settings.version}. Update it to 2025.11 or later.`, 'needs_attention');
}

/** The connection to Home Assistant Core: each round opens it, or proves that it is alive. */
export class Core implements Task, CoreLink {
  /** `up` once Core has finished starting, and again after each `down`. */
  readonly events = new EventEmitter<{ up: []; down: []; settings: [settings: wire.CoreSettings] }>();
  readonly status: Status;
  readonly poller = new Poller(this);
  /** The settings that Core reported last. */
  settings: wire.CoreSettings | undefined;
  private session: Session | undefined;
  private isOpen = false;
  private areSettingsStale = false;
  private failedLogins = 0;
  private admins: { ids: string[]; at: number } | undefined;
  private readonly watches = new Set<Watch>();

  constructor(
    private readonly address: CoreAddress,
    private readonly context: Pick<SourceContext, 'runtime' | 'health'>,
    private readonly timing = TIMING,
  ) {
    this.status = context.health.output('Home Assistant');
  }

  get isUp(): boolean {
    return this.isOpen;
  }

  async poll(signal: AbortSignal): Promise<number> {
    const { timeout, heartbeat, retry } = this.timing;
    const isNew = !this.session;
    this.session ??= new Session(this.address, () => this.lose());
    const { session } = this;
    const abort = (): void => session.end();
    signal.addEventListener('abort', abort);
    try {
      if (isNew) {
        this.onSettings(await handshake(session, timeout));
        await session.subscribe(
          { type: 'subscribe_events', event_type: 'core_config_updated' },
          () => {
            this.areSettingsStale = true;
            this.poller.wake();
          },
          timeout,
        );
      } else if (this.areSettingsStale || !this.isOpen) {
        this.areSettingsStale = false;
        this.onSettings(await session.call({ type: 'get_config' }, wire.coreSettings, timeout));
      } else {
        await session.call({ type: 'ping' }, wire.anything, timeout);
      }
      if (session.ending) throw session.ending;
    } catch (error) {
      session.end();
      this.session = undefined;
      throw error;
    } finally {
      signal.removeEventListener('abort', abort);
    }
    this.failedLogins = 0;
    // While Core is starting, its recorder may be migrating and its entities are missing.
    if (!this.isOpen && this.settings?.state !== 'RUNNING') {
      this.status.fail(new IntegrationError('it is still starting.'));
      return retry;
    }
    if (!this.isOpen) {
      this.isOpen = true;
      for (const watch of this.watches) this.subscribe(watch);
      this.events.emit('up');
    }
    // Keeps the list of administrators recent, for the next time that Core is away.
    if (this.admins && this.context.runtime.now() - this.admins.at > USERS_GRACE / 6)
      this.isAdmin('').catch(() => false);
    this.status.succeed(`Connected to version ${this.settings?.version}.`);
    return heartbeat;
  }

  /** Home Assistant tells its owner of every failed login, and can be set to ban whoever keeps failing. */
  retryDelay(failures: number, { state }: IntegrationError): number {
    const { retry } = this.timing;
    return state === 'needs_attention'
      ? backOff(++this.failedLogins, 5 * retry, 15 * MINUTE)
      : backOff(failures, retry, 10 * retry);
  }

  finish(): void {
    this.session?.end();
  }

  async call<Reply extends z.ZodType>(message: MessageBase, reply: Reply): Promise<z.output<Reply>> {
    if (!this.session || !this.isOpen) throw new IntegrationError('it cannot be reached at the moment.');
    return this.session.call(message, reply, COMMAND_TIMEOUT);
  }

  /** The first event of a subscription that starts with all that Core has. */
  async snapshot<Event extends z.ZodType>(message: MessageBase, event: Event): Promise<z.output<Event> | undefined> {
    if (!this.session || !this.isOpen) throw new IntegrationError('it cannot be reached at the moment.');
    const events = new EventEmitter();
    const first = once(events, 'event', { signal: AbortSignal.timeout(this.timing.timeout) }).catch(() => []);
    const end = await this.session.subscribe(message, (value) => events.emit('event', value), COMMAND_TIMEOUT);
    const [value] = await first;
    end().catch(() => undefined);
    return event.safeParse(value).data;
  }

  /** The rows that start within the span, whose end may be infinite. `units` goes by unit class. */
  async statistics(
    id: string,
    { start, end }: Span,
    types: readonly wire.StatisticType[],
    units?: Record<string, string>,
    period: '5minute' | 'hour' | 'month' = 'hour',
  ): Promise<wire.StatisticRow[]> {
    const message = {
      type: 'recorder/statistics_during_period',
      statistic_ids: [id],
      period,
      start_time: new Date(start).toISOString(),
      end_time: Number.isFinite(end) ? new Date(end).toISOString() : undefined,
      types,
      units,
    };
    return (await this.call(message, wire.statisticRows))[id] ?? [];
  }

  /** The start of a statistic's first row from some time on. Asking by the month passes over empty years at once. */
  async firstHour(id: string, from = EARLIEST): Promise<number | undefined> {
    const types = ['sum', 'mean'] as const;
    // Core widens the span to whole months, so the first month's rows may all be too early.
    for (const month of (await this.statistics(id, { start: from, end: Infinity }, types, undefined, 'month')).slice(
      0,
      2,
    )) {
      const [first] = await this.statistics(
        id,
        { start: Math.max(from, month.start), end: month.start + 32 * DAY },
        types,
      );
      if (first) return first.start;
    }
    return undefined;
  }

  async metadata(id: string): Promise<wire.StatisticMetadata | undefined> {
    const found = await this.call(
      { type: 'recorder/get_statistics_metadata', statistic_ids: [id] },
      wire.statisticsMetadata,
    );
    return found.find((entry) => entry.statistic_id === id);
  }

  async fireEvent(type: string, data: Record<string, unknown>): Promise<void> {
    await this.call({ type: 'fire_event', event_type: type, event_data: data }, z.unknown());
  }

  watchState(entityId: string, listener: (state: EntityState) => void): () => void {
    const watch: Watch = { entityId, listener };
    this.watches.add(watch);
    if (this.isOpen) this.subscribe(watch);
    return () => {
      if (this.watches.delete(watch)) watch.unsubscribe?.then((end) => end?.()).catch(() => undefined);
    };
  }

  async hourlyMeans(entityId: string, span: Span): Promise<HourlyMeans> {
    const unit = (await this.metadata(entityId))?.statistics_unit_of_measurement ?? undefined;
    const rows = await this.statistics(entityId, { ...span, start: span.start - HOUR + 1 }, ['mean', 'state']);
    const means = rows.flatMap(({ start, state, mean = state }) => (mean === undefined ? [] : [{ start, mean }]));
    return { unit, means };
  }

  async isAdmin(userId: string): Promise<boolean> {
    const now = this.context.runtime.now();
    const age = Math.abs(now - (this.admins?.at ?? -Infinity));
    if (!this.admins || age > (this.isOpen ? USERS_LIFE : USERS_GRACE)) {
      const users = await this.call({ type: 'config/auth/list' }, wire.users);
      const admins = users.filter(
        (user) => user.is_active && (user.is_owner || user.group_ids.includes('system-admin')),
      );
      this.admins = { ids: admins.map(({ id }) => id), at: now };
    }
    return this.admins.ids.includes(userId);
  }

  private onSettings(settings: wire.CoreSettings): void {
    this.settings = settings;
    this.events.emit('settings', settings);
  }

  private lose(): void {
    if (this.isOpen) {
      this.isOpen = false;
      this.events.emit('down');
    }
    this.poller.wake();
  }

  private subscribe(watch: Watch): void {
    const { entityId, listener } = watch;
    const { log, now } = this.context.runtime;
    const complain = (error: unknown): undefined => {
      if (this.isOpen) log.warn(`Home Assistant: ${entityId} cannot be followed: ${asIntegrationError(error).message}`);
    };
    let state: EntityState | undefined;
    const follow = (event: unknown): void => {
      if (!this.watches.has(watch)) return;
      try {
        state = nextState(state, entityId, wire.entitiesEvent.parse(event));
        listener(state ?? { state: 'unavailable', attributes: {}, at: now() });
      } catch (error) {
        complain(error);
      }
    };
    watch.unsubscribe = this.session
      ?.subscribe({ type: 'subscribe_entities', entity_ids: [entityId] }, follow, COMMAND_TIMEOUT)
      .catch(complain);
  }
}

/** Undefined for an entity that does not exist. */
function nextState(
  before: EntityState | undefined,
  entityId: string,
  event: z.output<typeof wire.entitiesEvent>,
): EntityState | undefined {
  const whole = event.a?.[entityId];
  if (whole) return { state: whole.s, attributes: whole.a, at: Math.round(whole.lc * SECOND) };
  if (!before || event.r?.includes(entityId)) return undefined;
  const { '+': added = {}, '-': removed } = event.c?.[entityId] ?? {};
  const attributes = { ...before.attributes, ...added.a };
  for (const name of removed?.a ?? []) delete attributes[name];
  return { state: added.s ?? before.state, attributes, at: added.lc ? Math.round(added.lc * SECOND) : before.at };
}
