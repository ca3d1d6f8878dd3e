import { expect } from 'vitest';
import { DAY, floorTo, HOUR, MINUTE } from '../../../src/metering/time.ts';
import { intervals, repeat } from '../../support/ledger.ts';

/** A zone in which it is now between noon and one, so that no day ends during a test on the real clock. */
export function zoneAtNoon() {
  const offset = 12 - new Date().getUTCHours();
  return { offset: offset * HOUR, timezone: `Etc/GMT${offset > 0 ? '-' : '+'}${Math.abs(offset)}` };
}

/**
 * Gives a meter `well` 24 gal on each past day, 100 gal at 01:00 today, and from 09:00 a leak of 0.5 gal a minute that
 * runs on into the next hours. Returns what Flume's clients must make of that, whenever in those hours they ask.
 */
export async function leakingWell(hub) {
  const { offset, timezone } = zoneAtNoon();
  const today = new Date(floorTo(Date.now() + offset, DAY));
  const midnight = today.getTime() - offset;
  const readings = [
    ...intervals(midnight - 40 * DAY, HOUR, repeat(40 * 24, 1)),
    ...intervals(midnight + HOUR, HOUR, [100]),
    ...intervals(midnight + 9 * HOUR, MINUTE, repeat(360, 0.5)),
  ];
  await hub.push('well', 'interval', 'gal', readings, { name: 'Well', metric: 'water', timezone });
  const sinceDays = (days) => 280 + 24 * days;
  return {
    current_interval: 0.5,
    today: sinceDays(0),
    week_to_date: sinceDays((today.getUTCDay() + 6) % 7),
    month_to_date: sinceDays(today.getUTCDate() - 1),
    last_30_days: sinceDays(30),
    // The range widens to whole minutes.
    last_60_min: expect.toBeOneOf([30, 30.5]),
  };
}
