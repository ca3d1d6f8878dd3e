import type { Ledger } from '../ledger/ledger.ts';
import type { Meter } from '../metering/meter.ts';
import { DAY, floorTo, HOUR, QUARTER_HOUR, SECOND, type Span } from '../metering/time.ts';
import { fromMillionths } from '../metering/units.ts';
import { zoneNamed } from '../metering/zone.ts';

export interface AlwaysOn {
  /** In W. */
  power: number;
  /** The end of the readings that it was worked out from. */
  updatedAt: number;
}

const DAYS = 7;
const QUARTERS = DAY / QUARTER_HOUR;
/** The fewest quarter-hours that a day needs. Fewer could all fall within one run of some appliance. */
const FEWEST_QUARTERS = 12;
const MOST_TRIES = 8;

/**
 * The home's always-on load. It takes the quietest quarter-hour of each of the last seven days with readings, and of
 * those the median, so that one power cut or one party does not move it.
 */
export function alwaysOnOf(ledger: Ledger, meter: Meter, now: number): AlwaysOn | undefined {
  const extent = ledger.extent(meter);
  if (!extent || !meter.metric.startsWith('electricity_')) return undefined;
  const end = floorTo(Math.min(extent.end, now), QUARTER_HOUR);
  const zone = zoneNamed(meter.timezone);
  // With solar panels only the night counts, since by day they hide part of the load from the grid meter.
  const isNightOnly =
    meter.metric === 'electricity_import' &&
    ledger.meters.list().some(({ metric }) => metric === 'electricity_export' || metric === 'solar_production');

  const lows: number[] = [];
  for (let day = 1; day <= DAYS; day++) {
    const edges = Array.from({ length: QUARTERS + 1 }, (_, index) => end - day * DAY + index * QUARTER_HOUR);
    const quarters = ledger
      .amounts(meter, edges)
      .flatMap((amount, index) => (amount ? [{ amount, start: edges[index], end: edges[index + 1] }] : []))
      .filter(({ start }) => !isNightOnly || zone.wallTime(start) % DAY < 4 * HOUR)
      .sort((a, b) => a.amount - b.amount);
    if (quarters.length < FEWEST_QUARTERS) continue;
    const low = quarters.slice(0, MOST_TRIES).find((quarter) => isMeasured(ledger, meter, quarter));
    if (low) lows.push(fromMillionths(low.amount, meter.unit, 'Ws') / (QUARTER_HOUR / SECOND));
  }
  if (lows.length === 0) return undefined;
  return { power: Math.round(lows.sort((a, b) => a - b)[Math.floor(lows.length / 2)] * 10) / 10, updatedAt: end };
}

/**
 * Whether the span was measured in full and in detail. With a gap its usage is too low, and a share of a daily or
 * monthly amount is only an average.
 */
function isMeasured(ledger: Ledger, meter: Meter, span: Span): boolean {
  const covered = ledger
    .segments(meter, span)
    .filter(({ start, end }) => end - start <= HOUR)
    .reduce((sum, { start, end }) => sum + Math.max(0, Math.min(end, span.end) - Math.max(start, span.start)), 0);
  return covered === span.end - span.start;
}
