import { z } from 'zod';
import { account, choice, host, number, secret, sourceId } from '../../options/fields.ts';
import type { EntryOf } from '../../options/lists.ts';
import { measures, PHASES_CHOICES, PHASES_LABEL } from '../kit/device/fields.ts';
import type { SourceType } from '../kit/source-type.ts';

const schema = z.strictObject({
  id: sourceId().optional(),
  host: host(),
  username: account().optional(),
  password: secret().optional(),
  measures: measures().optional(),
  phases: choice(['net', 'separate']).default('net'),
  interval: number(0.05, 300).default(5),
});
export type IotaWattOptions = EntryOf<typeof schema>;

const iotawatt: SourceType<z.output<typeof schema>> = {
  type: 'iotawatt',
  title: 'IoTaWatt',
  key: 'iotawatt_devices',
  defaultId: 'iotawatt',
  schema,
  unique: ['host'],
  integration: 'iotawatt',
  mainFields: ['password'],
  page: 'source-devices.md',
  load: async () => (await import('./source.ts')).driver,
  name: [
    'IoTaWatt | Each circuit, with all the years that it has stored.',
    'IoTaWatt | Elke groep, met alle jaren die hij heeft bewaard.',
    'IoTaWatt | Jeder Stromkreis, mit allen gespeicherten Jahren.',
    'IoTaWatt | Chaque circuit, avec toutes les années enregistrées.',
  ],
  label: [
    'IoTaWatt devices | Circuit monitors on your network.',
    'IoTaWatt-apparaten | Groepenmeters in je netwerk.',
    'IoTaWatt-Geräte | Stromkreiszähler im eigenen Netzwerk.',
    'Appareils IoTaWatt | Compteurs de circuits de votre réseau.',
  ],
  fieldLabels: {
    username: [
      'User name | user or admin. Leave empty to have both tried.',
      'Gebruikersnaam | user of admin. Laat leeg om beide te proberen.',
      'Benutzername | user oder admin. Leer lassen, um beide zu versuchen.',
      "Nom d'utilisateur | user ou admin. Laissez vide pour essayer les deux.",
    ],
    password: [
      'Password | Only if you have set one in the device. That of "user" is enough.',
      'Wachtwoord | Alleen als je er een in het apparaat hebt ingesteld. Dat van "user" is genoeg.',
      'Passwort | Nur wenn im Gerät eines gesetzt ist. Das von „user“ genügt.',
      "Mot de passe | Seulement si vous en avez défini un dans l'appareil. Celui de « user » suffit.",
    ],
    measures: [
      'What its circuits measure | By their names, such as Main1=grid, Roof=solar. Leave empty for the default.',
      'Wat de groepen meten | Met hun naam, zoals Main1=grid, Dak=solar. Laat leeg voor de standaardkeuze.',
      'Was die Stromkreise messen | Mit ihrem Namen, etwa Main1=grid, Dach=solar. Leer lassen für die Vorgabe.',
      'Ce que mesurent ses circuits | Par leur nom, comme Main1=grid, Toit=solar. Laissez vide pour le choix par défaut.',
    ],
    phases: PHASES_LABEL,
  },
  choiceLabels: { phases: PHASES_CHOICES },
};

export const sources = [iotawatt];
