import type { Ledger } from '../../ledger/ledger.ts';
import { type Settings, sortable } from '../../ledger/settings.ts';
import type { Meter } from '../../metering/meter.ts';
import { metricFacts } from '../../metering/metrics.ts';
import { DAY, floorTo, type Span } from '../../metering/time.ts';
import { MILLION, toMillionths } from '../../metering/units.ts';
import { zoneNamed } from '../../metering/zone.ts';
import type { FlumeClient } from './client.ts';
import { RequestRefused } from './session.ts';

/** What a sub-meter measures of another meter's water. */
export interface WaterUse {
  /** That meter's key. */
  whole: number;
  types: string[];
}

/** The types that Flume's reference names. */
const CLOUD_TYPES = ['INDOOR', 'OUTDOOR', 'IRRIGATION', 'SHOWER', 'TOILET', 'CLOTHES_WASHER'];
/** The cloud works out a day some time after its end. */
const REREAD = 3 * DAY;
const FIRST_READ = 360 * DAY;

/** What water went to: by the sub-meters that the owner tagged, else by the cloud's daily estimate. */
export class Breakdown {
  /** By the sub-meter's key. */
  readonly uses: Settings<WaterUse>;
  /** By `<meter key>/<wall time of the day's start>`, gallons by type. */
  private readonly days: Settings<Record<string, number>>;

  constructor(private readonly ledger: Ledger) {
    this.uses = ledger.settings('flume/water_uses');
    this.days = ledger.settings('flume/breakdown');
  }

  forget({ key }: Meter): void {
    this.ledger.transaction(() => {
      this.days.clear(`${key}/`);
      for (const [part, { whole }] of this.uses.entries())
        if (whole === key || part === String(key)) this.uses.delete(part);
    });
  }

  /** Asks the cloud, in one request, for the days since the last that it gave. */
  async read(meter: Meter, sensor: string, client: FlumeClient, today: number, signal: AbortSignal): Promise<void> {
    const [newest] = this.days.between(`${meter.key}/`, this.keyOf(meter, today), { limit: 1, fromEnd: true });
    const start = Math.max(today - FIRST_READ, Number(newest?.[0].split('/')[1] ?? 0) - REREAD);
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
        const known = Object.entries(types ?? {}).flatMap(([type, gallons]) =>
          gallons !== null && gallons >= 0 ? [[type.toUpperCase(), gallons]] : [],
        );
        if (known.length > 0) this.days.set(this.keyOf(meter, floorTo(datetime, DAY)), Object.fromEntries(known));
      }
    });
  }

  /** A type's usage between neighbouring edges, in millionths of the meter's unit; null where it is not known. */
  amounts(meter: Meter, type: string, edges: readonly number[], areWholeDays: boolean): (number | null)[] {
    const amounts = new Array<number | null>(edges.length - 1).fill(null);
    const parts = this.uses
      .entries()
      .filter(([, use]) => use.whole === meter.key && use.types.includes(type))
      .flatMap(([key]) => this.ledger.meters.withKey(Number(key)) ?? [])
      .filter((part) => metricFacts(part.metric).medium === 'water');
    for (const part of parts) {
      this.ledger.amounts(part, edges).forEach((amount, index) => {
        if (amount !== null)
          amounts[index] = (amounts[index] ?? 0) + toMillionths(amount / MILLION, part.unit, meter.unit);
      });
    }
    // Spreading a day's showers over its hours would be invention.
    if (!areWholeDays) return amounts;
    const zone = zoneNamed(meter.timezone);
    return amounts.map(
      (measured, index) =>
        measured ??
        this.estimate(meter, type, { start: zone.wallTime(edges[index]), end: zone.wallTime(edges[index + 1]) }),
    );
  }

  private estimate(meter: Meter, type: string, wallSpan: Span): number | null {
    const [from, to] = [wallSpan.start, wallSpan.end].map((wallTime) => this.keyOf(meter, floorTo(wallTime, DAY)));
    const known = this.days.between(from, to).filter(([, gallons]) => Object.hasOwn(gallons, type));
    return known.length > 0
      ? known.reduce((sum, [, gallons]) => sum + toMillionths(gallons[type], 'gal', meter.unit), 0)
      : null;
  }

  private keyOf(meter: Meter, wallMidnight: number): string {
    return `${meter.key}/${sortable(wallMidnight)}`;
  }
}
