import { allows } from '../../../access/access.ts';
import { SECOND } from '../../../metering/time.ts';
import type { ServerState } from '../server-state.ts';
import { keyOf, OWN_DEVICE } from '../wire.ts';
import { awaitingApproval, type Exchange, MySmartGridError, reply, requireId, unauthorized } from './exchange.ts';
import { deviceFactsIn } from './messages.ts';
import { configOf } from './sensor-routes.ts';

export const EVENTS = new Map([
  [104, 'brownout'],
  [105, 'firmware_upgraded'],
  [106, 'firmware_upgrade_failed'],
  [107, 'network_changed'],
  [108, 'network_change_failed'],
]);

function timestampOf(server: ServerState): number {
  return Math.floor(server.context.runtime.now() / SECOND);
}

function keyIn(message: Record<string, unknown>): string | undefined {
  if (message.key === undefined) return undefined;
  const key = keyOf(message.key);
  if (!key) throw new MySmartGridError(475, 'A key is 32 hex digits.');
  return key;
}

/** Registration and heartbeat. */
export function postDevice(server: ServerState, exchange: Exchange, given: string): Response {
  const { devices } = server;
  const id = requireId(given, 'device');
  if (id === OWN_DEVICE) throw new MySmartGridError(474, "This is the id of Meterhouse's own device.");
  if (devices.keysOf(id).length === 0) register(server, exchange, id);
  const caller = exchange.require(devices, [id], 'write');
  const message = exchange.json();
  const [key, facts] = [keyIn(message), deviceFactsIn(message)];
  const isNewKey = key !== undefined && !devices.keysOf(id).includes(key);
  if (isNewKey && caller.grant && !allows(caller.grant, 'admin'))
    throw new MySmartGridError(403, 'Changing a key needs the old key, or a token with the scope "admin".');
  server.context.ledger.transaction(() => {
    if (isNewKey) devices.changeKey(id, key);
    devices.noteMessage(id, facts);
  });
  // Keep the answer minimal. Other fields are commands: run a script, open a tunnel, or send the Wi-Fi key.
  return reply({ upgrade: 0, timestamp: timestampOf(server) }, { key: isNewKey ? key : caller.key });
}

/** Accepts an unknown device if the request has an admin token, and otherwise lists it as pending. */
function register(server: ServerState, exchange: Exchange, id: string): void {
  if (!exchange.isSigned && !exchange.grant) throw unauthorized();
  const message = exchange.json();
  const key = keyIn(message);
  if (key && !exchange.grant && !exchange.isSignedWith(key)) throw unauthorized();
  const facts = deviceFactsIn(message);
  if (key && exchange.grant && allows(exchange.grant, 'admin')) {
    server.approve(id, key);
    return;
  }
  server.devices.addPending(id, { ...facts, key, address: exchange.address });
  // A 404 makes mySmartGrid's firmware register again, with its key.
  throw awaitingApproval(key ? 403 : 404);
}

function requireListed({ devices }: ServerState, id: string): void {
  if (devices.keysOf(id).length === 0 || devices.record(id).isUnlisted)
    throw new MySmartGridError(404, 'There is no such device.');
}

export function getDevice(server: ServerState, exchange: Exchange, given: string): Response {
  const id = requireId(given, 'device');
  exchange.require(server.devices, [id], 'read');
  const describe = (sensor: string): object => {
    const config = configOf(server, sensor);
    const { externalid, description, unit } = config;
    return { meter: sensor, function: config.function, externalid, description, unit };
  };
  if (id === OWN_DEVICE) {
    const claimed = new Set(server.devices.accepted().flatMap((device) => server.sensorsOf(device)));
    const ids = server.context.ledger.meters.list().flatMap((meter) => server.sensors.idOf(meter) ?? []);
    const sensors = ids.filter((sensor) => !claimed.has(sensor)).map(describe);
    return reply({ description: 'Meterhouse', type: 'libklio', sensors });
  }
  requireListed(server, id);
  const { description = '', type = 'flukso2' } = server.devices.record(id);
  return reply({ description, type, sensors: server.sensorsOf(id).map(describe) });
}

/**
 * A DELETE is signed with the same digest as any GET, and so can be forged by a listener. With a digest it only unlists
 * the device; deleting data needs an admin token.
 */
export function deleteDevice(server: ServerState, exchange: Exchange, given: string): Response {
  const { devices, sensors } = server;
  const id = requireId(given, 'device');
  const { grant } = exchange.require(devices, [id], 'admin');
  if (id === OWN_DEVICE) throw new MySmartGridError(403, "Meterhouse's own device cannot be removed.");
  if (devices.keysOf(id).length === 0) throw new MySmartGridError(404, 'There is no such device.');
  server.context.ledger.transaction(() => {
    for (const [sensor] of sensors.list().filter(([, record]) => record.device === id)) {
      if (grant) sensors.destroy(sensor);
      else sensors.change(sensor, { isUnlisted: true });
    }
    if (grant && !devices.isInOptions(id)) devices.forget(id);
    else devices.unlist(id);
  });
  return reply({ response: 'ok' });
}

export function postEvent(server: ServerState, exchange: Exchange, given: string): Response {
  const { devices, context } = server;
  exchange.require(devices, devices.accepted(), 'write');
  const code = /^\d+$/.test(given) ? Number(given) : 0;
  if (!EVENTS.has(code)) throw new MySmartGridError(477, `An event id is one of ${[...EVENTS.keys()].join(', ')}.`);
  const message = exchange.json();
  // The firmware names the device "id" in a brownout event.
  const id = requireId(message.device ?? message.id, 'device');
  const { key } = exchange.require(devices, [id], 'write');
  if (devices.keysOf(id).length === 0) throw new MySmartGridError(404, 'There is no such device.');
  context.ledger.transaction(() => {
    devices.noteMessage(id);
    devices.noteEvent(id, code);
  });
  context.runtime.log.info(`mySmartGrid: the device ${id} reports the event ${EVENTS.get(code)}.`);
  return reply({ timestamp: timestampOf(server) }, { key });
}

export function getFirmware(server: ServerState, exchange: Exchange, given: string): Response {
  exchange.require(server.devices, [requireId(given, 'device')], 'read');
  throw new MySmartGridError(404, 'There is no pending upgrade. Meterhouse never sends firmware.');
}
