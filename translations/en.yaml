configuration:
  timezone:
    name: Time zone
    description: The zone of new meters, such as America/Denver. Leave empty to use Home Assistant's.
  site:
    name: Site
    description: Tells this home from others that share a broker or an InfluxDB. Changing it makes new entities.
  api_token:
    name: Owner's token
    description: The password for every API, at least 8 characters. Leave empty to have one generated.
  log_level:
    name: Log level
    description: How much is written to the log.
  mqtt:
    name: MQTT
    description: Leave empty to use the Mosquitto add-on.
    fields:
      url:
        name: Broker URL
        description: Such as mqtt://broker.local:1883, or off for no MQTT.
      username:
        name: User name
      password:
        name: Password
      discovery_prefix:
        name: Discovery prefix
        description: Only if you changed it in Home Assistant's MQTT settings.
      embedded_port:
        name: Port of the embedded broker
        description: Used only outside Home Assistant, when no broker is configured.
  influxdb:
    name: InfluxDB
    description: Keeps a copy of the whole history, for Grafana and for restoring a lost ledger.
    fields:
      url:
        name: Server URL
        description: Such as http://a0d7b954-influxdb:8086. Leave empty for no InfluxDB.
      database:
        name: Database or bucket
        description: The default is meterhouse.
      username:
        name: User name
      password:
        name: Password
      token:
        name: Token
        description: For 2.x, 3 and Cloud, in place of a user name and password.
  home_assistant:
    name: Home Assistant
    description: Leave empty to use the Home Assistant that runs this add-on.
    fields:
      url:
        name: URL
      token:
        name: Long-lived access token
  tls:
    name: TLS
    description: For clients that have a vendor's host written in.
    fields:
      port:
        name: Port
        description: Set it to 8443, and map that port under Network.
      hostname:
        name: Own host name
        description: One more name for the generated certificate.
      certificate_file:
        name: Certificate file
        description: Your own, such as /ssl/fullchain.pem. Leave empty to have one generated.
      key_file:
        name: Key file
      allow_tls_1_0:
        name: Allow TLS 1.0
        description: Stock Flukso firmware knows nothing newer.
  neurio_sensors:
    name: Neurio sensors
    description: Neurio and Generac PWRview sensors on your network.
    fields:
      id:
        name: Name
        description: Your own name for it, such as garage.
      host:
        name: Host
        description: Its address or host name, with a port if that is not the usual one.
      interval:
        name: Seconds between polls
        description: Leave empty for the default.
      username:
        name: User name
      password:
        name: Password
      open_relay:
        name: Relay without a token
        description: Serves /current-sample as openly as the sensor does. Turn off to require a token.
  neurio_accounts:
    name: Neurio accounts
    description: Brings in the history, appliances and tariff from Neurio's cloud.
    fields:
      id:
        name: Name
        description: Your own name for it, such as garage.
      client_id:
        name: Client id
      client_secret:
        name: Client secret
      base_url:
        name: API URL
        description: Leave empty for the vendor's own service.
      interval:
        name: Seconds between polls
        description: Leave empty for the default.
      currency:
        name: Currency
        description: Of the cloud's tariff, such as USD.
  flume_accounts:
    name: Flume accounts
    description: The client id and secret are in Flume's web portal, under API access.
    fields:
      id:
        name: Name
        description: Your own name for it, such as garage.
      username:
        name: Email address
      password:
        name: Password
      client_id:
        name: Client id
      client_secret:
        name: Client secret
      base_url:
        name: API URL
        description: Leave empty for the vendor's own service.
      interval:
        name: Seconds between polls
        description: Leave empty for the default.
      breakdown:
        name: Read usage by appliance
        description: Where Flume offers it for your home.
  mysmartgrid_devices:
    name: mySmartGrid devices
    description: Flukso and vzlogger devices that may upload. You can also approve them in the dashboard.
    fields:
      id:
        name: Device id
      key:
        name: Device key
  mysmartgrid_servers:
    name: mySmartGrid servers
    description: Remote servers to read sensors from, with a token or the device's key.
    fields:
      id:
        name: Name
        description: Your own name for it, such as garage.
      base_url:
        name: Server URL
      token:
        name: Token
      key:
        name: Device key
      electricity_sensors:
        name: Electricity sensors
        description: Sensor ids, with commas between them.
      water_sensors:
        name: Water sensors
      gas_sensors:
        name: Gas sensors
      interval:
        name: Seconds between polls
        description: Leave empty for the default.
  flukso_devices:
    name: Flukso devices
    description: Fluksos on your network.
    fields:
      id:
        name: Name
        description: Your own name for it, such as garage.
      host:
        name: Host
        description: Its address or host name, with a port if that is not the usual one.
      mqtt_port:
        name: Port of its MQTT broker
        description: The default is 1883; 0 if it has none.
      electricity_sensors:
        name: Electricity sensors
        description: Sensor ids, with commas between them.
      water_sensors:
        name: Water sensors
      gas_sensors:
        name: Gas sensors
      interval:
        name: Seconds between polls
        description: Leave empty for the default.
  utilityapi_accounts:
    name: UtilityAPI accounts
    description: Reads what UtilityAPI has collected, and never starts a paid collection.
    fields:
      id:
        name: Name
        description: Your own name for it, such as garage.
      token:
        name: Token
      version:
        name: API version
      meters:
        name: Meters
        description: Their uids, with commas between them. Leave empty for all.
      timezone:
        name: Time zone
        description: Leave empty to use the home's.
      base_url:
        name: API URL
        description: Leave empty for the vendor's own service.
      interval:
        name: Seconds between polls
        description: Leave empty for the default.
  energyid_accounts:
    name: EnergyID accounts
    description: Reads the meters of a record.
    fields:
      id:
        name: Name
        description: Your own name for it, such as garage.
      api_key:
        name: API key
      record:
        name: Record
        description: Its number or id.
      base_url:
        name: API URL
        description: Leave empty for the vendor's own service.
      interval:
        name: Seconds between polls
        description: Leave empty for the default.
  energyid_uploads:
    name: Uploads to EnergyID
    description: Give either a webhook URL, or a provisioning key and secret.
    fields:
      id:
        name: Name
        description: Your own name for it, such as garage.
      meters:
        name: Meters
        description: The ids of the meters to upload, with commas between them.
      webhook_url:
        name: Webhook URL
      provisioning_key:
        name: Provisioning key
      provisioning_secret:
        name: Provisioning secret
      base_url:
        name: API URL
        description: Leave empty for the vendor's own service.
      interval:
        name: Seconds between uploads
  mqtt_meters:
    name: Meters on MQTT topics
    description: For Tasmota, Shelly and the like.
    fields:
      id:
        name: Name
        description: Your own name for it, such as garage.
      metric:
        name: What it measures
      path:
        name: Path to the value
        description: Such as ENERGY.Total.
      unit:
        name: Unit
      multiplier:
        name: Multiplier
      rate_path:
        name: Path to the live power or flow
      rate_unit:
        name: Unit of that power or flow
      time_path:
        name: Path to the time of measurement
      username:
        name: User name
      password:
        name: Password
      topic:
        name: Topic
      kind:
        name: Kind of reading
        description: Leave empty to have it follow from the unit.
      interval:
        name: Seconds between messages
      url:
        name: Broker URL
        description: Leave empty for the broker that Meterhouse uses.
  json_meters:
    name: Meters at JSON URLs
    description: For HomeWizard, Shelly and the like.
    fields:
      id:
        name: Name
        description: Your own name for it, such as garage.
      metric:
        name: What it measures
      path:
        name: Path to the value
        description: Such as ENERGY.Total.
      unit:
        name: Unit
      multiplier:
        name: Multiplier
      rate_path:
        name: Path to the live power or flow
      rate_unit:
        name: Unit of that power or flow
      time_path:
        name: Path to the time of measurement
      username:
        name: User name
      password:
        name: Password
      url:
        name: URL
      kind:
        name: Kind of reading
        description: Leave empty to have it follow from the unit.
      interval:
        name: Seconds between polls
        description: Leave empty for the default.
      token:
        name: Token
network:
  8100/tcp: The dashboard and the APIs, for apps on your network.
  8443/tcp: The same over TLS, if it is turned on in the options.
