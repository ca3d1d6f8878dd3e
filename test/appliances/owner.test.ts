import { describe, expect, it } from 'vitest';
import { Appliances } from '../../src/appliances/appliances.ts';
import { DAY, HOUR, MINUTE, SECOND } from '../../src/metering/time.ts';
import { runHub, TOKEN } from '../support/hub.ts';
import { ALL_TIME, addMeter, at, intervals, openLedger, repeat } from '../support/ledger.ts';
import { watchBroker } from '../support/mqtt.ts';
import { freePort, waitForPort } from '../support/ports.ts';
import { startProduct } from '../support/product.ts';
import { appliancesOf, ask, eventsOf, HOUSE, postPower, powerOf } from './support.ts';

const T = at('2026-03-02T00:00Z');
const runs = (hours, watts) => hours.map((hour) => [T + hour * HOUR, 30 * MINUTE, watts]);
const SUBMETER = { metric: 'electricity_submeter', name: 'Pool pump' };

/** A small load of 0.5 kWh a run and a large one of 1.5 kWh, whose last run crosses midnight. */
async function withTwoLoads() {
  const hub = await runHub();
  await postPower(hub, powerOf(T, T + 26 * HOUR, [...runs([1, 3, 5], 1000), ...runs([8, 10, 23.75], 3000)]));
  const [small, large] = (await appliancesOf(hub)).sort((a, b) => a.power - b.power);
  return { hub, small, large };
}

async function rowsOf(hub, id, from, to, bucket = 'all') {
  return (await ask(hub, 'usage', from, to, { appliance: id, bucket })).body.appliances[0].rows;
}

describe('energy and cost', () => {
  it('are split at midnight, and are null where nothing was measured', async () => {
    const { hub, large } = await withTwoLoads();
    expect(await rowsOf(hub, large.id, T - DAY, T + 3 * DAY, 'day')).toMatchObject([
      { energy: null },
      { energy: 3.75, seconds_on: 4500, events: 3, cost: null },
      { energy: 0.75, seconds_on: 900, events: 0 },
      { energy: null },
    ]);
  });

  it("take the grid meter's price where the house has none", async () => {
    const { hub, small } = await withTwoLoads();
    await hub.api('PUT', '/meters/grid', { name: 'Grid', metric: 'electricity_import' });
    await hub.api('PUT', '/meters/grid/tariff', { currency: 'EUR', price: 0.3 });
    expect(await rowsOf(hub, small.id, T, T + DAY)).toMatchObject([{ energy: 1.5, cost: 0.45 }]);
    expect((await eventsOf(hub, T))[0]).toMatchObject({ cost: 0.15, currency: 'EUR' });
  });

  it('count what the sun gave as free', async () => {
    const { hub, large } = await withTwoLoads();
    const hours = (atTen, otherwise) => intervals(T, HOUR, repeat(24, otherwise).with(10, atTen));
    await hub.push('grid', 'interval', 'kWh', hours(0, 1), { metric: 'electricity_import' });
    await hub.push('sold', 'interval', 'kWh', hours(2, 0), { metric: 'electricity_export' });
    await hub.push('roof', 'interval', 'kWh', hours(4, 0), { metric: 'solar_production' });
    await hub.api('PUT', '/meters/grid/tariff', { currency: 'EUR', price: 0.3 });
    // Of two runs of 1.5 kWh, the one at 10:00 was on solar power.
    expect(await rowsOf(hub, large.id, T, T + 12 * HOUR)).toMatchObject([{ energy: 3, cost: 0.45 }]);
  });

  it('come with a timeline that says when it is cut short', async () => {
    const { hub } = await withTwoLoads();
    const { body } = await ask(hub, 'events', T + 3.25 * HOUR, T + DAY, { limit: 2 });
    expect([body.events.map(({ start }) => (Date.parse(start) - T) / HOUR), body.more]).toEqual([[3, 5], true]);
  });
});

describe('a merge', () => {
  it('moves past and future events, keeps the name, lasts through a restart and can be undone', async () => {
    const { hub, small, large } = await withTwoLoads();
    await hub.api('PATCH', `/appliances/${small.id}`, { name: 'stove', label: 'Hob', tags: ['Kitchen'] });
    await hub.api('POST', `/appliances/${small.id}/merge`, { into: large.id });
    await hub.stop();

    const again = await runHub({}, { folder: hub.folder });
    await postPower(again, powerOf(T + 26 * HOUR, T + 29 * HOUR, runs([27], 1000)));
    expect(await appliancesOf(again)).toMatchObject([
      { id: large.id, title: 'Hob', tags: ['Kitchen'], parts: [{ id: small.id }] },
    ]);
    expect(await rowsOf(again, small.id, T, T + 2 * DAY)).toMatchObject([{ energy: 6.5, events: 7 }]);
    await again.api('POST', `/appliances/${small.id}/separate`);
    expect(await rowsOf(again, small.id, T, T + 2 * DAY)).toMatchObject([{ energy: 2, events: 4 }]);
  });
});

describe('a request that is wrong', () => {
  it('is refused with the field at fault, and changes nothing', async () => {
    const { hub, small } = await withTwoLoads();
    await hub.api('PUT', '/meters/pool', SUBMETER);
    const before = await appliancesOf(hub);
    const pool = before.find(({ origin }) => origin === 'submeter');
    const answers = await Promise.all([
      hub.api('PATCH', `/appliances/${small.id}`, { name: 'spaceship' }),
      hub.api('PATCH', '/appliances/nothing', {}),
      hub.api('POST', `/appliances/${small.id}/merge`, { into: small.id }),
      hub.api('POST', `/appliances/${small.id}/merge`, { into: pool.id }),
      hub.api('POST', `/appliances/${small.id}/separate`),
      ask(hub, 'events', T, T),
      ask(hub, 'usage', T, T + 401 * DAY),
      ask(hub, 'usage', T, T + 300 * DAY, { bucket: 'minute' }),
    ]);
    expect(answers.map(({ status, body }) => `${status} ${body.error.field}`)).toEqual([
      '400 name',
      '404 id',
      '400 into',
      '409 into',
      '404 part',
      '400 to',
      '400 to',
      '400 bucket',
    ]);
    expect(await appliancesOf(hub)).toEqual(before);
  });
});

describe('a deleted meter', () => {
  it('leaves nothing of its appliances', async () => {
    const { hub } = await withTwoLoads();
    await hub.api('DELETE', '/meters/house');
    expect(await appliancesOf(hub)).toEqual([]);
    const tables = ['appliances', 'appliance_events', 'appliance_totals', 'meter_settings'];
    const left = tables.flatMap((table) => hub.ledger.database.sql(`SELECT * FROM ${table}`).all());
    expect(left).toEqual([]);
  });
});

describe('a submeter', () => {
  const minutes = [...repeat(30, 0.1), ...repeat(20, 15), ...repeat(2, 0.1), ...repeat(10, 15), ...repeat(58, 0.1)];

  it('is an appliance with exact events and energy, which follow a correction', async () => {
    const hub = await runHub();
    await hub.push('pool', 'interval', 'Wh', intervals(T, MINUTE, minutes), SUBMETER);
    const [pool] = await appliancesOf(hub);
    expect(pool).toMatchObject({ origin: 'submeter', title: 'Pool pump', running: false });
    expect(await eventsOf(hub, T)).toMatchObject([
      { start: T + 30 * MINUTE, end: T + 62 * MINUTE, energy: 0.45, average_power: 900, cycles: 2, status: 'complete' },
    ]);
    expect(await rowsOf(hub, pool.id, T, T + DAY)).toMatchObject([{ energy: 0.459, seconds_on: 1920 }]);

    await hub.push('pool', 'interval', 'Wh', intervals(T + 30 * MINUTE, MINUTE, repeat(20, 0)));
    expect(await eventsOf(hub, T)).toMatchObject([{ start: T + 52 * MINUTE, energy: 0.15, cycles: 1 }]);
  });

  it('has the same event when its minutes come a few at a time', async () => {
    let now = T;
    const hub = await runHub({}, { now: () => now });
    const running = [];
    for (let minute = 0; minute < 120; minute += 3) {
      now = T + (minute + 3) * MINUTE;
      await hub.push(
        'pool',
        'interval',
        'Wh',
        intervals(now - 3 * MINUTE, MINUTE, minutes.slice(minute, minute + 3)),
        SUBMETER,
      );
      if ((await appliancesOf(hub))[0].running) running.push(minute + 3);
    }
    expect(running).toEqual([33, 36, 39, 42, 45, 48, 54, 57, 60]);
    expect(await eventsOf(hub, T)).toMatchObject([{ energy: 0.45, cycles: 2, status: 'complete' }]);
  });

  it('that never switches off has events of a day that add up', async () => {
    const hub = await runHub();
    await hub.push('pool', 'interval', 'kWh', intervals(T, HOUR, repeat(60, 0.5)), SUBMETER);
    await hub.push('pool', 'interval', 'kWh', intervals(T + 60 * HOUR, HOUR, repeat(20, 0.5)));
    expect((await eventsOf(hub, T)).map(({ energy }) => energy)).toEqual([12, 12, 12, 4]);
  });
});

describe('the always-on load', () => {
  it('is the quietest quarter of an hour, whatever a gap or one power cut says', async () => {
    const hub = await runHub();
    const fridge = Array.from({ length: 72 }, (_, hour) => [T + hour * HOUR, 20 * MINUTE, 90]);
    const samples = powerOf(T, T + 3 * DAY, [...fridge, [T + 30.5 * HOUR, 12 * MINUTE, -120]], {
      base: 120,
      step: MINUTE,
    });
    await postPower(
      hub,
      samples.filter(({ at }) => (at - T) % DAY < 5.55 * HOUR || (at - T) % DAY > 5.7 * HOUR),
    );
    expect((await hub.api('GET', '/appliances')).body.always_on).toMatchObject([{ meter: 'house', power: 120 }]);
  });

  it('is unknown from daily amounts', async () => {
    const hub = await runHub();
    await hub.push('house', 'interval', 'kWh', intervals(T, DAY, repeat(10, 12)), HOUSE);
    expect((await hub.api('GET', '/appliances')).body.always_on).toEqual([]);
  });
});

describe("a cloud's appliance", () => {
  it("is stored once, follows the cloud's events and keeps the owner's name", () => {
    let now = T + DAY;
    const ledger = openLedger();
    const appliances = new Appliances(ledger, () => now);
    const meter = addMeter(ledger, 'house', HOUSE);
    const cloud = { id: '2SMROBfiTA6huhV7Drrm1g', name: 'television' };
    const lastCycle = { start: T, end: T + HOUR, energy: 360_000 };
    const event = { ...lastCycle, id: 'e', status: 'complete', averagePower: 100, cycleCount: 1, lastCycle };
    appliances.rename(appliances.importFromCloud(meter, cloud, [event]).id, { label: 'Upstairs' });
    now += HOUR;
    appliances.importFromCloud(meter, cloud, [event]);
    expect(appliances.eventsUpdatedAfter(appliances.list(), now - 1)).toEqual([]);

    appliances.importFromCloud(meter, cloud, [{ ...event, start: T + MINUTE }]);
    expect(appliances.get(cloud.id)).toMatchObject({ name: 'television', label: 'Upstairs' });
    expect(appliances.eventsIn(appliances.list(), ALL_TIME)).toMatchObject([{ start: T + MINUTE, isConfirmed: true }]);
    expect(appliances.eventsUpdatedAfter(appliances.list(), now - 1)).toHaveLength(1);
  });
});

describe('Home Assistant', () => {
  it('gets a running sensor, an energy total and one "finished" event for a named appliance', async () => {
    let now = T + 9 * HOUR;
    const port = await freePort();
    const hub = await runHub({ mqtt: { embedded_port: port } }, { now: () => now });
    await waitForPort(port);
    const broker = await watchBroker(`mqtt://127.0.0.1:${port}`, { username: 'any', password: TOKEN });
    const samples = powerOf(T, T + 11 * HOUR, runs([1, 3, 5, 9.5], 2000));
    const isLate = ({ at }) => at > T + 8 * HOUR && at < T + 8 * HOUR + 200 * SECOND;
    const postUntil = async (hours) => {
      now = T + hours * HOUR;
      await postPower(
        hub,
        samples.filter((sample) => sample.at <= now && !isLate(sample)),
      );
    };
    await postUntil(9);
    const [{ id }] = await appliancesOf(hub);
    const state = () => broker.json(`meterhouse/home/appliance/${id}/state`);
    expect(state()).toBeNull();

    await hub.api('PATCH', `/appliances/${id}`, { label: 'Sauna' });
    const document = () => broker.json(`homeassistant/device/meterhouse_home__appliance__${id}/config`);
    await expect.poll(document).toMatchObject({
      device: { name: 'Sauna' },
      components: {
        running: { platform: 'binary_sensor', default_entity_id: 'binary_sensor.sauna_running' },
        energy: { device_class: 'energy', unit_of_measurement: 'kWh' },
        finished: { platform: 'event', event_types: ['finished'] },
      },
    });
    await expect.poll(state).toEqual({ running: 'OFF', energy: 0 });
    await postUntil(9.6);
    await expect.poll(state).toEqual({ running: 'ON', energy: 0 });
    await postUntil(10.5);
    await expect.poll(state).toEqual({ running: 'OFF', energy: 1 });

    // Late samples have the run found again, which is no second run.
    await postPower(hub, samples.filter(isLate));
    await hub.api('PATCH', `/appliances/${id}`, { label: 'Steam' });
    await expect.poll(() => document().device.name).toBe('Steam');
    expect(state().energy).toBe(1);
    const finished = broker.messages.filter(({ topic }) => topic === document().components.finished.state_topic);
    expect(finished.map(({ text }) => JSON.parse(text))).toMatchObject([
      { event_type: 'finished', seconds: 1800, energy: 1 },
    ]);
  });
});

describe('the demo', () => {
  it('has appliances to show', async () => {
    const demo = await startProduct({}, { args: ['--demo'] });
    await expect
      .poll(async () => (await appliancesOf(demo)).map(({ title }) => title))
      .toEqual(expect.arrayContaining(['Refrigerator', 'Electric kettle', 'Toaster', 'Dishwasher']));
  });
});
