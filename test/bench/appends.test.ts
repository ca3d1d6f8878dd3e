import { statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { DAY, MINUTE } from '../../src/metering/time.ts';
import { tempFolder } from '../support/folders.ts';
import { addMeter, at, openLedger, samples, totalOf } from '../support/ledger.ts';

const T = at('2026-06-10T00:00Z');
const PAST = 10 * 1440;
/** Watt-hours by minute. */
const counting = (minute) => 5e6 + 20 * minute + ((minute * 7919) % 17);

it.each([
  ['counts', counting, 1440],
  ['dips every 20 minutes', (minute) => counting(minute) - (minute % 20 === 10 ? 50 : 0), 240],
  ['has always read 0', () => 0, 40],
])('prints what one more reading costs a counter that %s', (name, valueAt, minutes) => {
  const folder = tempFolder();
  let now = T;
  const ledger = openLedger({ folder, now: () => now });
  addMeter(ledger, 'm');
  const readings = samples(
    T - 10 * DAY,
    MINUTE,
    Array.from({ length: PAST + minutes }, (_, minute) => valueAt(minute)),
  );
  ledger.record('m', { kind: 'counter', unit: 'Wh', readings: readings.slice(0, PAST) });
  // With no checkpoints, the log grows by all that is written.
  ledger.database.connection.pragma('wal_checkpoint(TRUNCATE)');
  ledger.database.connection.pragma('wal_autocheckpoint = 0');
  const logSize = () => statSync(join(folder, 'ledger.sqlite-wal')).size;

  const quarters = [0, 1, 2, 3].map((quarter) => {
    const count = minutes / 4;
    const before = logSize();
    const times = readings.slice(PAST + quarter * count, PAST + (quarter + 1) * count).map((reading) => {
      now = reading.at;
      const start = performance.now();
      ledger.record('m', { kind: 'counter', unit: 'Wh', readings: [reading] });
      return performance.now() - start;
    });
    return `${times.sort((a, b) => a - b)[count / 2].toFixed(1)} ms, ${((logSize() - before) / count / 1000).toFixed(0)} kB`;
  });
  expect(totalOf(ledger, 'm')).toBe((valueAt(PAST + minutes - 1) - valueAt(0)) / 1000);
  console.log(`A counter that ${name}, by quarter of ${minutes} minutes: ${quarters.join('; ')}`);
});
