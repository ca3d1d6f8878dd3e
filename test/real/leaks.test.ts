import { describe, expect, it } from 'vitest';
import { HOUR } from '../../src/metering/time.ts';
import { startHome } from '../rules/support.ts';
import { GALLON, PACES, REGISTERS, readingsOf, TICK, tryDefaultRule, withFlow } from '../rules/water.ts';
import { readRecording } from './support/recordings.ts';

/** The recording starts at 13:10 on its first day. */
const START = Date.parse('2019-10-04T13:10-06:00');
/** A leak runs from 17:10 on the first day to 23:10 on the second. */
const LEAK = { from: 4, to: 34 };

/** By name: the size, and the shift in hours of each copy of the recording. */
const HOMES = {
  'as recorded': [1, [0]],
  'three times the size': [3, [0]],
  'six times the size': [6, [0]],
  'a busy family': [1, [0, 1.3, 2.9]],
  'a busy family, three times the size': [3, [0, 0.5, 23, 25.5]],
  'a family that never sleeps, six times the size': [6, [0, 7, 13]],
};
/** Beneath this much use, the smallest leaks on slow or coarse readings leave no trace. */
const TOO_BUSY = Object.keys(HOMES).slice(-2);

function useOf(name) {
  const [size, shifts] = HOMES[name];
  const litres = readRecording('water/ciws-2019-10-04.csv.gz').map(({ gallons }) => size * gallons * GALLON);
  const copyAt = (tick, shift) => litres.at(tick - Math.round((shift * HOUR) / TICK));
  return litres.map((_, tick) => shifts.reduce((sum, shift) => sum + copyAt(tick, shift), 0));
}

describe.each(Object.keys(HOMES))('the default leak rule on the real water recording, %s,', (name) => {
  const tryOn = (home, use, register, pace) => tryDefaultRule(home, readingsOf(use, START, register, pace), START);

  it.each(Object.keys(PACES))('stays silent on every register, read %s', async (pace) => {
    const [home, use] = [await startHome({}, START), useOf(name)];
    for (const register of Object.keys(REGISTERS))
      expect((await tryOn(home, use, register, pace)).alerts, register).toEqual([]);
  });

  it.each(Object.keys(PACES))('raises a leak once, and clears after it, read %s', async (pace) => {
    const [home, use] = [await startHome({}, START), useOf(name)];
    const isFine = PACES[pace].every < HOUR / 12;
    const isTooBusy = TOO_BUSY.includes(name);
    // The register, the leak in L/min, and the most hours until the alert.
    const leaks = [
      ['1 L', 40, 2.01],
      ['10 gal', 2 * GALLON, isTooBusy ? 25 : 14],
      ...(isFine || !isTooBusy ? [['1 L', 0.5, isFine ? 2.1 : 14]] : []),
      ...(isTooBusy ? [] : [['10 gal', GALLON, 14]]),
      ...(isTooBusy ? [] : [['10 gal', 0.25 * GALLON, 25]]),
    ];
    for (const [register, rate, hours] of leaks) {
      const { alerts } = await tryOn(home, withFlow(use, rate, LEAK.from, LEAK.to), register, pace);
      const what = `${rate} L/min on ${register}: ${alerts}`;
      expect(alerts, what).toHaveLength(1);
      const [raised, cleared] = alerts[0] ?? [];
      expect(raised - LEAK.from, what).toBeGreaterThan(0);
      expect(raised - LEAK.from, what).toBeLessThanOrEqual(hours);
      expect(cleared - LEAK.to, what).toBeGreaterThan(0);
      // A meter that reports only changes says nothing more until the next morning's use.
      expect(cleared - LEAK.to, what).toBeLessThan(isTooBusy || PACES[pace].onlyChanges ? 10 : 4);
    }
  });
});
