import { describe, expect, it } from 'vitest';
import { probesFor } from '../../../src/hub.ts';
import { DAY, HOUR, MINUTE } from '../../../src/metering/time.ts';
import { parseOptions } from '../../../src/registry.ts';
import { Poller } from '../../../src/runtime/poller.ts';
import { FlumeAccount } from '../../../src/vendors/flume/source.ts';
import { startFlumeCloud, steadyMinutes } from '../../support/flume-cloud.ts';
import { sourceContext } from '../../support/hub.ts';
import { at, repeat, totalOf, usageOf } from '../../support/ledger.ts';

const T = at('2026-07-02T12:00Z');
const sensor = (number, minutes, more = {}) => ({
  id: `624814818920419498${number}`,
  name: `Place ${number}`,
  tz: 'UTC',
  minutes,
  ...more,
});

/** An account polled in simulated time: each wait passes at once. */
async function pollFlume(sensors, { start = T, options = {} } = {}) {
  const world = { now: start };
  const now = () => world.now;
  world.cloud = await startFlumeCloud(sensors, now);
  world.restart = () => {
    world.context = sourceContext(now, world.context && { ledger: world.context.ledger });
    const [account] = parseOptions({ flume_accounts: [{ ...world.cloud.account, ...options }] }).flume_accounts;
    world.account = new FlumeAccount(account, world.context);
  };
  world.restart();
  world.runFor = async (time) => {
    const poller = new Poller(world.account);
    for (const end = world.now + time; world.now < end; ) {
      const wait = await poller.round();
      world.now = Math.min(end, world.now + wait);
    }
  };
  const { ledger } = world.context;
  return Object.assign(world, { ledger, meter: () => ledger.meters.list()[0] });
}

describe('usage', () => {
  it('shows 2 gal a minute as that flow when polled every five minutes', async () => {
    const world = await pollFlume([sensor(1, steadyMinutes(T - HOUR, 80, 2))], { options: { interval: 300 } });
    await world.runFor(16 * MINUTE);
    expect(world.context.live.rate(world.meter())).toBe(2);
    await world.runFor(10 * MINUTE);
    expect(world.context.live.rate(world.meter())).toBe(0);
  });

  it.each([undefined, 1])(
    'stores every minute of three sensors without a 429, asked to poll every %s s',
    async (interval) => {
      const minutes = steadyMinutes(T - 30 * DAY, 31 * 1440, 0.02);
      const world = await pollFlume([sensor(1, minutes), sensor(2, minutes), sensor(3, minutes, { shared: true })], {
        options: { interval },
      });
      await world.runFor(HOUR);
      world.restart();
      await world.runFor(HOUR + 15 * MINUTE);
      expect(world.cloud.refusals).toBe(0);
      expect(world.ledger.meters.list().map(({ id }) => id)).toEqual([
        'flume_place_1',
        'flume_place_2',
        'flume_place_3',
      ]);
      for (const { id } of world.ledger.meters.list()) {
        expect(usageOf(world.ledger, id, T, T + 2 * HOUR, 'minute')).toEqual(repeat(120, 0.02));
        expect(totalOf(world.ledger, id, T - 40 * DAY, T)).toBe(864);
      }
    },
  );

  it("books a minute by the device's zone, not the host's", async () => {
    const world = await pollFlume([
      sensor(1, new Map([[at('2026-07-02T02:58Z'), 3]]), { tz: 'America/Los_Angeles', withoutLocation: true }),
    ]);
    await world.runFor(10 * MINUTE);
    expect(totalOf(world.ledger, 'flume', at('2026-07-02T02:58Z'), at('2026-07-02T02:59Z'))).toBe(3);
    expect(usageOf(world.ledger, 'flume', at('2026-07-01T00:00-07:00'), at('2026-07-03T00:00-07:00'), 'day')).toEqual([
      3, 0,
    ]);
  });

  it("keeps a day's total when the cloud no longer has its minutes, and gives zeros for them", async () => {
    const [dropped, kept] = [at('2026-06-10T00:00Z'), at('2026-06-20T00:00Z')];
    const minutes = new Map([...steadyMinutes(dropped + HOUR, 30, 2), ...steadyMinutes(kept + HOUR, 10, 1)]);
    const world = await pollFlume([sensor(1, minutes, { minutesKeptFrom: kept })]);
    await world.runFor(2 * HOUR);
    expect(world.account.status.gauges.backlog()).toBe(0);
    const total = (start, length) => totalOf(world.ledger, world.meter().id, start, start + length);
    expect([total(dropped, DAY), total(kept + HOUR, HOUR)]).toEqual([60, 10]);
  });

  it('corrects minutes that first read as zero, and leaves the newest zeros a gap', async () => {
    const late = sensor(1, steadyMinutes(T, 20, 1), { receivedUntil: T });
    const world = await pollFlume([late]);
    await world.runFor(20 * MINUTE + 1);
    expect(usageOf(world.ledger, 'flume', T, T + 20 * MINUTE, 'minute')).toEqual([
      ...repeat(15, 0),
      ...repeat(5, null),
    ]);
    late.receivedUntil = undefined;
    await world.runFor(2 * MINUTE);
    expect([totalOf(world.ledger, 'flume'), world.ledger.liveTotals.get(world.meter().key)]).toEqual([20, 20e6]);
  });

  it('keeps the days of an offline bridge a gap, and fills them when it returns', async () => {
    const device = sensor(1, steadyMinutes(T, 9 * 1440, 0.01));
    const world = await pollFlume([device], { options: { interval: 3600 } });
    await world.runFor(HOUR);
    Object.assign(device, { offlineSince: world.now, receivedUntil: world.now });
    await world.runFor(7 * DAY);
    expect(totalOf(world.ledger, 'flume', T + 2 * HOUR, world.now)).toBeNull();
    expect(world.context.live.signals(world.meter()).connected).toBe(false);
    Object.assign(device, { offlineSince: undefined, receivedUntil: undefined });
    await world.runFor(2 * HOUR);
    expect(usageOf(world.ledger, 'flume', T, T + 7 * DAY, 'hour')).toEqual(repeat(168, 0.6));
  });

  it('fills in three weeks during which it was not running, without a jump in the live total', async () => {
    const world = await pollFlume([sensor(1, steadyMinutes(T, 22 * 1440, 0.01))]);
    await world.runFor(MINUTE);
    world.now = T + 21 * DAY;
    world.restart();
    await world.runFor(5 * MINUTE);
    expect(usageOf(world.ledger, 'flume', T, T + 21 * DAY, 'minute')).toEqual(repeat(21 * 1440, 0.01));
    expect(world.ledger.liveTotals.get(world.meter().key)).toBeLessThan(1.3e6);
  });

  it.each([
    ['2026-11-01', 25],
    ['2026-03-08', 23],
  ])('loses and doubles nothing in the clock change of %s', async (date, hours) => {
    const midnight = at(`${date}T00:00${hours === 25 ? '-06:00' : '-07:00'}`);
    const world = await pollFlume([sensor(1, steadyMinutes(midnight, 30 * 60, 1), { tz: 'America/Denver' })], {
      start: midnight,
      options: { interval: 420 },
    });
    await world.runFor((hours + 1) * HOUR);
    expect(usageOf(world.ledger, 'flume', midnight, midnight + hours * HOUR, 'hour')).toEqual(repeat(hours, 60));
  });

  it('asks for less at once when the cloud refuses a request for history', async () => {
    const world = await pollFlume([sensor(1, steadyMinutes(T - 400 * DAY, 3, 5))]);
    world.cloud.intercept = ({ body }) =>
      body.split('request_id').length > 4 && { status: 400, body: { message: 'Too many queries' } };
    await world.runFor(HOUR);
    expect(usageOf(world.ledger, 'flume', T - 400 * DAY, T - 400 * DAY + 4 * MINUTE, 'minute')).toEqual([5, 5, 5, 0]);
  });

  it.each([
    ['day', 500, '"MIN","since_datetime":"2026-06-25', '2026-06-25', 20 * 1440 - 1440],
    ['day', 400, '"MIN","since_datetime":"2026-06-25', '2026-06-25', 20 * 1440 - 1440],
    ['year', 500, '"DAY","since_datetime":"2025', '2025-01-01', 20 * 1440],
  ])(
    'reads on past a %s that always gets HTTP %i, says so, and fetches it once it can',
    async (_, status, query, day, read) => {
      const start = at('2026-06-10T00:00Z');
      const busy = [...steadyMinutes(start, 20 * 1440, 0.01)].filter((_, index) => index % 2 === 0);
      const world = await pollFlume([sensor(1, new Map([[at('2025-05-05T05:05Z'), 7], ...busy]))]);
      const exactMinutes = () =>
        usageOf(world.ledger, 'flume', start, start + 20 * DAY, 'minute').filter(
          (value, index) => value === (index % 2 === 0 ? 0.01 : 0),
        ).length;
      world.cloud.intercept = ({ body }) => body.includes(query) && { status, body: {} };
      await world.runFor(50 * MINUTE);
      expect(exactMinutes()).toBe(read);
      expect(world.account.status.reason).toContain(`the oldest from ${day}`);
      world.cloud.intercept = () => {};
      await world.runFor(30 * MINUTE);
      expect(exactMinutes()).toBe(20 * 1440);
      expect(totalOf(world.ledger, 'flume')).toBe(144 + 7);
      expect(world.account.status.state).toBe('ok');
    },
  );

  it('loses nothing when every query that covers one day gets HTTP 400 for hours, and says so meanwhile', async () => {
    const start = at('2026-05-01T00:00Z');
    const noons = Array.from({ length: 60 }, (_, day) => [start + day * DAY + 12 * HOUR, 3]);
    const world = await pollFlume([sensor(1, new Map(noons))], { options: { interval: 600 } });
    const coversDay = ({ since_datetime: since, until_datetime: until }) =>
      since < '2026-05-21' && until > '2026-05-20';
    world.cloud.intercept = ({ url, body }) =>
      url.pathname.endsWith('/query') && JSON.parse(body).queries.some(coversDay) && { status: 400, body: {} };
    await world.runFor(3.5 * HOUR);
    expect(world.account.status).toMatchObject({
      state: 'retrying',
      isAvailable: true,
      reason: expect.stringMatching(/daily totals of "Place 1" cannot be read .* from 2026-0[45]-.*HTTP 400/),
    });
    expect(totalOf(world.ledger, 'flume')).toBeGreaterThanOrEqual(3 * (60 - 31));
    world.cloud.intercept = () => {};
    await world.runFor(HOUR);
    expect(noons.map(([noon]) => totalOf(world.ledger, 'flume', noon, noon + MINUTE))).toEqual(repeat(60, 3));
    expect([world.account.status.reason, totalOf(world.ledger, 'flume')]).toEqual(['Working.', 180]);
  });

  it('reads five days a request again after four passing 403s', async () => {
    const noons = Array.from({ length: 40 }, (_, day) => [T - (day + 1) * DAY, 3]);
    const world = await pollFlume([sensor(1, new Map(noons))], { options: { interval: 600 } });
    const daysAsked = [];
    world.cloud.intercept = ({ body }) => {
      if (!body.includes('"MIN"') || body.includes('2026-07-02')) return undefined;
      return daysAsked.push(JSON.parse(body).queries.length / 2) <= 4 && { status: 403, body: {} };
    };
    await world.runFor(90 * MINUTE);
    expect(daysAsked.slice(0, 10)).toEqual([5, 3, 2, 1, 1, 2, 4, 5, 5, 5]);
    expect(noons.map(([noon]) => totalOf(world.ledger, 'flume', noon, noon + MINUTE))).toEqual(repeat(40, 3));
  });

  it('goes on with the other sensors when one is refused', async () => {
    const world = await pollFlume([sensor(1, new Map()), sensor(2, steadyMinutes(T, 10, 1))]);
    world.cloud.intercept = ({ url }) => url.pathname.includes('4981/') && { status: 500, body: {} };
    await world.runFor(30 * MINUTE);
    expect(totalOf(world.ledger, 'flume_place_2')).toBe(10);
  });
});

describe('alarms', () => {
  it('are named in the status while their route fails and usage flows', async () => {
    const world = await pollFlume([sensor(1, steadyMinutes(T, 20, 1))]);
    world.cloud.intercept = ({ url }) => url.pathname.endsWith('/leaks/active') && { status: 404, body: {} };
    await world.runFor(28 * MINUTE);
    expect(world.account.status).toMatchObject({
      state: 'retrying',
      isAvailable: true,
      reason: expect.stringContaining('The leak alarm of "Place 1" cannot be read'),
    });
    expect(totalOf(world.ledger, 'flume')).toBe(20);
    world.cloud.intercept = () => {};
    await world.runFor(10 * MINUTE);
    expect(world.account.status.state).toBe('ok');
  });

  it('come from the present state, not from old notifications', async () => {
    const device = sensor(1, new Map());
    const world = await pollFlume([device]);
    await world.runFor(MINUTE);
    expect(world.context.live.signals(world.meter())).toEqual({ leak: false, battery: 'high', connected: true });
    Object.assign(device, { leak: true, battery: 'low' });
    await world.runFor(11 * MINUTE);
    expect(world.context.live.signals(world.meter())).toEqual({ leak: true, battery: 'low', connected: true });
  });
});

describe('logging in', () => {
  it('to an account without a sensor fails the check, as it does the source', async () => {
    const { cloud, context, account, runFor } = await pollFlume([]);
    await runFor(MINUTE);
    expect(account.status).toMatchObject({ state: 'needs_attention', reason: expect.stringContaining('no sensor') });
    const [probe] = probesFor(parseOptions({ flume_accounts: [cloud.account] }), context.runtime);
    await expect(probe.run()).rejects.toThrow('no sensor');
  });

  it('calls a 429 at start-up a rate limit, and recovers unaided', async () => {
    const world = await pollFlume([sensor(1, steadyMinutes(T, 5, 1))]);
    world.cloud.intercept = () =>
      world.now < T + 20 * MINUTE && { status: 429, body: { message: 'Too many requests, please try again later.' } };
    await world.runFor(10 * MINUTE);
    expect(world.account.status).toMatchObject({
      state: 'rate_limited',
      reason: expect.stringMatching(/rate-limited/),
    });
    expect(world.cloud.requests.length).toBeLessThan(6);
    await world.runFor(30 * MINUTE);
    expect([world.account.status.state, totalOf(world.ledger, 'flume')]).toEqual(['ok', 5]);
  });

  it('uses each new refresh token, also after a restart', async () => {
    const world = await pollFlume([sensor(1, new Map())]);
    for (let week = 0; week < 3; week++) {
      await world.runFor(MINUTE);
      world.now += 6 * DAY;
      world.restart();
    }
    expect(world.cloud.grants).toEqual(['password', 'refresh_token', 'refresh_token']);
  });

  it('logs in once with the password when the refresh token is refused, leaving no gap', async () => {
    const world = await pollFlume([sensor(1, steadyMinutes(T, 30, 1))]);
    await world.runFor(10 * MINUTE);
    world.cloud.accessTokens.clear();
    world.cloud.refreshToken = 'another';
    await world.runFor(25 * MINUTE);
    expect(world.cloud.grants).toEqual(['password', 'refresh_token', 'password']);
    expect(usageOf(world.ledger, 'flume', T, T + 30 * MINUTE, 'minute')).toEqual(repeat(30, 1));
  });

  it('reports a token that cannot be decoded, and spaces its retries', async () => {
    const world = await pollFlume([sensor(1, new Map())]);
    world.cloud.intercept = () => ({ body: { data: [{ access_token: 'not-a-jwt', refresh_token: 'x' }] } });
    await world.runFor(HOUR);
    expect(world.account.status.reason).toMatch(
      /^Flume "flume": the cloud issued a token that cannot be decoded.* Retrying in 10 min\.$/,
    );
    expect(world.cloud.requests.length).toBeLessThan(12);
  });

  it.each([
    [{ password: 'wrong-password' }, /Check username and password/],
    [{ client_secret: 'wrong-secret' }, /Check client_id and client_secret/],
  ])('says what to check for %j', async (options, advice) => {
    const world = await pollFlume([sensor(1, new Map())], { options });
    await world.runFor(HOUR);
    expect(world.account.status).toMatchObject({ state: 'needs_attention', reason: expect.stringMatching(advice) });
    expect(world.cloud.requests.length).toBeLessThan(6);
    expect(world.context.runtime.lines.join('')).not.toMatch(/wrong-|pa55word|s3cret/);
  });
});
