import { describe, expect, it } from 'vitest';
import { DAY, HOUR, MINUTE } from '../../src/metering/time.ts';
import { standInCore } from '../support/core.ts';
import { runHub, TOKEN } from '../support/hub.ts';
import { at, samples } from '../support/ledger.ts';
import { watchBroker } from '../support/mqtt.ts';
import { freePort, waitForPort } from '../support/ports.ts';

const T = at('2026-06-10T00:00Z');
const iso = (time) => new Date(time).toISOString();

/** A Meterhouse whose clock follows the readings of its meter `m`, which are sent one at a time. */
async function start(meter, { step = 5 * MINUTE, unit = 'kWh', kind = 'counter', options = {} } = {}) {
  const home = { now: T - step };
  const open = async (folder) => Object.assign(home, await runHub(options, { folder, now: () => home.now }));
  await open(undefined);
  await home.api('PUT', '/meters/m', { name: 'Main', ...meter });
  const list = async (query = '') => (await home.api('GET', `/meters/m/anomalies${query}`)).body.anomalies;
  return Object.assign(home, {
    list,
    async send(values) {
      for (const value of values) {
        home.now += step;
        await home.push('m', kind, unit, [{ at: home.now, value }]);
      }
    },
    async restart() {
      await home.stop();
      await open(home.folder);
    },
    total: async () => (await home.usage('m', T, home.now + 1, { unit: unit === 'W' ? 'kWh' : unit }))[0],
    async decide(verdict, id = undefined) {
      const path = `/meters/m/anomalies/${id ?? (await list())[0].id}/verdict`;
      const { status, body } = await (verdict ? home.api('PUT', path, { verdict }) : home.api('DELETE', path));
      expect([status, body]).toEqual([204, '']);
    },
  });
}

const GRID = { metric: 'electricity_import' };

describe('the list of anomalies', () => {
  it('is empty for a clean meter, and names a misread with its amount and reason', async () => {
    const home = await start({ metric: 'water', unit: 'm³' }, { unit: 'm³' });
    await home.api('PUT', '/rules/much', { meter: 'm', type: 'usage_above', limit: 0.5 });
    await home.send([425.89, 425.9]);
    expect(await home.list()).toEqual([]);
    await home.send([426.9, 426.9]);
    expect(await home.list()).toMatchObject([{ kind: 'held', action: 'held_back', amount: 1, booked: 0 }]);
    await home.send([425.9, 425.91]);
    expect(await home.list()).toMatchObject([
      {
        kind: 'misread',
        start: '2026-06-10T00:05:00+00:00',
        end: '2026-06-10T00:20:00+00:00',
        message: expect.stringContaining('read 426.9 m³ after 425.9 m³'),
        ...{ action: 'left_out', amount: 1, unit: 'm³', skipped: 2, verdict: null },
      },
    ]);
    expect(await home.list(`?from=${iso(T + 20 * MINUTE)}`)).toEqual([]);
    expect([await home.total(), (await home.api('GET', '/alerts')).body.alerts]).toEqual([0.02, []]);
  });

  it('has a daily reset as one entry, which can be opened', async () => {
    const home = await start(GRID, { step: 6 * HOUR });
    await home.send([1, 2, 3, 4].flatMap((day) => [0.5, 3, 7, 9 + day]));
    expect(await home.list()).toMatchObject([{ kind: 'reset', count: 3, booked: 1.5, large: false }]);
    const each = await home.list('?repeats=true');
    expect(each).toHaveLength(3);
    await home.decide('glitch', each[0].id);
    expect([await home.total(), (await home.list()).map(({ count }) => count)]).toEqual([45, [1, 2]]);
    const [, rest] = await home.list();
    await home.decide('glitch', rest.id);
    expect(await home.total()).toBe(44);
    await home.decide(undefined, (await home.list())[0].id);
    expect(await home.total()).toBe(45.5);
  });

  it('refuses an unknown anomaly or verdict', async () => {
    const home = await start(GRID);
    const put = async (id, verdict) => (await home.api('PUT', `/meters/m/anomalies/${id}/verdict`, { verdict })).status;
    expect([await put('counter-held-1-2', 'real'), await put('x', 'real'), await put('x', 'maybe')]).toEqual([
      404, 404, 400,
    ]);
  });
});

describe('a verdict', () => {
  const SPREAD = [...Array.from({ length: 8 }, (_, i) => 100 + i), ...new Array(30).fill(107), 138, 139];

  it.each([
    ['a leap that is held back', [100, 100.1, 100.2, 190.2], {}, 0.2, 90.2, 0.2],
    ['a replaced meter', [100, 100.1, 900.1, 900.2, 900.3, 900.4], {}, 0.4, 800.4, 0.4],
    ['a misread', [100, 100.1, 190.1, 100.3, 100.4], {}, 0.4, 90.2, 0.4],
    ['a catch-up', SPREAD, { step: HOUR }, 39, 39, 8],
    ['a rollover', [9997, 9998, 9999, 1, 2], { step: HOUR }, 5, 5, 3],
    ['a wrong scale', [812.3, 812.4, 8125, 8126, 8127, 8128], { step: HOUR }, 0.5, 3.1, 0.5],
    ['a wrong scale that ends', [812.3, 812.4, 8125, 8126, 8127, 812.8, 812.9], { step: HOUR }, 0.6, 2.2, 0.6],
    ['a spike of power', [1200, 1200, 9e5, 1200, 1200], { kind: 'rate', unit: 'W' }, 0.3, 75.3, 0.3],
  ])('on %s changes the usage, lasts, and can be taken back', async (_, values, settings, assumed, real, glitch) => {
    const home = await start(GRID, settings);
    await home.send(values);
    const [{ id, kind }] = await home.list();
    expect(await home.total()).toBe(assumed);
    for (const [verdict, total] of [
      ['real', real],
      ['glitch', glitch],
      ['real', real],
    ]) {
      await home.decide(verdict, id);
      expect([await home.total(), await home.list()]).toMatchObject([total, [{ verdict, kind }]]);
    }
    await home.restart();
    await home.push(
      'm',
      settings.kind ?? 'counter',
      settings.unit ?? 'kWh',
      samples(T, settings.step ?? 5 * MINUTE, values),
    );
    expect(await home.total()).toBe(real);
    await home.decide(undefined, id);
    expect([await home.total(), await home.list()]).toMatchObject([assumed, [{ verdict: null, kind }]]);
  });

  it('stands when the counter falls again afterwards', async () => {
    const home = await start(GRID);
    await home.send([100, 100.1, 100.2, 190.2]);
    await home.decide('real');
    await home.send([100.4, 100.5, 100.6, 100.7]);
    expect(await home.total()).toBe(90.5);
  });

  it('ends when its reading is corrected', async () => {
    const home = await start(GRID);
    await home.send([100, 100.1, 100.2, 190.2]);
    await home.decide('real');
    await home.push('m', 'counter', 'kWh', [{ at: home.now, value: 100.3 }]);
    expect([await home.total(), await home.list()]).toEqual([0.3, []]);
  });

  it('is asked for on a large anomaly, unless the meter has just shown the same', async () => {
    const home = await start(GRID, { step: HOUR });
    await home.send([5000, 5001, 0, 5003, 5004, 0, 5006, 5007, 5907]);
    expect((await home.api('GET', '/anomalies')).body.anomalies.map(({ kind }) => kind)).toEqual(['held', 'misread']);
  });

  it('reaches MQTT and the rules, and a large anomaly shows in Home Assistant until it has one', async () => {
    const [core, port] = [await standInCore(), await freePort()];
    core.handlers.call_service = () => ({});
    const home = await start(
      { ...GRID, name: 'Main *1*' },
      { options: { ...core.options, mqtt: { embedded_port: port } } },
    );
    await waitForPort(port);
    const broker = await watchBroker(`mqtt://127.0.0.1:${port}`, { username: 'any', password: TOKEN });
    const review = () => broker.json('meterhouse/home/home/readings/state');
    const calls = () => core.commands.filter(({ service_data: data }) => data?.notification_id?.endsWith('_review'));
    const isRaised = async () => (await home.api('GET', '/rules/much')).body.active;
    await home.api('PUT', '/rules/much', { meter: 'm', type: 'usage_above', limit: 50 });
    await home.send([100, 100.1, 100.2, 190.2]);
    await expect.poll(review).toMatchObject({ review: 'ON', anomalies: 1 });
    await expect
      .poll(calls)
      .toMatchObject([{ service: 'create', service_data: { message: expect.stringContaining('Main \\*1\\*') } }]);
    expect((await home.api('GET', '/anomalies')).body.anomalies).toMatchObject([{ meter: 'm', kind: 'held' }]);
    await expect.poll(() => broker.stateOf('m').total).toBe(0.2);
    expect(await isRaised()).toBe(false);

    await home.decide('real');
    await expect.poll(() => broker.stateOf('m').total).toBe(90.2);
    await expect.poll(isRaised).toBe(true);
    await expect.poll(review).toMatchObject({ review: 'OFF', anomalies: 0 });
    await expect.poll(() => calls().map(({ service }) => service)).toEqual(['create', 'dismiss']);
    await expect.poll(() => [...core.statistics.keys()].map((id) => core.rowsOf(id).at(-1)?.sum)).toContain(90.2);
  });
});

it('lets a burst pipe raise an alert within minutes', async () => {
  const home = await start({ metric: 'water' }, { unit: 'L', step: MINUTE });
  await home.api('PUT', '/rules/burst', { meter: 'm', type: 'rate_above', limit: 100, minutes: 2 });
  await home.send([9000, 9002, 9002, 9005, 9005, 9405]);
  expect(await home.list()).toMatchObject([{ kind: 'held' }]);
  await home.send([9805, 10_205]);
  await expect.poll(async () => (await home.api('GET', '/rules/burst')).body.active).toBe(true);
  expect(await home.list()).toEqual([]);
});

describe('the readings as they came', () => {
  it('are listed by page, with those that are left out marked, and can be corrected or deleted', async () => {
    const home = await start(GRID);
    await home.send([...Array.from({ length: 10 }, (_, i) => 100 + i), 9110, 111, 7, 113]);
    const page = async (query = '') => (await home.api('GET', `/meters/m/readings?limit=10${query}`)).body;
    const first = await page();
    expect(first).toMatchObject({ kinds: ['counter'], unit: 'kWh', more: true });
    expect(first.readings.filter(({ believed }) => !believed).map(({ value }) => value)).toEqual([7, 9110]);
    const second = await page(`&to=${encodeURIComponent(first.readings.at(-1).start)}`);
    expect([second.readings.map(({ value }) => value), second.more]).toEqual([[103, 102, 101, 100], false]);

    const [, low, , high] = first.readings;
    await home.api('POST', '/meters/m/readings', {
      kind: 'counter',
      unit: 'kWh',
      readings: [{ at: high.start, value: 110 }],
    });
    expect((await home.api('DELETE', `/meters/m/readings/${low.id}`)).status).toBe(204);
    expect((await home.api('DELETE', `/meters/m/readings/${low.id}`)).status).toBe(404);
    expect([await home.total(), await home.list()]).toEqual([13, []]);
  });

  it('can be tried before they are stored', async () => {
    const home = await start({ metric: 'water', unit: 'm³' }, { unit: 'm³', step: 30 * DAY });
    await home.send([810, 815.4, 821]);
    const preview = async (value) => {
      const readings = [{ at: iso(home.now), value }];
      return (await home.api('POST', '/meters/m/readings/preview', { kind: 'counter', unit: 'm³', readings })).body;
    };
    home.now += 30 * DAY;
    expect(await preview(826.5)).toMatchObject({ previous: { value: 821 }, usage: 5.5, anomalies: [] });
    expect(await preview(8265)).toMatchObject({ previous: { value: 821 }, usage: 0, anomalies: [{ seen: 8265 }] });
    expect([await home.total(), await home.list()]).toEqual([11, []]);
  });
});

describe("a meter's settings", () => {
  it('are kept until they are named again, and refused where they mean nothing', async () => {
    const home = await start({ ...GRID, net: true, max_rate: 17.25, rate_unit: 'kW', sends_on_change: true });
    const put = async (id, fields) => (await home.api('PUT', `/meters/${id}`, { name: 'Main', ...fields })).body;
    const settings = { net: true, max_rate: 17_250, rate_unit: 'W', sends_on_change: true };
    expect(await put('m', GRID)).toMatchObject(settings);
    expect(await put('m', { ...GRID, max_rate: null })).toMatchObject({ ...settings, max_rate: null });
    for (const [fields, field] of [
      [{ metric: 'water', net: true }, 'net'],
      [{ metric: 'temperature', max_rate: 3 }, 'max_rate'],
      [{ metric: 'water', max_rate: 3, rate_unit: 'W' }, 'rate_unit'],
    ])
      expect((await put('other', fields)).error.field).toBe(field);
  });
});
