import { z } from 'zod';
import type { Ledger } from '../../ledger/ledger.ts';
import type { Table } from '../../ledger/table.ts';
import type { Meter } from '../../metering/meter.ts';
import { metricFacts } from '../../metering/metrics.ts';
import { DAY, floorTo, type Span } from '../../metering/time.ts';
import { MILLION, toMillionths } from '../../metering/units.ts';
import { zoneNamed } from '../../metering/zone.ts';
import { RequestRefused } from '../../runtime/integration-error.ts';
import type { FlumeClient } from './client.ts';

/** What a sub-meter measures of another meter's water. `part` and `whole` are the meters' keys. */
const useRow = z.object({ part: z.number(), whole: z.number(), types: z.array(z.string()) });
/** `day` is the wall time of the day's start. */
const estimateRow = z.object({ meter: z.number(), day: z.number(), type: z.string(), gallons: z.number() });

/** The types that Flume's reference names. */
const CLOUD_TYPES = ['INDOOR', 'OUTDOOR', 'IRRIGATION', 'SHOWER', 'TOILET', 'CLOTHES_WASHER'];
/** The cloud works out a day some time after its end. */
const REREAD = 3 * DAY;
const FIRST_READ = 360 * DAY;

/** What water went to: by the sub-meters that the owner tagged, else by the cloud's daily estimate. */
export class Breakdown {
  readonly uses: Table<z.infer<typeof useRow>>;
  private readonly estimates: Table<z.infer<typeof estimateRow>>;

  constructor(private readonly ledger: Ledger) {
    this.uses = ledger.table('flume_water_uses', useRow);
    this.estimates = ledger.table('flume_breakdown', estimateRow);
  }

  /** Asks the cloud, in one request, for the days since the last that it gave. */
  async read(meter: Meter, sensor: string, client: FlumeClient, today: number, signal: AbortSignal): Promise<void> {
    const newest = this.estimates.first('WHERE meter = ? AND day < ? ORDER BY day DESC', meter.key, today);
    const start = Math.max(today - FIRST_READ, (newest?.day ?? 0) - REREAD);
    const rows = await client
      .usageByType(sensor, CLOUD_TYPES, { start, end: today }, signal)
      .catch((error: unknown) => {
        // Not every installation has a breakdown.
        if (error instanceof RequestRefused) return [];
        throw error;
      });
    if (!this.ledger.meters.withKey(meter.key)) return;
    this.ledger.transaction(() => {
      for (const { datetime, types } of rows) {
        const day = floorTo(datetime, DAY);
        const known = Object.entries(types ?? {}).flatMap(([type, gallons]) =>
          gallons !== null && gallons >= 0 ? { meter: meter.key, day, type: type.toUpperCase(), gallons } : [],
        );
        if (known.length > 0) this.estimates.delete('WHERE meter = ? AND day = ?', meter.key, day);
        for (const estimate of known) this.estimates.put(estimate);
      }
    });
  }

  /** A type's usage between neighbouring edges, in millionths of the meter's unit; null where it is not known. */
  amounts(meter: Meter, type: string, edges: readonly number[], areWholeDays: boolean): (number | null)[] {
    const amounts = new Array<number | null>(edges.length - 1).fill(null);
    const parts = this.uses
      .select('WHERE whole = ?', meter.key)
      .filter(({ types }) => types.includes(type))
      .flatMap(({ part }) => this.ledger.meters.withKey(part) ?? [])
      .filter((part) => metricFacts(part.metric).medium === 'water');
    for (const part of parts) {
      this.ledger.amounts(part, edges).forEach((amount, index) => {
        if (amount !== null)
          amounts[index] = (amounts[index] ?? 0) + toMillionths(amount / MILLION, part.unit, meter.unit);
      });
    }
    // The cloud's estimate is per day, so it is not given for shorter buckets.
    if (!areWholeDays) return amounts;
    const zone = zoneNamed(meter.timezone);
    return amounts.map(
      (measured, index) =>
        measured ??
        this.estimate(meter, type, { start: zone.wallTime(edges[index]), end: zone.wallTime(edges[index + 1]) }),
    );
  }

  private estimate(meter: Meter, type: string, wallSpan: Span): number | null {
    const [from, to] = [floorTo(wallSpan.start, DAY), floorTo(wallSpan.end, DAY)];
    const known = this.estimates.select(
      'WHERE meter = ? AND day >= ? AND day < ? AND type = ?',
      meter.key,
      from,
      to,
      type,
    );
    return known.length > 0
      ? known.reduce((sum, { gallons }) => sum + toMillionths(gallons, 'gal', meter.unit), 0)
      : null;
  }
}
