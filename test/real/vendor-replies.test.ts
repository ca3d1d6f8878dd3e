import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { MINUTE } from '../../src/metering/time.ts';
import { UtilityBills } from '../../src/tariffs/utility-bills.ts';
import { startFlumeCloud } from '../support/flume-cloud.ts';
import { serve } from '../support/http.ts';
import { runHub, sourceContext, sourcesOf } from '../support/hub.ts';
import { at, totalOf } from '../support/ledger.ts';
import { startPlainBroker } from '../support/plain-broker.ts';
import { freePort } from '../support/ports.ts';
import { inSimulatedTime } from '../support/simulated-time.ts';
import { repliesIn } from './support/libraries.ts';
import { dataFile } from './support/recordings.ts';

const NOW = at('2026-12-20T00:00Z');
const madeUp = (name) => readFileSync(dataFile(`vendor-replies/${name}`), 'utf8');
const totalsIn = (ledger) =>
  Object.fromEntries(ledger.meters.list().map(({ id, metric }) => [metric, totalOf(ledger, id)]));

/** Polls the one source of some options for ten simulated minutes. */
async function poll(options, now) {
  const world = { now };
  const context = sourceContext(() => world.now);
  const utilityBills = new UtilityBills(context.ledger);
  const [task] = (await sourcesOf(options, context, { costs: { utilityBills } })).tasks();
  await inSimulatedTime(task, world)(10 * MINUTE);
  const [meter] = context.ledger.meters.list();
  return { ...context, meter, status: task.status, bills: utilityBills.read(meter) };
}

async function pollUtility(replies, now) {
  const { url } = await serve(({ url }) => ({ body: replies[url.pathname.split('/').at(-1)] }));
  return poll({ utilityapi_accounts: [{ token: 'a-token', base_url: url }] }, now);
}

it.each([
  ['flukso-p1-net-counter', { electricity_import: 1.2, electricity_export: 0.8 }],
  ['flukso-p1-negative-counter', { electricity_import: 0.8, electricity_export: 0 }],
  ['flukso-flm03-heat', { heat_consumption: 1 }],
])('books the messages of %s', async (name, totals) => {
  const lines = madeUp(`${name}.mqtt.txt`).trim().split('\n');
  const broker = await startPlainBroker();
  const flukso = { host: `127.0.0.1:${await freePort()}`, mqtt_port: broker.port };
  const hub = await runHub({ flukso_devices: [flukso] }, { now: () => NOW });
  await expect.poll(async () => (await hub.status('flukso_broker_flukso')).state).toBe('ok');
  for (const line of lines) await broker.publish(...line.split(' '));
  await expect.poll(() => totalsIn(hub.ledger)).toEqual(totals);
});

it.each([
  ['multi', { electricity_import: 12 }, [], /^Working/],
  ['multirev', { electricity_import: 2, electricity_export: 3 }, [], /^Working/],
  ['incomplete', { electricity_import: 0.25 }, [], /was incomplete/],
  ['cca-bill', { electricity_import: 500 }, [165], /^Working/],
])("books UtilityAPI's reply %s", async (name, totals, bills, reason) => {
  const reply = JSON.parse(madeUp(`utilityapi-${name}.json`));
  const [{ meter_uid: uid }] = reply.intervals ?? reply.bills;
  const meters = [{ uid, interval_coverage: [['2026-10-01T07:00:00Z', '2026-10-01T07:15:00Z']] }];
  const replies = { intervals: { intervals: [] }, bills: { bills: [] }, [reply.bills ? 'bills' : 'intervals']: reply };
  const found = await pollUtility({ ...replies, meters: { meters } }, NOW);
  expect([totalsIn(found.ledger), found.bills.map(({ total }) => total)]).toEqual([totals, bills]);
  expect(found.status.reason).toMatch(reason);
});

it("reads the meter and the bills that are recorded in a client of UtilityAPI's", async (test) => {
  const replies = repliesIn('utilities_app', /(one_meter|multiple_bills)\.json$/, test);
  const [bills, meters] = replies.values();
  const found = await pollUtility({ meters, bills, intervals: { intervals: [] } }, at('2015-08-01T00:00Z'));
  expect(found.bills.map(({ total, usage, lines }) => [total, usage, lines.length])).toEqual(
    bills.bills.map(({ base, line_items }) => [base.bill_total_cost, base.bill_total_volume, line_items.length]),
  );
  expect([found.status.state, found.meter.device.serial]).toEqual(['ok', meters.meters[0].base.meter_numbers[0]]);
});

it('reads the sensor and the leak that are recorded in PyFlume', async (test) => {
  const [devices, leak] = repliesIn('PyFlume', /\/(devices|leak)\.json$/, test).values();
  const [{ id, location }] = devices.data;
  const cloud = await startFlumeCloud([{ id, tz: location.tz, minutes: new Map() }], () => NOW);
  cloud.intercept = ({ url: { pathname } }) =>
    (pathname.endsWith('/devices') && { body: devices }) || (pathname.endsWith('/leaks/active') && { body: leak });
  const { meter, status, live } = await poll({ flume_accounts: [cloud.account] }, NOW);
  expect([status.state, meter.timezone, live.signals(meter).leak]).toEqual(['ok', location.tz, true]);
  expect(meter.name).toContain(location.name);
});
