import type { ColumnLayout, Kind, Meaning, Role } from '../../../imports/layout.ts';
import { metricName } from '../../words/metric-names.ts';
import { type Phrase, t } from '../../words/words.ts';

/** In the order in which they are offered. */
export const ROLES: Record<Role, Phrase> = {
  usage: 'Usage or meter readings',
  ignore: 'Left out',
  date: 'Date, with or without a time',
  time: 'Time of day',
  end_date: 'End date',
  end_time: 'End time',
  period: 'Start and end together',
  interval_number: 'Number of the hour or interval',
  year: 'Year',
  month: 'Month',
  day: 'Day',
  minute: 'Minute',
  duration: 'Length of the period',
  zone: 'Time zone',
  unit: 'Unit',
  label: 'Direction, tariff or type',
  meter: 'Meter number or sensor',
  cost: 'Cost',
  currency: 'Currency',
  previous_reading: 'Previous meter reading',
  multiplier: 'Multiplier',
  intervals: 'Usage, a column for each interval',
  metric: 'Measures',
  meter_name: 'Name',
};

export const KINDS: Partial<Record<Kind, Phrase>> = {
  amounts: 'Usage over a period',
  readings: 'What the dial shows',
};

export function columnName({ header, column }: ColumnLayout): string {
  return header || t('Column {number}', { number: column ?? 0 });
}

export function meaningText({ metric, unit, factor, kind }: Meaning): string {
  if (metric === 'ignore') return t('Left out');
  const size = unit && `${factor ? `${factor} × ` : ''}${unit}`;
  return [metric ? metricName(metric) : t('Not known yet'), size, kind === 'readings' && t('meter readings')]
    .filter(Boolean)
    .join(', ');
}
