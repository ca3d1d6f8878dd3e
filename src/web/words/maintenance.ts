import type { Phrasebook } from './words.ts';

export const MAINTENANCE = {
  Connections: ['Verbindingen', 'Verbindungen', 'Connexions'],
  'Try each connection': ['Elke verbinding proberen', 'Jede Verbindung testen', 'Tester chaque connexion'],
  'The options name no connection.': [
    'De opties noemen geen verbinding.',
    'Die Optionen nennen keine Verbindung.',
    'Les options ne citent aucune connexion.',
  ],
  'Stored data': ['Opgeslagen gegevens', 'Gespeicherte Daten', 'Données enregistrées'],
  'Checked at each start, and daily.': [
    'Gecontroleerd bij elke start, en dagelijks.',
    'Geprüft bei jedem Start und täglich.',
    'Vérifiées à chaque démarrage et chaque jour.',
  ],
  'Check now': ['Nu controleren', 'Jetzt prüfen', 'Vérifier maintenant'],
  'No damage found, {when}.': [
    'Geen schade gevonden, {when}.',
    'Kein Schaden gefunden, {when}.',
    'Aucun dommage trouvé, {when}.',
  ],
  'The stored data is damaged.': [
    'De opgeslagen gegevens zijn beschadigd.',
    'Die gespeicherten Daten sind beschädigt.',
    'Les données enregistrées sont endommagées.',
  ],
  Repair: ['Repareren', 'Reparieren', 'Réparer'],
  'Metering pauses meanwhile. The damaged file is kept, and you are told what is lost.': [
    'Het meten pauzeert intussen. Het beschadigde bestand blijft bewaard, en je ziet wat verloren is.',
    'Die Messung pausiert so lange. Die beschädigte Datei bleibt erhalten, und du erfährst, was verloren ist.',
    'Le comptage est suspendu entre-temps. Le fichier endommagé est conservé, et vous saurez ce qui est perdu.',
  ],
  Repaired: ['Gerepareerd', 'Repariert', 'Réparé'],
  'Backup restored': ['Back-up teruggezet', 'Sicherung wiederhergestellt', 'Sauvegarde restaurée'],
  'Restored from InfluxDB': ['Teruggezet uit InfluxDB', 'Aus InfluxDB wiederhergestellt', 'Restauré depuis InfluxDB'],
  'Restore from InfluxDB': ['Terugzetten uit InfluxDB', 'Aus InfluxDB wiederherstellen', 'Restaurer depuis InfluxDB'],
  'This adds the meters that only InfluxDB has, and the usage from before each meter’s first reading.': [
    'Dit voegt de meters toe die alleen InfluxDB heeft, en het verbruik van vóór de eerste meting van elke meter.',
    'Das ergänzt die Zähler, die nur InfluxDB hat, und den Verbrauch vor dem ersten Messwert jedes Zählers.',
    'Ceci ajoute les compteurs que seul InfluxDB possède, et la consommation antérieure au premier relevé de chacun.',
  ],
  'InfluxDB has nothing more.': [
    'InfluxDB heeft niets meer.',
    'InfluxDB hat nichts weiter.',
    'InfluxDB n’a rien de plus.',
  ],
  Lost: ['Verloren', 'Verloren', 'Perdu'],
  'Only quarter-hours kept': [
    'Alleen kwartieren bewaard',
    'Nur Viertelstunden erhalten',
    'Seuls les quarts d’heure restent',
  ],
  'From InfluxDB': ['Uit InfluxDB', 'Aus InfluxDB', 'Depuis InfluxDB'],
  'From the backup': ['Uit de back-up', 'Aus der Sicherung', 'Depuis la sauvegarde'],
  Rebuilt: ['Opnieuw opgebouwd', 'Neu aufgebaut', 'Reconstruit'],
  'I have read this': ['Ik heb dit gelezen', 'Ich habe das gelesen', 'J’ai lu ceci'],
  Backups: ['Back-ups', 'Sicherungen', 'Sauvegardes'],
  'They hold your tokens, and are on the same disk. Keep a download somewhere safe.': [
    'Ze bevatten je tokens en staan op dezelfde schijf. Bewaar een download op een veilige plek.',
    'Sie enthalten deine Token und liegen auf demselben Datenträger. Bewahre einen Download sicher auf.',
    'Elles contiennent vos jetons et sont sur le même disque. Gardez-en une copie en lieu sûr.',
  ],
  'Back up now': ['Nu back-up maken', 'Jetzt sichern', 'Sauvegarder maintenant'],
  'No backups yet.': ['Nog geen back-ups.', 'Noch keine Sicherungen.', 'Pas encore de sauvegarde.'],
  'Made on request': ['Op verzoek gemaakt', 'Auf Wunsch erstellt', 'Faite sur demande'],
  'Before an upgrade': ['Vóór een upgrade', 'Vor einem Upgrade', 'Avant une mise à jour'],
  'Before a restore': ['Vóór het terugzetten', 'Vor einer Wiederherstellung', 'Avant une restauration'],
  'Damaged file': ['Beschadigd bestand', 'Beschädigte Datei', 'Fichier endommagé'],
  Restore: ['Terugzetten', 'Wiederherstellen', 'Restaurer'],
  'Readings and settings go back to that time. The present data is first kept as a backup. Tokens stay as they are.': [
    'Metingen en instellingen gaan terug naar dat moment. De huidige gegevens worden eerst als back-up bewaard. Tokens blijven zoals ze zijn.',
    'Messwerte und Einstellungen kehren zu diesem Zeitpunkt zurück. Die jetzigen Daten werden zuvor gesichert. Token bleiben, wie sie sind.',
    'Les relevés et les réglages reviennent à ce moment. Les données actuelles sont d’abord sauvegardées. Les jetons ne changent pas.',
  ],
  Uploaded: ['Geüpload', 'Hochgeladen', 'Téléversée'],
  'Upload a backup': ['Een back-up uploaden', 'Eine Sicherung hochladen', 'Téléverser une sauvegarde'],
  'A .sqlite file that you downloaded here earlier.': [
    'Een .sqlite-bestand dat je hier eerder hebt gedownload.',
    'Eine .sqlite-Datei, die du früher hier heruntergeladen hast.',
    'Un fichier .sqlite que vous avez téléchargé ici auparavant.',
  ],
  'Uploading and checking the file…': [
    'Het bestand wordt geüpload en gecontroleerd…',
    'Die Datei wird hochgeladen und geprüft…',
    'Envoi et vérification du fichier…',
  ],
  'It is now in the list above. Press Restore there to use it.': [
    'Hij staat nu in de lijst hierboven. Kies daar Terugzetten om hem te gebruiken.',
    'Sie steht jetzt in der Liste oben. Wähle dort Wiederherstellen, um sie zu verwenden.',
    'Elle figure maintenant dans la liste ci-dessus. Choisissez-y Restaurer pour l’utiliser.',
  ],
  'Readings and settings become those in the uploaded file. The present data is first kept as a backup. Tokens and sources stay as they are.':
    [
      'Metingen en instellingen worden die van het geüploade bestand. De huidige gegevens worden eerst als back-up bewaard. Tokens en bronnen blijven zoals ze zijn.',
      'Messwerte und Einstellungen werden durch die der hochgeladenen Datei ersetzt. Die jetzigen Daten werden zuvor gesichert. Token und Quellen bleiben, wie sie sind.',
      'Les relevés et les réglages deviennent ceux du fichier téléversé. Les données actuelles sont d’abord sauvegardées. Les jetons et les sources ne changent pas.',
    ],
} as const satisfies Phrasebook;
