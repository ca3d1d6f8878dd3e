import { EventEmitter } from 'node:events';
import { z } from 'zod';
import { CachedTable } from '../ledger/cached-table.ts';
import type { Ledger } from '../ledger/ledger.ts';
import { LIVE_WINDOW } from '../ledger/live-totals.ts';
import type { Table } from '../ledger/table.ts';
import type { Meter } from '../metering/meter.ts';
import { RequestError } from '../metering/request-error.ts';
import type { Span } from '../metering/time.ts';
import { fromMillionths } from '../metering/units.ts';
import { type AlwaysOn, alwaysOnOf } from './always-on.ts';
import {
  type Appliance,
  type ApplianceEvent,
  type ApplianceUsage,
  type EventFacts,
  idOf,
  storedAppliance,
} from './appliance.ts';
import { EventStore, type StoredEvent } from './event-store.ts';
import { usageOf } from './usage.ts';

export type Naming = Partial<Pick<Appliance, 'name' | 'label' | 'tags'>>;

/** An appliance as a cloud lists it. */
export type CloudAppliance = Naming & Pick<Appliance, 'id' | 'name'> & { createdAt?: number };

/** What a detector or a source knows about an appliance. */
export type ApplianceFacts = Omit<Appliance, 'createdAt' | 'updatedAt' | 'mergedInto'> & { createdAt?: number };

export interface EventFilter {
  /** Only events whose average power is above this, in W. */
  minPower?: number;
}

interface AppliancesEvents {
  /** An appliance came, went, or was named or merged. */
  list: [];
  /** An event of the appliance was written or withdrawn. */
  activity: [appliance: Appliance];
  /** An event has just completed. Not emitted for events that are found in older history. */
  finished: [appliance: Appliance, event: ApplianceEvent];
}

const totalRow = z.object({ appliance: z.string(), energy: z.number() });

/** The appliances of the home and their events. Energy is in Ws and power in W. */
export class Appliances {
  readonly events = new EventEmitter<AppliancesEvents>();
  private readonly byId: CachedTable<Appliance>;
  private readonly totals: Table<z.infer<typeof totalRow>>;
  private readonly store: EventStore;

  constructor(
    private readonly ledger: Ledger,
    private readonly now: () => number,
  ) {
    this.byId = new CachedTable(ledger, 'appliances', storedAppliance);
    this.totals = ledger.table('appliance_totals', totalRow);
    this.store = new EventStore(ledger);
    ledger.events.on('merging', (meter, successor) => this.dropRepeats(meter, successor));
    ledger.events.on('restored', () => this.events.emit('list'));
  }

  /** Oldest first, without those that are merged into another. With `meters`, only the appliances of those. */
  list(meters?: readonly Meter[]): Appliance[] {
    return this.stored()
      .filter(({ mergedInto, meterKey }) => !mergedInto && (meters?.some(({ key }) => key === meterKey) ?? true))
      .sort((a, b) => a.createdAt - b.createdAt || a.id.localeCompare(b.id));
  }

  /** All of them, merged or not. */
  stored(): Appliance[] {
    return this.byId.all();
  }

  /** By its id, the id that a cloud gave it, or that of an appliance that was merged into it. */
  get(id: string): Appliance | undefined {
    const found = this.byId.get(id) ?? this.stored().find(({ externalId }) => externalId === id);
    return found?.mergedInto ? this.byId.get(found.mergedInto) : found;
  }

  require(id: string): Appliance {
    const appliance = this.get(id);
    if (!appliance) throw new RequestError(`There is no appliance "${id}".`, 'id', 'not_found');
    return appliance;
  }

  /** The appliance itself, then those that are merged into it. */
  partsOf(appliance: Appliance): Appliance[] {
    return [appliance, ...this.stored().filter(({ mergedInto }) => mergedInto === appliance.id)];
  }

  /** The events that touch the span, in order of their start. With `limit`, the first so many. */
  eventsIn(
    appliances: readonly Appliance[],
    span: Span,
    { limit, ...filter }: EventFilter & { limit?: number } = {},
  ): ApplianceEvent[] {
    const most = filter.minPower === undefined ? limit : undefined;
    return this.gather(appliances, filter, (id) => this.store.touching(id, span, most)).slice(0, limit);
  }

  /** The events that were made or changed after an instant, in order of their start. */
  eventsUpdatedAfter(appliances: readonly Appliance[], since: number, filter: EventFilter = {}): ApplianceEvent[] {
    return this.gather(appliances, filter, (id) => this.store.updatedAfter(id, since));
  }

  /** The last event that starts before an instant, or the last of all. */
  lastEvent(appliance: Appliance, before = Infinity): ApplianceEvent | undefined {
    return this.gather([appliance], {}, (id) => this.store.before(id, before, 1)).at(-1);
  }

  isRunning(appliance: Appliance): boolean {
    const latest = this.gather([appliance], {}, (id) => this.store.before(id, Infinity, 2));
    return latest.some(({ status }) => status === 'in_progress');
  }

  /** A row for each pair of neighbouring edges, also where the appliance did not run. */
  usage(appliance: Appliance, edges: readonly number[], filter: EventFilter = {}): ApplianceUsage[] {
    if (edges.length < 2) return [];
    const rows = usageOf(this.eventsIn([appliance], { start: edges[0], end: edges[edges.length - 1] }, filter), edges);
    const submeter = this.submeterOf(appliance);
    // Without a filter, what a submeter measured between events counts too.
    if (submeter && !filter.minPower)
      this.ledger.amounts(submeter, edges).forEach((amount, index) => {
        rows[index].energy = fromMillionths(amount ?? 0, submeter.unit, 'Ws');
      });
    return rows;
  }

  /** The energy of the events that were seen live. It never falls, and imported history does not change it. */
  liveTotal(appliance: Appliance): number {
    const submeter = this.submeterOf(appliance);
    if (submeter) return fromMillionths(this.ledger.liveTotals.get(submeter.key), submeter.unit, 'Ws');
    return this.totalOf(appliance);
  }

  /** Undefined until the meter has three hours of readings that are at most an hour apart. */
  alwaysOn(meter: Meter): AlwaysOn | undefined {
    return alwaysOnOf(this.ledger, meter, this.now());
  }

  /** The owner's choice, which no guess and no source changes afterwards. */
  rename(id: string, naming: Naming): Appliance {
    const before = this.require(id);
    // When the owner replaces a guessed name, the guessed label is dropped too.
    const isGuessRefused = before.namedBy === 'guess' && naming.name !== undefined && naming.name !== before.name;
    const { name = before.name, label = isGuessRefused ? '' : before.label, tags = before.tags } = naming;
    return this.write({ ...before, name, label, tags, namedBy: 'owner', confidence: undefined });
  }

  /** Makes one appliance a part of another, with its past and future events. Gives the one that remains. */
  merge(id: string, intoId: string): Appliance {
    const [part, whole] = [this.require(id), this.require(intoId)];
    if (part.id === whole.id) throw new RequestError('An appliance cannot be merged into itself.', 'into');
    if (part.origin === 'submeter' || whole.origin === 'submeter')
      throw new RequestError('A submeter is measured exactly, so nothing can be merged with it.', 'into', 'conflict');
    if (part.meterKey !== whole.meterKey || part.origin !== whole.origin)
      throw new RequestError(
        'These come from different meters or sources, so a run could count twice.',
        'into',
        'conflict',
      );
    return this.ledger.transaction(() => {
      for (const each of this.partsOf(part)) this.write({ ...each, mergedInto: whole.id });
      const isNameTaken = whole.namedBy === 'guess' && part.namedBy !== 'guess';
      const { name, label, tags } = part;
      return isNameTaken ? this.rename(whole.id, { name, label, tags }) : this.write(whole);
    });
  }

  /** Undoes a merge. Gives the appliance that stands alone again. */
  separate(partId: string): Appliance {
    const part = this.byId.get(partId);
    if (!part?.mergedInto)
      throw new RequestError(`No appliance "${partId}" is merged into another.`, 'part', 'not_found');
    return this.write({ ...part, mergedInto: undefined });
  }

  /** Stores an appliance of a cloud, on the consumption meter of its location, with events of it. Repeats change nothing. */
  importFromCloud(meter: Meter, cloud: CloudAppliance, events: readonly EventFacts[] = []): Appliance {
    const { id: externalId, name, label = '', tags = [], createdAt } = cloud;
    return this.ledger.transaction(() => {
      const id = idOf('imported', externalId);
      const facts = { id, externalId, meterKey: meter.key, name, label, tags, createdAt };
      const appliance = this.describe({ ...facts, origin: 'imported', namedBy: 'source' });
      for (const event of events) {
        // A cloud may move the start of an event that it has sent before.
        const moved = this.store.touching(id, event).filter((old) => old.id === event.id && old.start !== event.start);
        for (const old of moved) this.store.delete(id, old);
        this.record(id, event, { isHistory: moved.some(({ status }) => status === 'complete') });
      }
      return appliance;
    });
  }

  /** Makes an appliance, or refreshes what its detector or source knows. The owner's names and merges stay. */
  describe(facts: ApplianceFacts): Appliance {
    const before = this.byId.get(facts.id);
    if (!before) return this.write({ ...facts, createdAt: facts.createdAt ?? this.now(), updatedAt: 0 });
    const { createdAt, power = before.power } = { ...facts, createdAt: before.createdAt };
    const after = before.namedBy === 'owner' ? { ...before, power } : { ...before, ...facts, createdAt, power };
    const isSame = (Object.keys(after) as (keyof Appliance)[]).every(
      (key) => JSON.stringify(after[key]) === JSON.stringify(before[key]),
    );
    return isSame ? before : this.write(after);
  }

  /**
   * Writes an event, or replaces the one with the same id and start. `knownAt` is the earliest time at which its end
   * could be detected.
   */
  record(applianceId: string, facts: EventFacts, { isHistory = false, knownAt = facts.end } = {}): void {
    const appliance = this.require(applianceId);
    const before = this.store.get(applianceId, facts);
    if (before && JSON.stringify({ ...before, ...facts }) === JSON.stringify(before)) return;
    const event = { ...facts, appliance: applianceId, updatedAt: this.now() };
    const isRecent = !isHistory && knownAt > event.updatedAt - LIVE_WINDOW;
    const hasFinished = isRecent && facts.status === 'complete' && before?.status !== 'complete';
    this.ledger.transaction(() => {
      this.store.put(event);
      if (hasFinished) this.totals.put({ appliance: appliance.id, energy: this.totalOf(appliance) + facts.energy });
      this.ledger.database.after({
        commit: () => {
          this.events.emit('activity', appliance);
          if (hasFinished) this.events.emit('finished', appliance, present(appliance, event));
        },
      });
    });
  }

  /** The events of this appliance alone, merged or not, that touch the span. */
  recorded(applianceId: string, span: Span): EventFacts[] {
    return this.store.touching(applianceId, span);
  }

  /** Deletes an event that turned out to be something else. */
  withdraw(applianceId: string, event: Pick<EventFacts, 'id' | 'start'>): void {
    const appliance = this.get(applianceId);
    if (!appliance) return;
    this.ledger.transaction(() => {
      this.store.delete(applianceId, event);
      this.ledger.database.after({ commit: () => this.events.emit('activity', appliance) });
    });
  }

  /** Removes appliances with all their events. */
  remove(appliances: readonly Appliance[]): void {
    if (appliances.length === 0) return;
    this.ledger.transaction(() => {
      for (const { id } of appliances) this.byId.delete(id);
      this.ledger.database.after({ commit: () => this.events.emit('list') });
    });
  }

  /**
   * A meter that comes back from the trash goes through its successor's readings itself, and would find the same
   * appliances again. Those that the owner has named or merged stay, and so do a cloud's.
   */
  private dropRepeats(meter: Meter, successor: Meter): void {
    const ofSubmeter = this.list([meter]).find(({ origin }) => origin === 'submeter');
    for (const appliance of this.list([successor])) {
      const { origin, namedBy, name, label, tags } = appliance;
      if (origin === 'submeter' && ofSubmeter && namedBy === 'owner') this.rename(ofSubmeter.id, { name, label, tags });
      const isGuess = origin !== 'imported' && namedBy !== 'owner' && this.partsOf(appliance).length === 1;
      if (origin === 'submeter' || isGuess) this.remove([appliance]);
    }
  }

  private totalOf({ id }: Appliance): number {
    return this.totals.first('WHERE appliance = ?', id)?.energy ?? 0;
  }

  private submeterOf({ origin, meterKey }: Appliance): Meter | undefined {
    return origin === 'submeter' ? this.ledger.meters.withKey(meterKey) : undefined;
  }

  private write(changed: Appliance): Appliance {
    const appliance = { ...changed, updatedAt: this.now() };
    return this.ledger.transaction(() => {
      this.byId.put(appliance);
      this.ledger.database.after({ commit: () => this.events.emit('list') });
      return appliance;
    });
  }

  private gather(
    appliances: readonly Appliance[],
    { minPower = -Infinity }: EventFilter,
    read: (id: string) => StoredEvent[],
  ): ApplianceEvent[] {
    return appliances
      .flatMap((whole) => this.partsOf(whole).flatMap(({ id }) => read(id).map((event) => present(whole, event))))
      .filter(({ averagePower }) => averagePower > minPower)
      .sort((a, b) => a.start - b.start || a.id.localeCompare(b.id));
  }
}

function present({ id, name, namedBy, confidence }: Appliance, stored: StoredEvent): ApplianceEvent {
  const { appliance: groupId, ...event } = stored;
  const guesses = event.guesses ?? (confidence ? { [name]: confidence } : {});
  return { ...event, applianceId: id, groupId, guesses, isConfirmed: namedBy !== 'guess' };
}
