import { Ledger } from '../ledger/ledger.ts';
import type { MeterDraft } from '../ledger/meters.ts';
import type { Metric } from '../metering/metrics.ts';
import type { Batch, Interval } from '../metering/reading.ts';
import { DAY, floorTo, HOUR, MINUTE, QUARTER_HOUR, SECOND, type Span, slices } from '../metering/time.ts';
import { originOf } from '../vendors/neurio/channels.ts';
import { DEMO_SENSOR_ID } from './neurio-sensor.ts';
import type { Site, SiteDay } from './site.ts';

/** The history is by the hour, but for these last parts of it. */
const IN_QUARTERS = 14 * DAY;
const IN_MINUTES = DAY + HOUR;
/** In m³. */
const GAS_DIAL = 3410;
/** So long before the start, the gas meter's reader took a 4 for a 9. */
const MISREAD = { before: 20 * HOUR, by: 5000 };

interface DemoMeter extends Pick<MeterDraft, 'name' | 'placement'> {
  id: string;
  series: keyof SiteDay;
  metric: Metric;
  /** The Neurio sensor's stand-in goes on where its history ends. The others send their own readings. */
  isPolled?: boolean;
  /** It was fitted this many days ago, and so after the others. */
  days?: number;
}

const device = (series: keyof SiteDay, name: string): DemoMeter => ({
  id: `demo_${series}`,
  series,
  name,
  metric: 'electricity_submeter',
  days: 70,
});

export const DEMO_METERS: DemoMeter[] = [
  {
    id: 'demo_consumption',
    series: 'consumption',
    name: 'Demo consumption',
    metric: 'electricity_consumption',
    isPolled: true,
  },
  { id: 'demo_export', series: 'export', name: 'Demo grid export', metric: 'electricity_export', isPolled: true },
  { id: 'demo_solar', series: 'solar', name: 'Demo solar', metric: 'solar_production', isPolled: true },
  {
    id: 'demo_grid_sensor',
    series: 'import',
    name: 'Demo grid sensor',
    metric: 'electricity_import',
    isPolled: true,
    days: 14,
  },
  { id: 'demo_day', series: 'day', name: 'Demo day register', metric: 'electricity_import' },
  { id: 'demo_night', series: 'night', name: 'Demo night register', metric: 'electricity_import' },
  { id: 'demo_charge', series: 'charge', name: 'Demo battery in', metric: 'battery_charge' },
  { id: 'demo_discharge', series: 'discharge', name: 'Demo battery out', metric: 'battery_discharge' },
  { id: 'demo_gas', series: 'gas', name: 'Demo gas', metric: 'gas' },
  device('kitchen', 'Demo kitchen'),
  { ...device('oven', 'Demo oven'), placement: { inside: 'demo_kitchen' } },
  device('laundry', 'Demo laundry'),
];

/** What each meter measured in a span: in Ws, or for gas in m³. */
export function measure(site: Site, meters: readonly DemoMeter[], span: Span): number[] {
  const amounts = meters.map(() => 0);
  // A quarter-hour lies within one day, and one offset, in every zone.
  for (const { start, end } of slices(span, QUARTER_HOUR)) {
    const wallTime = site.house.zone.wallTime(start);
    const day = site.day(floorTo(wallTime, DAY));
    const [from, to] = [(wallTime % DAY) / MINUTE, ((wallTime % DAY) + end - start) / MINUTE];
    meters.forEach(({ series, metric }, index) => {
      const values = day[series];
      let sum = 0;
      for (let minute = Math.floor(from); minute < to; minute++)
        sum += values[minute] * (Math.min(to, minute + 1) - Math.max(from, minute));
      amounts[index] += metric === 'gas' ? sum : sum * (MINUTE / SECOND);
    });
  }
  return amounts;
}

/** One meter's readings. Most meters stand still for hours, which before `until` is one reading, to start sooner. */
function readingsOf(spans: readonly Span[], amounts: readonly number[], until: number): Interval[] {
  const readings: Interval[] = [];
  spans.forEach(({ start, end }, slot) => {
    const [last, value] = [readings.at(-1), amounts[slot]];
    if (value === 0 && last?.value === 0 && end <= until && end - last.start <= DAY) last.end = end;
    else readings.push({ start, end, value });
  });
  return readings;
}

/** The gas meter has a dial, which is read to the litre. */
function gasDial(intervals: readonly Interval[]): Batch {
  let dial = GAS_DIAL;
  const readings = [{ at: intervals[0].start, value: dial }];
  for (const { end, value } of intervals) {
    dial += value;
    readings.push({ at: end, value: Math.round(dial * 1000) / 1000 });
  }
  const misread = readings.find(({ at }) => at >= readings[readings.length - 1].at - MISREAD.before);
  if (misread) misread.value += MISREAD.by;
  return { kind: 'counter', unit: 'm³', readings };
}

/** The stand-ins keep no history, so it is written straight to the ledger. Past water comes from the Flume cloud's. */
export function writeHistory(folder: string, site: Site, past: Span, now: () => number): void {
  const [quarters, minutes] = [IN_QUARTERS, IN_MINUTES].map((length) => floorTo(past.end - length, HOUR));
  const spans = [
    ...slices({ start: past.start, end: quarters }, HOUR),
    ...slices({ start: quarters, end: minutes }, QUARTER_HOUR),
    ...slices({ start: minutes, end: floorTo(past.end, SECOND) }, MINUTE),
  ];
  const amounts = spans.map((span) => measure(site, DEMO_METERS, span));
  const timezone = site.house.zone.name;
  const ledger = Ledger.open(folder, now);
  ledger.transaction(() => {
    // Made first, so that it is listed first. Its parts must exist before it gets its formula.
    const grid = { name: 'Demo grid import', metric: 'electricity_import', unit: 'kWh', timezone } as const;
    ledger.meters.put('demo_import', { ...grid, placement: { rateFrom: 'demo_grid_sensor' } });
    DEMO_METERS.forEach(({ id, series, isPolled, days = Infinity, ...draft }, index) => {
      const origin = isPolled ? originOf(DEMO_SENSOR_ID, series) : `demo:${series}`;
      ledger.meters.ensure(id, { ...draft, unit: series === 'gas' ? 'm³' : 'kWh', timezone, origin });
      const readings = readingsOf(
        spans,
        amounts.map((all) => all[index]),
        minutes,
      ).filter(({ end }) => end > floorTo(past.end, DAY) - days * DAY);
      ledger.record(id, series === 'gas' ? gasDial(readings) : { kind: 'interval', unit: 'Ws', readings }, {
        isHistory: true,
      });
    });
    ledger.meters.put('demo_import', { ...grid, formula: 'demo_day + demo_night' });
  });
  ledger.close();
}
