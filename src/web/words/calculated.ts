import type { Phrasebook } from './words.ts';

export const CALCULATED = {
  'Below zero': ['Onder nul', 'Unter null', 'En dessous de zéro'],
  'The calculation came out below zero, so no usage is counted for that time.': [
    'De berekening kwam onder nul uit, dus voor die tijd is geen verbruik geteld.',
    'Die Berechnung ergab weniger als null, daher wird für diese Zeit kein Verbrauch gezählt.',
    'Le calcul est passé sous zéro, aucune consommation n’est donc comptée pour ce temps.',
  ],
  'Check that each meter that it subtracts is really a part of the others.': [
    'Controleer of elke meter die wordt afgetrokken echt deel is van de andere.',
    'Prüfe, ob jeder abgezogene Zähler wirklich ein Teil der anderen ist.',
    'Vérifiez que chaque compteur soustrait fait bien partie des autres.',
  ],
  'Below zero by {amount}': ['{amount} onder nul', '{amount} unter null', '{amount} sous zéro'],
  'A part is missing': ['Er ontbreekt een deel', 'Ein Teil fehlt', 'Il manque un élément'],
  'A meter that this one is calculated from is gone, or measures something else now.': [
    'Een meter waaruit deze wordt berekend is weg, of meet nu iets anders.',
    'Ein Zähler, aus dem dieser berechnet wird, ist weg oder misst jetzt etwas anderes.',
    'Un compteur qui sert à calculer celui-ci a disparu, ou mesure désormais autre chose.',
  ],
  'Bring it back from the trash, or change the calculation.': [
    'Zet hem terug uit de prullenbak, of wijzig de berekening.',
    'Hole ihn aus dem Papierkorb zurück oder ändere die Berechnung.',
    'Restaurez-le depuis la corbeille, ou modifiez le calcul.',
  ],
  'Usage unknown': ['Verbruik onbekend', 'Verbrauch unbekannt', 'Consommation inconnue'],
  Calculated: ['Berekend', 'Berechnet', 'Calculé'],
  'Calculated from': ['Berekend uit', 'Berechnet aus', 'Calculé à partir de'],
  'Add a calculated meter': [
    'Berekende meter toevoegen',
    'Berechneten Zähler hinzufügen',
    'Ajouter un compteur calculé',
  ],
  'It adds or subtracts other meters: day plus night, or the house minus the car. It has their whole history.': [
    'Hij telt andere meters op of trekt ze af: dag plus nacht, of het huis min de auto. Hij heeft hun hele geschiedenis.',
    'Er addiert oder subtrahiert andere Zähler: Tag plus Nacht oder das Haus minus das Auto. Er hat ihren ganzen Verlauf.',
    'Il additionne ou soustrait d’autres compteurs\u00a0: jour plus nuit, ou la maison moins la voiture. Il a tout leur historique.',
  ],
  'Add or subtract': ['Optellen of aftrekken', 'Addieren oder abziehen', 'Ajouter ou soustraire'],
  Plus: ['Plus', 'Plus', 'Plus'],
  Minus: ['Min', 'Minus', 'Moins'],
  'One more meter': ['Nog een meter', 'Weiterer Zähler', 'Un compteur de plus'],
  'Choose a meter in each line.': [
    'Kies in elke regel een meter.',
    'Wähle in jeder Zeile einen Zähler.',
    'Choisissez un compteur à chaque ligne.',
  ],
  'Count as zero where it has no readings': [
    'Als nul tellen waar metingen ontbreken',
    'Als null zählen, wo Messwerte fehlen',
    'Compter zéro là où il n’y a pas de relevé',
  ],
  'Zero where it has no readings': ['Nul waar metingen ontbreken', 'Null, wo Messwerte fehlen', 'Zéro sans relevé'],
  'Import and export are set off minute by minute. Export gets a meter of its own.': [
    'Afname en teruglevering worden per minuut verrekend. Teruglevering krijgt een eigen meter.',
    'Bezug und Einspeisung werden minutenweise verrechnet. Die Einspeisung erhält einen eigenen Zähler.',
    'Soutirage et injection sont compensés minute par minute. L’injection a son propre compteur.',
  ],
  'Where one of these has no readings, this meter shows a gap.': [
    'Waar een van deze geen metingen heeft, toont deze meter een gat.',
    'Wo einem davon Messwerte fehlen, zeigt dieser Zähler eine Lücke.',
    'Là où l’un d’eux n’a pas de relevé, ce compteur montre un trou.',
  ],
  'Usage shows once all its parts have readings for the same time.': [
    'Het verbruik verschijnt zodra alle delen metingen over dezelfde tijd hebben.',
    'Der Verbrauch erscheint, sobald alle Teile Messwerte für dieselbe Zeit haben.',
    'La consommation apparaît dès que tous ses éléments ont des relevés pour la même période.',
  ],
  'Since {day}': ['Sinds {day}', 'Seit {day}', 'Depuis le {day}'],
  'These are calculated from it, and lose their usage: {names}.': [
    'Deze worden eruit berekend en verliezen hun verbruik: {names}.',
    'Diese werden daraus berechnet und verlieren ihren Verbrauch: {names}.',
    'Ceux-ci sont calculés à partir de lui et perdent leur consommation\u00a0: {names}.',
  ],
  'Its tariff and its rules go too. The meters that it is calculated from stay.': [
    'Zijn tarief en regels verdwijnen ook. De meters waaruit hij wordt berekend blijven.',
    'Sein Tarif und seine Regeln werden mit entfernt. Die Zähler, aus denen er berechnet wird, bleiben.',
    'Son tarif et ses règles partent aussi. Les compteurs qui servent à le calculer restent.',
  ],
  'What {name} has from before {day} is not in {sum} or its bills.': [
    'Wat {name} van vóór {day} heeft, telt niet mee in {sum} of de rekeningen daarvan.',
    'Was {name} aus der Zeit vor dem {day} hat, fehlt in {sum} und den Rechnungen dazu.',
    'Ce que {name} contient avant le {day} ne figure ni dans {sum} ni dans ses factures.',
  ],
  'A sum starts only once all its parts have readings.': [
    'Een som begint pas als al haar delen metingen hebben.',
    'Eine Summe beginnt erst, wenn alle ihre Teile Messwerte haben.',
    'Une somme ne commence que lorsque toutes ses parties ont des relevés.',
  ],
  'The History page does count it. For bills of that time, give {name} a tariff of its own.': [
    'In de geschiedenis telt het wel mee. Geef {name} een eigen tarief voor rekeningen over die tijd.',
    'Im Verlauf zählt es mit. Für Rechnungen aus dieser Zeit gib {name} einen eigenen Tarif.',
    'L’historique en tient compte. Pour les factures de cette période, donnez à {name} son propre tarif.',
  ],
  'Count the earlier history': [
    'Eerdere geschiedenis meetellen',
    'Früheren Verlauf mitzählen',
    'Compter l’historique antérieur',
  ],
  '{names} will count as zero wherever there are no readings, in later gaps too. To undo that, edit {sum}.': [
    '{names} telt dan als nul waar metingen ontbreken, ook in latere gaten. Bewerk {sum} om dat ongedaan te maken.',
    '{names} zählt dann als null, wo Messwerte fehlen, auch in späteren Lücken. Bearbeite {sum}, um das zurückzunehmen.',
    '{names} comptera pour zéro là où il n’y a pas de relevés, y compris dans les lacunes à venir. Pour annuler, modifiez {sum}.',
  ],
} as const satisfies Phrasebook;
