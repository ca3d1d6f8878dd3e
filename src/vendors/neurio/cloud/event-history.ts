import { z } from 'zod';
import type { EventFacts } from '../../../appliances/appliance.ts';
import type { Appliances } from '../../../appliances/appliances.ts';
import type { SourceContext } from '../../../context.ts';
import type { Meter } from '../../../metering/meter.ts';
import { DAY, EARLIEST, floorTo, SECOND, type Span } from '../../../metering/time.ts';
import { RequestRefused } from '../../../runtime/integration-error.ts';
import { Backlog, windowsOfLength } from '../../../sources/kit/backlog.ts';
import { type Stored, storedWith } from '../../../sources/kit/stored.ts';
import { type NeurioClient, PAGE_SIZE } from './client.ts';
import type { SensorMeters } from './sensor-meters.ts';
import type { CloudEvent, ListedAppliance } from './wire.ts';

/** A limit on the pages for one day, in case the cloud never stops paging. */
const MOST_PAGES = 20;

/** The appliances of one location, and their events. */
export class EventHistory {
  readonly backlog: Backlog;
  /** Everything before this instant has been read or is in the backlog. */
  private readonly until: Stored<number>;
  private listed: ListedAppliance[] = [];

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
    const meter = (): Meter | undefined => meters.find('consumption');
    this.until = storedWith(meter, context.ledger.meterSettings('neurio/events', z.number()), locationId);
    this.backlog = new Backlog(
      {
        name: `neurio/events/${locationId}`,
        meter,
        subject: 'Appliance events',
        windowsOf: windowsOfLength(DAY),
        read: ([window], signal, cursor) => this.readOlder(window, Number(cursor ?? 1), signal),
        isReady: () => this.hasAppliances,
      },
      context,
    );
  }

  get hasAppliances(): boolean {
    return this.listed.length > 0;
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
      const first = Math.min(...this.listed.map(({ createdAt }) => createdAt ?? this.earliest));
      this.store(events);
      this.backlog.add({ start: this.until.get() ?? floorTo(Math.max(first, this.earliest), DAY), end: window.start });
      if (events.length >= PAGE_SIZE) this.backlog.add(window);
      this.until.set(end);
    });
  }

  /** Returns the number of the next page, if there may be one. */
  private async readOlder(window: Span, page: number, signal: AbortSignal): Promise<string | undefined> {
    if (page > MOST_PAGES) throw new RequestRefused('its pages never end.');
    const events = await this.client.events(this.locationId, window, page, signal);
    this.context.ledger.transaction(() => this.store(events));
    return events.length < PAGE_SIZE ? undefined : String(page + 1);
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
