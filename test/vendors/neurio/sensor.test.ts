import { describe, expect, it } from 'vitest';
import { DAY, HOUR, MINUTE, SECOND } from '../../../src/metering/time.ts';
import { Poller } from '../../../src/runtime/poller.ts';
import { sourceContext, sourcesOf } from '../../support/hub.ts';
import { ALL_TIME, at, totalOf, usageOf } from '../../support/ledger.ts';
import { sensorSample, startSensor } from '../../support/neurio-sensor.ts';

const T = at('2026-06-10T08:00Z');
const KWH = 3.6e6;
const PHASES = [
  ['PHASE_A_CONSUMPTION', 250],
  ['PHASE_B_CONSUMPTION', 350],
];

async function pollSensor({ options = {}, login = undefined } = {}) {
  const world = { now: T, sensor: await startSensor(() => {}, { login }) };
  world.restart = async () => {
    world.context = sourceContext(() => world.now, world.context && { ledger: world.context.ledger });
    const sources = await sourcesOf({ neurio_sensors: [{ host: world.sensor.host, ...options }] }, world.context);
    [world.source] = sources.tasks();
  };
  await world.restart();
  /** One poll, answered with these channels or this text, and then a pause. */
  world.poll = async (answer, pause = MINUTE, stamp = world.now) => {
    world.sensor.answer = () => (Array.isArray(answer) ? sensorSample(stamp, answer) : answer);
    await new Poller(world.source).round();
    world.now += pause;
  };
  const { ledger } = world.context;
  const rates = () =>
    Object.fromEntries(ledger.meters.list().map((meter) => [meter.id, world.context.live.rate(meter)]));
  return Object.assign(world, { ledger, rates });
}

describe('channels', () => {
  it.each([
    ['split phase', [...PHASES, ['CONSUMPTION', 600]], { neurio_consumption: 600 }],
    ['three phases', [...PHASES, ['PHASE_C_CONSUMPTION', 100], ['CONSUMPTION', 700]], { neurio_consumption: 700 }],
    ['phases alone', PHASES, { neurio_phase_a: 250, neurio_phase_b: 350 }],
    [
      'a submeter',
      [
        ['SUBMETER', 90, 0, 0, 'Pool'],
        ['CONSUMPTION', 600],
      ],
      { neurio_consumption: 600, neurio_submeter_1: 90 },
    ],
    [
      'solar at night',
      [
        ['NET', 606],
        ['GENERATION', -6],
        ['CONSUMPTION', 600],
      ],
      { neurio_consumption: 600, neurio_import: 606, neurio_export: 0, neurio_solar: 0 },
    ],
    ['a reversed solar clamp', [['GENERATION', -2600, 5000, 9e9]], { neurio_solar: 2600 }],
  ])('are found by type with %s', async (_, channels, expected) => {
    const world = await pollSensor();
    await world.poll(channels, 0);
    expect(world.rates()).toEqual(expected);
  });

  it('keep import and export apart while exporting', async () => {
    const world = await pollSensor({ options: { id: 'garage' } });
    const layout = (hours) => [
      ...PHASES,
      ['NET', -2000, 5e9, 7e9 + hours * 2 * KWH],
      ['GENERATION', 2600, 9e9 + hours * 2.6 * KWH, 400],
      ['CONSUMPTION', 600, 6.3e11 + hours * 0.6 * KWH],
    ];
    await world.poll(layout(0), HOUR);
    await world.poll(layout(1), 0);
    expect(world.rates()).toEqual({
      garage_consumption: 600,
      garage_import: 0,
      garage_export: 2000,
      garage_solar: 2600,
    });
    expect(
      world.ledger.meters
        .list()
        .map((meter) => [meter.metric, totalOf(world.ledger, meter.id), world.context.live.signals(meter)]),
    ).toEqual([
      ['electricity_consumption', 0.6, { voltage: 119.875 }],
      ['electricity_import', 0, { net_power: -2000 }],
      ['electricity_export', 2, {}],
      ['solar_production', 2.6, {}],
    ]);
  });

  it('are read when the time, the voltage or the reactive power is null', async () => {
    const world = await pollSensor();
    const sample = sensorSample(T, [['CONSUMPTION', 600]]);
    const channels = sample.channels.map((channel) => ({ ...channel, q_VAR: null, v_V: null, label: null }));
    await world.poll(JSON.stringify({ ...sample, timestamp: null, channels }), 0);
    expect(world.rates()).toEqual({ neurio_consumption: 600 });
  });

  it("are read in the spelling of Neurio's document too", async () => {
    const world = await pollSensor();
    await world.poll(JSON.stringify(sensorSample(T, [['CONSUMPTION', 600]])).replaceAll('v_V', 'V_V'));
    expect(world.context.live.signals(world.ledger.meters.list()[0])).toEqual({ voltage: 119.875 });
  });
});

describe('energy', () => {
  const counter = (kWh) => [['CONSUMPTION', 600, Math.round(kWh * KWH)]];

  it('books 0.2 kWh across a restart, failed polls and a zero', async () => {
    const world = await pollSensor();
    await world.poll(counter(5000));
    await world.restart();
    for (const broken of ['', '{}', '{"sensorId":"0x1","channels":[{"ty']) {
      await world.poll(broken);
      expect(world.source.status.state).toBe('retrying');
    }
    await world.poll(counter(0));
    await world.poll(counter(5000.2));
    expect([totalOf(world.ledger, 'neurio_consumption'), world.source.status.state]).toEqual([0.2, 'ok']);
  });

  it('stores about one reading a minute, all of the energy, and two minutes of live samples', async () => {
    const world = await pollSensor();
    for (let poll = 0; poll < 310; poll++) await world.poll(counter(100 + poll / 1000), 2 * SECOND);
    world.source.finish();
    const [meter] = world.ledger.meters.list();
    expect(world.ledger.readings(meter, 'counter', { start: T + MINUTE, end: ALL_TIME.end })).toHaveLength(11);
    expect([
      totalOf(world.ledger, meter.id),
      world.context.live.samples(meter).length,
      world.source.recent.length,
    ]).toEqual([0.309, 60, 60]);
    world.now += MINUTE;
    expect(world.rates()).toEqual({ neurio_consumption: null });
  });

  it.each(['NOT_SYNCHRONIZED', '1970-01-01T00:03:00Z', '2031-01-01T00:00:00Z'])(
    'goes by our clock when the sensor says %s',
    async (stamp) => {
      const world = await pollSensor();
      await world.poll(counter(1), HOUR, stamp);
      await world.poll(counter(3), 0, stamp);
      expect(totalOf(world.ledger, 'neurio_consumption', T, T + HOUR)).toBe(2);
    },
  );

  it.each([
    ["the sensor's clock was 4 minutes ahead", 4 * MINUTE, 0, 20],
    ["the sensor's clock was an hour ahead", HOUR, 0, 20],
    ['both clocks were 4 minutes ahead', 4 * MINUTE, 4 * MINUTE, 20],
    ['both clocks were 10 minutes ahead for half an hour', 10 * MINUTE, 10 * MINUTE, 30],
    ['both clocks were a year ahead', 365 * DAY, 365 * DAY, 20],
  ])('goes on without a spike or a loss after %s', async (_, sensorLead, ourLead, minutes) => {
    const world = await pollSensor({ options: { interval: 60 } });
    // A steady 600 W, which is 0.01 kWh a minute.
    for (let minute = 0; minute <= 60; minute++) {
      const isWrong = minute >= 10 && minute < 10 + minutes;
      world.now = T + minute * MINUTE + (isWrong ? ourLead : 0);
      await world.poll(counter(100 + minute / 100), 0, T + minute * MINUTE + (isWrong ? sensorLead : 0));
      expect(world.source.status.state).toBe('ok');
    }
    const [meter] = world.ledger.meters.list();
    expect([totalOf(world.ledger, meter.id), totalOf(world.ledger, meter.id, T, T + HOUR)]).toEqual([0.6, 0.6]);
    expect(Math.max(...usageOf(world.ledger, meter.id, T, T + HOUR, 'minute'))).toBeLessThanOrEqual(0.02);
    // The one minute in which our clock leapt by a year counts as history.
    expect(world.ledger.liveTotals.get(meter.key) / 1e6).toBeCloseTo(ourLead > DAY ? 0.59 : 0.6, 4);
  });

  it('keeps the usage of a meter whose every reading was stamped ahead', async () => {
    const world = await pollSensor();
    world.now += DAY;
    await world.poll(counter(1), HOUR);
    await world.poll(counter(2), MINUTE - DAY);
    await world.poll(counter(2.01));
    expect(totalOf(world.ledger, 'neurio_consumption', T, T + HOUR + MINUTE)).toBe(1.01);
  });

  it.each([
    ['1970', 3 * MINUTE],
    ['last month', T - 30 * DAY],
  ])('gives up no history when both clocks fall back to %s', async (_, wrongTime) => {
    const world = await pollSensor();
    for (const kWh of [1, 2, 4]) await world.poll(counter(kWh), DAY);
    world.now = wrongTime;
    await world.poll(counter(5));
    expect(world.source.status.reason).toMatch(/clock is behind/);
    expect(usageOf(world.ledger, 'neurio_consumption', T, T + 2 * DAY, 'day')).toEqual([0.666666, 1.666667, 0.666667]);
  });

  it('waits while our clock is behind what is stored, and loses nothing', async () => {
    const world = await pollSensor();
    await world.poll(counter(1), -3 * DAY);
    await world.restart();
    await world.poll(counter(2), 3 * DAY + HOUR, 'NOT_SYNCHRONIZED');
    expect(world.source.status.reason).toMatch(/clock is behind/);
    await world.poll(counter(3));
    expect([
      totalOf(world.ledger, 'neurio_consumption'),
      totalOf(world.ledger, 'neurio_consumption', T, T + HOUR),
    ]).toEqual([2, 2]);
  });
});

describe('trouble', () => {
  it.each([
    [{}, /wants a login/],
    [{ username: 'admin', password: 'wrong' }, /refused the user name and password/],
    [{ username: 'admin', password: 'sensor-pass' }, /^Working/],
  ])('with the login %j', async (options, reason) => {
    const world = await pollSensor({ options, login: 'admin:sensor-pass' });
    await world.poll([['CONSUMPTION', 1]]);
    expect(world.source.status.reason).toMatch(reason);
  });

  it('says what to do about a sensor that does not answer', async () => {
    const world = await pollSensor({ options: { id: 'garage', interval: 10 } });
    await world.poll(undefined);
    expect(world.source.status.reason).toBe(
      'Neurio "garage": no answer from its host in 2 s. Check that it is powered and reachable. Retrying in 10 s.',
    );
  });
});
