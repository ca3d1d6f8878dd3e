import { z } from 'zod';
import type { Appliances } from '../../appliances/appliances.ts';
import { account, flag, host, matching, number, secret, sourceId, token, url, WEB } from '../../options/fields.ts';
import type { EntryOf } from '../../options/lists.ts';
import type { SourceType } from '../../sources/kit/source-type.ts';
import type { Costs } from '../../tariffs/costs.ts';

const sensorSchema = z.strictObject({
  id: sourceId().optional(),
  host: host(),
  interval: number(0.05, 3600).default(5),
  username: account().optional(),
  password: secret().optional(),
  open_relay: flag().default(true),
});
export type SensorOptions = EntryOf<typeof sensorSchema>;

const sensor: SourceType<z.output<typeof sensorSchema>> = {
  type: 'neurio',
  title: 'Neurio',
  key: 'neurio_sensors',
  defaultId: 'neurio',
  schema: sensorSchema,
  unique: ['host'],
  page: 'sources.md#neurio-sensor',
  load: () => import('./sensor-source.ts'),
  label: [
    'Neurio sensors | Neurio and Generac PWRview sensors on your network.',
    'Neurio-sensoren | Sensoren van Neurio en Generac PWRview in je netwerk.',
    'Neurio-Sensoren | Sensoren von Neurio und Generac PWRview im eigenen Netz.',
    'Capteurs Neurio | Les capteurs Neurio et Generac PWRview de votre réseau.',
  ],
  fieldLabels: {
    open_relay: [
      'Relay without a token | Serves /current-sample as openly as the sensor does. Turn off to require a token.',
      'Doorgeven zonder token | Biedt /current-sample even open aan als de sensor. Zet uit om een token te vereisen.',
      'Weitergabe ohne Token | Stellt /current-sample so offen bereit wie der Sensor. Ausschalten, um ein Token zu verlangen.',
      'Relais sans jeton | Sert /current-sample aussi librement que le capteur. Désactivez pour exiger un jeton.',
    ],
  },
};

const accountSchema = z.strictObject({
  id: sourceId().optional(),
  client_id: account(),
  client_secret: token(),
  base_url: url(WEB).default('https://api.neur.io'),
  interval: number(0.05, 86_400).optional(),
  currency: matching(/^[A-Z]{3}$/, 'expected a code such as USD or CAD').optional(),
});
export type AccountOptions = EntryOf<typeof accountSchema>;

const cloud: SourceType<z.output<typeof accountSchema>, { costs: Costs; appliances: Appliances }> = {
  type: 'neurio_cloud',
  title: 'Neurio cloud',
  key: 'neurio_accounts',
  defaultId: 'neurio',
  schema: accountSchema,
  unique: ['client_id'],
  page: 'source-neurio-cloud.md',
  load: () => import('./cloud/source.ts'),
  label: [
    "Neurio accounts | Brings in the history, appliances and tariff from Neurio's cloud.",
    'Neurio-accounts | Haalt de historiek, de toestellen en het tarief uit de cloud van Neurio.',
    'Neurio-Konten | Holt Verlauf, Geräte und Tarif aus der Neurio-Cloud.',
    "Comptes Neurio | Récupère l'historique, les appareils et le tarif du cloud de Neurio.",
  ],
  fieldLabels: {
    currency: [
      "Currency | Of the cloud's tariff, such as USD.",
      'Munt | Van het tarief in de cloud, zoals USD.',
      'Währung | Des Tarifs in der Cloud, etwa USD.',
      'Devise | Celle du tarif dans le cloud, comme USD.',
    ],
  },
};

export const sources = [sensor, cloud];
