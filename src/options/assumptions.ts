import { isIP } from 'node:net';
import { slugOf } from '../metering/meter.ts';

/** What an owner most likely meant by a value that is not valid as typed. The owner is always told of it. */
export interface Assumption {
  value: string;
  /** Goes on from the option's name. It repeats no address, since that may hold a key. */
  told: string;
}

const PLAIN_PORTS = ['80', '1883'];
const SECURE_PORTS = ['443', '8443', '8883'];
const HOME_NAME = /^[^.]+$|\.(local|lan|home|internal|localdomain|home\.arpa|fritz\.box|local\.hass\.io)$/;

/** The scheme of an address without one. A name on the internet gets TLS, so that no password travels in the clear. */
export function assumeScheme(text: string, [plain, secure]: readonly string[]): Assumption | undefined {
  const typed = `unknown://${text}`;
  if (/^[a-z]+:?\/\/|^(https?|mqtts?|wss?):|\s/i.test(text) || !URL.canParse(typed)) return undefined;
  const { hostname, port } = new URL(typed);
  const isAtHome = isIP(hostname) > 0 || HOME_NAME.test(hostname.toLowerCase());
  const scheme = SECURE_PORTS.includes(port) || !(isAtHome || PLAIN_PORTS.includes(port)) ? secure : plain;
  return { value: `${scheme}://${text}`, told: `has no scheme, so ${scheme}:// is assumed` };
}

/** YAML editors turn a bare `off` into `false`. */
export function assumeOff(text: string): Assumption | undefined {
  return /^(off|false|no|none|disabled)$/i.test(text) ? takenAs('off') : undefined;
}

/** The zone that is named after a city, if there is just one: `Brussels`, `new york`. */
export function assumeTimeZone(text: string): Assumption | undefined {
  const typed = `_${slugOf(text)}`;
  const isNamed = (zone: string): boolean =>
    [zone, zone.slice(zone.lastIndexOf('/'))].some((name) => `_${slugOf(name)}` === typed);
  const zones = Intl.supportedValuesOf('timeZone').filter(isNamed);
  return zones.length === 1 ? takenAs(zones[0]) : undefined;
}

export function assumeSlug(text: string): Assumption | undefined {
  return slugOf(text) ? takenAs(slugOf(text)) : undefined;
}

export function takenAs(value: string): Assumption {
  return { value, told: `is taken as ${value}` };
}
