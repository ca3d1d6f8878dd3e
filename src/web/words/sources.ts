import type { Phrasebook } from './words.ts';

export const SOURCES = {
  'Choose…': ['Kies…', 'Auswählen…', 'Choisir…'],
  'Saved. Leave it empty to keep it.': [
    'Opgeslagen. Laat leeg om het te behouden.',
    'Gespeichert. Leer lassen, um es zu behalten.',
    'Enregistré. Laissez vide pour le conserver.',
  ],
  'Enter it again, since the address has changed.': [
    'Voer het opnieuw in, want het adres is gewijzigd.',
    'Bitte erneut eingeben, da sich die Adresse geändert hat.',
    'Saisissez-le à nouveau, car l’adresse a changé.',
  ],
  'The reading': ['De meting', 'Der Messwert', 'Le relevé'],
  'Power or flow': ['Vermogen of debiet', 'Leistung/Durchfluss', 'Puissance ou débit'],
  'Its time': ['Tijdstip', 'Zeitpunkt', 'Heure'],
  'Show a message': ['Toon een bericht', 'Eine Nachricht anzeigen', 'Afficher un message'],
  'Waiting for a message. Some devices send only every five minutes.': [
    'Wachten op een bericht. Sommige toestellen sturen maar om de vijf minuten.',
    'Warten auf eine Nachricht. Manche Geräte senden nur alle fünf Minuten.',
    'En attente d’un message. Certains appareils n’envoient que toutes les cinq minutes.',
  ],
  'No message with a number came.': [
    'Er kwam geen bericht met een getal.',
    'Es kam keine Nachricht mit einer Zahl.',
    'Aucun message contenant un nombre n’est arrivé.',
  ],
  'Click the number that this meter reads. A running total is best: it loses nothing in an outage.': [
    'Klik op het getal dat deze meter leest. Een tellerstand is het best: die verliest niets bij een storing.',
    'Auf die Zahl klicken, die dieser Zähler lesen soll. Ein Zählerstand eignet sich am besten: Bei einem Ausfall geht nichts verloren.',
    'Cliquez sur le nombre que ce compteur doit lire. Un index est préférable : il ne perd rien lors d’une panne.',
  ],
  'What to pick': ['Wat je kiest', 'Was ausgewählt wird', 'Ce que vous choisissez'],
  'The connection works.': ['De verbinding werkt.', 'Die Verbindung funktioniert.', 'La connexion fonctionne.'],
  'The connection does not work.': [
    'De verbinding werkt niet.',
    'Die Verbindung funktioniert nicht.',
    'La connexion ne fonctionne pas.',
  ],
  'Press the button on the device now.': [
    'Druk nu op de knop van het toestel.',
    'Jetzt die Taste am Gerät drücken.',
    'Appuyez maintenant sur le bouton de l’appareil.',
  ],
  'That lets Meterhouse read it. This page goes on by itself.': [
    'Daarna mag Meterhouse het uitlezen. Deze pagina gaat vanzelf verder.',
    'Danach darf Meterhouse es auslesen. Diese Seite macht von selbst weiter.',
    'Meterhouse pourra alors le lire. Cette page continue d’elle-même.',
  ],
  'Added. Its meters appear with their first readings.': [
    'Toegevoegd. De meters verschijnen bij hun eerste meting.',
    'Hinzugefügt. Die Zähler erscheinen mit ihren ersten Messwerten.',
    'Ajouté. Ses compteurs apparaissent avec leurs premiers relevés.',
  ],
  'Its meters are named after it.': [
    'De meters worden ernaar genoemd.',
    'Die Zähler werden danach benannt.',
    'Ses compteurs en porteront le nom.',
  ],
  'Save anyway': ['Toch opslaan', 'Trotzdem speichern', 'Enregistrer quand même'],
  'Test the connection': ['Verbinding testen', 'Verbindung testen', 'Tester la connexion'],
  'Choose a value for "{name}".': [
    'Kies een waarde voor "{name}".',
    'Bitte einen Wert für „{name}“ wählen.',
    'Choisissez une valeur pour « {name} ».',
  ],
  'Enter a name with a letter from A to Z or a digit in it.': [
    'Geef een naam met een letter van A tot Z of een cijfer erin.',
    'Bitte einen Namen mit einem Buchstaben von A bis Z oder einer Ziffer eingeben.',
    'Saisissez un nom contenant une lettre de A à Z ou un chiffre.',
  ],
  'Another source has this name already.': [
    'Een andere bron heeft deze naam al.',
    'Eine andere Quelle hat bereits diesen Namen.',
    'Une autre source porte déjà ce nom.',
  ],
  'A meter on your network': ['Een meter in je netwerk', 'Ein Zähler im eigenen Netz', 'Un compteur de votre réseau'],
  'Any other device': ['Elk ander toestel', 'Jedes andere Gerät', 'Tout autre appareil'],
  'An account with a service': [
    'Een account bij een dienst',
    'Ein Konto bei einem Dienst',
    'Un compte auprès d’un service',
  ],
  'A sensor in Home Assistant': [
    'Een sensor in Home Assistant',
    'Ein Sensor in Home Assistant',
    'Un capteur de Home Assistant',
  ],
  'A file from your utility': [
    'Een bestand van je leverancier',
    'Eine Datei des Versorgers',
    'Un fichier de votre fournisseur',
  ],
  'A device that uploads by itself': [
    'Een toestel dat zelf uploadt',
    'Ein Gerät, das selbst hochlädt',
    'Un appareil qui envoie ses données',
  ],
  'Home Assistant could not be asked for the meters that it knows.': [
    'Home Assistant kon niet naar zijn meters worden gevraagd.',
    'Home Assistant konnte nicht nach seinen Zählern gefragt werden.',
    'Impossible de demander à Home Assistant les compteurs qu’il connaît.',
  ],
  'Known to Home Assistant': ['Bekend bij Home Assistant', 'In Home Assistant bekannt', 'Connus de Home Assistant'],
  'Meterhouse can read these meters directly.': [
    'Meterhouse kan deze meters rechtstreeks uitlezen.',
    'Meterhouse kann diese Zähler direkt auslesen.',
    'Meterhouse peut lire ces compteurs directement.',
  ],
  'Enter readings by hand': ['Standen zelf invoeren', 'Stände von Hand eingeben', 'Saisir les relevés à la main'],
  'Where do its readings come from?': [
    'Waar komen de metingen vandaan?',
    'Woher kommen die Messwerte?',
    'D’où viennent ses relevés ?',
  ],
  'Another broker': ['Een andere broker', 'Ein anderer Broker', 'Un autre broker'],
  'It asks for a login': ['Er is een login nodig', 'Eine Anmeldung ist nötig', 'Un identifiant est demandé'],
  'Without a topic, you see all that come.': [
    'Zonder topic zie je alle berichten.',
    'Ohne Topic werden alle angezeigt.',
    'Sans sujet, vous les voyez tous.',
  ],
  'Or send usage to a service': [
    'Of stuur verbruik naar een dienst',
    'Oder Verbrauch an einen Dienst senden',
    'Ou envoyer la consommation à un service',
  ],
  'Is your device missing? Enter its topic, or the start of it such as tele/#, and try again.': [
    'Ontbreekt je toestel? Voer het topic in, of het begin ervan zoals tele/#, en probeer het opnieuw.',
    'Fehlt das Gerät? Sein Topic oder dessen Anfang eingeben, etwa tele/#, und erneut versuchen.',
    'Votre appareil manque ? Saisissez son sujet, ou son début comme tele/#, et réessayez.',
  ],
  'Other ways': ['Andere manieren', 'Weitere Wege', 'Autres moyens'],
  'Have Meterhouse read it from:': [
    'Laat Meterhouse hem uitlezen van:',
    'Von Meterhouse auslesen lassen aus:',
    'Le faire lire par Meterhouse depuis :',
  ],
  'All ways to add a meter': [
    'Alle manieren om een meter toe te voegen',
    'Alle Wege, einen Zähler hinzuzufügen',
    'Tous les moyens d’ajouter un compteur',
  ],
  'Or make a meter of your own:': [
    'Of maak zelf een meter:',
    'Oder einen eigenen Zähler anlegen:',
    'Ou créez votre propre compteur :',
  ],
  Paused: ['Gepauzeerd', 'Pausiert', 'En pause'],
  'The devices and accounts that Meterhouse reads.': [
    'De toestellen en accounts die Meterhouse uitleest.',
    'Die Geräte und Konten, die Meterhouse ausliest.',
    'Les appareils et les comptes que Meterhouse lit.',
  ],
  'Meterhouse reads no device or account yet.': [
    'Meterhouse leest nog geen toestel of account uit.',
    'Meterhouse liest noch kein Gerät und kein Konto aus.',
    'Meterhouse ne lit encore aucun appareil ni compte.',
  ],
  "To change it, use the add-on's Configuration tab.": [
    'Wijzigen doe je op het tabblad Configuratie van de add-on.',
    'Ändern lässt sie sich im Reiter Konfiguration des Add-ons.',
    'Pour la modifier, utilisez l’onglet Configuration du module.',
  ],
  'To change it, edit the options file and restart Meterhouse.': [
    'Wijzig hiervoor het optiebestand en herstart Meterhouse.',
    'Zum Ändern die Optionsdatei bearbeiten und Meterhouse neu starten.',
    'Pour la modifier, éditez le fichier d’options et redémarrez Meterhouse.',
  ],
  'Reading its history. Requests still to make: {count}': [
    'De historiek wordt gelezen. Nog te doen aanvragen: {count}',
    'Der Verlauf wird gelesen. Noch offene Anfragen: {count}',
    'Lecture de l’historique. Requêtes restantes : {count}',
  ],
  'Set in the options': ['Ingesteld in de opties', 'In den Optionen festgelegt', 'Définie dans les options'],
  'Test {name}': ['{name} testen', '{name} testen', 'Tester {name}'],
  'Meterhouse stops reading it, and forgets its passwords. Its meters keep their readings.': [
    'Meterhouse leest deze bron niet meer uit en vergeet de wachtwoorden. De meters houden hun metingen.',
    'Meterhouse liest die Quelle nicht mehr aus und vergisst ihre Passwörter. Die Zähler behalten ihre Messwerte.',
    'Meterhouse cesse de la lire et oublie ses mots de passe. Ses compteurs gardent leurs relevés.',
  ],
} as const satisfies Phrasebook;
