blueprint:
  name: "Meterhouse: notify"
  description: Sends a notification when a Meterhouse rule is raised, warns or clears.
  domain: automation
  homeassistant:
    min_version: 2024.11.0
  input:
    notify_action:
      name: Notify action
      description: For a phone, such as notify.mobile_app_pixel.
      default: persistent_notification.create
      selector:
        text:
    events:
      name: Events
      default: [raised, warning]
      selector:
        select:
          multiple: true
          options: [raised, warning, cleared]
    rules:
      name: Rules
      description: The ids of the rules to tell of, such as well_leak. Leave it empty for all.
      default: []
      selector:
        text:
          multiple: true

mode: queued
max: 100

variables:
  events: !input events
  rules: !input rules

triggers:
  - trigger: event
    event_type: meterhouse_rule

conditions:
  - condition: template
    value_template: >-
      {{ trigger.event.data.event in events
         and (not rules or trigger.event.data.rule in rules | map('string') | list) }}

actions:
  - action: !input notify_action
    data:
      title: "Meterhouse: {{ trigger.event.data.name }}"
      message: "{{ trigger.event.data.message }}"
