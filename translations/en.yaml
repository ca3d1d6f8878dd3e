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
        description: Such as mqtt://broker.local:1883, or "off" for no MQTT.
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
        name: User name (1.x)
      password:
        name: Password (1.x)
      token:
        name: Token (2.x, 3 and Cloud)
  home_assistant:
    name: Home Assistant
    description: Leave empty to use the Home Assistant that runs this add-on.
    fields:
      url:
        name: URL
      token:
        name: Long-lived access token
  neurio_sensors:
    name: Neurio sensors
    description: Neurio and Generac PWRview sensors on your network.
    fields:
      id:
        name: Name
        description: Such as garage. The ids of its meters start with it.
      host:
        name: Host
        description: Its address or host name, with a port if that is not 80.
      interval:
        name: Seconds between polls
        description: The default is 5.
      username:
        name: User name
        description: Only if the sensor asks for a login.
      password:
        name: Password
  flume_accounts:
    name: Flume accounts
    description: The client id and secret are in Flume's web portal, under API access.
    fields:
      id:
        name: Name
        description: Such as well. The ids of its meters start with it.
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
        description: Leave empty for Flume's cloud.
      interval:
        name: Seconds between polls
        description: Leave empty to poll as often as Flume's limit allows.
  mysmartgrid_devices:
    name: mySmartGrid devices
    description: Flukso and vzlogger devices that may upload.
    fields:
      id:
        name: Device id
      key:
        name: Device key
network:
  8100/tcp: The APIs for apps on your network. Every request needs a token.
