import { isLevel, type Meter } from '../../metering/meter.ts';
import type { Entry } from '../../metering/reading.ts';
import { SECOND } from '../../metering/time.ts';
import { fromMillionths } from '../../metering/units.ts';
import type { Point } from './client.ts';

/** What tells one meter's points from another's. */
export type SeriesName = Pick<Meter, 'id' | 'metric' | 'unit'>;

export function measurementOf(series: SeriesName): string {
  return isLevel(series) ? 'level' : 'usage';
}

/** Nothing is ever deleted. A removed point is given zero length and zero amount. */
export function historyPoint(site: string, series: SeriesName, { start, end, amount }: Entry): Point {
  return {
    measurement: measurementOf(series),
    tags: { meter: series.id, metric: series.metric, site, unit: series.unit },
    fields: { value: fromMillionths(amount, series.unit), seconds: (end - start) / SECOND },
    timestamp: start,
  };
}

/** A meter's state. A `count` of null says that there is no counter; without one, what InfluxDB holds stays. */
export interface MeterState {
  meter: Meter;
  liveTotal: number;
  count?: Entry | null;
  /** The start of its history. */
  since: number;
  /** See `Rounds`. */
  round: number;
}

/** What `meterhouse restore` needs beside the history. A removed meter's definition is `null`. */
export function meterPoint(site: string, id: string, kept: MeterState | undefined, timestamp: number): Point {
  // The library escapes a backslash before an apostrophe wrongly, so write apostrophes as JSON escapes.
  const definition = JSON.stringify(kept?.meter ?? null).replaceAll("'", '\\u0027');
  return {
    measurement: 'meter',
    tags: { meter: id, site },
    fields: {
      definition,
      timezone: kept?.meter.timezone ?? '',
      live_total: kept ? fromMillionths(kept.liveTotal, kept.meter.unit) : 0,
      ...(kept && { since: kept.since, round: kept.round }),
      ...(kept?.count !== undefined && {
        counter: JSON.stringify(kept.count && { at: kept.count.start, millionths: kept.count.amount }),
      }),
    },
    timestamp,
  };
}
