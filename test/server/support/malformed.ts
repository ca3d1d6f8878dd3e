import { expect } from 'vitest';
import { furnish, startAtNow } from './home.ts';
import { byMethod, chanceFrom, isLogin, ownerTokenFor, requestFor, withQuery } from './requests.ts';
import { allRoutes } from './routes.ts';

/** None is a URL or a host. */
const TEXTS = [
  ...[
    '',
    ' ',
    '\0',
    '\ud800',
    '💧'.repeat(40),
    'x'.repeat(3000),
    'a\r\nX-Split: 1',
    '%',
    '%E0%A4%A',
    '"\'\\',
    '(',
    ',',
    '$&',
  ],
  ...[
    '__proto__',
    'constructor',
    'toString',
    'NaN',
    'Infinity',
    '-1',
    '0',
    '1.5',
    '1e309',
    '9'.repeat(30),
    '9999999999',
  ],
];
const TIMES = [
  ...['0000-01-01', '1969-12-31', '2000-01-01', '2026-02-30', '2199-12-31', '9999-12-31'].flatMap((date) => [
    date,
    `${date}T00:00:00Z`,
    `${date} 23:59:59`,
  ]),
  ...['2026-03-29T02:30', '2026-10-25T24:00:00+99:99', '+275760-09-13T00:00:00Z', '2026-10-26T12:00:00.000Z'],
];
const NUMBERS = [0, -1, 0.5, 1e-320, 1e-7, 2 ** 31, 2 ** 32, 2 ** 53, 1e12, 1e15, 1e308, -1e308];
const SHAPES = [
  null,
  true,
  [],
  [[]],
  [null],
  {},
  { toString: 1, valueOf: 1 },
  [{ toString: 1 }],
  { length: 1e9 },
  { length: { toString: 1 } },
];
const BODIES = [
  ...[
    '',
    '{',
    'null',
    '[]',
    '"a"',
    '1',
    '{"a":1e999}',
    '{"__proto__":{"a":1}}',
    'a=%',
    'a=1&a=2',
    '\ufeff{}',
    '<a>',
    'PK\x03\x04',
  ],
  ...['['.repeat(20_000) + ']'.repeat(20_000), Buffer.from([0xff, 0xfe, 0x7b]), Buffer.from([0x7b, 0xc3, 0x28])],
];
const HEADERS = [
  'Accept',
  'Content-Type',
  'Content-Encoding',
  'Origin',
  'X-Forwarded-Proto',
  'X-Ingress-Path',
  'Range',
];
const DEEP = 'nested-deeply';

function oddValue(old, { is, pick }) {
  if (typeof old === 'number' && is(0.7)) return pick(NUMBERS);
  if (typeof old === 'string' && is(0.7)) return pick(/^\d{4}-/.test(old) ? TIMES : TEXTS);
  return pick(pick([TEXTS, NUMBERS, SHAPES, SHAPES, [DEEP, undefined]]));
}

/** Changes one place in a value. */
function spoil(value, chance, isRoot = true) {
  const keys = typeof value === 'object' && value !== null ? Object.keys(value) : [];
  if (keys.length === 0 || (!isRoot && chance.is(0.15))) return oddValue(value, chance);
  const key = chance.pick(keys);
  if (!Array.isArray(value) && chance.is(0.08)) return { ...value, [chance.pick(TEXTS)]: value[key] };
  return Object.assign(structuredClone(value), { [key]: spoil(value[key], chance, false) });
}

function spoilBody(body, chance) {
  const isJson = typeof body === 'object' && !Buffer.isBuffer(body);
  return isJson && chance.is(0.85) ? spoil(body, chance) : chance.pick(BODIES);
}

export function malformed(route, { query, body }, isSound, chance, home) {
  let path = home.pathOf(route);
  const headers = {};
  for (let faults = isSound ? 0 : chance.pick([1, 1, 1, 2]); faults > 0; faults--) {
    const hasQuery = Object.keys(query).length > 0;
    if (chance.is(0.05))
      headers[chance.pick(HEADERS)] = chance.pick(['', ';', '(', 'text/csv', 'multipart/form-data', 'é']);
    else if (route.path.includes(':') && chance.is(body || hasQuery ? 0.12 : 1)) {
      const odd = () => chance.pick(['%', '%E0%A4%A', encodeURIComponent(chance.pick(TEXTS).toWellFormed())]);
      path = home.pathOf(route, (id) => (chance.is(0.6) ? odd() : id));
    } else if (body !== undefined && chance.is(hasQuery ? 0.5 : 1)) {
      body = spoilBody(body, chance);
    } else query = spoil(hasQuery ? query : { limit: 1 }, chance);
  }
  if (typeof body !== 'string' && !Buffer.isBuffer(body))
    body = JSON.stringify(body)?.replace(`"${DEEP}"`, '['.repeat(20_000) + ']'.repeat(20_000));
  return { path: withQuery(path, query), body, headers };
}

/**
 * Sends each route `count` requests, most of them malformed, and expects no fault of the server. What was accepted is
 * then read through every route, also after a restart.
 */
export async function sendMalformed(seed, count) {
  const chance = chanceFrom(seed);
  const routes = byMethod(await allRoutes());
  let product = await startAtNow();
  const home = await furnish(product);
  const faults = [];
  const answered = { taken: 0, refused: 0 };
  const send = async (route, times) => {
    // A fault gets furthest in a request that is otherwise known to be taken.
    const taken = [];
    for (let turn = 0; turn < times; turn++) {
      const isSound = turn === 0 || chance.is(taken.length > 0 ? 0.15 : 0.5);
      const request = isSound || taken.length === 0 ? requestFor(route, chance, home) : chance.pick(taken);
      const { path, body, headers } = malformed(route, request, isSound, chance, home);
      const what = `${route.method} ${path.slice(0, 300)} ${String(body ?? '').slice(0, 600)}`;
      // The same token every time, since distinct wrong ones are slowed.
      const answer = await product
        .request(route.method, path, body, { token: ownerTokenFor(route, home), headers })
        .catch((error) => expect.fail(`${error} after ${what}\n${product.output.slice(-2000)}`));
      if (answer.status >= 500) faults.push(`${answer.status} for ${what}`);
      if (isSound && answer.status < 400) taken.push(request);
      answered[answer.status < 400 ? 'taken' : 'refused']++;
    }
  };
  const restart = async () => {
    expect(await product.stop()).toBe(0);
    faults.push(
      ...product.output
        .split('\n')
        .filter((line) => / ERROR |Unhandled|Warning:/.test(line))
        .map((line) => line.slice(0, 500)),
    );
    for (const secret of [...home.secrets, 'wifi-secret-3f9a', 'utility-secret-8d4b'])
      expect(product.output).not.toContain(secret);
    product = await startAtNow({ folder: product.folder });
  };
  const having = (...methods) => routes.filter((route) => methods.includes(route.method) && !isLogin(route));
  const readAll = async () => {
    for (const route of having('GET')) await send(route, 1);
  };

  // A route that takes no input needs one turn.
  for (const route of having('GET'))
    await send(route, route.operation && !route.operation.parameters?.length ? 1 : count);
  // Vendors first: the own API can renew and disable what they rely on.
  for (const route of having('POST', 'PUT', 'PATCH').reverse()) await send(route, 3 * count);
  await readAll();
  // A start forgets the wrong guesses, of which ten are not slowed.
  for (const route of routes.filter(isLogin)) {
    await restart();
    await send(route, 11);
  }
  await readAll();
  for (const route of having('DELETE').reverse()) await send(route, count);
  await restart();

  expect(faults, `seed ${seed}`).toEqual([]);
  // Requests that all failed at the door would show nothing.
  expect(Math.min(answered.taken, answered.refused)).toBeGreaterThan((answered.taken + answered.refused) / 5);
}
