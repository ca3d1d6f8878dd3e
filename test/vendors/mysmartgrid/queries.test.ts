import { expect, it } from 'vitest';
import { runHub, TOKEN } from '../../support/hub.ts';
import { intervals, repeat } from '../../support/ledger.ts';
import { deviceOf, SENSOR, WITH_DEVICE } from '../../support/mysmartgrid-device.ts';

const MINUTE = 60_000;
const HOUR = 60 * MINUTE;
const MIDNIGHT = Date.UTC(2026, 5, 10);
const NOW = MIDNIGHT + 36 * HOUR + 30_000;
const T = MIDNIGHT / 1000;

async function start() {
  const hub = await runHub(WITH_DEVICE, { now: () => NOW });
  const get = (path) =>
    hub.request('GET', path, undefined, { token: null, headers: { 'X-Version': '1.0', 'X-Token': TOKEN } });
  const query = (text, sensor = SENSOR) => get(`/sensor/${sensor}?${text}`);
  const idOf = async (meter) => (await hub.api('GET', `/meters/${meter}`)).body.ids.mysmartgrid;
  return { hub, get, query, idOf };
}

it('stamps the mean power of each slot with its end, and leaves a slot open until an upload covers it', async () => {
  const { hub, query } = await start();
  await deviceOf(hub).send('POST', `/sensor/${SENSOR}`, {
    measurements: [
      [T, 0],
      [T + 60, 10],
      [T + 120, 30],
      [T + 150, 40],
    ],
  });
  expect((await query(`start=${T - 50}&end=${T + 130}&unit=Watt`)).body).toEqual([
    [T, '-nan'],
    [T + 60, 600],
    [T + 120, 1200],
    [T + 180, '-nan'],
  ]);
});

it('gives each unit as the original server did', async () => {
  const { hub, query } = await start();
  await deviceOf(hub).upload(MIDNIGHT, [0, 60]);
  const expected = {
    watt: 3600,
    kW: 3.6,
    kWhPerYear: 31536,
    eurperyear: 5676,
    europeryear: 5676.48,
    audperyear: 5991,
    Wh: 1,
    kWh: 0.001,
  };
  for (const [unit, value] of Object.entries(expected))
    expect([unit, (await query(`start=${T}&end=${T}&unit=${unit}`)).body]).toEqual([unit, [[T + 60, value]]]);
});

it('has the rows and the usual resolution of each interval', async () => {
  const { hub, query } = await start();
  await deviceOf(hub).upload(MIDNIGHT, [0, 60]);
  const shapes = {
    '15min': [16, 60],
    hour: [61, 60],
    day: [97, 900],
    week: [8, 86400],
    month: [29, 86400],
    night: [29, 86400],
  };
  for (const [interval, shape] of Object.entries({
    ...shapes,
    year: [54, 604800],
    'day&resolution=hour': [25, 3600],
  })) {
    const { body } = await query(`interval=${interval}&unit=watt`);
    expect([interval, body.length, body[1][0] - body[0][0]]).toEqual([interval, ...shape]);
    expect(body.at(-1)[0] * 1000).toBeGreaterThan(NOW);
  }
});

it('shows every meter that it has a unit for, whatever its source', async () => {
  const { hub, get, query, idOf } = await start();
  await hub.push('main', 'interval', 'kWh', intervals(MIDNIGHT, HOUR, repeat(24, 0.5)), {
    metric: 'electricity_import',
  });
  await hub.push('tap', 'interval', 'gal', intervals(MIDNIGHT, MINUTE, repeat(60, 0.02)), { metric: 'water' });
  await hub.push('attic', 'level', '°F', [{ at: MIDNIGHT, value: 68 }], { metric: 'indoor_temperature' });
  await hub.api('PUT', '/meters/bin', { name: 'Bin', metric: 'glass_waste' });
  const first = async (meter, text) => (await query(`start=${T}&end=${T}&${text}`, await idOf(meter))).body[0][1];
  expect(await first('main', 'resolution=day&unit=watt')).toBe(500);
  expect(await first('tap', 'resolution=day&unit=lperday')).toBeCloseTo(1.2 * 3.785411784, 9);
  expect(await first('tap', 'unit=lpermin')).toBeCloseTo(0.02 * 3.785411784, 9);
  expect(await first('attic', 'unit=degC')).toBe(20);
  expect((await query('interval=hour&unit=watt', await idOf('tap'))).status).toBe(471);
  expect(await idOf('bin')).toBeNull();

  const { own_device } = (await hub.api('GET', '/mysmartgrid/devices')).body;
  expect((await get(`/device/${own_device}`)).body.sensors).toMatchObject([
    { meter: await idOf('main'), function: 'main', unit: 'wh' },
    { meter: await idOf('tap'), unit: 'lperday' },
    { meter: await idOf('attic'), unit: 'degc' },
  ]);
});

it.each([
  ['degC', -3.5],
  ['rh', 55],
  ['hPa', 1013.25],
  ['_hsbs', 3],
])('reads a sensor of %s back as it was sent', async (unit, value) => {
  const { hub } = await start();
  const device = deviceOf(hub);
  await device.configure({ unit });
  await device.upload(MIDNIGHT, [value, value + 1]);
  const { body } = await device.send(
    'GET',
    `/sensor/${SENSOR}?start=${T}&end=${T + 900}&resolution=15min&unit=${unit}`,
  );
  expect(body).toEqual([
    [T + 900, value + 0.5],
    [T + 1800, '-nan'],
  ]);
});

it('takes the token and version from the query, and wraps the answer for JSONP', async () => {
  const { hub } = await start();
  await deviceOf(hub).upload(MIDNIGHT, [0, 10]);
  const path = `/sensor/${SENSOR}?version=1.0&token=${TOKEN}&start=${T}&end=${T}&unit=watt&jsonp_callback=`;
  const get = (callback, headers = {}) => hub.request('GET', path + callback, undefined, { token: null, headers });
  expect((await get('show')).body).toBe(`show([[${T + 60},600]]);`);
  expect((await get('alert(1)')).status).toBe(400);
  expect((await get('show', { 'X-Token': TOKEN })).status).toBe(400);
});

it('refuses a query that cannot be answered, and says why', async () => {
  const { hub, query } = await start();
  await deviceOf(hub).upload(MIDNIGHT, [0, 10]);
  const periods = [
    `interval=hour&start=${T}`,
    'interval=fortnight',
    `end=${T}`,
    'start=soon',
    `start=${T}&end=${T - 1}`,
  ];
  for (const period of [...periods, 'interval=day&resolution=constructor', 'start=0'])
    expect([period, (await query(`${period}&unit=watt`)).status]).toEqual([period, 476]);
  expect((await query('start=0&unit=watt')).body.response).toContain('600,000');
  for (const unit of ['', '&unit=lperday', '&unit=degc'])
    expect((await query(`interval=hour${unit}`)).status).toBe(471);
});
