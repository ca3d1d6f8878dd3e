import { expect, it } from 'vitest';
import { DAY, HOUR, MINUTE, SECOND } from '../../../src/metering/time.ts';
import { usualRoles } from '../../../src/sources/iotawatt/series.ts';
import { startIotaWatt } from '../../support/iotawatt.ts';
import { openLedger } from '../../support/ledger.ts';
import { ask, minutesOf, NOON, newClock, polling, varying } from './support.ts';

const inputs = {
  Main_1: (minute) => varying(minute, -1800, 900),
  Main_2: (minute) => varying(minute, 0, 1200, 29),
  Solar: (minute) => -varying(minute, 600, 3000, 7),
  Router: () => 21,
};
const mains = (minute) => inputs.Main_1(minute) + inputs.Main_2(minute);
const wh = (power) => (minute) => Math.max(0, power(minute)) / 60;

async function setUp(device = {}, settings = {}) {
  const clock = newClock();
  const iotawatt = await startIotaWatt({ inputs, now: () => clock.now, since: NOON - 6 * HOUR, ...device });
  return { clock, iotawatt, rig: await polling('iotawatt', { host: iotawatt.host, ...settings }, clock) };
}

it("has every circuit's minutes exact, from before the first start and through an hour's outage", async () => {
  const { iotawatt, rig } = await setUp({ passwords: { admin: 'secret' } }, { password: 'secret' });
  await rig.runFor(2 * MINUTE);
  await rig.outage(HOUR);
  await rig.runFor(2 * MINUTE);

  const [start, end] = [NOON - 6 * HOUR, NOON + 64 * MINUTE];
  const minutes = minutesOf(start, end);
  expect(rig.metrics()).toEqual({
    iotawatt_grid_import: 'electricity_import',
    iotawatt_grid_export: 'electricity_export',
    iotawatt_solar: 'solar_production',
    iotawatt_router: 'electricity_submeter',
  });
  expect(rig.usage('iotawatt_grid_import', start, end)).toEqual(minutes.map(wh(mains)));
  expect(rig.usage('iotawatt_grid_export', start, end)).toEqual(minutes.map(wh((minute) => -mains(minute))));
  expect(rig.usage('iotawatt_solar', start, end)).toEqual(minutes.map(wh((minute) => -inputs.Solar(minute))));
  expect(rig.usage('iotawatt_router', start, end)).toEqual(minutes.map(() => 0.35));
  expect(rig.rate('iotawatt_router')).toBe(21);
  expect(iotawatt.nonces.size).toBeLessThan(8);
});

it('reads its past by hour and then by minute, in short queries, and keeps a gap a gap', async () => {
  const since = NOON - 4 * DAY - 17 * MINUTE;
  const isOff = (minute) => minute >= since + 30 * MINUTE && minute < since + 40 * MINUTE;
  const { iotawatt, rig } = await setUp({ inputs: { Mains: mains }, since, isOff });
  const { requests } = iotawatt;
  // As on a device that has only the queries.
  iotawatt.intercept = ({ url }) => (url.pathname === '/status' ? { status: 404, body: '' } : undefined);
  await rig.runFor(SECOND);

  const minutes = minutesOf(since - HOUR, NOON);
  expect(rig.usage('iotawatt_grid_import', since - HOUR, NOON)).toEqual(
    minutes.map((minute) => (minute < since || isOff(minute) ? null : wh(mains)(minute))),
  );
  const oldestMinutes = requests.findIndex(
    (path) => /group=1m/.test(path) && /begin=(\d+)/.exec(path)[1] * SECOND < NOON - 3 * DAY,
  );
  expect(requests.findLastIndex((path) => /group=1h/.test(path))).toBeLessThan(oldestMinutes);
  expect(iotawatt.mostRows).toBe(240);
  expect(rig.task.status.gauges.backlog()).toBe(0);
});

it('keeps its meters while its status fails, and does without hours that it will not give', async () => {
  const { iotawatt, rig } = await setUp({ inputs: { Router: () => 600 }, since: NOON - 3 * DAY });
  iotawatt.intercept = ({ url }) =>
    url.pathname === '/status'
      ? { status: 500, body: '' }
      : url.searchParams.get('group') === '1h'
        ? { status: 400, body: { error: 'invalid query. Invalid group' } }
        : undefined;
  await rig.runFor(MINUTE);
  expect(rig.total('iotawatt_router', 0, NOON)).toBe(3 * 24 * 600);
  iotawatt.intercept = undefined;
  await rig.outage(MINUTE);
  await rig.runFor(SECOND);
  expect(rig.ledger.meters.list()).toMatchObject([{ id: 'iotawatt_router', device: { serial: '5ccf7f123456' } }]);
});

it('corrects a minute that a device with a slow clock gave before it was complete', async () => {
  const clock = newClock();
  const iotawatt = await startIotaWatt({
    inputs: { Router: () => 600 },
    now: () => clock.now - 40 * SECOND,
    since: NOON - HOUR,
  });
  const rig = await polling('iotawatt', { host: iotawatt.host }, clock);
  await rig.runFor(4 * MINUTE);
  expect(rig.usage('iotawatt_router', NOON - MINUTE, NOON + 3 * MINUTE)).toEqual([10, 10, 10, 10]);
});

it('goes on when a circuit is renamed, and fetches the past of the new name', async () => {
  const circuits = { Mains: () => 600, Oven: () => 120 };
  const { rig } = await setUp({ inputs: circuits, since: NOON - HOUR });
  await rig.runFor(MINUTE);
  circuits.Stove = circuits.Oven;
  delete circuits.Oven;
  await rig.runFor(3 * MINUTE);
  expect(rig.task.status.state).toBe('ok');
  expect(rig.total('iotawatt_stove', NOON - HOUR, NOON)).toBe(120);
  expect(rig.metrics()).toMatchObject({ iotawatt_oven: 'other', iotawatt_stove: 'electricity_submeter' });
});

it.each([
  ['mains1 mains2 solar heat_pump', 'mains used', 'other other solar device grid home'],
  ['L1 L2 L3 PV_East PV_West SolarPump', 'Import Export Misc', 'grid grid grid solar solar device other other other'],
  ['Solar1 Solar2 EV Mainbath', 'Solar', 'other other car device solar'],
])('counts nothing twice among the inputs %s and the outputs %s', (ins, outs, roles) => {
  const names = `${ins} ${outs}`.split(' ');
  expect([...usualRoles(names, new Set(outs.split(' '))).values()].join(' ')).toBe(roles);
});

it('lists its circuits with their defaults, and names a wrong password', async () => {
  const { host } = await startIotaWatt({ passwords: { user: 'secret' } });
  expect(await ask('iotawatt', 'channels', { host, password: 'secret', measures: 'fridge=off' }, openLedger())).toEqual(
    [
      { key: 'Mains', name: 'Mains', power: 1200, measures: 'grid' },
      { key: 'Fridge', name: 'Fridge', power: 90, measures: 'off' },
    ],
  );
  await expect(ask('iotawatt', 'probe', { host, password: 'wrong' })).rejects.toThrow('refused the login');
});
