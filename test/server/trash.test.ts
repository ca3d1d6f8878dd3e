import { describe, expect, it } from 'vitest';
import { oldFolder, openHub } from '../releases/full-0.1.0/folder.ts';
import { dumpOf } from '../support/dump.ts';
import { runHub } from '../support/hub.ts';
import { intervals, repeat, samples } from '../support/ledger.ts';
import { DEVICE, deviceOf, meterOf, SENSOR, totalIn, WITH_DEVICE } from '../support/mysmartgrid-device.ts';
import { HOUR, iso, NOW, ok } from './support/home.ts';

const START = NOW - 48 * HOUR;
const GRID = { metric: 'electricity_import' };
const TARIFF = { currency: 'EUR', price: 0.3 };

async function setUp() {
  const hub = await runHub(WITH_DEVICE, { now: () => NOW });
  const api = (...call) => ok(hub.api(...call));
  const items = async () => (await api('GET', '/trash')).items;
  const restoreAll = async () => {
    for (const { id } of await items()) await api('POST', `/trash/${id}/restore`);
  };
  const total = async (id) => (await hub.usage(id, START - 1000 * HOUR, NOW, { bucket: 'all' }))?.[0];
  return { hub, api, items, restoreAll, total };
}

/** A meter of 24 kWh, with a tariff and a rule. */
async function withGrid() {
  const home = await setUp();
  await home.hub.push('grid', 'interval', 'kWh', intervals(START, HOUR, repeat(24, 1)), GRID);
  await home.api('PUT', '/meters/grid/tariff', TARIFF);
  await home.api('PUT', '/rules/much', { meter: 'grid', type: 'usage_above', limit: 100 });
  return { ...home, ids: (await home.api('GET', '/meters/grid')).ids };
}

async function confirmed(hub, path, fields = {}) {
  const { code } = await ok(hub.request('GET', path.split('?')[0]));
  return hub.request('POST', path, { code, ...fields });
}

const REMOVALS = {
  "the own API's DELETE": (hub, _, query) => hub.api('DELETE', `/meters/grid${query}`),
  "mySmartGrid's DELETE": (hub, ids, query) => hub.request('DELETE', `/sensor/${ids.mysmartgrid}${query}`),
  "EnergyID's DELETE": (hub, ids, query) => hub.request('DELETE', `/api/v1/meters/${ids.energyid}${query}`),
  "UtilityAPI's reset": (hub, ids, query) => confirmed(hub, `/api/services/${ids.utilityapi}/reset${query}`),
  "UtilityAPI's delete": async (hub, _, query) => {
    const [{ uid }] = await ok(hub.request('GET', '/api/accounts'));
    return confirmed(hub, `/api/accounts/${uid}/delete${query}`);
  },
  "the own API's DELETE of a reading": (hub, _, query) =>
    hub.api('DELETE', `/meters/grid/readings/interval-${START}-${START + HOUR}${query}`),
  "EnergyID's DELETE of a reading": async (hub, ids, query) => {
    const { readings } = await ok(hub.request('GET', `/api/v1/meters/${ids.energyid}/readings`));
    return hub.request('DELETE', `/api/v1/meters/${ids.energyid}/readings/${readings[0].key}${query}`);
  },
};

describe.each(Object.entries(REMOVALS))('%s', (_, remove) => {
  it('is refused with a span, and can be undone without one', async () => {
    const { hub, api, ids, items, restoreAll, total } = await withGrid();
    const shown = async () => [
      await api('GET', '/meters'),
      await api('GET', '/meters/grid/tariffs'),
      (await api('GET', '/rules')).rules.map(({ id }) => id),
      await total('grid'),
    ];
    const before = await shown();
    for (const query of [`?from=${iso(START)}&to=${iso(NOW)}`, '?start=1&end=2', '?endDate=2026-01-01'])
      expect((await remove(hub, ids, query)).status, query).toBe(400);
    expect([await shown(), await items()]).toEqual([before, []]);

    await ok(remove(hub, ids, ''));
    expect(await total('grid')).not.toBe(24);
    expect(await items()).toMatchObject([{ meter: 'grid', expires_at: iso(NOW + 720 * HOUR) }]);
    await restoreAll();
    expect([await shown(), await items()]).toEqual([before, []]);
  });
});

it('refuses a span in the body of a DELETE, and one by a name that the route does not know', async () => {
  const { hub, total } = await withGrid();
  const span = { from: iso(START), to: iso(NOW) };
  const answers = [
    await hub.api('DELETE', '/meters/grid', span),
    await hub.api('DELETE', '/meters/grid/tariff', { from: span.from }),
    await hub.api('DELETE', `/meters/grid/readings?${new URLSearchParams({ ...span, before: span.from })}`),
    await hub.api('DELETE', `/trash?before=${span.from}`),
  ];
  expect(answers.map(({ status, body }) => `${status} ${body.error.field}`)).toEqual(
    ['from', 'from', 'before', 'before'].map((field) => `400 ${field}`),
  );
  expect(await total('grid')).toBe(24);
});

it('brings back every row of a home that has some in every table, in either order', async () => {
  const hub = await openHub(await oldFolder());
  const { meters, trash } = hub.ledger;
  const owned = () => dumpOf(hub.ledger, ['changes', 'sqlite_sequence', 'settings', 'deliveries']);
  const lists = () =>
    Promise.all(['meters', 'appliances', 'water-uses', 'imports'].map((name) => ok(hub.api('GET', `/${name}`))));
  const shown = await lists();
  for (const order of [(items) => items, (items) => items.toReversed()]) {
    const before = owned();
    for (const { id } of meters.list()) meters.remove(id);
    expect(owned().rules).toEqual([]);
    for (const { id } of order(trash.list())) trash.restore(String(id));
    expect(owned()).toEqual(before);
  }
  expect(await lists()).toEqual(shown);
});

it('lists the newest first, and deletes one item or all for good', async () => {
  const { hub, api, items } = await withGrid();
  await hub.push('oven', 'interval', 'kWh', intervals(START, HOUR, [1, 2]), GRID);
  await api('DELETE', `/meters/grid/readings?from=${iso(START)}&to=${iso(START + 3 * HOUR)}`);
  await api('DELETE', '/meters/oven');
  await api('DELETE', '/meters/grid');
  expect(await items()).toMatchObject([
    { id: '3', kind: 'meter', meter: 'grid', readings: 21 },
    { id: '2', kind: 'meter', meter: 'oven', readings: 2 },
    { id: '1', kind: 'readings', meter: 'grid', readings: 3, start: iso(START), end: iso(START + 3 * HOUR) },
  ]);
  await api('DELETE', '/trash/3');
  expect(await items()).toMatchObject([{ id: '2' }]);
  expect((await hub.api('POST', '/trash/3/restore')).status).toBe(404);
  await api('DELETE', '/trash');
  expect(dumpOf(hub.ledger)).toMatchObject({ trash: [], trash_pages: [] });
});

it('keeps what the owner set before the removal and since, and each rule once', async () => {
  const { hub, api, restoreAll, total } = await setUp();
  const [water, later] = [{ metric: 'water' }, iso(START + 24 * HOUR)];
  await hub.push('tap', 'counter', 'L', samples(START, HOUR, [10, 20]), water);
  await api('PUT', '/meters/tap/tariff', TARIFF);
  await api('PUT', '/rules/tap_leak', { meter: 'tap', type: 'continuous_flow', minutes: 45 });
  await api('PUT', '/rules/much', { meter: 'tap', type: 'usage_above', limit: 100 });
  await api('DELETE', '/meters/tap');

  await hub.push('tap', 'counter', 'L', samples(START + 2 * HOUR, HOUR, [30, 40]), water);
  await api('PUT', '/meters/tap/tariff', { ...TARIFF, currency: 'USD', from: later });
  await api('PUT', '/rules/much', { meter: 'tap', type: 'usage_above', limit: 200 });
  const state = async () => [dumpOf(hub.ledger), await api('GET', '/rules'), await api('GET', '/meters/tap/tariffs')];
  const before = await state();
  expect((await hub.api('POST', '/trash/1/restore')).body.error.message).toContain('the one set since is in USD');
  expect(await state()).toEqual(before);

  await api('PUT', '/meters/tap/tariff', { ...TARIFF, price: 0.4, from: later });
  await restoreAll();
  expect(await total('tap')).toBe(30);
  expect((await api('GET', '/meters/tap/tariffs')).tariffs.map(({ price }) => price)).toEqual([0.3, 0.4]);
  const { rules } = await api('GET', '/rules');
  expect(rules.map(({ id, minutes, limit }) => [id, minutes ?? limit]).sort()).toEqual([
    ['much', 200],
    ['much_2', 100],
    ['tap_leak', 45],
  ]);
});

it("gives a submeter that was made anew one appliance, by the owner's name", async () => {
  const { hub, api, restoreAll } = await setUp();
  const make = () => api('PUT', '/meters/oven', { name: 'Oven', metric: 'electricity_submeter' });
  await make();
  const [{ id }] = (await api('GET', '/appliances')).appliances;
  await api('PATCH', `/appliances/${id}`, { label: 'Kitchen' });
  await api('DELETE', '/meters/oven');
  await make();
  await restoreAll();
  expect((await api('GET', '/appliances')).appliances).toMatchObject([{ id, label: 'Kitchen' }]);
  expect(hub.log.filter((line) => /WARN|ERROR/.test(line))).toEqual([]);
});

it('brings back an import that was undone, with its meter and tariff', async () => {
  const { api, items, restoreAll, total } = await setUp();
  const csv = 'Start,Usage (kWh)\n2026-10-01 00:00,1\n2026-10-01 01:00,2\n';
  const imported = await api('POST', '/imports?metric=electricity_import&name=Bought', csv);
  const { meters } = await api('GET', '/meters');
  await api('PUT', `/meters/${meters[0].id}/tariff`, TARIFF);
  await api('DELETE', `/imports/${imported.id}`);
  expect([await items(), await api('GET', '/meters')]).toMatchObject([
    [{ kind: 'meter', readings: 2 }],
    { meters: [] },
  ]);
  await restoreAll();
  expect([await api('GET', '/meters'), await total(meters[0].id)]).toEqual([{ meters }, 3]);
  expect((await api('GET', `/meters/${meters[0].id}/tariffs`)).tariffs).toHaveLength(1);
});

it('lets an import be undone after its meter has come back', async () => {
  const { api, restoreAll, total } = await withGrid();
  const imported = await api(
    'POST',
    '/imports?meter=grid',
    'Start,Usage (kWh)\n2026-10-01 00:00,1\n2026-10-01 01:00,2\n',
  );
  await api('DELETE', '/meters/grid');
  await restoreAll();
  expect(await total('grid')).toBe(27);
  await api('DELETE', `/imports/${imported.id}`);
  expect(await total('grid')).toBe(24);
});

describe('a mySmartGrid sensor', () => {
  it('counts in its old unit again when the meter from before a change of unit comes back', async () => {
    const { hub, api, items } = await setUp();
    await ok(deviceOf(hub).configure({ function: 'Main' }));
    await ok(deviceOf(hub).upload(START, [100, 110, 130]));
    const meter = await meterOf(hub);
    await api('PUT', `/meters/${meter.id}/tariff`, TARIFF);
    await api('PUT', `/meters/${meter.id}`, { name: 'Main', metric: 'water' });
    await ok(deviceOf(hub).upload(START + 180_000, [150]));
    expect(await totalIn(hub, 'L')).toBe(50);

    await api('POST', `/trash/${(await items())[0].id}/restore`);
    await ok(deviceOf(hub).upload(START + 240_000, [160]));
    expect([await meterOf(hub), await totalIn(hub, 'Wh')]).toEqual([meter, 60]);
    expect((await api('GET', `/meters/${meter.id}/tariffs`)).tariffs).toHaveLength(1);
    expect([await items(), (await api('GET', '/rules')).rules]).toMatchObject([[{ metric: 'water' }], []]);
  });

  it.each([`/sensor/${SENSOR}`, `/device/${DEVICE}`])('feeds its one meter again after DELETE %s', async (path) => {
    const { hub, api } = await setUp();
    await ok(deviceOf(hub).configure({ function: 'Main' }));
    await ok(deviceOf(hub).upload(START, [100, 110]));
    await api('PUT', `/meters/${(await meterOf(hub)).id}`, { name: 'Well', metric: 'water' });
    await api('DELETE', '/trash');
    const meter = await meterOf(hub);
    await ok(hub.request('DELETE', path));
    // Forgotten, the sensor is taken for one of electricity, and gets a meter with another id.
    await ok(deviceOf(hub).upload(START + 120_000, [120, 130]));
    await api('POST', `/trash/${(await api('GET', '/trash')).items.at(-1).id}/restore`);
    await ok(deviceOf(hub).upload(START + 240_000, [140]));
    expect([(await api('GET', '/meters')).meters, await totalIn(hub, 'L')]).toEqual([[meter], 40]);
  });
});
