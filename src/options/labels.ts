/** What a form calls an option. After ` | ` comes its help text, if it has any. */
export type Label = readonly [english: string, dutch: string, german: string, french: string];

/** A field with one of these names needs no label of its own. */
export const COMMON_LABELS = {
  id: [
    'Name | Your own name for it, such as garage.',
    'Naam | Je eigen naam ervoor, zoals garage.',
    'Name | Ein eigener Name dafür, etwa garage.',
    'Nom | Le nom que vous lui donnez, comme garage.',
  ],
  host: [
    'Host | Its address or host name, with a port if that is not the usual one.',
    'Host | Het adres of de hostnaam, met poort als die afwijkt.',
    'Host | Adresse oder Hostname, mit Port, falls er abweicht.',
    "Hôte | Son adresse ou son nom, avec le port s'il est inhabituel.",
  ],
  url: ['URL', 'URL', 'URL', 'URL'],
  base_url: [
    "API URL | Leave empty for the vendor's own service.",
    'URL van de API | Laat leeg voor de dienst van de leverancier zelf.',
    'API-URL | Leer lassen für den Dienst des Anbieters.',
    "URL de l'API | Laissez vide pour le service du fournisseur.",
  ],
  username: ['User name', 'Gebruikersnaam', 'Benutzername', "Nom d'utilisateur"],
  password: ['Password', 'Wachtwoord', 'Passwort', 'Mot de passe'],
  token: ['Token', 'Token', 'Token', 'Jeton'],
  client_id: ['Client id', 'Client-ID', 'Client-ID', 'Identifiant client'],
  client_secret: ['Client secret', 'Clientgeheim', 'Client-Geheimnis', 'Secret client'],
  interval: [
    'Seconds between polls | Leave empty for the default.',
    'Seconden tussen metingen | Laat leeg voor de standaardwaarde.',
    'Sekunden zwischen Abfragen | Leer lassen für den Standardwert.',
    'Secondes entre deux relevés | Laissez vide pour la valeur par défaut.',
  ],
} satisfies Record<string, Label>;

/** The labels of the options in schema.ts, by path. */
export const GENERAL_LABELS: Record<string, Label> = {
  timezone: [
    "Time zone | The zone of new meters, such as America/Denver. Leave empty to use Home Assistant's.",
    'Tijdzone | De zone van nieuwe meters, zoals Europe/Brussels. Laat leeg voor die van Home Assistant.',
    'Zeitzone | Die Zone neuer Zähler, etwa Europe/Berlin. Leer lassen für die von Home Assistant.',
    'Fuseau horaire | Celui des nouveaux compteurs, comme Europe/Paris. Laissez vide pour celui de Home Assistant.',
  ],
  site: [
    'Site | Tells this home from others that share a broker or an InfluxDB. Changing it makes new entities.',
    'Locatie | Onderscheidt deze woning van andere op dezelfde broker of InfluxDB. Wijzigen maakt nieuwe entiteiten.',
    'Standort | Unterscheidet dieses Zuhause von anderen am selben Broker oder derselben InfluxDB. Eine Änderung erzeugt neue Entitäten.',
    'Site | Distingue ce logement des autres sur le même broker ou la même InfluxDB. Le modifier crée de nouvelles entités.',
  ],
  api_token: [
    "Owner's token | The password for every API, at least 8 characters. Leave empty to have one generated.",
    'Token van de eigenaar | Het wachtwoord voor elke API, minstens 8 tekens. Laat leeg om er een te laten aanmaken.',
    'Token des Eigentümers | Das Passwort für jede API, mindestens 8 Zeichen. Leer lassen, um eines zu erzeugen.',
    'Jeton du propriétaire | Le mot de passe de toutes les API, 8 caractères au moins. Laissez vide pour en générer un.',
  ],
  log_level: [
    'Log level | How much is written to the log.',
    'Logniveau | Hoeveel er in het logboek komt.',
    'Protokollstufe | Wie viel protokolliert wird.',
    'Niveau du journal | La quantité de détails dans le journal.',
  ],
  mqtt: [
    'MQTT | Leave empty to use the Mosquitto add-on.',
    'MQTT | Laat leeg om de Mosquitto-add-on te gebruiken.',
    'MQTT | Leer lassen, um das Mosquitto-Add-on zu verwenden.',
    'MQTT | Laissez vide pour utiliser le module Mosquitto.',
  ],
  'mqtt.url': [
    'Broker URL | Such as mqtt://broker.local:1883, or off for no MQTT.',
    'URL van de broker | Zoals mqtt://broker.local:1883, of off voor geen MQTT.',
    'Broker-URL | Etwa mqtt://broker.local:1883, oder off für kein MQTT.',
    'URL du broker | Comme mqtt://broker.local:1883, ou off pour désactiver MQTT.',
  ],
  'mqtt.discovery_prefix': [
    "Discovery prefix | Only if you changed it in Home Assistant's MQTT settings.",
    'Discovery-voorvoegsel | Alleen als je het in de MQTT-instellingen van Home Assistant hebt gewijzigd.',
    'Discovery-Präfix | Nur wenn es in den MQTT-Einstellungen von Home Assistant geändert wurde.',
    "Préfixe de découverte | Seulement si vous l'avez modifié dans les réglages MQTT de Home Assistant.",
  ],
  'mqtt.embedded_port': [
    'Port of the embedded broker | Used only outside Home Assistant, when no broker is configured.',
    'Poort van de ingebouwde broker | Alleen buiten Home Assistant, als er geen broker is ingesteld.',
    'Port des eingebauten Brokers | Nur außerhalb von Home Assistant, wenn kein Broker eingerichtet ist.',
    "Port du broker intégré | Seulement hors de Home Assistant, si aucun broker n'est configuré.",
  ],
  influxdb: [
    'InfluxDB | Keeps a copy of the whole history, for Grafana and for restoring a lost ledger.',
    'InfluxDB | Bewaart een kopie van de hele historiek, voor Grafana en om verloren gegevens te herstellen.',
    'InfluxDB | Hält eine Kopie des gesamten Verlaufs, für Grafana und zur Wiederherstellung.',
    "InfluxDB | Conserve une copie de tout l'historique, pour Grafana et pour restaurer des données perdues.",
  ],
  'influxdb.url': [
    'Server URL | Such as http://a0d7b954-influxdb:8086. Leave empty for no InfluxDB.',
    'URL van de server | Zoals http://a0d7b954-influxdb:8086. Laat leeg voor geen InfluxDB.',
    'Server-URL | Etwa http://a0d7b954-influxdb:8086. Leer lassen für keine InfluxDB.',
    'URL du serveur | Comme http://a0d7b954-influxdb:8086. Laissez vide pour ne pas utiliser InfluxDB.',
  ],
  'influxdb.database': [
    'Database or bucket | The default is meterhouse.',
    'Database of bucket | Standaard meterhouse.',
    'Datenbank oder Bucket | Standard ist meterhouse.',
    'Base de données ou bucket | Par défaut meterhouse.',
  ],
  'influxdb.token': [
    'Token | For 2.x, 3 and Cloud, in place of a user name and password.',
    'Token | Voor 2.x, 3 en Cloud, in plaats van gebruikersnaam en wachtwoord.',
    'Token | Für 2.x, 3 und Cloud, anstelle von Benutzername und Passwort.',
    "Jeton | Pour 2.x, 3 et Cloud, à la place du nom d'utilisateur et du mot de passe.",
  ],
  home_assistant: [
    'Home Assistant | Leave empty to use the Home Assistant that runs this add-on.',
    'Home Assistant | Laat leeg voor de Home Assistant waarin deze add-on draait.',
    'Home Assistant | Leer lassen für den Home Assistant, in dem dieses Add-on läuft.',
    'Home Assistant | Laissez vide pour le Home Assistant qui exécute ce module.',
  ],
  'home_assistant.token': [
    'Long-lived access token',
    'Toegangstoken met lange levensduur',
    'Langlebiges Zugriffstoken',
    "Jeton d'accès de longue durée",
  ],
  tls: [
    "TLS | For clients that have a vendor's host written in.",
    'TLS | Voor clients waarin de host van een leverancier vastligt.',
    'TLS | Für Clients, in denen der Host eines Herstellers fest eingetragen ist.',
    "TLS | Pour les clients dont l'hôte du fournisseur est inscrit en dur.",
  ],
  'tls.port': [
    'Port | Set it to 8443, and map that port under Network.',
    'Poort | Stel in op 8443 en koppel die poort onder Netwerk.',
    'Port | Auf 8443 setzen und diesen Port unter Netzwerk zuordnen.',
    'Port | Indiquez 8443, puis associez ce port sous Réseau.',
  ],
  'tls.hostname': [
    'Own host name | One more name for the generated certificate.',
    'Eigen hostnaam | Een extra naam voor het aangemaakte certificaat.',
    'Eigener Hostname | Ein weiterer Name für das erzeugte Zertifikat.',
    "Nom d'hôte | Un nom de plus pour le certificat généré.",
  ],
  'tls.certificate_file': [
    'Certificate file | Your own, such as /ssl/fullchain.pem. Leave empty to have one generated.',
    'Certificaatbestand | Je eigen, zoals /ssl/fullchain.pem. Laat leeg om er een te laten aanmaken.',
    'Zertifikatsdatei | Ein eigenes, etwa /ssl/fullchain.pem. Leer lassen, um eines zu erzeugen.',
    'Fichier du certificat | Le vôtre, comme /ssl/fullchain.pem. Laissez vide pour en générer un.',
  ],
  'tls.key_file': ['Key file', 'Sleutelbestand', 'Schlüsseldatei', 'Fichier de la clé'],
  'tls.allow_tls_1_0': [
    'Allow TLS 1.0 | For old devices that know nothing newer.',
    'TLS 1.0 toestaan | Voor oude toestellen die niets nieuwers kennen.',
    'TLS 1.0 erlauben | Für alte Geräte, die nichts Neueres kennen.',
    'Autoriser TLS 1.0 | Pour les anciens appareils qui ne connaissent rien de plus récent.',
  ],
};
