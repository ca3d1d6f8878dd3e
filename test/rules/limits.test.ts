import { describe, expect, it } from 'vitest';
import { DAY, HOUR, MINUTE, SECOND } from '../../src/metering/time.ts';
import { at, intervals, repeat, samples } from '../support/ledger.ts';
import { sensorSample, startSensor } from '../support/neurio-sensor.ts';
import { startHome, storyOf, T0 } from './support.ts';

describe('a limit', () => {
  it('warns at 80%, is raised at 100%, each once, and clears with the next period', async () => {
    const home = await startHome();
    const definition = { meter: 'grid', type: 'usage_above', limit: 10_000, unit: 'Wh', period: 'day' };
    await home.put('daily', definition);
    for (let hour = 0; hour < 24; hour++) await home.useHours('grid', [1]);
    expect(await home.rule('daily')).toMatchObject({ active: true, state: { value: 24_000, unit: 'Wh' } });
    await home.useHours('grid', [1]);
    const story = [
      [80, 480, 1455],
      [100, 600, 1455],
    ];
    expect(await home.story('daily')).toEqual(story);
    expect((await home.alerts('daily'))[0].message).toBe(
      'Grid: 8000 Wh today has reached 80% of the limit of 10000 Wh.',
    );
    const trial = await home.trial(definition);
    expect([storyOf(trial.alerts), trial.raised, trial.warnings]).toEqual([story, 1, 1]);
  });

  it.each([
    ['hour', 1],
    ['day', 24],
    ['week', 48],
    ['month', 216],
    ['year', 240],
  ])('counts from the start of the %s', async (period, value) => {
    const home = await startHome({}, T0 - 10 * DAY);
    await home.useHours('grid', repeat(240, 1));
    expect((await home.put('r', { meter: 'grid', type: 'usage_above', limit: 1000, period })).state.value).toBe(value);
  });

  it('clears when a correction takes the usage back', async () => {
    const home = await startHome();
    await home.put('r', { meter: 'grid', type: 'usage_above', limit: 10, warn_at: [] });
    await home.use('grid', [50]);
    expect(await home.isActive('r')).toBe(true);
    await home.push('grid', 'interval', 'kWh', intervals(T0, MINUTE, [5]));
    expect(await home.isActive('r')).toBe(false);
  });

  it("is raised by a utility's days-old readings while their month still runs", async () => {
    const home = await startHome();
    await home.put('month', { meter: 'grid', type: 'usage_above', limit: 100, period: 'month' });
    await home.put('day', { meter: 'grid', type: 'usage_above', limit: 10 });
    await home.push('grid', 'interval', 'kWh', intervals(T0 - 9 * DAY, DAY, repeat(6, 20)));
    expect([await home.isActive('month'), await home.alerts('day')]).toEqual([true, []]);
  });

  it('follows a rolling window', async () => {
    const home = await startHome();
    await home.put('r', {
      meter: 'well',
      type: 'usage_above',
      limit: 100,
      period: 'rolling',
      minutes: 30,
      warn_at: [],
    });
    await home.use('well', [...repeat(12, 10), ...repeat(30, 0)]);
    expect(await home.story('r')).toEqual([[100, 10, 33]]);
  });

  it('of cost follows the tariff and its billing day, and says so when the tariff is gone', async () => {
    const home = await startHome({}, T0 - 5 * DAY);
    const definition = { meter: 'grid', type: 'cost_above', limit: 20, period: 'billing_period' };
    expect((await home.api('PUT', '/rules/r', definition)).body.error.message).toMatch(/^meter: .*no tariff/);
    await home.api('PUT', '/meters/grid/tariff', { currency: 'EUR', price: 0.25, billing_day: 8 });
    await home.useHours('grid', repeat(120, 1));
    expect(await home.put('r', definition)).toMatchObject({ active: false, state: { value: 12, unit: 'EUR' } });
    await home.api('PUT', '/meters/grid/tariff', { currency: 'EUR', price: 0.5, billing_day: 8, from: null });
    expect(await home.rule('r')).toMatchObject({ active: true, state: { value: 24 } });
    await home.api('DELETE', '/meters/grid/tariff');
    expect(await home.rule('r')).toMatchObject({
      active: false,
      state: { problem: expect.stringMatching(/no tariff/) },
    });
  });
});

describe('a forecast', () => {
  it('is raised long before the budget is spent, and clears when the pace drops', async () => {
    const home = await startHome({}, at('2026-06-01T00:00Z'));
    const definition = { meter: 'grid', type: 'projected_usage', limit: 700, period: 'month' };
    await home.put('usage', definition);
    await home.useHours('grid', [1]);
    expect(await home.isActive('usage')).toBe(false);
    await home.useHours('grid', repeat(71, 1));
    expect(await home.rule('usage')).toMatchObject({ active: true, state: { value: 720 } });

    await home.api('PUT', '/meters/grid/tariff', { currency: 'EUR', price: 0.25 });
    const cost = await home.put('cost', { meter: 'grid', type: 'projected_cost', limit: 150 });
    expect(cost).toMatchObject({ active: true, state: { message: expect.stringMatching(/heading for 180 EUR/) } });
    await home.useHours('grid', repeat(96, 0.2));
    expect([await home.isActive('usage'), await home.isActive('cost')]).toEqual([false, false]);
    expect(await home.trial(definition)).toMatchObject({
      raised: 1,
      alerts: [{ at: '2026-06-02T00:00:00+00:00', value: 720 }],
    });
  });
});

describe('a rate', () => {
  const watts = async (home, values) => {
    for (const value of values) {
      await home.push('grid', 'rate', 'W', [{ at: home.now, value }]);
      home.now += MINUTE;
    }
  };

  it('must stay above its level for the minutes, and come well back to clear', async () => {
    const home = await startHome();
    await home.put('r', { meter: 'grid', type: 'rate_above', limit: 3, unit: 'kW', minutes: 3 });
    await watts(home, [4000, 4000, 3000, 3000, 3000, 3000, 4000, 4000, 4000, 4000, 2800, 3100, 2800, 2700, 100]);
    expect(await home.story('r')).toEqual([[100, 9, 13]]);
  });

  it('must stay below its level, which a silence does not show', async () => {
    const home = await startHome();
    await home.put('fridge', { meter: 'grid', type: 'rate_below', limit: 50, minutes: 10 });
    await watts(home, [90, 90, 0, 0]);
    home.now += 56 * MINUTE;
    await watts(home, [...repeat(12, 0), 54, 55]);
    expect(await home.story('fridge')).toEqual([[100, 70, 73]]);
  });

  it("is judged on a polled sensor's every sample, without flapping on its stored minutes", async () => {
    const world = { now: T0, watts: 500, wattSeconds: 1e9 };
    const sensor = await startSensor(() => sensorSample(world.now, [['CONSUMPTION', world.watts, world.wattSeconds]]));
    const home = await startHome({ neurio_sensors: [{ id: 'main', host: sensor.host, interval: 0.05 }] });
    await expect.poll(home.ruleIds).toContain('main_consumption_silence');
    await home.put('r', { meter: 'main_consumption', type: 'rate_above', limit: 3000, minutes: 0 });
    for (const [seconds, value] of [
      [70, 500],
      [40, 501],
      [5, 4000],
      [10, 4001],
      [10, 400],
    ]) {
      home.now += seconds * SECOND;
      Object.assign(world, { now: home.now, watts: value, wattSeconds: world.wattSeconds + world.watts * seconds });
      await expect.poll(async () => (await home.rule('r')).state.value).toBe(value);
    }
    expect(await home.story('r')).toEqual([[100, 115 / 60, 135 / 60]]);
  });

  it('warns of a quarter-hour peak while there is time to shed a load', async () => {
    const home = await startHome();
    const definition = { meter: 'grid', type: 'peak_demand', limit: 2.5 };
    await home.put('peak', definition);
    // A kettle early in a quarter-hour is no peak.
    await watts(home, [4000, 4000, 4000, ...repeat(12, 500)]);
    await watts(home, [...repeat(6, 500), 5000, 5000, ...repeat(9, 500)]);
    // After seven minutes: (6 × 0.5 + 9 × 5) / 15.
    expect(await home.alerts('peak')).toMatchObject([{ value: 3.2, unit: 'kW' }]);
    expect(await home.story('peak')).toEqual([[100, 22, 30]]);
    expect((await home.trial(definition)).raised).toBe(1);
  });

  it("warns only of a peak that raises the tariff's demand charge", async () => {
    const home = await startHome();
    const demand_charges = [{ minimum_kw: 2.5, price: 40, per: 'year' }];
    await home.api('PUT', '/meters/grid/tariff', { currency: 'EUR', price: 0.3, demand_charges });
    const definition = { meter: 'grid', type: 'peak_demand', new_peak: true };
    await home.put('peak', definition);
    for (const power of [2000, 4000, 3500, 4500, 500]) await watts(home, repeat(15, power));
    const alerts = (await home.alerts('peak')).map(({ value, threshold }) => [value, threshold]);
    expect(alerts.sort()).toEqual([
      [4, 2.5],
      [4.5, 4],
    ]);
    expect((await home.trial(definition)).raised).toBe(2);
  });
});

describe('unusual usage', () => {
  it('is measured against the same hour of the same weekday', async () => {
    const home = await startHome({}, T0 - 28 * DAY);
    const definition = { meter: 'well', type: 'unusual_usage' };
    await home.put('odd', definition);
    // The garden is watered on Wednesdays at six.
    const week = repeat(168, 10).with(6, 900);
    await home.useHours('well', week);
    expect((await home.rule('odd')).state.problem).toMatch(/3 weeks/);
    await home.useHours('well', repeat(3, week).flat());
    for (const litres of [10, 10, 60, 10, 10, 10, 950, 10, 400, 500, 10]) await home.useHours('well', [litres]);
    expect(await home.story('odd')).toEqual([[100, 510, 660]]);
    expect(await home.alerts('odd')).toMatchObject([{ threshold: 130 }]);
    expect(storyOf((await home.trial(definition)).alerts)).toEqual([[100, 510, 660]]);
  });
});

describe('silence', () => {
  it('raises the rule that a live meter gets, until the next reading', async () => {
    const home = await startHome();
    await home.use('grid', [1, 1]);
    await home.push('well', 'counter', 'L', samples(home.now - 30 * DAY, 30 * DAY, [1, 9000]));
    expect(await home.ruleIds()).toEqual(['well_leak', 'grid_silence']);
    const waitUntil = async (minute) => {
      home.now = T0 + minute * MINUTE;
      await expect.poll(async () => (await home.rule('grid_silence')).state.value).toBe(minute - 2);
    };
    // A jump of the clock is like a start: senders get ten minutes to be heard.
    await waitUntil(70);
    await waitUntil(75);
    expect(await home.isActive('grid_silence')).toBe(false);
    await waitUntil(80);
    await home.restart();
    expect(await home.alerts()).toMatchObject([{ message: 'Grid: no reading for 78 min.', ended_at: null }]);
    home.now += HOUR;
    await home.use('grid', [1]);
    expect(await home.story('grid_silence')).toEqual([[100, 80, 141]]);
    expect(storyOf((await home.trial({ meter: 'grid', type: 'silence' })).alerts)).toEqual([[100, 62, 141]]);
  });
});
