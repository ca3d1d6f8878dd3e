import type { Phrasebook } from './words.ts';

/** The manual is in English only, which each translation says. */
export const MANUAL = {
  Help: ['Hulp (EN)', 'Hilfe (EN)', 'Aide (EN)'],
  'Read about this page in the manual': [
    'Lees over deze pagina in de handleiding (in het Engels)',
    'Im Handbuch über diese Seite lesen (auf Englisch)',
    'Lire le manuel au sujet de cette page (en anglais)',
  ],
  'Read the manual': [
    'Lees de handleiding (in het Engels)',
    'Das Handbuch lesen (auf Englisch)',
    'Lire le manuel (en anglais)',
  ],
} as const satisfies Phrasebook;
