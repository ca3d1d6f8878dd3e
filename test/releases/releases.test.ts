import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { expect, it } from 'vitest';
import { HOUR, MINUTE } from '../../src/metering/time.ts';
import { VERSION } from '../../src/runtime/runtime.ts';
import { tempFolder } from '../support/folders.ts';
import { runHub } from '../support/hub.ts';
import { deviceOf, totalIn, WITH_DEVICE } from '../support/mysmartgrid-device.ts';
import { ROOT } from '../support/product.ts';
import { END, furnish, QUESTIONS, START } from './home.ts';

const KEPT = join(ROOT, 'test/releases');
const open = (folder) => runHub({ ...WITH_DEVICE, timezone: 'Europe/Brussels' }, { folder, now: () => END });

async function answersOf(hub, questions) {
  const answers = {};
  for (const path of questions) answers[path] = (await hub.api('GET', path)).body;
  return answers;
}

async function write(release) {
  const hub = await open(tempFolder());
  const secrets = await furnish(hub);
  await expect.poll(async () => (await hub.api('GET', '/alerts')).body.alerts).toHaveLength(1);
  const answers = await answersOf(hub, QUESTIONS);
  await hub.stop();
  mkdirSync(release);
  writeFileSync(join(release, 'ledger.sqlite.gz'), gzipSync(readFileSync(join(hub.folder, 'ledger.sqlite'))));
  writeFileSync(join(release, 'answers.json'), JSON.stringify({ ...secrets, answers }));
}

async function expectWhole(release) {
  const folder = tempFolder();
  writeFileSync(join(folder, 'ledger.sqlite'), gunzipSync(readFileSync(join(release, 'ledger.sqlite.gz'))));
  const { token, webhook, answers } = JSON.parse(readFileSync(join(release, 'answers.json'), 'utf8'));
  const hub = await open(folder);
  const days = (id) => hub.usage(id, START, END, { bucket: 'day' });

  expect(await answersOf(hub, Object.keys(answers))).toMatchObject(answers);
  expect(await days('grid')).toEqual([12, 11.5, 12]);
  expect(await days('boiler')).toEqual([4.5, 2.25, null]);
  expect(await hub.usage('well', START, END)).toEqual([990]);
  expect((await hub.api('GET', '/meters', undefined, { token })).status).toBe(200);
  expect((await hub.request('GET', webhook, undefined, { token: null })).status).toBe(200);

  // What was under way goes on.
  await deviceOf(hub).upload(START + 3 * MINUTE, [170]);
  expect(await totalIn(hub, 'Wh')).toBe(70);
  await hub.api('DELETE', `/imports/${answers['/imports'].imports[0].id}`);
  expect(await days('boiler')).toBeUndefined();
}

const releases = readdirSync(KEPT).filter((name) => /^\d/.test(name));

it.each(releases)('opens the data of release %s, whole', (release) => expectWhole(join(KEPT, release)));

it('opens what it writes today, and has kept the data of this version', async () => {
  const release = process.env.METERHOUSE_KEEP_RELEASE ? join(KEPT, VERSION) : join(tempFolder(), VERSION);
  await write(release);
  await expectWhole(release);
  expect(readdirSync(KEPT)).toContain(VERSION);
});

it('honours the OAuth tokens that release 0.1.0 issued, until they expire or are revoked', async () => {
  // Issued by that release at END, from the named token in its data folder.
  const tokens = JSON.parse(readFileSync(join(KEPT, '0.1.0/oauth-tokens.json'), 'utf8'));
  const folder = tempFolder();
  writeFileSync(join(folder, 'ledger.sqlite'), gunzipSync(readFileSync(join(KEPT, '0.1.0/ledger.sqlite.gz'))));
  let now = END;
  const hub = await runHub({}, { folder, now: () => now });
  const neurio = async (token) => (await hub.request('GET', '/v1/users/current', undefined, { token })).status;
  const energyid = async (token) => (await hub.request('GET', '/api/v1/records/1', undefined, { token })).status;
  const refresh = (refresh_token) =>
    hub.request('POST', '/connect/token', { grant_type: 'refresh_token', client_id: 'app', refresh_token });

  expect([await neurio(tokens.neurio), await energyid(tokens.energyid)]).toEqual([200, 200]);
  // For another vendor, for another use, and with another token's signature.
  const mixed = `${tokens.energyid.split('.')[0]}.${tokens.neurio.split('.')[1]}`;
  for (const wrong of [tokens.neurio, tokens.energyidRefresh, mixed]) expect(await energyid(wrong)).toBe(401);

  now += HOUR;
  expect([await neurio(tokens.neurio), await energyid(tokens.energyid)]).toEqual([200, 401]);
  expect(await energyid((await refresh(tokens.energyidRefresh)).body.access_token)).toBe(200);

  await hub.api('DELETE', `/tokens/${(await hub.api('GET', '/tokens')).body.tokens[0].id}`);
  expect([await neurio(tokens.neurio), (await refresh(tokens.energyidRefresh)).status]).toEqual([401, 400]);
});
