import { isDeepStrictEqual } from 'node:util';
import { expect, it } from 'vitest';
import { runHub } from '../support/hub.ts';
import { meterOf, WITH_DEVICE } from '../support/mysmartgrid-device.ts';
import { TOKEN } from '../support/product.ts';
import { furnish, iso, NOW } from './support/home.ts';
import { malformed } from './support/malformed.ts';
import { byMethod, chanceFrom, isLogin, ownerTokenFor, requestFor } from './support/requests.ts';
import { allRoutes, OWN } from './support/routes.ts';
import { TAG, watchWrites } from './support/writes.ts';

const SEED = 20_261_220;
/** Requests for each route. */
const TURNS = 4;

/** The one exception: an EnergyID sender looks only at the status, so the owner is shown why its upload was refused. */
const UPLOAD = /WebhookIn|webhook-in/;
const NOTE = /^UPDATE settings energyid\/(webhooks|devices)$/;

/** What is answered from memory, without the fields that jobs in the background change. */
async function memoryOf(hub) {
  const get = async (path) => (await hub.api('GET', path)).body;
  const [{ rules }, { appliances }, tariffs] = await Promise.all(
    ['/rules', '/appliances', '/meters/grid/tariffs'].map(get),
  );
  return {
    meters: structuredClone(hub.ledger.meters.list()),
    rules: rules.map(({ state: _state, active: _active, ...rule }) => rule),
    appliances: appliances.map(({ id, name, label, tags }) => ({ id, name, label, tags })),
    tariffs,
    others: await Promise.all(['/tokens', '/away', '/mysmartgrid/sensors'].map(get)),
  };
}

it('changes nothing, on disk or in memory, for any request that a writing route refuses', async () => {
  const routes = byMethod(await allRoutes()).filter((route) => route.method !== 'GET');
  const hub = await runHub({ ...WITH_DEVICE, api_token: TOKEN, timezone: 'Europe/Berlin' }, { now: () => NOW });
  const home = await furnish(hub);
  const writesOf = watchWrites(hub);
  const chance = chanceFrom(SEED);
  const [faults, refusing, writing] = [[], new Set(), new Set()];
  let memory = await memoryOf(hub);
  let count = 0;

  const send = async (route, { path, body, headers }) => {
    const tag = String(++count);
    const options = { token: ownerTokenFor(route, home), headers: { ...headers, [TAG]: tag } };
    const { status } = await hub.request(route.method, path, body, options);
    const before = memory;
    memory = await memoryOf(hub);
    const changes = writesOf(tag).filter((write) => !(UPLOAD.test(route.path) && NOTE.test(write)));
    if (status < 400 && changes.length > 0) writing.add(route.name);
    if (status < 400) return status;
    refusing.add(route.name);
    changes.push(...Object.keys(memory).filter((part) => !isDeepStrictEqual(memory[part], before[part])));
    if (changes.length > 0)
      faults.push(`${status} for ${route.method} ${path.slice(0, 200)} ${String(body).slice(0, 300)}: ${changes}`);
    return status;
  };

  // Its sensor's readings are converted before the unit is found to be wrong.
  const path = `${OWN}/meters/${(await meterOf(hub)).id}`;
  const put = routes.find(({ name }) => name === `PUT ${OWN}/meters/:id`);
  expect(await send(put, { path, body: JSON.stringify({ name: 'A', metric: 'water', unit: 'kWh' }) })).toBe(400);

  // Vendors first, since the own API can disable what they rely on; logins last, since wrong ones are slowed.
  const having = (...methods) => routes.filter((route) => methods.includes(route.method) && !isLogin(route)).reverse();
  for (const route of having('POST', 'PUT', 'PATCH')) {
    // A request that fits its schema gets furthest before it is refused.
    for (let turn = 0; turn < TURNS; turn++)
      await send(route, malformed(route, requestFor(route, chance, home), turn % 2 === 0, chance, home));
  }
  for (const route of having('DELETE')) {
    const request = requestFor(route, chance, home);
    const spanned = { ...request, query: { ...request.query, until: iso(NOW) } };
    expect(await send(route, malformed(route, spanned, true, chance, home)), route.name).toBeGreaterThanOrEqual(400);
    for (const isSound of [false, true]) await send(route, malformed(route, request, isSound, chance, home));
  }
  for (const route of routes.filter(isLogin))
    await send(route, malformed(route, { query: {}, body: { grant_type: 'password' } }, true, chance, home));

  expect(faults, `seed ${SEED}`).toEqual([]);
  // The walk shows something only if most routes refuse, and if it sees the writes of those that do not.
  expect(refusing.size).toBeGreaterThan(0.8 * routes.length);
  expect(writing.size).toBeGreaterThan(25);
}, 600_000);
