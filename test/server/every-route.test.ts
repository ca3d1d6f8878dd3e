import { expect, it } from 'vitest';
import { furnish, ok, startAtNow } from './support/home.ts';
import { byMethod, chanceFrom, isLogin, requestFor, withQuery } from './support/requests.ts';
import { allRoutes, OWN } from './support/routes.ts';

const SCOPES = ['read', 'write', 'admin'];
const METHODS = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE'];

/** All that answers without a token. With a polled Neurio sensor, its relay asks only for what the sensor does. */
const OPEN = [
  'GET /health',
  `GET ${OWN}/health`,
  'GET /v1/status',
  'GET /api/v1/catalogs/meters',
  // The dashboard's files, which hold no data, and whether a browser has logged in.
  'GET /',
  'GET /assets/:name',
  'GET /manual/:name',
  `GET ${OWN}/session`,
  // Pages that ask for a token.
  'GET /v1/oauth2/authorize',
  'GET /connect/authorize',
  'GET /claim/:code',
  // The URL is the credential.
  'GET /services/WebhookIn/:id/:secret',
  'POST /services/WebhookIn/:id/:secret',
];
/** Queries that are sent as a POST, and what else a reader may send. */
const READING_POSTS = [
  `POST ${OWN}/meters/:id/tariff/comparison`,
  `POST ${OWN}/rule-trials`,
  // A browser's login stands for the token that it was made with.
  `POST ${OWN}/session`,
  `DELETE ${OWN}/session`,
  'POST /me/devices/:device/query',
  'POST /users/:user/devices/:device/query',
];
/** They remove no reading, so `write` may. Any other DELETE is for `admin`. */
const HARMLESS_DELETES = [
  `DELETE ${OWN}/rules/:id/pause`,
  `DELETE ${OWN}/meters/:id/anomalies/:anomaly/verdict`,
  `DELETE ${OWN}/meters/:id/tariff`,
  `DELETE ${OWN}/meters/:id/water-use`,
  `DELETE ${OWN}/rules/:id`,
  'DELETE /me/notifications/:id',
  'DELETE /users/:user/notifications/:id',
];
/** What else only `admin` may: it shows or makes a secret, admits a sender, or destroys history. */
const FOR_ADMIN = new RegExp(
  [
    `^\\w+ ${OWN}/(tokens|webhooks|source|diagnostics|backups|maintenance)`,
    `^(PUT|POST|PATCH) ${OWN}/(alert-webhooks/:id$|mysmartgrid/devices|energyid/(claims|devices))`,
    '^POST /api/.*/(delete|reset)$',
  ].join('|'),
);

/** The least that a route may ask for. */
function leastScopeFor({ name, method }) {
  if (READING_POSTS.includes(name)) return 'read';
  if (FOR_ADMIN.test(name) || (method === 'DELETE' && !HARMLESS_DELETES.includes(name))) return 'admin';
  return method === 'GET' ? 'read' : 'write';
}

const declaredScopeOf = ({ operation }) => operation?.security[0]?.token[0];

function scopeFor(route) {
  return SCOPES[Math.max(SCOPES.indexOf(leastScopeFor(route)), SCOPES.indexOf(declaredScopeOf(route)))];
}

async function setUp() {
  const declared = await allRoutes();
  const routes = byMethod(declared);
  const product = await startAtNow();
  const home = await furnish(product);
  const chance = chanceFrom(1);
  const call = (route, token) => {
    const { query, body } = requestFor(route, chance, home);
    return product.request(route.method, withQuery(home.pathOf(route), query), body, { token });
  };
  /** All that the owner can see, but for what counts requests or time, or comes of the checks in the background. */
  const everything = async () => {
    const seen = {};
    for (const route of routes.filter(
      ({ method, path }) =>
        method === 'GET' &&
        !/health|metrics|diagn|maintenance|backups|\/api\/tokens|deliveries|alert-webhooks|^\/users/.test(path),
    )) {
      const { query } = requestFor(route, chanceFrom(1), home);
      seen[route.name] = (await product.request('GET', withQuery(home.pathOf(route), query))).body;
    }
    return seen;
  };
  return { routes, product, home, call, everything };
}

/** Flume says so with a 400. A method or a thing that does not exist may be refused first. */
function isTurnedAway({ status, body }, route) {
  if (status === 400) return body.detailed?.[0] === 'The access token was not found';
  return status === 401 || (status === 405 && /^\/+(event|firmware|sensor|device)\//.test(route.path));
}

it('answers only on the intended routes without a token, or with a wrong or revoked one', async () => {
  const { routes, product, home, call, everything } = await setUp();
  const revoked = await ok(product.api('POST', '/tokens', { name: 'Old', scope: 'admin' }));
  await ok(product.api('DELETE', `/tokens/${revoked.id}`));
  const before = await everything();
  const guarded = routes.filter((route) => !isLogin(route) && !OPEN.includes(route.name));
  for (const token of [null, 'a-wrong-token', revoked.token]) {
    const answering = [];
    for (const route of guarded) if (!isTurnedAway(await call(route, token), route)) answering.push(route.name);
    expect(answering).toEqual([]);
  }

  // Nor does a path do anything for a method that it does not declare.
  const names = new Set(routes.map(({ name }) => name));
  const answering = [];
  for (const path of new Set(routes.map((route) => route.path))) {
    for (const method of METHODS.filter(
      (other) => !names.has(`${other} ${path}`) && !isLogin({ method: other, path }),
    )) {
      const { status } = await product.request(method, home.pathOf({ path }), undefined, { token: null });
      if (![400, 401, 404, 405].includes(status)) answering.push(`${status} for ${method} ${path}`);
    }
  }
  expect(answering).toEqual([]);

  for (const route of routes.filter(isLogin)) {
    const { query, body } = requestFor(route, chanceFrom(1), home);
    const wrong = (typeof body === 'string' ? body : JSON.stringify(body)).replaceAll(home.tokens.admin, revoked.token);
    const { status } = await product.request('POST', withQuery(home.pathOf(route), query), wrong, { token: null });
    expect([400, 401], route.name).toContain(status);
  }
  const webhook = home.pathOf({ path: '/services/WebhookIn/:id/' });
  for (const method of ['GET', 'POST'])
    expect((await product.request(method, `${webhook}${'0'.repeat(home.hookSecret.length)}`)).status).toBe(404);
  expect(await everything()).toEqual(before);

  for (const name of OPEN)
    expect(
      (
        await call(
          routes.find((route) => route.name === name),
          null,
        )
      ).status,
      name,
    ).toBe(200);
});

it('lets no token, nor a vendor token issued from it, go beyond its scope', async () => {
  const { routes, product, home, call, everything } = await setUp();
  const { tokens } = home;
  const logIn = (path, fields) => ok(product.request('POST', path, { client_id: 'app', ...fields }, { token: null }));
  const issuedFrom = async (secret, scope) => {
    const password = { grant_type: 'password', username: 'owner', password: secret, client_secret: secret };
    return {
      Flume: (await logIn('/oauth/token', password)).data[0].access_token,
      Neurio: (await logIn('/v1/oauth2/token', { grant_type: 'client_credentials', client_secret: secret }))
        .access_token,
      EnergyID: (await logIn('/connect/token', { ...password, scope })).access_token,
    };
  };
  const holders = {
    read: { own: tokens.read, ...(await issuedFrom(tokens.read, 'profile:read records:read groups:read')) },
    write: {
      own: tokens.write,
      device: tokens.device,
      ...(await issuedFrom(tokens.write, 'profile:write records:write groups:write')),
    },
  };
  const guarded = routes.filter((route) => !isLogin(route) && !OPEN.includes(route.name));
  for (const route of guarded.filter(({ operation }) => operation))
    expect(declaredScopeOf(route), route.name).toBe(scopeFor(route));

  const before = await everything();
  const beyond = [];
  for (const [scope, forbidden] of Object.entries({ read: ['write', 'admin'], write: ['admin'] })) {
    for (const [holder, token] of Object.entries(holders[scope])) {
      for (const route of guarded.filter((candidate) => forbidden.includes(scopeFor(candidate)))) {
        const answer = await call(route, token);
        // There are no groups.
        const isRefused =
          answer.status === (route.path.startsWith('/api/v1/groups') ? 404 : 403) || answer.status === 403;
        if (!isRefused && !isTurnedAway(answer, route))
          beyond.push(`${answer.status} for ${holder} (${scope}) at ${route.name}`);
      }
    }
  }
  expect(beyond).toEqual([]);
  expect(await everything()).toEqual(before);

  // What a reader may see holds no secret.
  for (const route of guarded.filter((candidate) => scopeFor(candidate) === 'read')) {
    const { status, body } = await call(route, tokens.read);
    expect([401, 403], route.name).not.toContain(status);
    for (const secret of home.secrets) expect(JSON.stringify(body), route.name).not.toContain(secret);
  }
});
