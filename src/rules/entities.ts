import { z } from 'zod';
import { slugOf } from '../metering/meter.ts';
import { metricFacts } from '../metering/metrics.ts';
import { MINUTE } from '../metering/time.ts';
import {
  type Component,
  type DeviceEntities,
  type Entities,
  HUB_DEVICE,
  onOff,
  RARELY_WANTED,
} from '../mqtt/entities.ts';
import { parseInput } from '../runtime/validation.ts';
import { ALERT_WORDING } from '../words/alerts.ts';
import { between, LONGEST_PAUSE_MINUTES } from './definition.ts';
import { isLeakRule, kindOf, thresholdOf } from './kinds/index.ts';
import { refuse, type Subject } from './kinds/kind.ts';
import { NOTICE_EVENTS } from './notice.ts';
import { isRaised, type Rule, type Rules } from './rules.ts';

const pauseCommand = z.object({ minutes: between(0, LONGEST_PAUSE_MINUTES) });

function numberIn(text: string): number {
  return text.trim() ? Number(text) : Number.NaN;
}

function keyOf(rule: string, entity: 'active' | 'event' | 'threshold' | 'pause'): string {
  return `rule_${rule.replaceAll('-', '_')}_${entity}`;
}

function componentsOf({ id, definition }: Rule, subject: Subject): Record<string, Component> {
  const kind = kindOf(definition);
  const { field, min, max } = kind.threshold;
  const name = definition.name ?? ALERT_WORDING[definition.type].title;
  const component = (platform: string, fields: { name: string } & Record<string, unknown>): Component => ({
    platform,
    default_entity_id: `${platform}.meterhouse_rule_${slugOf(id)}`,
    ...fields,
  });
  const isWet = isLeakRule(definition) && metricFacts(subject.meter.metric).medium === 'water';
  // Every live meter gets a rule for silence, which few ever touch.
  const unlessSilence = definition.type === 'silence' ? RARELY_WANTED : {};
  return {
    [keyOf(id, 'active')]: component('binary_sensor', { name, device_class: isWet ? 'moisture' : 'problem' }),
    [keyOf(id, 'event')]: component('event', { name: `${name} event`, event_types: NOTICE_EVENTS, ...unlessSilence }),
    [keyOf(id, 'threshold')]: component('number', {
      name: `${name} threshold`,
      ...unlessSilence,
      entity_category: 'config',
      mode: 'box',
      min,
      max,
      step: 0.001,
      unit_of_measurement: (field !== 'factor' && kind.unit(definition, subject)) || undefined,
    }),
    [keyOf(id, 'pause')]: component('number', {
      name: `${name} pause`,
      ...(!isLeakRule(definition) && RARELY_WANTED),
      default_entity_id: `number.meterhouse_pause_${slugOf(id)}`,
      icon: 'mdi:timer-pause-outline',
      mode: 'box',
      min: 0,
      max: LONGEST_PAUSE_MINUTES,
      step: 1,
      unit_of_measurement: 'min',
    }),
  };
}

/** Shows each rule as four entities on its meter's device, and away mode as a switch. */
export function showRules(rules: Rules, entities: Entities): void {
  const { away, sources } = rules;
  const entitiesOf = (rule: Rule): DeviceEntities => {
    const subject = rules.subjectOf(rule.definition);
    const [active, threshold, pause] = [keyOf(rule.id, 'active'), keyOf(rule.id, 'threshold'), keyOf(rule.id, 'pause')];
    return {
      kind: 'meter',
      id: subject.meter.id,
      name: subject.meter.name,
      outlastsSource: true,
      components: componentsOf(rule, subject),
      state() {
        const current = rules.get(rule.id) ?? rule;
        const pauseLeft = Math.max(0, (rules.pausedUntil(current) ?? 0) - rules.now());
        return {
          [active]: onOff(isRaised(current)),
          [threshold]: thresholdOf(current.definition),
          [pause]: Math.ceil(pauseLeft / MINUTE),
        };
      },
      commands: {
        [threshold]: (text) => rules.setThreshold(rule.id, numberIn(text)),
        [pause]: (text) => {
          const { minutes } = parseInput(pauseCommand, { minutes: numberIn(text) });
          rules.pause(rule.id, rules.now() + minutes * MINUTE);
        },
      },
    };
  };
  const home: DeviceEntities = {
    ...HUB_DEVICE,
    name: 'Meterhouse',
    components: {
      away: { platform: 'switch', name: 'Away', icon: 'mdi:bag-suitcase', default_entity_id: 'switch.meterhouse_away' },
    },
    state: () => ({ away: onOff(away.since !== undefined) }),
    commands: { away: (text) => away.set(text === 'ON' || (text !== 'OFF' && refuse('away', 'expected ON or OFF.'))) },
  };
  entities.provide(() => [...rules.list().map(entitiesOf), home]);

  away.events.on('change', () => entities.stateChanged(HUB_DEVICE));
  rules.events.on('change', () => entities.devicesChanged());
  rules.events.on('notice', ({ event, ...attributes }) => {
    const device = { kind: 'meter', id: attributes.meter };
    entities.stateChanged(device);
    entities.happened(device, keyOf(attributes.rule, 'event'), { event_type: event, ...attributes });
  });
  // A threshold of cost is in the tariff's currency.
  const currencies = new Map<number, string | undefined>();
  sources.costs.events.on('change', (meter) => {
    const currency = sources.costs.currency(meter);
    if (currencies.get(meter.key) !== currency) entities.devicesChanged();
    currencies.set(meter.key, currency);
  });
}
