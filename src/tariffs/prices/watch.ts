import type { CoreLink, EntityState } from '../../homeassistant/link.ts';
import { CommandRefused } from '../../homeassistant/wire.ts';
import {
  ceilTo,
  DAY,
  EARLIEST,
  floorTo,
  HOUR,
  joinSpans,
  MINUTE,
  QUARTER_HOUR,
  type Span,
  slices,
  withoutSpans,
} from '../../metering/time.ts';
import { backOff } from '../../runtime/poller.ts';
import { messageOf, type Runtime } from '../../runtime/runtime.ts';
import { yieldToEventLoop } from '../../runtime/yield.ts';
import { readHistory, readRegistry } from './core-calls.ts';
import { type Action, type Identity, type Integration, identify } from './integrations.ts';
import { type Entry, isLessReliable, type StoredSource, type Timeline, type Valued } from './timeline.ts';

/** Core may still be compiling its statistics of this much of the past, so it is asked for it again. */
const UNSETTLED = 2 * HOUR;
const HISTORY_DEPTH = 400 * DAY;
/** Tomorrow's values come out from about noon. */
const PUBLISHED_AHEAD = 12 * HOUR;

export interface WatchContext {
  core: CoreLink;
  runtime: Runtime;
  /** The entity's values have changed from this instant on. */
  changed(from: number): void;
  /** The start of the usage that the entity prices. No integration is asked for more of the past. */
  neededFrom(): number;
}

/** A place where past values may be found. */
export interface Archive<Value> {
  name: string;
  source: StoredSource;
  from: number;
  pages(span: Span): Span[];
  /** Undefined once there is nothing this far back. */
  fetch(span: Span): Promise<Entry<Value>[] | undefined>;
}

/**
 * Follows one entity into a timeline. Its state is stored only as far as the present quarter-hour, so whatever was not
 * seen stays a gap. Gaps are filled from Core's history and from the entity's integration.
 */
export abstract class Watch<Value> {
  /** Undefined until Core has first been heard. */
  state: EntityState | undefined;
  identity: Identity<Value> | undefined;
  /** By step, why it failed last. */
  readonly failures = new Map<string, { message: string; count: number; retryAt: number }>();
  protected readonly endings: (() => void)[] = [];
  protected isEnded = false;
  /** The present value, and how far it has been stored. */
  private shown: Entry<Value> | undefined;
  /** By archive, what it has been asked for. */
  private readonly asked = new Map<string, Span[]>();
  private askedAheadAt = -Infinity;
  private caughtUpAt = -Infinity;
  private work = Promise.resolve();
  private isWaiting = false;
  private heard = (): void => {};
  private readonly firstState = new Promise<void>((resolve) => {
    this.heard = resolve;
  });

  protected abstract readonly integrations: readonly Integration<Value>[];
  /** What a state says and from when; undefined for one such as `unavailable`. */
  protected abstract read(state: EntityState): (Valued<Value> & { start: number }) | undefined;

  constructor(
    readonly entityId: string,
    protected readonly timeline: Timeline<Value>,
    protected readonly context: WatchContext,
  ) {}

  get isConnected(): boolean {
    return this.context.core.isUp;
  }

  get isAvailable(): boolean {
    return this.shown !== undefined;
  }

  start(): void {
    this.safely(() => {
      // Release 0.1.0 let its last price hold without end.
      const last = this.timeline.latest(this.entityId, 1).at(-1);
      if (last?.source === 'state') this.timeline.forgetFrom(this.entityId, ceilTo(last.at + 1, HOUR), 'state');
    });
    this.follow(this.entityId, (state) => {
      this.heard();
      this.onState(state);
    });
  }

  end(): void {
    this.isEnded = true;
    this.heard();
    for (const end of this.endings) end();
  }

  /** To be called as each quarter-hour starts. */
  tick(): void {
    this.safely(() => this.extend());
    void this.catchUp();
  }

  /** Fetches what is missing, once Core has been heard. Never rejects. */
  async catchUp(): Promise<void> {
    if (!this.isWaiting) {
      this.isWaiting = true;
      this.work = Promise.all([this.work, this.firstState]).then(() => {
        this.isWaiting = false;
        return this.fetchMissing();
      });
    }
    await this.work;
  }

  /** Called with each state, before it is stored, and again once the entity's integration is known. */
  protected readAttributes(): void {}

  protected onIdentified(_identity: Identity<Value>): void {}

  protected archives(): Archive<Value>[] {
    const { core, runtime } = this.context;
    const fetch = async (span: Span): Promise<Entry<Value>[] | undefined> => {
      const states = await readHistory(core, this.entityId, span);
      const values = states.map((state) => this.read(state));
      const entries: Entry<Value>[] = [];
      // From the newest back, since a state may correct the one before it.
      for (let [index, end] = [states.length - 1, span.end]; index >= 0; index--) {
        const value = values[index];
        const start = Math.max(span.start, value?.start ?? floorTo(states[index].at, MINUTE));
        if (value && start < end) entries.push({ ...value, start, end });
        end = Math.min(end, start);
      }
      return states.length ? entries.reverse() : undefined;
    };
    const from = runtime.now() - HISTORY_DEPTH;
    return [{ name: 'history', source: 'state', from, pages: (span) => [...slices(span, 2 * DAY)], fetch }];
  }

  protected follow(entityId: string, listener: (state: EntityState) => void): void {
    this.endings.push(this.context.core.watchState(entityId, (state) => this.safely(() => listener(state))));
  }

  protected announce(changedFrom: number | undefined): void {
    if (changedFrom !== undefined) this.context.changed(changedFrom);
  }

  private safely(work: () => void): void {
    try {
      work();
    } catch (error) {
      this.context.runtime.log.warn(`The state of ${this.entityId} could not be stored: ${messageOf(error)}`);
    }
  }

  private onState(state: EntityState): void {
    const [before, value] = [this.shown, this.read(state)];
    this.state = state;
    this.readAttributes();
    this.shown = value && { ...value, end: ceilTo(Math.max(value.start, state.at) + 1, QUARTER_HOUR) };
    if (this.shown) {
      this.announce(this.timeline.write(this.entityId, [this.shown], 'state'));
      this.extend();
    }
    const followsGap = !before || (value !== undefined && value.start > before.end);
    if (followsGap || Math.abs(this.context.runtime.now() - this.caughtUpAt) >= MINUTE) void this.catchUp();
  }

  /** Stores that the present value still holds. Without a connection, nobody knows. */
  private extend(): void {
    const { core, runtime } = this.context;
    if (!core.isUp) this.shown = undefined;
    const end = ceilTo(runtime.now() + 1, QUARTER_HOUR);
    if (!this.shown || this.shown.end >= end) return;
    this.shown = { ...this.shown, start: this.shown.end, end };
    this.announce(this.timeline.write(this.entityId, [this.shown], 'state'));
  }

  private async fetchMissing(): Promise<void> {
    const { runtime } = this.context;
    this.caughtUpAt = runtime.now();
    if (!this.identity && this.state?.state !== 'unavailable') await this.attempt('registry', () => this.identify());
    const action = this.action();
    if (action) await this.attempt('upcoming', () => this.fetchUpcoming(action));
    for (const archive of this.archives()) await this.attempt(archive.name, () => this.fill(archive));
    if (!action) return;
    const { depth, pages, fetch } = action;
    const archive: Archive<Value> = {
      name: 'integration',
      source: 'published',
      from: Math.max(runtime.now() - depth, this.context.neededFrom()),
      pages,
      fetch: (span) => fetch(span).then((entries) => (entries.length ? entries : undefined)),
    };
    await this.attempt(archive.name, () => this.fill(archive));
  }

  /** One step's failure does not stop the others. Core logs each refusal as an error, so those are retried slowly. */
  private async attempt(step: string, work: () => Promise<void>): Promise<void> {
    const { now, log } = this.context.runtime;
    const before = this.failures.get(step);
    if (this.isEnded || (before && now() < before.retryAt)) return;
    try {
      await work();
      this.failures.delete(step);
    } catch (error) {
      // Health already says so when Core is away.
      if (this.isEnded || !this.context.core.isUp) return;
      const [message, count] = [log.scrub(messageOf(error)), (before?.count ?? 0) + 1];
      const wait = error instanceof CommandRefused ? backOff(count, 5 * MINUTE, 6 * HOUR) : 0;
      this.failures.set(step, { message, count, retryAt: now() + wait });
      if (message !== before?.message) log.warn(`Home Assistant: reading ${this.entityId} (${step}): ${message}`);
    }
  }

  private async identify(): Promise<void> {
    const registry = await readRegistry(this.context.core);
    if (this.isEnded) return;
    const entity = registry.find(({ entity_id }) => entity_id === this.entityId) ?? { entity_id: this.entityId };
    this.identity = identify(entity, this.integrations, registry);
    this.onIdentified(this.identity);
    this.readAttributes();
  }

  /** The integration's action, bound to this entity. It takes a usable state, for its unit. */
  private action(): BoundAction<Value> | undefined {
    const { state, identity } = this;
    const { core, runtime } = this.context;
    const action = identity?.entity.platform && identity.integration?.action;
    if (!action || !identity || !state || !this.read(state)) return undefined;
    return {
      depth: action.depth,
      pages: (span) => action.pages(span, runtime.now()),
      fetch: (span) => action.fetch(span, { core, state, entity: identity.entity, companions: identity.companions }),
    };
  }

  private async fetchUpcoming({ pages, fetch }: BoundAction<Value>): Promise<void> {
    const now = this.context.runtime.now();
    const start = floorTo(now, QUARTER_HOUR);
    const gapsIn = (span: Span): Span[] => this.timeline.gaps(this.entityId, span, 'published');
    const isDue = this.askedAheadAt === -Infinity || gapsIn({ start, end: now + PUBLISHED_AHEAD }).length > 0;
    if (!isDue || Math.abs(now - this.askedAheadAt) < 10 * MINUTE) return;
    for (const page of pages({ start, end: start + 2 * DAY })) {
      const entries = gapsIn(page).length ? await fetch(page) : [];
      if (this.isEnded) return;
      this.announce(this.timeline.write(this.entityId, entries, 'published'));
    }
    this.askedAheadAt = now;
  }

  /** Asks an archive for the gaps that it has not been asked for, the newest first. */
  private async fill({ name, source, from, pages, fetch }: Archive<Value>): Promise<void> {
    const now = floorTo(this.context.runtime.now(), MINUTE);
    const all = { start: Math.max(EARLIEST, floorTo(from, HOUR)), end: now };
    const markAsked = ({ start, end }: Span): void => {
      const settled = { start, end: Math.min(end, now - UNSETTLED) };
      if (settled.start < settled.end) this.asked.set(name, joinSpans([...(this.asked.get(name) ?? []), settled]));
    };
    const wanted = all.start < all.end ? withoutSpans([all], this.asked.get(name) ?? []) : [];
    for (const page of wanted.flatMap(pages).reverse()) {
      const gaps = this.timeline.gaps(this.entityId, page, source);
      const entries = gaps.length ? await fetch({ start: gaps[0].start, end: gaps[gaps.length - 1].end }) : [];
      if (this.isEnded) return;
      if (!entries) return markAsked({ start: all.start, end: page.end });
      this.announce(this.timeline.write(this.entityId, entries, source, (old) => isLessReliable(old, source)));
      markAsked(page);
      await yieldToEventLoop();
      if (this.isEnded) return;
    }
  }
}

interface BoundAction<Value> extends Pick<Action<Value>, 'depth'> {
  pages(span: Span): Span[];
  fetch(span: Span): Promise<Entry<Value>[]>;
}
