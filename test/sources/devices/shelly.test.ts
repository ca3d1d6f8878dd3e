import { describe, expect, it } from 'vitest';
import { DAY, HOUR, MINUTE, SECOND } from '../../../src/metering/time.ts';
import { serve } from '../../support/http.ts';
import { startShelly } from '../../support/shelly.ts';
import { ask, minutesOf, NOON, newClock, polling, varying } from './support.ts';

/** Panels on the first phase, so that it exports while the others import. */
const sunny = (minute) => [varying(minute, -2400, 300), varying(minute, 60, 1500, 17), varying(minute, 0, 600, 41)];
const sum = (values) => values.reduce((total, value) => total + value, 0);
const netted = (sign) => (minute) => Math.max(0, sign * sum(sunny(minute))) / 60;
const byPhase = (sign) => (minute) => sum(sunny(minute).map((power) => Math.max(0, sign * power))) / 60;

async function setUp(device = {}, settings = {}) {
  const clock = newClock();
  const shelly = await startShelly({ watts: sunny, now: () => clock.now, since: NOON - 10 * HOUR, ...device });
  return { clock, shelly, rig: await polling('shelly', { host: shelly.host, ...settings }, clock) };
}

describe('a Pro 3EM', () => {
  it("has every minute exact and netted, from before the first start and through an hour's outage", async () => {
    const { shelly, rig } = await setUp({ password: 'pässword' }, { password: 'pässword' });
    await rig.runFor(3 * MINUTE);
    const liveTotal = () => rig.ledger.liveTotals.get(rig.ledger.meters.get('shelly_grid_import').key) / 1000;
    expect(liveTotal()).toBe(sum(minutesOf(NOON, NOON + 3 * MINUTE).map(netted(1))));
    await rig.outage(HOUR);
    await rig.runFor(2 * MINUTE);

    const [start, end] = [NOON - 10 * HOUR, NOON + 65 * MINUTE];
    expect(rig.metrics()).toEqual({
      shelly_grid_import: 'electricity_import',
      shelly_grid_export: 'electricity_export',
    });
    expect(rig.usage('shelly_grid_import', start, end)).toEqual(minutesOf(start, end).map(netted(1)));
    expect(rig.usage('shelly_grid_export', start, end)).toEqual(minutesOf(start, end).map(netted(-1)));
    expect(liveTotal()).toBe(sum(minutesOf(NOON, end).map(netted(1))));
    expect(rig.task.status).toMatchObject({
      state: 'ok',
      reason: expect.stringContaining('assumed to measure the grid'),
    });
    // One for each start.
    expect(shelly.nonces.size).toBe(2);
    expect(shelly.requests.filter((path) => !/^\/shelly$|^\/rpc\/\w+\.Get/.test(path))).toEqual([]);
  });

  it('fills an outage of days, and leaves a power cut as a gap', async () => {
    const isCut = (minute) => minute >= NOON + 5 * HOUR && minute < NOON + 6 * HOUR;
    const { rig } = await setUp({
      watts: (minute) => (isCut(minute) ? null : sunny(minute)),
      since: NOON - HOUR,
      pageSize: 200,
    });
    await rig.runFor(MINUTE);
    await rig.outage(2 * DAY);
    await rig.runFor(MINUTE);
    const minutes = minutesOf(NOON, NOON + 2 * DAY);
    expect(rig.usage('shelly_grid_import', NOON, NOON + 2 * DAY)).toEqual(
      minutes.map((minute) => (isCut(minute) ? null : netted(1)(minute))),
    );
  });

  it('counts by phase if asked, also what it has read before', async () => {
    const { rig, clock } = await setUp();
    await rig.runFor(5 * SECOND);
    expect([rig.rate('shelly_grid_import'), rig.rate('shelly_grid_export')]).toEqual([
      60 * netted(1)(NOON),
      60 * netted(-1)(NOON),
    ]);
    expect(rig.samples('shelly_grid_import')).toMatchObject([{ at: clock.now - 5 * SECOND, phases: sunny(NOON) }]);
    await rig.outage(SECOND, { phases: 'separate' });
    await rig.runFor(5 * SECOND);
    const start = NOON - 10 * HOUR;
    expect(rig.usage('shelly_grid_import', start, NOON)).toEqual(minutesOf(start, NOON).map(byPhase(1)));
    expect(rig.usage('shelly_grid_export', start, NOON)).toEqual(minutesOf(start, NOON).map(byPhase(-1)));
    expect(rig.rate('shelly_grid_export')).toBe(60 * byPhase(-1)(NOON));
  });

  it('asks again after errors that come with HTTP 200, and does without the list of blocks', async () => {
    const { shelly, rig } = await setUp({ since: NOON - 6 * HOUR });
    let isBusy = true;
    shelly.intercept = ({ url }) => {
      if (url.pathname.endsWith('GetRecords'))
        return { body: { code: 404, message: 'No handler for EMData.GetRecords' } };
      const ts = Number(url.searchParams.get('ts')) * SECOND;
      return isBusy && ts >= NOON - 8 * HOUR && ts < NOON - 4 * HOUR
        ? { body: { code: -108, message: 'Busy' } }
        : undefined;
    };
    await rig.runFor(40 * SECOND);
    expect(rig.task.status).toMatchObject({
      state: 'retrying',
      reason: expect.stringMatching(/stored minutes cannot be read.*Busy/),
    });
    isBusy = false;
    await rig.runFor(2 * MINUTE);
    expect(rig.usage('shelly_grid_import', NOON - 6 * HOUR, NOON)).toEqual(
      minutesOf(NOON - 6 * HOUR, NOON).map(netted(1)),
    );
    expect(rig.task.status.state).toBe('ok');
  });

  it.each([
    ['has no such method', { status: 404, body: 'Not Found' }, 'gives no stored minutes'],
    [
      'has never had its clock set',
      { body: { keys: [], data: [{ ts: 60, period: 60, values: [[1]] }], next_record_ts: 60 } },
      'totals are used',
    ],
  ])('books its totals, netted by minute, if it %s', async (_, answer, note) => {
    const { shelly, rig, clock } = await setUp();
    clock.now = NOON;
    await rig.start();
    shelly.intercept = ({ url }) => (url.pathname.endsWith('GetData') ? answer : undefined);
    await rig.runFor(9 * MINUTE);
    expect(rig.usage('shelly_grid_import', NOON, NOON + 8 * MINUTE)).toEqual(
      minutesOf(NOON, NOON + 8 * MINUTE).map(netted(1)),
    );
    expect(rig.task.status.reason).toContain(note);
  });

  it('has a meter for each clamp in the single-phase profile, and one for those that are on the grid', async () => {
    const watts = (minute) => [varying(minute, -900, 900), -varying(minute, 600, 3000, 3), varying(minute, 60, 600, 9)];
    const { rig } = await setUp({ model: 'pro3em-monophase', watts, since: NOON - HOUR });
    await rig.runFor(5 * SECOND);
    const expected = (power) => minutesOf(NOON - HOUR, NOON).map((minute) => Math.max(0, power(watts(minute))) / 60);
    const usage = (id) => rig.usage(id, NOON - HOUR, NOON);
    expect(usage('shelly_grid_export')).toEqual(expected(([first]) => -first));
    expect(usage('shelly_clamp_2_solar')).toEqual(expected(([, second]) => -second));
    expect(usage('shelly_clamp_3')).toEqual(expected(([, , third]) => third));
    expect(rig.rate('shelly_clamp_2_solar')).toBe(-watts(NOON)[1]);

    await rig.outage(SECOND, { measures: 'grid' });
    await rig.runFor(5 * SECOND);
    expect(usage('shelly_grid_export')).toEqual(expected((all) => -sum(all)));
    expect(rig.metrics()).toMatchObject({ shelly_clamp_2_solar: 'other', shelly_clamp_3: 'other' });
    expect(rig.task.status.reason).toBe('Working.');
  });
});

describe('the first generation', () => {
  it("fills an EM's past and an outage from its file, and waits while that is busy", async () => {
    const watts = (minute) => [varying(minute, -1200, 1800), varying(minute, 60, 600, 5)];
    const { shelly, rig } = await setUp({ model: 'em', watts, password: 'secret' }, { password: 'secret' });
    shelly.intercept = ({ url }) =>
      url.pathname.endsWith('.csv') ? { body: 'Another file transfer is in progress!' } : undefined;
    await rig.runFor(10 * SECOND);
    shelly.intercept = undefined;
    await rig.runFor(13 * MINUTE);
    await rig.outage(HOUR);
    await rig.runFor(8 * MINUTE);

    const [start, end] = [NOON - 10 * HOUR, NOON + 80 * MINUTE];
    const starts = minutesOf(start, end).filter((minute) => minute % (10 * MINUTE) === 0);
    for (const [id, power] of Object.entries({
      shelly_grid_import: ([a]) => a,
      shelly_grid_export: ([a]) => -a,
      shelly_clamp_2: ([, b]) => b,
    })) {
      const wh = (from) =>
        sum(minutesOf(from, from + 10 * MINUTE).map((minute) => Math.max(0, power(watts(minute))) / 60));
      // A counter that is read every 30 s cannot say on which side of an edge the last seconds were.
      const errors = rig
        .usage(id, start, end, 10 * MINUTE)
        .map((amount, index) => Math.abs(amount - wh(starts[index])));
      expect(Math.max(...errors.slice(0, 61))).toBe(0);
      expect(Math.max(...errors.slice(62, 67))).toBe(0);
      expect(Math.max(...errors)).toBeLessThan(10);
    }
    expect(shelly.requests.filter((path) => path === '/emeter/1/em_data.csv')).toHaveLength(3);
  });

  it('takes no number from a line that was cut', async () => {
    const { shelly, rig } = await setUp({ model: 'em' });
    const body =
      'Date/time UTC,Active energy Wh (1),Returned energy Wh (1),Min V,Max V\r\n2026-06-15 11:40,12.50,0.00,230,231\r\n2026-06-15 11:50,14.00,2';
    shelly.intercept = ({ url }) => (url.pathname.endsWith('.csv') ? { body } : undefined);
    await rig.runFor(SECOND);
    expect(rig.usage('shelly_grid_import', NOON - 20 * MINUTE, NOON, 10 * MINUTE)).toEqual([12.5, null]);
  });

  it("nets a 3EM's totals by minute, books nothing for a misread, and loses nothing in an outage", async () => {
    const { shelly, rig, clock } = await setUp({ model: '3em' });
    clock.now = NOON;
    await rig.start();
    const zero = { power: 0, total: 0, total_returned: 0, is_valid: true };
    shelly.intercept = ({ url }) =>
      url.pathname === '/status' && clock.now === NOON + 90 * SECOND
        ? { body: { emeters: [zero, zero, zero] } }
        : undefined;
    await rig.runFor(5 * MINUTE + 40 * SECOND);
    expect(rig.usage('shelly_grid_export', NOON, NOON + 5 * MINUTE)).toEqual(
      minutesOf(NOON, NOON + 5 * MINUTE).map(netted(-1)),
    );
    await rig.outage(HOUR + 20 * SECOND);
    await rig.runFor(SECOND);
    const net = sum(minutesOf(NOON, NOON + 66 * MINUTE).map((minute) => sum(sunny(minute)))) / 60;
    expect(rig.total('shelly_grid_import') - rig.total('shelly_grid_export')).toBeCloseTo(net, 1);
    expect(rig.task.status.reason).toContain('import and export are set off over all of that time');
  });

  it("reads a plug's watt-minutes, across its restart", async () => {
    const { shelly, rig, clock } = await setUp({ model: 'plug-gen1', watts: () => [600] });
    await rig.runFor(2 * MINUTE + SECOND);
    shelly.intercept = ({ url }) =>
      url.pathname === '/status' ? { body: { uptime: 20, meters: [{ power: 600, total: 180 }] } } : undefined;
    await rig.runFor(30 * SECOND);
    expect(rig.total('shelly', NOON, clock.now)).toBe(20 + 3);
  });
});

describe('what a channel measures', () => {
  it('is solar for a plug that feeds in, whose main total counts both directions', async () => {
    const { rig } = await setUp({ model: 'plug', watts: () => [-600] });
    await rig.runFor(2 * MINUTE + SECOND);
    expect(rig.metrics()).toEqual({ shelly_solar: 'solar_production' });
    expect([rig.total('shelly_solar'), rig.rate('shelly_solar')]).toEqual([20, 600]);
  });

  it('is settled by the first power, for a new plug that is added at night', async () => {
    const { rig } = await setUp({
      model: 'plug',
      since: NOON,
      watts: (minute) => [minute < NOON + 2 * MINUTE ? 0 : -600],
    });
    await rig.runFor(5 * MINUTE);
    expect(rig.metrics()).toEqual({ shelly: 'other', shelly_solar: 'solar_production' });
  });

  it('is the way that panels deliver, for a plug with the totals of an earlier use', async () => {
    const watts = (minute) => [minute < NOON ? 2000 : minute < NOON + 2 * MINUTE ? 0 : -600];
    const { rig } = await setUp({ model: 'plug', watts }, { measures: 'solar' });
    await rig.runFor(5 * MINUTE);
    const solar = rig.ledger.meters.list().filter(({ metric }) => metric === 'solar_production');
    expect(solar.map(({ id }) => rig.rate(id))).toEqual([600]);
  });

  it("follows the owner's change of the option, or of a meter's metric, with its history", async () => {
    const { rig, shelly } = await setUp({ since: NOON - HOUR });
    await rig.runFor(SECOND);
    const imported = rig.total('shelly_grid_import');
    await rig.outage(SECOND, { measures: 'grid_reversed' });
    await rig.runFor(SECOND);
    expect(rig.ledger.meters.get('shelly_grid_import')).toMatchObject({
      name: 'Shelly grid export',
      metric: 'electricity_export',
    });
    expect(rig.total('shelly_grid_import')).toBe(imported);

    rig.ledger.meters.edit('shelly_grid_export', { name: 'Battery', metric: 'battery_charge', timezone: 'UTC' });
    await rig.runFor(MINUTE);
    expect(rig.metrics()).toEqual({ shelly_grid_import: 'battery_discharge', shelly_grid_export: 'battery_charge' });
    expect(rig.ledger.meters.get('shelly_grid_export').name).toBe('Battery');
    const shown = await ask('shelly', 'channels', { host: shelly.host, measures: 'grid_reversed' }, rig.ledger);
    expect(shown).toMatchObject([{ key: 'clamps', measures: 'battery_reversed' }]);
  });
});

it('says what it found, and what is wrong', async () => {
  const { host } = await startShelly({ model: 'em', watts: () => [500, -800], password: 'secret' });
  const probe = (settings) => ask('shelly', 'probe', { host, password: 'secret', ...settings });
  expect(await probe({ host: `http://${host}/#/settings`, measures: 'clamp_1 = Home' })).toBe(
    'Shelly EM: clamp_1 500 W, on the whole home; clamp_2 -800 W, taken for solar panels.',
  );
  await expect(probe({ password: undefined })).rejects.toThrow('asks for a login');
  await expect(probe({ password: 'wrong' })).rejects.toThrow('refused the login');
  await expect(probe({ measures: 'clamp_3=solar' })).rejects.toThrow('none of its channels (clamp_1, clamp_2)');
  await expect(probe({ measures: 'sun' })).rejects.toThrow('measures: expected one of grid');
  const router = await serve(() => ({ body: '<html>' }));
  await expect(probe({ host: router.url })).rejects.toThrow('is no Shelly');
});
