import { z } from 'zod';
import { hidden, matching, number, sourceId, text, token, url, WEB } from '../../options/fields.ts';
import type { EntryOf } from '../../options/lists.ts';
import type { SourceType } from '../../sources/kit/source-type.ts';

const accountSchema = z.strictObject({
  id: sourceId().optional(),
  api_key: token(),
  record: text().optional(),
  base_url: url(WEB).default('https://api.energyid.eu'),
  interval: number(0.05, 86_400).optional(),
});
export type AccountOptions = EntryOf<typeof accountSchema>;

const account: SourceType<z.output<typeof accountSchema>> = {
  type: 'energyid',
  title: 'EnergyID',
  key: 'energyid_accounts',
  defaultId: 'energyid',
  schema: accountSchema,
  page: 'source-energyid.md#reading-a-record',
  load: () => import('./source.ts'),
  label: [
    'EnergyID accounts | Reads the meters of a record.',
    'EnergyID-accounts | Leest de meters van een dossier.',
    'EnergyID-Konten | Liest die Zähler eines Dossiers.',
    "Comptes EnergyID | Lit les compteurs d'un dossier.",
  ],
  fieldLabels: {
    api_key: ['API key', 'API-sleutel', 'API-Schlüssel', "Clé d'API"],
    record: [
      'Record | Its number or id.',
      'Dossier | Het nummer of de ID.',
      'Dossier | Seine Nummer oder ID.',
      'Dossier | Son numéro ou son identifiant.',
    ],
  },
};

const uploadSchema = z
  .strictObject({
    id: sourceId().optional(),
    meters: matching(/^[a-z0-9_-]+([\s,]+[a-z0-9_-]+)*$/, 'expected the ids of meters, with commas between them'),
    webhook_url: hidden('secret', url(WEB)).optional(),
    provisioning_key: token().optional(),
    provisioning_secret: token().optional(),
    base_url: url(WEB).default('https://hooks.energyid.eu'),
    interval: number(0.05, 86_400).optional(),
  })
  .refine(
    ({ webhook_url: webhook, provisioning_key: key, provisioning_secret: secret }) =>
      webhook ? !key && !secret : key && secret,
    { path: ['webhook_url'], message: 'expected either this, or provisioning_key and provisioning_secret' },
  );
export type UploadOptions = EntryOf<typeof uploadSchema>;

const upload: SourceType<z.output<typeof uploadSchema>> = {
  type: 'energyid_upload',
  title: 'EnergyID upload',
  key: 'energyid_uploads',
  defaultId: 'energyid',
  schema: uploadSchema,
  isOutput: true,
  page: 'source-energyid.md#uploading',
  mainFields: ['webhook_url', 'provisioning_key', 'provisioning_secret'],
  load: () => import('./upload/uploader.ts'),
  name: [
    'Upload to EnergyID | Give either a webhook URL, or a provisioning key and secret.',
    'Upload naar EnergyID | Geef een webhook-URL op, of een provisioningsleutel met geheim.',
    'Upload zu EnergyID | Entweder eine Webhook-URL angeben oder Provisioning-Schlüssel und Geheimnis.',
    'Envoi vers EnergyID | Indiquez soit une URL de webhook, soit une clé et un secret de provisionnement.',
  ],
  label: [
    'Uploads to EnergyID | Give either a webhook URL, or a provisioning key and secret.',
    'Uploads naar EnergyID | Geef een webhook-URL op, of een provisioningsleutel met geheim.',
    'Uploads zu EnergyID | Entweder eine Webhook-URL angeben oder Provisioning-Schlüssel und Geheimnis.',
    'Envois vers EnergyID | Indiquez soit une URL de webhook, soit une clé et un secret de provisionnement.',
  ],
  fieldLabels: {
    meters: [
      'Meters | The ids of the meters to upload, with commas between them.',
      "Meters | De ID's van de te uploaden meters, gescheiden door komma's.",
      'Zähler | Die IDs der hochzuladenden Zähler, durch Kommas getrennt.',
      'Compteurs | Les identifiants des compteurs à envoyer, séparés par des virgules.',
    ],
    webhook_url: ['Webhook URL', 'Webhook-URL', 'Webhook-URL', 'URL du webhook'],
    provisioning_key: ['Provisioning key', 'Provisioningsleutel', 'Provisioning-Schlüssel', 'Clé de provisionnement'],
    provisioning_secret: [
      'Provisioning secret',
      'Provisioninggeheim',
      'Provisioning-Geheimnis',
      'Secret de provisionnement',
    ],
    interval: [
      'Seconds between uploads',
      'Seconden tussen uploads',
      'Sekunden zwischen Uploads',
      'Secondes entre deux envois',
    ],
  },
};

export const sources = [account, upload];
