import fc from 'fast-check';
import { expect, it } from 'vitest';
import { HOUR, MINUTE } from '../../src/metering/time.ts';
import { intervals, repeat } from '../support/ledger.ts';
import { startHome, storyOf } from './support.ts';

/** Runs of minutes with one flow each; null is a gap. */
const flows = fc
  .array(fc.tuple(fc.integer({ min: 1, max: 14 }), fc.constantFrom(0, 0.5, 3, 8, null)), {
    minLength: 8,
    maxLength: 16,
  })
  .map((runs) => runs.flatMap(([minutes, litres]) => repeat(minutes, litres)));

it('tells the same story however readings are batched, and the same again in a trial', async () => {
  const home = await startHome();
  let [meters, alerts] = [0, 0];
  await fc.assert(
    fc.asyncProperty(flows, fc.integer({ min: 1, max: 40 }), async (litres, size) => {
      const meter = `m${meters++}`;
      await home.api('PUT', `/meters/${meter}`, { name: meter, metric: 'water' });
      const definitions = [
        { meter, type: 'continuous_flow', minutes: 10 },
        { meter, type: 'rate_above', limit: 5, minutes: 3, hysteresis: 50 },
        { meter, type: 'rate_below', limit: 1, minutes: 6 },
        { meter, type: 'usage_above', limit: 60, period: 'rolling', minutes: 20 },
      ];
      for (const [index, definition] of definitions.entries()) await home.put(`r${index}`, definition);
      const readings = intervals(home.now, MINUTE, litres).filter(({ value }) => value !== null);
      for (let from = 0; from < readings.length; from += size) {
        // Each batch repeats the end of the one before.
        const batch = readings.slice(Math.max(0, from - 3), from + size);
        home.now = batch.at(-1).end;
        await home.push(meter, 'interval', 'L', batch);
      }
      for (const [index, definition] of definitions.entries()) {
        const { body: trial } = await home.api('POST', '/rule-trials?days=1', definition);
        expect(await home.story(`r${index}`)).toEqual(storyOf(trial.alerts));
        alerts += trial.raised;
      }
      await home.api('DELETE', `/meters/${meter}`);
      home.now += HOUR;
    }),
    { numRuns: 25, seed: 4, endOnFailure: true },
  );
  expect(alerts).toBeGreaterThan(50);
});
