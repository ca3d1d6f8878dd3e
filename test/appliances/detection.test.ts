import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { titleOf } from '../../src/appliances/appliance.ts';
import { Appliances } from '../../src/appliances/appliances.ts';
import { HouseWatch } from '../../src/appliances/house-watch.ts';
import { DAY, HOUR, MINUTE, SECOND } from '../../src/metering/time.ts';
import { runHub } from '../support/hub.ts';
import { ALL_TIME, addMeter, at, openLedger } from '../support/ledger.ts';
import { sensorSample, startSensor } from '../support/neurio-sensor.ts';
import { HOMES, simulateHome } from './homes.ts';
import { appliancesOf, bestMatch, eventsOf, HOUSE, postPower, powerOf } from './support.ts';

const T = at('2026-03-02T00:00Z');
const runs = (hours, length = 10 * MINUTE, watts = 2000) => hours.map((hour) => [T + hour * HOUR, length, watts]);
const outline = (events) => events.map(({ start, end, status }) => [(start - T) / MINUTE, (end - T) / MINUTE, status]);
const done = (...hours) => hours.map((hour) => [hour * 60, hour * 60 + 10, 'complete']);

const NO_ARCHIVE = { extent: () => undefined, samplesIn: () => [] };

/** Feeds live samples to a watch without a server. */
function watchLive(samples) {
  const ledger = openLedger();
  const now = () => T + 400 * DAY;
  const appliances = new Appliances(ledger, now);
  const watch = new HouseWatch(addMeter(ledger, 'house', HOUSE), NO_ARCHIVE, { ledger, appliances, now });
  let count = 0;
  for (const { at, power, value, reactive, phases } of samples) {
    watch.takeLive({ at, power: power ?? value, reactive, phases });
    if (++count % 3000 === 0) watch.work(() => true);
  }
  watch.work(() => true);
  watch.pause();
  const found = appliances.list().map((each) => ({ ...each, title: titleOf(each) }));
  const events = appliances.eventsIn(found, ALL_TIME).map((event) => ({ ...event, appliance: event.applianceId }));
  return { ledger, found, events };
}

describe('three 2 kW runs', () => {
  it('are one appliance, which keeps its id and name through a restart and has four events after a fourth run', async () => {
    const hub = await runHub();
    await postPower(hub, powerOf(T, T + 4 * HOUR, runs([1, 2, 3])));
    const [found, ...others] = await appliancesOf(hub);
    expect([found.power, found.named_by, others]).toEqual([2000, 'guess', []]);
    await hub.api('PATCH', `/appliances/${found.id}`, { name: 'heater', label: 'Bathroom' });
    await hub.stop();

    const again = await runHub({}, { folder: hub.folder });
    await postPower(again, powerOf(T + 4 * HOUR, T + 5 * HOUR, runs([4.5])));
    expect(await appliancesOf(again)).toMatchObject([{ id: found.id, name: 'heater', label: 'Bathroom' }]);
    const events = await eventsOf(again, T);
    expect(outline(events)).toEqual(done(1, 2, 3, 4.5));
    expect(events.map(({ energy, average_power }) => [energy, average_power])).toEqual(Array(4).fill([0.333333, 2000]));
  });

  it('are known as soon as the third has ended, and the fourth passes through each status under one id', async () => {
    const hub = await runHub();
    const samples = powerOf(T, T + 5 * HOUR, runs([1, 2, 3, 4]));
    const until = async (minutes) => {
      await postPower(
        hub,
        samples.filter(({ at }) => at <= T + minutes * MINUTE),
      );
      return [(await eventsOf(hub, T)).at(-1), (await appliancesOf(hub))[0].running];
    };
    expect(await until(191)).toMatchObject([{ start: T + 3 * HOUR, status: 'cycled' }, false]);
    const [{ id, status }, running] = await until(241);
    expect([status, running]).toEqual(['in_progress', true]);
    expect(await until(251)).toMatchObject([{ id, status: 'cycled' }, false]);
    expect(await until(265)).toMatchObject([{ id, status: 'complete' }, false]);
  });

  it('are found by a polled sensor on its consumption meter alone', async () => {
    const samples = powerOf(T, T + 25 * MINUTE, runs([0.05, 0.15, 0.25], 2 * MINUTE), { step: 20 * SECOND });
    let index = 0;
    const sensor = await startSensor(() => {
      const { at, value } = samples[Math.min(index++, samples.length - 1)];
      const sample = sensorSample(at, [
        ['NET', value],
        ['CONSUMPTION', value],
      ]);
      // At 120 V no kettle draws this much.
      return { ...sample, channels: sample.channels.map((channel) => ({ ...channel, v_V: 229 })) };
    });
    let time = T + HOUR;
    // A poll that seems to take a second is followed by the next at once.
    const hub = await runHub(
      { neurio_sensors: [{ id: 'main', host: sensor.host, interval: 1 }] },
      { now: () => (time += index < samples.length ? SECOND : 0) },
    );
    await expect.poll(() => index >= samples.length).toBe(true);
    expect(await appliancesOf(hub)).toMatchObject([{ meter: 'main_consumption', name: 'electric_kettle' }]);
  });
});

describe('posted power', () => {
  const samples = powerOf(T, T + 2 * DAY, runs([1, 5, 11.9, 23.95, 30, 47]));
  const batches = Array.from({ length: 8 }, (_, index) => samples.slice(index * 2160, (index + 1) * 2160));

  it.each([
    ['each batch twice', [0, 0, 1, 1, 2, 3, 2, 4, 5, 6, 7, 7, 0]],
    ['newest first', [7, 6, 5, 4, 3, 2, 1, 0]],
    ['shuffled', [3, 0, 6, 1, 7, 5, 2, 4]],
  ])('gives the same events when it comes %s', async (_, order) => {
    const hub = await runHub();
    for (const index of order) await postPower(hub, batches[index]);
    expect(await appliancesOf(hub)).toHaveLength(1);
    expect(outline(await eventsOf(hub, T))).toEqual(done(1, 5, 11.9, 23.95, 30, 47));
  });

  it('keeps a run whole through a restart in the middle of it', async () => {
    const hub = await runHub();
    const cut = samples.findIndex(({ at }) => at === T + 30 * HOUR + 4 * MINUTE);
    await postPower(hub, samples.slice(0, cut));
    await hub.stop();
    const again = await runHub({}, { folder: hub.folder });
    await postPower(again, samples.slice(cut));
    expect(outline(await eventsOf(again, T))).toEqual(done(1, 5, 11.9, 23.95, 30, 47));
  });

  it('ends a run where the samples end, and books nothing in the gap', async () => {
    const hub = await runHub();
    const all = powerOf(T, T + 9 * HOUR, [...runs([1, 2, 3]), ...runs([4], 3 * HOUR)]);
    await postPower(
      hub,
      all.filter(({ at }) => at <= T + 250 * MINUTE || at > T + 6 * HOUR),
    );
    expect(outline(await eventsOf(hub, T))).toEqual(done(1, 2, 3, 4));
  });

  it('stops showing an appliance as running once its meter has been silent for 70 minutes', async () => {
    vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
    onTestFinished(() => void vi.useRealTimers());
    let now = T + 250 * MINUTE;
    const hub = await runHub({}, { now: () => now });
    await postPower(hub, powerOf(T, now + 10 * SECOND, runs([1, 2, 3]).concat(runs([4], HOUR))));
    expect(await appliancesOf(hub)).toMatchObject([{ running: true }]);
    now += 71 * MINUTE;
    vi.advanceTimersByTime(MINUTE);
    expect(await appliancesOf(hub)).toMatchObject([{ running: false, last_event: { status: 'complete' } }]);
  });

  it('is not held up by one reading from tomorrow', async () => {
    const hub = await runHub({}, { now: () => T + 4 * HOUR });
    await postPower(hub, [{ at: T + 20 * HOUR, value: 100 }]);
    await postPower(hub, powerOf(T, T + 4 * HOUR, runs([1, 2, 3])), { size: 100 });
    expect(outline(await eventsOf(hub, T))).toEqual(done(1, 2, 3));
  });

  it('shows nothing in samples five minutes apart', async () => {
    const hub = await runHub();
    await postPower(hub, powerOf(T, T + DAY, runs([1, 4, 8, 12, 16], HOUR), { step: 5 * MINUTE }));
    expect(await appliancesOf(hub)).toEqual([]);
  });

  it('is taken from the grid meter only where no consumption meter has any', async () => {
    const hub = await runHub();
    await hub.api('PUT', '/meters/house', { name: 'House', ...HOUSE });
    await hub.api('PUT', '/meters/grid', { name: 'Grid', metric: 'electricity_import' });
    await postPower(hub, powerOf(T, T + 4 * HOUR, runs([1, 2, 3])), { meter: 'grid' });
    for (const meter of ['house', 'grid'])
      await postPower(hub, powerOf(T + 4 * HOUR, T + 8 * HOUR, runs([5, 6, 7])), { meter });
    const [grid, house] = await appliancesOf(hub);
    expect([grid.meter, house.meter]).toEqual(['grid', 'house']);
    expect((await eventsOf(hub, T)).map(({ appliance }) => appliance)).toEqual([
      ...Array(3).fill(grid.id),
      ...Array(3).fill(house.id),
    ]);
  });
});

describe('appliances of one size', () => {
  it('are told apart by their length and their pattern', () => {
    const days = [0, 24, 48];
    const loads = days.flatMap((day) => [
      ...runs([day + 1], 3 * MINUTE),
      ...runs([day + 4], 50 * MINUTE),
      // A dishwasher: a pump, and two heatings.
      ...runs([day + 8], 100 * MINUTE, 70),
      ...runs([day + 8.2, day + 9.3], 15 * MINUTE),
      // A washing machine: one heating, and a drum that turns for 20 s in every 30.
      ...runs([day + 14.1], 15 * MINUTE),
      ...Array.from({ length: 140 }, (_, turn) => [T + (day + 14) * HOUR + turn * 30 * SECOND, 20 * SECOND, 180]),
    ]);
    const { found, events } = watchLive(powerOf(T, T + 3 * DAY, loads));
    const hoursOf = ({ id }) =>
      events.filter(({ appliance }) => appliance === id).map(({ start }) => Math.floor((start - T) / HOUR + 0.01));
    expect(Object.fromEntries(found.map((each) => [each.title, hoursOf(each)]))).toEqual({
      'Electric kettle': [1, 25, 49],
      'Unidentified 2000 W': [4, 28, 52],
      Dishwasher: [8, 32, 56],
      'Washing machine': [14, 38, 62],
    });
  });

  it.each([
    ['reactive power', (power, isSecond) => ({ reactive: isSecond ? 0.6 * power : 0 })],
    ['phase', (power, isSecond) => ({ phases: isSecond ? [0, power] : [power, 0] })],
  ])('are told apart by %s', (_, wiring) => {
    const samples = powerOf(T, T + 7 * HOUR, runs([1, 2, 3, 4, 5, 6])).map(({ at, value }) => ({
      at,
      power: value,
      ...wiring(value - 150, Math.floor((at - T) / HOUR) % 2 === 0),
    }));
    const { events } = watchLive(samples);
    const [first, second] = events.map(({ appliance }) => appliance);
    expect(first).not.toBe(second);
    expect(events.map(({ appliance }) => appliance)).toEqual([first, second, first, second, first, second]);
  });
});

describe('a heater on a thermostat, with the lights on', () => {
  it('is no dishwasher, and has each of its runs in its live total', () => {
    const ledger = openLedger();
    let now = T;
    const appliances = new Appliances(ledger, () => now);
    const context = { ledger, appliances, now: () => now };
    const watch = new HouseWatch(addMeter(ledger, 'house', HOUSE), NO_ARCHIVE, context);
    const loads = [...runs([1, 2, 3, 4, 5, 6, 7, 8]), ...runs([0.5], 9 * HOUR, 200)];
    for (const { at, value } of powerOf(T, T + 9 * HOUR, loads)) {
      now = at;
      watch.takeLive({ at, power: value });
      watch.work(() => true);
    }
    const heater = appliances.list().find(({ name }) => name !== 'other');
    expect(outline(appliances.eventsIn(appliances.list(), ALL_TIME))).toEqual(done(1, 2, 3, 4, 5, 6, 7, 8));
    expect(appliances.liveTotal(heater)).toBe(8 * 2000 * 600);
  });
});

describe('a whole home', () => {
  it('has its North American appliances found and named', () => {
    // In this week the dryer runs more than the three times that it takes to be found.
    const rows = simulateHome(HOMES['North American, summer'], { start: T, days: 7, step: 10, seed: 4 });
    const { found, events } = watchLive(rows);
    const times = rows.map(({ at }) => at);
    const titles = {
      fridge: 'Refrigerator',
      air_conditioner: 'Air conditioner',
      dryer: 'Dryer',
      microwave: 'Microwave',
    };
    for (const [name, title] of Object.entries(titles)) {
      const match = bestMatch(
        times,
        rows.map(({ truth }) => truth[name] > 20),
        found,
        events,
      );
      expect([name, match.title, match.f1 > 0.75]).toEqual([name, title, true]);
    }
  });

  it('shows no appliance in noise, and no washing machine in a flicker that never ends', () => {
    const noise = powerOf(T, T + DAY, []).map(({ at }, index) => ({ at, value: 400 + ((index * 7919) % 23) }));
    const flicker = powerOf(T + DAY, T + 3 * DAY, []).map(({ at }, index) => ({
      at,
      value: index < 9000 && index % 2 ? 600 : 400,
    }));
    expect(watchLive([...noise, ...flicker]).found).toEqual([]);
  });

  it('has at most 25 appliances and a bounded state, however many loads it has', () => {
    const samples = powerOf(T, T + 12 * DAY, [], { step: 30 * SECOND }).map(({ at }) => {
      const slot = Math.floor((at - T) / HOUR);
      const kind = Math.floor(slot / 4) % 60;
      const isOn = (at - T) % HOUR < [2, 10, 45][kind % 3] * MINUTE;
      return { at, value: 150 + (isOn ? Math.round(450 * 1.18 ** Math.floor(kind / 3)) : 0) };
    });
    const { ledger, found } = watchLive(samples);
    expect(found).toHaveLength(25);
    const state = ledger.database.sql("SELECT sum(length(value)) FROM meter_settings WHERE name LIKE 'appliances/%'");
    expect(state.pluck().get()).toBeLessThan(80_000);
  });
});
