import { describe, expect, it } from 'vitest';
import { DAY, HOUR, MINUTE } from '../../../src/metering/time.ts';
import { startHome, T0 } from '../../rules/support.ts';
import { startFlumeCloud, steadyMinutes } from '../../support/flume-cloud.ts';
import { intervals, repeat } from '../../support/ledger.ts';

const GALLON = 3.785411784;

async function flumeHome(options = {}, meter = 'well') {
  const home = await startHome(options);
  await expect.poll(async () => (await home.api('GET', `/meters/${meter}`)).status).toBe(200);
  const id = (await home.api('GET', `/meters/${meter}`)).body.ids.flume;
  const get = async (path) => (await home.request('GET', path)).body.data;
  const query = async (fields) =>
    (await home.request('POST', `/me/devices/${id}/query`, { queries: [{ request_id: 'r', ...fields }] })).body.data[0]
      .r;
  return Object.assign(home, { id, get, query, device: `/me/devices/${id}` });
}

describe('the user and its locations', () => {
  it('are the same under /me and /users/1, and away mode is ours', async () => {
    const home = await flumeHome();
    expect(await home.get('/me')).toMatchObject([{ id: 1, type: 'USER', status: 'Active' }]);
    expect(await home.get('/users/1')).toEqual(await home.get('/me'));
    const [location] = await home.get('/me/locations');
    expect(location).toMatchObject({ name: 'Well', tz: 'UTC', away_mode: false });
    const path = `/users/1/locations/${location.id}`;
    expect((await home.request('PATCH', path, { away_mode: 'perhaps' })).body.detailed).toMatchObject([
      { field: 'away_mode' },
    ]);
    expect((await home.request('PATCH', '/me/locations/99', { away_mode: true })).body.code).toBe(610);
    expect((await home.request('PATCH', path, { away_mode: true })).body.success).toBe(true);
    expect((await home.api('GET', '/away')).body.away).toBe(true);
    expect(await home.get(`${home.device}?location=true`)).toMatchObject([{ location: { away_mode: true } }]);
  });

  it('cannot be changed with a login that may only read', async () => {
    const home = await flumeHome();
    const password = (await home.api('POST', '/tokens', { name: 'Wall panel', scope: 'read' })).body.token;
    const login = await home.request('POST', '/oauth/token', { grant_type: 'password', password }, { token: null });
    const token = login.body.data[0].access_token;
    expect(JSON.parse(atob(token.split('.')[1])).scope).toEqual(['read:personal', 'query:personal']);
    const status = async (method, path, body) => (await home.request(method, path, body, { token })).status;
    expect(await status('GET', '/me/locations/1')).toBe(200);
    expect(await status('PATCH', '/me/locations/1', { away_mode: true })).toBe(403);
    expect(await status('DELETE', '/me/notifications/1')).toBe(403);
    expect((await home.request('GET', '/me', undefined, { token: 'wrong' })).status).toBe(401);
  });
});

describe('our rules', () => {
  it('show as rules and budgets, in gallons', async () => {
    const home = await flumeHome();
    await home.put('burst', { meter: 'well', type: 'rate_above', limit: 8 * GALLON, minutes: 10, enabled: false });
    await home.put('weekly', {
      meter: 'well',
      type: 'usage_above',
      limit: 1000 * GALLON,
      period: 'week',
      warn_at: [75, 50],
    });
    await home.put('hourly', { meter: 'well', type: 'usage_above', limit: 5, period: 'hour' });
    await home.use('well', [1000, 2000]);
    const rules = [
      { id: 'burst', name: 'High rate', active: false, flow_rate: 8, duration: 10, notify_every: 0 },
      { id: 'well_leak', name: 'Leak alert', active: true, flow_rate: 0, duration: 120, notify_every: 0 },
    ];
    expect(await home.get(`${home.device}/rules`)).toEqual(rules);
    expect(await home.get(`${home.device}/rules/usage-alerts`)).toEqual(rules);
    expect(await home.get(`${home.device}/rules/usage-alerts/burst`)).toEqual([rules[0]]);
    expect(await home.get(`${home.device}/budgets`)).toMatchObject([
      { type: 'WEEKLY', value: 1000, thresholds: [500, 750, 1000], actual: expect.closeTo(3000 / GALLON, 6) },
    ]);
    expect(await home.get(`${home.device}/query/active`)).toEqual([
      { active: true, gpm: expect.closeTo(2000 / GALLON, 5), datetime: '2026-06-10 00:02:00' },
    ]);
  });

  it("show a leak under Flume's name for as long as it lasts", async () => {
    const home = await flumeHome();
    const names = async (query = '') =>
      (await home.get(`/me/notifications${query}`)).map(({ extra }) => extra.event_rule_name);
    expect(await home.get(`${home.device}/leaks/active`)).toEqual([{ active: false }]);
    await home.use('well', repeat(125, GALLON));
    expect([await home.get(`${home.device}/leaks/active`), await names()]).toEqual([
      [{ active: true }],
      ['Flume Smart Leak Alert'],
    ]);
    expect([await names('?type=2'), await names('?types=3&read=false')]).toEqual([[], ['Flume Smart Leak Alert']]);

    const [alert] = await home.get(`/me/usage-alerts?device_id=${home.id}&flume_leak=true`);
    expect(alert.triggered_datetime).toBe('2026-06-10T02:00:00.000Z');
    // openHAB posts the query back for the leak's mean flow.
    expect(await home.query({ ...alert.query, request_id: 'r', operation: 'AVG' })).toEqual([
      { value: expect.closeTo(1, 5) },
    ]);

    await home.use('well', [0]);
    expect([await home.get(`${home.device}/leaks/active`), await names()]).toEqual([
      [{ active: false }],
      ['Leak alert (ended)'],
    ]);
    await home.request('PATCH', `/me/notifications/${alert.id}`, { read: true });
    await home.restart();
    expect([await names('?read=false'), await names('?read=True')]).toEqual([[], ['Leak alert (ended)']]);
    await home.request('DELETE', `/me/notifications/${alert.id}`);
    expect(await names()).toEqual([]);
  });

  it('are not hidden by a filter that is empty or spelled otherwise, and a bad filter is refused', async () => {
    const home = await flumeHome();
    await home.use('well', repeat(125, GALLON));
    for (const path of ['notifications?read=0&types=', 'notifications?types=2&types=1', 'usage-alerts?flume_leak=1'])
      expect(await home.get(`/me/${path}`), path).toHaveLength(1);
    for (const field of ['read', 'types', 'type', 'device_id', 'limit']) {
      const { status, body } = await home.request('GET', `/me/notifications?${field}=perhaps`);
      expect([status, body.detailed]).toEqual([400, [{ field, message: expect.stringContaining('expected') }]]);
    }
  });

  it('show a sensor as disconnected while it is silent', async () => {
    const home = await flumeHome();
    const connections = async () => (await home.get('/me/devices')).map(({ connected }) => connected);
    await home.use('well', [1]);
    await home.put('quiet', { meter: 'well', type: 'silence', minutes: 2 });
    expect(await connections()).toEqual([true, true]);
    home.now += 4 * MINUTE;
    await expect.poll(connections).toEqual([false, false]);
    await home.use('well', [1]);
    await expect.poll(connections).toEqual([true, true]);
  });

  it('keep an open alert among the first 50 notifications, and page the usage alerts', async () => {
    const home = await flumeHome();
    // Two litres every other minute, for two hours, would raise the leak rule too.
    await home.api('DELETE', '/rules/well_leak');
    await home.put('tap', { meter: 'well', type: 'rate_above', limit: 1, minutes: 0 });
    await home.use('well', [...repeat(60, [2, 0]).flat(), 2]);
    expect((await home.get('/me/notifications?limit=50&sort_direction=ASC')).at(-1).extra.event_rule_name).toBe(
      'High Flow Alert',
    );
    const { body } = await home.request(
      'GET',
      '/users/1/usage-alerts?sort_field=triggered_datetime&sort_direction=DESC',
    );
    expect([body.count, body.data.length, body.data[0].id]).toEqual([61, 50, 61]);
    expect((await home.get(body.pagination.next)).map(({ id }) => id)).toEqual([11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1]);
  });
});

describe('types', () => {
  const YESTERDAY = { since_datetime: '2026-06-09 00:00:00', until_datetime: '2026-06-10 00:00:00' };

  it('come from the sub-meters that the owner tagged, and are left out where unknown', async () => {
    const home = await flumeHome();
    await home.push('well', 'interval', 'gal', intervals(T0 - 2 * HOUR, HOUR, [100, 50]));
    await home.push('lawn', 'interval', 'L', intervals(T0 - HOUR, HOUR, [10 * GALLON]), { metric: 'water' });
    await home.push('pool', 'interval', 'gal', intervals(T0 - HOUR, HOUR, [5]), { metric: 'water' });
    const tag = (meter, types, part_of = 'well') => home.api('PUT', `/meters/${meter}/water-use`, { part_of, types });
    await tag('lawn', ['irrigation', 'OUTDOOR']);
    await tag('pool', ['OUTDOOR']);
    expect((await tag('pool', ['OUTDOOR'], 'grid')).body.error.field).toBe('part_of');

    const types = ['all', 'IRRIGATION', 'OUTDOOR', 'SHOWER'];
    expect((await home.query({ ...YESTERDAY, bucket: 'HR', types })).slice(-2)).toEqual([
      { datetime: '2026-06-09 22:00:00', value: 100, types: {} },
      { datetime: '2026-06-09 23:00:00', value: 50, types: { IRRIGATION: 10, OUTDOOR: 15 } },
    ]);
    await home.api('DELETE', '/meters/pool');
    expect(await home.query({ ...YESTERDAY, bucket: 'HR', operation: 'SUM', types: ['OUTDOOR'] })).toEqual([
      { types: { OUTDOOR: 10 } },
    ]);
    expect((await home.api('GET', '/water-uses')).body.uses).toEqual([
      { meter: 'lawn', part_of: 'well', types: ['IRRIGATION', 'OUTDOOR'] },
    ]);
  });

  async function polled(answerTypes, sensor = {}) {
    const minutes = steadyMinutes(T0 - DAY + 10 * MINUTE, 30, 2);
    const cloud = await startFlumeCloud(
      [{ id: '6000000000000000001', name: 'Home', tz: 'UTC', minutes, ...sensor }],
      () => T0,
    );
    cloud.intercept = ({ body }) => {
      const [query] = body.includes('"types":') ? JSON.parse(body).queries : [];
      return query && answerTypes(query.request_id);
    };
    return flumeHome({ flume_accounts: [{ ...cloud.account, breakdown: true }] }, 'flume');
  }

  it("come from the cloud's breakdown, by whole days", async () => {
    const rows = [
      { datetime: '2026-06-08 00:00:00', types: { SHOWER: 1 } },
      { datetime: '2026-06-09 00:00:00', types: { SHOWER: 40, TOILET: 20 } },
    ];
    const home = await polled((id) => ({ body: { data: [{ [id]: rows }] } }));
    const types = ['ALL', 'SHOWER'];
    await expect
      .poll(() => home.query({ ...YESTERDAY, bucket: 'DAY', types }))
      .toMatchObject([{ value: 60, types: { SHOWER: 40 } }]);
    expect(await home.query({ ...YESTERDAY, bucket: 'MON', types: ['SHOWER'] })).toMatchObject([
      { types: { SHOWER: 41 } },
    ]);
    expect(await home.query({ ...YESTERDAY, bucket: 'HR', operation: 'SUM', types })).toEqual([
      { value: 60, types: {} },
    ]);
  });

  it("are no trouble where the cloud refuses them, and the cloud's own alarms pass through", async () => {
    let wasAsked = false;
    const refuse = () => {
      wasAsked = true;
      return { status: 400, body: { message: 'A provided parameter failed validation', detailed: ['types'] } };
    };
    const home = await polled(refuse, { leak: true, battery: 'low' });
    await expect
      .poll(async () => wasAsked && (await home.status('flume_flume')))
      .toMatchObject({ state: 'ok', backlog: 0 });
    expect(await home.get(`${home.device}/leaks/active`)).toEqual([{ active: true }]);
    expect((await home.get('/me/notifications')).map(({ type, title }) => [type, title])).toEqual([
      [1, 'Flume Smart Leak Alert'],
      [16, 'Low Battery'],
    ]);
  });
});
