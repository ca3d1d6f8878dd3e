import type { Phrasebook } from './words.ts';

export const NOTIFICATIONS = {
  'Where alerts go': ['Waar meldingen heen gaan', 'Wohin Alarme gehen', 'Où vont les alertes'],
  'For every rule that has no choice of its own.': [
    'Voor elke regel zonder eigen keuze.',
    'Für jede Regel ohne eigene Auswahl.',
    'Pour toute règle qui n’a pas son propre choix.',
  ],
  'Under Notifications in its sidebar, until the alert is over.': [
    'Onder Meldingen in de zijbalk, tot de melding voorbij is.',
    'Unter Benachrichtigungen in der Seitenleiste, bis der Alarm vorbei ist.',
    'Sous Notifications dans sa barre latérale, jusqu’à la fin de l’alerte.',
  ],
  'No longer in Home Assistant': [
    'Niet meer in Home Assistant',
    'Nicht mehr in Home Assistant',
    'N’est plus dans Home Assistant',
  ],
  'Did not arrive': ['Niet aangekomen', 'Nicht angekommen', 'Non reçue'],
  'Test sent': ['Test verstuurd', 'Test gesendet', 'Test envoyé'],
  'Connect Home Assistant to get alerts there and on your phone.': [
    'Koppel Home Assistant om meldingen daar en op je telefoon te krijgen.',
    'Verbinde Home Assistant, um Alarme dort und auf dem Handy zu erhalten.',
    'Connectez Home Assistant pour y recevoir les alertes, ainsi que sur votre téléphone.',
  ],
  'Home Assistant does not answer, so its phones cannot be listed now.': [
    'Home Assistant antwoordt niet, dus de telefoons zijn nu niet te tonen.',
    'Home Assistant antwortet nicht, daher lassen sich die Handys gerade nicht anzeigen.',
    'Home Assistant ne répond pas, ses téléphones ne peuvent donc pas être affichés.',
  ],
  'A phone shows up here once it has the Home Assistant app.': [
    'Een telefoon verschijnt hier zodra hij de Home Assistant-app heeft.',
    'Ein Handy erscheint hier, sobald es die Home-Assistant-App hat.',
    'Un téléphone apparaît ici dès qu’il a l’application Home Assistant.',
  ],
  'Send this rule’s alerts': [
    'Meldingen van deze regel sturen',
    'Alarme dieser Regel senden',
    'Envoyer les alertes de cette règle',
  ],
  'Where all alerts go': ['Waar alle meldingen heen gaan', 'Wohin alle Alarme gehen', 'Là où vont toutes les alertes'],
  'Only to those ticked below': [
    'Alleen naar wat hieronder is aangevinkt',
    'Nur an die unten angehakten',
    'Seulement à ceux cochés ci-dessous',
  ],
  'Set a budget': ['Budget instellen', 'Budget festlegen', 'Fixer un budget'],
} as const satisfies Phrasebook;
