import { isIPv4 } from 'node:net';
import type { DeviceFacts } from '../devices.ts';
import type { SensorConfig } from '../wire.ts';
import { isObject, MySmartGridError } from './exchange.ts';

const DEVICE_TYPES = ['flukso2', 'amperix1', 'vzlogger', 'libklio', 'raspberrypi'];
const SENSOR_TYPES = ['electricity', 'water', 'gas', 'temperature', 'pressure', 'humidity'];
const SENSOR_CLASSES = ['analog', 'pulse', 'cosem'];
const SENSOR_UNITS = ['wh', 'kwh', 'watt', 'kw', 'kwhperyear', 'degc', 'hpa', 'rh', '_hsbs'];

function isAbsent(value: unknown): value is undefined | null | '' {
  return value === undefined || value === null || value === '';
}

function textIn(message: Record<string, unknown>, field: string): string | undefined {
  const value = message[field];
  if (value === undefined || value === null) return undefined;
  if (typeof value !== 'string' && typeof value !== 'number')
    throw new MySmartGridError(400, `"${field}" must be text.`);
  if (/[\p{Cc}\p{Cs}]/u.test(String(value)))
    throw new MySmartGridError(480, `"${field}" holds a character that cannot be printed.`);
  return [...String(value).slice(0, 200)].slice(0, 100).join('');
}

function oneOf(message: Record<string, unknown>, field: string, known: string[], status: number): string | undefined {
  if (isAbsent(message[field])) return undefined;
  const value = typeof message[field] === 'string' ? message[field].toLowerCase() : '';
  if (!known.includes(value)) throw new MySmartGridError(status, `"${field}" must be one of ${known.join(', ')}.`);
  return value;
}

/** A Flukso takes these from its settings file, and may send them as text. */
function numberOf(value: unknown): number | undefined {
  const number = typeof value === 'string' && value.trim() ? Number(value) : value;
  return typeof number === 'number' && Number.isFinite(number) ? number : undefined;
}

function withoutUnset<Fields extends object>(fields: Fields): Fields {
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined)) as Fields;
}

/**
 * Validates a device's network settings as the original server did. They are not stored, and no error message repeats
 * them.
 */
function checkNetwork(config: unknown): void {
  const network = isObject(config) && isObject(config.network) ? config.network : {};
  for (const name of ['lan', 'wifi']) {
    const link = network[name];
    if (!isObject(link) || numberOf(link.enabled) === 0) continue;
    if (oneOf(link, 'protocol', ['static', 'dhcp'], 481) !== 'static') continue;
    for (const field of ['ip', 'netmask', 'gateway']) {
      const value = link[field];
      if (!isAbsent(value) && !(typeof value === 'string' && isIPv4(value)))
        throw new MySmartGridError(481, `"${name}.${field}" must be an IPv4 address.`);
    }
  }
}

export function deviceFactsIn(message: Record<string, unknown>): DeviceFacts {
  checkNetwork(message.config);
  return withoutUnset({
    description: textIn(message, 'description'),
    type: oneOf(message, 'type', DEVICE_TYPES, 473),
    firmware: isObject(message.firmware) ? textIn(message.firmware, 'version') : undefined,
  });
}

export function sensorConfigIn(config: Record<string, unknown>): SensorConfig {
  const externalid = textIn(config, 'externalid');
  if (externalid && externalid.length > 64)
    throw new MySmartGridError(479, '"externalid" is longer than 64 characters.');
  const { port } = config;
  return withoutUnset({
    externalid: externalid || undefined,
    function: textIn(config, 'function'),
    description: textIn(config, 'description'),
    unit: oneOf(config, 'unit', SENSOR_UNITS, 471),
    class: oneOf(config, 'class', SENSOR_CLASSES, 473),
    type: oneOf(config, 'type', SENSOR_TYPES, 473),
    voltage: numberOf(config.voltage),
    current: numberOf(config.current),
    constant: numberOf(config.constant),
    phase: numberOf(config.phase),
    port: Array.isArray(port) ? port.slice(0, 8).flatMap((item) => numberOf(item) ?? []) : numberOf(port),
    enable: numberOf(config.enable),
  });
}
