import { z } from 'zod';
import { account, flag, number, secret, sourceId, token, url, WEB } from '../../options/fields.ts';
import type { EntryOf } from '../../options/lists.ts';
import type { SourceType } from '../../sources/kit/source-type.ts';

const schema = z.strictObject({
  id: sourceId().optional(),
  username: account(),
  password: secret(),
  client_id: account(),
  client_secret: token(),
  base_url: url(WEB).default('https://api.flumewater.com'),
  interval: number(0.05, 86_400).optional(),
  breakdown: flag().optional(),
});
export type AccountOptions = EntryOf<typeof schema>;

const cloud: SourceType<z.output<typeof schema>> = {
  type: 'flume',
  title: 'Flume',
  key: 'flume_accounts',
  defaultId: 'flume',
  schema,
  page: 'sources.md#flume-cloud',
  load: () => import('./source.ts'),
  label: [
    "Flume accounts | The client id and secret are in Flume's web portal, under API access.",
    'Flume-accounts | De client-ID en het geheim staan in het webportaal van Flume, onder API Access.',
    'Flume-Konten | Client-ID und Geheimnis stehen im Webportal von Flume unter API Access.',
    "Comptes Flume | L'identifiant et le secret client se trouvent dans le portail de Flume, sous API Access.",
  ],
  fieldLabels: {
    username: ['Email address', 'E-mailadres', 'E-Mail-Adresse', 'Adresse e-mail'],
    breakdown: [
      'Read usage by appliance | Where Flume offers it for your home.',
      'Verbruik per toestel ophalen | Als Flume dat voor je woning aanbiedt.',
      'Verbrauch nach Gerät abrufen | Sofern Flume das für dieses Zuhause anbietet.',
      'Lire la consommation par appareil | Si Flume la propose pour votre logement.',
    ],
  },
};

export const sources = [cloud];
