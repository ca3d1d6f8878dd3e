import { statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { DAY, MINUTE } from '../../src/metering/time.ts';
import { tempFolder } from '../support/folders.ts';
import { addMeter, at, openLedger, totalOf } from '../support/ledger.ts';

const T = at('2026-06-10T00:00Z');
const STEP = 5 * MINUTE;
const A_DAY = DAY / STEP;
const APPENDS = 2 * A_DAY;
/** Watt-hours by step; step 0 is at `T`. */
const counting = (step) => 2e8 + 100 * step + (((step + 2e6) * 7919) % 17);
const inDay = (step) => (step + 4000 * A_DAY) % A_DAY;

/** A ledger with so many days of history, and a way to append the next reading that tells what it cost. */
function withHistory(days, valueAt) {
  const folder = tempFolder();
  let now = T;
  const ledger = openLedger({ folder, now: () => now });
  addMeter(ledger, 'm');
  const record = (first, count) => {
    const readings = Array.from({ length: count }, (_, i) => ({
      at: T + (first + i) * STEP,
      value: valueAt(first + i),
    }));
    ledger.record('m', { kind: 'counter', unit: 'Wh', readings });
  };
  for (let day = -days; day < 0; day += 50) record(day * A_DAY, Math.min(50, -day) * A_DAY);
  // With no checkpoints, the log grows by all that is written.
  ledger.database.connection.pragma('wal_checkpoint(TRUNCATE)');
  ledger.database.connection.pragma('wal_autocheckpoint = 0');
  const times = [];
  return {
    append(step) {
      now = T + step * STEP;
      const start = performance.now();
      record(step, 1);
      times.push(performance.now() - start);
    },
    median: () => times.toSorted((a, b) => a - b)[times.length >> 1],
    written: () => statSync(join(folder, 'ledger.sqlite-wal')).size / times.length,
    used: () => totalOf(ledger, 'm', T, now),
  };
}

const risen = (counting(APPENDS - 1) - counting(0)) / 1000;

it.each([
  ['counts', counting, risen],
  ['starts anew each day', (step) => 100 * (inDay(step) + 1), (APPENDS - 1) / 10],
  ['reads 0 every four hours', (step) => (inDay(step) % 48 === 10 ? 0 : counting(step)), risen],
  ['has always read 0', () => 0, 0],
])('prints what one more reading costs a counter that %s', (name, valueAt, used) => {
  const [month, decade] = [30, 3650].map((days) => withHistory(days, valueAt));
  // In turns, so that both meet the same machine.
  for (let step = 0; step < APPENDS; step++) for (const one of [month, decade]) one.append(step);
  expect([month.used(), decade.used()]).toEqual([used, used]);
  const cost = `${decade.median().toFixed(1)} ms and ${(decade.written() / 1000).toFixed(0)} kB`;
  console.log(
    `A counter that ${name}: ten years take ${(decade.median() / month.median()).toFixed(2)} times a month (${cost})`,
  );
});
