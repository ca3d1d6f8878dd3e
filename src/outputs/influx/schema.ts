import type { IPoint } from 'influx';
import { isLevel, type Meter } from '../../metering/meter.ts';
import type { Entry } from '../../metering/reading.ts';
import { DAY, floorTo, SECOND } from '../../metering/time.ts';
import { fromMillionths } from '../../metering/units.ts';

/** What tells one meter's points from another's. */
export type SeriesName = Pick<Meter, 'id' | 'metric' | 'unit'>;

export function measurementOf(series: SeriesName): string {
  return isLevel(series) ? 'level' : 'usage';
}

/** A removed point is overwritten with one of zero length and zero amount, since InfluxDB 3 cannot delete. */
export function historyPoint(site: string, series: SeriesName, { start, end, amount }: Entry): IPoint {
  return {
    measurement: measurementOf(series),
    tags: { meter: series.id, metric: series.metric, site, unit: series.unit },
    fields: { value: fromMillionths(amount, series.unit), seconds: (end - start) / SECOND },
    timestamp: start / SECOND,
  };
}

/**
 * What `meterhouse restore` needs beside the history: one point a day, overwritten. A removed meter's definition is
 * `null`. A `count` of null says that there is no counter; without one, what InfluxDB holds stays.
 */
export function meterPoint(
  site: string,
  id: string,
  kept: { meter: Meter; liveTotal: number; count?: Entry | null } | undefined,
  now: number,
): IPoint {
  // The library escapes a backslash before an apostrophe wrongly, so write apostrophes as JSON escapes.
  const definition = JSON.stringify(kept?.meter ?? null).replaceAll("'", '\\u0027');
  return {
    measurement: 'meter',
    tags: { meter: id, site },
    fields: {
      definition,
      timezone: kept?.meter.timezone ?? '',
      live_total: kept ? fromMillionths(kept.liveTotal, kept.meter.unit) : 0,
      ...(kept?.count !== undefined && {
        counter: JSON.stringify(kept.count && { at: kept.count.start, millionths: kept.count.amount }),
      }),
    },
    timestamp: floorTo(now, DAY) / SECOND,
  };
}
