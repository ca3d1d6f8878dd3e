import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { describe, expect, it } from 'vitest';
import { DAY, HOUR, MINUTE, QUARTER_HOUR } from '../../../src/metering/time.ts';
import { runHub, TOKEN } from '../../support/hub.ts';
import { at, intervals, repeat, samples, sum } from '../../support/ledger.ts';
import { homeWithTwoBills, pricedHome } from '../../tariffs/support.ts';

const T = at('2026-06-01T00:00Z');
const DEMO = {
  utility: 'DEMO',
  auth_type: 'owner',
  real_name: 'A. Tester',
  utility_username: 'test',
  utility_password: 'test',
};

async function served(making = pricedHome({ meter: { timezone: 'America/Los_Angeles' } })) {
  const home = await making;
  const uidOf = async (id) => (await home.api('GET', `/meters/${id}`)).body.ids.utilityapi;
  return {
    ...home,
    uidOf,
    uid: await uidOf('grid'),
    read: async (path, options = undefined) => (await home.request('GET', `/api/${path}`, undefined, options)).body,
    post: (path, body, options = undefined) => home.request('POST', `/api/${path}`, body, options),
    async tokenWith(scope) {
      const { body } = await home.api('POST', '/tokens', { name: scope, scope });
      return body.token ?? body.secret;
    },
  };
}

describe('version 1', () => {
  it('takes a token in three ways, and refuses in its own shape', async () => {
    const home = await served();
    const basic = `Basic ${Buffer.from(`${TOKEN}:`).toString('base64')}`;
    for (const [path, headers] of [
      [`accounts.json?access_token=${TOKEN}`, {}],
      ['accounts', { Authorization: basic }],
      ['accounts/', { Authorization: `Token ${TOKEN}` }],
    ]) {
      expect(await home.read(path, { token: null, headers })).toMatchObject([
        { uid: '1', latest: { type: 'updated' } },
      ]);
    }
    const refusals = await Promise.all([
      home.request('GET', '/api/services.json', undefined, { token: 'wrong' }),
      home.request('GET', '/api/services/404'),
      home.request('GET', '/api/services/404/nothing'),
      home.request('GET', `/api/services/${home.uid}/intervals?start=yesterday`),
      home.post('services.json', {}),
      home.post(`services/${home.uid}/modify`, '{"active_until'),
      home.post(`services/${home.uid}/modify`, { active_until: '2014-01-01 01:01:01+00:00' }),
    ]);
    expect(refusals.map(({ status }) => status)).toEqual([401, 404, 404, 400, 405, 400, 400]);
    expect(refusals[3].body).toEqual({
      error: 'invalid_param',
      error_description: expect.stringMatching(/^start: /),
      url: null,
    });
  });

  it('gives intervals as they were measured, finer ones by the quarter-hour, with their count and coverage', async () => {
    const home = await served();
    await home.use([...intervals(T, QUARTER_HOUR, [1.25]), ...intervals(T + QUARTER_HOUR, HOUR, [2])]);
    expect(await home.read(`services/${home.uid}`)).toMatchObject({
      interval_count: 2,
      bill_count: 0,
      bill_coverage: [],
    });
    await home.push('grid', 'rate', 'W', samples(T + DAY, MINUTE, repeat(31, 2000)));
    const all = await home.read(`services/${home.uid}/intervals.json`);
    expect(all[0]).toMatchObject({
      service_uid: home.uid,
      utility_service_id: 'grid',
      interval_start: '2026-06-01T00:00:00.000000+00:00',
      interval_end: '2026-06-01T00:15:00.000000+00:00',
    });
    expect(all.map((row) => [row.interval_kWh, row.interval_kW])).toEqual([
      [1.25, 5],
      [2, 2],
      [0.5, 2],
      [0.5, 2],
    ]);
    expect(await home.read(`services/${home.uid}/intervals?start=2026-06-02`)).toEqual(all.slice(2));
    expect(await home.read(`services/${home.uid}/intervals?end=2026-06-01T00:15:00Z`)).toEqual(all.slice(0, 1));
    expect(await home.read(`services/${home.uid}/intervals?end=2020-01-01`)).toEqual([]);
    expect((await home.read('services?accounts=1'))[0]).toMatchObject({
      latest: { type: 'updated', message: 'Data refreshed' },
      interval_count: 4,
      interval_coverage: [
        ['2026-06-01T00:00:00.000000+00:00', '2026-06-01T01:15:00.000000+00:00'],
        ['2026-06-02T00:00:00.000000+00:00', '2026-06-02T00:30:00.000000+00:00'],
      ],
    });
  });

  it('loses and doubles nothing over months of uneven readings, in JSON and CSV', async () => {
    const home = await served();
    await home.use([...intervals(T, 7 * MINUTE, repeat(6000, 0.01)), ...intervals(T + 40 * DAY, 31 * DAY, [300, 310])]);
    await home.setTariff({ name: '=HYPERLINK("x"),1', price: 1 });
    const json = await home.read(`services/${home.uid}/intervals`);
    const csv = parse(await home.read(`services/${home.uid}/intervals`, { headers: { Accept: 'text/csv' } }), {
      columns: true,
    });
    expect(sum(json.map((row) => row.interval_kWh))).toBeCloseTo(670, 6);
    expect(csv.map((row) => Number(row.interval_kWh))).toEqual(json.map((row) => row.interval_kWh));
    expect(csv[0].utility_tariff_name).toBe(`'=HYPERLINK("x"),1`);
    const [service] = parse(await home.read(`services/${home.uid}.csv`), { columns: true });
    expect([service.interval_count, service.latest]).toEqual([String(json.length), undefined]);
  });

  it("computes the manual's two bills from the tariff", async () => {
    const home = await served(homeWithTwoBills());
    const [january, december] = await home.read(`services/${home.uid}/bills.json`);
    expect(january).toMatchObject({
      bill_start_date: '2015-01-07T08:00:00.000000+00:00',
      bill_end_date: '2015-02-05T08:00:00.000000+00:00',
      bill_statement_date: '2015-02-06T08:00:00.000000+00:00',
      bill_bill_days: 30,
      bill_total: 194.78,
      bill_total_kWh: 837,
    });
    expect(january.bill_breakdown.line_items[4]).toMatchObject({ cost: 0.24, rate: null, unit: null, volume: null });
    expect(december).toMatchObject({
      bill_bill_days: 31,
      bill_total: 244.82,
      bill_breakdown: { tiers: { 'Tier 1 ($)': 52.25, 'Tier 3 ($)': 62.95, 'Tier 4 (kWh)': 341.2 } },
    });
    expect(december.bill_breakdown.line_items[0]).toMatchObject({
      end: '2014-12-31T08:00:00.000000+00:00',
      volume: 272.5,
    });
    expect(await home.read(`services/${home.uid}`)).toMatchObject({
      bill_count: 2,
      bill_coverage: [expect.anything()],
    });

    const first = await home.read(`v2/bills?meters=${home.uid}&limit=1`);
    expect(first.bills).toMatchObject([
      { base: { bill_total_cost: 194.78, bill_start_date: '2015-01-07T00:00:00.000000-08:00' } },
    ]);
    expect(await home.read(`v2/bills${new URL(first.next).search}`)).toMatchObject({
      bills: [{ base: { bill_total_kwh: 1017 } }],
      next: null,
    });
    expect(parse(await home.read(`v2/files/meters_bills_csv?meters=${home.uid}`), { columns: true })).toMatchObject([
      { bill_total: '194.78' },
      { bill_days: '31' },
    ]);
  });

  it('adds a DEMO account whose data stays out of the ledger, and keeps no password', async () => {
    const home = await served();
    const { body: account } = await home.post('accounts/add.json', DEMO);
    const [service] = await home.read(`services?accounts=${account.uid}`);
    const modified = await home.post(`services/${service.uid}/modify`, 'active_until=now');
    expect(modified.body).toMatchObject({
      active_until: '2027-06-01T00:00:00.000000+00:00',
      latest: { message: 'Data refreshed' },
    });
    const bills = await home.read(`services/${service.uid}/bills`);
    const hours = await home.read(
      `services/${service.uid}/intervals?start=${encodeURIComponent(bills[0].bill_start_date)}&end=${encodeURIComponent(bills[0].bill_statement_date)}`,
    );
    expect(bills).toHaveLength(service.bill_count);
    expect(sum(hours.map((row) => row.interval_kWh))).toBeCloseTo(bills[0].bill_total_kWh, 6);
    expect(home.ledger.meters.list()).toHaveLength(1);

    const secret = { utility_username: 'someone', utility_password: 'a-utility-password' };
    expect((await home.post('accounts/add', { ...DEMO, ...secret })).body.latest.type).toBe('error');
    const { body: empty } = await home.post('accounts/add', { ...DEMO, ...secret, utility: 'SCE' });
    expect(await home.read(`services?accounts=${empty.uid}`)).toEqual([]);
    await home.post(`services/${home.uid}/modify`, { account_uid: empty.uid });
    await home.post(`accounts/${empty.uid}/modify`, { ...secret, real_name: 'B. Tester' });
    expect(await home.read(`services/${home.uid}`)).toMatchObject({ utility: 'SCE', account_auth: 'B. Tester' });
    expect((await home.post('accounts/add', { utility: 'SCE', auth_type: 'owner' })).body.error_description).toMatch(
      /^real_name/,
    );
    await home.stop();
    const files = readdirSync(home.folder, { withFileTypes: true }).filter((entry) => entry.isFile());
    const kept = files.map(({ name }) => readFileSync(join(home.folder, name), 'latin1'));
    expect([...kept, ...home.log].join()).not.toContain('a-utility-password');
  });

  it('resets and deletes only with an admin token and the code for that very thing', async () => {
    const home = await served();
    await home.push('grid', 'counter', 'kWh', samples(T, 20 * DAY, [1, 2, 3, 4]));
    await home.push('well', 'interval', 'L', intervals(T, HOUR, [5]), { metric: 'water' });
    const [reset, remove] = [`services/${home.uid}/reset`, 'accounts/1/delete.json'];
    const [{ code }, { code: deletion }] = [await home.read(reset), await home.read(remove)];
    const token = await home.tokenWith('write');
    const statuses = [
      await home.post(reset, {}),
      await home.post(reset, { code: deletion }),
      await home.post(reset, await home.read(reset, { token }), { token }),
      await home.post(`services/${home.uid}/modify`, {}, { token: await home.tokenWith('read') }),
    ].map(({ status }) => status);
    expect(statuses).toEqual([400, 400, 403, 403]);
    expect(await home.usage('grid', T, T + 99 * DAY)).toEqual([3]);

    expect((await home.post(reset, { code })).body).toMatchObject({ interval_count: 0, interval_coverage: [] });
    expect(await home.usage('grid', T, T + 99 * DAY)).toEqual([null]);
    expect((await home.post(reset, { code })).status).toBe(400);
    home.clock.now += 2 * HOUR;
    expect((await home.post(remove, { code: deletion })).status).toBe(400);
    expect((await home.post(remove, await home.read(remove))).status).toBe(200);
    expect([await home.read('accounts'), home.ledger.meters.list().map(({ id }) => id)]).toEqual([[], ['well']]);
  });

  it('shows the user and the tokens without their secrets, and ends a token', async () => {
    const home = await served();
    const token = await home.tokenWith('write');
    await home.post('users/1/modify', { password: TOKEN, email: 'owner@example.com' });
    expect(await home.read('users')).toMatchObject([{ uid: '1', email: 'owner@example.com', password: '****' }]);
    const tokens = await home.read('tokens');
    expect(tokens).toMatchObject([{ type: 'api', request_count: 3 }, { request_count: 0 }]);
    expect(JSON.stringify(tokens)).not.toMatch(new RegExp(`${TOKEN}|${token}`));
    expect(await home.read('tokens', { token })).toMatchObject([{ uid: tokens[1].uid }]);
    for (const path of ['users/new', 'tokens/new', `tokens/${tokens[0].uid}/modify`]) {
      expect((await home.post(path, { expires: '2020-01-01T00:00:00Z' })).status).toBe(403);
    }
    expect((await home.post(`tokens/${token}/modify`, { expires: '2020-01-01T00:00:00Z' }, { token })).status).toBe(
      200,
    );
    expect((await home.read('users', { token })).error).toBe('invalid_token');
  });

  it('lets a token shorten its own life and only an admin lengthen it, across a restart', async () => {
    let now = Date.UTC(2026, 5, 1);
    const first = await runHub({}, { now: () => now });
    const { id, token } = (await first.api('POST', '/tokens', { name: 'App', scope: 'write' })).body;
    const endOn = (day, as) =>
      first.request('POST', `/api/tokens/${id}/modify`, { expires: `2026-06-${day}T00:00:00+00:00` }, { token: as });
    expect((await endOn('10', token)).body.expires).toBe('2026-06-10T00:00:00.000000+00:00');
    expect((await endOn('11', token)).status).toBe(403);
    expect((await endOn('20', TOKEN)).status).toBe(200);
    await first.stop();

    const second = await runHub({}, { now: () => now, folder: first.folder });
    const statusAt = async (instant) => {
      now = instant;
      return (await second.request('GET', '/api/users', undefined, { token })).status;
    };
    expect(await statusAt(Date.UTC(2026, 5, 20) - 1)).toBe(200);
    expect(await statusAt(Date.UTC(2026, 5, 20))).toBe(401);
  });
});

describe('version 2', () => {
  it("gives one object of readings, newest first, in the meter's zone, with one datapoint each", async () => {
    const home = await served();
    await home.use(intervals(T, HOUR, repeat(30 * 24, 0.4)));
    await home.push('gas', 'interval', 'm³', intervals(T, DAY, [2]), { metric: 'gas' });
    await home.push('well', 'interval', 'L', intervals(T, DAY, [2]), { metric: 'water' });
    const gas = await home.uidOf('gas');
    expect((await home.read('v2/meters?is_archived=false')).meters).toMatchObject([
      { uid: home.uid, status: 'updated', interval_count: 720, base: { service_class: 'res-electric' } },
      { uid: gas, base: { service_class: 'res-gas' } },
    ]);
    expect([await home.uidOf('well'), (await home.read('services')).length]).toEqual([null, 1]);
    expect((await home.read('v2/authorizations?include=meters')).authorizations[0].meters.meters).toHaveLength(2);

    const day = await home.read(`v2/intervals?meters=${home.uid}&start=2026-06-02&end=2026-06-03`);
    expect([day.intervals.length, day.intervals[0].readings.length, day.next]).toEqual([1, 24, null]);
    expect(day.intervals[0].readings[0]).toEqual({
      start: '2026-06-02T23:00:00.000000-07:00',
      end: '2026-06-03T00:00:00.000000-07:00',
      kwh: 0.4,
      datapoints: [{ type: 'net', unit: 'kwh', value: 0.4 }],
    });
    const { intervals: both } = await home.read('v2/intervals?authorizations=1');
    const starts = both[0].readings.map(({ start }) => Date.parse(start));
    expect(starts).toEqual(repeat(720, 0).map((_, index) => T + (719 - index) * HOUR));
    expect(both[1].readings).toMatchObject([{ kwh: null, datapoints: [{ unit: 'm3', value: 2 }] }]);
    expect((await home.read('v2/intervals')).error).toBe('invalid_param');
    expect(parse(await home.read(`v2/files/intervals_csv?meters=${home.uid}`), { columns: true }).at(-1)).toMatchObject(
      {
        interval_start: '5/31/2026 17:00',
        interval_kWh: '0.4',
        interval_timezone: 'America/Los_Angeles',
      },
    );
  });
});
