import { describe, expect, it } from 'vitest';
import { HomeModel } from '../../src/home/model.ts';
import { HOUR } from '../../src/metering/time.ts';
import { testRuntime } from '../support/hub.ts';
import { addMeter, at, intervals, openLedger } from '../support/ledger.ts';

const START = at('2027-06-01T00:00Z');
const HOURS = Array.from({ length: 72 }, (_, hour) => hour);
const load = (hour) => 0.3 + ((hour * 7) % 5) / 10;
const isDay = (hour) => hour % 24 >= 7 && hour % 24 < 23;
const sun = (hour) => Math.max(0, 6 - Math.abs((hour % 24) - 12)) / 3;

/** Each meter is `[metric, its usage in an hour, other fields]`. */
function homeOf(meters) {
  const now = () => START + 72 * HOUR;
  const ledger = openLedger({ now });
  const model = new HomeModel(ledger, testRuntime(now));
  ledger.transaction(() => {
    for (const [id, [metric, usage, fields]] of Object.entries(meters)) {
      const { unit } = addMeter(ledger, id, { metric, ...fields });
      const readings = usage ? intervals(START, HOUR, HOURS.map(usage)).filter(({ value }) => value !== null) : [];
      if (usage) ledger.record(id, { kind: 'interval', unit, readings });
    }
  });
  const counted = (role) =>
    model
      .meters(role)
      .map(({ id }) => id)
      .sort();
  const place = (id, placement) => model.place(ledger.meters.require(id), placement);
  return { ledger, model, counted, place, of: (id) => model.placeOf({ id }) };
}

const grid = (usage, fields) => ['electricity_import', usage, fields];
const [first, second] = [(hour) => (isDay(hour) ? load(hour) : 0), (hour) => (isDay(hour) ? 0 : load(hour))];
const phases = [load, (hour) => (hour % 3) / 4, (hour) => 0.1 + (hour % 2)];
const ofPhases = (hour) => phases.reduce((sum, phase) => sum + phase(hour), 0);

describe('with nothing said', () => {
  it.each([
    ['two registers both count', { a: grid(first), b: grid(second) }, ['a', 'b']],
    ['two registers that are named so count, however alike', { low: grid(load), high: grid(load) }, ['high', 'low']],
    ['three phases count', { a: grid(phases[0]), b: grid(phases[1]), c: grid(phases[2]) }, ['a', 'b', 'c']],
    ['a clamp that reads 6% high does not count', { p1: grid(load), ct: grid((h) => 1.06 * load(h)) }, ['p1']],
    ['a file that is an hour off does not count', { p1: grid(load), file: grid((h) => load(h + 1)) }, ['p1']],
    ['a total counts instead of its registers', { all: grid(load), a: grid(first), b: grid(second) }, ['all']],
    ['older registers count instead of their total', { a: grid(first), b: grid(second), all: grid(load) }, ['a', 'b']],
    ['a total counts instead of one of its registers', { a: grid(first), all: grid(load) }, ['all']],
    [
      'a total counts instead of its phases',
      { all: grid(ofPhases), a: grid(phases[0]), b: grid(phases[1]), c: grid(phases[2]) },
      ['all'],
    ],
    [
      'a meter counts instead of the one that it replaced',
      { old: grid((h) => (h < 10 ? 1 : null)), now: grid((h) => (h < 10 ? null : 1)) },
      ['now'],
    ],
  ])('%s', (_, meters, expected) => {
    expect(homeOf(meters).counted('grid_import')).toEqual(expected);
  });

  it('adds two inverters, and counts a second sensor on one of them once', () => {
    const solar = (share) => ['solar_production', (hour) => share * sun(hour)];
    const { counted, of } = homeOf({ east: solar(1), west: solar(0.8), cloud: solar(1.01) });
    expect(counted('solar')).toEqual(['east', 'west']);
    expect(of('cloud')).toMatchObject({ counts: false, sameAs: [{ id: 'east' }], reason: 'equal' });
  });

  it('takes a plug for a device, whatever it is labelled, and the house for the house', () => {
    const { counted, of } = homeOf({
      plug: ['electricity_consumption', () => 0.03],
      grid: grid(load),
      house: ['electricity_consumption', load],
    });
    expect([counted('house'), counted('device'), of('plug').reason]).toEqual([['house'], ['plug'], 'too_small']);
  });

  it('keeps both registers when a power sensor joins them while only one runs, or when they have stopped', () => {
    for (const hours of [1, 20]) {
      const joined = (hour) => (hour < 72 - hours ? null : load(hour));
      const { counted, of } = homeOf({ a: grid(first), b: grid(second), power: grid(joined) });
      expect([counted('grid_import'), of('power').sameAs.length]).toEqual([['a', 'b'], 2]);
    }
    const stopped = (usage) => grid((hour) => (hour < 20 ? usage(hour) : null));
    expect(homeOf({ all: grid(load), a: stopped(first), b: stopped(second) }).counted('grid_import')).toEqual(['all']);
  });

  it('adds neither a tap to its main meter, a gas bill in kWh to the dial, nor a plug to the grid', () => {
    const tap = (hour) => (hour % 24 === 6 ? 200 : 0);
    const { counted } = homeOf({
      main: ['water', (hour) => 10 + tap(hour)],
      garden: ['water', tap],
      annex: ['water', (hour) => (hour % 24 === 9 ? 50 : 0)],
      dial: ['gas', load, { unit: 'm³' }],
      bill: ['gas', (hour) => 11.2 * load(hour), { unit: 'kWh' }],
      grid: grid(load),
      fridge: grid(() => 0.03),
    });
    expect(['water', 'gas', 'grid_import'].map(counted)).toEqual([['annex', 'main'], ['dial'], ['grid']]);
  });

  it('knows a plug by its name, or by the grid at another time', () => {
    const { counted } = homeOf({
      tv_plug: ['electricity_consumption'],
      fridge: ['electricity_consumption', (hour) => (hour < 48 ? null : 0.03)],
      utility: grid((hour) => (hour < 24 ? load(hour) : null)),
    });
    expect([counted('house'), counted('device')]).toEqual([[], ['fridge', 'tv_plug']]);
  });

  it('counts a device once that two sources both say to add', () => {
    const stated = (source, serial) => ({ source, placement: { counts: true }, device: { manufacturer: 'A', serial } });
    expect(homeOf({ a: grid(load, stated('core')), b: grid(load, stated('shelly')) }).counted('grid_import')).toEqual([
      'a',
    ]);
    expect(homeOf({ a: grid(load, stated('core')), b: grid(load, stated('core')) }).counted('grid_import')).toEqual([
      'a',
      'b',
    ]);
    const netted = homeOf({ a: grid(load, stated('core', '1')), b: grid(phases[2], stated('shelly', '1')) });
    expect(netted.counted('grid_import')).toEqual(['a']);
  });

  it('counts a sum instead of its parts, and neither a share nor a remainder', () => {
    const device = (usage, formula) => ['electricity_submeter', usage, { formula }];
    const { counted, of } = homeOf({
      l1: device(phases[0]),
      l2: device(phases[1]),
      grid: grid(undefined, { formula: 'l1 + l2' }),
      half: grid(undefined, { formula: '0.5 * grid' }),
      oven: device(first),
      hob: device(second),
      cooking: device(undefined, 'oven + hob'),
      rest: device(undefined, 'grid - cooking'),
    });
    expect([counted('grid_import'), counted('device')]).toEqual([['grid'], ['cooking', 'hob', 'oven']]);
    expect([of('oven').inside.id, of('hob').inside.id]).toEqual(['cooking', 'cooking']);
  });

  it('counts one plug once when two sources report it, and two lamps of one source twice', () => {
    const device = (source, usage) => ['electricity_submeter', usage, { source }];
    const lamp = (hour) => (isDay(hour) ? 0 : 0.04);
    const { counted } = homeOf({
      plug: device('shelly', load),
      again: device('home_assistant', load),
      lamp: device('zigbee', lamp),
      other_lamp: device('zigbee', lamp),
    });
    expect(counted('device')).toEqual(['lamp', 'other_lamp', 'plug']);
  });

  it('decides anew when history arrives', () => {
    const { ledger, counted } = homeOf({ a: grid(first), b: grid() });
    expect(counted('grid_import')).toEqual(['a']);
    ledger.record('b', { kind: 'interval', unit: 'kWh', readings: intervals(START, HOUR, HOURS.map(second)) });
    expect(counted('grid_import')).toEqual(['a', 'b']);
  });
});

describe('what is said', () => {
  it("goes before the readings, and the owner's word before the source's", () => {
    const { counted, place } = homeOf({ a: grid(load), b: grid(first, { placement: { sameAs: 'a' } }) });
    expect(counted('grid_import')).toEqual(['a']);
    place('a', { counts: true });
    place('b', { counts: true });
    expect(counted('grid_import')).toEqual(['a', 'b']);
    place('b', {});
    expect(counted('grid_import')).toEqual(['a']);
  });

  it('never takes a live rate from a meter that follows from it', () => {
    const { place, of } = homeOf({ a: grid(first), b: grid(second), sum: grid(undefined, { formula: 'a + b' }) });
    place('a', { rateFrom: 'sum' });
    expect([of('a').rateFrom, of('sum').counts]).toEqual([undefined, true]);
  });

  it('changes the metric with the role', () => {
    const { ledger, counted, place } = homeOf({ roof: ['electricity_consumption', sun] });
    place('roof', { role: 'solar' });
    expect([counted('solar'), ledger.meters.get('roof').metric]).toEqual([['roof'], 'solar_production']);
  });

  it('is forgotten with the meter that it names', () => {
    const { ledger, counted, place } = homeOf({ a: grid(load), b: grid(load) });
    place('a', { sameAs: 'b' });
    expect(counted('grid_import')).toEqual(['b']);
    ledger.meters.remove('b');
    expect(counted('grid_import')).toEqual(['a']);
  });

  it('is refused for a circle, another medium or a meter that does not exist', () => {
    const device = ['electricity_submeter'];
    const { place, of } = homeOf({ kitchen: device, fridge: device, gas: ['gas'] });
    place('fridge', { inside: 'kitchen' });
    expect(() => place('kitchen', { inside: 'fridge' })).toThrow('"fridge" is itself inside "kitchen"');
    expect(() => place('kitchen', { sameAs: 'gas' })).toThrow('measures something else');
    expect(() => place('kitchen', { rateFrom: 'none' })).toThrow('there is no meter "none"');
    expect(() => place('gas', { role: 'solar' })).toThrow('a meter of gas can be gas');
    expect(of('fridge')).toMatchObject({ counts: true, inside: { id: 'kitchen' } });
  });
});
