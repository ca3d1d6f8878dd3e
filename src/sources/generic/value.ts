import { type Metric, metricFacts } from '../../metering/metrics.ts';
import type { ReadingKind } from '../../metering/reading.ts';
import { SECOND } from '../../metering/time.ts';
import { formatWallTime, parseDateTime } from '../../metering/timestamps.ts';
import { unitFacts } from '../../metering/units.ts';
import { type Zone, zoneNamed } from '../../metering/zone.ts';
import { IntegrationError } from '../../runtime/integration-error.ts';
import { numberIn } from '../../runtime/validation.ts';
import { isPlausibleTime } from '../kit/clock-guard.ts';
import type { ProbeContext } from '../kit/source-type.ts';
import type { JsonMeterOptions, MqttMeterOptions } from './declaration.ts';
import { pathsOfNumbers, valueAt } from './path.ts';

export type ValueOptions = MqttMeterOptions | JsonMeterOptions;

/** The kind in the options, or else the one that the metric and the unit imply. An amount is taken for a counter. */
export function kindOf({ metric, kind, unit }: Pick<MqttMeterOptions, 'metric' | 'kind' | 'unit'>): ReadingKind {
  return kind ?? (metricFacts(metric).isLevel ? 'level' : unitFacts(unit).isRate ? 'rate' : 'counter');
}

/** The value in a document, multiplied. Throws what the owner should know if there is none. */
export function valueIn(document: unknown, { path, multiplier }: ValueOptions): number {
  const found = valueAt(document, path);
  const value = numberIn(found);
  if (value !== undefined) return value * multiplier;
  if (found !== undefined && (found === null || typeof found !== 'object'))
    throw new IntegrationError(`${path ? `the value at ${path}` : 'its value'} is not a number.`);
  if (typeof document === 'string' && /^\s*[{[]/.test(document))
    throw new IntegrationError('its JSON is cut short or not valid.');
  const paths = pathsOfNumbers(document);
  if (paths.length === 0) throw new IntegrationError('it sent no number.');
  const advice =
    paths[0] === '' ? 'Leave path out, since it sent a bare number.' : `Set path to one of ${paths.join(', ')}.`;
  throw new IntegrationError(
    `${path ? `there is no number at ${path}` : 'it sent more than a number'}. ${advice}`,
    'needs_attention',
  );
}

/** A Dutch or Belgian smart meter's `YYMMDDhhmmss`, where S or W stands for summer or winter. The year may be whole. */
const DIGITS = /^(?:20)?(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)([SW]?)$/;

/** The instants that a value may stand for: two for a local time in a repeated hour. Undefined if it is no time. */
export function instantsOf(value: unknown, zone: Zone): number[] | undefined {
  const text = typeof value === 'string' || typeof value === 'number' ? String(value).trim() : '';
  const season = DIGITS.exec(text)?.[7];
  const parsed = parseDateTime(text.replace(DIGITS, '20$1-$2-$3T$4:$5:$6'));
  if (parsed?.offset !== undefined) return [parsed.wallTime - parsed.offset];
  if (parsed) return zone.instantsAt(parsed.wallTime).slice(season === 'W' ? -1 : 0, season === 'S' ? 1 : 2);
  const number = numberIn(value);
  return number === undefined ? undefined : [Math.round(number < 1e11 ? number * SECOND : number)];
}

/** The time in a document. Undefined if it cannot be true, as when the sender's clock is not set. */
export function timeIn(document: unknown, path: string, zone: Zone, now: number): number | undefined {
  const instants = instantsOf(valueAt(document, path), zone);
  if (!instants) {
    throw new IntegrationError(
      `there is no Unix or ISO 8601 time at ${path}, nor one like 260131235900. Correct time_path, or leave it out.`,
      'needs_attention',
    );
  }
  // In a repeated hour, take the later of the two instants that is not in the future.
  return instants.findLast((at) => isPlausibleTime(at, now));
}

/** What the owner is told when `timeIn` gives no time. */
export function unusableTime(path: string): string {
  return `The time at ${path} is in the future or long ago, so values are booked as they arrive. Check the device's clock and the meter's time zone.`;
}

/** The rate beside the value. Meters give one signed power beside their two registers, and it is negative for export. */
export function rateIn(document: unknown, { rate_path }: ValueOptions, metric: Metric): number | undefined {
  const rate = rate_path ? numberIn(valueAt(document, rate_path)) : undefined;
  return rate && (metric === 'electricity_export' ? -rate : rate);
}

/** For a probe. */
export function describeValue(document: unknown, options: ValueOptions, context: ProbeContext): string {
  const { unit, rate_path, rate_unit, time_path, metric } = options;
  const found = [`${Number(valueIn(document, options).toPrecision(12))} ${unit}`];
  const rate = rateIn(document, options, metric);
  if (rate_path && rate === undefined)
    throw new IntegrationError(`there is no number at rate_path, ${rate_path}.`, 'needs_attention');
  if (rate !== undefined)
    found.push(`${metric === 'solar_production' ? Math.abs(rate) : Math.max(0, rate)} ${rate_unit}`);
  if (!time_path) return `${found.join(', ')}.`;
  const zone = zoneNamed(
    context.home?.timezone ?? context.options.timezone ?? Intl.DateTimeFormat().resolvedOptions().timeZone,
  );
  const at = timeIn(document, time_path, zone, context.runtime.now());
  if (at === undefined) return `${found.join(', ')}. ${unusableTime(time_path)}`;
  return `${found.join(', ')}, measured at ${formatWallTime(zone.wallTime(at), ' ')}.`;
}
