import { expect, it } from 'vitest';
import { HOUR, SECOND } from '../../../src/metering/time.ts';
import { runHub } from '../../support/hub.ts';
import { startShelly } from '../../support/shelly.ts';
import { NOON, newClock } from './support.ts';

it("raises a rule by a Shelly's power, and counts the device once however it is read", async () => {
  const clock = newClock();
  const now = () => clock.now;
  const { host } = await startShelly({ now, watts: () => [4800, -1800, 600] });
  const hub = await runHub({}, { now });
  // As its sensor in Home Assistant, which counts by phase and so shows half as much again.
  const device = { manufacturer: 'Shelly', serial: 'a8032ab12345' };
  const sensor = { name: 'Sensor', metric: 'electricity_import', timezone: 'UTC', source: 'home_assistant', device };
  hub.ledger.meters.put('sensor', sensor);
  await hub.push(
    'sensor',
    'counter',
    'kWh',
    [2, 1, 0].map((hours) => ({ at: NOON - hours * HOUR, value: 100 - 5.4 * hours })),
  );

  expect((await hub.api('PUT', '/sources/a', { type: 'shelly', host, interval: 0.05 })).status).toBe(200);
  await expect.poll(() => hub.usage('a_grid_import', NOON - 2 * HOUR, NOON, { bucket: 'hour' })).toEqual([3.6, 3.6]);
  const counted = async () =>
    (await hub.api('GET', '/home/meters')).body.meters.filter(({ role, counts }) => role === 'grid_import' && counts);
  await expect.poll(counted).toMatchObject([{ id: 'a_grid_import' }]);

  const rule = { meter: 'a_grid_import', type: 'rate_above', limit: 3000, minutes: 1 };
  expect((await hub.api('PUT', '/rules/peak', rule)).status).toBe(200);
  await hub.api('PUT', '/sources/b', { type: 'shelly', host: host.replace('127.0.0.1', 'localhost'), interval: 0.05 });
  const alerts = async () => {
    clock.now += 5 * SECOND;
    return (await hub.api('GET', '/alerts')).body.alerts;
  };
  await expect.poll(alerts).toMatchObject([{ rule: 'peak' }]);
  await expect.poll(async () => (await hub.status('shelly_b')).reason).toContain('it is the same device as Shelly "a"');
});
