import type { Phrasebook } from './words.ts';

export const BILLS = {
  'The readings cover only part of this period, and so do its usage and fixed charges.': [
    'De metingen beslaan maar een deel van deze periode, en dus ook het verbruik en de vaste kosten.',
    'Die Messwerte decken nur einen Teil dieses Zeitraums ab, und damit auch Verbrauch und Grundpreise.',
    'Les relevés ne couvrent qu’une partie de cette période, tout comme la consommation et les frais fixes.',
  ],
  'The readings are too far apart to know the real peak, so "{name}" may be higher.': [
    'De metingen liggen te ver uit elkaar om de echte piek te kennen; ‘{name}’ kan dus hoger zijn.',
    'Die Messwerte liegen zu weit auseinander, um die echte Spitze zu kennen; „{name}“ kann also höher sein.',
    'Les relevés sont trop espacés pour connaître la vraie pointe ; « {name} » peut donc coûter plus.',
  ],
  '"{name}" also depends on earlier months that have no readings. Import those to get it exact.': [
    '‘{name}’ hangt ook af van eerdere maanden zonder metingen. Importeer die voor een exact bedrag.',
    '„{name}“ hängt auch von früheren Monaten ohne Messwerte ab. Importiere sie für einen genauen Betrag.',
    '« {name} » dépend aussi de mois antérieurs sans relevés. Importez-les pour un montant exact.',
  ],
  'Some of the prices are assumed, since the sensor did not give them.': [
    'Een deel van de prijzen is aangenomen, omdat de sensor ze niet gaf.',
    'Ein Teil der Preise ist angenommen, weil der Sensor sie nicht geliefert hat.',
    'Certains prix sont supposés, car le capteur ne les a pas donnés.',
  ],
  '"{name}" is left out: it is gone, or has no price in this currency.': [
    '‘{name}’ telt niet mee: de meter is weg, of heeft geen prijs in deze valuta.',
    '„{name}“ fehlt: Der Zähler ist weg oder hat keinen Preis in dieser Währung.',
    '« {name} » est omis : il n’existe plus, ou n’a pas de prix dans cette devise.',
  ],
  'The loaded rate has terms that this bill leaves out. See the notes on the tariff.': [
    'Het geladen tarief heeft onderdelen die deze rekening weglaat. Zie de opmerkingen bij het tarief.',
    'Der geladene Tarif hat Bestandteile, die diese Rechnung auslässt. Siehe die Hinweise zum Tarif.',
    'Le tarif chargé a des clauses que cette facture omet. Voyez les remarques sur le tarif.',
  ],
  'Netted Earlier Usage': [
    'Gesaldeerd eerder verbruik',
    'Verrechneter früherer Verbrauch',
    'Consommation antérieure compensée',
  ],
  'Minimum Bill Adjustment': [
    'Aanvulling tot het minimum',
    'Aufschlag bis zum Mindestbetrag',
    'Complément jusqu’au minimum',
  ],
  'Surplus True-up': ['Afrekening van het overschot', 'Abrechnung des Überschusses', 'Régularisation du surplus'],
  'Export Fee': ['Terugleverkosten', 'Einspeisegebühr', 'Frais d’injection'],
  'Credit Brought Forward': [
    'Tegoed van de vorige rekening',
    'Guthaben aus der letzten Rechnung',
    'Crédit de la facture précédente',
  ],
  'Credit Carried Forward': ['Tegoed naar de volgende rekening', 'Guthaben für die nächste Rechnung', 'Crédit reporté'],
  'Credit Over the Cap': [
    'Vergoeding boven het maximum',
    'Gutschrift über der Obergrenze',
    'Crédit au-delà du plafond',
  ],
  'Credit Expired': ['Vervallen tegoed', 'Verfallenes Guthaben', 'Crédit expiré'],
  'Export Credit': ['Terugleververgoeding', 'Einspeisevergütung', 'Crédit d’injection'],
  Usage: ['Verbruik', 'Verbrauch', 'Consommation'],
  'Tier {number}': ['Schijf {number}', 'Stufe {number}', 'Tranche {number}'],
  'billed as {power}': ['gerekend als {power}', 'berechnet als {power}', 'facturée {power}'],
  'Peak: {name}': ['Piek: {name}', 'Spitze: {name}', 'Pointe : {name}'],
  'Surplus kept for later': ['Overschot voor later', 'Überschuss für später', 'Surplus gardé pour plus tard'],
  '{before} before, {imported} in, {exported} out': [
    '{before} vooraf, {imported} afgenomen, {exported} teruggeleverd',
    '{before} zuvor, {imported} bezogen, {exported} eingespeist',
    '{before} avant, {imported} soutirés, {exported} injectés',
  ],
  'Credit kept for later': ['Tegoed voor later', 'Guthaben für später', 'Crédit gardé pour plus tard'],
  'This price is set in the tariff of the meter whose bill this one is on.': [
    'Deze prijs staat in het tarief van de meter op wiens rekening deze meter staat.',
    'Dieser Preis steht im Tarif des Zählers, auf dessen Rechnung dieser Zähler steht.',
    'Ce prix figure dans le tarif du compteur dont la facture inclut celui-ci.',
  ],
  'at least {amount}': ['minstens {amount}', 'mindestens {amount}', 'au moins {amount}'],
  'Meters that usually need no tariff': [
    'Meters die meestal geen tarief nodig hebben',
    'Zähler, die meist keinen Tarif brauchen',
    'Compteurs qui n’ont en général pas besoin de tarif',
  ],
  'Prices are missing': ['Er ontbreken prijzen', 'Es fehlen Preise', 'Des prix manquent'],
  'Net metering': ['Salderen', 'Verrechnung der Einspeisung', 'Compensation'],
} as const satisfies Phrasebook;
