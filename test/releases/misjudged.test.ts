import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { expect, it } from 'vitest';
import { DAY, MINUTE } from '../../src/metering/time.ts';
import { standInCore } from '../support/core.ts';
import { tempFolder } from '../support/folders.ts';
import { runHub } from '../support/hub.ts';
import { at, openLedger, samples, totalOf, usageOf } from '../support/ledger.ts';
import { deviceOf, KEY, totalIn, WITH_DEVICE } from '../support/mysmartgrid-device.ts';

const END = at('2026-06-10T08:00Z');

/**
 * A ledger that release 0.1.0 wrote up to `END`, with what it booked and what was used:
 *
 * - `dip`: a counter that fell and came back in two steps. 2,500.18 kWh for 0.14.
 * - `spike`: 600 W with one absurd sample. 3,579 kWh for 0.03.
 * - `gas`: a register that froze for four days. 9.2 m³ for 47.6.
 * - `long`: 200 days of 10 Wh a minute, with such a dip on the first. 5,389.99 kWh for 2,880.
 * - `daily` and `net`: sensors of Home Assistant's, one that says when it starts over and one that is net.
 * - A vzlogger that had restarted once, and had last sent 30 Wh.
 */
function oldFolder() {
  const folder = tempFolder();
  const packed = readFileSync(join(import.meta.dirname, '0.1.0/misjudged.sqlite.gz'));
  writeFileSync(join(folder, 'ledger.sqlite'), gunzipSync(packed));
  return folder;
}

const IDS = ['dip', 'spike', 'gas', 'long'];

it('validates old history anew: outputs follow, the live totals stay, and the anomalies say what changed', async () => {
  const hub = await runHub(WITH_DEVICE, { folder: oldFolder(), now: () => END });
  const { ledger } = hub;
  const totals = () => IDS.map((id) => totalOf(ledger, id));
  expect(totals()).toEqual([2500.18, 3579.169412, 9.2, 5389.99]);
  ledger.feed.confirm('test', ledger.feed.next('test', 1e6).at(-1).position);

  await expect.poll(async () => (await hub.api('GET', '/anomalies')).body.validating).toBe(false);
  expect(totals()).toEqual([0.14, 0.03, 47.6, 2880]);
  const live = IDS.map((id) => ledger.liveTotals.get(ledger.meters.get(id).key) / 1e6);
  expect(live).toEqual([2500.18, 3579.169412, 0.8, 1.2]);
  const changes = ledger.feed.next('test', 1e6);
  expect([...new Set(changes.map(({ meter }) => ledger.meters.withKey(meter).id))]).toEqual(IDS);
  // Only the quarter-hours that differ are sent again.
  const ofLong = changes.filter(({ meter }) => meter === ledger.meters.get('long').key);
  expect(ofLong.map(({ start, end }) => (end - start) / MINUTE)).toEqual([15]);

  const { anomalies } = (await hub.api('GET', '/meters/dip/anomalies')).body;
  expect(anomalies).toMatchObject([
    { kind: 'revised', before: 2500.18, booked: 0.14, large: true },
    { kind: 'misread' },
  ]);
  expect((await hub.api('GET', '/meters/sensor_b2b2b2b2/anomalies')).body.anomalies).toEqual([]);
});

it('books and answers while that is under way, and goes on after a restart', () => {
  const folder = oldFolder();
  const now = () => END + 3 * MINUTE;
  const first = openLedger({ folder, now });
  const meter = first.meters.get('long');
  first.revalidation.step(meter);
  first.record('long', {
    kind: 'counter',
    unit: 'kWh',
    readings: samples(END + MINUTE, MINUTE, [0, 5380.02, 5380.03]),
  });
  first.record('long', { kind: 'counter', unit: 'kWh', readings: [{ at: END - 199 * DAY + 1, value: 7 }] });
  expect(first.revalidation.pending()).toContain(meter);
  expect(usageOf(first, 'long', END, END + 3 * MINUTE, 'minute')).toEqual([0.01, 0.01, 0.01]);
  expect(first.liveTotals.get(meter.key) / 1e6).toBe(1.23);
  first.close();

  const ledger = openLedger({ folder, now });
  while (ledger.revalidation.step(meter));
  expect([totalOf(ledger, 'long'), ledger.liveTotals.get(meter.key) / 1e6]).toEqual([2880.03, 1.23]);
  expect(ledger.anomalies.list(meter, undefined, false).filter(({ kind }) => kind === 'misread')).toHaveLength(3);
});

it('loses no step where a source used to add up its own restarts, or to split a net counter', async () => {
  const core = await standInCore();
  const energy = { unit_of_measurement: 'kWh', device_class: 'energy', state_class: 'total' };
  const send = (daily, net) => {
    core.setState('sensor.daily', daily, { ...energy, last_reset: '2026-06-10T00:00:00Z' });
    core.setState('sensor.net', net, energy);
  };
  send(0.3, 900.4);
  let now = END + MINUTE;
  const hub = await runHub({ ...WITH_DEVICE, ...core.options }, { folder: oldFolder(), now: () => now });
  await expect.poll(() => totalOf(hub.ledger, 'daily')).toBe(0.4);
  now += 2 * MINUTE;
  send(0.45, 900.1);
  await expect.poll(() => hub.ledger.meters.get('net_export') && totalOf(hub.ledger, 'net_export')).toBe(0.3);
  expect([totalOf(hub.ledger, 'daily'), totalOf(hub.ledger, 'net')]).toEqual([0.55, 0.4]);

  await deviceOf(hub, KEY, { 'User-Agent': 'vzlogger/0.8.10' }).upload(END + MINUTE, [45, 50]);
  expect(await totalIn(hub, 'Wh')).toBe(60);
  for (const id of ['daily', 'sensor_b2b2b2b2'])
    expect((await hub.api('GET', `/meters/${id}/anomalies`)).body.anomalies).toEqual([]);
});
