import type { Phrasebook } from './words.ts';

export const TAKEOVER = {
  'Take over from Home Assistant': [
    'Overnemen uit Home Assistant',
    'Aus Home Assistant übernehmen',
    'Reprendre depuis Home Assistant',
  ],
  'Everything on your Energy dashboard becomes a meter here, with its history and price. Nothing changes there.': [
    'Alles op je Energie-dashboard wordt hier een meter, met geschiedenis en prijs. Daar verandert niets.',
    'Alles auf deinem Energie-Dashboard wird hier ein Zähler, mit Verlauf und Preis. Dort ändert sich nichts.',
    'Tout ce qui figure sur votre tableau de bord Énergie devient un compteur ici, avec son historique et son prix. Rien n’y change.',
  ],
  'Take over': ['Overnemen', 'Übernehmen', 'Reprendre'],
  'Taken over. The history follows in a moment.': [
    'Overgenomen. De geschiedenis volgt zo.',
    'Übernommen. Der Verlauf folgt gleich.',
    'C’est repris. L’historique suit dans un instant.',
  ],
  'price from {entity}': ['prijs uit {entity}', 'Preis aus {entity}', 'prix selon {entity}'],
  'Live from {names}': ['Live uit {names}', 'Live aus {names}', 'En direct via {names}'],
  'Part of {name}': ['Deel van {name}', 'Teil von {name}', 'Fait partie de {name}'],
  'With the costs that Home Assistant has for it': [
    'Met de kosten die Home Assistant ervoor heeft',
    'Mit den Kosten, die Home Assistant dafür hat',
    'Avec les coûts dont dispose Home Assistant',
  ],
  'Not taken over': ['Niet overgenomen', 'Nicht übernommen', 'Non repris'],
  'Home Assistant no longer has it.': [
    'Home Assistant heeft dit niet meer.',
    'Home Assistant hat dies nicht mehr.',
    'Home Assistant ne l’a plus.',
  ],
  'It is not a running total in a unit that Meterhouse knows for this.': [
    'Het is geen oplopende stand in een eenheid die Meterhouse hiervoor kent.',
    'Es ist kein fortlaufender Stand in einer Einheit, die Meterhouse dafür kennt.',
    'Ce n’est pas un index dans une unité que Meterhouse connaît pour cet usage.',
  ],
  'It is on the dashboard more than once, and is taken over once.': [
    'Het staat meer dan eens op het dashboard en wordt één keer overgenomen.',
    'Es steht mehrfach im Dashboard und wird einmal übernommen.',
    'Il figure plusieurs fois sur le tableau de bord et n’est repris qu’une fois.',
  ],
  'It already feeds a meter that measures something else.': [
    'Het voedt al een meter die iets anders meet.',
    'Es speist schon einen Zähler, der etwas anderes misst.',
    'Il alimente déjà un compteur qui mesure autre chose.',
  ],
  'It is not a live power or flow sensor.': [
    'Het is geen live sensor voor vermogen of debiet.',
    'Es ist kein Live-Sensor für Leistung oder Durchfluss.',
    'Ce n’est pas un capteur de puissance ou de débit en direct.',
  ],
  'Its price cannot be used. Enter a tariff.': [
    'De prijs is niet bruikbaar. Voer een tarief in.',
    'Der Preis ist nicht verwendbar. Gib einen Tarif ein.',
    'Son prix est inutilisable. Saisissez un tarif.',
  ],
  'Only some of its registers have a price. Enter a tariff.': [
    'Niet alle telwerken hebben een prijs. Voer een tarief in.',
    'Nicht alle Zählwerke haben einen Preis. Gib einen Tarif ein.',
    'Seuls certains de ses index ont un prix. Saisissez un tarif.',
  ],
  'Its registers have tariffs of their own. Remove those to get one bill.': [
    'De telwerken hebben elk een eigen tarief. Verwijder die om één rekening te krijgen.',
    'Die Zählwerke haben eigene Tarife. Entferne sie, um eine einzige Rechnung zu erhalten.',
    'Ses index ont leurs propres tarifs. Supprimez-les pour obtenir une seule facture.',
  ],
  'Its daily cost adjustment. Enter a fixed charge in the tariff.': [
    'De dagelijkse kostencorrectie. Voer vaste kosten in het tarief in.',
    'Die tägliche Kostenanpassung. Trage im Tarif einen Grundpreis ein.',
    'Son ajustement de coût journalier. Saisissez un abonnement dans le tarif.',
  ],
  'Its solar forecast stays in Home Assistant.': [
    'De zonneprognose blijft in Home Assistant.',
    'Die Solarprognose bleibt in Home Assistant.',
    'Sa prévision solaire reste dans Home Assistant.',
  ],
  'Meterhouse does not know this kind of source.': [
    'Meterhouse kent dit soort bron niet.',
    'Meterhouse kennt diese Art von Quelle nicht.',
    'Meterhouse ne connaît pas ce type de source.',
  ],

  'Home Assistant’s Energy dashboard': [
    'Het Energie-dashboard van Home Assistant',
    'Das Energie-Dashboard von Home Assistant',
    'Le tableau de bord Énergie de Home Assistant',
  ],
  'Meterhouse’s figures on the Energy dashboard': [
    'De cijfers van Meterhouse op het Energie-dashboard',
    'Die Zahlen von Meterhouse im Energie-Dashboard',
    'Les chiffres de Meterhouse sur le tableau de bord Énergie',
  ],
  'It can show Meterhouse’s figures: without spikes, with corrections at the right hour, and with the costs of your tariff. You can put it back at any time, under Connect.':
    [
      'Het kan de cijfers van Meterhouse tonen: zonder pieken, met correcties op het juiste uur en met de kosten van je tarief. Terugzetten kan altijd, onder Koppelen.',
      'Es kann die Zahlen von Meterhouse zeigen: ohne Ausreißer, mit Korrekturen zur richtigen Stunde und mit den Kosten deines Tarifs. Unter Verbinden kannst du das jederzeit zurücksetzen.',
      'Il peut afficher les chiffres de Meterhouse : sans pics, avec les corrections à la bonne heure et les coûts de votre tarif. Vous pouvez le rétablir à tout moment, sous Connecter.',
    ],
  "Use Meterhouse's figures there": [
    'Daar de cijfers van Meterhouse gebruiken',
    'Dort die Zahlen von Meterhouse verwenden',
    'Y utiliser les chiffres de Meterhouse',
  ],
  'The history is being read from Home Assistant. Until that is done, the figures below are incomplete.': [
    'De geschiedenis wordt uit Home Assistant gelezen. Tot dan zijn de cijfers hieronder onvolledig.',
    'Der Verlauf wird aus Home Assistant gelesen. Bis dahin sind die Zahlen unten unvollständig.',
    'L’historique est en cours de lecture dans Home Assistant. D’ici là, les chiffres ci-dessous sont incomplets.',
  ],
  'Devices that it does not have': [
    'Apparaten die er niet op staan',
    'Geräte, die dort fehlen',
    'Appareils qui n’y figurent pas',
  ],
  'Add there': ['Daar toevoegen', 'Dort hinzufügen', 'Y ajouter'],
  'Not now': ['Niet nu', 'Jetzt nicht', 'Pas maintenant'],
  'The history is still being copied.': [
    'De geschiedenis wordt nog gekopieerd.',
    'Der Verlauf wird noch kopiert.',
    'L’historique est encore en cours de copie.',
  ],
  'These show no cost there until you give them a tariff: {names}.': [
    'Deze tonen daar geen kosten tot je ze een tarief geeft: {names}.',
    'Diese zeigen dort keine Kosten, bis du ihnen einen Tarif gibst: {names}.',
    'Ceux-ci n’y affichent aucun coût tant qu’ils n’ont pas de tarif : {names}.',
  ],
  'The Energy dashboard shows Meterhouse’s figures.': [
    'Het Energie-dashboard toont de cijfers van Meterhouse.',
    'Das Energie-Dashboard zeigt die Zahlen von Meterhouse.',
    'Le tableau de bord Énergie affiche les chiffres de Meterhouse.',
  ],
  'In place of {names}': ['In plaats van {names}', 'Anstelle von {names}', 'À la place de {names}'],
  'Shown there': ['Daar getoond', 'Dort angezeigt', 'Y est affiché'],
  'Put back': ['Terugzetten', 'Zurücksetzen', 'Rétablir'],
  'The Energy dashboard is as it was.': [
    'Het Energie-dashboard is weer zoals het was.',
    'Das Energie-Dashboard ist wieder wie vorher.',
    'Le tableau de bord Énergie est comme avant.',
  ],
  'Its own rows are back. Your later changes stay.': [
    'De eigen regels staan er weer. Je latere wijzigingen blijven.',
    'Die eigenen Zeilen sind zurück. Deine späteren Änderungen bleiben.',
    'Ses propres lignes sont de retour. Vos modifications ultérieures sont conservées.',
  ],
  'The Energy dashboard has been changed in Home Assistant since. Those changes stay, and only Meterhouse’s rows make way for the old ones.':
    [
      'Het Energie-dashboard is sindsdien in Home Assistant gewijzigd. Die wijzigingen blijven; alleen de regels van Meterhouse maken plaats voor de oude.',
      'Das Energie-Dashboard wurde seitdem in Home Assistant geändert. Diese Änderungen bleiben; nur die Zeilen von Meterhouse weichen den alten.',
      'Le tableau de bord Énergie a été modifié depuis dans Home Assistant. Ces modifications restent ; seules les lignes de Meterhouse cèdent la place aux anciennes.',
    ],
  'Undo those changes too': [
    'Ook die wijzigingen ongedaan maken',
    'Auch diese Änderungen rückgängig machen',
    'Annuler aussi ces modifications',
  ],
  'Home Assistant’s Energy dashboard uses this meter. It gets back the rows that it had before, or else loses this one.':
    [
      'Het Energie-dashboard van Home Assistant gebruikt deze meter. Het krijgt zijn vroegere regels terug, of verliest anders deze.',
      'Das Energie-Dashboard von Home Assistant verwendet diesen Zähler. Es erhält seine früheren Zeilen zurück oder verliert sonst diese.',
      'Le tableau de bord Énergie de Home Assistant utilise ce compteur. Il retrouve ses anciennes lignes, ou perd sinon celle-ci.',
    ],

  'Spikes that are left out here and that Home Assistant still has: {count}.': [
    'Pieken die hier zijn weggelaten en die Home Assistant nog heeft: {count}.',
    'Ausreißer, die hier ausgelassen sind und die Home Assistant noch hat: {count}.',
    'Pics écartés ici et encore présents dans Home Assistant : {count}.',
  ],
  'See and mend': ['Bekijken en herstellen', 'Ansehen und korrigieren', 'Voir et corriger'],
  'Spikes in Home Assistant': ['Pieken in Home Assistant', 'Ausreißer in Home Assistant', 'Pics dans Home Assistant'],
  'Meterhouse leaves these false readings out. Mending takes them out of Home Assistant’s own history and costs too.': [
    'Meterhouse laat deze foute standen weg. Herstellen haalt ze ook uit de geschiedenis en de kosten van Home Assistant.',
    'Meterhouse lässt diese falschen Werte aus. Das Korrigieren entfernt sie auch aus Verlauf und Kosten von Home Assistant.',
    'Meterhouse écarte ces relevés erronés. Les corriger les retire aussi de l’historique et des coûts de Home Assistant.',
  ],
  'Home Assistant has {there} in an hour that should have {here}.': [
    'Home Assistant heeft {there} in een uur dat {here} hoort te hebben.',
    'Home Assistant hat {there} in einer Stunde, die {here} haben sollte.',
    'Home Assistant compte {there} pour une heure qui devrait en compter {here}.',
  ],
  'Home Assistant had {there}, and now has {here}.': [
    'Home Assistant had {there} en heeft nu {here}.',
    'Home Assistant hatte {there} und hat jetzt {here}.',
    'Home Assistant comptait {there}, et compte maintenant {here}.',
  ],
  'Mend there': ['Daar herstellen', 'Dort korrigieren', 'Y corriger'],
  'Mend all': ['Alles herstellen', 'Alle korrigieren', 'Tout corriger'],
  Mended: ['Hersteld', 'Korrigiert', 'Corrigé'],
} as const satisfies Phrasebook;
