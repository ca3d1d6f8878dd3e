configuration:
  timezone:
    name: Tijdzone
    description: De zone van nieuwe meters, zoals Europe/Brussels. Laat leeg voor die van Home Assistant.
  site:
    name: Locatie
    description: Onderscheidt deze woning van andere op dezelfde broker of InfluxDB. Wijzigen maakt nieuwe entiteiten.
  api_token:
    name: Token van de eigenaar
    description: Het wachtwoord voor elke API, minstens 8 tekens. Laat leeg om er een te laten aanmaken.
  log_level:
    name: Logniveau
    description: Hoeveel er in het logboek komt.
  mqtt:
    name: MQTT
    description: Laat leeg om de Mosquitto-add-on te gebruiken.
    fields:
      url:
        name: URL van de broker
        description: Zoals mqtt://broker.local:1883, of off voor geen MQTT.
      username:
        name: Gebruikersnaam
      password:
        name: Wachtwoord
      discovery_prefix:
        name: Discovery-voorvoegsel
        description: Alleen als je het in de MQTT-instellingen van Home Assistant hebt gewijzigd.
      embedded_port:
        name: Poort van de ingebouwde broker
        description: Alleen buiten Home Assistant, als er geen broker is ingesteld.
  influxdb:
    name: InfluxDB
    description: Bewaart een kopie van de hele historiek, voor Grafana en om verloren gegevens te herstellen.
    fields:
      url:
        name: URL van de server
        description: Zoals http://a0d7b954-influxdb:8086. Laat leeg voor geen InfluxDB.
      database:
        name: Database of bucket
        description: Standaard meterhouse.
      username:
        name: Gebruikersnaam
      password:
        name: Wachtwoord
      token:
        name: Token
        description: Voor 2.x, 3 en Cloud, in plaats van gebruikersnaam en wachtwoord.
  home_assistant:
    name: Home Assistant
    description: Laat leeg voor de Home Assistant waarin deze add-on draait.
    fields:
      url:
        name: URL
      token:
        name: Toegangstoken met lange levensduur
  tls:
    name: TLS
    description: Voor clients waarin de host van een leverancier vastligt.
    fields:
      port:
        name: Poort
        description: Stel in op 8443 en koppel die poort onder Netwerk.
      hostname:
        name: Eigen hostnaam
        description: Een extra naam voor het aangemaakte certificaat.
      certificate_file:
        name: Certificaatbestand
        description: Je eigen, zoals /ssl/fullchain.pem. Laat leeg om er een te laten aanmaken.
      key_file:
        name: Sleutelbestand
      allow_tls_1_0:
        name: TLS 1.0 toestaan
        description: De standaardfirmware van Flukso kent niets nieuwers.
  neurio_sensors:
    name: Neurio-sensoren
    description: Sensoren van Neurio en Generac PWRview in je netwerk.
    fields:
      id:
        name: Naam
        description: Je eigen naam ervoor, zoals garage.
      host:
        name: Host
        description: Het adres of de hostnaam, met poort als die afwijkt.
      interval:
        name: Seconden tussen metingen
        description: Laat leeg voor de standaardwaarde.
      username:
        name: Gebruikersnaam
      password:
        name: Wachtwoord
      open_relay:
        name: Doorgeven zonder token
        description: Biedt /current-sample even open aan als de sensor. Zet uit om een token te vereisen.
  neurio_accounts:
    name: Neurio-accounts
    description: Haalt de historiek, de toestellen en het tarief uit de cloud van Neurio.
    fields:
      id:
        name: Naam
        description: Je eigen naam ervoor, zoals garage.
      client_id:
        name: Client-ID
      client_secret:
        name: Clientgeheim
      base_url:
        name: URL van de API
        description: Laat leeg voor de dienst van de leverancier zelf.
      interval:
        name: Seconden tussen metingen
        description: Laat leeg voor de standaardwaarde.
      currency:
        name: Munt
        description: Van het tarief in de cloud, zoals USD.
  flume_accounts:
    name: Flume-accounts
    description: De client-ID en het geheim staan in het webportaal van Flume, onder API Access.
    fields:
      id:
        name: Naam
        description: Je eigen naam ervoor, zoals garage.
      username:
        name: E-mailadres
      password:
        name: Wachtwoord
      client_id:
        name: Client-ID
      client_secret:
        name: Clientgeheim
      base_url:
        name: URL van de API
        description: Laat leeg voor de dienst van de leverancier zelf.
      interval:
        name: Seconden tussen metingen
        description: Laat leeg voor de standaardwaarde.
      breakdown:
        name: Verbruik per toestel ophalen
        description: Als Flume dat voor je woning aanbiedt.
  mysmartgrid_devices:
    name: mySmartGrid-toestellen
    description: Flukso's en vzloggers die mogen uploaden. Goedkeuren kan ook in het dashboard.
    fields:
      id:
        name: Toestel-ID
      key:
        name: Toestelsleutel
  mysmartgrid_servers:
    name: mySmartGrid-servers
    description: Externe servers om sensoren van te lezen, met een token of de toestelsleutel.
    fields:
      id:
        name: Naam
        description: Je eigen naam ervoor, zoals garage.
      base_url:
        name: URL van de server
      token:
        name: Token
      key:
        name: Toestelsleutel
      electricity_sensors:
        name: Elektriciteitssensoren
        description: Sensor-ID's, gescheiden door komma's.
      water_sensors:
        name: Watersensoren
      gas_sensors:
        name: Gassensoren
      interval:
        name: Seconden tussen metingen
        description: Laat leeg voor de standaardwaarde.
  flukso_devices:
    name: Flukso-toestellen
    description: Flukso's in je netwerk.
    fields:
      id:
        name: Naam
        description: Je eigen naam ervoor, zoals garage.
      host:
        name: Host
        description: Het adres of de hostnaam, met poort als die afwijkt.
      mqtt_port:
        name: Poort van zijn MQTT-broker
        description: Standaard 1883; 0 als hij er geen heeft.
      electricity_sensors:
        name: Elektriciteitssensoren
        description: Sensor-ID's, gescheiden door komma's.
      water_sensors:
        name: Watersensoren
      gas_sensors:
        name: Gassensoren
      interval:
        name: Seconden tussen metingen
        description: Laat leeg voor de standaardwaarde.
  utilityapi_accounts:
    name: UtilityAPI-accounts
    description: Leest wat UtilityAPI heeft verzameld en start nooit een betaalde opvraging.
    fields:
      id:
        name: Naam
        description: Je eigen naam ervoor, zoals garage.
      token:
        name: Token
      version:
        name: API-versie
      meters:
        name: Meters
        description: Hun uid's, gescheiden door komma's. Laat leeg voor alle.
      timezone:
        name: Tijdzone
        description: Laat leeg voor die van de woning.
      base_url:
        name: URL van de API
        description: Laat leeg voor de dienst van de leverancier zelf.
      interval:
        name: Seconden tussen metingen
        description: Laat leeg voor de standaardwaarde.
  energyid_accounts:
    name: EnergyID-accounts
    description: Leest de meters van een dossier.
    fields:
      id:
        name: Naam
        description: Je eigen naam ervoor, zoals garage.
      api_key:
        name: API-sleutel
      record:
        name: Dossier
        description: Het nummer of de ID.
      base_url:
        name: URL van de API
        description: Laat leeg voor de dienst van de leverancier zelf.
      interval:
        name: Seconden tussen metingen
        description: Laat leeg voor de standaardwaarde.
  energyid_uploads:
    name: Uploads naar EnergyID
    description: Geef een webhook-URL op, of een provisioningsleutel met geheim.
    fields:
      id:
        name: Naam
        description: Je eigen naam ervoor, zoals garage.
      meters:
        name: Meters
        description: De ID's van de te uploaden meters, gescheiden door komma's.
      webhook_url:
        name: Webhook-URL
      provisioning_key:
        name: Provisioningsleutel
      provisioning_secret:
        name: Provisioninggeheim
      base_url:
        name: URL van de API
        description: Laat leeg voor de dienst van de leverancier zelf.
      interval:
        name: Seconden tussen uploads
  mqtt_meters:
    name: Meters op MQTT-topics
    description: Voor Tasmota, Shelly en dergelijke.
    fields:
      id:
        name: Naam
        description: Je eigen naam ervoor, zoals garage.
      metric:
        name: Wat hij meet
      path:
        name: Pad naar de waarde
        description: Zoals ENERGY.Total.
      unit:
        name: Eenheid
      multiplier:
        name: Vermenigvuldiger
      rate_path:
        name: Pad naar het actuele vermogen of debiet
      rate_unit:
        name: Eenheid van dat vermogen of debiet
      time_path:
        name: Pad naar het meettijdstip
      username:
        name: Gebruikersnaam
      password:
        name: Wachtwoord
      topic:
        name: Topic
      kind:
        name: Soort meting
        description: Laat leeg om dit uit de eenheid af te leiden.
      interval:
        name: Seconden tussen berichten
      url:
        name: URL van de broker
        description: Laat leeg voor de broker die Meterhouse gebruikt.
  json_meters:
    name: Meters op JSON-URL's
    description: Voor HomeWizard, Shelly en dergelijke.
    fields:
      id:
        name: Naam
        description: Je eigen naam ervoor, zoals garage.
      metric:
        name: Wat hij meet
      path:
        name: Pad naar de waarde
        description: Zoals ENERGY.Total.
      unit:
        name: Eenheid
      multiplier:
        name: Vermenigvuldiger
      rate_path:
        name: Pad naar het actuele vermogen of debiet
      rate_unit:
        name: Eenheid van dat vermogen of debiet
      time_path:
        name: Pad naar het meettijdstip
      username:
        name: Gebruikersnaam
      password:
        name: Wachtwoord
      url:
        name: URL
      kind:
        name: Soort meting
        description: Laat leeg om dit uit de eenheid af te leiden.
      interval:
        name: Seconden tussen metingen
        description: Laat leeg voor de standaardwaarde.
      token:
        name: Token
network:
  8100/tcp: Het dashboard en de API's, voor apps in je netwerk.
  8443/tcp: Hetzelfde via TLS, als dat in de opties aanstaat.
