import { z } from 'zod';
import { account, choice, host, number, secret, sourceId } from '../../options/fields.ts';
import type { EntryOf } from '../../options/lists.ts';
import { MEASURES_LABEL, measures, PHASES_CHOICES, PHASES_LABEL } from '../kit/device/fields.ts';
import type { SourceType } from '../kit/source-type.ts';

const schema = z.strictObject({
  id: sourceId().optional(),
  host: host(),
  username: account().optional(),
  password: secret().optional(),
  measures: measures().optional(),
  phases: choice(['net', 'separate']).default('net'),
  interval: number(0.05, 300).default(2),
});
export type ShellyOptions = EntryOf<typeof schema>;

const shelly: SourceType<z.output<typeof schema>> = {
  type: 'shelly',
  title: 'Shelly',
  key: 'shelly_devices',
  defaultId: 'shelly',
  schema,
  unique: ['host'],
  integration: 'shelly',
  mainFields: ['password'],
  page: 'source-devices.md',
  load: async () => (await import('./source.ts')).driver,
  name: [
    'Shelly | Pro 3EM, EM, 3EM, and plugs and relays that measure power.',
    'Shelly | Pro 3EM, EM, 3EM, en stekkers en relais die vermogen meten.',
    'Shelly | Pro 3EM, EM, 3EM sowie Stecker und Relais mit Leistungsmessung.',
    'Shelly | Pro 3EM, EM, 3EM, et les prises et relais qui mesurent la puissance.',
  ],
  label: [
    'Shelly devices | Energy meters, plugs and relays on your network.',
    'Shelly-apparaten | Energiemeters, stekkers en relais in je netwerk.',
    'Shelly-Geräte | Energiezähler, Stecker und Relais im eigenen Netzwerk.',
    'Appareils Shelly | Compteurs, prises et relais de votre réseau.',
  ],
  fieldLabels: {
    username: [
      'User name | Only for the first generation, if it is not admin.',
      'Gebruikersnaam | Alleen voor de eerste generatie, als die niet admin is.',
      'Benutzername | Nur für die erste Generation, falls er nicht admin lautet.',
      "Nom d'utilisateur | Seulement pour la première génération, s'il n'est pas admin.",
    ],
    password: [
      'Password | Only if you have set one in the device.',
      'Wachtwoord | Alleen als je er een in het apparaat hebt ingesteld.',
      'Passwort | Nur wenn im Gerät eines gesetzt ist.',
      "Mot de passe | Seulement si vous en avez défini un dans l'appareil.",
    ],
    measures: MEASURES_LABEL,
    phases: PHASES_LABEL,
  },
  choiceLabels: { phases: PHASES_CHOICES },
};

export const sources = [shelly];
