import { expect } from 'vitest';
import { serve } from '../../support/http.ts';
import { DEVICE, deviceOf, KEY, SENSOR, WITH_DEVICE } from '../../support/mysmartgrid-device.ts';
import { sharedClock, startProduct, TOKEN } from '../../support/product.ts';
import { OWN } from './routes.ts';

export const HOUR = 3_600_000;
export const NOW = Date.UTC(2026, 9, 26, 12);
export const iso = (time) => new Date(time).toISOString();

/** The built product, with its clock stopped at `NOW`. */
export function startAtNow(settings = {}, options = {}) {
  const all = { timezone: 'Europe/Berlin', log_level: 'debug', ...WITH_DEVICE, ...options };
  return startProduct(all, { clock: sharedClock(NOW), ...settings });
}

export async function ok(answer) {
  const { status, body } = await answer;
  expect(status, JSON.stringify(body)).toBeLessThan(300);
  return body;
}

/** Gives a product one of nearly everything, so that a request gets past the look-up of its ids. All are called `name`. */
export async function furnish(product, name = 'Main') {
  const api = (...call) => ok(product.api(...call));
  const vendor = (...call) => ok(product.request(...call));
  const hours = Array.from({ length: 72 }, (_, index) => NOW - (72 - index) * HOUR);
  const usage = hours.map((start) => ({ start, end: start + HOUR, value: 2.5 }));
  await product.push('grid', 'interval', 'kWh', usage, { name, metric: 'electricity_import' });
  await product.push('oven', 'interval', 'kWh', usage, { name, metric: 'electricity_submeter' });
  await product.push('lawn', 'interval', 'L', usage, { name, metric: 'water' });
  await api('PUT', '/meters/grid/tariff', { currency: 'EUR', price: 0.3, billing_day: 25 });
  await api('PUT', '/meters/tap', { name, metric: 'water', unit: 'L' });
  await api('PUT', '/meters/lawn/water-use', { part_of: 'tap', types: ['IRRIGATION'] });
  await api('PUT', '/rules/leak', { meter: 'tap', name, type: 'continuous_flow', minutes: 60 });
  await api('PUT', '/rules/budget', { meter: 'tap', name, type: 'usage_above', limit: 1 });
  await product.push('tap', 'interval', 'L', usage);
  await product.push('shed', 'interval', 'L', usage.slice(0, 2), { name, metric: 'water' });
  await api('DELETE', '/meters/shed');
  const receiver = await serve(() => ({ body: {} }));
  await api('PUT', '/alert-webhooks/phone', {
    url: `${receiver.url}/url-secret-5b1e`,
    secret: 'signing-secret-7c2d-0123456789',
  });
  const csv = 'Start,Usage (kWh)\n2026-10-01 00:00,1\n2026-10-01 01:00,2\n';
  const imported = await api('POST', `/imports?${new URLSearchParams({ metric: 'solar_production', name })}`, csv);

  await ok(deviceOf(product).send('POST', `/device/${DEVICE}`, { description: name }));
  await ok(deviceOf(product).configure({ function: name }));
  await ok(deviceOf(product).upload(NOW - HOUR, [100, 110, 130]));

  const tokens = { admin: TOKEN };
  const tokenIds = {};
  for (const [key, scope] of Object.entries({ read: 'read', write: 'write', spare: 'read' }))
    ({ id: tokenIds[key], token: tokens[key] } = await api('POST', '/tokens', { name, scope }));
  const webhook = await api('POST', '/webhooks', { name });
  const hello = (deviceId, token) => vendor('POST', '/hello', { deviceId, deviceName: name }, { token });
  const { claimCode } = await hello('waiting', tokens.write);
  const { headers } = await hello('claimed', TOKEN);
  tokens.device = headers.authorization.replace('Bearer ', '');
  await vendor('POST', '/webhook-in', { ts: NOW / 1000, free: 1 }, { token: tokens.device });
  const counter = { recordId: 1, displayName: name, metric: 'naturalGasImport', unit: 'm³', readingType: 'counter' };
  const manual = await vendor('POST', '/api/v1/meters', counter);
  const reading = await vendor('POST', `/api/v1/meters/${manual.id}/readings`, {
    timestamp: iso(NOW - HOUR),
    value: 5,
  });
  const account = await vendor('POST', '/api/accounts/add', { utility: 'PG&E', auth_type: 'owner', real_name: name });

  const [grid, tap] = [(await api('GET', '/meters/grid')).ids, (await api('GET', '/meters/tap')).ids];
  const firstId = async (path) => (await vendor('GET', `/me/${path}`)).data[0]?.id;
  await expect.poll(() => firstId('notifications')).toBeDefined();
  const applianceId = async () => (await api('GET', '/appliances')).appliances[0]?.id;
  await expect.poll(applianceId).toBeDefined();
  const [, , , hookId, hookSecret] = new URL(webhook.url).pathname.split('/');
  const twin = headers['x-twin-id'];
  /** By how the path ends before the parameter. The first that fits counts. */
  const ids = [
    [`${OWN}/meters/`, (path) => (path.endsWith('water-use') ? 'lawn' : 'grid')],
    [`${OWN}/tokens/`, tokenIds.spare],
    [`${OWN}/rules/`, 'leak'],
    ['/alert-webhooks/', 'phone'],
    ['/appliances/', await applianceId()],
    ['/imports/', imported.id],
    ['/mysmartgrid/devices/', DEVICE],
    ['/mysmartgrid/sensors/', SENSOR],
    ['/webhooks/', webhook.id],
    [/\/claims?\/$/, claimCode],
    [/\/energyid\/(devices|keys)\/$/, twin],
    ['/:sender/', 'free'],
    ['/WebhookIn/', hookId],
    ['/WebhookIn/:id/', hookSecret],
    [/^\/+(device|firmware)\/$/, DEVICE],
    ['/sensor/', SENSOR],
    ['/event/', 104],
    ['/api/v1/meters/', manual.id],
    ['/readings/', reading.key],
    ['/members/', 'me'],
    ['/data/', 'energyUse'],
    ['/benchmark/', 'energyUsePerOccupant'],
    ['/benchmark/:name/', 'electric'],
    [/^\/api\/(services|v2\/meters)\/$/, grid.utilityapi],
    ['/api/accounts/', account.uid],
    ['/api/tokens/', tokenIds.spare],
    ['/devices/', tap.flume],
    ['/locations/', await firstId('locations')],
    ['/notifications/', await firstId('notifications')],
    ['/budgets/', await firstId(`devices/${tap.flume}/budgets`)],
    [/\/(rules|usage-alerts)\/$/, await firstId(`devices/${tap.flume}/rules`)],
    ['/assets/', 'index.html'],
    ['/manual/', 'index.html'],
    ['/', 1],
  ];
  /** A route's path with the ids of what is there, each passed through `change`. */
  const pathOf = ({ path }, change = (id) => id) =>
    path.replace(/:\w+\??/g, (_, at) => {
      const before = path.slice(0, at);
      const [, id] = ids.find(([end]) => (typeof end === 'string' ? before.endsWith(end) : end.test(before)));
      return change(typeof id === 'function' ? id(path) : id);
    });
  grid.location = (await vendor('GET', '/v1/users/current')).locations[0].id;
  const secrets = [...Object.values(tokens), KEY, hookSecret, 'url-secret-5b1e', 'signing-secret-7c2d'];
  return { pathOf, tokens, secrets, grid, tap, hookSecret, receiver, csv };
}
