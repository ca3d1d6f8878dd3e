import { describe, expect, it } from 'vitest';
import { TOKEN } from '../support/hub.ts';
import { repeat } from '../support/ledger.ts';
import { retainedBy, watchBroker } from '../support/mqtt.ts';
import { freePort, waitForPort } from '../support/ports.ts';
import { startHome } from './support.ts';

describe('the own API', () => {
  it('names the field of an invalid rule, and stores nothing', async () => {
    const home = await startHome();
    await home.api('PUT', '/meters/attic', { name: 'Attic', metric: 'temperature' });
    const cases = [
      [{ type: 'leak' }, 'type'],
      [{ type: 'silence', meter: 'nowhere' }, 'meter'],
      [{ type: 'continuous_flow', minutes: 0 }, 'minutes'],
      [{ type: 'continuous_flow', minutes: '120' }, 'minutes'],
      [{ type: 'continuous_flow', minuets: 120 }, 'minuets'],
      [{ type: 'continuous_flow', meter: 'grid' }, 'meter'],
      [{ type: 'usage_above' }, 'limit'],
      [{ type: 'usage_above', limit: 1, meter: 'attic' }, 'meter'],
      [{ type: 'usage_above', limit: 1, unit: 'kWh' }, 'unit'],
      [{ type: 'usage_above', limit: 1, period: 'rolling' }, 'minutes'],
      [{ type: 'usage_above', limit: 1, warn_at: [50, 120] }, 'warn_at[1]'],
      [{ type: 'rate_above', limit: 1, unit: 'L' }, 'unit'],
      [{ type: 'peak_demand', limit: 1 }, 'meter'],
      [{ type: 'night_flow', from: '24:00' }, 'from'],
      [{ type: 'night_flow', from: '02:00', to: '02:30' }, 'minutes'],
    ];
    for (const [fields, field] of cases) {
      for (const [method, path] of [
        ['PUT', '/rules/r'],
        ['POST', '/rule-trials'],
      ]) {
        const { status, body } = await home.api(method, path, { meter: 'well', ...fields });
        expect([status, body.error.field, body.error.message.split(':')[0]]).toEqual([400, field, field]);
      }
    }
    const silence = { meter: 'well', type: 'silence' };
    expect((await home.api('PUT', '/rules/Not%20an%20id', silence)).body.error.field).toBe('id');
    expect((await home.api('PUT', '/rules/well-leak', silence)).status).toBe(409);
    expect(await home.ruleIds()).toEqual(['well_leak']);
  });

  it('takes a rule back as it gave it, and documents every type', async () => {
    const home = await startHome();
    const rule = await home.rule('well_leak');
    expect(rule).toMatchObject({
      id: 'well_leak',
      meter: 'well',
      type: 'continuous_flow',
      minutes: 120,
      active: false,
    });
    expect(await home.put('well_leak', rule)).toEqual(rule);
    const { components } = (await home.api('GET', '/openapi.json')).body;
    expect(components.schemas.RuleDefinition.oneOf).toHaveLength(12);
  });

  it("keeps a limit's meaning when the first readings choose another unit", async () => {
    const home = await startHome();
    await home.put('r', { meter: 'well', type: 'usage_above', limit: 100 });
    home.now += 60_000;
    await home.push('well', 'interval', 'gal', [{ start: home.now - 60_000, end: home.now, value: 30 }]);
    expect(await home.rule('r')).toMatchObject({ active: true, unit: 'L', state: { value: 113.562354 } });
  });

  it('does not bring back a removed default rule, and forgets all of a removed meter', async () => {
    const home = await startHome();
    await home.use('well', repeat(120, 1));
    await home.api('DELETE', '/rules/well_leak');
    await home.api('PUT', '/meters/well', { name: 'Spring', metric: 'water' });
    await home.restart();
    expect([await home.ruleIds(), await home.story('well_leak')]).toEqual([['well_silence'], [[100, 120, 120]]]);
    await home.api('DELETE', '/meters/well');
    await home.api('PUT', '/meters/well', { name: 'Well', metric: 'water' });
    expect([await home.ruleIds(), await home.alerts()]).toEqual([['well_leak'], []]);
    await home.api('PUT', '/meters/well', { name: 'Well', metric: 'gas' });
    expect(await home.ruleIds()).toEqual([]);
  });

  it('pages the alert history, and filters the open ones', async () => {
    const home = await startHome();
    // Two litres every other minute, for five hours, would raise the leak rule too.
    await home.api('DELETE', '/rules/well_leak');
    await home.put('r', { meter: 'well', type: 'rate_above', limit: 1, minutes: 0 });
    await home.use('well', [...repeat(150, [2, 0]).flat(), 2]);
    const ids = async (query) => (await home.api('GET', `/alerts?${query}`)).body.alerts.map((alert) => alert.id);
    expect([await ids('limit=2'), await ids('before=3'), await ids('open=true'), await ids('meter=grid')]).toEqual([
      [151, 150],
      [2, 1],
      [151],
      [],
    ]);
  });
});

describe('over MQTT', () => {
  const DEVICE = 'meterhouse/home/meter/well';
  const LOGIN = { username: 'any', password: TOKEN };
  async function withBroker() {
    const port = await freePort();
    const home = await startHome({ mqtt: { embedded_port: port } });
    await waitForPort(port);
    const url = `mqtt://127.0.0.1:${port}`;
    const broker = await watchBroker(url, LOGIN);
    await expect.poll(() => broker.documentOf('well')?.components.rule_well_leak_event).toBeDefined();
    return { home, broker, url };
  }

  it('a rule is a binary sensor, and an event that is not retained', async () => {
    const { home, broker, url } = await withBroker();
    const topic = broker.documentOf('well').components.rule_well_leak_event.state_topic;
    await home.use('well', repeat(120, 1));
    await expect
      .poll(() => broker.json(topic))
      .toEqual({
        event_type: 'raised',
        alert: 1,
        rule: 'well_leak',
        name: 'Leak alert',
        type: 'continuous_flow',
        meter: 'well',
        meter_name: 'Well',
        active: true,
        step: 100,
        value: 120,
        threshold: 120,
        unit: 'min',
        at: '2026-06-10T02:00:00+00:00',
        message: 'Well: the flow has not stopped for 120 min.',
      });
    expect(broker.stateOf('well').rule_well_leak_active).toBe('ON');
    await home.use('well', [0]);
    await expect.poll(() => broker.json(topic)).toMatchObject({ event_type: 'cleared', alert: 1, active: false });
    expect(broker.stateOf('well').rule_well_leak_active).toBe('OFF');
    await home.api('DELETE', '/meters/well');
    await expect.poll(async () => JSON.stringify(await retainedBy(url, LOGIN))).not.toMatch(/well/);
  });

  it('a rule can be paused for some minutes, and resumed with 0', async () => {
    const { home, broker } = await withBroker();
    const { command_topic, default_entity_id } = broker.documentOf('well').components.rule_well_leak_pause;
    expect(default_entity_id).toBe('number.meterhouse_pause_well_leak');
    for (const text of ['150.0', 'soon', '-1']) broker.client.publish(command_topic, text);
    await expect.poll(() => home.log.join('').match(/WARN +MQTT: the command .* minutes: expected/g)).toHaveLength(2);
    await expect.poll(() => broker.stateOf('well').rule_well_leak_pause).toBe(150);
    await home.use('well', repeat(130, 20));
    await expect.poll(() => broker.stateOf('well').rule_well_leak_pause).toBe(20);
    broker.client.publish(command_topic, '0');
    await expect.poll(() => broker.stateOf('well').rule_well_leak_pause).toBe(0);
    expect(await home.rule('well_leak')).toMatchObject({ active: false, state: { paused_until: null } });
  });

  it('a threshold and away mode can be set, and a bad command changes nothing', async () => {
    const { home, broker } = await withBroker();
    const topic = `${DEVICE}/set/rule_well_leak_threshold`;
    for (const text of ['45.0', '', 'soon', '-1']) broker.client.publish(topic, text);
    for (const text of ['ON', 'maybe']) broker.client.publish('meterhouse/home/home/modes/set/away', text);
    await expect
      .poll(() => home.log.join('').match(/WARN +MQTT: the command .* (minutes|away): expected/g))
      .toHaveLength(4);
    await expect.poll(() => broker.stateOf('well').rule_well_leak_threshold).toBe(45);
    await expect.poll(() => broker.json('meterhouse/home/home/modes/state')).toEqual({ away: 'ON' });
    expect((await home.rule('well_leak')).minutes).toBe(45);
  });
});
