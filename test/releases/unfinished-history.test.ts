import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { expect, it } from 'vitest';
import { Appliances } from '../../src/appliances/appliances.ts';
import { DAY, HOUR, MINUTE } from '../../src/metering/time.ts';
import { Costs } from '../../src/tariffs/costs.ts';
import { tempFolder } from '../support/folders.ts';
import { sourceContext, sourcesOf } from '../support/hub.ts';
import { ALL_TIME, openLedger, repeat, totalOf, usageOf } from '../support/ledger.ts';
import { inSimulatedTime } from '../support/simulated-time.ts';
import { MIDNIGHT, NOON, SERVER_SINCE, startClouds } from './clouds.ts';

/** One source, on the data that 0.1.0 left three minutes past noon. */
async function upgrade(list) {
  const clock = { now: NOON + 5 * MINUTE };
  const now = () => clock.now;
  const folder = tempFolder();
  writeFileSync(
    join(folder, 'ledger.sqlite'),
    gunzipSync(readFileSync(join(import.meta.dirname, '0.1.0/unfinished.sqlite.gz'))),
  );
  const ledger = openLedger({ folder, now });
  const clouds = await startClouds(clock);
  const context = sourceContext(now, { ledger });
  context.runtime.fetch = clouds.fetch;
  const features = { costs: new Costs(ledger, now), appliances: new Appliances(ledger, now) };
  const [task] = (await sourcesOf({ [list]: clouds.options[list] }, context, features)).tasks();
  /** What the pattern's group matches in the requests so far. */
  const asked = (pattern) => clouds.requests.flatMap((text) => [...text.matchAll(pattern)].map(([, part]) => part));
  return { ...clouds, ...features, ledger, asked, status: task.status, runFor: inSimulatedTime(task, clock) };
}

it("goes on with Flume's token, its days, and the day and the year that had failed", async () => {
  const { flume, ledger, status, asked, runFor } = await upgrade('flume_accounts');
  flume.accessTokens.has = () => true;
  await runFor(10 * MINUTE);
  expect(status.reason).toMatch(/the oldest from 2025-01-01.*the oldest from 2026-06-20/);
  await runFor(50 * MINUTE);
  expect(usageOf(ledger, 'flume', MIDNIGHT - 20 * DAY, MIDNIGHT - 8 * DAY, 'minute')).toEqual(
    repeat(12 * 720, [0.01, 0]).flat(),
  );
  expect([totalOf(ledger, 'flume'), status.state, flume.grants]).toEqual([86.4 + 7, 'ok', []]);
  expect(asked(/"DAY","since_datetime":"(\S+)/g)).toEqual(['2025-01-01']);
  expect(asked(/"MIN","since_datetime":"2026-06-(2[0-3]) 00/g)).toEqual(['20']);
});

it("goes on with Neurio's minutes and events, and the day that had failed", async () => {
  const { ledger, appliances, status, asked, runFor } = await upgrade('neurio_accounts');
  await runFor(10 * MINUTE);
  expect(status.reason).toContain('the oldest from 2026-06-30');
  await runFor(HOUR);
  expect(usageOf(ledger, 'neurio_consumption', MIDNIGHT - 6 * DAY, MIDNIGHT, 'quarter_hour')).toEqual(
    repeat(6 * 24, [0.6, 0.6, 0.3, 0.3]).flat(),
  );
  expect([appliances.eventsIn(appliances.list(), ALL_TIME).length, status.state]).toEqual([6, 'ok']);
  expect(asked(/granularity=(days|hours)/g)).toEqual([]);
  expect(asked(/events.*&start=(2026-06-\d+)/g)).toEqual(['2026-06-26']);
});

it("goes on with UtilityAPI's older intervals and its bills", async () => {
  const { ledger, costs, asked, runFor } = await upgrade('utilityapi_accounts');
  await runFor(10 * MINUTE);
  const [meter] = ledger.meters.list().filter(({ id }) => id === 'utilityapi_7_electricity');
  expect([totalOf(ledger, meter.id), costs.utilityBills.read(meter).map(({ total }) => total)]).toEqual([2000, [77.7]]);
  expect(asked(/intervals.*&start=([\d-]+)/g)).toEqual(['2026-01-02', '2025-12-13']);
});

it("goes on with a mySmartGrid server's older pages", async () => {
  const { ledger, status, asked, runFor } = await upgrade('mysmartgrid_servers');
  await runFor(MINUTE);
  expect([totalOf(ledger, 'mysmartgrid_b2b2b2b2'), status.reason]).toEqual([
    (0.6 * (NOON - SERVER_SINCE)) / HOUR,
    'Working.',
  ]);
  const [present, ...history] = asked(/start=(\d+)/g).map((start) => start * 1000);
  expect(present).toBeGreaterThan(NOON - HOUR);
  expect(history.filter((start) => start > MIDNIGHT - 58 * DAY || start < SERVER_SINCE - 7 * DAY)).toEqual([]);
});

it("goes on with EnergyID's last page, and then reads only the newest", async () => {
  const { ledger, asked, runFor } = await upgrade('energyid_accounts');
  await runFor(90 * MINUTE);
  expect(totalOf(ledger, 'energyid_day')).toBe(2500);
  expect(asked(/readings\?take=1000(\S*)/g)).toEqual([`&nextRowKey=row${NOON - 2001 * HOUR}`, '']);
});
