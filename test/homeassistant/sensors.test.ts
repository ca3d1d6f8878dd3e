import { describe, expect, it } from 'vitest';
import { AdoptedSensor } from '../../src/sources/homeassistant/adopted-sensor.ts';
import { storedAdoption } from '../../src/sources/homeassistant/adoption.ts';
import { readPast } from '../../src/sources/homeassistant/past.ts';
import { standInCore } from '../support/core.ts';
import { tempFolder } from '../support/folders.ts';
import { runHub, sourceContext } from '../support/hub.ts';
import { addMeter, at, openLedger, totalOf, usageOf } from '../support/ledger.ts';

const [MINUTE, HOUR] = [60_000, 3_600_000];
const START = at('2026-03-01T10:00Z');
const adoptionOf = (kind, more = {}) => ({
  entityId: 'sensor.s',
  kind,
  invert: false,
  isFollowed: true,
  past: { until: START },
  ...more,
});

/** Plays `[minute, state, unit, attributes]` to a feed, with a tick each minute up to `minutes`. */
function play(kind, script, minutes, { metric = 'electricity_import', unit = 'kWh', rows = [], net, ...more } = {}) {
  let time = START;
  const context = sourceContext(() => time);
  const { ledger } = context;
  const meter = addMeter(ledger, 'm', { metric, unit, net });
  const core = { metadata: async () => ({ statistics_unit_of_measurement: unit }), statistics: async () => rows };
  const feed = new AdoptedSensor(
    meter,
    adoptionOf(kind, more),
    core,
    ledger.meterSettings('test', storedAdoption),
    context,
  );
  const ticks = Array.from({ length: minutes }, (_, minute) => [minute + 1]);
  for (const [minute, state, unit_of_measurement, attributes] of [...ticks, ...script].sort((a, b) => a[0] - b[0])) {
    time = START + Math.round(minute * MINUTE);
    if (state === undefined) feed.tick();
    else feed.see({ state: String(state), attributes: { unit_of_measurement, ...attributes }, at: time });
    ledger.transaction(() => feed.save())();
  }
  const byMinute = (id = 'm') => usageOf(ledger, id, START, START + minutes * MINUTE, 'minute');
  return { ...context, meter, feed, byMinute, total: (id = 'm') => totalOf(ledger, id) };
}

describe('a sensor that is followed live', () => {
  it('books nothing for unavailable, a 0 after it, or a change of unit', () => {
    const script = [
      [0, 5000, 'kWh'],
      [1.5, 'unavailable'],
      [3.2, 0, 'kWh'],
      [3.4, 5000.2, 'kWh'],
      [5.5, 5_000_300, 'Wh'],
      [6.5, '', 'Wh'],
    ];
    expect(play('counter', script, 8).total()).toBe(0.3);
  });

  it('makes no spike of a counter when our clock is set back four minutes', () => {
    let time = START;
    const context = sourceContext(() => time);
    const { ledger } = context;
    const settings = ledger.meterSettings('test', storedAdoption);
    const sensor = new AdoptedSensor(
      addMeter(ledger, 'm', { unit: 'kWh' }),
      adoptionOf('counter'),
      {},
      settings,
      context,
    );
    for (let step = 0; step <= 150; step++) {
      time = START + step * 10_000 - (step >= 60 ? 4 * MINUTE : 0);
      sensor.see({ state: String(5000 + 10 * step), attributes: { unit_of_measurement: 'Wh' }, at: time });
      ledger.transaction(() => sensor.save())();
    }
    expect(totalOf(ledger, 'm')).toBe(1.5);
    // It counts 0.06 kWh a minute, and eight minutes of that share four.
    expect(Math.max(...usageOf(ledger, 'm', START, START + 21 * MINUTE, 'minute'))).toBeLessThan(0.13);
  });

  it('books a step in its own minute, not over the quiet time before it', () => {
    const { byMinute } = play(
      'counter',
      [
        [0, 10, 'kWh'],
        [4.5, 10.5, 'kWh'],
      ],
      6,
    );
    expect(byMinute()).toEqual([0, 0, 0, 0, 0.5, 0]);
  });

  it('counts on through a reset, announced or not', () => {
    const daily = [
      [0, 12, 'kWh'],
      [0.5, 12.3, 'kWh'],
      [1.5, 0, 'kWh'],
      [2.5, 0.1, 'kWh'],
      [3.5, 0.2, 'kWh'],
    ];
    expect(play('counter', daily, 6).total()).toBe(0.5);
    const cycle = (last_reset) => ({ state_class: 'total', last_reset });
    const rising = [
      [0, 0.1, 'kWh', cycle('a')],
      [1.5, 0.2, 'kWh', cycle('a')],
      [2.5, 0.3, 'kWh', cycle('b')],
      [3.5, 0.3, 'kWh', cycle('c')],
    ];
    expect(play('counter', rising, 5).total()).toBe(0.7);
  });

  it('takes a last_reset that is only written in another zone for no reset', () => {
    const script = [
      [0, 0.5, 'kWh', { state_class: 'total', last_reset: '2026-03-01T00:00:00+01:00' }],
      [1.5, 0.6, 'kWh', { state_class: 'total', last_reset: '2026-02-28T23:00:00+00:00' }],
    ];
    expect(play('counter', script, 4).total()).toBe(0.1);
  });

  it('books the first step of a day once, though the statistics have its hour too', async () => {
    const { feed, total } = play(
      'counter',
      [
        [0, 12, 'kWh'],
        [58.5, 1.5, 'kWh'],
        [59.5, 1.6, 'kWh'],
      ],
      61,
      {
        rows: [{ start: START, state: 1.6, change: 1.6 }],
      },
    );
    expect(total()).toBe(1.6);
    await feed.readPast(() => true);
    expect(total()).toBe(1.6);
  });

  it('makes exactly 1 kWh of an hour at 1 kW that is told once', () => {
    const { total, live, meter } = play('rate', [[0, 1, 'kW']], 60);
    expect([total(), live.rate(meter)]).toEqual([1, 1000]);
  });

  it('weighs power by time, and leaves a gap where it is unavailable', () => {
    const { byMinute } = play(
      'rate',
      [
        [0, 600, 'W'],
        [0.5, 1.8, 'kW'],
        [1, 'unavailable'],
        [3, 600, 'W'],
      ],
      4,
    );
    expect(byMinute()).toEqual([0.02, null, null, 0.01]);
  });

  it('splits signed power and a net counter into import and export', () => {
    const power = play(
      'rate',
      [
        [0, -1200, 'W'],
        [1, 600, 'W'],
      ],
      2,
      { invert: true },
    );
    expect([power.total(), power.total('m_export')]).toEqual([0.02, 0.01]);
    const net = play(
      'counter',
      [
        [0, 900, 'kWh'],
        [0.5, 901, 'kWh'],
        [1.2, 0, 'kWh'],
        [1.5, 900.6, 'kWh'],
        [2.5, 901.1, 'kWh'],
      ],
      3,
      { net: true },
    );
    expect([net.total(), net.total('m_export')]).toEqual([1.5, 0.4]);
  });

  it('leaves out an absurd power, and says so', () => {
    const script = [
      [0, 600, 'W'],
      [1.5, 214748364.7, 'W'],
      [1.6, 600, 'W'],
    ];
    const { total, ledger, meter, live } = play('rate', script, 3);
    expect([total(), live.samples(meter).filter(({ rate }) => rate !== 600)]).toEqual([0.029, []]);
    expect(ledger.anomalies.list(meter)).toMatchObject([{ kind: 'spike', series: 'rate' }]);
  });

  it('shows about 500 W or nothing, from the first state of a counter of watt-hours', () => {
    // The first step comes 1.2 s after the first state.
    const steps = Array.from({ length: 40 }, (_, step) => [(1.2 + step * 7.2) / 60, 5_000_001 + step, 'Wh']);
    const rates = steps.map((_, index) => {
      const { live, meter } = play(
        'counter',
        [[0, 5e6, 'Wh'], ...steps.slice(0, index + 1)],
        Math.floor(steps[index][0]),
      );
      return live.rate(meter);
    });
    expect(rates.filter((rate) => rate !== null && Math.abs(rate - 500) > 70)).toEqual([]);
    expect(rates.slice(10)).not.toContain(null);
  });

  it('takes no negative production from an inverter at night', () => {
    expect(
      play(
        'rate',
        [
          [0, -4, 'W'],
          [1, 600, 'W'],
        ],
        2,
        { metric: 'solar_production' },
      ).byMinute(),
    ).toEqual([0, 0.01]);
  });

  it('stops booking, and says why, when the unit no longer suits the meter', () => {
    const { feed, total, live, meter } = play(
      'rate',
      [
        [0, 6, 'l/min'],
        [1, 6, 'W'],
      ],
      3,
      { metric: 'water', unit: 'L' },
    );
    expect([total(), feed.state, live.rate(meter)]).toEqual([6, 'wrong_unit', null]);
  });

  it('does not hold power across a step of the clock', () => {
    expect(play('rate', [[0, 600, 'W'], [600], [601]], 1).total()).toBe(0.02);
  });

  it('gives the mean temperature over time', () => {
    const { ledger, meter } = play(
      'level',
      [
        [0, 20, '°C'],
        [2.5, 86, '°F'],
      ],
      3,
      { metric: 'temperature', unit: '°C' },
    );
    expect(ledger.levels(meter, [START, START + HOUR])).toEqual([{ mean: 22.5e6, min: 20e6, max: 30e6 }]);
  });
});

describe("a counter's long-term statistics", () => {
  it.each([
    [
      'a 0 within an hour, taken for a reset',
      [
        [5000, 1],
        [5000.2, 5000.2],
        [5001.2, 1],
      ],
      [1, 0.2, 1],
    ],
    [
      'the same on a young meter',
      [
        [60, 1],
        [60.5, 60.5],
      ],
      [1, 0.5],
    ],
    [
      'a 0 across the hour',
      [
        [5000, 1],
        [0, 0],
        [5000.2, 5000.2],
      ],
      [1, 0.1, 0.1],
    ],
    [
      'a 0 across the hour, booked as a fall',
      [
        [5000, 1],
        [0, -5000],
        [5000.2, 5000.2],
      ],
      [1, 0.1, 0.1],
    ],
    [
      'the same on a young meter',
      [
        [20, 1],
        [0, -20],
        [0, 0],
        [20.5, 20.5],
      ],
      [1, 0.5 / 3, 0.5 / 3, 0.5 / 3],
    ],
    [
      'a dip',
      [
        [100, 1],
        [99.5, -0.5],
        [101, 1.5],
      ],
      [1, 0, 1],
    ],
    [
      'a reset that was booked as a fall',
      [
        [20, 1],
        [0.5, -19.5],
        [1.5, 1],
      ],
      [1, 0.5, 1],
    ],
    [
      'a reset each day',
      [
        [12, 1],
        [0.3, 0.4],
        [1.3, 1],
      ],
      [1, 0.4, 1],
    ],
    [
      'a reset each hour',
      [
        [7, 7],
        [7.2, 7.2],
        [6.9, 6.9],
      ],
      [7, 7.2, 6.9],
    ],
    [
      "an import that starts at the meter's reading",
      [
        [9000, 9000],
        [9001, 1],
      ],
      [null, 1],
    ],
    [
      'a spike',
      [
        [100, 1],
        [9100, 9000],
        [102, -8998],
        [103, 1],
      ],
      [1, 1, 1, 1],
    ],
    [
      'a spike that Core then takes for a reset',
      [
        [5050, 0.5],
        [7050.5, 2000.5],
        [5051, 5051],
        [5051.5, 0.5],
      ],
      [0.5, 0.5, 0.5, 0.5],
    ],
    [
      'an hour that the owner has corrected in Home Assistant',
      [
        [100, 1],
        [130, 2],
        [131, 1],
      ],
      [1, 2, 1],
    ],
    [
      'a large building',
      [
        [1000, 150],
        [1250, 250],
        [1550, 300],
      ],
      [150, 250, 300],
    ],
  ])('give true usage despite %s', (_, rows, expected) => {
    const ledger = openLedger();
    const meter = addMeter(ledger, 'm', { metric: 'electricity_consumption', unit: 'kWh' });
    const adoption = adoptionOf('counter');
    // One row at a time, since a chunk can end anywhere.
    rows.forEach(([state, change], hour) => {
      const { batches, mark } = readPast([{ start: START + hour * HOUR, state, change }], meter, adoption);
      adoption.past = mark;
      for (const batch of batches) expect(ledger.record('m', batch).rejected).toEqual([]);
    });
    const hours = usageOf(ledger, 'm', START, START + rows.length * HOUR, 'hour');
    expect(hours).toEqual(expected.map((value) => (value === null ? null : expect.closeTo(value, 5))));
  });
});

describe('adopting a sensor', () => {
  const energy = { unit_of_measurement: 'kWh', device_class: 'energy', state_class: 'total_increasing' };
  const connected = async (core, settings = {}) => {
    const hub = await runHub(core.options, settings);
    await expect.poll(async () => (await hub.status('home_assistant')).state).toBe('ok');
    return hub;
  };

  it('fills the hours that Meterhouse was off from statistics, and counts nothing twice', async () => {
    const [core, folder] = [await standInCore(), tempFolder()];
    let time = START + 30 * MINUTE;
    const rows = (list) =>
      new Map(list.map(([state, change], hour) => [hour, { start: START + (hour - 1) * HOUR, state, change }]));
    const metadata = { statistic_id: 'sensor.p1', has_sum: true, unit_of_measurement: 'Wh', unit_class: 'energy' };
    core.statistics.set('sensor.p1', { metadata, rows: rows([[100_000, 2000]]) });
    core.setState('sensor.p1', 100.4, energy);
    const first = await connected(core, { folder, now: () => time });
    await first.api('PUT', '/home-assistant/sensors/sensor.p1', { metric: 'electricity_import' });
    await expect.poll(() => totalOf(first.ledger, 'p1')).toBe(2.4);
    await first.stop();

    time = START + 3.5 * HOUR;
    core.statistics.get('sensor.p1').rows = rows([
      [100_000, 2000],
      [101_000, 1000],
      [105_000, 4000],
      [105_000, 0],
    ]);
    core.setState('sensor.p1', 105.7, energy);
    const second = await connected(core, { folder, now: () => time });
    await expect.poll(() => totalOf(second.ledger, 'p1', START + HOUR, START + 2 * HOUR)).toBe(4);
    expect(totalOf(second.ledger, 'p1', START + 2 * HOUR, START + 3 * HOUR)).toBe(0);
    expect(totalOf(second.ledger, 'p1')).toBe(7.7);
    expect(await second.usage('p1', START - HOUR, START + 4 * HOUR, { bucket: 'hour' })).toEqual([2, 1, 4, 0, 0.7]);
  });

  it.each([
    [
      'are in a unit that does not suit',
      'they are in L',
      ({ metadata }) => Object.assign(metadata, { unit_of_measurement: 'L' }),
    ],
    ['come in an unknown form', 'has an unknown form', ({ rows }) => rows.set(0, { start: START - HOUR, state: {} })],
  ])("names a sensor whose statistics %s, reads the others', and its own once it can", async (_, reason, spoil) => {
    const core = await standInCore();
    let time = START + 30 * MINUTE;
    const fill = (id) => {
      const metadata = { statistic_id: id, has_sum: true, unit_of_measurement: 'kWh', unit_class: 'energy' };
      core.statistics.set(id, { metadata, rows: new Map([[0, { start: START - HOUR, state: 100, change: 2 }]]) });
      core.setState(id, 100, energy);
    };
    for (const id of ['sensor.bad', 'sensor.good']) fill(id);
    spoil(core.statistics.get('sensor.bad'));
    const hub = await connected(core, { now: () => time });
    for (const id of ['bad', 'good']) await hub.api('PUT', `/home-assistant/sensors/sensor.${id}`, {});
    const health = async () => (await hub.status('home_assistant_sensors')).reason;
    await expect.poll(() => totalOf(hub.ledger, 'good')).toBe(2);
    await expect.poll(health).toMatch(new RegExp(`statistics of sensor.bad from .* cannot be read: .*${reason}`));

    time += MINUTE;
    // A change of its state starts a round, without the wait of a minute.
    core.setState('sensor.bad', 'unavailable', energy);
    fill('sensor.bad');
    await expect.poll(() => totalOf(hub.ledger, 'bad')).toBe(2);
    await expect.poll(health).toBe('Working.');
  });

  it('refuses what cannot be a meter, with the reason', async () => {
    const core = await standInCore();
    core.setState('sensor.p1', 1, energy);
    core.setState('sensor.volts', 230, { unit_of_measurement: 'V' });
    core.setState('sensor.last_hour', 2, { ...energy, state_class: 'measurement' });
    const hub = await connected(core);
    addMeter(hub.ledger, 'taken', { origin: 'neurio:1' });
    addMeter(hub.ledger, 'gas', { metric: 'gas', unit: 'm³' });
    for (const [entity, body, status, message] of [
      ['sensor.none', {}, 404, 'has no entity sensor.none'],
      ['sensor.volts', {}, 400, 'has no unit of energy'],
      ['sensor.last_hour', {}, 400, 'not a running total'],
      ['sensor.p1', { metric: 'water' }, 400, 'cannot measure water'],
      ['sensor.p1', { invert: true }, 400, 'can be inverted'],
      ['sensor.p1', { meter: 'taken' }, 409, 'has another source'],
      ['sensor.p1', { meter: 'gas' }, 400, 'is kept in m³'],
      ['sensor.p1', { meter: 'No Id' }, 400, "A meter's id"],
    ]) {
      const answer = await hub.api('PUT', `/home-assistant/sensors/${entity}`, body);
      expect([answer.status, answer.body.error.message]).toEqual([status, expect.stringContaining(message)]);
    }
    expect(hub.ledger.meters.list()).toHaveLength(2);
  });

  it.each([
    ['higher', 130],
    ['lower', 3],
  ])('books nothing for the %s count that a replacement came with', async (_, count) => {
    const core = await standInCore();
    let time = START;
    core.setState('sensor.old', 100, energy);
    const hub = await connected(core, { now: () => time });
    const lastCount = () =>
      hub.ledger.readings(hub.ledger.meters.get('old'), 'counter', { start: START, end: START + HOUR }).at(-1)?.amount;
    const counted = (value) => expect.poll(lastCount).toBe(value * 1e6);
    await hub.api('PUT', '/home-assistant/sensors/sensor.old', {});
    await counted(100);
    core.setState('sensor.old', 'unavailable', energy);
    await expect.poll(async () => (await hub.status('home_assistant_sensors')).reason).toContain('unavailable');
    time += 10 * MINUTE;
    core.setState('sensor.new', count, energy);
    await hub.api('PUT', '/home-assistant/sensors/sensor.new', { meter: 'old' });
    await counted(count);
    for (const rise of [0.25, 0.5]) {
      time += MINUTE;
      core.setState('sensor.new', count + rise, energy);
      await counted(count + rise);
    }
    expect(totalOf(hub.ledger, 'old')).toBe(0.5);
  });

  it('lets a renamed sensor take over its meter, and lets go without losing readings', async () => {
    const core = await standInCore();
    let time = START;
    core.setState('sensor.old', 10, energy);
    const hub = await connected(core, { now: () => time });
    const states = async () =>
      (await hub.api('GET', '/home-assistant/sensors')).body.sensors.map((one) => `${one.entity_id} ${one.state}`);
    await hub.api('PUT', '/home-assistant/sensors/sensor.old', {});
    await expect.poll(states).toEqual(['sensor.old following']);
    time += MINUTE;
    core.setState('sensor.new', 10.25, energy);
    await hub.api('PUT', '/home-assistant/sensors/sensor.new', { meter: 'old' });
    await expect.poll(states).toEqual(['sensor.new following']);
    expect((await hub.api('DELETE', '/home-assistant/sensors/sensor.new')).status).toBe(204);
    expect([await states(), totalOf(hub.ledger, 'old'), hub.ledger.meters.get('old').source]).toEqual([
      [],
      0.25,
      undefined,
    ]);
  });
});
