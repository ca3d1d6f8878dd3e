blueprint:
  name: "Meterhouse: shed a load"
  description: Turns loads off while a Meterhouse rule is raised, and afterwards turns on those that were on.
  domain: automation
  homeassistant:
    min_version: 2024.11.0
  input:
    rule:
      name: Rule
      description: The binary sensor of the rule, usually one of peak demand.
      selector:
        entity:
          filter:
            integration: mqtt
            domain: binary_sensor
    loads:
      name: Loads
      selector:
        entity:
          multiple: true
          filter:
            domain: [switch, light, fan, humidifier, input_boolean]
    longest:
      name: Longest pause
      description: The loads come back after this, even if the rule has not cleared.
      default:
        hours: 1
      selector:
        duration:

mode: single
max_exceeded: silent

variables:
  rule: !input rule
  loads: !input loads

triggers:
  - trigger: state
    entity_id: !input rule
    to: "on"

actions:
  - variables:
      running: "{{ loads | select('is_state', 'on') | list }}"
  - condition: template
    value_template: "{{ running | count > 0 }}"
  - action: homeassistant.turn_off
    target:
      entity_id: "{{ running }}"
  - wait_template: "{{ is_state(rule, 'off') }}"
    timeout: !input longest
  - action: homeassistant.turn_on
    target:
      entity_id: "{{ running }}"
