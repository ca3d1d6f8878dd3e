import { describe, expect, it } from 'vitest';
import { DAY, HOUR, MINUTE } from '../../src/metering/time.ts';
import { zoneNamed } from '../../src/metering/zone.ts';
import { Rests } from '../../src/rules/rests.ts';
import { at, intervals, repeat, samples } from '../support/ledger.ts';
import { iso, startHome, storyOf, T0 } from './support.ts';

const LEAK = { meter: 'well', type: 'continuous_flow' };
const notDuring = (from, to, days) => ({ mode: 'rest', windows: [{ days, from, to }] });
const IRRIGATION = notDuring('05:00', '07:30', ['mon', 'wed', 'fri']);
/** Litres by the minute from midnight to 08:00, with 20 L/min from 05:00 to 07:30. */
const WATERED = [...repeat(300, 0), ...repeat(150, 20), ...repeat(30, 0)];
const pause = (home, body, id = 'well_leak') => home.api('PUT', `/rules/${id}/pause`, body);

describe('a schedule', () => {
  const restsIn = (schedule, from, to) =>
    new Rests(schedule, [], zoneNamed('Europe/Brussels'))
      .within({ start: at(from), end: at(to) })
      .map(({ start, end }) => [start, end].map((time) => iso(time).slice(5, 16)).join(' '));

  it('runs past midnight from the day on which it begins, and through a change of the clock', () => {
    const nights = notDuring('22:00', '06:00', ['sat']);
    expect(restsIn(nights, '2026-03-20T00:00Z', '2026-04-06T00:00Z')).toEqual([
      '03-21T21:00 03-22T05:00',
      '03-28T21:00 03-29T04:00',
      '04-04T20:00 04-05T04:00',
    ]);
    expect(restsIn({ ...nights, mode: 'watch' }, '2026-10-24T00:00Z', '2026-10-26T00:00Z')).toEqual([
      '10-24T00:00 10-24T20:00',
      '10-25T05:00 10-26T00:00',
    ]);
    expect(restsIn(notDuring('00:00', '00:00', ['sat', 'sun']), '2026-06-10T00:00Z', '2026-06-17T00:00Z')).toEqual([
      '06-12T22:00 06-14T22:00',
    ]);
  });

  it('holds twice in an hour that is repeated, and not in one that is skipped', () => {
    const early = notDuring('02:00', '02:30', ['sun']);
    expect(restsIn(early, '2026-03-28T00:00Z', '2026-03-30T00:00Z')).toEqual([]);
    expect(restsIn(early, '2026-10-24T00:00Z', '2026-10-26T00:00Z')).toEqual([
      '10-25T00:00 10-25T00:30',
      '10-25T01:00 10-25T01:30',
    ]);
  });

  it("keeps irrigation from raising a leak rule on its days only, by the meter's clock", async () => {
    const home = await startHome({}, T0 + 6 * HOUR);
    await home.api('PUT', '/meters/well', { name: 'Well', metric: 'water', timezone: 'America/Denver' });
    const rule = await home.put('well_leak', { ...LEAK, schedule: IRRIGATION });
    expect(await home.put('well_leak', rule)).toEqual(rule);
    await home.use('well', WATERED.slice(0, 400));
    expect((await home.rule('well_leak')).state).toMatchObject({ resting: true, paused_until: null, value: 0 });
    await home.use('well', [...WATERED.slice(400), ...repeat(960, 0)]);
    await home.use('well', WATERED);
    const alerts = await home.alerts('well_leak');
    expect(alerts).toMatchObject([{ at: '2026-06-11T07:00:00-06:00', ended_at: expect.any(String) }]);
    expect(storyOf((await home.trial(rule)).alerts)).toEqual(storyOf(alerts));
  });

  it.each([{}, { pause_minutes: 3 }])('adds up the hours of a leak before and after a rest: %o', async (fields) => {
    const home = await startHome();
    await home.put('well_leak', { ...LEAK, ...fields, schedule: IRRIGATION });
    const leaking = [...WATERED, ...repeat(60, 0)].map((litres, minute) => litres + (minute >= 240 ? 0.5 : 0));
    for (let from = 0; from < leaking.length; from += 10) await home.use('well', leaking.slice(from, from + 10));
    expect(await home.story('well_leak')).toEqual([[100, 510, null]]);
  });

  it('finds a leak in a watch that is shorter than the rule, unless the flow stopped between two', async () => {
    const home = await startHome();
    await home.put('well_leak', { ...LEAK, schedule: { mode: 'watch', windows: [{ from: '02:00', to: '03:00' }] } });
    await home.use('well', [...repeat(600, 1), ...repeat(10, 0), ...repeat(830, 1)]);
    for (let quarter = 0; quarter < 5; quarter++) await home.use('well', repeat(360, 1));
    expect(await home.story('well_leak')).toEqual([[100, (2 * DAY + 3 * HOUR) / MINUTE, null]]);
  });

  it('is refused with the field that is wrong', async () => {
    const home = await startHome();
    for (const [schedule, field] of [
      [{ windows: IRRIGATION.windows }, 'schedule.mode'],
      [{ mode: 'rest', windows: [] }, 'schedule.windows'],
      [notDuring('5:00', '07:30'), 'schedule.windows[0].from'],
      [notDuring('05:00', '07:30', []), 'schedule.windows[0].days'],
      [notDuring('05:00', '07:30', ['monday']), 'schedule.windows[0].days[0]'],
    ]) {
      const { status, body } = await home.api('PUT', '/rules/well_leak', { ...LEAK, schedule });
      expect([status, body.error.field]).toEqual([400, field]);
    }
  });
});

describe('a rest of another type of rule', () => {
  it('is left out of limits, rates and use while away, while the same use outside it counts', async () => {
    const home = await startHome();
    await home.api('PUT', '/meters/well/tariff', { currency: 'EUR', price: 0.01 });
    await home.api('PUT', '/away', { away: true });
    const rules = {
      day: { type: 'usage_above', limit: 500, warn_at: [] },
      rolling: { type: 'usage_above', limit: 500, period: 'rolling', minutes: 200, warn_at: [] },
      cost: { type: 'cost_above', limit: 5, warn_at: [] },
      rate: { type: 'rate_above', limit: 10 },
      away: { type: 'away_usage' },
    };
    for (const [id, rule] of Object.entries(rules))
      await home.put(id, { meter: 'well', schedule: IRRIGATION, ...rule });
    await home.api('DELETE', '/rules/well_leak');
    await home.use('well', WATERED);
    expect([await home.alerts(), (await home.rule('day')).state.value]).toEqual([[], 0]);
    await home.use('well', repeat(30, 20));
    expect(Object.fromEntries((await home.alerts()).map(({ rule, value }) => [rule, value]))).toEqual({
      day: 600,
      rolling: 500,
      cost: 6,
      rate: 20,
      away: 300,
    });
  });

  it('holds a reading that reaches into it, for use while away', async () => {
    const home = await startHome();
    await home.api('PUT', '/away', { away: true });
    await home.put('away', { meter: 'well', type: 'away_usage', schedule: IRRIGATION });
    await home.useHours('well', [0, 0, 0, 0, 0, 1200, 1200, 600, 0]);
    expect(await home.alerts('away')).toEqual([]);
  });

  it('does not hide a drip, and judges the night where the rest begins', async () => {
    const home = await startHome();
    await home.put('drip', { meter: 'well', type: 'night_flow', schedule: IRRIGATION });
    await home.use(
      'well',
      WATERED.map((litres, minute) => litres + (minute % 20 === 0 ? 1 : 0)),
    );
    expect(await home.story('drip')).toEqual([[100, 300, null]]);
  });

  it('does not count towards a silence', async () => {
    const home = await startHome();
    const rule = { meter: 'grid', type: 'silence', schedule: notDuring('00:30', '08:00') };
    await home.push('grid', 'counter', 'kWh', samples(T0, MINUTE, [5]));
    home.now += 9 * HOUR;
    await home.push('grid', 'counter', 'kWh', samples(home.now, MINUTE, [6]));
    expect(storyOf((await home.trial(rule)).alerts)).toEqual([[100, 510, 540]]);
  });

  it('keeps a peak in it from being raised, and delays a forecast', async () => {
    const home = await startHome();
    const schedule = notDuring('00:00', '00:30');
    await home.put('peak', { meter: 'grid', type: 'peak_demand', limit: 4, schedule });
    await home.put('forecast', { meter: 'grid', type: 'projected_usage', limit: 1, period: 'day', schedule });
    await home.use('grid', repeat(30, 0.1));
    await home.use('grid', repeat(5, 0));
    expect([await home.story('peak'), await home.story('forecast')]).toEqual([[], [[100, 35, null]]]);
  });
});

describe('a pause', () => {
  it('lasts over a restart and an edit, ends by itself, and covers flow that arrives after it', async () => {
    const home = await startHome();
    expect((await pause(home, { hours: 3 })).body.state).toMatchObject({
      resting: true,
      paused_until: iso(T0 + 3 * HOUR),
    });
    await home.restart();
    expect((await home.put('well_leak', LEAK)).state.paused_until).toBe(iso(T0 + 3 * HOUR));
    home.now += 4 * HOUR;
    await home.restart();
    await home.push('well', 'interval', 'L', intervals(T0, MINUTE, [...repeat(180, 20), ...repeat(60, 0.5)]));
    expect(await home.rule('well_leak')).toMatchObject({
      active: false,
      state: { resting: false, paused_until: null },
    });
    await home.use('well', repeat(60, 0.5));
    expect(await home.story('well_leak')).toEqual([[100, 300, null]]);
  });

  it('can be replaced and ended early, and what it covered stays covered', async () => {
    const home = await startHome();
    await pause(home, { minutes: 600 });
    expect((await pause(home, { until: iso(T0 + 5 * HOUR) })).body.state.paused_until).toBe(iso(T0 + 5 * HOUR));
    await home.use('well', repeat(150, 20));
    expect((await home.api('DELETE', '/rules/well_leak/pause')).body).toMatchObject({
      active: false,
      state: { resting: false, paused_until: null },
    });
    await home.use('well', repeat(120, 20));
    expect(await home.story('well_leak')).toEqual([[100, 270, null]]);
  });

  it('leaves an alert open until the flow stops', async () => {
    const home = await startHome();
    await home.use('well', repeat(130, 1));
    await pause(home, { hours: 5 });
    await home.use('well', [...repeat(30, 1), 0]);
    expect(await home.story('well_leak')).toEqual([[100, 120, 161]]);
  });

  it('is refused unless it has one length, or an end in the future', async () => {
    const home = await startHome();
    for (const [body, field] of [
      [{}, 'until'],
      [{ minutes: 5, hours: 1 }, 'until'],
      [{ until: iso(T0 - MINUTE) }, 'until'],
      [{ until: iso(T0 + 400 * DAY) }, 'until'],
      [{ minutes: -1 }, 'minutes'],
    ]) {
      const { status, body: reply } = await pause(home, body);
      expect([status, reply.error.field]).toEqual([400, field]);
    }
    expect((await pause(home, { hours: 1 }, 'nothing')).status).toBe(404);
    expect((await home.rule('well_leak')).state.resting).toBe(false);
  });
});
