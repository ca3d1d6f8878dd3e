import { z } from 'zod';
import type { Receipt } from '../../../ledger/recorder.ts';
import type { Rejection } from '../../../ledger/screening.ts';
import { isLevel } from '../../../metering/meter.ts';
import { RequestError } from '../../../metering/request-error.ts';
import { parseDateTime } from '../../../metering/timestamps.ts';
import { numberIn, numeral, parseInput } from '../../../runtime/validation.ts';
import type { EnergyIdContext } from '../context.ts';
import { METRIC_KINDS, type Point, READING_TYPE_NAMES, READING_TYPES, recordPoints } from '../points.ts';
import {
  INTERVALS,
  isShorter,
  MOST_POINTS,
  metricOf,
  tidyName,
  UNITS,
  wireMetric,
  wireUnit,
  wireUnitOf,
  wordIn,
} from '../wire.ts';
import { LONGEST_KEY } from './keys.ts';
import type { Webhook } from './webhooks.ts';

const identifier = z.preprocess(
  (value) => (typeof value === 'number' ? String(value) : value),
  z.string().trim().min(1).max(LONGEST_KEY),
);

/** Clients leave a property empty with null or "" too. */
function optional<Value>(schema: z.ZodType<Value>): z.ZodType<Value | undefined> {
  return z.preprocess((value) => (value === null || value === '' ? undefined : value), schema.optional()).optional();
}

const data = z.array(z.unknown()).max(MOST_POINTS, `expected at most ${MOST_POINTS} data points. Send them in parts`);

const payload = z.object({
  remoteId: identifier,
  remoteName: identifier,
  metric: wireMetric,
  metricKind: optional(wordIn(METRIC_KINDS)),
  readingType: optional(wordIn(READING_TYPE_NAMES)),
  unit: wireUnit,
  interval: optional(wordIn(INTERVALS)),
  multiplier: optional(numeral.refine((value) => value > 0, 'expected a number above 0')),
  meterNumber: optional(identifier),
  ean: optional(identifier),
  register: optional(wordIn(['high', 'low', 'lowExclusive', 'peak'])),
  data,
});

const oldestPayload = z.object({ meterId: identifier, data });

/** Stores one body of webhook v1. A body of which no point can be stored is refused, and leaves no meter behind. */
export function takePayload(context: EnergyIdContext, webhook: Webhook, body: unknown): Receipt {
  const isOldest = typeof body === 'object' && body !== null && 'meterId' in body && !('remoteId' in body);
  return isOldest ? takeLegacyBody(context, webhook, body) : takeCurrent(context, webhook, body);
}

function takeCurrent({ ledger, record, home, runtime }: EnergyIdContext, webhook: Webhook, body: unknown): Receipt {
  const { remoteId, remoteName, metric, unit, interval, multiplier = 1, register, ...rest } = parseInput(payload, body);
  const kind = rest.metricKind ?? (rest.readingType && READING_TYPES[rest.readingType]);
  if (!kind)
    throw new RequestError(`metricKind: expected one of ${METRIC_KINDS.join(', ')}, but it is missing`, 'metricKind');
  if (webhook.allowedMetrics && !webhook.allowedMetrics.includes(metric))
    throw new RequestError(`metric: the policy of this webhook does not allow ${metric}.`, 'metric');
  if (interval && isShorter(interval, webhook.allowedInterval))
    throw new RequestError(
      `interval: the shortest that the policy of this webhook allows is ${webhook.allowedInterval}.`,
      'interval',
    );

  return takePoints(rest.data, (points) => {
    const meter = ledger.meters.ensure(register ? `${remoteId} ${register}` : remoteId, {
      name: tidyName(remoteName) || metric,
      metric: metricOf(metric),
      timezone: home.timezone,
      // A sender that uses one id for two metrics or registers means two series.
      origin: `energyid:webhook:${webhook.id}:${metric}:${register ?? ''}:${remoteId}`,
      device: { manufacturer: 'EnergyID webhook', model: webhook.name, serial: webhook.id },
    });
    record.note(meter, { register, meterNumber: rest.meterNumber, ean: rest.ean });
    const multiplied = points.map((point) => ({ ...point, value: point.value * multiplier }));
    return recordPoints(ledger, meter, { kind, unit: UNITS[unit], interval }, multiplied, runtime.now());
  });
}

/**
 * Stores the oldest format of body, which has no metric or unit. Its values are readings of an existing meter, or wait
 * for a mapping.
 */
function takeLegacyBody({ ledger, record, keys, runtime }: EnergyIdContext, webhook: Webhook, body: unknown): Receipt {
  const { meterId, data: rows } = parseInput(oldestPayload, body);
  const meter = keys.get(webhook.id, meterId)?.mapping ? undefined : record.findMeter(meterId);
  return takePoints(rows, (points) => {
    if (!meter) return keys.take(webhook, meterId, points);
    const manual = record.manualOf(meter);
    const isOwnCounter = meter.device?.serial === webhook.id && !ledger.extent(meter, 'interval');
    // Do not mix counters: a meter that another source feeds counts from a different zero than this sender.
    if (meter.origin && !isOwnCounter)
      throw new RequestError(`meterId: "${meter.id}" takes no meter readings from this webhook.`, 'meterId');
    if (webhook.allowedMetrics && !webhook.allowedMetrics.some((allowed) => metricOf(allowed) === meter.metric))
      throw new RequestError(`meterId: the policy of this webhook does not allow ${meter.metric}.`, 'meterId');
    const kind = READING_TYPES[manual?.readingType ?? (isLevel(meter) ? 'instant' : 'counter')];
    const multiplied = points.map((point) => ({ ...point, value: point.value * (manual?.multiplier ?? 1) }));
    return recordPoints(
      ledger,
      meter,
      { kind, unit: UNITS[manual?.unit ?? wireUnitOf(meter)] },
      multiplied,
      runtime.now(),
    );
  });
}

function takePoints(rows: readonly unknown[], store: (points: Point[]) => Receipt): Receipt {
  const rejected: Rejection[] = [];
  const points: (Point & { index: number })[] = [];
  rows.forEach((row, index) => {
    const point = pointOf(row);
    if (typeof point === 'string') rejected.push({ index, reason: point });
    else points.push({ ...point, index });
  });
  const receipt = points.length > 0 ? store(points) : { accepted: 0, rejected: [] };
  rejected.push(...receipt.rejected.map(({ index, reason }) => ({ index: points[index].index, reason })));
  rejected.sort((a, b) => a.index - b.index);
  if (receipt.accepted === 0 && rejected.length > 0)
    throw new RequestError(`data[${rejected[0].index}]: ${rejected[0].reason}`, 'data');
  return { accepted: receipt.accepted, rejected };
}

/** Parses a point, or returns why it is invalid. */
function pointOf(row: unknown): Point | string {
  if (!Array.isArray(row) || row.length !== 2) return 'It is not a pair of a timestamp and a value.';
  const time = typeof row[0] === 'string' ? parseDateTime(row[0].trim()) : undefined;
  if (time?.offset === undefined)
    return 'Its timestamp is not ISO 8601 with an offset, as in 2026-03-01T08:00:00+01:00.';
  const value = numberIn(row[1]);
  return value === undefined
    ? 'Its value is not a number.'
    : { at: time.wallTime - time.offset, offset: time.offset, value };
}
