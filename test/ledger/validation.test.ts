import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { Live } from '../../src/live/live.ts';
import { DAY, HOUR, MINUTE, SECOND } from '../../src/metering/time.ts';
import { CounterValidator } from '../../src/metering/validation/counter-validator.ts';
import { COUNTER_FAULTS, dice, faultyRuns, withFault } from '../support/faults.ts';
import { ALL_TIME, addMeter, at, intervals, openLedger, repeat, samples, totalOf, usageOf } from '../support/ledger.ts';

const T = at('2026-06-10T08:00Z');
const range = (length, make) => Array.from({ length }, (_, index) => make(index));

function quickLedger(now = undefined) {
  const ledger = openLedger({ now });
  ledger.database.connection.pragma('synchronous = OFF');
  return ledger;
}

/** Feeds a meter one reading at a time, and notes the live total after each. */
function feed(values, { kind = 'counter', unit = 'kWh', step = MINUTE, ...fields } = {}) {
  const world = { now: T, live: [] };
  const ledger = quickLedger(() => world.now);
  const { key } = addMeter(ledger, 'm', { unit: { W: 'kWh', 'L/min': 'L' }[unit] ?? unit, ...fields });
  const send = (more) => {
    for (const value of more) {
      if (world.live.length > 0) world.now += step;
      expect(ledger.record('m', { kind, unit, readings: [{ at: world.now, value }] }).rejected).toEqual([]);
      world.live.push(ledger.liveTotals.get(key) / 1e6);
    }
  };
  send(values);
  const meter = () => ledger.meters.get('m');
  return Object.assign(world, {
    ledger,
    send,
    meter,
    total: (id = 'm') => totalOf(ledger, id),
    kinds: () => ledger.anomalies.list(meter()).map(({ kind }) => kind),
  });
}

const WATER = { metric: 'water', unit: 'm³', step: 5 * MINUTE };
const GAS = { metric: 'gas', unit: 'm³', step: HOUR };
const rising = (count, first, step) => range(count, (i) => first + i * step);

describe('a counter', () => {
  it.each([
    ['two low misreads', [2500, 2500.02, 2500.04, 800, 1700, 2500.1, 2500.12, 2500.14], {}, 0.14, 'misread'],
    ['two high misreads', [425.89, 425.9, 426.9, 426.9, 425.9, 425.91], WATER, 0.02, 'misread'],
    ['a fall back to a saved value', [340, 341, 342, 340, 341, 342, 343], { step: 30 * MINUTE }, 5, 'rollback'],
    [
      'a way back in 40 steps',
      [...rising(5, 7000, 0.01), ...rising(40, 0, 175), 7000.45, 7000.46],
      {},
      0.46,
      'misread',
    ],
    [
      'a wrong scale for a while',
      [812.3, 812.4, 812_500, 812_600, 812_700, 812.8, 812.9],
      { step: HOUR },
      0.6,
      'scale',
    ],
    ['a wrong scale from now on', [812.3, 812.4, 81.25, 81.26, 81.27, 81.28], { step: HOUR }, 0.5, 'scale'],
    ['a rollover at 10,000', [9996, 9998, 9999, 1, 3], { step: HOUR }, 7, 'rollover'],
    ['a rollover at 2²⁴ Wh', [16_777.014, 16_777.114, 16_777.214, 0.098, 0.198], { step: HOUR }, 0.4, 'rollover'],
    ['a replaced meter', [5000, 5001, 5002, 81_230, 81_231, 81_232], { step: HOUR }, 4, 'new_base'],
    ['a flicker of the last digit', [7.001, 7.002, 7.001, 7.001, 7.002, 7.001, 7.003], {}, 0.002, 'jitter'],
  ])('books what was used despite %s, also in the live total, and says so', (_, values, settings, total, kind) => {
    const world = feed(values, settings);
    expect([world.total(), world.live.at(-1), world.kinds()]).toEqual([total, total, [kind]]);
  });

  it('takes a young inverter that reads 0 each night for no daily counter', () => {
    const made = (hour) => 250 + Math.floor(hour / 24) * 12 + Math.min(12, Math.max(0, (hour % 24) - 6));
    const world = feed(
      range(10 * 24 - 4, (i) => ((i + 2) % 24 > 21 || (i > 2 && (i + 2) % 24 < 5) ? 0 : made(i + 2))),
      { step: HOUR },
    );
    expect([world.total(), world.live.at(-1), world.kinds()]).toEqual([120, 120, ['misread']]);
  });

  it('keeps the shape of usage that was counted on a wrong base', () => {
    const { ledger } = feed([500, 501, 9502, 9505, 9505.5, 506.5, 507.5], { step: HOUR });
    expect(usageOf(ledger, 'm', T, T + 6 * HOUR, 'hour')).toEqual([1, 0, 3, 0.5, 2, 1]);
  });

  it('spreads what a frozen register catches up on, which is too old for the live total', () => {
    const world = feed([...rising(12, 4200, 0.4), ...repeat(96, 4204.8), ...rising(3, 4243.2, 0.4)], GAS);
    expect([world.total(), world.kinds()]).toEqual([44, ['catch_up']]);
    expect(usageOf(world.ledger, 'm', T + 50 * HOUR, T + 51 * HOUR, 'hour')).toEqual([0.4]);
    expect(world.live.at(-1)).toBeLessThan(7);
  });

  it('follows a large home whose register moves once a day, in the live total too', () => {
    const world = feed(
      range(5 * 24, (hour) => 70_000 + 600 * Math.floor(hour / 24)),
      { step: HOUR },
    );
    expect([world.total(), world.live.at(-1), world.kinds()]).toEqual([2400, 2400, ['catch_up']]);
    expect(usageOf(world.ledger, 'm', T + 30 * HOUR, T + 31 * HOUR, 'hour')).toEqual([25]);
  });

  it.each([
    ['a car after a quiet week', [...rising(168, 900, 0.05), ...rising(4, 930.35, 22)], { step: HOUR }],
    ['a pool fill', [...rising(100, 900, 0.001), ...rising(50, 900.349, 0.25)], WATER],
    ['a business at 150 kW', [...rising(32, 8e5, 1.5), ...rising(8, 800_084, 37.5)], { step: 15 * MINUTE }],
    ['a plant that starts at 5 MW', [...rising(32, 8e5, 1), ...rising(40, 801_281, 1250)], { step: 15 * MINUTE }],
    ['a register of whole kWh, read each minute', range(300, (i) => 4000 + Math.floor(i / 70)), {}],
  ])('leaves %s untouched', (_, values, settings) => {
    const world = feed(values, settings);
    const total = expect.closeTo(values.at(-1) - values[0], 6);
    expect([world.total(), world.live.at(-1), world.kinds()]).toEqual([total, total, []]);
  });

  it('says that it runs backwards, and books both sides once it is set to net', () => {
    const world = feed([900, 900.4, 900.9, 900.2, 899.4, 898.9, 899.3, 899.9, 900.7, 901], { step: HOUR });
    expect(world.kinds()).toEqual(['backwards']);
    const live = world.live.at(-1);
    addMeter(world.ledger, 'm', { net: true });
    expect([world.total(), world.total('m_export'), world.kinds()]).toEqual([3, 2, []]);
    expect(world.ledger.liveTotals.get(world.meter().key) / 1e6).toBe(live);
    addMeter(world.ledger, 'm', { net: false });
    expect([world.total('m_export'), world.kinds()]).toEqual([null, ['backwards']]);
  });

  it('sees through the misreads of a net counter, which may be negative', () => {
    const world = feed([0.3, 0.1, -0.2, 5000, -0.4, -0.1, -7000, -7000, 0.2], { step: 15 * MINUTE, net: true });
    expect([world.total(), world.total('m_export')]).toEqual([0.6, 0.7]);
    expect(world.ledger.liveTotals.get(world.ledger.meters.get('m_export').key)).toBe(700_000);
  });

  it("leaves out what is faster than the owner's highest rate", () => {
    const world = feed([50, 50.1, 50.2, 65.2, 65.3, 65.4, 65.5], { step: HOUR });
    expect(world.total()).toBe(15.5);
    addMeter(world.ledger, 'm', { maxRate: 3.68 });
    expect([world.total(), world.kinds()]).toEqual([0.5, ['new_base']]);
  });
});

describe('a doubtful step', () => {
  const quiet = range(48, (i) => 425 + Math.floor(i / 12) / 100);

  it('waits outside the total, while the ordinary steps after it do not', () => {
    const world = feed([...quiet, 426.03, 426.03, 426.04, 426.05, 426.06], WATER);
    expect([world.total(), world.live.at(-1), world.kinds()]).toEqual([0.06, 0.06, ['held']]);
  });

  it('is booked, live too, once the counter has gone on from it for hours, and stays on the list', () => {
    const world = feed([...quiet, ...range(204, (i) => 426.03 + Math.floor(i / 12) / 100)], WATER);
    expect([world.total(), world.live.at(-1), world.kinds()]).toEqual([1.19, 1.19, ['jump']]);
  });

  it('is confirmed within minutes by a burst pipe', () => {
    const world = feed([...range(600, (i) => 9000 + (i % 60 < 3 ? i : i - (i % 60) + 3)), 9800], {
      ...WATER,
      unit: 'L',
      step: MINUTE,
    });
    const before = world.live.at(-2);
    world.send([10_057, 10_314]);
    expect([world.live.at(-1) - before, world.kinds()]).toEqual([771, []]);
  });
});

describe('rates', () => {
  const POWER = { kind: 'rate', unit: 'W', metric: 'solar_production' };

  it.each([
    ['one absurd sample', [10, 10, 214748364.7, 10, 10], 3],
    ['an error code that stays', [10, 10, ...repeat(50, 65_535), 10, 10], 3],
    ['several absurd samples', [10, 10, 4e9, 2e7, 3e8, 4e9, 10, 10], 3],
  ])('leave out %s', (_, values, minutes) => {
    const world = feed(values, POWER);
    const total = expect.closeTo((minutes * 10) / 60_000, 5);
    expect([world.total(), world.live.at(-1), world.kinds()]).toEqual([total, total, ['spike']]);
  });

  it('believe a large load that lasts', () => {
    const world = feed([6000, 6000, ...repeat(6, 600_000), 6000], POWER);
    expect([world.total(), world.live.at(-1), world.kinds()]).toEqual([60.2, 60.2, []]);
  });

  it('hold for hours if the meter sends only changes', () => {
    const world = feed([2000, 500, 0], { ...POWER, step: 5 * HOUR });
    expect(world.total()).toBeNull();
    const onChange = feed([2000, 500, 300], { ...POWER, step: 5 * HOUR, sendsOnChange: true });
    expect([onChange.total(), onChange.live.at(-1)]).toEqual([12.5, 12.5]);
    expect(new Live(onChange.ledger, () => onChange.now + 3 * HOUR).rate(onChange.meter())).toBe(300);
  });

  it('hold on the export side too, once the meter is said to send only changes', () => {
    const world = feed([2000, -500, 0], { kind: 'rate', unit: 'W', step: 5 * HOUR });
    addMeter(world.ledger, 'm', { sendsOnChange: true });
    expect([world.total(), world.total('m_export')]).toEqual([10, 2.5]);
  });

  it.each(['counter', 'interval'])('only shape the total that a %s fixes', (kind) => {
    const ledger = quickLedger();
    addMeter(ledger, 'm');
    ledger.record('m', {
      kind: 'rate',
      unit: 'W',
      readings: samples(
        T,
        MINUTE,
        range(91, (i) => (i < 30 ? 2700 : 900)),
      ),
    });
    ledger.record('m', {
      kind,
      unit: 'kWh',
      readings: kind === 'counter' ? samples(T, HOUR, [500, 502]) : intervals(T, HOUR, [2]),
    });
    expect(usageOf(ledger, 'm', T, T + 1.5 * HOUR, 'quarter_hour')).toEqual([0.75, 0.75, 0.25, 0.25, 0.225, 0.225]);
  });

  it("give the rest of a counter's rise to the time that they miss", () => {
    const ledger = quickLedger();
    addMeter(ledger, 'm');
    ledger.record('m', { kind: 'counter', unit: 'kWh', readings: samples(T, HOUR, [500, 502]) });
    ledger.record('m', { kind: 'rate', unit: 'W', readings: samples(T, MINUTE, repeat(31, 1000)) });
    expect(usageOf(ledger, 'm', T, T + HOUR, 'quarter_hour')).toEqual([0.25, 0.25, 0.75, 0.75]);
  });
});

describe("a counter's live rate", () => {
  /** Every rate shown while a register of `digit` kWh follows the power, read at the given seconds. */
  function ratesShown(seconds, energyAt, digit) {
    let now = T;
    const ledger = quickLedger(() => now);
    const meter = addMeter(ledger, 'm', { unit: 'kWh' });
    const live = new Live(ledger, () => now);
    return seconds.map((second) => {
      now = T + Math.round(second * SECOND);
      const value = 5000 + Math.floor(energyAt(second) / digit) * digit;
      ledger.record('m', { kind: 'counter', unit: 'kWh', readings: [{ at: now, value }] });
      return live.rate(meter);
    });
  }
  const steady = (watts) => (second) => (watts * (second + 6)) / 3.6e6;

  it.each([
    ['steps of 1 Wh just after a start', [0, 1.3, 8.5, 15.7, 30, 30.005, 60, 60.005, 120, 180, 240], 0.001, 3],
    ['steps of 10 Wh', range(60, (i) => i * 60), 0.01, 40],
    ['steps of 100 Wh', range(180, (i) => i * 60), 0.1, 100],
    ['steps of 1 kWh', range(400, (i) => i * 60), 1, 0],
  ])('is about 500 W or unknown, with %s', (_, seconds, digit, leastKnown) => {
    const known = ratesShown(seconds, steady(500), digit).filter((rate) => rate !== null);
    expect(known.filter((rate) => Math.abs(rate - 500) > 100)).toEqual([]);
    expect(known.length).toBeGreaterThanOrEqual(leastKnown);
  });

  it('follows a kettle, and then shows nothing', () => {
    const rates = ratesShown(
      range(14, (i) => i * 60),
      (second) => (Math.min(180, Math.max(0, second - 360)) * 2040 + Math.min(second, 180) * 60) / 3.6e6,
      0.001,
    );
    expect([...rates.slice(7, 10), rates.at(-1)]).toEqual(
      [2040, 2040, 2040, 0].map((watts) => expect.closeTo(watts, -2.1)),
    );
  });

  it('is unknown while a reading is held back', () => {
    const world = feed([...rising(10, 5000, 0.01), 9000]);
    expect(new Live(world.ledger, () => world.now).rate(world.meter())).toBeNull();
  });
});

/** A made-up home: a base load, a fridge, and larger loads by day. */
function madeUpHome(days, seed) {
  const { next, size } = dice(seed);
  let [used, load, until] = [0, 0, 0];
  const minutes = range(days * 1440, (minute) => {
    if (minute >= until) [load, until] = [minute % 1440 > 400 && next() < 0.2 ? size(0.3, 7) : 0, minute + size(2, 40)];
    used += (0.08 + (minute % 50 < 20 ? 0.1 : 0) + load + next() / 100) / 60;
    return { at: at('2026-05-01T00:00Z') + minute * MINUTE, used };
  });
  return { name: 'a made-up home', metric: 'electricity_consumption', unit: 'kWh', minutes };
}

describe('faults of random size, length and place', () => {
  it('leave at least 98% of totals right and none doubled, and a sound meter exact and without anomalies', () => {
    const rows = [...faultyRuns(quickLedger(), madeUpHome(14, 1), 1, 1500)];
    expect(rows.filter(({ fault, isRight, isDoubled }) => isDoubled || (!fault && !isRight))).toEqual([]);
    expect(rows.filter(({ isRight }) => !isRight).length / rows.length).toBeLessThanOrEqual(0.02);
  });

  it.each([1, 2])('give the same usage and findings in any order and batching, over months (%i)', (seed) => {
    const { whole, next } = dice(seed);
    const part = madeUpHome(100, seed).minutes.filter((_, minute) => minute % 15 === 0);
    const readings = range(8, (piece) => {
      const own = part.slice(piece * 1200, (piece + 1) * 1200);
      const used = own.map((one) => Math.floor((one.used - own[0].used) * 1000));
      const fault = COUNTER_FAULTS[whole(0, COUNTER_FAULTS.length - 1)];
      const { values } = withFault(
        fault,
        own.map((one) => one.at),
        used,
        seed * 10 + piece,
      );
      return own.map((one, i) => ({ at: one.at, value: values[i] }));
    }).flat();
    const ledger = quickLedger();
    const [inOrder, shuffled] = ['in_order', 'shuffled'].map((id) => addMeter(ledger, id));
    ledger.record('in_order', { kind: 'counter', unit: 'Wh', readings });
    const batches = [];
    for (const rest = [...readings]; rest.length > 0; )
      batches.push([next(), rest.splice(0, next() < 0.3 ? 1 : whole(2, 900))]);
    for (const [, batch] of batches.sort((a, b) => a[0] - b[0]))
      ledger.record('shuffled', { kind: 'counter', unit: 'Wh', readings: batch });

    const findings = (meter) => ledger.anomalies.list(meter, ALL_TIME, false).map(({ id }) => id);
    const quarters = (id) => usageOf(ledger, id, readings[0].at, readings.at(-1).at, 'quarter_hour');
    expect(findings(inOrder).length).toBeGreaterThan(7);
    expect(findings(shuffled)).toEqual(findings(inOrder));
    expect(quarters('shuffled')).toEqual(quarters('in_order'));
    expect(ledger.segments(shuffled, ALL_TIME)).toEqual(ledger.segments(inOrder, ALL_TIME));
  });
});

describe('one more reading', () => {
  it.each([
    ['counts', (hour) => 5000 + hour / 2],
    ['starts anew each day', (hour) => (hour % 24) / 2],
    ['reads 0 each night', (hour) => (hour % 24 > 20 ? 0 : 5000 + hour / 2)],
    ['has always read 0', () => 0],
  ])('of a counter that %s makes the validator look at a few readings, however long the history', (_, valueAt) => {
    const ledger = quickLedger();
    addMeter(ledger, 'm');
    const readings = samples(T - 20_000 * HOUR, HOUR, range(20_001, valueAt));
    const late = readings.splice(1000, 1);
    const newest = readings.splice(-1);
    ledger.record('m', { kind: 'counter', unit: 'kWh', readings });
    const take = vi.spyOn(CounterValidator.prototype, 'take');
    onTestFinished(() => take.mockRestore());
    ledger.record('m', { kind: 'counter', unit: 'kWh', readings: newest });
    expect(take.mock.calls.length).toBeLessThanOrEqual(129);
    take.mockClear();
    ledger.record('m', { kind: 'counter', unit: 'kWh', readings: late });
    expect(take.mock.calls.length).toBeLessThan(9000);
  });
});

it('leaves out a lifetime count that comes as an interval, and keeps a large bill', () => {
  const ledger = quickLedger();
  const meter = addMeter(ledger, 'm');
  ledger.record('m', { kind: 'interval', unit: 'kWh', readings: intervals(T, HOUR, [0.5, 0.5, 5051, 0.5]) });
  ledger.record('m', { kind: 'interval', unit: 'kWh', readings: intervals(T + DAY, 30 * DAY, [90_000]) });
  expect([totalOf(ledger, 'm'), ledger.anomalies.list(meter).map(({ kind }) => kind)]).toEqual([90_001.5, ['spike']]);
});
