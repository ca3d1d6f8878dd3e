import type { Phrasebook } from './words.ts';

export const TRASH = {
  Trash: ['Prullenbak', 'Papierkorb', 'Corbeille'],
  'Removed meters and deleted readings stay here for 30 days.': [
    'Verwijderde meters en gewiste metingen blijven hier 30 dagen.',
    'Entfernte Zähler und gelöschte Messwerte bleiben 30 Tage hier.',
    'Les compteurs supprimés et les relevés effacés restent ici 30 jours.',
  ],
  'The trash is empty.': ['De prullenbak is leeg.', 'Der Papierkorb ist leer.', 'La corbeille est vide.'],
  'Empty the trash': ['Prullenbak legen', 'Papierkorb leeren', 'Vider la corbeille'],
  'Readings of {name}': ['Metingen van {name}', 'Messwerte von {name}', 'Relevés de {name}'],
  'Readings: {count}': ['Metingen: {count}', 'Messwerte: {count}', 'Relevés : {count}'],
  'Deleted {when}': ['Gewist op {when}', 'Gelöscht am {when}', 'Effacé le {when}'],
  'Kept until {date}': ['Bewaard tot {date}', 'Aufbewahrt bis {date}', 'Conservé jusqu’au {date}'],
  'Bring back': ['Terugzetten', 'Zurückholen', 'Récupérer'],
  'Brought back.': ['Teruggezet.', 'Zurückgeholt.', 'Récupéré.'],
  'Moved to the trash.': ['Naar de prullenbak verplaatst.', 'In den Papierkorb verschoben.', 'Mis à la corbeille.'],
  'Delete for good: {name}': [
    'Voorgoed wissen: {name}',
    'Endgültig löschen: {name}',
    'Effacer définitivement : {name}',
  ],
  'This cannot be undone.': [
    'Dit kan niet ongedaan worden gemaakt.',
    'Das lässt sich nicht rückgängig machen.',
    'Cette action est irréversible.',
  ],
  'Its other readings in the trash go too.': [
    'De andere metingen ervan in de prullenbak verdwijnen ook.',
    'Seine übrigen Messwerte im Papierkorb werden mitgelöscht.',
    'Ses autres relevés dans la corbeille sont aussi effacés.',
  ],
  'For 30 days you can bring what is removed back from the trash, under Settings.': [
    'Wat verwijderd is, kun je 30 dagen lang terugzetten uit de prullenbak, onder Instellingen.',
    'Entferntes kannst du 30 Tage lang aus dem Papierkorb zurückholen, unter Einstellungen.',
    'Pendant 30 jours, vous pouvez récupérer ce qui est supprimé dans la corbeille, sous Réglages.',
  ],
} as const satisfies Phrasebook;
