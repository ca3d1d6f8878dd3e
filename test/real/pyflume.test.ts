import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, it } from 'vitest';
import { tempFolder } from '../support/folders.ts';
import { runHub, TOKEN } from '../support/hub.ts';
import { repeat } from '../support/ledger.ts';
import { leakingWell } from './support/flume-values.ts';
import { pythonWith, runPython } from './support/python.ts';

const SCRIPT = fileURLToPath(new URL('./support/pyflume_client.py', import.meta.url));

async function readWith(version, prepare = undefined) {
  const python = await pythonWith(`pyflume-${version}`, [`pyflume==${version}`]);
  const hub = await runHub();
  const values = await leakingWell(hub);
  await prepare?.(hub);
  const seen = await runPython(python, SCRIPT, {
    url: hub.url,
    password: TOKEN,
    token_file: join(tempFolder(), 'token'),
  });
  return { seen, values };
}

it.each(['0.6.5', '0.8.7'])('PyFlume %s logs in, refreshes, and reads usage and notifications', async (version) => {
  const { seen, values } = await readWith(version);
  expect(seen).toMatchObject({
    refusal: expect.stringMatching(/Use a Meterhouse token as the password/),
    location: 'Well',
    values,
    notifications: [{ type: 1, read: false, extra: { event_rule_name: 'Flume Smart Leak Alert' } }],
  });
});

it('PyFlume 0.8.7 sees the leak, and follows the pages of usage alerts', async () => {
  const { seen } = await readWith('0.8.7', async (hub) => {
    for (const number of repeat(60).keys())
      await hub.api('PUT', `/rules/flow_${number}`, { meter: 'well', type: 'rate_above', limit: 0.1 });
    await expect.poll(async () => (await hub.request('GET', '/me/usage-alerts')).body.count).toBe(61);
  });
  expect(seen.leaks).toEqual([{ active: true }]);
  expect(seen.usage_alerts.map(({ id }) => id)).toEqual(repeat(61).map((_, index) => index + 1));
});
