import { expect } from 'vitest';
import { deviceOf, WITH_DEVICE } from '../../support/mysmartgrid-device.ts';

/** What release 0.1.0 and today's code are both asked about the folder. It uses nothing but HTTP. */
export const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];
export const NOW = Date.parse('2026-06-10T08:00Z');
export const START = NOW - 3 * DAY;
export const OPTIONS = { ...WITH_DEVICE, timezone: 'Europe/Brussels' };
export const [LOGGER, BAROMETER] = ['c3'.repeat(16), 'd4'.repeat(16)];
export const OWN = '/meterhouse/v1';

export const iso = (time) => new Date(time).toISOString();
const span = `from=${iso(START - 20 * DAY)}&to=${iso(NOW)}`;
const daysOf = (meter) => `${OWN}/meters/${meter}/usage?from=${iso(START)}&to=${iso(NOW)}&bucket=day`;

export async function must(call) {
  const { status, body } = await call;
  expect(status, JSON.stringify(body)).toBeLessThan(300);
  return body;
}

/** Questions that change nothing. `kept` has the ids and secrets that were handed out. */
export async function answersOf(hub, kept) {
  const answers = {};
  const get = async (path, options = undefined) => {
    answers[path] = await must(hub.request('GET', path, undefined, options));
    return answers[path];
  };
  const { meters } = await get(`${OWN}/meters`);
  for (const { id } of meters) await get(daysOf(id));
  for (const id of ['grid', 'spot', 'neurio_consumption']) {
    await get(`${OWN}/meters/${id}/tariffs`);
    await get(`${OWN}/meters/${id}/cost?${span}`);
  }
  const own = [
    ...['/rules', '/alerts', '/away', '/alert-webhooks', '/alert-webhooks/phone/deliveries', '/water-uses', '/home'],
    ...['/imports', '/tokens', '/appliances', `/appliances/events?${span}`, `/meters/bought/bills?${span}`],
    ...['/energyid/record', '/energyid/claims', '/energyid/devices', '/energyid/keys', '/mysmartgrid/sensors'],
    ...['/mysmartgrid/devices', `/meters/spot/prices?from=${iso(START)}&to=${iso(START + 6 * HOUR)}`],
  ];
  for (const path of own) await get(OWN + path);
  // The receiver's address and the retries differ from run to run.
  const [{ webhooks }, { deliveries }] = ['', '/phone/deliveries'].map(
    (path) => answers[`${OWN}/alert-webhooks${path}`],
  );
  for (const field of ['host', 'url', 'problem', 'next_attempt']) delete webhooks[0][field];
  delete deliveries[0].attempts;
  await get(`${OWN}/session`, { token: null, headers: { Cookie: kept.cookie } });
  await get(kept.webhook, { token: null });
  await get(`/v1/appliances/events?locationId=${kept.location}&since=${iso(NOW - HOUR)}&minPower=1&perPage=100`);
  await get('/v1/users/current', { token: kept.token });
  await get('/me/notifications', { token: kept.flume.access_token });
  await get(`/api/v1/meters/${kept.manual}`);
  await get(`/api/v1/meters/${kept.manual}/readings`);
  for (const path of ['users', 'accounts', 'services', 'services/7/bills']) await get(`/api/${path}`);
  await get(`/sensor/${BAROMETER}?start=${(NOW - 2 * HOUR) / 1000}&end=${NOW / 1000}&resolution=15min&unit=hpa`, {
    headers: { 'X-Version': '1.0' },
  });
  const days = { since_datetime: '2026-06-08 00:00:00', until_datetime: '2026-06-09 23:59:59', bucket: 'DAY' };
  for (const meter of ['flume', 'tap']) {
    const queries = [{ request_id: 'q', ...days, types: ['SHOWER', 'IRRIGATION'] }];
    const device = meters.find(({ id }) => id === meter).ids.flume;
    answers[`types of ${meter}`] = (await must(hub.request('POST', `/me/devices/${device}/query`, { queries }))).data;
  }
  return answers;
}

/** Goes on with what was under way, and gives the answers along the way. */
export async function carryOn(hub, kept) {
  const answers = {};
  const note = async (name, ...call) => {
    answers[name] = await must(hub.request(...call));
  };
  // The older import goes first, so the newer one must inherit what the older one replaced.
  for (const id of kept.imports) {
    await must(hub.api('DELETE', `/imports/${id}`));
    await note(`usage without import ${id}`, 'GET', daysOf('bought'));
    await note(`bills without import ${id}`, 'GET', `${OWN}/meters/bought/bills?${span}`);
  }
  await must(hub.api('DELETE', `/imports/${kept.importOfBoiler}`));
  answers.meters = (await must(hub.api('GET', '/meters'))).meters.map(({ id }) => id);
  const file = 'Start,End,Gas (m3)\n2026-06-08 00:00,2026-06-09 00:00,1\n';
  answers['next import'] = (await must(hub.api('POST', '/imports?meter=stove', file))).id;

  const mapping = { metric: 'water', unit: 'L', multiplier: 10 };
  const { meter } = await must(hub.api('PUT', `/energyid/keys/${kept.twin}/pulses`, mapping));
  await note('held samples', 'GET', daysOf(meter));
  await must(hub.request('PUT', `/api/v1/meters/${kept.manual}/readings/${NOW - HOUR}/ignore`, { ignore: false }));
  await note('ignored reading', 'GET', `/api/v1/meters/${kept.manual}/readings`);
  await must(deviceOf(hub, undefined, { 'User-Agent': 'vzlogger/0.8' }).upload(NOW - 10 * MINUTE, [40, 50], LOGGER));
  await note('restarted logger', 'GET', daysOf('sensor_c3c3c3c3'));

  const refresh = { grant_type: 'refresh_token', refresh_token: kept.flume.refresh_token };
  await must(hub.request('POST', '/oauth/token', refresh, { token: null }));
  const account = { utility: 'PG&E', auth_type: 'owner', real_name: 'Next' };
  answers['next account'] = (await must(hub.request('POST', '/api/accounts/add', account))).uid;

  // Raising the limit ends the open alert, and a new rule raises the next one.
  await must(hub.api('PUT', '/rules/budget', { meter: 'tap', type: 'usage_above', limit: 1e6 }));
  await must(hub.api('PUT', '/rules/next', { meter: 'grid', type: 'usage_above', limit: 1 }));
  await note('alerts', 'GET', `${OWN}/alerts`);
  return answers;
}
