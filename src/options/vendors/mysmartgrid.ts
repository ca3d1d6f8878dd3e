import { z } from 'zod';
import { host, label, matching, number, token, url } from '../fields.ts';
import { sources, WEB } from '../sources.ts';

const HEX_ID = /^(-?[0-9a-f]){32}$/i;

const sensorIds = (): z.ZodOptional<z.ZodString> =>
  matching(
    /^((-?[0-9a-f]){32}([\s,]+|$))+$/i,
    'expected sensor ids of 32 hex digits, with commas between them',
  ).optional();

/** Neither API says what a sensor measures, so the owner lists them by medium. */
const sensorLists = { electricity_sensors: sensorIds(), water_sensors: sensorIds(), gas_sensors: sensorIds() };

type SensorLists = Partial<Record<keyof typeof sensorLists, string>>;

/** The sensors in an entry's lists, each with its medium. */
export function listedSensors(lists: SensorLists): [id: string, medium: 'electricity' | 'water' | 'gas'][] {
  return (['electricity', 'water', 'gas'] as const).flatMap((medium) => {
    const ids =
      lists[`${medium}_sensors`]
        ?.replaceAll('-', '')
        .toLowerCase()
        .match(/[0-9a-f]{32}/g) ?? [];
    return ids.map((id): [string, typeof medium] => [id, medium]);
  });
}

const hasNoRepeat = (lists: SensorLists): boolean => new Map(listedSensors(lists)).size === listedSensors(lists).length;
const REPEAT = 'lists a sensor twice';

export const mysmartgridOptions = {
  mysmartgrid_devices: z
    .array(
      z.strictObject({
        id: matching(HEX_ID, 'expected 32 hex digits'),
        key: token().regex(HEX_ID, 'expected 32 hex digits'),
      }),
    )
    .default([]),
  mysmartgrid_servers: sources(
    'mysmartgrid',
    z
      .strictObject({
        id: label().optional(),
        base_url: url(WEB),
        token: token().optional(),
        key: token().regex(HEX_ID, 'expected 32 hex digits').optional(),
        ...sensorLists,
        interval: number(0.05, 86_400).default(300),
      })
      .refine((server) => (server.token === undefined) !== (server.key === undefined), {
        path: ['token'],
        message: "expected either a token or the device's key",
      })
      .refine((server) => listedSensors(server).length > 0, {
        path: ['electricity_sensors'],
        message: 'expected a sensor id here, in water_sensors or in gas_sensors',
      })
      .refine(hasNoRepeat, REPEAT),
  ),
  flukso_devices: sources(
    'flukso',
    z
      .strictObject({
        id: label().optional(),
        host: host(),
        mqtt_port: number(0, 65535, 'int').default(1883),
        ...sensorLists,
        interval: number(0.05, 50).default(15),
      })
      .refine((flukso) => flukso.mqtt_port > 0 || listedSensors(flukso).length > 0, {
        path: ['electricity_sensors'],
        message: 'expected a sensor id here, in water_sensors or in gas_sensors, since the broker is not used',
      })
      .refine(hasNoRepeat, REPEAT),
    'host',
  ),
};
