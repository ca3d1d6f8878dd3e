import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { Ledger } from '../../src/ledger/ledger.ts';
import { MINUTE } from '../../src/metering/time.ts';
import { tempFolder } from '../support/folders.ts';
import { serve } from '../support/http.ts';
import { runHub } from '../support/hub.ts';
import { intervals, samples } from '../support/ledger.ts';
import { retainedBy, watchBroker } from '../support/mqtt.ts';
import { startProduct } from '../support/product.ts';
import { programNamed, startMosquitto } from './support/servers.ts';

const WATER = { metric: 'water' };
const uniqueIds = (document) => Object.values(document.components).map((component) => component.unique_id);

it('retains nothing of a meter removed while stopped, and keeps the ids of a renamed one', async () => {
  const { url } = await startMosquitto();
  const broker = await watchBroker(url);
  const hub = await runHub({ mqtt: { url } });
  for (const id of ['meter_a', 'meter_b'])
    await hub.push(id, 'interval', 'L', intervals(Date.now() - MINUTE, MINUTE, [1]), WATER);
  await expect.poll(() => broker.documentOf('meter_b')).not.toBeNull();
  const before = uniqueIds(broker.documentOf('meter_a'));
  await hub.stop();

  const ledger = Ledger.open(hub.folder, Date.now);
  ledger.meters.remove('meter_b');
  ledger.meters.put('meter_a', { name: 'Garden', timezone: 'UTC', ...WATER });
  ledger.close();
  await runHub({ mqtt: { url } }, { folder: hub.folder });
  await expect.poll(() => broker.documentOf('meter_a').device.name).toBe('Garden');
  await expect.poll(async () => JSON.stringify(await retainedBy(url))).not.toMatch(/meter_b/);
  expect(uniqueIds(broker.documentOf('meter_a'))).toEqual(before);
});

it("clears what a lost installation left on the broker, and leaves another site's alone", async () => {
  const { url } = await startMosquitto();
  const broker = await watchBroker(url);
  for (const site of ['home', 'home_2']) {
    const hub = await runHub({ site, mqtt: { url } });
    await hub.api('PUT', '/meters/old', { name: 'Old', ...WATER });
    await expect.poll(() => broker.documentOf('old', site)).not.toBeNull();
    await hub.stop();
  }
  await runHub({ mqtt: { url } });
  await expect
    .poll(async () =>
      Object.keys(await retainedBy(url))
        .filter((topic) => topic.includes('old'))
        .sort(),
    )
    .toEqual(['homeassistant/device/meterhouse_home_2__meter__old/config', 'meterhouse/home_2/meter/old/state']);
});

it('publishes no lower total after kill -9', async () => {
  const { url } = await startMosquitto();
  const broker = await watchBroker(url);
  const product = await startProduct({ mqtt: { url } });
  await product.push('m', 'counter', 'kWh', samples(Date.now() - 60 * MINUTE, 30 * MINUTE, [5000, 5010.4]), {
    metric: 'electricity_import',
  });
  await expect.poll(() => broker.stateOf('m')?.total).toBe(10.4);
  await product.stop('SIGKILL');
  await expect.poll(() => broker.latest.get('meterhouse/home/status')).toBe('offline');

  broker.messages.length = 0;
  await startProduct({ mqtt: { url } }, { folder: product.folder });
  await expect.poll(() => broker.latest.get('meterhouse/home/status')).toBe('online');
  expect(JSON.parse(broker.messages.find(({ topic }) => topic.endsWith('/m/state')).text).total).toBe(10.4);
});

it('finds the broker through the Supervisor once there is one, and reports a wrong password', async () => {
  const passwords = join(tempFolder(), 'passwords');
  execFileSync(programNamed('mosquitto_passwd', 'mosquitto'), ['-b', '-c', passwords, 'addons', 'br0ker-pass']);
  const { url, port } = await startMosquitto({ lines: [`password_file ${passwords}`] });
  let service = { status: 400, body: { result: 'error', message: 'Service not enabled' } };
  const supervisor = await serve(({ url: { pathname }, headers }) =>
    pathname === '/services/mqtt' && headers.authorization === 'Bearer supervisor-token'
      ? service
      : { status: 403, body: {} },
  );
  const hub = await runHub({ mqtt: {} }, { supervisor: { url: supervisor.url, token: 'supervisor-token' } });
  await expect.poll(async () => (await hub.status('mqtt')).reason).toMatch(/Supervisor knows no broker/);
  service = {
    body: {
      result: 'ok',
      data: { host: '127.0.0.1', port, ssl: false, protocol: '3.1.1', username: 'addons', password: 'br0ker-pass' },
    },
  };
  await expect.poll(async () => (await hub.status('mqtt')).state).toBe('ok');

  const wrong = await runHub({ mqtt: { url, username: 'addons', password: 'another' } });
  await expect
    .poll(() => wrong.status('mqtt'))
    .toMatchObject({ state: 'needs_attention', reason: expect.stringMatching(/refused the login/) });
});

it('does not let a retained command undo a later edit', async () => {
  const { url } = await startMosquitto();
  const broker = await watchBroker(url);
  const command = (key, text, options) =>
    broker.client.publishAsync(`meterhouse/home/${key}`, text, { qos: 1, ...options });
  const first = await runHub();
  await first.api('PUT', '/meters/well', { name: 'Well', ...WATER });
  await first.stop();
  await command('meter/well/set/rule_well_leak_threshold', '5', { retain: true });

  const hub = await runHub({ mqtt: { url } }, { folder: first.folder });
  await expect.poll(() => broker.documentOf('well')).not.toBeNull();
  await command('home/modes/set/away', 'ON');
  await expect.poll(async () => (await hub.api('GET', '/away')).body.away).toBe(true);
  expect((await hub.api('GET', '/rules/well_leak')).body.minutes).toBe(120);
});
