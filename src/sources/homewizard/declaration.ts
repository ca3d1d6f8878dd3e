import { z } from 'zod';
import { host, number, sourceId, text, token } from '../../options/fields.ts';
import type { EntryOf } from '../../options/lists.ts';
import { MEASURES_LABEL, measures } from '../kit/device/fields.ts';
import type { SourceType } from '../kit/source-type.ts';
import { base64Of } from './certificate.ts';

const schema = z.strictObject({
  id: sourceId().optional(),
  host: host(),
  measures: measures().optional(),
  token: token().optional(),
  certificate: text()
    .refine((value) => /^MI[\w+/]{100,}=*$/.test(base64Of(value)), 'expected the text of one certificate in PEM form')
    .optional(),
  interval: number(0.05, 300).default(2),
});
export type HomeWizardOptions = EntryOf<typeof schema>;

const homewizard: SourceType<z.output<typeof schema>> = {
  type: 'homewizard',
  title: 'HomeWizard',
  key: 'homewizard_devices',
  defaultId: 'homewizard',
  schema,
  unique: ['host'],
  integration: 'homewizard',
  page: 'source-devices.md',
  load: async () => (await import('./source.ts')).driver,
  name: [
    'HomeWizard | P1 Meter, kWh Meter, Watermeter, Energy Socket and Plug-In Battery.',
    'HomeWizard | P1 Meter, kWh Meter, Watermeter, Energy Socket en Plug-In Battery.',
    'HomeWizard | P1 Meter, kWh Meter, Watermeter, Energy Socket und Plug-In Battery.',
    'HomeWizard | P1 Meter, kWh Meter, Watermeter, Energy Socket et Plug-In Battery.',
  ],
  label: [
    'HomeWizard devices | P1, kWh and water meters on your network.',
    'HomeWizard-apparaten | P1-, kWh- en watermeters in je netwerk.',
    'HomeWizard-Geräte | P1-, kWh- und Wasserzähler im eigenen Netzwerk.',
    "Appareils HomeWizard | Compteurs P1, de kWh et d'eau de votre réseau.",
  ],
  fieldLabels: {
    measures: MEASURES_LABEL,
    token: [
      'Token | For API v2. Pairing fills it in.',
      'Token | Voor API v2. Wordt bij het koppelen ingevuld.',
      'Token | Für API v2. Wird beim Koppeln eingetragen.',
      "Jeton | Pour l'API v2. L'appairage le renseigne.",
    ],
    certificate: [
      "Trusted certificate | For API v2: the device's own, or HomeWizard's CA certificate. Pairing fills it in.",
      'Vertrouwd certificaat | Voor API v2: dat van het apparaat, of het CA-certificaat van HomeWizard. Wordt bij het koppelen ingevuld.',
      'Vertrautes Zertifikat | Für API v2: das des Geräts oder das CA-Zertifikat von HomeWizard. Wird beim Koppeln eingetragen.',
      "Certificat de confiance | Pour l'API v2 : celui de l'appareil, ou celui de l'autorité de HomeWizard. L'appairage le renseigne.",
    ],
  },
};

export const sources = [homewizard];
