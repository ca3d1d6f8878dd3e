import { z } from 'zod';
import { host, matching, number, sourceId, token, url, WEB } from '../../options/fields.ts';
import type { Label } from '../../options/labels.ts';
import type { EntryOf, OptionList } from '../../options/lists.ts';
import type { SourceType } from '../../sources/kit/source-type.ts';
import { listedSensors } from './media.ts';

const HEX_ID = /^(-?[0-9a-f]){32}$/i;

const sensorIds = (): z.ZodOptional<z.ZodString> =>
  matching(
    /^((-?[0-9a-f]){32}([\s,]+|$))+$/i,
    'expected sensor ids of 32 hex digits, with commas between them',
  ).optional();

/** Neither API says what a sensor measures, so the owner lists them by medium. */
const sensorLists = { electricity_sensors: sensorIds(), water_sensors: sensorIds(), gas_sensors: sensorIds() };

const hasNoRepeat = (lists: Parameters<typeof listedSensors>[0]): boolean =>
  new Map(listedSensors(lists)).size === listedSensors(lists).length;
const REPEAT = 'lists a sensor twice';

const LABELS = {
  key: ['Device key', 'Toestelsleutel', 'Geräteschlüssel', "Clé de l'appareil"],
  electricity_sensors: [
    'Electricity sensors | Sensor ids, with commas between them.',
    "Elektriciteitssensoren | Sensor-ID's, gescheiden door komma's.",
    'Stromsensoren | Sensor-IDs, durch Kommas getrennt.',
    "Capteurs d'électricité | Leurs identifiants, séparés par des virgules.",
  ],
  water_sensors: ['Water sensors', 'Watersensoren', 'Wassersensoren', "Capteurs d'eau"],
  gas_sensors: ['Gas sensors', 'Gassensoren', 'Gassensoren', 'Capteurs de gaz'],
} satisfies Record<string, Label>;

export const deviceList: OptionList<{ id: string; key: string }> = {
  key: 'mysmartgrid_devices',
  schema: z.strictObject({
    id: matching(HEX_ID, 'expected 32 hex digits'),
    key: token().regex(HEX_ID, 'expected 32 hex digits'),
  }),
  page: 'api-mysmartgrid.md',
  label: [
    'mySmartGrid devices | Flukso and vzlogger devices that may upload. You can also approve them in the dashboard.',
    "mySmartGrid-toestellen | Flukso's en vzloggers die mogen uploaden. Goedkeuren kan ook in het dashboard.",
    'mySmartGrid-Geräte | Flukso- und vzlogger-Geräte, die hochladen dürfen. Sie lassen sich auch im Dashboard freigeben.',
    'Appareils mySmartGrid | Les Flukso et vzlogger autorisés à envoyer des données. Vous pouvez aussi les approuver dans le tableau de bord.',
  ],
  fieldLabels: { ...LABELS, id: ['Device id', 'Toestel-ID', 'Geräte-ID', "Identifiant de l'appareil"] },
};

const serverSchema = z
  .strictObject({
    id: sourceId().optional(),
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
  .refine(hasNoRepeat, REPEAT);
export type ServerOptions = EntryOf<typeof serverSchema>;

const server: SourceType<z.output<typeof serverSchema>> = {
  type: 'mysmartgrid_server',
  title: 'mySmartGrid server',
  key: 'mysmartgrid_servers',
  defaultId: 'mysmartgrid',
  schema: serverSchema,
  page: 'source-flukso.md#from-a-server',
  mainFields: ['token', 'key', ...Object.keys(sensorLists)],
  load: () => import('./remote/source.ts'),
  name: [
    "mySmartGrid server | Reads sensors from a remote server, with a token or the device's key.",
    'mySmartGrid-server | Leest sensoren van een externe server, met een token of de toestelsleutel.',
    'mySmartGrid-Server | Liest Sensoren von einem entfernten Server, mit Token oder Geräteschlüssel.',
    "Serveur mySmartGrid | Lit des capteurs sur un serveur distant, avec un jeton ou la clé de l'appareil.",
  ],
  label: [
    "mySmartGrid servers | Remote servers to read sensors from, with a token or the device's key.",
    'mySmartGrid-servers | Externe servers om sensoren van te lezen, met een token of de toestelsleutel.',
    'mySmartGrid-Server | Entfernte Server, von denen Sensoren gelesen werden, mit Token oder Geräteschlüssel.',
    "Serveurs mySmartGrid | Les serveurs distants dont lire les capteurs, avec un jeton ou la clé de l'appareil.",
  ],
  fieldLabels: { ...LABELS, base_url: ['Server URL', 'URL van de server', 'Server-URL', 'URL du serveur'] },
};

const fluksoSchema = z
  .strictObject({
    id: sourceId().optional(),
    host: host(),
    mqtt_port: number(0, 65535, 'int').default(1883),
    ...sensorLists,
    interval: number(0.05, 50).default(15),
  })
  .refine((flukso) => flukso.mqtt_port > 0 || listedSensors(flukso).length > 0, {
    path: ['electricity_sensors'],
    message: 'expected a sensor id here, in water_sensors or in gas_sensors, since the broker is not used',
  })
  .refine(hasNoRepeat, REPEAT);
export type FluksoOptions = EntryOf<typeof fluksoSchema>;

const flukso: SourceType<z.output<typeof fluksoSchema>> = {
  type: 'flukso',
  title: 'Flukso',
  key: 'flukso_devices',
  defaultId: 'flukso',
  schema: fluksoSchema,
  unique: ['host'],
  connections: (options) => [
    ...(listedSensors(options).length > 0 ? ['Flukso'] : []),
    ...(options.mqtt_port > 0 ? ['Flukso broker'] : []),
  ],
  page: 'source-flukso.md#on-the-lan',
  load: () => import('./flukso/source.ts'),
  label: [
    'Flukso devices | Fluksos on your network.',
    "Flukso-toestellen | Flukso's in je netwerk.",
    'Flukso-Geräte | Fluksos im eigenen Netz.',
    'Appareils Flukso | Les Flukso de votre réseau.',
  ],
  fieldLabels: {
    ...LABELS,
    mqtt_port: [
      'Port of its MQTT broker | The default is 1883; 0 if it has none.',
      'Poort van zijn MQTT-broker | Standaard 1883; 0 als hij er geen heeft.',
      'Port seines MQTT-Brokers | Standard ist 1883; 0, wenn er keinen hat.',
      "Port de son broker MQTT | Par défaut 1883 ; 0 s'il n'en a pas.",
    ],
  },
};

export const sources = [server, flukso];
export const optionLists = [deviceList];
