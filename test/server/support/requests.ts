import { DEVICE, KEY } from '../../support/mysmartgrid-device.ts';
import { TOKEN } from '../../support/product.ts';
import { HOUR, iso, NOW } from './home.ts';

/** A seeded source of choices (mulberry32). */
export function chanceFrom(seed) {
  let state = seed;
  const next = () => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), 1 | state);
    mixed = (mixed + Math.imul(mixed ^ (mixed >>> 7), 61 | mixed)) ^ mixed;
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
  return { is: (likelihood) => next() < likelihood, pick: (items) => items[Math.floor(next() * items.length)] };
}

const [FROM, TO] = [iso(NOW - 20 * HOUR), iso(NOW - 2 * HOUR)];
const PATTERN_SAMPLES = ['EUR', '07:30', 'sensor.price', 'IRRIGATION', 'Text'];

/** A value that fits a JSON schema. Field names tell what the schema cannot, such as which meters there are. */
function sampleOf(schema, name, chance, home) {
  const nested = (inner, key = name) => sampleOf(inner, key, chance, home);
  const choices = schema.oneOf ?? schema.anyOf;
  if (choices) return nested(chance.pick(choices));
  if (schema.allOf) return nested(schema.allOf[0]);
  if ('const' in schema) return schema.const;
  const usual = { unit: 'kWh', metric: 'electricity_import', kind: 'interval' }[name];
  if (schema.enum) return schema.enum.includes(usual) && chance.is(0.7) ? usual : chance.pick(schema.enum);
  const type = [schema.type].flat()[0];
  if (type === 'object') {
    // Few optional fields seldom contradict each other, and many reach further.
    const density = chance.pick([0.05, 0.15, 0.4]);
    const fields = Object.entries(schema.properties ?? {}).filter(
      ([key]) => schema.required?.includes(key) || chance.is(key === 'price' ? 0.8 : density),
    );
    const extra =
      !schema.properties && schema.additionalProperties?.type ? [['electricity', schema.additionalProperties]] : [];
    return Object.fromEntries([...fields, ...extra].map(([key, field]) => [key, nested(field, key)]));
  }
  if (type === 'array')
    return Array.from({ length: schema.minItems || chance.pick([1, 2]) }, () => nested(schema.items ?? {}));
  if (type === 'boolean') return chance.is(0.5);
  if (type === 'number' || type === 'integer') {
    const { minimum = 0, maximum = 1e6 } = schema;
    return chance.pick([minimum, maximum, ...[1, 2, 12].map((value) => Math.min(maximum, Math.max(minimum, value)))]);
  }
  if (schema.pattern)
    return PATTERN_SAMPLES.find((text) => new RegExp(schema.pattern.replace(/\/u$/, ''), 'u').test(text));
  const known = {
    ...{ from: FROM, start: FROM, at: FROM, to: TO, end: TO, expires: iso(NOW + HOUR), timezone: 'America/Denver' },
    ...{
      meter: chance.pick(['grid', 'tap']),
      export_meter: 'oven',
      billing_dates: '2026-10-05',
      holidays: '12-25',
      part_of: 'tap',
      dry_run: chance.pick(['true', 'false']),
      rule: 'leak',
      rules: 'leak',
      key: KEY,
    },
    // The one URL in any request, so that the product calls nothing but this test's receiver.
    url: home.receiver.url,
  };
  return known[name] ?? 'Text that is long enough';
}

function fromOperation({ parameters = [], requestBody }, chance, home) {
  const given = parameters.filter((parameter) => parameter.in === 'query' && (parameter.required || chance.is(0.3)));
  const schema = requestBody?.content['application/json']?.schema;
  return {
    query: Object.fromEntries(given.map(({ name, schema: field }) => [name, sampleOf(field, name, chance, home)])),
    body: schema ? sampleOf(schema, '', chance, home) : requestBody && home.csv,
  };
}

/** The vendors publish no schemas, so these follow their documents. The first pattern that fits a route's name counts. */
function vendorRequests({ pick }, { grid, tap }) {
  const client = { client_id: 'app', client_secret: TOKEN };
  const consent = { client_id: 'app', redirect_uri: 'app://done', response_type: 'code', state: 's' };
  const grant = {
    ...client,
    username: 'owner',
    password: TOKEN,
    refresh_token: 'r',
    code: 'c',
    redirect_uri: 'app://done',
  };
  const [start, end] = [(NOW - 2 * HOUR) / 1000, NOW / 1000];
  const flumeQuery = {
    request_id: 'a',
    bucket: pick(['MIN', 'HR', 'DAY', 'MON', 'YR']),
    ...{ since_datetime: '2026-10-25 00:00:00', until_datetime: '2026-10-26 00:00:00', group_multiplier: 2 },
    ...{
      operation: pick([undefined, 'AVG', 'MAX']),
      units: 'LITERS',
      sort_direction: 'DESC',
      types: ['all', 'IRRIGATION'],
    },
  };
  const config = {
    device: DEVICE,
    externalid: 'x',
    function: 'Main',
    unit: 'Wh',
    class: 'pulse',
    constant: 1,
    port: [1],
  };
  const wifi = { enabled: 1, psk: 'wifi-secret-3f9a', protocol: 'static', ip: '192.0.2.1' };
  const payload = {
    ...{
      remoteId: 'a',
      remoteName: 'A',
      metric: 'electricityImport',
      unit: 'kWh',
      multiplier: 2,
      register: 'high',
      ean: '1',
    },
    metricKind: pick(['cumulative', 'total', 'delta', 'quantity']),
    interval: pick([undefined, 'PT15M', 'P1D', 'P1M']),
    data: [
      [FROM, 1],
      [TO, 2],
    ],
  };
  const login = {
    auth_type: 'owner',
    real_name: 'A',
    utility_username: 'test',
    utility_password: 'utility-secret-8d4b',
  };
  const span = { start: FROM, end: TO };
  const webApi = {
    ...{
      ...span,
      interval: pick(['PT5M', 'PT1H', 'P1D', 'P1M']),
      filter: 'electric',
      grouping: 'carrier',
      year: 2026,
      month: 10,
    },
    ...{
      take: 5,
      nextRowKey: String(NOW),
      timestamp: FROM,
      value: 1,
      newValue: 6,
      ignore: pick([true, false]),
      hidden: false,
    },
    ...{
      recordId: 1,
      displayName: 'A',
      metric: 'drinkingWaterImport',
      unit: 'l',
      readingType: 'counter',
      multiplier: 1,
    },
    ...{ fullName: 'A', initials: 'A', lang: 'en-GB', floorSurface: 90, occupants: 2, meterNumber: '1' },
  };
  const { start: _start, end: _end, interval: _interval, ...webApiFields } = webApi;
  return [
    [/\/authorize$/, { query: consent, body: `decision=allow&token=${TOKEN}` }],
    [/\/claim\//, { body: `token=${TOKEN}` }],
    [/^POST \/oauth\/token/, { body: { ...grant, grant_type: pick(['password', 'password', 'refresh_token']) } }],
    [
      /\/token$/,
      {
        body: {
          ...grant,
          grant_type: pick(['client_credentials', 'client_credentials', 'authorization_code', 'refresh_token']),
        },
      },
    ],
    [/^POST .*\/query$/, { body: { queries: [flumeQuery] } }],
    [/^(PATCH|DELETE) \/(me|users)\b/, { body: { away_mode: true, read: true } }],
    [
      /^GET \/(me|users)\b/,
      {
        query: {
          limit: 5,
          offset: 0,
          sort_field: 'id',
          sort_direction: 'DESC',
          user: true,
          location: true,
          types: 31,
          device_id: tap.flume,
        },
      },
    ],
    [
      /^GET \/(v1\/samples|current-sample)/,
      {
        query: {
          sensorId: grid.neurio,
          ...span,
          last: FROM,
          granularity: pick(['minutes', 'hours', 'days', 'weeks', 'years']),
          frequency: 5,
          timezone: 'Europe/Berlin',
          perPage: 5,
          page: 1,
        },
      },
    ],
    [
      /^GET \/v1\//,
      {
        query: {
          locationId: grid.location,
          ...span,
          granularity: 'days',
          minPower: 1,
          timezone: 'UTC',
          perPage: 5,
          page: 1,
        },
      },
    ],
    [
      /^GET \/+sensor/,
      {
        query: {
          ...pick([{ start, end }, { interval: 'day' }]),
          resolution: 'hour',
          unit: 'watt',
          jsonp_callback: 'show',
        },
      },
    ],
    [
      / \/+sensor/,
      {
        body: pick([
          { config },
          {
            measurements: [
              [start + 4000, 140],
              [end, 150],
            ],
          },
        ]),
      },
    ],
    [
      / \/+(device|firmware)/,
      {
        body: {
          key: KEY,
          description: 'A',
          type: 'flukso2',
          firmware: { version: '2.3.1-1' },
          config: { network: { wifi } },
        },
      },
    ],
    [/ \/+event/, { body: { device: DEVICE } }],
    [/WebhookIn/, { body: pick([payload, payload, payload, { meterId: 'oven', data: payload.data }]) }],
    [/ \/hello$/, { body: { deviceId: 'a', deviceName: 'A', firmwareVersion: '1', macAddress: 'm' } }],
    [
      / \/webhook-in$/,
      {
        body: [start, end].map((ts) => ({
          ts,
          el: ts / 1e6,
          'el.t1': 1,
          pwr: 1,
          'pwr-i': 1,
          dw: 3,
          'bat-soc': 50,
          free: 4,
        })),
      },
    ],
    [/^GET \/api\/v1\//, { query: webApi }],
    [/ \/api\/v1\//, { body: webApiFields }],
    [
      /^GET \/api\/v2\//,
      { query: { meters: grid.utilityapi, ...span, limit: 5, order: 'latest_first', include: 'meters' } },
    ],
    [/^GET \/api\//, { query: { ...span, accounts: '1' } }],
    [
      /^POST \/api\/accounts\/(add|.*modify)/,
      { body: { utility: pick(['DEMO', 'PG&E']), ...login, update_data: true } },
    ],
    [/^POST \/api\/.*(delete|reset)$/, { body: { code: 'mgz1.0' } }],
    [
      /^POST \/api\/(services|users|tokens)/,
      { body: { active_until: 'now', password: TOKEN, email: 'a@example.com', expires: iso(NOW + HOUR) } },
    ],
  ];
}

/** A `{query, body}` that the route should take, or that nearly fits. */
export function requestFor(route, chance, home) {
  if (route.operation) return fromOperation(route.operation, chance, home);
  const name = `${route.method} ${route.path}`;
  const [, example] = vendorRequests(chance, home).find(([pattern]) => pattern.test(name)) ?? [];
  if (!example && route.method !== 'GET') throw new Error(`Add an example of ${name} to vendorRequests.`);
  return { query: example?.query ?? {}, body: route.method === 'GET' ? undefined : example.body };
}

/** The routes with a method each. */
export function byMethod(routes) {
  return routes.flatMap((route) =>
    (route.method === 'ALL'
      ? route.path.startsWith('/api/')
        ? ['GET']
        : ['GET', 'POST', 'DELETE']
      : [route.method]
    ).map((method) => ({ ...route, method, name: `${method} ${route.path}` })),
  );
}

export function withQuery(path, query) {
  const pairs = Object.entries(query).filter(([, value]) => value !== undefined);
  const text = (value) => (typeof value === 'object' ? JSON.stringify(value) : String(value));
  return pairs.length > 0 ? `${path}?${new URLSearchParams(pairs.map(([key, value]) => [key, text(value)]))}` : path;
}

/** These take their credentials in the body, and each refusal counts as a wrong guess. */
export const isLogin = ({ method, path }) => method === 'POST' && /\/(token|authorize)$|^\/claim\//.test(path);

/** The token that a route is meant to be called with. */
export const ownerTokenFor = ({ path }, { tokens }) => (path === '/webhook-in' ? tokens.device : tokens.admin);
