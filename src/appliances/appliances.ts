import { z } from 'zod';
import type { Ledger } from '../ledger/ledger.ts';
import { LIVE_WINDOW } from '../ledger/live-totals.ts';
import type { Table } from '../ledger/table.ts';
import type { Meter } from '../metering/meter.ts';
import type { Span } from '../metering/time.ts';
import { fromMillionths } from '../metering/units.ts';
import { type AlwaysOn, alwaysOnOf } from './always-on.ts';
import { type Appliance, type ApplianceEvent, type ApplianceUsage, type EventFacts, idOf } from './appliance.ts';
import { ApplianceList, type Naming } from './appliance-list.ts';
import { EventStore, type StoredEvent } from './event-store.ts';
import { usageOf } from './usage.ts';

/** An appliance as a cloud lists it. */
export type CloudAppliance = Naming & Pick<Appliance, 'id' | 'name'> & { createdAt?: number };

export interface EventFilter {
  /** Only events whose average power is above this, in W. */
  minPower?: number;
}

const totalRow = z.object({ appliance: z.string(), energy: z.number() });

/** The appliances of the home and their events. Energy is in Ws and power in W. */
export class Appliances extends ApplianceList {
  private readonly totals: Table<z.infer<typeof totalRow>>;
  private readonly store: EventStore;

  constructor(ledger: Ledger, now: () => number) {
    super(ledger, now);
    this.totals = ledger.table('appliance_totals', totalRow);
    this.store = new EventStore(ledger);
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

  /** The last so many events, in order of their start. */
  lastEvents(appliance: Appliance, count: number): ApplianceEvent[] {
    return this.gather([appliance], {}, (id) => this.store.before(id, Infinity, count)).slice(-count);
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

  /**
   * Writes an event, or replaces the one with the same id and start. `knownAt` is the earliest time at which its end
   * could be detected.
   */
  record(applianceId: string, facts: EventFacts, { isHistory = false, knownAt = facts.end } = {}): void {
    const own = this.require(applianceId);
    const appliance = this.wholeOf(own);
    const before = this.store.get(applianceId, facts);
    if (before && JSON.stringify({ ...before, ...facts }) === JSON.stringify(before)) return;
    const event = { ...facts, appliance: applianceId, updatedAt: this.now() };
    const isRecent = !isHistory && knownAt > event.updatedAt - LIVE_WINDOW;
    const hasFinished = isRecent && facts.status === 'complete' && before?.status !== 'complete';
    this.ledger.transaction(() => {
      this.store.put(event);
      // A part keeps a total of its own too, for when it gets an entry.
      for (const each of hasFinished ? new Set([own, appliance]) : [])
        this.totals.put({ appliance: each.id, energy: this.totalOf(each) + facts.energy });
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
      this.ledger.database.after({ commit: () => this.events.emit('activity', this.wholeOf(appliance)) });
    });
  }

  private totalOf({ id }: Appliance): number {
    return this.totals.first('WHERE appliance = ?', id)?.energy ?? 0;
  }

  private submeterOf({ origin, meterKey }: Appliance): Meter | undefined {
    return origin === 'submeter' ? this.ledger.meters.withKey(meterKey) : undefined;
  }

  private gather(
    appliances: readonly Appliance[],
    { minPower = -Infinity }: EventFilter,
    read: (id: string) => StoredEvent[],
  ): ApplianceEvent[] {
    // A part that is asked for beside its whole is in that one's events already.
    const ids = new Set(appliances.map(({ id }) => id));
    return appliances
      .filter((each) => this.wholeOf(each) === each || !ids.has(this.wholeOf(each).id))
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
