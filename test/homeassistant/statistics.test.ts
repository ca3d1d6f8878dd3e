import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { standInCore } from '../support/core.ts';
import { tempFolder } from '../support/folders.ts';
import { runHub } from '../support/hub.ts';
import { addMeter, at, intervals, repeat } from '../support/ledger.ts';

const [HOUR, DAY] = [3_600_000, 86_400_000];
const START = at('2026-01-01T00:00Z');
const now = () => at('2026-06-01T00:30Z');

async function start(core, folder = tempFolder()) {
  const hub = await runHub(core.options, { folder, now });
  const list = async () => (await hub.api('GET', '/home-assistant/statistics')).body.statistics;
  return {
    ...hub,
    list,
    settled: () => expect.poll(async () => (await list()).filter(({ hours_left }) => hours_left > 0)).toEqual([]),
    record(id, from, values, step = HOUR) {
      if (!hub.ledger.meters.get(id)) addMeter(hub.ledger, id);
      hub.ledger.record(id, { kind: 'interval', unit: 'kWh', readings: intervals(from, step, values) });
    },
  };
}

const sums = (core, id) => core.rowsOf(id).map(({ sum }) => sum);
const sentRows = (core) => core.commands.splice(0).flatMap(({ stats = [] }) => stats);

describe('statistics', () => {
  it('sends ten years a month at a time, shows progress, and lets a small meter past', async () => {
    const core = await standInCore();
    const hub = await start(core);
    hub.record('old', START - 3650 * DAY, repeat(3650, 24), DAY);
    hub.record('new', START, [1]);
    await expect.poll(() => sums(core, 'meterhouse:new'), { interval: 5 }).toEqual([1]);
    expect(await hub.status('home_assistant_statistics')).toMatchObject({
      reason: expect.stringMatching(/history: \d+% done/),
      backlog: expect.toSatisfy((hours) => hours > 0 && hours <= 87_600),
    });
    await expect
      .poll(async () => (await hub.status('home_assistant_statistics')).reason, { timeout: 80_000 })
      .toBe('Up to date.');
    expect(sums(core, 'meterhouse:old')).toEqual(Array.from({ length: 87_600 }, (_, hour) => hour + 1));
    expect(Math.max(...core.commands.map(({ stats = [] }) => stats.length))).toBe(720);
  });

  it('resends only the hours whose sum has changed, and nothing after a restart', async () => {
    const [core, folder] = [await standInCore(), tempFolder()];
    const hub = await start(core, folder);
    hub.record('grid', START, repeat(2000, 1));
    await hub.settled();
    sentRows(core);
    hub.record('grid', START + 10 * HOUR, [2, 1, 0]);
    await hub.settled();
    expect(sentRows(core).map(({ sum }) => sum)).toEqual([12, 13]);
    hub.record('grid', START + 1990 * HOUR, [3]);
    await hub.settled();
    expect(sentRows(core)).toHaveLength(10);

    await hub.stop();
    await (await start(core, folder)).settled();
    expect(sentRows(core)).toEqual([]);
  });

  it('equals the ledger after any changes and deletions, also those made while it works', async () => {
    const core = await standInCore();
    const hub = await start(core);
    const change = fc.record({
      day: fc.nat(100),
      hours: fc.integer({ min: 1, max: 900 }),
      value: fc.option(fc.nat(5), { freq: 3 }),
    });
    for (const [run, changes] of fc
      .sample(fc.array(change, { minLength: 4, maxLength: 8 }), { numRuns: 6, seed: 3 })
      .entries()) {
      const id = `m${run}`;
      const meter = addMeter(hub.ledger, id, { unit: 'kWh' });
      const truth = new Map();
      for (const [index, { day, hours, value }] of changes.entries()) {
        const from = START + day * DAY;
        if (value === null) hub.ledger.erase(meter, { start: from, end: from + hours * HOUR });
        else hub.record(id, from, repeat(hours, value));
        for (let hour = 0; hour < hours; hour++) truth.set(from + hour * HOUR, value ?? 0);
        await (index % 3 === 2 ? hub.settled() : hub.list());
      }
      await hub.settled();
      const steps = core
        .rowsOf(`meterhouse:${id}`)
        .map(({ start, sum }, index, rows) => [start, sum - (rows[index - 1]?.sum ?? 0)]);
      const used = (pairs) => [...pairs].filter(([, value]) => value !== 0).sort(([a], [b]) => a - b);
      expect(used(steps)).toEqual(used(truth));
    }
  });

  it('mends an hour that is missing in the middle when Core comes back', async () => {
    const core = await standInCore();
    const hub = await start(core);
    hub.record('grid', START, [1, 1, 1]);
    await hub.settled();
    core.statistics.get('meterhouse:grid').rows.delete(START + HOUR);
    core.hangUp();
    await expect.poll(() => sums(core, 'meterhouse:grid')).toEqual([1, 2, 3]);
  });

  it("keeps an earlier installation's rows, and continues their sum", async () => {
    const core = await standInCore();
    const earlier = await start(core);
    earlier.record('grid', START, [5, 5]);
    earlier.record('gas', START, [5]);
    await earlier.settled();
    await earlier.stop();

    const hub = await start(core);
    addMeter(hub.ledger, 'gas', { metric: 'gas' });
    hub.ledger.record('gas', { kind: 'interval', unit: 'm³', readings: intervals(START + DAY, HOUR, [1]) });
    hub.record('grid', START + DAY, [1, 1]);
    await expect.poll(() => sums(core, 'meterhouse:grid')).toEqual([5, 10, 11, 12]);
    expect(await hub.status('home_assistant_statistics')).toMatchObject({
      state: 'needs_attention',
      reason: expect.stringContaining('older rows under meterhouse:gas in kWh, not m³'),
    });
    expect(sums(core, 'meterhouse:gas')).toEqual([5]);
  });

  it('deletes the statistic of a meter that was removed while Core was away', async () => {
    const [core, folder] = [await standInCore(), tempFolder()];
    const hub = await start(core, folder);
    hub.record('gone', START, [1]);
    hub.record('anew', START, [7]);
    await hub.settled();
    core.mode = '502';
    core.hangUp();
    await expect.poll(async () => (await hub.status('home_assistant_statistics')).state).toBe('retrying');
    for (const id of ['gone', 'anew']) hub.ledger.meters.remove(id);
    hub.record('anew', START + DAY, [2]);
    await hub.stop();
    core.mode = 'ok';
    await (await start(core, folder)).settled();
    expect([...core.statistics.keys()]).toEqual(['meterhouse:anew']);
    expect(sums(core, 'meterhouse:anew')).toEqual([2]);
  });

  it("keeps a meter's cost apart from a meter named like it", async () => {
    const core = await standInCore();
    const hub = await start(core);
    hub.record('grid', START, [2]);
    await hub.api('PUT', '/meters/grid/tariff', { currency: 'EUR', price: 0.25 });
    await expect.poll(() => sums(core, 'meterhouse:grid_cost')).toEqual([0.5]);
    hub.record('grid-cost', START + DAY, [9]);
    await hub.settled();
    expect([sums(core, 'meterhouse:grid_cost'), sums(core, 'meterhouse_cost:grid')]).toEqual([[9], [0.5]]);
  });
});
