import { type Metric, metricFacts } from '../../metering/metrics.ts';
import type { ReadingKind } from '../../metering/reading.ts';
import { SECOND } from '../../metering/time.ts';
import { parseDateTime } from '../../metering/timestamps.ts';
import { unitFacts } from '../../metering/units.ts';
import type { Zone } from '../../metering/zone.ts';
import { IntegrationError } from '../../runtime/integration-error.ts';
import { numberIn } from '../../runtime/validation.ts';
import { isPlausibleTime } from '../kit/clock-guard.ts';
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

/** The time in a document: Unix seconds or milliseconds, or ISO 8601. Undefined if the sender's clock is not set. */
export function timeIn(document: unknown, path: string, zone: Zone, now: number): number | undefined {
  const found = valueAt(document, path);
  const number = numberIn(found);
  let instants: number[];
  if (number === undefined) {
    const parsed = typeof found === 'string' ? parseDateTime(found.trim()) : undefined;
    if (!parsed)
      throw new IntegrationError(
        `there is no Unix or ISO 8601 time at ${path}. Correct time_path, or leave it out.`,
        'needs_attention',
      );
    instants = parsed.offset === undefined ? zone.instantsAt(parsed.wallTime) : [parsed.wallTime - parsed.offset];
  } else {
    instants = [Math.round(number < 1e11 ? number * SECOND : number)];
  }
  // In a repeated hour, take the later of the two instants that is not in the future.
  return instants.findLast((at) => isPlausibleTime(at, now));
}

/** The rate beside the value. Meters give one signed power beside their two registers, and it is negative for export. */
export function rateIn(document: unknown, { rate_path }: ValueOptions, metric: Metric): number | undefined {
  const rate = rate_path ? numberIn(valueAt(document, rate_path)) : undefined;
  return rate && Math.max(0, metric === 'electricity_export' ? -rate : rate);
}

/** For a probe. */
export function describeValue(document: unknown, options: ValueOptions): string {
  const { unit, rate_path, rate_unit } = options;
  const value = `${Number(valueIn(document, options).toPrecision(12))} ${unit}`;
  if (!rate_path) return `${value}.`;
  const rate = rateIn(document, options, options.metric);
  if (rate === undefined)
    throw new IntegrationError(`there is no number at rate_path, ${rate_path}.`, 'needs_attention');
  return `${value}, ${rate} ${rate_unit}.`;
}
