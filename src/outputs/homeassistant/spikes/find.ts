import type { Core } from '../../../homeassistant/core.ts';
import type { Ledger } from '../../../ledger/ledger.ts';
import type { Meter } from '../../../metering/meter.ts';
import { ALL_TIME, DAY, HOUR, joinSpans, type Span, widenTo } from '../../../metering/time.ts';
import { fromMillionths } from '../../../metering/units.ts';
import type { FindingKind } from '../../../metering/validation/finding.ts';
import { sizeOf } from '../../../metering/validation/messages.ts';
import type { AdoptedSensor } from '../../../sources/homeassistant/adopted-sensor.ts';
import { readRows } from '../../../sources/homeassistant/rows.ts';

/** An hour of one of Core's statistics: the change that it has, and the one that it should have. */
export interface WrongHour {
  start: number;
  has: number;
  should: number;
}

/** False usage that validation left out and that the sensor's own statistic still has. Amounts are in the meter's unit. */
export interface Spike extends Span {
  hours: WrongHour[];
}

/** These move usage in time, are too small to matter, or are not settled yet. */
const HARMLESS: readonly FindingKind[] = ['jitter', 'catch_up', 'held', 'revised'];
/** Of a meter's anomalies, only so many of the largest are compared with Core. */
const MOST = 50;
/** The hours around a spike, which tell what is usual. */
const AROUND = 12 * HOUR;
const LONGEST = 90 * DAY;
/** In the meter's unit. A smaller difference comes from when a state was seen. */
const LEAST = 0.05;

/** A counter's spikes, oldest first. */
export async function findSpikes(core: Core, ledger: Ledger, { meter, adoption }: AdoptedSensor): Promise<Spike[]> {
  if (adoption.kind !== 'counter' || meter.net) return [];
  const suspects = ledger.anomalies
    .list(meter, ALL_TIME, false)
    .filter(({ kind, verdict }) => verdict === 'glitch' || (!verdict && !HARMLESS.includes(kind)))
    .map((anomaly) => ({ anomaly, size: sizeOf(anomaly.occurrences[0], anomaly.series) }))
    // A counter that starts over each day has many resets, of which Core makes the same as we do.
    .sort((a, b) => Number(a.anomaly.kind === 'reset') - Number(b.anomaly.kind === 'reset') || b.size - a.size)
    .slice(0, MOST)
    // Core may have seen a state just on the other side of the hour.
    .map(({ anomaly: { start, end } }) => widenTo({ start: start - HOUR / 2, end: end + HOUR / 2 }, HOUR));
  const spikes: Spike[] = [];
  for (const span of joinSpans(suspects).filter(({ start, end }) => end - start <= LONGEST)) {
    const rows = await readRows(core, meter, adoption, { start: span.start - AROUND, end: span.end });
    const hours = wrongHours(compare(rows, meter, ledger).filter(({ start }) => start >= span.start));
    if (hours.length > 0) spikes.push({ start: hours[0].start, end: hours[hours.length - 1].start + HOUR, hours });
  }
  return spikes;
}

/** Core books a rise across missing hours in the row after them. */
function compare(rows: readonly { start: number; change?: number }[], meter: Meter, ledger: Ledger): WrongHour[] {
  if (rows.length === 0) return [];
  const amounts = ledger.amounts(meter, [rows[0].start, ...rows.map(({ start }) => start + HOUR)]);
  return rows.map(({ start, change = 0 }, index) => ({
    start,
    has: change,
    should: fromMillionths(amounts[index] ?? 0, meter.unit),
  }));
}

/**
 * The hours that are far off. What the others lack goes to the highest of them, so that the totals become equal: while a
 * counter read zero, Core booked nothing.
 */
export function wrongHours(hours: readonly WrongHour[]): WrongHour[] {
  const excess = ({ has, should }: WrongHour): number => has - should;
  const largest = Math.max(0, ...hours.map((hour) => Math.abs(excess(hour))));
  if (largest <= Math.max(LEAST, ...hours.map(({ should }) => should))) return [];
  const isWrong = (hour: WrongHour): boolean => hour.has !== 0 && Math.abs(excess(hour)) >= largest / 20;
  const wrong = hours.filter(isWrong).map((hour) => ({ ...hour }));
  const lacking = hours.reduce((sum, hour) => (isWrong(hour) ? sum : sum - excess(hour)), 0);
  const [highest] = wrong.toSorted((a, b) => excess(b) - excess(a));
  if (highest) highest.should = Math.max(0, Number((highest.should + lacking).toFixed(6)));
  return wrong;
}

/** The hours in which a statistic of costs has priced a spike. One that comes from elsewhere, such as a bill, has none. */
export async function pricedHours(core: Core, costStatistic: string, spike: Spike): Promise<WrongHour[]> {
  const rows = await core.statistics(costStatistic, { start: spike.start - AROUND, end: spike.end + AROUND }, [
    'change',
  ]);
  const hourAt = (start: number): WrongHour | undefined => spike.hours.find((hour) => hour.start === start);
  const usual = Math.max(0, ...rows.map(({ start, change = 0 }) => (hourAt(start) ? 0 : Math.abs(change))));
  return rows.flatMap(({ start, change = 0 }) => {
    const hour = hourAt(start);
    return hour && Math.abs(change) > 2 * usual
      ? { start, has: change, should: (change * hour.should) / hour.has }
      : [];
  });
}
