import { describe, expect, it } from 'vitest';
import { parseOptions } from '../../../src/registry.ts';
import { numberIn } from '../../../src/runtime/validation.ts';
import { valueAt } from '../../../src/sources/generic/path.ts';
import { ValueRecorder } from '../../../src/sources/generic/value-recorder.ts';
import { sourceContext } from '../../support/hub.ts';
import { ALL_TIME, at, totalOf } from '../../support/ledger.ts';

const START = at('2026-06-10T08:00Z');

function start(entry, { timezone = 'UTC', from = START } = {}) {
  const clock = { now: from };
  const context = sourceContext(() => clock.now, { timezone });
  const [options] = parseOptions({
    mqtt_meters: [{ id: 'main', topic: 't', metric: 'electricity_import', ...entry }],
  }).mqtt_meters;
  const recorder = new ValueRecorder('mqtt', options, context.health.source('MQTT', 'main'), context);
  /** Offers documents so many seconds apart, the first one now. */
  const send = (seconds, documents) => {
    for (const document of documents) {
      recorder.offer(document);
      clock.now += seconds * 1000;
    }
    recorder.flush();
  };
  const meter = (id = 'main') => context.ledger.meters.require(id);
  return {
    ...context,
    clock,
    recorder,
    send,
    meter,
    total: (id = 'main', ...span) => totalOf(context.ledger, id, ...span),
  };
}

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

it('leaves out an absurd power, holds one that is sent only on change, and splits a net counter', () => {
  const power = start({ unit: 'W' });
  power.send(10, [...times(6, () => 3600), 214748364.7, ...times(6, () => 3600)]);
  expect([power.total(), power.ledger.anomalies.list(power.meter()).map(({ kind }) => kind)]).toEqual([
    0.11,
    ['spike'],
  ]);
  power.ledger.meters.put('main', { ...power.meter(), sendsOnChange: true });
  power.send(3600, [1000, 0]);
  expect(power.total()).toBe(1.12);

  const counter = start({ unit: 'kWh' });
  counter.send(600, [0.3]);
  counter.ledger.meters.put('main', { ...counter.meter(), net: true });
  counter.send(600, [0.5, 0.1, -0.2, 0.2]);
  expect([counter.total(), counter.total('main_export')]).toEqual([0.6, 0.7]);
});

it('follows a path however it is written', () => {
  const document = { ENERGY: { Total: 1 }, emeters: [{ total: 2 }], 'switch:0': { apower: 3 }, SML: { '1.8.0': 4 } };
  const paths = [
    'ENERGY.Total',
    '$.ENERGY.Total',
    'emeters[0].total',
    'emeters.0.total',
    'switch:0.apower',
    'SML.1.8.0',
    'SML["1.8.0"]',
  ];
  expect(paths.map((path) => valueAt(document, path))).toEqual([1, 1, 2, 2, 3, 4, 4]);
  for (const path of ['emeters.length', 'constructor', 'ENERGY.Total.x'])
    expect(valueAt(document, path)).toBeUndefined();
});

it('finds a key with an accent however the editor saved it', () => {
  expect(['NFC', 'NFD'].map((form) => valueAt({ énergie: 5 }, 'énergie'.normalize(form)))).toEqual([5, 5]);
});

it('takes numbers in quotes, and never takes nothing for zero', () => {
  expect(['12.5', ' -3 ', '1e3'].map(numberIn)).toEqual([12.5, -3, 1000]);
  for (const value of [null, '', ' ', 'unavailable', '1,234', '0x10', '1e999', true, []])
    expect(numberIn(value)).toBeUndefined();
});

describe('a rate', () => {
  it('is added up in full, and stored once a minute', () => {
    const { send, total, ledger, meter } = start({ unit: 'W' });
    send(
      2,
      times(1801, (index) => (index % 30 === 7 ? 3900 : 900)),
    );
    expect(total()).toBe(1);
    expect(ledger.readings(meter(), 'interval', ALL_TIME)).toHaveLength(60);
  });

  it('is split into import and export, also within a minute', () => {
    const { send, total, live, meter } = start({ unit: 'W' });
    send(
      10,
      times(361, (index) => (index % 2 ? 2000 : -500)),
    );
    expect([total(), total('main_export')]).toEqual([1, 0.25]);
    expect([live.rate(meter()), live.rate(meter('main_export'))]).toEqual([0, 500]);
  });

  it('is not held across a silence', () => {
    const { send, total, clock } = start({ unit: 'kW', interval: 60 });
    send(
      60,
      times(31, () => 1),
    );
    clock.now += 3_600_000;
    send(
      60,
      times(31, () => 1),
    );
    expect([total(), total('main', START + 31 * 60_000, START + 90 * 60_000)]).toEqual([1, null]);
  });

  it('of an inverter that reports production as negative books none at night', () => {
    const { send, total } = start({ metric: 'solar_production', unit: 'W', multiplier: -1 });
    send(360, [-1000, 5, -1000, 5]);
    expect(total()).toBe(0.2);
  });
});

it('sees through a counter that reads 0, and shows the power beside it', () => {
  const { send, total, live, meter } = start({ unit: 'kWh', path: 'total', rate_path: 'power', rate_unit: 'kW' });
  send(
    60,
    [5000, 0, 5000.2].map((value) => ({ total: value, power: 1.5 })),
  );
  expect([total(), live.rate(meter())]).toEqual([0.2, 1500]);
});

it('adds up amounts that each cover the time since the last', () => {
  const { send, total } = start({ metric: 'water', unit: 'gal', kind: 'interval', interval: 60 });
  send(
    60,
    times(60, () => 0.02),
  );
  expect([total(), total('main', START - 60_000, START)]).toEqual([1.2, 0.02]);
});

it('keeps one level a minute', () => {
  const { send, ledger, live, meter } = start({ metric: 'outdoor_temperature', unit: '°C' });
  send(
    10,
    times(18, () => -4.5),
  );
  expect([ledger.readings(meter(), 'level', ALL_TIME).length, live.level(meter())]).toEqual([3, -4.5]);
});

describe('a retained message', () => {
  it('without a time books nothing', () => {
    const { recorder, send, total, clock } = start({ unit: 'kWh' });
    recorder.offer(100, true);
    clock.now += 60_000;
    send(60, [150, 150.1]);
    expect(total()).toBe(0.1);
  });

  it('with a time is booked there, once, and is no live rate', () => {
    const entry = { unit: 'kWh', path: 'v', time_path: 't', rate_path: 'p', rate_unit: 'W' };
    const { recorder, send, total, live, meter } = start(entry, { timezone: 'Europe/Berlin' });
    const retained = { t: '2026-06-10T08:00:00', v: 100, p: 700 };
    expect([recorder.offer(retained, true), recorder.offer(retained, true), live.rate(meter())]).toEqual([
      true,
      false,
      null,
    ]);
    send(1, [{ t: START / 1000, v: 102 }]);
    expect(total('main', START - 3_600_000, START)).toBe(1);
  });
});

it('books local times in both passes of a repeated hour', () => {
  const { send, total } = start(
    { unit: 'kWh', path: 'v', time_path: 't' },
    { timezone: 'Europe/Berlin', from: at('2026-10-25T00:00Z') },
  );
  send(
    1800,
    ['02:00', '02:30', '02:00', '02:30'].map((time, index) => ({ t: `2026-10-25T${time}:00`, v: 10 + index })),
  );
  expect([total(), total('main', at('2026-10-25T01:00Z'))]).toEqual([3, 1]);
});

it.each([
  [{ unit: 'L' }, 'unit: expected a unit of electricity_import'],
  [{ unit: 'W', kind: 'counter' }, 'unit: expected an amount'],
  [{ unit: 'kWh', kind: 'level' }, 'kind: electricity_import is not a level'],
  [{ unit: 'kWh', rate_path: 'p' }, 'rate_unit: expected the unit'],
  [{ unit: 'kWh', topic: 'tele/+/SENSOR' }, 'topic: expected one topic'],
])('refuses the options %j', (entry, message) => {
  expect(() => start(entry)).toThrow(message);
});

it('makes no spike of a counter when our clock is set back four minutes', () => {
  const { send, total, clock } = start({ unit: 'Wh' });
  send(
    10,
    times(60, (index) => 5000 + 10 * index),
  );
  clock.now -= 240_000;
  send(
    10,
    times(91, (index) => 5600 + 10 * index),
  );
  const minutes = times(21, (minute) => total('main', START + minute * 60_000, START + (minute + 1) * 60_000));
  expect(total()).toBe(1.5);
  // It counts 0.06 kWh a minute, and eight minutes of that share four.
  expect(Math.max(...minutes)).toBeLessThan(0.13);
});

describe('solar power', () => {
  const solar = { metric: 'solar_production' };

  it.each([1, -1])('beside a counter is production whatever its sign (%i), and the draw at night is none', (sign) => {
    const { send, live, meter } = start({ ...solar, unit: 'kWh', path: 'v', rate_path: 'p', rate_unit: 'W' });
    const shown = [1058, 20, -4].map((watts) => {
      send(10, [{ v: 5, p: sign * watts }]);
      return live.rate(meter());
    });
    expect(shown).toEqual([1058, 20, 0]);
  });

  it('that is negative is booked, and health says so', () => {
    const { send, total, recorder, health } = start({ ...solar, unit: 'W' });
    send(360, [-1000, 5, -1000, 5]);
    recorder.reportSuccess();
    expect([total(), health.get('mqtt_main').reason]).toEqual([0.2, expect.stringContaining('production_sign')]);
  });

  it('keeps its sign through a glitch and a night of charging, and takes the one that the owner states', () => {
    const learnt = start({ ...solar, unit: 'W' });
    learnt.send(60, [...times(30, () => 600), -32_768, ...times(90, () => -2000)]);
    const stated = start({ ...solar, unit: 'W', production_sign: 'positive' });
    stated.send(360, [-1000, -1000, -1000]);
    expect([learnt.total(), stated.total()]).toEqual([0.3, 0]);
  });
});

describe("a smart meter's time", () => {
  const gas = { metric: 'gas', unit: 'm³', path: 'v', time_path: 't' };
  const reasonOf = ({ recorder, health }) => {
    recorder.reportSuccess();
    return health.get('mqtt_main').reason;
  };

  it.each([Number, String, (digits) => `${digits}S`])('puts hourly gas in its own hour', (written) => {
    const source = start(gas, { timezone: 'Europe/Amsterdam', from: at('2026-06-10T08:55Z') });
    const hours = { 260610100000: 100, 260610110000: 100.5, 260610120000: 102 };
    source.send(
      3600,
      Object.entries(hours).map(([time, v]) => ({ t: written(time), v })),
    );
    const inHour = (hour) => source.total('main', START + hour * 3_600_000, START + (hour + 1) * 3_600_000);
    expect([inHour(1) / inHour(0), inHour(0) + inHour(1), reasonOf(source)]).toEqual([3, source.total(), 'Working.']);
  });

  it('is reported when it cannot be true, or stands still', () => {
    const [ahead, still] = [start(gas), start(gas)];
    ahead.send(
      600,
      [1, 2].map((v) => ({ t: 990101000000, v })),
    );
    still.send(
      600,
      [1, 2, 3].map((v) => ({ t: 260610080000, v })),
    );
    expect(ahead.total()).toBeGreaterThan(0);
    expect([reasonOf(ahead), reasonOf(still)]).toEqual([
      expect.stringContaining('booked as they arrive'),
      expect.stringContaining('does not advance'),
    ]);
  });
});

it('books nothing for the step to another number when the owner corrects the path, and follows a new metric', () => {
  const first = start({ unit: 'kWh', path: 'in' });
  first.send(3600, [{ in: 1233 }, { in: 1234 }]);
  const [options] = parseOptions({
    mqtt_meters: [{ id: 'main', topic: 't', metric: 'electricity_submeter', unit: 'kWh', path: 'total' }],
  }).mqtt_meters;
  const second = new ValueRecorder('mqtt', options, first.health.get('mqtt_main'), first);
  for (const total of [3, 5]) {
    second.offer({ total });
    first.clock.now += 3_600_000;
  }
  expect([first.total(), first.meter().metric]).toEqual([3, 'electricity_submeter']);
});
