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
backup: cold
ports:
  8100/tcp: 8100
options:
  mqtt: {}
  influxdb: {}
  home_assistant: {}
  neurio_sensors: []
  flume_accounts: []
  mysmartgrid_devices: []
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
  neurio_sensors:
    - id: str?
      host: str
      interval: float(0.05,3600)?
      username: str?
      password: password?
  flume_accounts:
    - id: str?
      username: str
      password: password
      client_id: str
      client_secret: password
      base_url: str?
      interval: float(0.05,86400)?
  mysmartgrid_devices:
    - id: str
      key: password
