blueprint:
  name: "Meterhouse: close a valve"
  description: Closes a valve when a Meterhouse rule is raised. It is never opened again, since closing it is what ends the leak.
  domain: automation
  homeassistant:
    min_version: 2024.11.0
  input:
    rules:
      name: Rules
      description: The binary sensors of the rules.
      selector:
        entity:
          multiple: true
          filter:
            integration: mqtt
            domain: binary_sensor
    valve:
      name: Valve
      description: A valve, or a switch that shuts the water off when it is turned off.
      selector:
        entity:
          filter:
            domain: [valve, switch, input_boolean]

mode: queued

variables:
  valve: !input valve

triggers:
  - trigger: state
    entity_id: !input rules
    to: "on"

actions:
  - action: "{{ 'valve.close_valve' if valve.startswith('valve.') else 'homeassistant.turn_off' }}"
    target:
      entity_id: !input valve
