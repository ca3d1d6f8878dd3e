import { expect, it } from 'vitest';
import { standInCore } from '../support/core.ts';
import { serve } from '../support/http.ts';
import { runHub, TOKEN } from '../support/hub.ts';
import { intervals, totalOf } from '../support/ledger.ts';
import { watchBroker } from '../support/mqtt.ts';
import { freePort, waitForPort } from '../support/ports.ts';
import { HOUR, NOW, ok } from './support/home.ts';

const MINUTE = 60_000;

it('has MQTT and the statistics in Home Assistant follow a meter out of the trash', async () => {
  const [core, port] = [await standInCore(), await freePort()];
  const hub = await runHub({ ...core.options, mqtt: { embedded_port: port } }, { now: () => NOW });
  await waitForPort(port);
  const broker = await watchBroker(`mqtt://127.0.0.1:${port}`, { username: 'any', password: TOKEN });
  const push = (start, values) =>
    hub.push('grid', 'interval', 'kWh', intervals(start, HOUR / 2, values), { metric: 'electricity_import' });
  const lastSum = (id) => (core.statistics.has(id) ? core.rowsOf(id).at(-1)?.sum : undefined);
  const shown = () => [broker.stateOf('grid')?.total, lastSum('meterhouse:grid'), lastSum('meterhouse:grid_cost')];
  await push(NOW - 2 * HOUR, [1, 3]);
  await ok(hub.api('PUT', '/meters/grid/tariff', { currency: 'EUR', price: 0.5 }));
  await expect.poll(shown).toEqual([4, 4, 2]);

  await ok(hub.api('DELETE', '/meters/grid'));
  await expect.poll(shown).toEqual([undefined, undefined, undefined]);
  await ok(hub.api('POST', '/trash/1/restore'));
  await expect.poll(shown).toEqual([4, 4, 2]);

  await ok(hub.api('DELETE', '/meters/grid'));
  await push(NOW - HOUR, [2]);
  await expect.poll(shown).toEqual([2, 2, undefined]);
  await ok(hub.api('POST', '/trash/2/restore'));
  await expect.poll(shown).toEqual([6, 6, 3]);
});

it('has a polled source, which made its meter anew, feed the one that comes back', async () => {
  let [now, total] = [NOW, 100];
  const { url } = await serve(() => ({ body: { total } }));
  const entry = { id: 'main', url, path: 'total', metric: 'water', unit: 'L', interval: 0.05 };
  const hub = await runHub({ json_meters: [entry] }, { now: () => now });
  const { meters } = hub.ledger;
  const count = async (value) => {
    [now, total] = [now + 2 * MINUTE, value];
    await expect.poll(() => meters.list().map((meter) => hub.ledger.lastCount(meter)?.amount)).toEqual([value * 1e6]);
  };
  for (const value of [100, 110]) await count(value);
  const [meter] = meters.list();
  await ok(hub.api('DELETE', `/meters/${meter.id}`));
  for (const value of [120, 130]) await count(value);
  await ok(hub.api('POST', '/trash/1/restore'));
  await count(140);
  expect([meters.list(), totalOf(hub.ledger, meter.id)]).toEqual([[meter], 40]);
  const { rules } = await ok(hub.api('GET', '/rules'));
  expect(rules.map(({ type }) => type)).toEqual(['continuous_flow', 'silence']);
});

it("follows a sensor of Home Assistant's again", async () => {
  const core = await standInCore();
  const energy = { unit_of_measurement: 'kWh', device_class: 'energy', state_class: 'total_increasing' };
  let now = NOW;
  core.setState('sensor.p1', 100, energy);
  const hub = await runHub(core.options, { now: () => now });
  const adopt = () => hub.api('PUT', '/home-assistant/sensors/sensor.p1', { metric: 'electricity_import' });
  await expect.poll(async () => (await adopt()).status).toBe(200);
  const meter = hub.ledger.meters.require('p1');
  await expect.poll(() => hub.ledger.lastCount(meter)?.amount).toBe(100e6);
  await ok(hub.api('DELETE', '/meters/p1'));
  now += 10 * MINUTE;
  core.setState('sensor.p1', 100.5, energy);
  await ok(hub.api('POST', '/trash/1/restore'));
  await expect.poll(() => totalOf(hub.ledger, 'p1')).toBe(0.5);
});
