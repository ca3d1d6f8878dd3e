import { z } from 'zod';
import type { Ledger } from '../ledger/ledger.ts';
import type { Table } from '../ledger/table.ts';
import type { Span } from '../metering/time.ts';
import { type EventFacts, storedEventFacts } from './appliance.ts';

export type StoredEvent = z.infer<typeof eventRow>;
const eventRow = storedEventFacts.extend({ appliance: z.string(), updatedAt: z.number() });

/** Events of one appliance rarely overlap, so only the last few before a span can reach into it. */
const REACHING_IN = 4;
const ONE_EVENT = 'WHERE appliance = ? AND start = ? AND id = ?';

/** The events of each appliance. */
export class EventStore {
  private readonly events: Table<StoredEvent>;

  constructor(ledger: Ledger) {
    this.events = ledger.table('appliance_events', eventRow);
  }

  get(appliance: string, { id, start }: Pick<EventFacts, 'id' | 'start'>): StoredEvent | undefined {
    return this.events.first(ONE_EVENT, appliance, start, id);
  }

  put(event: StoredEvent): void {
    this.events.put(event);
  }

  delete(appliance: string, { id, start }: Pick<EventFacts, 'id' | 'start'>): void {
    this.events.delete(ONE_EVENT, appliance, start, id);
  }

  /** The first so many events that touch the span, in order of their start. */
  touching(appliance: string, { start, end }: Span, limit = -1): StoredEvent[] {
    const earlier = this.before(appliance, start, REACHING_IN).filter((event) => event.end > start);
    const within = 'WHERE appliance = ? AND start >= ? AND start < ? ORDER BY start, id LIMIT ?';
    return earlier.reverse().concat(this.events.select(within, appliance, start, end, limit));
  }

  /** The last so many events that start before an instant, last first. */
  before(appliance: string, instant: number, limit: number): StoredEvent[] {
    const clauses = 'WHERE appliance = ? AND start < ? ORDER BY start DESC, id DESC LIMIT ?';
    return this.events.select(clauses, appliance, instant, limit);
  }

  updatedAfter(appliance: string, since: number): StoredEvent[] {
    // Without statistics, SQLite would rather read all of the appliance's events than look each one up.
    const clauses = 'INDEXED BY appliance_events_by_update WHERE appliance = ? AND updated_at > ?';
    return this.events.select(clauses, appliance, since);
  }
}
