import type { Ledger } from '../ledger/ledger.ts';
import { type Settings, sortable } from '../ledger/settings.ts';
import { DAY, floorTo, type Span } from '../metering/time.ts';
import type { EventFacts } from './appliance.ts';

export type StoredEvent = EventFacts & { updatedAt: number };

/** Events of one appliance rarely overlap, so only the last few before a span can reach into it. */
const REACHING_IN = 4;
/** Sorts after every digit. */
const LAST = '~';

/** The events of each appliance, in order of their start. */
export class EventStore {
  private readonly events: Settings<StoredEvent>;
  /** By appliance and day: the earliest start among the events that were written on that day. */
  private readonly written: Settings<number>;

  constructor(ledger: Ledger) {
    this.events = ledger.settings('appliances/events');
    this.written = ledger.settings('appliances/written');
  }

  get(appliance: string, event: Pick<EventFacts, 'id' | 'start'>): StoredEvent | undefined {
    return this.events.get(keyOf(appliance, event));
  }

  put(appliance: string, event: StoredEvent): void {
    this.events.set(keyOf(appliance, event), event);
    const day = prefixOf(appliance, floorTo(event.updatedAt, DAY));
    this.written.set(day, Math.min(event.start, this.written.get(day) ?? Infinity));
  }

  delete(appliance: string, event: Pick<EventFacts, 'id' | 'start'>): void {
    this.events.delete(keyOf(appliance, event));
  }

  clear(appliance: string): void {
    this.events.clear(`${appliance}/`);
    this.written.clear(`${appliance}/`);
  }

  /** The first so many events that touch the span. */
  touching(appliance: string, { start, end }: Span, limit = -1): StoredEvent[] {
    const earlier = this.before(appliance, start, REACHING_IN).filter((event) => event.end > start);
    const within = this.events.between(prefixOf(appliance, start), prefixOf(appliance, end), { limit });
    return earlier.reverse().concat(within.map(([, event]) => event));
  }

  /** The last so many events that start before an instant, last first. */
  before(appliance: string, instant: number, limit: number): StoredEvent[] {
    return this.events
      .between(`${appliance}/`, prefixOf(appliance, instant), { limit, fromEnd: true })
      .map(([, event]) => event);
  }

  updatedAfter(appliance: string, since: number): StoredEvent[] {
    const days = this.written.between(prefixOf(appliance, floorTo(since, DAY)), `${appliance}/${LAST}`);
    if (days.length === 0) return [];
    return this.events
      .between(prefixOf(appliance, Math.min(...days.map(([, start]) => start))), `${appliance}/${LAST}`)
      .map(([, event]) => event)
      .filter((event) => event.updatedAt > since);
  }
}

function prefixOf(appliance: string, instant: number): string {
  return `${appliance}/${instant >= 1e14 ? LAST : sortable(Math.max(0, Math.ceil(instant)))}`;
}

function keyOf(appliance: string, { id, start }: Pick<EventFacts, 'id' | 'start'>): string {
  return `${prefixOf(appliance, start)}/${id}`;
}
