import { Ledger } from '../../../src/ledger/ledger.ts';
import { DAY, MINUTE } from '../../../src/metering/time.ts';
import { at } from '../../support/ledger.ts';

export const ZONE = 'America/Denver';
export const YEAR = { start: at('2025-01-01T00:00-07:00'), end: at('2026-01-01T00:00-07:00') };

/** Gallons in a minute: never idle and never repeating, which is the hard case for packing. */
export function gallonsAt(minute) {
  const hash = Math.imul((minute / MINUTE) ^ ((minute / MINUTE) >>> 9), 0x9e3779b1) >>> 0;
  return (1 + (hash % 2999)) / 1000;
}

export function minutesIn({ start, end }) {
  return Array.from({ length: (end - start) / MINUTE }, (_, index) => {
    const from = start + index * MINUTE;
    return { start: from, end: from + MINUTE, value: gallonsAt(from) };
  });
}

/** Fills a data folder with ten years of minutes for the meters `m0` to `m9`, with YEAR in their midst. */
export function writeDecade(folder) {
  const ledger = Ledger.open(folder, Date.now);
  const ids = Array.from(
    { length: 10 },
    (_, index) => ledger.meters.put(`m${index}`, { name: `M${index}`, metric: 'water', timezone: ZONE }).id,
  );
  const last = YEAR.end + 340 * DAY;
  for (let start = last - 3650 * DAY; start < last; start += 10 * DAY) {
    const readings = minutesIn({ start, end: start + 10 * DAY });
    ledger.transaction(() => {
      for (const id of ids) ledger.record(id, { kind: 'interval', unit: 'gal', readings }, { isHistory: true });
    });
  }
  ledger.close();
}
