name: Meterhouse
version: "0.1.0"
slug: meterhouse
description: One exact ledger for every meter in your home, with the vendors' APIs on your LAN
arch:
  - aarch64
  - amd64
homeassistant: "2025.11.0"
services:
  - mqtt:want
homeassistant_api: true
ingress: true
ingress_port: 8099
ingress_stream: true
panel_icon: mdi:meter-electric
panel_title: Meterhouse
panel_admin: false
watchdog: http://[HOST]:[PORT:8100]/health
backup: hot
backup_pre: node /app/addon/backup.mjs hold
backup_post: node /app/addon/backup.mjs release
map:
  - ssl
ports:
  8100/tcp: 8100
  8443/tcp: null
options:
  mqtt: {}
  influxdb: {}
  home_assistant: {}
  tls: {}
  neurio_sensors: []
  neurio_accounts: []
  flume_accounts: []
  mysmartgrid_devices: []
  mysmartgrid_servers: []
  flukso_devices: []
  utilityapi_accounts: []
  energyid_accounts: []
  energyid_uploads: []
  mqtt_meters: []
  json_meters: []
schema:
  timezone: str?
  site: str?
  api_token: password?
  log_level: list(debug|info|warn|error)?
  mqtt:
    url: str?
    username: str?
    password: password?
    discovery_prefix: str?
    embedded_port: int(0,65535)?
  influxdb:
    url: str?
    database: str?
    username: str?
    password: password?
    token: password?
  home_assistant:
    url: str?
    token: password?
  tls:
    port: int(0,65535)?
    hostname: str?
    certificate_file: str?
    key_file: str?
    allow_tls_1_0: bool?
  neurio_sensors:
    - id: str?
      host: str
      interval: float(0.05,3600)?
      username: str?
      password: password?
      open_relay: bool?
  neurio_accounts:
    - id: str?
      client_id: str
      client_secret: password
      base_url: str?
      interval: float(0.05,86400)?
      currency: str?
  flume_accounts:
    - id: str?
      username: str
      password: password
      client_id: str
      client_secret: password
      base_url: str?
      interval: float(0.05,86400)?
      breakdown: bool?
  mysmartgrid_devices:
    - id: str
      key: password
  mysmartgrid_servers:
    - id: str?
      base_url: str
      token: password?
      key: password?
      electricity_sensors: str?
      water_sensors: str?
      gas_sensors: str?
      interval: float(0.05,86400)?
  flukso_devices:
    - id: str?
      host: str
      mqtt_port: int(0,65535)?
      electricity_sensors: str?
      water_sensors: str?
      gas_sensors: str?
      interval: float(0.05,50)?
  utilityapi_accounts:
    - id: str?
      token: password
      version: list(v2|v1)?
      meters: str?
      timezone: str?
      base_url: str?
      interval: float(60,86400)?
  energyid_accounts:
    - id: str?
      api_key: password
      record: str?
      base_url: str?
      interval: float(0.05,86400)?
  energyid_uploads:
    - id: str?
      meters: str
      webhook_url: str?
      provisioning_key: password?
      provisioning_secret: password?
      base_url: str?
      interval: float(0.05,86400)?
  mqtt_meters:
    - id: str?
      metric: list(electricity_import|electricity_export|electricity_consumption|electricity_submeter|solar_production|wind_production|cogeneration_production|ev_charging|ev_discharging|battery_charge|battery_discharge|battery_level|gas|water|rainwater|groundwater|district_heating|district_cooling|solar_thermal_production|heat_consumption|cooling_consumption|pellets|firewood|wood_briquettes|propane|butane|fuel_oil|fuel_oil_delivery|fuel_oil_level|glass_waste|paper_waste|pmd_waste|soft_plastics_waste|organic_waste|residual_waste|electronic_waste|temperature|indoor_temperature|outdoor_temperature|indoor_humidity|outdoor_humidity|distance_by_car|distance_by_bike|distance_by_motorbike|distance_by_scooter|distance_by_plane|other)
      path: str?
      unit: list(Ws|J|kJ|MJ|GJ|mWh|Wh|kWh|MWh|GWh|kcal|Mcal|Gcal|therm|mW|W|kW|MW|mL|L|m³|gal|ft³|CCF|MCF|mL/s|L/s|L/min|L/h|m³/s|m³/min|m³/h|gal/min|gal/h|gal/d|ft³/min|g|kg|lb|m|km|mi|count|°C|°F|K|%)
      multiplier: float?
      rate_path: str?
      rate_unit: list(mW|W|kW|MW|mL/s|L/s|L/min|L/h|m³/s|m³/min|m³/h|gal/min|gal/h|gal/d|ft³/min)?
      time_path: str?
      username: str?
      password: password?
      topic: str
      kind: list(counter|interval|rate|level)?
      interval: float(1,31536000)?
      url: str?
  json_meters:
    - id: str?
      metric: list(electricity_import|electricity_export|electricity_consumption|electricity_submeter|solar_production|wind_production|cogeneration_production|ev_charging|ev_discharging|battery_charge|battery_discharge|battery_level|gas|water|rainwater|groundwater|district_heating|district_cooling|solar_thermal_production|heat_consumption|cooling_consumption|pellets|firewood|wood_briquettes|propane|butane|fuel_oil|fuel_oil_delivery|fuel_oil_level|glass_waste|paper_waste|pmd_waste|soft_plastics_waste|organic_waste|residual_waste|electronic_waste|temperature|indoor_temperature|outdoor_temperature|indoor_humidity|outdoor_humidity|distance_by_car|distance_by_bike|distance_by_motorbike|distance_by_scooter|distance_by_plane|other)
      path: str?
      unit: list(Ws|J|kJ|MJ|GJ|mWh|Wh|kWh|MWh|GWh|kcal|Mcal|Gcal|therm|mW|W|kW|MW|mL|L|m³|gal|ft³|CCF|MCF|mL/s|L/s|L/min|L/h|m³/s|m³/min|m³/h|gal/min|gal/h|gal/d|ft³/min|g|kg|lb|m|km|mi|count|°C|°F|K|%)
      multiplier: float?
      rate_path: str?
      rate_unit: list(mW|W|kW|MW|mL/s|L/s|L/min|L/h|m³/s|m³/min|m³/h|gal/min|gal/h|gal/d|ft³/min)?
      time_path: str?
      username: str?
      password: password?
      url: str
      kind: list(counter|rate|level)?
      interval: float(0.05,86400)?
      token: password?
