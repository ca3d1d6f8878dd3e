import type { Phrasebook } from './words.ts';

export const CHANNELS = {
  'What does it measure?': ['Wat meet hij?', 'Was misst es?', 'Que mesure-t-il ?'],
  'Meterhouse cannot see this, so check each choice. You can change it later, also for the past.': [
    'Meterhouse kan dit niet zien, dus controleer elke keuze. Je kunt het later wijzigen, ook voor het verleden.',
    'Meterhouse kann das nicht erkennen, daher bitte jede Auswahl prüfen. Sie lässt sich später ändern, auch rückwirkend.',
    'Meterhouse ne peut pas le voir : vérifiez chaque choix. Vous pourrez le modifier plus tard, y compris pour le passé.',
  ],
  'All that are on the grid connection are added up.': [
    'Alles op de netaansluiting wordt opgeteld.',
    'Alle am Netzanschluss werden zusammengezählt.',
    'Tous ceux du raccordement au réseau sont additionnés.',
  ],
  'It shows {power} now.': ['Meet nu {power}.', 'Zeigt jetzt {power}.', 'Indique {power} en ce moment.'],
  'The three clamps': ['De drie stroomklemmen', 'Die drei Stromwandler', 'Les trois pinces'],
  'Clamp {number}': ['Stroomklem {number}', 'Stromwandler {number}', 'Pince {number}'],
  'Channel {number}': ['Kanaal {number}', 'Kanal {number}', 'Canal {number}'],
  'This meter': ['Deze meter', 'Dieser Zähler', 'Ce compteur'],
  'The grid connection': ['De netaansluiting', 'Den Netzanschluss', 'Le raccordement au réseau'],
  'The grid connection, with the clamp reversed': [
    'De netaansluiting, met omgekeerde klem',
    'Den Netzanschluss, Wandler umgekehrt',
    'Le raccordement, avec la pince inversée',
  ],
  'Solar panels': ['Zonnepanelen', 'Solarmodule', 'Des panneaux solaires'],
  'All that the home uses': [
    'Alles wat de woning verbruikt',
    'Den ganzen Hausverbrauch',
    'Toute la consommation du logement',
  ],
  'One appliance or circuit': ['Eén toestel of groep', 'Ein Gerät oder einen Stromkreis', 'Un appareil ou un circuit'],
  'A car charger': ['Een laadpaal', 'Eine Wallbox', 'Une borne de recharge'],
  'A battery (charging is positive)': [
    'Een batterij (laden is positief)',
    'Einen Speicher (Laden ist positiv)',
    'Une batterie (charge positive)',
  ],
  'A battery (charging is negative)': [
    'Een batterij (laden is negatief)',
    'Einen Speicher (Laden ist negativ)',
    'Une batterie (charge négative)',
  ],
  'Record it, but count it in no total': [
    'Vastleggen, maar niet meetellen',
    'Aufzeichnen, aber nicht mitzählen',
    'Enregistrer, hors de tout total',
  ],
  'Do not record it': ['Niet vastleggen', 'Nicht aufzeichnen', 'Ne pas enregistrer'],
} as const satisfies Phrasebook;
