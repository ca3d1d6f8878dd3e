import type { z } from 'zod';
import { text } from '../../../options/fields.ts';
import type { Label } from '../../../options/labels.ts';
import { CHOICES, parseMeasures } from './roles.ts';

/** The option in which the owner says what a device's channels measure. */
export function measures(): z.ZodString {
  const expected = `expected one of ${CHOICES.join(', ')}, or a list such as "clamp_1=grid, clamp_2=solar"`;
  return text().refine((value) => parseMeasures(value) !== undefined, expected);
}

export const MEASURES_LABEL: Label = [
  'What it measures | Such as solar, or for each channel: clamp_1=grid, clamp_2=solar. Leave empty for the default.',
  'Wat hij meet | Zoals solar, of per kanaal: clamp_1=grid, clamp_2=solar. Laat leeg voor de standaardkeuze.',
  'Was es misst | Etwa solar, oder je Kanal: clamp_1=grid, clamp_2=solar. Leer lassen für die Vorgabe.',
  "Ce qu'il mesure | Comme solar, ou par canal : clamp_1=grid, clamp_2=solar. Laissez vide pour le choix par défaut.",
];

export const PHASES_LABEL: Label = [
  'Import and export on different phases | Most utilities set them off against each other (net).',
  'Afname en teruglevering op verschillende fasen | De meeste netbeheerders verrekenen die met elkaar (net).',
  'Bezug und Einspeisung auf verschiedenen Phasen | Die meisten Zähler saldieren sie (net).',
  'Soutirage et injection sur des phases différentes | La plupart des compteurs les compensent (net).',
];

export const PHASES_CHOICES: Record<string, Label> = {
  net: ['Set off against each other', 'Met elkaar verrekenen', 'Saldieren', 'Les compenser'],
  separate: [
    'Count each phase by itself',
    'Elke fase apart tellen',
    'Jede Phase einzeln zählen',
    'Compter chaque phase',
  ],
};
