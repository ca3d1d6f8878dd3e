import { expect, it } from 'vitest';
import { probesFor } from '../../../src/hub.ts';
import { parseOptions } from '../../../src/registry.ts';
import { Poller } from '../../../src/runtime/poller.ts';
import { HomeRecord } from '../../../src/vendors/energyid/record.ts';
import { EnergyIdAccount } from '../../../src/vendors/energyid/source.ts';
import { sourceContext, testRuntime } from '../../support/hub.ts';
import { totalOf, usageOf } from '../../support/ledger.ts';
import { cloudWith } from './cloud-stand-in.ts';
import { DAY, HOUR, NOW, runHome } from './support.ts';

function sourceOn(cloud, fields = {}, context = sourceContext(() => NOW)) {
  const [options] = parseOptions({ energyid_accounts: [{ ...cloud.account, ...fields }] }).energyid_accounts;
  const account = new EnergyIdAccount(options, context, new HomeRecord(context.ledger));
  const poller = new Poller(account);
  /** Goes on to the first real pause, and returns it. */
  const poll = async () => {
    for (;;) {
      const wait = await poller.round();
      if (wait > 1000) return wait;
    }
  };
  return { ...context, status: account.status, poll };
}

const counter = (count) => ({
  id: 'aaaa-1',
  displayName: 'Day',
  metric: 'electricityImport',
  unit: 'kWh',
  readingType: 'counter',
  multiplier: 2,
  readings: Array.from({ length: count }, (_, index) => [NOW - (count - index) * HOUR, 500 + index / 2]),
});

it('reads the whole history by pages, and afterwards only the newest', async () => {
  const cloud = await cloudWith([counter(2501)]);
  const source = sourceOn(cloud);
  expect(await source.poll()).toBe(HOUR);
  expect(source.ledger.meters.list()).toMatchObject([
    { id: 'energyid_day', timezone: 'Europe/Brussels', source: source.status.id },
  ]);
  expect([totalOf(source.ledger, 'energyid_day'), source.status.state, cloud.requests.length]).toEqual([2500, 'ok', 5]);
  cloud.meters[0].readings.push([NOW, 1751]);
  await source.poll();
  expect([totalOf(source.ledger, 'energyid_day'), cloud.requests.length]).toEqual([2502, 8]);
});

it('reads everything again when the multiplier changes, so that a counter makes no leap', async () => {
  const cloud = await cloudWith([counter(2501)]);
  const source = sourceOn(cloud);
  await source.poll();
  cloud.meters[0].multiplier = 20;
  await source.poll();
  expect(totalOf(source.ledger, 'energyid_day')).toBe(25_000);
});

it('finds older history within a week of its arrival', async () => {
  const cloud = await cloudWith([counter(2501)]);
  const older = cloud.meters[0].readings.splice(0, 500);
  let now = NOW;
  const source = sourceOn(
    cloud,
    {},
    sourceContext(() => now),
  );
  await source.poll();
  cloud.meters[0].readings.unshift(...older);
  now += 7 * DAY;
  await source.poll();
  expect(totalOf(source.ledger, 'energyid_day')).toBe(2500);
});

it('goes on where it was after an outage and a restart', async () => {
  const cloud = await cloudWith([counter(2501)]);
  cloud.interfere = () => (cloud.requests.length > 4 ? { status: 503, body: '' } : undefined);
  const before = sourceOn(cloud);
  await before.poll();
  expect([before.status.state, totalOf(before.ledger, 'energyid_day')]).toEqual(['retrying', 1999]);
  cloud.interfere = () => undefined;
  const after = sourceOn(
    cloud,
    {},
    sourceContext(() => NOW, { ledger: before.ledger }),
  );
  await after.poll();
  expect([totalOf(after.ledger, 'energyid_day'), cloud.requests.length]).toEqual([2500, 8]);
});

it('books each type of reading, follows corrections, and names the meter that it cannot understand', async () => {
  const start = NOW - 5 * DAY;
  const amounts = () => [0, 1, 2].map((hour) => [start + hour * HOUR, hour + 1]);
  const cloud = await cloudWith([
    {
      id: 'a',
      displayName: 'Roof',
      metric: 'solarPhotovoltaicProduction',
      unit: 'kWh',
      readingType: 'premarkedInterval',
      readings: amounts(),
    },
    {
      id: 'b',
      displayName: 'Tap',
      metric: 'drinkingWaterImport',
      unit: 'm³',
      readingType: 'interval',
      readings: amounts(),
    },
    {
      id: 'c',
      displayName: 'Gas',
      metric: 'naturalGasImport',
      unit: 'm³',
      readingType: 'counter',
      readings: amounts(),
    },
    { id: 'd', displayName: 'Odd', metric: 'somethingNew', unit: 'kWh', readingType: 'counter', readings: [] },
  ]);
  const source = sourceOn(cloud);
  await source.poll();
  const hours = (id) => usageOf(source.ledger, id, start - HOUR, start + 3 * HOUR, 'hour');
  expect(hours('energyid_roof')).toEqual([null, 1, 2, 3]);
  expect(hours('energyid_tap')).toEqual([1000, 2000, 3000, null]);
  expect(hours('energyid_gas')).toEqual([null, 1, 1, null]);
  expect(source.status.reason).toContain('"Odd"');
  cloud.meters[0].readings[1][1] = 5;
  cloud.meters[2].readings[2][2] = true;
  await source.poll();
  expect([hours('energyid_roof'), hours('energyid_gas')]).toEqual([
    [null, 1, 5, 3],
    [null, 1, null, null],
  ]);
});

it('says what is wrong, waits as long as it is told, and reads on past a meter that is refused', async () => {
  const cloud = await cloudWith([{ ...counter(3), id: 'locked', displayName: 'Locked' }, counter(3)]);
  const stranger = sourceOn(cloud, { api_key: 'wrong-key' });
  await stranger.poll();
  expect(stranger.status).toMatchObject({ state: 'needs_attention', reason: expect.stringContaining('api_key') });

  const source = sourceOn(cloud);
  cloud.interfere = () => ({ status: 429, headers: { 'Retry-After': '90' }, body: '' });
  expect([await source.poll(), source.status.state]).toEqual([90_000, 'rate_limited']);
  cloud.interfere = () => ({ body: '{}' });
  await source.poll();
  expect([source.status.state, source.ledger.meters.list()]).toEqual(['retrying', []]);
  cloud.interfere = ({ pathname }) => (pathname.includes('locked') ? { status: 403, body: '' } : undefined);
  await source.poll();
  expect([source.status.reason, totalOf(source.ledger, 'energyid_day')]).toEqual([
    expect.stringContaining('"Locked"'),
    2,
  ]);
  cloud.interfere = () => undefined;
  await source.poll();
  expect(source.status.state).toBe('ok');
});

it('names a meter that keeps failing while another is read', async () => {
  const cloud = await cloudWith([{ ...counter(3), id: 'broken', displayName: 'Broken' }, counter(3)]);
  cloud.interfere = ({ pathname }) => (pathname.includes('broken') ? { status: 500, body: '' } : undefined);
  const source = sourceOn(cloud);
  await source.poll();
  const reasons = [];
  source.health.events.on('change', ({ reason }) => reasons.push(reason));
  await source.poll();
  expect(reasons[0]).toContain('The meter "Broken" cannot be read: EnergyID answered with HTTP 500.');
  expect(totalOf(source.ledger, 'energyid_day')).toBe(2);
});

it('asks which record is meant when the account has two', async () => {
  const cloud = await cloudWith([counter(3)]);
  cloud.records.unshift({ id: 8, recordNumber: 'EA-8', displayName: 'Cottage' });
  const check = (fields) =>
    probesFor(parseOptions({ energyid_accounts: [{ ...cloud.account, ...fields }] }), testRuntime())[0].run(
      new AbortController().signal,
    );
  await expect(check({})).rejects.toThrow('set "record" to one of EA-8 (Cottage), EA-7 (Flat).');
  expect(await check({ record: 'ea-7' })).toBe('record EA-7; meters: Day.');
});

it('serves a meter from EnergyID under the id that it has there', async () => {
  const home = await runHome({ energyid_accounts: [(await cloudWith([counter(3)])).account] });
  await expect.poll(async () => (await home.status('energyid_energyid')).state).toBe('ok');
  expect((await home.web('GET', 'meters/aaaa-1/readings/latest')).body.value).toBe(1002);
  expect((await home.web('POST', 'meters/aaaa-1/readings?timestamp=2026-11-15&value=1')).status).toBe(400);
});
