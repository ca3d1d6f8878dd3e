import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { MINUTE } from '../../src/metering/time.ts';
import { runHub, TOKEN } from '../support/hub.ts';
import { intervals, repeat } from '../support/ledger.ts';
import { watchBroker } from '../support/mqtt.ts';
import { sensorSample, startSensor } from '../support/neurio-sensor.ts';
import { ROOT } from '../support/product.ts';
import { leakingWell } from './support/flume-values.ts';
import { startHomeAssistant } from './support/home-assistant.ts';
import { startMosquitto } from './support/servers.ts';

const LEAK = 'binary_sensor.meterhouse_rule_cellar_leak';
const PEAK = 'binary_sensor.meterhouse_rule_oven';
const BLUEPRINTS = {
  notify: { rules: ['cellar_leak'] },
  'close-valve': { rules: [LEAK], valve: 'valve.mains' },
  'shed-load': { rule: PEAK, loads: ['input_boolean.boiler', 'input_boolean.sauna'] },
};

/** An integration in this Core's own folder, whose one action gives PyFlume another host. */
const FLUME_HOST = {
  'custom_components/flume_host/manifest.json': JSON.stringify({
    domain: 'flume_host',
    name: 'Flume host',
    version: '1',
  }),
  'custom_components/flume_host/services.yaml': 'point:',
  'custom_components/flume_host/__init__.py': `import pyflume

def setup(hass, config):
    def point(call):
        cloud = pyflume.API_BASE_URL
        for name, value in list(vars(pyflume).items()):
            if isinstance(value, str) and value.startswith(cloud):
                setattr(pyflume, name, value.replace(cloud, call.data["url"]))

    hass.services.register("flume_host", "point", point)
    return True
`,
};

function startCore(mqttPort) {
  const blueprints = Object.keys(BLUEPRINTS).map((name) => [
    `blueprints/automation/meterhouse/${name}.yaml`,
    readFileSync(join(ROOT, `docs/blueprints/${name}.yaml`), 'utf8'),
  ]);
  return startHomeAssistant({
    mqttPort,
    files: { ...Object.fromEntries(blueprints), ...FLUME_HOST },
    configuration: {
      flume_host: {},
      input_boolean: { boiler: { initial: true }, sauna: { initial: false } },
      mqtt: {
        valve: [{ name: 'Mains', command_topic: 'house/mains/set' }],
        notify: [{ name: 'Pager', command_topic: 'house/pager' }],
      },
      automation: Object.entries(BLUEPRINTS).map(([name, input]) => ({
        alias: name,
        use_blueprint: { path: `meterhouse/${name}.yaml`, input },
      })),
    },
  });
}

it("drives a real Home Assistant's entities, events and blueprints, and feeds its own Flume integration", async () => {
  const mosquitto = await startMosquitto();
  const [broker, core] = [await watchBroker(mosquitto.url), await startCore(mosquitto.port)];
  let watts = 500;
  const sensor = await startSensor(() => sensorSample(Date.now(), [['CONSUMPTION', watts]]));
  const hub = await runHub({
    mqtt: { url: mosquitto.url },
    home_assistant: { url: core.url, token: core.token },
    neurio_sensors: [{ id: 'main', host: sensor.host, interval: 1 }],
  });
  const stateOf = async (entity) => (await core.state(entity))?.state;
  const act = (domain, service, service_data) => core.call('call_service', { domain, service, service_data });
  const fired = [];
  await core.call('subscribe_events', { event_type: 'meterhouse_rule' }, ({ data }) => fired.push(data));

  // A threshold that is set through the number entity raises the leak rule, which notifies and closes the valve.
  const readings = intervals(Date.now() - 60 * MINUTE, MINUTE, repeat(50, 0.5));
  await hub.push('cellar', 'interval', 'L', readings, { name: 'Cellar', metric: 'water' });
  await expect
    .poll(() => core.state(LEAK))
    .toMatchObject({ state: 'off', attributes: { device_class: 'moisture', friendly_name: 'Cellar Leak alert' } });
  await expect.poll(() => stateOf('event.meterhouse_rule_cellar_leak')).toBe('unknown');
  await expect.poll(async () => Number(await stateOf('number.meterhouse_rule_cellar_leak'))).toBe(120);
  await act('number', 'set_value', { entity_id: 'number.meterhouse_rule_cellar_leak', value: 45 });
  const message = 'Cellar: the flow has not stopped for 45 min.';
  await expect.poll(() => stateOf(LEAK)).toBe('on');
  await expect
    .poll(async () => (await core.state('event.meterhouse_rule_cellar_leak')).attributes)
    .toMatchObject({ event_type: 'raised', message });
  await expect.poll(() => fired).toMatchObject([{ event: 'raised', rule: 'cellar_leak', site: 'home', message }]);
  await expect.poll(() => broker.latest.get('house/mains/set')).toBe('CLOSE');
  const notifications = async () =>
    (await core.call('persistent_notification/get')).filter(({ title }) => title?.startsWith('Meterhouse'));
  await expect.poll(notifications).toMatchObject([{ title: 'Meterhouse: Leak alert', message }]);

  const own = async () =>
    (await core.call('persistent_notification/get')).filter(({ notification_id: id }) => id.includes('_rule_'));
  await expect.poll(own).toMatchObject([{ title: 'Leak alert', message: expect.stringContaining(message) }]);

  // A notify entity is listed, and gets a test.
  const { targets } = (await hub.api('GET', '/notifications')).body;
  expect(targets.map(({ id }) => id)).toEqual(['notify.persistent_notification', 'notify.pager']);
  const tested = await hub.api('POST', '/notifications/test', { notify: ['notify.pager', 'notify.nobody'] });
  expect(tested.body.results).toMatchObject([{ failure: null }, { failure: expect.stringContaining('not found') }]);
  await expect.poll(() => broker.latest.get('house/pager')).toContain('This is a test.');

  // A high rate sheds the load that was on, and brings back only that.
  await expect.poll(async () => (await hub.api('GET', '/meters/main_consumption')).status).toBe(200);
  await hub.api('PUT', '/rules/oven', { meter: 'main_consumption', type: 'rate_above', limit: 3000, minutes: 0 });
  await expect.poll(() => stateOf(PEAK)).toBe('off');
  const loads = async () => [await stateOf('input_boolean.boiler'), await stateOf('input_boolean.sauna')];
  watts = 5000;
  await expect.poll(loads).toEqual(['off', 'off']);
  watts = 500;
  await expect.poll(loads).toEqual(['on', 'off']);
  await expect.poll(() => fired.slice(1).map(({ event }) => event)).toEqual(['raised', 'cleared']);
  expect(await notifications()).toHaveLength(1);
  await expect.poll(own).toHaveLength(1);

  // A submeter is one device, and so is Meterhouse with its sources and outputs.
  await hub.push('fridge', 'interval', 'kWh', readings, { name: 'Fridge', metric: 'electricity_submeter' });
  await expect
    .poll(() => core.state('binary_sensor.fridge_running'))
    .toMatchObject({ attributes: { friendly_name: 'Fridge Running' } });
  const devices = async () =>
    (await core.call('config/device_registry/list'))
      .filter(({ identifiers }) => identifiers.some(([, id]) => id.startsWith('meterhouse_')))
      .map(({ name }) => name)
      .sort();
  expect(await devices()).toEqual(['Cellar', 'Fridge', expect.stringContaining('onsumption'), 'Meterhouse']);
  expect(await stateOf('sensor.fridge_this_week')).toBeUndefined();
  await hub.api('DELETE', '/meters/fridge');
  await expect.poll(devices).not.toContain('Fridge');

  // A rule stays available while its meter's source is out, and goes when it is removed.
  sensor.answer = () => '';
  await expect.poll(() => stateOf('sensor.main_consumption_rate')).toBe('unavailable');
  expect(await stateOf('binary_sensor.meterhouse_rule_main_consumption_silence')).toBe('off');
  await hub.api('DELETE', '/rules/oven');
  await expect.poll(() => stateOf(PEAK)).toBeUndefined();

  await act('switch', 'turn_on', { entity_id: 'switch.meterhouse_away' });
  await expect.poll(() => stateOf('switch.meterhouse_away')).toBe('on');
  expect((await hub.api('GET', '/away')).body.away).toBe(true);

  // Core's Flume integration. It allows itself two queries a minute, so it gets one sensor.
  await hub.api('DELETE', '/meters/cellar');
  await expect.poll(() => stateOf(LEAK)).toBeUndefined();
  await expect.poll(own).toEqual([]);
  const values = await leakingWell(hub);
  await act('flume_host', 'point', { url: hub.url });
  await core.addIntegration('flume', { username: 'owner', password: TOKEN, client_id: 'any', client_secret: 'any' });
  const flumeId = (await hub.api('GET', '/meters/well')).body.ids.flume;
  const flumeEntity = async (key) => {
    const entries = await core.call('config/entity_registry/list');
    return entries.find(({ unique_id }) => unique_id === `${key}_${flumeId}`)?.entity_id;
  };
  const gallons = async (key) => {
    const { state, attributes } = (await core.state(await flumeEntity(key))) ?? {};
    // A metric Core shows litres.
    return Number(state) / (attributes?.unit_of_measurement?.startsWith('L') ? 3.785411784 : 1);
  };
  for (const key of ['current_interval', 'today', 'week_to_date', 'month_to_date'])
    await expect.poll(() => gallons(key)).toBeCloseTo(values[key], 1);
  await expect.poll(async () => stateOf(await flumeEntity('leak'))).toBe('on');
  await expect.poll(async () => stateOf(await flumeEntity('flow'))).toBe('off');

  // Every kind of meter and rule is announced without a complaint.
  const kinds = {
    gas: 'therm',
    firewood: 'kg',
    indoor_temperature: '°C',
    distance_by_car: 'km',
    other: 'count',
    fuel_oil_level: 'L',
    battery_level: '%',
  };
  for (const [metric, unit] of Object.entries(kinds))
    await hub.api('PUT', `/meters/${metric}`, { name: metric, metric, unit });
  await hub.api('PUT', '/meters/gas/tariff', { currency: 'EUR', price: 1 });
  for (const [type, fields] of Object.entries({
    usage_above: { limit: 0.001 },
    cost_above: { limit: 1e9 },
    unusual_usage: {},
    away_usage: {},
  })) {
    await hub.api('PUT', `/rules/${type}`, { meter: 'gas', type, ...fields });
    await expect.poll(async () => Number(await stateOf(`number.meterhouse_rule_${type}`))).not.toBeNaN();
  }
  await hub.api('DELETE', '/meters/gas/tariff');
  await hub.api('DELETE', '/meters/firewood');
  await hub.api('DELETE', '/rules/away_usage');
  await expect.poll(() => stateOf('number.meterhouse_rule_away_usage')).toBeUndefined();
  // Core blanks a removed device's document once more for each of its disabled entities, and then warns of that itself.
  const lines = core.log.split('\n').filter((line) => !line.includes('No device components to cleanup'));
  expect(lines.filter((line) => /ERROR|WARNING.*(mqtt|template|automation|blueprint|sensor)/i.test(line))).toEqual([]);
});
