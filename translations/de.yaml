configuration:
  timezone:
    name: Zeitzone
    description: Die Zone neuer Zähler, etwa Europe/Berlin. Leer lassen für die von Home Assistant.
  site:
    name: Standort
    description: Unterscheidet dieses Zuhause von anderen am selben Broker oder derselben InfluxDB. Eine Änderung erzeugt neue Entitäten.
  api_token:
    name: Token des Eigentümers
    description: Das Passwort für jede API, mindestens 8 Zeichen. Leer lassen, um eines zu erzeugen.
  log_level:
    name: Protokollstufe
    description: Wie viel protokolliert wird.
  mqtt:
    name: MQTT
    description: Leer lassen, um das Mosquitto-Add-on zu verwenden.
    fields:
      url:
        name: Broker-URL
        description: Etwa mqtt://broker.local:1883, oder off für kein MQTT.
      username:
        name: Benutzername
      password:
        name: Passwort
      discovery_prefix:
        name: Discovery-Präfix
        description: Nur wenn es in den MQTT-Einstellungen von Home Assistant geändert wurde.
      embedded_port:
        name: Port des eingebauten Brokers
        description: Nur außerhalb von Home Assistant, wenn kein Broker eingerichtet ist.
  influxdb:
    name: InfluxDB
    description: Hält eine Kopie des gesamten Verlaufs, für Grafana und zur Wiederherstellung.
    fields:
      url:
        name: Server-URL
        description: Etwa http://a0d7b954-influxdb:8086. Leer lassen für keine InfluxDB.
      database:
        name: Datenbank oder Bucket
        description: Standard ist meterhouse.
      username:
        name: Benutzername
      password:
        name: Passwort
      token:
        name: Token
        description: Für 2.x, 3 und Cloud, anstelle von Benutzername und Passwort.
  home_assistant:
    name: Home Assistant
    description: Leer lassen für den Home Assistant, in dem dieses Add-on läuft.
    fields:
      url:
        name: URL
      token:
        name: Langlebiges Zugriffstoken
  tls:
    name: TLS
    description: Für Clients, in denen der Host eines Herstellers fest eingetragen ist.
    fields:
      port:
        name: Port
        description: Auf 8443 setzen und diesen Port unter Netzwerk zuordnen.
      hostname:
        name: Eigener Hostname
        description: Ein weiterer Name für das erzeugte Zertifikat.
      certificate_file:
        name: Zertifikatsdatei
        description: Ein eigenes, etwa /ssl/fullchain.pem. Leer lassen, um eines zu erzeugen.
      key_file:
        name: Schlüsseldatei
      allow_tls_1_0:
        name: TLS 1.0 erlauben
        description: Die Original-Firmware des Flukso kennt nichts Neueres.
  neurio_sensors:
    name: Neurio-Sensoren
    description: Sensoren von Neurio und Generac PWRview im eigenen Netz.
    fields:
      id:
        name: Name
        description: Ein eigener Name dafür, etwa garage.
      host:
        name: Host
        description: Adresse oder Hostname, mit Port, falls er abweicht.
      interval:
        name: Sekunden zwischen Abfragen
        description: Leer lassen für den Standardwert.
      username:
        name: Benutzername
      password:
        name: Passwort
      open_relay:
        name: Weitergabe ohne Token
        description: Stellt /current-sample so offen bereit wie der Sensor. Ausschalten, um ein Token zu verlangen.
  neurio_accounts:
    name: Neurio-Konten
    description: Holt Verlauf, Geräte und Tarif aus der Neurio-Cloud.
    fields:
      id:
        name: Name
        description: Ein eigener Name dafür, etwa garage.
      client_id:
        name: Client-ID
      client_secret:
        name: Client-Geheimnis
      base_url:
        name: API-URL
        description: Leer lassen für den Dienst des Anbieters.
      interval:
        name: Sekunden zwischen Abfragen
        description: Leer lassen für den Standardwert.
      currency:
        name: Währung
        description: Des Tarifs in der Cloud, etwa USD.
  flume_accounts:
    name: Flume-Konten
    description: Client-ID und Geheimnis stehen im Webportal von Flume unter API Access.
    fields:
      id:
        name: Name
        description: Ein eigener Name dafür, etwa garage.
      username:
        name: E-Mail-Adresse
      password:
        name: Passwort
      client_id:
        name: Client-ID
      client_secret:
        name: Client-Geheimnis
      base_url:
        name: API-URL
        description: Leer lassen für den Dienst des Anbieters.
      interval:
        name: Sekunden zwischen Abfragen
        description: Leer lassen für den Standardwert.
      breakdown:
        name: Verbrauch nach Gerät abrufen
        description: Sofern Flume das für dieses Zuhause anbietet.
  mysmartgrid_devices:
    name: mySmartGrid-Geräte
    description: Flukso- und vzlogger-Geräte, die hochladen dürfen. Sie lassen sich auch im Dashboard freigeben.
    fields:
      id:
        name: Geräte-ID
      key:
        name: Geräteschlüssel
  mysmartgrid_servers:
    name: mySmartGrid-Server
    description: Entfernte Server, von denen Sensoren gelesen werden, mit Token oder Geräteschlüssel.
    fields:
      id:
        name: Name
        description: Ein eigener Name dafür, etwa garage.
      base_url:
        name: Server-URL
      token:
        name: Token
      key:
        name: Geräteschlüssel
      electricity_sensors:
        name: Stromsensoren
        description: Sensor-IDs, durch Kommas getrennt.
      water_sensors:
        name: Wassersensoren
      gas_sensors:
        name: Gassensoren
      interval:
        name: Sekunden zwischen Abfragen
        description: Leer lassen für den Standardwert.
  flukso_devices:
    name: Flukso-Geräte
    description: Fluksos im eigenen Netz.
    fields:
      id:
        name: Name
        description: Ein eigener Name dafür, etwa garage.
      host:
        name: Host
        description: Adresse oder Hostname, mit Port, falls er abweicht.
      mqtt_port:
        name: Port seines MQTT-Brokers
        description: Standard ist 1883; 0, wenn er keinen hat.
      electricity_sensors:
        name: Stromsensoren
        description: Sensor-IDs, durch Kommas getrennt.
      water_sensors:
        name: Wassersensoren
      gas_sensors:
        name: Gassensoren
      interval:
        name: Sekunden zwischen Abfragen
        description: Leer lassen für den Standardwert.
  utilityapi_accounts:
    name: UtilityAPI-Konten
    description: Liest, was UtilityAPI gesammelt hat, und startet nie einen kostenpflichtigen Abruf.
    fields:
      id:
        name: Name
        description: Ein eigener Name dafür, etwa garage.
      token:
        name: Token
      version:
        name: API-Version
      meters:
        name: Zähler
        description: Ihre UIDs, durch Kommas getrennt. Leer lassen für alle.
      timezone:
        name: Zeitzone
        description: Leer lassen für die des Zuhauses.
      base_url:
        name: API-URL
        description: Leer lassen für den Dienst des Anbieters.
      interval:
        name: Sekunden zwischen Abfragen
        description: Leer lassen für den Standardwert.
  energyid_accounts:
    name: EnergyID-Konten
    description: Liest die Zähler eines Dossiers.
    fields:
      id:
        name: Name
        description: Ein eigener Name dafür, etwa garage.
      api_key:
        name: API-Schlüssel
      record:
        name: Dossier
        description: Seine Nummer oder ID.
      base_url:
        name: API-URL
        description: Leer lassen für den Dienst des Anbieters.
      interval:
        name: Sekunden zwischen Abfragen
        description: Leer lassen für den Standardwert.
  energyid_uploads:
    name: Uploads zu EnergyID
    description: Entweder eine Webhook-URL angeben oder Provisioning-Schlüssel und Geheimnis.
    fields:
      id:
        name: Name
        description: Ein eigener Name dafür, etwa garage.
      meters:
        name: Zähler
        description: Die IDs der hochzuladenden Zähler, durch Kommas getrennt.
      webhook_url:
        name: Webhook-URL
      provisioning_key:
        name: Provisioning-Schlüssel
      provisioning_secret:
        name: Provisioning-Geheimnis
      base_url:
        name: API-URL
        description: Leer lassen für den Dienst des Anbieters.
      interval:
        name: Sekunden zwischen Uploads
  mqtt_meters:
    name: Zähler auf MQTT-Topics
    description: Für Tasmota, Shelly und Ähnliches.
    fields:
      id:
        name: Name
        description: Ein eigener Name dafür, etwa garage.
      metric:
        name: Was er misst
      path:
        name: Pfad zum Wert
        description: Etwa ENERGY.Total.
      unit:
        name: Einheit
      multiplier:
        name: Faktor
      rate_path:
        name: Pfad zur aktuellen Leistung oder zum Durchfluss
      rate_unit:
        name: Einheit dieser Leistung oder dieses Durchflusses
      time_path:
        name: Pfad zum Messzeitpunkt
      username:
        name: Benutzername
      password:
        name: Passwort
      topic:
        name: Topic
      kind:
        name: Art des Messwerts
        description: Leer lassen, um sie aus der Einheit abzuleiten.
      interval:
        name: Sekunden zwischen Nachrichten
      url:
        name: Broker-URL
        description: Leer lassen für den Broker, den Meterhouse verwendet.
  json_meters:
    name: Zähler unter JSON-URLs
    description: Für HomeWizard, Shelly und Ähnliches.
    fields:
      id:
        name: Name
        description: Ein eigener Name dafür, etwa garage.
      metric:
        name: Was er misst
      path:
        name: Pfad zum Wert
        description: Etwa ENERGY.Total.
      unit:
        name: Einheit
      multiplier:
        name: Faktor
      rate_path:
        name: Pfad zur aktuellen Leistung oder zum Durchfluss
      rate_unit:
        name: Einheit dieser Leistung oder dieses Durchflusses
      time_path:
        name: Pfad zum Messzeitpunkt
      username:
        name: Benutzername
      password:
        name: Passwort
      url:
        name: URL
      kind:
        name: Art des Messwerts
        description: Leer lassen, um sie aus der Einheit abzuleiten.
      interval:
        name: Sekunden zwischen Abfragen
        description: Leer lassen für den Standardwert.
      token:
        name: Token
network:
  8100/tcp: Das Dashboard und die APIs, für Apps im eigenen Netz.
  8443/tcp: Dasselbe über TLS, falls in den Optionen eingeschaltet.
