import { describe, expect, it } from 'vitest';
import { titleOf } from '../../src/appliances/appliance.ts';
import { Appliances } from '../../src/appliances/appliances.ts';
import { HouseWatch } from '../../src/appliances/house-watch.ts';
import { usualTemperature, voltsInZone } from '../../src/appliances/region.ts';
import { HomeSurroundings } from '../../src/appliances/surroundings.ts';
import { DAY, HOUR, MINUTE, SECOND } from '../../src/metering/time.ts';
import { ALL_TIME, addMeter, at, openLedger } from '../support/ledger.ts';
import { scoreByName } from './score.ts';
import { HOUSE } from './support.ts';

const [BOSTON, LONDON] = ['America/New_York', 'Europe/London'];
const JANUARY = { [BOSTON]: at('2026-01-12T00:00-05:00'), [LONDON]: at('2026-01-12T00:00Z') };
const STEP = 10 * SECOND;

/** A load `[hour, minutes, watts]` at each of these hours, which may be on later days. */
const each = (hours, minutes, watts) => hours.map((hour) => [hour, minutes, watts]);
const every = (hours, count, from = 0.5) => Array.from({ length: count }, (_, index) => from + index * hours);
/** A programme of `[minute, minutes, watts]`, started at each of these hours. */
const programme = (hours, parts) =>
  hours.flatMap((hour) => parts.map(([minute, minutes, watts]) => [hour + minute / 60, minutes, watts]));

/** What the owner sees after these loads have run. The hours in which nothing is near are left out, as gaps. */
function detect(timezone, loads, { start = JANUARY[timezone], prepare = () => {}, home = undefined } = {}) {
  const ledger = openLedger();
  const now = () => start + 400 * DAY;
  const appliances = new Appliances(ledger, now);
  const meter = addMeter(ledger, 'house', { ...HOUSE, timezone });
  prepare(ledger);
  const context = { ledger, appliances, now, surroundings: new HomeSurroundings(ledger, home) };
  const watch = new HouseWatch(meter, { extent: () => undefined, samplesIn: () => [] }, context);
  const power = new Map();
  for (const [hour, minutes, watts] of loads) {
    const [first, length] = [Math.round((hour * HOUR) / STEP), (minutes * MINUTE) / STEP];
    for (let index = first - 120; index < first + length + 200; index++)
      power.set(index, (power.get(index) ?? 150) + (index >= first && index < first + length ? watts : 0));
  }
  [...power]
    .sort(([a], [b]) => a - b)
    .forEach(([index, value], count) => {
      watch.takeLive({ at: start + index * STEP, power: value });
      if (count % 3000 === 0) watch.work(() => true);
    });
  watch.work(() => true);
  watch.retire();
  const entries = appliances.entries();
  const events = appliances.eventsIn(entries, ALL_TIME);
  return {
    appliances,
    entries,
    events,
    titles: entries.map(titleOf),
    kWh: events.reduce((sum, { energy }) => sum + energy, 0) / 3.6e6,
  };
}

const MEALS = [7, 12, 18, 31, 36, 42];
const TOP_LOADER = [
  [0, 15, 560],
  [19, 8, 580],
];
const HEATS_ONCE = [...[0, 5, 48, 53].map((minute) => [minute, 3.5, 210]), [10, 36, 600]];
const OVEN = [[0, 6, 4200], ...[10, 16, 22, 28, 34].map((minute) => [minute, 1.5, 4200])];
const DRYER = [[0, 50, 260], [0, 14, 4300], ...[16, 21, 26, 31, 36].map((minute) => [minute, 3, 4300])];
const FRONT_LOADER = [[5, 15, 2000], ...Array.from({ length: 120 }, (_, turn) => [turn / 2, 1 / 3, 180])];

describe('a name', () => {
  it.each([
    ['1,900 W for a minute', LONDON, each(MEALS, 1, 1900), ['Electric kettle']],
    ['1,900 W for a minute', BOSTON, each(MEALS, 1, 1900), ['Microwave']],
    [
      '1,600 W each morning, by hand',
      BOSTON,
      each([7, 31], 3.2, 1600).concat(each([55, 79], 2.8, 1600)),
      ['Unidentified 1600 W'],
    ],
    ['650 W each hour in January', BOSTON, each(every(1, 10), 10, 650), ['Furnace']],
    ['9 kW for some minutes', LONDON, each([7, 31, 55], 8, 9000), ['Electric shower']],
    ['9 kW for some minutes', BOSTON, each([7, 31, 55], 8, 9000), ['Unidentified 9000 W']],
    ['7 kW for hours', LONDON, each([1, 49, 97], 100, 7200), ['Electric car']],
    ['4.5 kW twice a day', BOSTON, each([7, 20, 31, 44], 20, 4500), ['Water heater']],
    ['an oven over 4 kW', BOSTON, programme([18, 42], OVEN), ['Oven']],
    ['the same element with a drum', BOSTON, programme([18, 42], DRYER), ['Dryer']],
    ['a top-loader', BOSTON, programme([10, 58], TOP_LOADER), ['Washing machine']],
    ['a dishwasher that heats once at 600 W', BOSTON, programme([20, 44], HEATS_ONCE), ['Dishwasher']],
    ['one wash', LONDON, programme([10], FRONT_LOADER), []],
    ['two washes', LONDON, programme([10, 34], FRONT_LOADER), ['Washing machine']],
  ])('for %s in %s', (_, timezone, loads, titles) => {
    expect(detect(timezone, loads).titles).toEqual(titles);
  });

  it('follows the season, and the outdoor temperature before that', () => {
    const loads = each(every(1, 10), 10, 650);
    expect(detect(BOSTON, loads, { start: JANUARY[BOSTON] + 182 * DAY }).titles).toEqual(['Unidentified 650 W']);
    const prepare = (ledger) => {
      const outdoors = addMeter(ledger, 'outdoors', { metric: 'outdoor_temperature' });
      const readings = every(1, 48, -30).map((hour) => ({ at: JANUARY[BOSTON] + hour * HOUR, value: 26 }));
      ledger.record(outdoors.id, { kind: 'level', unit: '°C', readings });
    };
    expect(detect(BOSTON, loads, { prepare }).titles).toEqual(['Unidentified 650 W']);
  });

  it("follows Home Assistant's country before the time zone", () => {
    const home = { timezone: LONDON, country: 'CA' };
    expect(detect(LONDON, each(MEALS, 1, 1900), { home }).titles).toEqual(['Microwave']);
  });

  it('goes to the likelier of two loads, where a home has one such appliance', () => {
    const { titles } = detect(LONDON, [...each(MEALS, 2, 2900), ...each([8, 32, 56], 3, 2000)]);
    expect(titles.sort()).toEqual(['Electric kettle', 'Unidentified 2000 W']);
  });

  it('knows the voltage and the season of a time zone', () => {
    const zones = ['America/Toronto', 'Asia/Tokyo', 'America/Argentina/Salta', 'Australia/Sydney', 'UTC', 'Etc/GMT+5'];
    expect(zones.map(voltsInZone)).toEqual([120, 120, 230, 230, undefined, undefined]);
    const inJanuary = (zone) => usualTemperature(zone, at('2026-01-20T00:00Z'));
    expect(['Europe/Oslo', 'Australia/Sydney', 'Asia/Singapore'].map(inJanuary)).toEqual([1, 23, undefined]);
  });
});

describe('one entry', () => {
  it("holds a dishwasher's quiet start and end, and all its energy", () => {
    const parts = [
      [0, 110, 70],
      [20, 15, 2000],
      [80, 15, 2000],
    ];
    const { titles, events, kWh } = detect(LONDON, programme([20, 44], parts));
    expect(titles).toEqual(['Dishwasher']);
    expect(events.map(({ start, end }) => Math.round((end - start) / MINUTE))).toEqual([110, 110]);
    expect(kWh).toBeCloseTo(2 * (1 + (0.07 * 110) / 60), 2);
  });

  it("holds a dryer's drum and its cooling down", () => {
    const { events, kWh } = detect(BOSTON, programme([18, 42], DRYER));
    expect(events.map(({ start, end }) => Math.round((end - start) / MINUTE))).toEqual([50, 50]);
    expect(kWh / ((2 * (50 * 260 + 29 * 4300)) / 60_000)).toBeCloseTo(1, 1);
  });

  it("holds a shower's two settings", () => {
    const { titles, events } = detect(LONDON, [...each([7, 31, 55], 8, 9500), ...each([20, 44, 68], 8, 7200)]);
    expect([titles, events.length]).toEqual([['Electric shower'], 6]);
  });

  it("holds a fridge's defrost", () => {
    const defrosts = [9, 15, 21];
    const hours = every(1, 24, 0);
    const loads = hours.flatMap((hour) =>
      defrosts.includes(hour)
        ? [
            [hour - 0.4, 15, 380],
            [hour, 32, 120],
          ]
        : [[hour, 20, 120]],
    );
    const { titles, kWh } = detect(BOSTON, loads);
    expect(titles).toEqual(['Refrigerator']);
    expect(kWh).toBeCloseTo((21 * 20 * 120 + 3 * (15 * 380 + 32 * 120)) / 60_000, 2);
  });

  it('holds the run of a fridge whose start a kettle hid, but none while it was switched off', () => {
    const fridge = each(
      every(1, 16, 0).filter((hour) => hour !== 13),
      20,
      100,
    );
    const { entries, events } = detect(LONDON, [...fridge, [10, 3, 2900], [12.5, 90, 0]]);
    const hours = events
      .filter(({ applianceId }) => applianceId === entries[0].id)
      .map(({ start }) => Math.round((start - JANUARY[LONDON]) / HOUR));
    expect(hours).toEqual(fridge.map(([hour]) => hour));
  });
});

describe('a home with many loads', () => {
  it('shows at most 12 entries, and keeps the ids and the energy of the rest in "Other"', () => {
    const loads = Array.from({ length: 28 }, (_, kind) =>
      each(every(0.5, 3, 1.5 * kind + 0.5), kind % 2 ? 14 : 0.5, Math.round(420 * 1.22 ** (kind >> 1))),
    ).flat();
    const { appliances, entries, events } = detect('UTC', loads, { start: JANUARY[LONDON] });
    expect(entries.length).toBeLessThanOrEqual(13);
    expect(titleOf(entries.at(-1))).toBe('Other');
    const found = appliances.stored().filter(({ id }) => id !== entries.at(-1).id);
    expect(found.length).toBeGreaterThan(25);
    expect(found.filter(({ id }) => !appliances.get(id))).toEqual([]);
    expect(events).toHaveLength(3 * found.length);
  });
});

it('is scored by name, so that a well-found appliance with a wrong name counts against', () => {
  const rows = Array.from({ length: 8 }, (_, index) => ({
    at: index * HOUR,
    truth: { microwave: index < 2 ? 1000 : 0, fridge: index >= 4 ? 100 : 0 },
  }));
  const appliances = [
    { id: 'a', title: 'Kettle', kind: 'electric_kettle', confidence: 0.6, power: 1000 },
    { id: 'b', title: 'Fridge', kind: 'refrigerator', confidence: 0.9, power: 100 },
  ];
  const events = [
    { appliance: 'a', start: 0, end: 2 * HOUR, energy: 2 },
    { appliance: 'b', start: 4 * HOUR, end: 6 * HOUR, energy: 0.2 },
  ];
  expect(scoreByName(rows, appliances, events)).toMatchObject({
    circuits: [
      { name: 'fridge', f1: expect.closeTo(2 / 3), error: expect.closeTo(-0.5) },
      { name: 'microwave', f1: 0, error: -1 },
    ],
    names: [{ verdict: 'wrong' }, { verdict: 'right' }],
  });
});
