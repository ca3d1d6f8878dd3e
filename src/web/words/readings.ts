import type { Phrasebook } from './words.ts';

export const READINGS = {
  'Raw readings': ['Ruwe metingen', 'Rohe Messwerte', 'Relevés bruts'],
  'Show the readings as they came': [
    'Metingen tonen zoals ze binnenkwamen',
    'Messwerte zeigen, wie sie ankamen',
    'Afficher les relevés tels que reçus',
  ],
  'Around {when}': ['Rond {when}', 'Rund um {when}', 'Autour de {when}'],
  'Show the chart’s period': [
    'Periode van de grafiek tonen',
    'Zeitraum des Diagramms zeigen',
    'Afficher la période du graphique',
  ],
  'Counter readings': ['Meterstanden', 'Zählerstände', 'Index'],
  Amounts: ['Hoeveelheden', 'Mengen', 'Quantités'],
  'Power or flow': ['Vermogen of debiet', 'Leistung oder Durchfluss', 'Puissance ou débit'],
  Levels: ['Niveaus', 'Pegel', 'Niveaux'],
  'Not counted': ['Niet geteld', 'Nicht gezählt', 'Non compté'],
  Newer: ['Nieuwer', 'Neuere', 'Plus récents'],
  Older: ['Ouder', 'Ältere', 'Plus anciens'],
  'Correct the reading of {when}': [
    'Meting van {when} corrigeren',
    'Messwert vom {when} korrigieren',
    'Corriger le relevé du {when}',
  ],
  'Delete the reading of {when}': [
    'Meting van {when} wissen',
    'Messwert vom {when} löschen',
    'Effacer le relevé du {when}',
  ],
  'Correct a reading': ['Meting corrigeren', 'Messwert korrigieren', 'Corriger un relevé'],
  'Delete a reading': ['Meting wissen', 'Messwert löschen', 'Effacer un relevé'],
  'The reading of {value} at {when} is deleted.': [
    'De meting van {value} op {when} wordt gewist.',
    'Der Messwert {value} vom {when} wird gelöscht.',
    'Le relevé de {value} du {when} est effacé.',
  ],
  'Usage is then counted from the reading before it to the one after.': [
    'Het verbruik telt dan van de meting ervoor tot die erna.',
    'Der Verbrauch zählt dann vom Messwert davor bis zu dem danach.',
    'La consommation est alors comptée du relevé précédent au suivant.',
  ],
  'Last reading': ['Vorige meting', 'Letzter Messwert', 'Dernier relevé'],
  'Usage since then': ['Verbruik sindsdien', 'Verbrauch seither', 'Consommation depuis'],
  'Usage in this period': ['Verbruik in deze periode', 'Verbrauch im Zeitraum', 'Consommation sur la période'],
  '{amount} a day': ['{amount} per dag', '{amount} pro Tag', '{amount} par jour'],
  'Change of the total': ['Wijziging van het totaal', 'Änderung der Summe', 'Variation du total'],
  'This is lower than the last reading.': [
    'Dit is lager dan de vorige meting.',
    'Das ist weniger als der letzte Messwert.',
    'C’est moins que le dernier relevé.',
  ],
  'This is far more than the usual {amount} a day.': [
    'Dit is veel meer dan de gebruikelijke {amount} per dag.',
    'Das ist weit mehr als die üblichen {amount} pro Tag.',
    'C’est bien plus que les {amount} habituels par jour.',
  ],
  'Is the decimal point in the right place?': [
    'Staat de komma op de juiste plaats?',
    'Steht das Komma an der richtigen Stelle?',
    'La virgule est-elle au bon endroit\u00a0?',
  ],
  'This does not fit the meter’s other readings.': [
    'Dit past niet bij de andere metingen van deze meter.',
    'Das passt nicht zu den anderen Messwerten des Zählers.',
    'Cela ne concorde pas avec les autres relevés du compteur.',
  ],
  'Check the value, the unit and the time.': [
    'Controleer de waarde, de eenheid en de tijd.',
    'Prüfe Wert, Einheit und Zeit.',
    'Vérifiez la valeur, l’unité et l’heure.',
  ],
  'The reading is right': ['De meting klopt', 'Der Messwert stimmt', 'Le relevé est exact'],
  'The meter was replaced': ['De meter is vervangen', 'Der Zähler wurde getauscht', 'Le compteur a été remplacé'],
  'Counts on from this reading, without the jump to it.': [
    'Telt verder vanaf deze stand, zonder de sprong ernaartoe.',
    'Zählt ab diesem Stand weiter, ohne den Sprung dorthin.',
    'Continue à partir de cet index, sans compter le saut.',
  ],
  'Not saved yet. Correct the reading, or tick that it is right.': [
    'Nog niet opgeslagen. Corrigeer de meting, of vink aan dat ze klopt.',
    'Noch nicht gespeichert. Korrigiere den Messwert oder bestätige, dass er stimmt.',
    'Pas encore enregistré. Corrigez le relevé, ou cochez qu’il est exact.',
  ],
  'Net meter': ['Terugdraaiende meter', 'Saldierender Zähler', 'Compteur net'],
  'Its counter runs backwards during export, which goes to a meter of its own.': [
    'De teller loopt terug bij teruglevering, die naar een eigen meter gaat.',
    'Er läuft bei Einspeisung rückwärts; diese kommt auf einen eigenen Zähler.',
    'Il tourne à l’envers pendant l’injection, qui va dans un compteur à part.',
  ],
  'Highest possible power ({unit})': [
    'Hoogst mogelijke vermogen ({unit})',
    'Höchstmögliche Leistung ({unit})',
    'Puissance maximale possible ({unit})',
  ],
  'Highest possible flow ({unit})': [
    'Hoogst mogelijke debiet ({unit})',
    'Höchstmöglicher Durchfluss ({unit})',
    'Débit maximal possible ({unit})',
  ],
  'Anything above it is taken for a glitch. Leave it empty if you are not sure.': [
    'Alles daarboven geldt als storing. Laat het leeg als je twijfelt.',
    'Alles darüber gilt als Störung. Lass es im Zweifel leer.',
    'Toute valeur supérieure passe pour une erreur. Laissez vide en cas de doute.',
  ],
  'Enter a number above zero, or leave it empty.': [
    'Vul een getal boven nul in, of laat het leeg.',
    'Gib eine Zahl über null ein oder lass das Feld leer.',
    'Saisissez un nombre supérieur à zéro, ou laissez vide.',
  ],
  'Power is sent only when it changes': [
    'Vermogen wordt alleen bij verandering verstuurd',
    'Leistung wird nur bei Änderung gesendet',
    'La puissance n’est envoyée que si elle change',
  ],
  'Flow is sent only when it changes': [
    'Debiet wordt alleen bij verandering verstuurd',
    'Durchfluss wird nur bei Änderung gesendet',
    'Le débit n’est envoyé que s’il change',
  ],
  'Each value then holds until the next, and a silence is no gap.': [
    'Elke waarde geldt dan tot de volgende, en stilte is geen gat.',
    'Jeder Wert gilt dann bis zum nächsten, und eine Pause ist keine Lücke.',
    'Chaque valeur vaut alors jusqu’à la suivante, et un silence n’est pas un trou.',
  ],
} as const satisfies Phrasebook;
