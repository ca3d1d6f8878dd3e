import type { Rejection } from '../../../ledger/screening.ts';
import { isLevel, type Meter } from '../../../metering/meter.ts';
import type { Sample } from '../../../metering/reading.ts';
import { DAY, EARLIEST, SECOND } from '../../../metering/time.ts';
import { IntegrationError } from '../../../runtime/integration-error.ts';
import { countUnitFor, isKeptAside } from '../media.ts';
import type { SensorMeter } from '../sensors.ts';
import type { ServerState } from '../server-state.ts';
import { type Exchange, MySmartGridError, reply } from './exchange.ts';

interface Target {
  id: string;
  device: string | undefined;
  /** Set for a meter that the owner made, which a token may write to. */
  meter: Meter | undefined;
}

const BAD_TIME = 'Its time is before 2000 or more than a day ahead. Check the clock of the sender.';

function pointsIn(measurements: unknown): Sample[] {
  if (!Array.isArray(measurements)) throw new MySmartGridError(472, '"measurements" must be a list of [time, value].');
  return measurements.map((pair: unknown, index): Sample => {
    if (!Array.isArray(pair) || pair.length !== 2 || !Number.isFinite(pair[0]) || !Number.isFinite(pair[1]))
      throw new MySmartGridError(472, `Measurement ${index} is not a pair of numbers.`);
    return { at: Math.round(pair[0] * SECOND), value: pair[1] };
  });
}

/** Stores an upload. A Flukso repeats a batch until it gets 200, so one bad point must not refuse the good ones. */
export function upload(server: ServerState, target: Target, measurements: unknown, exchange: Exchange): Response {
  const { devices, sensors, context } = server;
  const { id, device } = target;
  const points = pointsIn(measurements);
  const isTimely = ({ at }: Sample): boolean => at >= EARLIEST && at <= context.runtime.now() + DAY;
  const timely = points.filter(isTimely).sort((a, b) => a.at - b.at);
  const isLogger = /^vzlogger\b/i.test(exchange.context.req.header('user-agent') ?? '');

  const reasons = context.ledger.transaction(() => {
    if (device) devices.noteMessage(device);
    if (timely.length === 0) return new Map<number, string>();
    if (!target.meter) sensors.change(id, { device, isUnlisted: undefined });
    return store(server, target, timely, isLogger);
  });
  const rejected = points.flatMap((point, index): Rejection[] => {
    const reason = isTimely(point) ? reasons.get(point.at) : BAD_TIME;
    return reason ? [{ index, reason }] : [];
  });
  const status = device ? devices.statusOf(device) : undefined;
  if (rejected.length === 0) {
    if (points.length > 0) status?.succeed();
    return reply({ response: 'ok' });
  }

  const [{ reason }] = rejected;
  if (rejected.length === points.length) {
    status?.fail(
      new IntegrationError(`no measurement of the sensor ${id} could be stored. ${reason}`, 'needs_attention'),
    );
    // A 470 makes mySmartGrid's firmware set its clock.
    throw new MySmartGridError(timely.length === 0 ? 470 : 472, `No measurement was stored. ${reason}`);
  }
  const note = `${rejected.length} of ${points.length} measurements of the sensor ${id} were left out. ${reason}`;
  context.runtime.log.warn(`mySmartGrid: ${note}`);
  status?.succeed(`Working. ${note}`);
  return reply({ response: 'ok', rejected: rejected.slice(0, 100) });
}

/** Returns why points were not stored, by their time. */
function store(
  server: ServerState,
  { id, meter: given }: Target,
  points: Sample[],
  isLogger: boolean,
): Map<number, string> {
  const reasons = new Map<number, string>();
  if (isKeptAside(server.sensors.record(id)?.config ?? {})) {
    server.sideSamples.add(id, points);
    return reasons;
  }
  const target: SensorMeter = given
    ? { meter: given, unit: given.unit === '°F' ? '°C' : countUnitFor(given.unit) }
    : server.meterFor(id);
  const kind = isLevel(target.meter) ? 'level' : 'counter';
  const readings = kind === 'counter' ? server.counts.readingsOf(id, target, points, isLogger) : points;
  const { rejected } = server.context.ledger.record(target.meter.id, { kind, unit: target.unit, readings });
  for (const { index, reason } of rejected) reasons.set(readings[index].at, reason);
  return reasons;
}
