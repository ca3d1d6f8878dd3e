import { metricFacts } from '../../../metering/metrics.ts';
import { SECOND } from '../../../metering/time.ts';
import { unitFacts } from '../../../metering/units.ts';
import { isFluksoMedium } from '../media.ts';
import { ownSensorIdOf } from '../sensors.ts';
import type { ServerState } from '../server-state.ts';
import { OWN_DEVICE, type SensorConfig } from '../wire.ts';
import {
  awaitingApproval,
  type Caller,
  type Exchange,
  isObject,
  MySmartGridError,
  reply,
  replyInBatches,
  requireId,
  unauthorized,
} from './exchange.ts';
import { sensorConfigIn } from './messages.ts';
import { hasPeriod, queryMeasurements } from './query.ts';
import { upload } from './upload.ts';

/**
 * A limit, because a digest does not cover the path: someone who overhears one upload could replay it under any number
 * of new ids.
 */
const MOST_SENSORS_A_DEVICE = 100;

/** A sensor's configuration as a query gives it, also for a meter from another source. */
export function configOf({ sensors }: ServerState, id: string): SensorConfig & { device: string } {
  const { device = OWN_DEVICE, config, isUnlisted } = sensors.record(id) ?? {};
  const meter = sensors.meter(id);
  const medium = meter && metricFacts(meter.metric).medium;
  const units: Record<string, string> = { temperature: 'degc', percentage: 'rh', volume: 'lperday' };
  const isNative = !meter || ownSensorIdOf(meter) !== undefined;
  const unit = meter && units[unitFacts(meter.unit).dimension];
  return {
    device: isUnlisted ? OWN_DEVICE : device,
    externalid: isNative ? id : meter.id,
    // mySmartGrid's firmware knows an unnamed sensor by this word.
    function: meter?.name ?? 'undefined',
    description: '',
    unit: !unit || (isNative && unit === 'lperday') ? 'wh' : unit,
    ...config,
    ...(isFluksoMedium(medium) && { type: medium }),
  };
}

/** The accepted devices whose key counts for a sensor: its own, or any while it belongs to none. */
function candidatesFor({ devices, sensors }: ServerState, id: string): string[] {
  const { device } = sensors.record(id) ?? {};
  return device && devices.keysOf(device).length > 0 ? [device] : devices.accepted();
}

function checkBelongsTo({ sensors }: ServerState, id: string, { device }: Caller): void {
  const record = sensors.record(id);
  if (device && record?.device !== device && (record || sensors.meter(id)))
    throw new MySmartGridError(403, 'This sensor is not of this device. Use a Meterhouse token.');
}

export function postSensor(server: ServerState, exchange: Exchange, given: string): Response {
  const { devices, sensors, context } = server;
  const id = requireId(given, 'sensor');
  const candidates = candidatesFor(server, id);
  const caller = exchange.caller(devices, candidates, 'write');
  if (!caller) throw rejectUnknownDevice(server, exchange, id);
  const { measurements, config } = exchange.json();
  if ((measurements === undefined) === (config === undefined))
    throw new MySmartGridError(400, 'The body must hold either "measurements" or "config".');

  const meter = sensors.meter(id);
  const isForeign = meter !== undefined && ownSensorIdOf(meter) === undefined;
  if (isForeign && (caller.device || meter.origin || config !== undefined))
    throw new MySmartGridError(403, `This sensor shows the meter "${meter.id}", which has another source.`);
  if (config === undefined) {
    const device = caller.device ?? sensors.record(id)?.device;
    checkRoom(server, id, device);
    return upload(server, { id, device, meter: isForeign ? meter : undefined }, measurements, exchange);
  }

  if (!isObject(config)) throw new MySmartGridError(400, '"config" must be an object.');
  // Stock firmware from before 2015 does not name the device.
  const named = config.device === undefined ? undefined : requireId(config.device, 'device');
  const device = named === OWN_DEVICE ? undefined : (named ?? caller.device ?? sensors.record(id)?.device);
  if (named && device && devices.keysOf(device).length === 0)
    throw new MySmartGridError(404, 'There is no such device.');
  if (device) exchange.require(devices, [device], 'write');
  const fields = sensorConfigIn(config);
  const isTaken = sensors
    .list()
    .some(([other, record]) => other !== id && !record.isUnlisted && record.config?.externalid === fields.externalid);
  if (fields.externalid && isTaken) throw new MySmartGridError(479, 'Another sensor has this "externalid".');
  checkRoom(server, id, device);
  context.ledger.transaction(() => {
    if (caller.device && device) devices.noteMessage(device);
    server.configure(id, device, fields);
  });
  return reply({ response: 'ok', timestamp: Math.floor(context.runtime.now() / SECOND) }, { key: caller.key });
}

function checkRoom({ sensors }: ServerState, id: string, device: string | undefined): void {
  if (sensors.record(id)) return;
  if (sensors.list().filter(([, record]) => record.device === device).length >= MOST_SENSORS_A_DEVICE)
    throw new MySmartGridError(403, `A device may have at most ${MOST_SENSORS_A_DEVICE} sensors.`);
}

function rejectUnknownDevice({ devices }: ServerState, exchange: Exchange, id: string): MySmartGridError {
  const [device] = devices.pending().find(([, { key }]) => exchange.isSignedWith(key)) ?? [];
  if (!device) return unauthorized();
  const { config } = exchange.json();
  if (isObject(config)) devices.keepForApproval(device, id, sensorConfigIn(config));
  return awaitingApproval();
}

export function getSensor(server: ServerState, exchange: Exchange, given: string): Response | Promise<Response> {
  const { sensors } = server;
  const id = requireId(given, 'sensor');
  const caller = exchange.require(server.devices, candidatesFor(server, id), 'read');
  checkBelongsTo(server, id, caller);
  const record = sensors.record(id);
  const isListed = (record && !record.isUnlisted) || (caller.grant && sensors.meter(id));
  if (!isListed) throw new MySmartGridError(404, 'There is no such sensor.');
  const query = exchange.context.req.query();
  const callback = query.jsonp_callback ?? query.callback;
  if (callback !== undefined && !/^[A-Za-z_$][\w$.]{0,99}$/.test(callback))
    throw new MySmartGridError(400, '"jsonp_callback" must be the name of a function.');
  if (hasPeriod(query)) return replyInBatches(queryMeasurements(server, id, query), callback);
  return reply([{ config: configOf(server, id) }], { callback });
}

/**
 * A DELETE is signed with the same digest as any GET, and so can be forged by a listener. With a digest it only unlists
 * the sensor.
 */
export function deleteSensor(server: ServerState, exchange: Exchange, given: string): Response {
  const id = requireId(given, 'sensor');
  const caller = exchange.require(server.devices, candidatesFor(server, id), 'admin');
  checkBelongsTo(server, id, caller);
  if (caller.grant) server.sensors.destroy(id);
  else if (server.sensors.record(id)) server.sensors.change(id, { isUnlisted: true });
  return reply({ response: 'ok' });
}
