import type { Phrasebook } from './words.ts';

export const TARIFF_TEMPLATES = {
  'Pick the sensor with the spot price. Take the other prices from your contract, before tax.': [
    'Kies de sensor met de beursprijs. Neem de andere prijzen uit je contract, zonder belasting.',
    'Wähle den Sensor mit dem Börsenpreis. Die übrigen Preise stehen in deinem Vertrag; gib sie ohne Steuern ein.',
    'Choisissez le capteur du prix spot. Reprenez les autres prix de votre contrat, hors taxes.',
  ],
  'Take the prices from your contract, before tax, and remove what you do not pay.': [
    'Neem de prijzen uit je contract, zonder belasting, en verwijder wat je niet betaalt.',
    'Gib die Preise aus deinem Vertrag ohne Steuern ein, und entferne, was du nicht zahlst.',
    'Reprenez les prix de votre contrat, hors taxes, et retirez ce que vous ne payez pas.',
  ],
  VAT: ['Btw', 'MwSt.', 'TVA'],
  'Energy tax': ['Energiebelasting', 'Stromsteuer', 'Accise'],
  'Grid connection': ['Netbeheerkosten', 'Netzanschluss', 'Raccordement au réseau'],
  'Tax reduction': ['Heffingskorting', 'Steuerermäßigung', 'Réduction de taxe'],
  'Take the prices from your contract, before tax. Enter the tax reduction as a negative amount.': [
    'Neem de prijzen uit je contract, zonder belasting. Vul de heffingskorting in als negatief bedrag.',
    'Gib die Preise aus deinem Vertrag ohne Steuern ein, und die Steuerermäßigung als negativen Betrag.',
    'Reprenez les prix de votre contrat, hors taxes. Saisissez la réduction de taxe en négatif.',
  ],
  'Prices are for one kWh, and not in cents: 25 cents is 0.25.': [
    'Prijzen zijn per kWh, en niet in centen: 25 cent is 0,25.',
    'Preise gelten je kWh, nicht in Cent: 25 Cent sind 0,25.',
    'Les prix sont par kWh, et non en centimes : 25 centimes font 0,25.',
  ],
  'Only where nothing below sets one': [
    'Alleen waar hieronder geen prijs geldt',
    'Nur wo unten kein Preis gilt',
    'Seulement si rien ci-dessous n’en fixe',
  ],
  'Netherlands: netting until 2027': [
    'Nederland: salderen tot 2027',
    'Niederlande: Saldierung bis 2027',
    'Pays-Bas : compensation jusqu’en 2027',
  ],
  'Choose the last month of your contract year, and enter the tax reduction as a negative amount. From 1 January 2027 all export earns the credit per unit.':
    [
      'Kies de laatste maand van je contractjaar, en vul de heffingskorting in als negatief bedrag. Vanaf 1 januari 2027 krijgt alle teruglevering de vergoeding per eenheid.',
      'Wähle den letzten Monat deines Vertragsjahres, und gib die Steuerermäßigung als negativen Betrag ein. Ab dem 1. Januar 2027 wird jede Einspeisung je Einheit vergütet.',
      'Choisissez le dernier mois de votre année de contrat, et saisissez la réduction de taxe en négatif. Dès le 1er janvier 2027, toute l’injection reçoit le crédit par unité.',
    ],
  'Netherlands: from 2027': ['Nederland: vanaf 2027', 'Niederlande: ab 2027', 'Pays-Bas : dès 2027'],
  'Flanders: capacity tariff': [
    'Vlaanderen: capaciteitstarief',
    'Flandern: Kapazitätstarif',
    'Flandre : tarif capacitaire',
  ],
  'Norway: spot price and capacity steps': [
    'Noorwegen: beursprijs en capaciteitstrappen',
    'Norwegen: Börsenpreis und Kapazitätsstufen',
    'Norvège : prix spot et paliers de puissance',
  ],
  'Sweden: spot price and power charge': [
    'Zweden: beursprijs en vermogenstarief',
    'Schweden: Börsenpreis und Leistungspreis',
    'Suède : prix spot et prime de puissance',
  ],
  'Denmark: spot price and grid fees by season': [
    'Denemarken: beursprijs en nettarief per seizoen',
    'Dänemark: Börsenpreis und Netzentgelte nach Saison',
    'Danemark : prix spot et frais de réseau par saison',
  ],
  'Germany: spot price and grid fees by time': [
    'Duitsland: beursprijs en nettarief per tijdvak',
    'Deutschland: Börsenpreis und zeitvariable Netzentgelte',
    'Allemagne : prix spot et frais de réseau horaires',
  ],
  'Grid fee, day': ['Nettarief, dag', 'Netzentgelt, Tag', 'Frais de réseau, jour'],
  'Grid fee, night': ['Nettarief, nacht', 'Netzentgelt, Nacht', 'Frais de réseau, nuit'],
  'Grid fee, winter peak': [
    'Nettarief, winterpiek',
    'Netzentgelt, Hochlast im Winter',
    'Frais de réseau, pointe d’hiver',
  ],
  'Grid fee, winter': ['Nettarief, winter', 'Netzentgelt, Winter', 'Frais de réseau, hiver'],
  'Grid fee, peak': ['Nettarief, piek', 'Netzentgelt, Hochlast', 'Frais de réseau, pointe'],
  'France: Tempo': ['Frankrijk: Tempo', 'Frankreich: Tempo', 'France : Tempo'],
  "Pick the sensor with today's colour. Take the prices from your contract, before tax.": [
    'Kies de sensor met de kleur van vandaag. Neem de prijzen uit je contract, zonder belasting.',
    'Wähle den Sensor mit der heutigen Farbe. Gib die Preise aus deinem Vertrag ohne Steuern ein.',
    'Choisissez le capteur de la couleur du jour. Reprenez les prix de votre contrat, hors taxes.',
  ],
  'Spain: 2.0TD with solar': [
    'Spanje: 2.0TD met zonnepanelen',
    'Spanien: 2.0TD mit Solaranlage',
    'Espagne : 2.0TD avec solaire',
  ],
  'For the contracted power, enter your kW times their daily price. Take the prices from your contract, before tax.': [
    'Vul bij het gecontracteerde vermogen je kW maal de dagprijs in. Neem de prijzen uit je contract, zonder belasting.',
    'Gib bei der Vertragsleistung deine kW mal deren Tagespreis ein, und alle Preise ohne Steuern.',
    'Pour la puissance souscrite, saisissez vos kW multipliés par leur prix journalier. Reprenez les prix de votre contrat, hors taxes.',
  ],
  'Contracted power': ['Gecontracteerd vermogen', 'Vertragsleistung', 'Puissance souscrite'],
  'Meter rent': ['Meterhuur', 'Zählermiete', 'Location du compteur'],
  'Australia: demand and controlled load': [
    'Australië: piekvermogen en geschakelde last',
    'Australien: Leistungspreis und gesteuerte Last',
    'Australie : pointe et charge pilotée',
  ],
  'This is not JSON. Copy the whole record, from the first { to the last }.': [
    'Dit is geen JSON. Kopieer het hele record, van de eerste { tot de laatste }.',
    'Das ist kein JSON. Kopiere den ganzen Datensatz, von der ersten { bis zur letzten }.',
    'Ce n’est pas du JSON. Copiez toute la fiche, de la première { à la dernière }.',
  ],
  'There is no rate in this.': [
    'Hier staat geen tarief in.',
    'Darin steht kein Tarif.',
    'Il n’y a pas de tarif là-dedans.',
  ],
  'This file is too large. Download only your own rate.': [
    'Dit bestand is te groot. Download alleen je eigen tarief.',
    'Diese Datei ist zu groß. Lade nur deinen eigenen Tarif herunter.',
    'Ce fichier est trop gros. Ne téléchargez que votre tarif.',
  ],
  'Find your rate at apps.openei.org/USURDB, and save it as JSON.': [
    'Zoek je tarief op apps.openei.org/USURDB en sla het op als JSON.',
    'Suche deinen Tarif auf apps.openei.org/USURDB und speichere ihn als JSON.',
    'Trouvez votre tarif sur apps.openei.org/USURDB et enregistrez-le en JSON.',
  ],
  'Or paste the record': ['Of plak het record', 'Oder füge den Datensatz ein', 'Ou collez la fiche'],
  'Which rate': ['Welk tarief', 'Welcher Tarif', 'Quel tarif'],
  'The rate says': ['Het tarief vermeldt', 'Im Tarif steht', 'Le tarif indique'],
  'Check this': ['Controleer dit', 'Prüfe das', 'À vérifier'],
  'This rate offers net metering. If you have it, turn it on under "Export and net metering".': [
    'Dit tarief biedt salderen. Heb je dat, zet het dan aan onder ‘Teruglevering en salderen’.',
    'Dieser Tarif bietet Net Metering. Wenn du es hast, schalte es unter „Einspeisung und Verrechnung“ ein.',
    'Ce tarif propose la compensation. Si vous l’avez, activez-la sous « Injection et compensation ».',
  ],
  'Charged per': ['Gerekend per', 'Berechnet je', 'Facturé par'],
  'Name of the tariff': ['Naam van het tarief', 'Name des Tarifs', 'Nom du tarif'],
  'Name of the charge': ['Naam van de post', 'Name des Postens', 'Nom du poste'],
  'Notes on the loaded rate': [
    'Opmerkingen bij het geladen tarief',
    'Hinweise zum geladenen Tarif',
    'Remarques sur le tarif chargé',
  ],
  'Untick a note once you have dealt with it.': [
    'Vink een opmerking uit als je ze hebt afgehandeld.',
    'Entferne den Haken, wenn ein Hinweis erledigt ist.',
    'Décochez une remarque une fois traitée.',
  ],
  'The tariff as it is': ['Het tarief zoals het is', 'Dem Tarif, wie er ist', 'Le tarif tel qu’il est'],
  'A price and a fixed charge': ['Een prijs en vaste kosten', 'Preis und Grundpreis', 'Un prix et un abonnement'],
  'United States: load a rate from OpenEI': [
    'Verenigde Staten: tarief van OpenEI laden',
    'USA: Tarif von OpenEI laden',
    'États-Unis : charger un tarif d’OpenEI',
  ],
  'Start with': ['Begin met', 'Beginnen mit', 'Commencer par'],
  'The rate is loaded. Check it against your bill, and save it.': [
    'Het tarief is geladen. Vergelijk het met je rekening en sla het op.',
    'Der Tarif ist geladen. Vergleiche ihn mit deiner Rechnung und speichere ihn.',
    'Le tarif est chargé. Comparez-le à votre facture, puis enregistrez.',
  ],
  'Check the hours and tax rates against your bill.': [
    'Vergelijk de uren en belastingtarieven met je rekening.',
    'Vergleiche die Zeiten und Steuersätze mit deiner Rechnung.',
    'Comparez les heures et les taux de taxe à votre facture.',
  ],
  "The registers' own prices go first. Any other price holds only for usage outside them.": [
    'De eigen prijzen van de telwerken gaan voor. Een andere prijs geldt alleen voor verbruik daarbuiten.',
    'Die eigenen Preise der Zählwerke gehen vor. Ein anderer Preis gilt nur für Verbrauch außerhalb von ihnen.',
    'Les prix propres aux index priment. Tout autre prix ne vaut que pour la consommation hors de ceux-ci.',
  ],
  'Use one price for all usage': [
    'Eén prijs voor al het verbruik',
    'Ein Preis für den ganzen Verbrauch',
    'Un seul prix pour toute la consommation',
  ],
  "The registers' own prices are left out: {prices}.": [
    'De eigen prijzen van de telwerken vervallen: {prices}.',
    'Die eigenen Preise der Zählwerke entfallen: {prices}.',
    'Les prix propres aux index sont écartés : {prices}.',
  ],
  "Keep the registers' prices": [
    'Prijzen van de telwerken behouden',
    'Preise der Zählwerke behalten',
    'Garder les prix des index',
  ],
  'Fields with * are needed.': [
    'Velden met * zijn verplicht.',
    'Felder mit * sind nötig.',
    'Les champs marqués * sont obligatoires.',
  ],
  'This replaces all the prices, charges and taxes that the tariff had. “The tariff as it is” brings them back.': [
    'Dit vervangt alle prijzen, kosten en belastingen die het tarief had. De eerste keuze in de lijst zet ze terug.',
    'Das ersetzt alle bisherigen Preise, Gebühren und Steuern des Tarifs. Die erste Wahl in der Liste holt sie zurück.',
    'Cela remplace tous les prix, frais et taxes du tarif. Le premier choix de la liste les rétablit.',
  ],
  'Prices from the Energy dashboard usually include tax, so do not enter those as prices before tax.': [
    'Prijzen uit het Energiedashboard zijn meestal inclusief belasting; vul die dus niet in als prijs zonder belasting.',
    'Preise aus dem Energie-Dashboard enthalten meist die Steuern; trage sie also nicht als Preise vor Steuern ein.',
    'Les prix du tableau de bord Énergie sont en général TTC : ne les saisissez pas comme prix hors taxes.',
  ],
  'Check whether it includes VAT. If it does and the tariff adds VAT too, take it out here: multiply by 0.8 for 25%.': [
    'Controleer of de btw erin zit. Zo ja, en telt het tarief ook btw op, haal die er hier dan uit: vermenigvuldig met 0,8 bij 25%.',
    'Prüfe, ob die Mehrwertsteuer enthalten ist. Wenn ja und der Tarif sie auch aufschlägt, nimm sie hier heraus: bei 25 % mit 0,8 multiplizieren.',
    'Vérifiez s’il inclut la TVA. Si oui et que le tarif l’ajoute aussi, retirez-la ici : multipliez par 0,8 pour 25 %.',
  ],
} as const satisfies Phrasebook;
