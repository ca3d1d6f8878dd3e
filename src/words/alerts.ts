import type { Phrasebook } from './translate.ts';

/** What the dashboard and the notifications both say of alerts. */
export const ALERT_PHRASES = {
  'Usage budget': ['Verbruiksbudget', 'Verbrauchsbudget', 'Budget de consommation'],
  '{value} of a limit of {threshold}': [
    '{value} bij een limiet van {threshold}',
    '{value} bei einem Grenzwert von {threshold}',
    '{value} pour une limite de {threshold}',
  ],
  Budget: ['Budget', 'Budget', 'Budget'],
  'Usage forecast': ['Verbruiksprognose', 'Verbrauchsprognose', 'Prévision de consommation'],
  'Heading for {value}; the limit is {threshold}': [
    'Op weg naar {value}; de limiet is {threshold}',
    'Prognose {value}; der Grenzwert ist {threshold}',
    'Prévision de {value}\u00a0; la limite est de {threshold}',
  ],
  'Cost forecast': ['Kostenprognose', 'Kostenprognose', 'Prévision de coût'],
  'High rate': ['Hoog vermogen of debiet', 'Hohe Leistung oder Durchfluss', 'Puissance ou débit élevé'],
  '{value}; the limit is {threshold}': [
    '{value}; de limiet is {threshold}',
    '{value}; der Grenzwert ist {threshold}',
    '{value}\u00a0; la limite est de {threshold}',
  ],
  'Low rate': ['Laag vermogen of debiet', 'Geringe Leistung oder Durchfluss', 'Puissance ou débit faible'],
  'Peak demand': ['Kwartierpiek', 'Lastspitze', 'Pointe de puissance'],
  'Leak alert': ['Lekmelding', 'Leckalarm', 'Alerte de fuite'],
  'The flow has not stopped for {threshold}': [
    'De stroming is al {threshold} niet gestopt',
    'Der Durchfluss hält seit {threshold} an',
    'L’écoulement dure depuis {threshold}',
  ],
  'Drip alert': ['Druppelmelding', 'Tropfalarm', 'Alerte de goutte-à-goutte'],
  'No standstill of {threshold} in the night': [
    'Geen stilstand van {threshold} in de nacht',
    'Kein Stillstand von {threshold} in der Nacht',
    'Aucun arrêt de {threshold} dans la nuit',
  ],
  'Use while away': ['Verbruik bij afwezigheid', 'Verbrauch bei Abwesenheit', 'Consommation en absence'],
  '{value} used while away': [
    '{value} verbruikt bij afwezigheid',
    '{value} bei Abwesenheit verbraucht',
    '{value} consommés pendant l’absence',
  ],
  'Unusual usage': ['Ongewoon verbruik', 'Ungewöhnlicher Verbrauch', 'Consommation inhabituelle'],
  '{value} in an hour; unusual from {threshold}': [
    '{value} in een uur; ongewoon vanaf {threshold}',
    '{value} in einer Stunde; ungewöhnlich ab {threshold}',
    '{value} en une heure\u00a0; inhabituel dès {threshold}',
  ],
  'No data alert': ['Melding bij uitblijvende gegevens', 'Alarm bei fehlenden Daten', 'Alerte d’absence de données'],
  'No reading for {value}': ['Al {value} geen meting', 'Seit {value} kein Messwert', 'Aucun relevé depuis {value}'],
  'Nearly reached: {name}': ['Bijna bereikt: {name}', 'Fast erreicht: {name}', 'Presque atteint\u00a0: {name}'],
  'This alert is over.': ['Deze melding is voorbij.', 'Dieser Alarm ist vorbei.', 'Cette alerte est terminée.'],
  'This is a test. Alerts will arrive here.': [
    'Dit is een test. Meldingen komen hier binnen.',
    'Dies ist ein Test. Alarme kommen hier an.',
    'Ceci est un test. Les alertes arriveront ici.',
  ],
} as const satisfies Phrasebook;

export type AlertPhrase = keyof typeof ALERT_PHRASES;

/** By type of rule: what one without a name is called, and what its alert says. */
export const ALERT_WORDING = {
  usage_above: { title: 'Usage budget', told: '{value} of a limit of {threshold}' },
  cost_above: { title: 'Budget', told: '{value} of a limit of {threshold}' },
  projected_usage: { title: 'Usage forecast', told: 'Heading for {value}; the limit is {threshold}' },
  projected_cost: { title: 'Cost forecast', told: 'Heading for {value}; the limit is {threshold}' },
  rate_above: { title: 'High rate', told: '{value}; the limit is {threshold}' },
  rate_below: { title: 'Low rate', told: '{value}; the limit is {threshold}' },
  peak_demand: { title: 'Peak demand', told: 'Heading for {value}; the limit is {threshold}' },
  continuous_flow: { title: 'Leak alert', told: 'The flow has not stopped for {threshold}' },
  night_flow: { title: 'Drip alert', told: 'No standstill of {threshold} in the night' },
  away_usage: { title: 'Use while away', told: '{value} used while away' },
  unusual_usage: { title: 'Unusual usage', told: '{value} in an hour; unusual from {threshold}' },
  silence: { title: 'No data alert', told: 'No reading for {value}' },
} as const satisfies Record<string, { title: AlertPhrase; told: AlertPhrase }>;

type RuleType = keyof typeof ALERT_WORDING;

/** The API keeps the names that it first gave to these. */
const API_NAMES: Partial<Record<RuleType, string>> = {
  usage_above: 'Usage limit',
  cost_above: 'Cost limit',
  silence: 'Silence alert',
};

/** Whether the owner gave the rule no name. */
export function isUnnamed({ name, type }: { name: string; type: RuleType }): boolean {
  return name === (API_NAMES[type] ?? ALERT_WORDING[type].title);
}
