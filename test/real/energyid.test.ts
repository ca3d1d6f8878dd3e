import { fileURLToPath } from 'node:url';
import { beforeAll, expect, it } from 'vitest';
import { runHub, TOKEN } from '../support/hub.ts';
import { at, intervals, repeat, totalOf } from '../support/ledger.ts';
import { pythonWith, runPython } from './support/python.ts';

const SCRIPT = fileURLToPath(new URL('./support/energyid_clients.py', import.meta.url));
const HOUR = 3_600_000;
const EIGHT = at('2025-10-05T08:00+02:00');

let python: string;
beforeAll(async () => {
  python = await pythonWith('energyid', ['energyid-webhooks==0.0.17', 'energyid==1.0.0', 'pandas==2.2.3']);
});

async function start() {
  const hub = await runHub({ timezone: 'Europe/Brussels' });
  const run = (client, input = {}) =>
    runPython(python, SCRIPT, { client, url: hub.url, token: TOKEN, ...input }, { NO_PROXY: '127.0.0.1' });
  return { ...hub, run, hourOf: (id) => totalOf(hub.ledger, id, EIGHT, EIGHT + HOUR) };
}

it('takes uploads from both v1 clients of energyid-webhooks', async () => {
  const hub = await start();
  const { url } = (await hub.api('POST', '/webhooks', { name: 'Script' })).body;
  expect(await hub.run('webhook_v1', { webhook: url })).toEqual({
    intervals: ['P1M', 'P1D', 'PT1H', 'PT15M', 'PT5M'],
    catalog_is_allowed: true,
    gas_units: ['kWh', 'Wh', 'l', 'm³'],
    refused: 400,
  });
  expect([hub.hourOf('roof'), hub.hourOf('tap')]).toEqual([1, 500]);
});

it('takes the v2 client of energyid-webhooks through hello, claim and upload', async () => {
  const hub = await start();
  const { token } = (await hub.api('POST', '/tokens', { name: 'P1', scope: 'write' })).body;
  expect(await hub.run('webhook_v2', { device_token: token })).toEqual({
    refused: 401,
    claimed: [false, true],
    record: 'Home',
    interval: 60,
    directives: [],
  });
  const [{ sender, key }] = (await hub.api('GET', '/energyid/keys')).body.keys;
  const { meter } = (await hub.api('PUT', `/energyid/keys/${sender}/${key}`, { metric: 'gas', unit: 'm³' })).body;
  expect([hub.hourOf('p1_el'), hub.hourOf(meter)]).toEqual([2.5, 0.75]);
});

it("shows the ledger to energyid's JSON and pandas clients, through a 25-hour day", async () => {
  const hub = await start();
  const first = at('2025-10-25T00:00+02:00');
  await hub.push('grid', 'interval', 'kWh', intervals(first, HOUR, repeat(73, 1.5)), { metric: 'electricity_import' });
  await hub.push('boiler', 'interval', 'kWh', intervals(first, HOUR, repeat(73, 3)), { metric: 'gas' });
  expect(await hub.run('web_api')).toEqual({
    groups: [],
    readings: [50, 23, null],
    latest: [{}, 10.5],
    datasets: repeat(13, 1),
    benchmark: (73 * 4.5) / 3 / 2,
    use: { '2025-10-25 00:00:00+02:00': 108, '2025-10-26 00:00:00+02:00': 112.5, '2025-10-27 00:00:00+01:00': 108 },
    carriers: { electricity: 109.5, naturalGas: 219 },
    five_minutes: 109.5,
    frame: 109.5,
  });
  expect(totalOf(hub.ledger, 'well')).toBe(500);
});
