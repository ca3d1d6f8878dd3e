import { z } from 'zod';
import { METRIC_NAMES, metricFacts, unitToKeep } from '../../metering/metrics.ts';
import { READING_KINDS, type ReadingKind } from '../../metering/reading.ts';
import { UNIT_NAMES, type Unit, unitFacts } from '../../metering/units.ts';
import type { Broker } from '../../mqtt/broker.ts';
import {
  account,
  BROKERS,
  choice,
  hidden,
  matching,
  number,
  secret,
  sourceId,
  text,
  token,
  url,
  urlAddress,
  WEB,
} from '../../options/fields.ts';
import type { Label } from '../../options/labels.ts';
import type { EntryOf } from '../../options/lists.ts';
import type { SourceType } from '../kit/source-type.ts';
import { kindOf } from './value.ts';

const RATE_UNITS = UNIT_NAMES.filter((unit) => unitFacts(unit).isRate) as [Unit, ...Unit[]];

const loginFields = { username: account().optional(), password: secret().optional() };

const valueFields = {
  id: sourceId().optional(),
  path: text().optional(),
  metric: choice(METRIC_NAMES),
  unit: choice(UNIT_NAMES),
  multiplier: number(-1e9, 1e9).default(1),
  rate_path: text().optional(),
  rate_unit: choice(RATE_UNITS).optional(),
  time_path: text().optional(),
  production_sign: choice(['positive', 'negative']).optional(),
  ...loginFields,
};

type Value = z.output<z.ZodObject<typeof valueFields>> & { kind?: ReadingKind };

function checkValue(value: Value, context: z.RefinementCtx): void {
  const { metric, unit, rate_path, rate_unit } = value;
  const refuse = (field: keyof Value, message: string): void =>
    context.addIssue({ code: 'custom', path: [field], message });
  const kind = kindOf(value);
  const { isRate = false, dimension } = unitFacts(unit);
  if (!unitToKeep(metric, unit))
    refuse('unit', `expected a unit of ${metric}, such as ${metricFacts(metric).units[0]}`);
  if ((kind === 'level') !== (metricFacts(metric).isLevel === true))
    refuse('kind', kind === 'level' ? `${metric} is not a level` : `expected level, since ${metric} is one`);
  else if ((kind === 'rate') !== isRate)
    refuse(
      'unit',
      isRate ? `expected an amount for the kind ${kind}, such as kWh or L` : 'expected a rate, such as W or L/min',
    );
  if (value.multiplier === 0) refuse('multiplier', 'expected a number other than 0');
  if (rate_path && (kind === 'rate' || kind === 'level')) refuse('rate_path', 'is only for a counter or an interval');
  else if (rate_path && (!rate_unit || unitFacts(rate_unit).dimension !== dimension))
    refuse('rate_unit', `expected the unit of the value at rate_path, a rate of ${dimension}`);
}

/** Unlike a base URL, this one is used exactly as given. Its path may hold a key. */
const documentUrl = (): z.ZodType<string> =>
  urlAddress(
    WEB,
    hidden('private', text()).refine(
      (value) => URL.canParse(value) && WEB.includes(new URL(value).protocol.slice(0, -1)),
      'expected a URL that starts with http:// or https://',
    ),
  );

const CHOICES = {
  kind: {
    counter: ['A running total', 'Een tellerstand', 'Ein Zählerstand', 'Un index'],
    interval: [
      'The amount since the last message',
      'De hoeveelheid sinds het vorige bericht',
      'Die Menge seit der letzten Nachricht',
      'La quantité depuis le dernier message',
    ],
    rate: [
      'A power or flow',
      'Een vermogen of debiet',
      'Eine Leistung oder ein Durchfluss',
      'Une puissance ou un débit',
    ],
    level: [
      'A level, such as a temperature',
      'Een niveau, zoals een temperatuur',
      'Ein Pegel, etwa eine Temperatur',
      'Un niveau, comme une température',
    ],
  },
  production_sign: {
    positive: ['Positive', 'Positief', 'Positiv', 'Positif'],
    negative: ['Negative', 'Negatief', 'Negativ', 'Négatif'],
  },
} satisfies Record<string, Record<string, Label>>;

const LABELS = {
  metric: ['What it measures', 'Wat hij meet', 'Was er misst', "Ce qu'il mesure"],
  path: [
    'Path to the value | Such as ENERGY.Total.',
    'Pad naar de waarde | Zoals ENERGY.Total.',
    'Pfad zum Wert | Etwa ENERGY.Total.',
    'Chemin de la valeur | Comme ENERGY.Total.',
  ],
  unit: ['Unit', 'Eenheid', 'Einheit', 'Unité'],
  multiplier: ['Multiplier', 'Vermenigvuldiger', 'Faktor', 'Multiplicateur'],
  rate_path: [
    'Path to the live power or flow',
    'Pad naar het actuele vermogen of debiet',
    'Pfad zur aktuellen Leistung oder zum Durchfluss',
    'Chemin de la puissance ou du débit instantané',
  ],
  rate_unit: [
    'Unit of that power or flow',
    'Eenheid van dat vermogen of debiet',
    'Einheit dieser Leistung oder dieses Durchflusses',
    'Unité de cette puissance ou de ce débit',
  ],
  time_path: [
    'Path to the time of measurement',
    'Pad naar het meettijdstip',
    'Pfad zum Messzeitpunkt',
    "Chemin de l'heure de la mesure",
  ],
  production_sign: [
    'Sign of solar power | Leave empty to have it recognised.',
    'Teken van het zonnevermogen | Laat leeg om het te laten herkennen.',
    'Vorzeichen der Solarleistung | Leer lassen, damit es erkannt wird.',
    "Signe de la puissance solaire | Laissez vide pour qu'il soit reconnu.",
  ],
  kind: [
    'Kind of reading | Leave empty to have it follow from the unit.',
    'Soort meting | Laat leeg om dit uit de eenheid af te leiden.',
    'Art des Messwerts | Leer lassen, um sie aus der Einheit abzuleiten.',
    "Type de relevé | Laissez vide pour le déduire de l'unité.",
  ],
} satisfies Record<string, Label>;

const jsonRequest = z.object({ url: documentUrl(), ...loginFields, token: token().optional() });
export type JsonRequest = z.output<typeof jsonRequest>;

const jsonSchema = z
  .strictObject({
    ...valueFields,
    url: documentUrl(),
    // There is no kind `interval`: a polled amount that is read twice could not be told from two amounts.
    kind: choice(['counter', 'rate', 'level']).optional(),
    interval: number(0.05, 86_400).default(10),
    token: token().optional(),
  })
  .superRefine(checkValue);
export type JsonMeterOptions = EntryOf<typeof jsonSchema>;

const json: SourceType<z.output<typeof jsonSchema>> = {
  type: 'json',
  title: 'JSON',
  key: 'json_meters',
  defaultId: 'json',
  schema: jsonSchema,
  page: 'source-mqtt-json.md',
  sampleSchema: jsonRequest,
  mainFields: ['path'],
  choiceLabels: CHOICES,
  load: () => import('./json-source.ts'),
  name: [
    'JSON URL | Any device or service that answers with a number.',
    'JSON-URL | Elk toestel of elke dienst die met een getal antwoordt.',
    'JSON-URL | Jedes Gerät und jeder Dienst, der mit einer Zahl antwortet.',
    'URL JSON | Tout appareil ou service qui répond par un nombre.',
  ],
  label: [
    'Meters at JSON URLs | For devices that have no list of their own.',
    "Meters op JSON-URL's | Voor toestellen zonder eigen lijst.",
    'Zähler unter JSON-URLs | Für Geräte ohne eigene Liste.',
    'Compteurs à des URL JSON | Pour les appareils sans liste dédiée.',
  ],
  fieldLabels: {
    ...LABELS,
    url: [
      'URL | Such as http://192.168.1.20/status.',
      'URL | Zoals http://192.168.1.20/status.',
      'URL | Etwa http://192.168.1.20/status.',
      'URL | Comme http://192.168.1.20/status.',
    ],
  },
};

const mqttSchema = z
  .strictObject({
    ...valueFields,
    topic: matching(/^[^+#\p{Cc}]+$/u, 'expected one topic, without wildcards'),
    kind: choice(READING_KINDS).optional(),
    interval: number(1, 31_536_000).default(300),
    url: url(BROKERS).optional(),
  })
  .superRefine(checkValue)
  .refine((meter) => meter.url || !(meter.username || meter.password), {
    path: ['url'],
    message: "expected the broker's URL, since a login is given",
  });
export type MqttMeterOptions = EntryOf<typeof mqttSchema>;

const mqtt: SourceType<z.output<typeof mqttSchema>, { broker: Broker | undefined }> = {
  type: 'mqtt',
  title: 'MQTT',
  key: 'mqtt_meters',
  defaultId: 'mqtt',
  schema: mqttSchema,
  page: 'source-mqtt-json.md',
  sampleSchema: z.object({
    topic: matching(
      /^(([^+#/\p{Cc}]*|\+)\/)*([^+#/\p{Cc}]*|[+#])$/u,
      'expected a topic, or a filter such as tele/#',
    ).optional(),
    url: url(BROKERS).optional(),
    ...loginFields,
  }),
  mainFields: ['path'],
  choiceLabels: CHOICES,
  load: () => import('./mqtt-source.ts'),
  name: [
    'MQTT topic | Tasmota, Zigbee2MQTT, ESPHome and whatever else sends a number to your broker.',
    'MQTT-topic | Tasmota, Zigbee2MQTT, ESPHome en al wat een getal naar je broker stuurt.',
    'MQTT-Topic | Tasmota, Zigbee2MQTT, ESPHome und alles, was eine Zahl an den Broker sendet.',
    'Sujet MQTT | Tasmota, Zigbee2MQTT, ESPHome et tout ce qui envoie un nombre à votre broker.',
  ],
  label: [
    'Meters on MQTT topics | For Tasmota, Shelly and the like.',
    'Meters op MQTT-topics | Voor Tasmota, Shelly en dergelijke.',
    'Zähler auf MQTT-Topics | Für Tasmota, Shelly und Ähnliches.',
    'Compteurs sur des sujets MQTT | Pour Tasmota, Shelly et leurs semblables.',
  ],
  fieldLabels: {
    ...LABELS,
    topic: ['Topic', 'Topic', 'Topic', 'Sujet'],
    interval: [
      'Seconds between messages',
      'Seconden tussen berichten',
      'Sekunden zwischen Nachrichten',
      'Secondes entre deux messages',
    ],
    url: [
      'Broker URL | Leave empty for the broker that Meterhouse uses.',
      'URL van de broker | Laat leeg voor de broker die Meterhouse gebruikt.',
      'Broker-URL | Leer lassen für den Broker, den Meterhouse verwendet.',
      "URL du broker | Laissez vide pour le broker qu'utilise Meterhouse.",
    ],
  },
};

export const sources = [json, mqtt];
