import type { EventFacts } from '../../../appliances/appliance.ts';
import type { Appliances } from '../../../appliances/appliances.ts';
import type { SourceContext } from '../../../context.ts';
import { DAY, EARLIEST, floorTo, SECOND, type Span } from '../../../metering/time.ts';
import { type Memory, memoryOn } from '../../../sources/kit/budget.ts';
import { Backlog, type Owed } from './backlog.ts';
import { type NeurioClient, PAGE_SIZE } from './client.ts';
import type { SensorMeters } from './sensor-meters.ts';
import { RequestRefused } from './session.ts';
import type { CloudEvent, ListedAppliance } from './wire.ts';

/** More events than this in a day mean a cloud that pages for ever. */
const MOST_PAGES = 20;

interface Progress {
  /** Everything before this has been read or is in the backlog. */
  until: number;
  /** The key of the meter that the appliances went to. */
  meter: number;
}

/** The appliances of one location, and their events. */
export class EventHistory {
  private readonly progress: Memory<Progress>;
  private readonly owed: Backlog;
  private listed: ListedAppliance[] = [];
  /** The window of the backlog that is partly read. */
  private reading: (Span & { page: number }) | undefined;

  constructor(
    private readonly locationId: string,
    /** The sensor that the appliances are stored on. */
    private readonly meters: SensorMeters,
    /** Nothing is older than this. */
    private readonly earliest: number,
    private readonly client: NeurioClient,
    private readonly appliances: Appliances,
    private readonly context: SourceContext,
  ) {
    const { ledger, runtime } = context;
    this.progress = memoryOn(ledger.settings<Progress>('neurio/events'), locationId);
    this.owed = new Backlog(
      memoryOn(ledger.settings<Owed>('neurio/backlogs'), `events/${locationId}`),
      DAY,
      runtime.now,
    );
  }

  get hasAppliances(): boolean {
    return this.listed.length > 0;
  }

  get backlog(): number {
    return this.owed.size;
  }

  get hasOlder(): boolean {
    return this.hasAppliances && this.owed.next() !== undefined;
  }

  async readAppliances(signal: AbortSignal): Promise<void> {
    this.listed = await this.client.appliances(this.locationId, signal).catch((error: unknown) => {
      // Not every account has appliances, and the rest of it is worth reading without them.
      if (!(error instanceof RequestRefused)) throw error;
      this.context.runtime.log.debug(`Neurio cloud: no appliances, as ${error.message}`);
      return [];
    });
    this.context.ledger.transaction(() => {
      for (const appliance of this.listed)
        this.appliances.importFromCloud(this.meters.ensure({ role: 'consumption' }), appliance);
    });
  }

  /** Reads the last day, in which events may still change, and puts what came before it unread in the backlog. */
  async readRecent(signal: AbortSignal): Promise<void> {
    const end = this.context.runtime.now();
    const window = { start: end - DAY, end };
    const events = await this.client.events(this.locationId, window, 1, signal);
    this.context.ledger.transaction(() => {
      const { key } = this.meters.ensure({ role: 'consumption' });
      const kept = this.progress.get();
      const before = kept?.meter === key ? kept : undefined;
      const first = Math.min(...this.listed.map(({ createdAt }) => createdAt ?? this.earliest));
      this.store(events);
      this.owed.add({ start: before?.until ?? floorTo(Math.max(first, this.earliest), DAY), end: window.start });
      if (events.length >= PAGE_SIZE) this.owed.add(window);
      this.progress.set({ until: end, meter: key });
    });
  }

  /** Reads one page of the backlog. */
  async readOlder(signal: AbortSignal): Promise<void> {
    const next = this.reading ?? this.owed.next();
    if (!next) return;
    const [window, page] = [{ start: next.start, end: next.end }, this.reading?.page ?? 1];
    this.reading = undefined;
    const events = await this.owed.attempt(window, this.client.events(this.locationId, window, page, signal), signal);
    const isLast = events.length < PAGE_SIZE || page === MOST_PAGES;
    this.context.ledger.transaction(() => {
      this.store(events);
      if (isLast) this.owed.finish(window);
    });
    if (!isLast) this.reading = { ...window, page: page + 1 };
  }

  private store(events: readonly CloudEvent[]): void {
    const meter = this.meters.ensure({ role: 'consumption' });
    for (const event of events) {
      const facts = factsOf(event);
      // The copy inside an event may be older than the list, and lacks some fields.
      const appliance = this.listed.find(({ id }) => id === event.appliance?.id) ?? event.appliance;
      if (facts && appliance) this.appliances.importFromCloud(meter, appliance, [facts]);
    }
  }
}

function factsOf(event: CloudEvent): EventFacts | undefined {
  const { id, status, start, guesses } = event;
  const end = event.end ?? event.lastCycle?.end ?? start;
  const energy = event.energy ?? 0;
  if (start < EARLIEST || end < start || energy < 0) return undefined;
  const cycle = event.lastCycle ?? { start, end, energy };
  return {
    id,
    status,
    start,
    end,
    energy,
    averagePower: event.averagePower ?? (end > start ? (energy * SECOND) / (end - start) : 0),
    cycleCount: event.cycleCount ?? 1,
    lastCycle: { start: cycle.start, end: cycle.end, energy: cycle.energy },
    guesses,
  };
}
