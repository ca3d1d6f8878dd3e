import { describe, expect, it } from 'vitest';
import { DAY, HOUR, MINUTE } from '../../../src/metering/time.ts';
import { runHub, TOKEN } from '../../support/hub.ts';
import { at, intervals, repeat } from '../../support/ledger.ts';

const MARCH = at('2016-03-01T00:00-10:00');

/** A home in Honolulu that used n gallons in each hour of the nth of March 2016. It is now noon on the 10th. */
async function honolulu() {
  const world = { now: MARCH + 9.5 * DAY };
  const hub = await runHub({}, { now: () => world.now });
  const hours = Array.from({ length: 9.5 * 24 }, (_, hour) => Math.floor(hour / 24) + 1);
  await hub.push('well', 'interval', 'gal', intervals(MARCH, HOUR, hours), {
    metric: 'water',
    timezone: 'Pacific/Honolulu',
  });
  await hub.api('PUT', '/meters/grid', { name: 'Grid', metric: 'electricity_import' });
  const id = (await hub.api('GET', '/meters/well')).body.ids.flume;
  const send = (queries, device = id) => hub.request('POST', `/users/1/devices/${device}/query`, { queries });
  const ask = async (bucket, since, until, more = {}, device = id) =>
    (await send([{ request_id: 'r', bucket, since_datetime: since, until_datetime: until, ...more }], device)).body
      .data[0].r;
  return Object.assign(world, hub, { id, send, ask });
}
const values = (rows) => rows.map((row) => row.value);

describe('queries', () => {
  it('answers in the envelope, with local labels and an exclusive end', async () => {
    const { send } = await honolulu();
    const { status, body } = await send([
      {
        request_id: 'days',
        bucket: 'DAY',
        since_datetime: '2016-03-01 00:00:00',
        until_datetime: '2016-03-03 00:00:00',
      },
      {
        request_id: '__proto__',
        bucket: 'HR',
        since_datetime: '2016-03-01 00:00:00',
        until_datetime: '2016-03-03 00:00:00',
        operation: 'avg',
        tz: 'UTC',
      },
    ]);
    expect(status).toBe(200);
    expect(JSON.stringify(body)).toBe(
      '{"success":true,"code":602,"message":"Request OK","http_code":200,"http_message":"OK","detailed":null,"data":[{"days":[{"datetime":"2016-03-01 00:00:00","value":24},{"datetime":"2016-03-02 00:00:00","value":48}],"__proto__":[{"value":1.5}]}],"count":0,"pagination":null}',
    );
  });

  it('knows five buckets, each widened to whole ones, and groups them', async () => {
    const { ask } = await honolulu();
    expect(values(await ask('MIN', '2016-03-03 05:00:10', '2016-03-03 05:02:01'))).toEqual([0.05, 0.05, 0.05]);
    expect(values(await ask('HR', '2016-03-01 23:30:00', '2016-03-02 00:30:00'))).toEqual([1, 2]);
    expect(values(await ask('DAY', '2016-03-04 01:00:00', '2016-03-07 01:00:00'))).toEqual([96, 120, 144, 168]);
    expect(await ask('MON', '2016-02-10 00:00:00')).toEqual([
      { datetime: '2016-02-01 00:00:00', value: 0 },
      { datetime: '2016-03-01 00:00:00', value: 1200 },
    ]);
    expect(await ask('YR', '2016-01-01 00:00:00', '2016-12-31 23:59:59')).toEqual([
      { datetime: '2016-01-01 00:00:00', value: 1200 },
    ]);
    expect(await ask('MIN', '2016-03-03 00:00:00', '2016-03-03 01:15:00', { group_multiplier: '30' })).toEqual([
      { datetime: '2016-03-03 00:00:00', value: 1.5 },
      { datetime: '2016-03-03 00:30:00', value: 1.5 },
      { datetime: '2016-03-03 01:00:00', value: 0.75 },
    ]);
    expect(
      values(
        await ask('MON', '2016-01-01 00:00:00', '2017-01-01 00:00:00', { group_multiplier: 3, sort_direction: 'DESC' }),
      ),
    ).toEqual([0, 0, 0, 1200]);
  });

  it('knows five operations and four units', async () => {
    const { ask } = await honolulu();
    const days = (more) => ask('DAY', '2016-03-01 00:00:00', '2016-03-05 00:00:00', more);
    for (const [operation, value] of Object.entries({ SUM: 240, AVG: 60, MIN: 24, MAX: 96, CNT: 4 }))
      expect(await days({ operation })).toEqual([{ value }]);
    // A gallon is 231 cubic inches.
    for (const [units, perGallon] of Object.entries({
      GALLONS: 1,
      LITERS: 3.785411784,
      CUBIC_FEET: 231 / 1728,
      CUBIC_METERS: 0.003785411784,
    })) {
      expect((await days({ operation: 'SUM', units }))[0].value).toBeCloseTo(240 * perGallon, 9);
    }
    expect(await days({ operation: 'CNT', units: 'LITERS' })).toEqual([{ value: 4 }]);
  });

  it('takes the odd ranges that real clients send', async () => {
    const { ask } = await honolulu();
    expect(await ask('DAY', '2016-03-02 00:00:00', '2016-03-02 00:00:00', { operation: 'SUM' })).toEqual([
      { value: 48 },
    ]);
    expect(await ask('DAY', '2016-03-10 12:00:00', undefined, { operation: 'SUM' })).toEqual([{ value: 120 }]);
    expect(await ask('DAY', '2016-03-10 12:00:03', undefined, { operation: 'SUM' })).toEqual([{ value: 120 }]);
    expect(await ask('YR', '2016-03-02 00:00:00', '2015-12-31 23:59:59', { operation: 'MAX' })).toEqual([{ value: 0 }]);
  });

  it('gives a repeated hour one row and a skipped hour none', async () => {
    const hub = await runHub();
    for (const day of ['2025-03-09', '2025-11-02']) {
      await hub.push('m', 'interval', 'gal', intervals(at(`${day}T00:00Z`), MINUTE, repeat(1440, 0.02)), {
        metric: 'water',
        timezone: 'America/Denver',
      });
    }
    const device = (await hub.api('GET', '/meters/m')).body.ids.flume;
    const hours = async (day, from, to) => {
      const query = {
        request_id: 'r',
        bucket: 'HR',
        since_datetime: `${day} ${from}:00:00`,
        until_datetime: `${day} ${to}:00:00`,
      };
      const { body } = await hub.request('POST', `/me/devices/${device}/query`, { queries: [query] });
      return body.data[0].r.map(({ datetime, value }) => `${datetime.slice(11, 13)}: ${value}`);
    };
    expect(await hours('2025-03-09', '01', '04')).toEqual(['01: 1.2', '03: 1.2']);
    expect(await hours('2025-11-02', '00', '01')).toEqual(['00: 1.2']);
    expect(await hours('2025-11-02', '01', '03')).toEqual(['01: 2.4', '02: 1.2']);
  });

  it('refuses a bad query by its field', async () => {
    const { send } = await honolulu();
    const good = { request_id: 'r', bucket: 'DAY', since_datetime: '2016-03-01 00:00:00' };
    const bad = [
      ['request_id', undefined],
      ['request_id', 'first'],
      ['bucket', 'WEEK'],
      ...[
        '2016-3-1 00:00:00',
        '20160301 000000',
        '2016-03-01 4:2:1',
        '2016-02-30 00:00:00',
        '2016-03-01T00:00:00Z',
        '1999-12-31 23:59:59',
        '2015-01-01 00:00:00',
      ].map((text) => ['since_datetime', text]),
      ['until_datetime', 'tomorrow'],
      ...[0, 101, 1.5, 'two'].map((value) => ['group_multiplier', value]),
      ['operation', 'MEDIAN'],
      ['units', 'PINTS'],
      ['sort_direction', 'UP'],
    ];
    for (const [field, value] of bad) {
      expect(
        await send([
          { ...good, request_id: 'first' },
          { ...good, [field]: value },
        ]),
      ).toMatchObject({
        status: 400,
        body: {
          success: false,
          http_code: 400,
          message: 'A provided parameter failed validation',
          detailed: [{ field: `queries[1].${field}` }],
        },
      });
    }
    const year = { bucket: 'MIN', since_datetime: '2015-04-01 00:00:00' };
    expect(
      (
        await send([
          { ...year, request_id: 'a' },
          { ...year, request_id: 'b' },
        ])
      ).body.detailed[0].message,
    ).toMatch(/600,000 rows/);
    expect(await send([good], '123')).toMatchObject({
      status: 404,
      body: { code: 610, message: 'Record could not be found' },
    });
  });
});

describe('devices', () => {
  it('lists each water meter as a sensor with a bridge, in pages', async () => {
    const { request, id } = await honolulu();
    const { body } = await request('GET', '/me/devices?location=true&type=2');
    expect(id).toMatch(/^\d{19}$/);
    expect(body).toMatchObject({
      count: 1,
      pagination: null,
      data: [{ id, type: 2, connected: true, location: { name: 'well', tz: 'Pacific/Honolulu' } }],
    });
    expect((await request('GET', `/users/1/devices/${body.data[0].bridge_id}`)).body.data).toMatchObject([
      { type: 1, bridge_id: null },
    ]);
    const first = (await request('GET', '/users/1/devices?limit=1')).body;
    const second = (await request('GET', first.pagination.next)).body;
    expect([first.count, first.data[0].type + second.data[0].type, second.pagination.next]).toEqual([2, 3, null]);
    expect((await request('GET', '/users/2/devices')).body.code).toBe(610);
  });
});

describe('tokens', () => {
  const login = { grant_type: 'password', client_id: 'any', client_secret: 'any', username: 'any', password: TOKEN };

  it('issues a JWT that clients can read, for seven days, and a refresh token that works once', async () => {
    const world = await honolulu();
    const grant = (body) => world.request('POST', '/oauth/token', body, { token: '' });
    const [issued] = (await grant(login)).body.data;
    expect(issued).toMatchObject({
      token_type: 'bearer',
      expires_in: 604_800,
      refresh_token: expect.stringMatching(/^[0-9a-f]{40}$/),
    });
    expect(JSON.parse(atob(issued.access_token.split('.')[1]))).toMatchObject({
      user_id: 1,
      type: 'USER',
      exp: world.now / 1000 + 604_800,
    });
    expect((await world.request('GET', '/me/devices', undefined, { token: issued.access_token })).status).toBe(200);

    world.now += 8 * DAY;
    expect((await world.request('GET', '/me/devices', undefined, { token: issued.access_token })).status).toBe(401);
    const refresh = { grant_type: 'refresh_token', refresh_token: issued.refresh_token };
    expect((await grant(refresh)).status).toBe(200);
    expect(await grant(refresh)).toMatchObject({ status: 400, body: { detailed: ['Refresh token is invalid'] } });
    expect((await grant({ ...login, password: 'wrong' })).status).toBe(400);
    expect(await world.request('GET', '/me/devices', undefined, { token: '' })).toMatchObject({
      status: 400,
      body: { message: 'invalid_request', detailed: ['The access token was not found'] },
    });
  });

  it('honours a token after a restart, but not after the owner changed theirs', async () => {
    const first = await runHub();
    const token = (await first.request('POST', '/oauth/token?envelope=false', String(new URLSearchParams(login)))).body
      .access_token;
    await first.stop();
    for (const [api_token, status] of [
      [TOKEN, 200],
      ['another-owner-token', 401],
    ]) {
      const hub = await runHub({ api_token }, { folder: first.folder });
      expect((await hub.request('GET', '/me/devices', undefined, { token })).status).toBe(status);
      await hub.stop();
    }
  });
});
