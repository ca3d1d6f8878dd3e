import { describe, expect, it } from 'vitest';
import { DAY, HOUR, MINUTE, SECOND } from '../../src/metering/time.ts';
import { intervals, repeat, samples } from '../support/ledger.ts';
import { startHome, storyOf, T0 } from './support.ts';

const LEAK = { meter: 'well', type: 'continuous_flow', minutes: 120 };

describe('a leak rule of two hours', () => {
  /** Each sends the minute that has just ended, or for a rate the one that begins. */
  const senders = {
    interval: (home, flow) => home.push('well', 'interval', 'L', intervals(home.now - MINUTE, MINUTE, [flow])),
    rate: (home, flow) => home.push('well', 'rate', 'L/min', [{ at: home.now, value: flow }]),
    counter(home, flow) {
      home.count += flow;
      return home.push('well', 'counter', 'L', [{ at: home.now, value: home.count }]);
    },
  };

  it.each(Object.keys(senders))('fires once, lasts over a restart and a gap, and ends on a zero: %s', async (kind) => {
    const home = Object.assign(await startHome(), { count: 1000 });
    const flow = async (minutes, litres) => {
      for (let minute = 0; minute < minutes; minute++) {
        home.now += MINUTE;
        await senders[kind](home, litres);
      }
    };
    if (kind !== 'interval') await senders[kind](home, 0.5);
    await flow(119, 0.5);
    expect(await home.isActive('well_leak')).toBe(false);
    await flow(31, 0.5);
    await home.restart();
    expect(await home.isActive('well_leak')).toBe(true);
    await flow(30, 0.5);

    home.now += 3 * HOUR;
    home.count += 90;
    await home.restart();
    await flow(2, 0.5);
    expect(await home.story('well_leak')).toEqual([[100, 120, null]]);
    await flow(1, 0);
    expect(await home.story('well_leak')).toEqual([[100, 120, 363]]);
    expect(await home.isActive('well_leak')).toBe(false);
  });

  it('is not raised by missing data, nor by a counter that rose across it', async () => {
    const home = await startHome();
    await home.use('well', repeat(70, 0.5));
    home.now += HOUR;
    await home.use('well', repeat(70, 0.5));
    home.now += 4 * HOUR;
    await home.push('well', 'counter', 'L', samples(home.now - 3 * HOUR, 3 * HOUR, [100, 190]));
    expect(await home.alerts()).toEqual([]);
    expect((await home.rule('well_leak')).state.problem).toMatch(/needs one every 15 min/);
  });

  it('outlives a lost reading, whose time does not count', async () => {
    const home = await startHome();
    await home.use('well', repeat(60, 0.5));
    home.now += 2 * MINUTE;
    await home.use('well', repeat(60, 0.5));
    expect(await home.story('well_leak')).toEqual([[100, 122, null]]);
  });

  it('is raised by late data, also when the leak is over by then or fills a gap', async () => {
    const home = await startHome();
    home.now += 4 * HOUR;
    await home.use('well', [0]);
    const late = intervals(T0, MINUTE, [...repeat(130, 0.5), 0]);
    await home.push('well', 'interval', 'L', late);
    await home.push('well', 'interval', 'L', intervals(T0, MINUTE, [0.6]));
    expect(await home.story('well_leak')).toEqual([[100, 120, 131]]);
  });

  it('is not raised by last year, or by an import of this morning', async () => {
    const home = await startHome();
    await home.push('well', 'interval', 'L', intervals(T0 - 365 * DAY, MINUTE, repeat(300, 0.5)));
    const readings = intervals(T0 - 4 * HOUR, MINUTE, [...repeat(200, 0.5), 0]);
    home.ledger.record('well', { kind: 'interval', unit: 'L', readings }, { isHistory: true });
    await home.restart();
    expect([await home.alerts(), await home.ruleIds()]).toEqual([[], ['well_leak']]);
  });

  it('sees a flow through the pauses between pulses', async () => {
    const home = await startHome();
    await home.use('well', repeat(730, [1, 0, 0, 0, 0]).flat(), 2 * SECOND);
    await home.put('slow', { ...LEAK, pause_minutes: 5 });
    await home.use('well', [0, 0, 1]);
    expect([await home.isActive('well_leak'), await home.isActive('slow')]).toEqual([false, true]);
    expect(await home.alerts('well_leak')).toHaveLength(1);
  });

  it('clears on a counter that reports only changes, once its next one shows the flow has ended', async () => {
    const home = await startHome();
    home.now += 130 * MINUTE;
    await home.push('well', 'counter', 'L', samples(T0, MINUTE, [...repeat(131).keys()]));
    home.now += 5 * HOUR;
    await home.push('well', 'counter', 'L', [{ at: home.now, value: 131 }]);
    expect(await home.story('well_leak')).toEqual([[100, 120, 430]]);
  });

  it('follows an edit at once, and shows the same on the past as it did live', async () => {
    const home = await startHome();
    await home.use('well', [...repeat(150, 1), 0, ...repeat(130, 1)]);
    expect(storyOf((await home.trial(LEAK)).alerts)).toEqual(await home.story('well_leak'));
    expect((await home.put('well_leak', { ...LEAK, minutes: 240 })).active).toBe(false);
    expect((await home.put('well_leak', { ...LEAK, minutes: 60 })).active).toBe(true);
    expect((await home.put('well_leak', { ...LEAK, minutes: 60, name: 'Cellar' })).active).toBe(true);
    expect((await home.put('well_leak', { ...LEAK, enabled: false })).active).toBe(false);
    expect(await home.story('well_leak')).toEqual([
      [100, 120, 151],
      [100, 271, 281],
      [100, 281, 281],
    ]);
  });
});

describe('a drip rule', () => {
  const DRIP = { meter: 'well', type: 'night_flow' };
  /** A litre's pulse every 20 minutes. */
  const dripping = (hours) => repeat(hours * 3, [1, ...repeat(19, 0)]).flat();

  it('is raised by a night without a still hour, which the leak rule cannot see, until there is one', async () => {
    const home = await startHome();
    await home.put('drip', DRIP);
    await home.use('well', dripping(6));
    await home.use('well', repeat(60, 0));
    expect([await home.story('drip'), await home.story('well_leak')]).toEqual([[[100, 360, 401]], []]);
    expect(storyOf((await home.trial(DRIP)).alerts)).toEqual([[100, 360, 401]]);
  });

  it('is not raised by a night with an unmeasured hour', async () => {
    const home = await startHome();
    await home.put('drip', DRIP);
    await home.use('well', dripping(2));
    home.now += HOUR;
    await home.use('well', dripping(4));
    expect(await home.alerts('drip')).toEqual([]);
  });

  it("follows the meter's clock over midnight, on hourly readings", async () => {
    const home = await startHome();
    await home.api('PUT', '/meters/well', { name: 'Well', metric: 'water', timezone: 'America/Denver' });
    await home.put('drip', { ...DRIP, from: '23:00', to: '04:00' });
    await home.useHours('well', [...repeat(5, 0), ...repeat(6, 2)]);
    expect(await home.alerts('drip')).toMatchObject([{ at: '2026-06-10T04:00:00-06:00' }]);
  });
});

describe('away mode', () => {
  it('raises a rule on any use after leaving, lasts over a restart, and clears on coming home', async () => {
    const home = await startHome();
    const definition = { meter: 'well', type: 'away_usage' };
    await home.put('burglar', definition);
    await home.use('well', [5]);
    home.now += 30 * SECOND;
    expect((await home.api('PUT', '/away', { away: true })).body).toEqual({
      away: true,
      since: '2026-06-10T00:01:30+00:00',
    });
    home.now -= 30 * SECOND;
    await home.use('well', [5, 0, 0]);
    expect(await home.isActive('burglar')).toBe(false);
    await home.restart();
    await home.use('well', [0.25]);
    await home.use('well', [0, 0]);
    expect(await home.alerts('burglar')).toMatchObject([{ message: 'Well: 0.25 L used while away.', ended_at: null }]);
    await home.api('PUT', '/away', { away: false });
    await home.use('well', [9]);
    expect(await home.story('burglar')).toEqual([[100, 5, 7]]);
    expect(await home.trial(definition)).toMatchObject({ raised: 1, alerts: [{ value: 0.25 }] });
  });
});
