import { createHmac } from 'node:crypto';

export const DEVICE = 'a1'.repeat(16);
export const KEY = '00112233445566778899aabbccddeeff';
export const SENSOR = 'b2'.repeat(16);
export const WITH_DEVICE = { mysmartgrid_devices: [{ id: DEVICE, key: KEY }] };

export const sign = (key, text) => createHmac('sha1', key).update(text).digest('hex');

/** A device that signs its requests to a hub. */
export function deviceOf(hub, key = KEY, headers = {}) {
  const send = (method, path, body = undefined) => {
    const text = body === undefined || typeof body === 'string' ? body : JSON.stringify(body);
    return hub.request(method, path, text, {
      token: null,
      headers: { 'X-Version': '1.0', 'X-Digest': sign(key, text ?? ''), ...headers },
    });
  };
  return {
    send,
    /** Values a minute apart from `start` (in milliseconds); a null is a minute without one. */
    upload: (start, values, sensor = SENSOR) =>
      send('POST', `/sensor/${sensor}`, {
        measurements: values.flatMap((value, index) => (value === null ? [] : [[start / 1000 + index * 60, value]])),
      }),
    configure: (config, sensor = SENSOR) =>
      send('POST', `/sensor/${sensor}`, { config: { device: DEVICE, ...config } }),
  };
}

/** The meter that the own API shows for a sensor. */
export async function meterOf(hub, sensor = SENSOR) {
  return (await hub.api('GET', '/meters')).body.meters.find((meter) => meter.ids.mysmartgrid === sensor);
}

/** All that a sensor's meter holds, in `unit`. */
export async function totalIn(hub, unit, sensor = SENSOR) {
  const { id } = await meterOf(hub, sensor);
  return (await hub.usage(id, Date.UTC(2001, 0), Date.UTC(2099, 0), { bucket: 'all', unit }))[0];
}
