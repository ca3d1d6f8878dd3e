import { expect, it } from 'vitest';
import { DAY, HOUR, MINUTE } from '../../src/metering/time.ts';
import { deferredField, deferredList, streamJson } from '../../src/server/stream.ts';
import { runHub, TOKEN } from '../support/hub.ts';
import { at, intervals, sum } from '../support/ledger.ts';

it('writes deferred lists and fields as the JSON that they stand for', async () => {
  let total = 0;
  function* batches() {
    for (const batch of [[], [1, 2], [], [3]]) {
      total += sum(batch);
      yield batch;
    }
  }
  const lists = { name: '"$&"', rows: deferredList(batches()), none: deferredList([]) };
  const answer = await streamJson({ lists, gone: deferredField(() => undefined), total: deferredField(() => total) });
  expect(await answer.json()).toEqual({ lists: { name: '"$&"', rows: [1, 2, 3], none: [] }, total: 6 });
});

it('makes no more than the client takes, and breaks off at a late error', async () => {
  let made = 0;
  function* batches() {
    while (++made < 20) yield ['x'.repeat(300_000)];
    throw new Error('The disk has failed.');
  }
  const answer = await streamJson(deferredList(batches()));
  expect(made).toBeLessThan(3);
  await expect(answer.text()).rejects.toThrow();
  await expect(streamJson(deferredList(batches()))).rejects.toThrow('The disk has failed.');
});

it('gives the same minutes in every API across batches and a change of the clocks, for a calculated meter too', async () => {
  const [start, end] = [at('2026-10-22T00:00+02:00'), at('2026-10-28T00:00+01:00')];
  const hub = await runHub({ timezone: 'Europe/Berlin' }, { now: () => end + DAY });
  const litres = Array.from({ length: (end - start) / MINUTE }, (_, index) => 1 + (index % 7));
  await hub.push('tap', 'interval', 'L', intervals(start, MINUTE, litres), { metric: 'water' });
  await hub.api('PUT', '/meters/twice', { name: 'Twice', metric: 'water', formula: '2 * tap' });
  await hub.api('PUT', '/meters/twice/tariff', { currency: 'EUR', price: 0.002, unit: 'L' });
  const { ids } = (await hub.api('GET', '/meters/twice')).body;
  const twice = litres.map((value) => 2 * value);
  const [from, to] = [start, end].map((instant) => new Date(instant).toISOString());

  const own = await hub.api('GET', `/meters/twice/usage?from=${from}&to=${to}&bucket=minute`);
  expect(own.headers.get('transfer-encoding')).toBe('chunked');
  expect(own.body.rows.map(({ value }) => value)).toEqual(twice);
  expect(sum(own.body.rows.map(({ cost }) => cost))).toBeCloseTo(sum(twice) * 0.002, 6);

  const span = {
    since_datetime: '2026-10-22 00:00:00',
    until_datetime: '2026-10-28 00:00:00',
    bucket: 'MIN',
    units: 'LITERS',
  };
  const kinds = {
    up: {},
    down: { sort_direction: 'DESC' },
    sevens: { group_multiplier: 7 },
    sum: { operation: 'SUM' },
  };
  const queries = Object.entries(kinds).map(([request_id, more]) => ({ request_id, ...span, ...more }));
  const [flume] = (await hub.request('POST', `/me/devices/${ids.flume}/query`, { queries })).body.data;
  expect([flume.up.length, flume.sevens.length]).toEqual([6 * 1440, Math.ceil((6 * 1440) / 7)]);
  expect(flume.down).toEqual(flume.up.toReversed());
  for (const rows of [flume.up, flume.sevens, flume.sum]) expect(sum(rows.map(({ value }) => value))).toBe(sum(twice));

  const slots = `start=${start / 1000}&end=${end / 1000 - 1}&resolution=minute&unit=lpermin`;
  const headers = { 'X-Version': '1.0', 'X-Token': TOKEN };
  const mySmartGrid = await hub.request('GET', `/sensor/${ids.mysmartgrid}?${slots}`, undefined, { headers });
  expect(mySmartGrid.body.map(([, value]) => value)).toEqual(twice);

  const energyId = await hub.request(
    'GET',
    `/api/v1/meters/${ids.energyid}/data?start=${from}&end=${to}&interval=PT5M`,
  );
  expect([energyId.body.data.length, energyId.body.total]).toEqual([(12 * (end - start)) / HOUR, sum(twice)]);

  await hub.push('oven', 'interval', 'Wh', intervals(start, MINUTE, litres), { metric: 'electricity_submeter' });
  const half = await hub.api('PUT', '/meters/half', {
    name: 'Half',
    metric: 'electricity_submeter',
    formula: 'oven / 2',
  });
  const utility = await hub.request('GET', `/api/services/${half.body.ids.utilityapi}/intervals.json`);
  expect(sum(utility.body.map((row) => row.interval_kWh))).toBeCloseTo(sum(litres) / 2000, 6);
});
