import { describe, expect, it } from 'vitest';
import { HOUR, MINUTE } from '../../src/metering/time.ts';
import { intervals, repeat, samples } from '../support/ledger.ts';
import { startHome, storyOf, T0 } from './support.ts';
import { GALLON, household, noUse, PACES, REGISTERS, readingsOf, tryDefaultRule, withFlow } from './water.ts';

const LEAK = { meter: 'well', type: 'continuous_flow' };
const FAMILY = household(2, 3, 11);
const tryOn = (home, use, register, pace) => tryDefaultRule(home, readingsOf(use, T0, register, pace), T0);

/** Expects one alert, raised and cleared within these hours. */
function expectOne(alerts, [earliest, latest], [stop, latestEnd], what) {
  expect(alerts, what).toHaveLength(1);
  const [[raised, cleared]] = alerts;
  expect([raised >= earliest, raised <= latest, cleared > stop, cleared <= latestEnd], `${what}: ${alerts}`).toEqual(
    repeat(4, true),
  );
}

describe.each(Object.keys(PACES))('the default leak rule, on a meter that is read %s,', (pace) => {
  const hoursApart = PACES[pace].every / HOUR;

  it('learns the step of each register, and stays silent in a large household', async () => {
    const home = await startHome();
    const use = household(1, 8, 5);
    for (const [register, { step, size }] of Object.entries(REGISTERS)) {
      const { alerts, learnt_step, unit } = await tryOn(home, use, register, pace);
      expect(alerts, register).toEqual([]);
      // Read this seldom, a fine register rises by too many steps for one to show, or to matter.
      if (step < 1 && hoursApart > 1 / 60) continue;
      expect((learnt_step * (unit === 'L' ? 1 : size)) / step, register).toBeCloseTo(1, 1);
    }
  });

  it('catches a leak on a new meter that shows nothing else, and clears after it', async () => {
    const home = await startHome();
    for (const [register, rate, hours] of [
      ['1 L', 0.5, 2.3],
      ['1 gal', 0.1 * GALLON, 3.3],
      ['10 gal', 2 * GALLON, 2.3],
      ['10 gal in whole litres', GALLON, 3.5],
      ['10 gal', 0.25 * GALLON, 7.5],
    ]) {
      // A meter that reports only changes shows the end of a leak with the next use.
      const use = withFlow(withFlow(noUse(11), rate, 0, 8), REGISTERS[register].step / 5, 10.5, 10.6);
      expectOne((await tryOn(home, use, register, pace)).alerts, [1.9, hours], [8, 10.75], `${rate} on ${register}`);
    }
  });

  it("catches a leak beneath a family's use by the end of the next night", async () => {
    const home = await startHome();
    for (const [register, rate, latest] of [
      ['1 L', 0.5, hoursApart > 1 / 60 ? 28 : 14.1],
      ['10 gal', GALLON, 28],
      ['10 gal', 0.25 * GALLON, 31],
    ]) {
      const { alerts } = await tryOn(home, withFlow(FAMILY, rate, 12, 36), register, pace);
      expectOne(alerts, [13, latest], [36, 42], `${rate} on ${register}`);
    }
  });

  it('raises an uneven burst after two hours', async () => {
    const home = await startHome();
    const burst = withFlow(withFlow(withFlow(FAMILY, 12, 31.1, 35), 9, 31.6, 32), 15, 32.4, 32.7);
    for (const register of ['1 L', '0.01 m³', '10 gal'])
      expectOne((await tryOn(home, burst, register, pace)).alerts, [32, 33.2], [35, 37], register);
  });
});

describe('the default leak rule', () => {
  it('tells the same story live, reading by reading and over a restart, as in a trial', async () => {
    const home = await startHome();
    const { unit, readings } = readingsOf(withFlow(FAMILY, GALLON / 2, 20, 32), T0, '10 gal', 'every 5 minutes');
    for (const reading of readings.filter(({ at }) => at >= T0 + 18 * HOUR && at <= T0 + 36 * HOUR)) {
      home.now = reading.at;
      await home.push('well', 'counter', unit, [reading]);
      if (home.now === T0 + 30 * HOUR) await home.restart();
    }
    const story = await home.story('well_leak');
    expect(story).toEqual([[100, expect.any(Number), expect.any(Number)]]);
    expect(story).toEqual(storyOf((await home.trial(LEAK)).alerts));
  });

  it('stays raised when a garden hose that ran on top of the leak is turned off', async () => {
    const use = withFlow(withFlow(noUse(12), 0.5, 0, 11), 20, 5, 8);
    const { alerts } = await tryOn(await startHome(), use, '1 L', 'each minute');
    expectOne(alerts, [2, 2.1], [11, 11.1]);
  });

  it('sees a leak of just under a step a reading, and one whose readings come unevenly', async () => {
    const home = await startHome();
    const { alerts } = await tryOn(home, withFlow(noUse(7), 0.95, 0, 6), '1 L', 'each minute');
    expectOne(alerts, [2, 2.1], [6, 6.1]);
    const heard = readingsOf(withFlow(noUse(7), 3, 0, 6), T0, '1 L', 'each minute');
    heard.readings = heard.readings.filter((_, minute) => [0, 1, 2, 6].includes(minute % 12));
    expectOne((await tryDefaultRule(home, heard, T0)).alerts, [2, 2.2], [6, 6.2]);
  });

  it('sees a running toilet that wavers too much to be steady', async () => {
    let use = withFlow(noUse(14), 0.4 * GALLON, 0, 12);
    for (let hour = 0; hour < 12; hour += 2) use = withFlow(use, 0.2 * GALLON, hour, hour + 1);
    expectOne((await tryOn(await startHome(), use, '10 gal', 'each minute')).alerts, [2, 9], [12, 13]);
  });

  it('says what it has learnt, and goes by the step or the standstill that the owner gives', async () => {
    const home = await startHome();
    const sensitivity = async () => (await home.rule('well_leak')).state.sensitivity;
    expect(await sensitivity()).toMatchObject({ step: null, smallest_leak: null, reason: 'step_unknown' });
    home.now += 3 * HOUR;
    await home.push('well', 'interval', 'gal', intervals(T0, 5 * MINUTE, repeat(18, [10, 0]).flat()));
    expect(await sensitivity()).toEqual({
      ...{ unit: 'gal', learnt_step: 10, step: 10, standstill_minutes: 50 },
      ...{ smallest_leak: 0.2, rate_unit: 'gal/min', reason: null },
    });
    expect(await home.isActive('well_leak')).toBe(true);

    const fine = await home.put('well_leak', { ...LEAK, register_step: 0.5, unit: 'L' });
    expect(fine).toMatchObject({
      active: false,
      state: { sensitivity: { learnt_step: 37.85, step: 0.5, standstill_minutes: 2.5, smallest_leak: 0.2 } },
    });
    expect(await home.put('well_leak', fine)).toEqual(fine);
    expect(await home.put('well_leak', { ...LEAK, pause_minutes: 4 })).toMatchObject({
      active: false,
      state: { sensitivity: { standstill_minutes: 4, smallest_leak: 2.5 } },
    });
    const both = await home.api('PUT', '/rules/well_leak', { ...LEAK, pause_minutes: 4, register_step: 1 });
    expect([both.status, both.body.error.field]).toEqual([400, 'register_step']);
  });

  it('says why it has no smallest leak on hourly readings and on rates', async () => {
    const home = await startHome();
    await home.useHours('well', repeat(30, 40));
    expect(await home.rule('well_leak')).toMatchObject({
      active: false,
      state: { sensitivity: { smallest_leak: null, reason: 'readings_too_far_apart' } },
    });
    home.now += 5 * MINUTE;
    await home.push('well', 'rate', 'L/min', samples(home.now - 2 * MINUTE, MINUTE, [0, 0, 0]));
    expect((await home.rule('well_leak')).state.sensitivity.reason).toBe('fed_rates');
  });

  it('learns anew when past readings are corrected', async () => {
    const home = await startHome();
    const learnt = async () => (await home.rule('well_leak')).state.sensitivity.learnt_step;
    await home.use('well', repeat(10, [10, 0, 0]).flat());
    expect(await learnt()).toBe(10);
    await home.push('well', 'interval', 'L', intervals(T0, MINUTE, repeat(10, [1, 0, 0]).flat()));
    expect(await learnt()).toBe(1);
  });
});
