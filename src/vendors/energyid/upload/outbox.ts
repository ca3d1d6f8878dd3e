import { z } from 'zod';
import type { Ledger } from '../../../ledger/ledger.ts';
import { storedSpan } from '../../../ledger/schemas.ts';
import type { MeterSettings } from '../../../ledger/settings.ts';
import { bucketAt, USUAL_LENGTH } from '../../../metering/calendar.ts';
import { isLevel, type Meter } from '../../../metering/meter.ts';
import { hull, joinSpans, overlaps } from '../../../metering/time.ts';
import { zoneNamed } from '../../../metering/zone.ts';
import { MOST_POINTS } from '../wire.ts';
import { type Channel, type Route, storedRoute, type UploadLimits } from './channel.ts';

/** Running totals take a point for each edge, which is one more than there are buckets. */
const MOST_BUCKETS = MOST_POINTS - 1;
const MOST_SPANS = 100;
const FEED_PAGE = 2000;

type Owed = z.infer<typeof storedOwed>;
const storedOwed = z.object({
  route: storedRoute,
  /** The meter's metric when its route was chosen. */
  metric: z.string(),
  /** The spans that EnergyID does not have in their current state, in order. */
  spans: z.array(storedSpan),
});

export interface UploadBatch {
  route: Route;
  edges: number[];
}

/**
 * What is still to be uploaded for each chosen meter. The change feed is merged into a few spans per meter, so a long
 * outage takes no more room, and a bucket that changed a thousand times is sent once.
 */
export class Outbox {
  private readonly owed: MeterSettings<Owed>;

  constructor(
    private readonly ledger: Ledger,
    /** Names the destination, and the cursor in the feed. */
    private readonly name: string,
    private readonly channel: Channel,
  ) {
    this.owed = ledger.meterSettings(name, storedOwed);
  }

  /** Queues the whole history of a meter that is new here, and adjusts a known meter to EnergyID's current limits. */
  addMeter(meter: Meter, terms: UploadLimits): void {
    const known = this.owed.get(meter);
    if (known?.metric === meter.metric) {
      // Never switch to a finer step: EnergyID would hold both the days and their quarter-hours.
      const bucket =
        USUAL_LENGTH[terms.bucket] > USUAL_LENGTH[known.route.bucket] || this.channel.sendsTotals
          ? terms.bucket
          : known.route.bucket;
      this.owed.set(meter, { ...known, route: { ...known.route, bucket } });
      return;
    }
    const taken = this.ledger.meters
      .list()
      .flatMap((other) => (other.key === meter.key ? [] : (this.owed.get(other)?.route.name ?? [])));
    const extent = this.ledger.extent(meter);
    this.owed.set(meter, {
      route: { name: this.channel.nameFor(meter, taken), bucket: terms.bucket },
      metric: meter.metric,
      spans: extent ? [{ start: extent.start, end: extent.end + Number(isLevel(meter)) }] : [],
    });
  }

  /** Takes in a page of the feed, for every meter that was ever enrolled. Returns whether there may be more. */
  collect(): boolean {
    const { ledger } = this;
    const changes = ledger.feed.next(this.name, FEED_PAGE);
    if (changes.length === 0) return false;
    ledger.transaction(() => {
      for (const meter of ledger.meters.list()) {
        const own = changes.filter((change) => change.meter === meter.key);
        const owed = own.length > 0 && this.owed.get(meter);
        if (!owed) continue;
        const movesUpTo = this.channel.sendsTotals && !isLevel(meter) ? (ledger.extent(meter)?.end ?? 0) : 0;
        const spans = joinSpans([
          ...owed.spans,
          ...own.map(({ start, end }) => ({ start, end: Math.max(end, movesUpTo) })),
        ]);
        this.owed.set(meter, {
          ...owed,
          spans: spans.length > MOST_SPANS ? [hull(spans[0], spans[spans.length - 1])] : spans,
        });
      }
      ledger.feed.confirm(this.name, changes[changes.length - 1].position);
    });
    return changes.length === FEED_PAGE;
  }

  /** The oldest unsent buckets that have ended, as many as fit in a request. */
  next(meter: Meter, now: number): UploadBatch | undefined {
    const owed = this.owed.get(meter);
    if (!owed?.spans.length) return undefined;
    const { route, spans } = owed;
    const zone = zoneNamed(meter.timezone);
    const edges = [bucketAt(spans[0].start, route.bucket, zone).start];
    let wanted = 0;
    while (edges.length <= MOST_BUCKETS && edges[edges.length - 1] < spans[spans.length - 1].end) {
      const bucket = bucketAt(edges[edges.length - 1], route.bucket, zone);
      if (bucket.end > now) break;
      edges.push(bucket.end);
      if (spans.some((span) => overlaps(span, bucket))) wanted = edges.length;
    }
    return wanted > 0 ? { route, edges: edges.slice(0, wanted) } : undefined;
  }

  /** Records that EnergyID has accepted a batch. */
  settle(meter: Meter, { edges }: UploadBatch): void {
    const owed = this.owed.get(meter);
    const sent = edges[edges.length - 1];
    if (!owed) return;
    const spans = owed.spans
      .filter(({ end }) => end > sent)
      .map(({ start, end }) => ({ start: Math.max(start, sent), end }));
    this.owed.set(meter, { ...owed, spans });
  }

  /** Roughly how many points of a meter are unsent, in buckets that have ended. */
  backlog(meter: Meter, now: number): number {
    const owed = this.owed.get(meter);
    if (!owed) return 0;
    const { bucket } = owed.route;
    const open = bucketAt(now, bucket, zoneNamed(meter.timezone)).start;
    return owed.spans.reduce(
      (sum, { start, end }) => sum + Math.max(0, Math.ceil((Math.min(end, open) - start) / USUAL_LENGTH[bucket])),
      0,
    );
  }
}
