import { parse } from 'csv-parse/sync';
import { describe, expect, it } from 'vitest';
import { runHub, TOKEN } from '../support/hub.ts';
import { deviceOf, meterOf, WITH_DEVICE } from '../support/mysmartgrid-device.ts';

// The requests follow the vendors' documents, and the expected values are arithmetic.
const [MINUTE, QUARTER, HOUR] = [60_000, 900_000, 3_600_000];
const LITRES_A_GALLON = 3.785411784;
const DAYS = [
  { zone: 'Europe/Berlin', date: '2026-10-25', next: '2026-10-26', from: '2026-10-24T22:00Z', hours: 25 },
  { zone: 'America/Denver', date: '2026-03-08', next: '2026-03-09', from: '2026-03-08T07:00Z', hours: 23 },
].map((day) => ({ ...day, start: Date.parse(day.from), end: Date.parse(day.from) + day.hours * HOUR }));

/** Amounts are in Wh or litres. `large` is the unit of a thousand of them. */
const MEDIA = {
  electricity: { metric: 'electricity_import', unit: 'Wh', large: 'kWh', energyid: ['electricityImport', 'Wh'] },
  water: { metric: 'water', unit: 'L', large: 'm³', energyid: ['drinkingWaterImport', 'l'] },
};

const iso = (time) => new Date(time).toISOString();
const sum = (values) => values.reduce((total, value) => total + value, 0);
const tidy = (value) => Number(value.toFixed(4));

async function ok(answer) {
  const { status, body } = await answer;
  expect(status, JSON.stringify(body)).toBe(200);
  return body;
}

/** Uneven quarter-hours that reach two hours into both neighbouring days, so that a misplaced edge shows. */
function quartersOf({ start, hours }) {
  return Array.from({ length: (hours + 4) * 4 }, (_, index) => {
    const from = start + (index - 8) * QUARTER;
    return { start: from, end: from + QUARTER, value: 20 + ((index * index * 37) % 211) };
  });
}

function countsOf(quarters) {
  const counts = [[quarters[0].start, 500_000]];
  for (const { end, value } of quarters) counts.push([end, counts.at(-1)[1] + value]);
  return counts;
}

async function postToWebhook(hub, [metric, unit], metricKind, points) {
  const { url } = await ok(hub.api('POST', '/webhooks', { name: 'Logger' }));
  const data = points.map(([at, value]) => [`${iso(at).slice(0, 16)}+0000`, value]);
  const body = { remoteId: 'main', remoteName: 'Main', metric, metricKind, unit, interval: 'PT15M', data };
  await ok(hub.request('POST', new URL(url).pathname, body, { token: null }));
}

const WRITERS = {
  'the own API': (hub, { metric, unit }, quarters) => hub.push('main', 'interval', unit, quarters, { metric }),

  async 'a mySmartGrid upload'(hub, { unit }, quarters) {
    const device = deviceOf(hub);
    await ok(device.configure({ function: 'Main', class: 'pulse', type: unit === 'L' ? 'water' : 'electricity' }));
    const measurements = countsOf(quarters).map(([at, count]) => [at / 1000, count]);
    await ok(device.send('POST', `/sensor/${(await meterOf(hub)).ids.mysmartgrid}`, { measurements }));
  },

  'an EnergyID webhook, as a counter': (hub, { energyid }, quarters) =>
    postToWebhook(hub, energyid, 'cumulative', countsOf(quarters)),
  'an EnergyID webhook, as totals': (hub, { energyid }, quarters) =>
    postToWebhook(
      hub,
      energyid,
      'total',
      quarters.map(({ start, value }) => [start, value]),
    ),
  'an EnergyID webhook, as deltas': (hub, { energyid }, quarters) =>
    postToWebhook(
      hub,
      energyid,
      'delta',
      quarters.map(({ end, value }) => [end, value]),
    ),

  async 'an EnergyID device'(hub, { unit }, quarters) {
    const provisioning = { token: null, headers: { 'X-Provisioning-Key': 'key', 'X-Provisioning-Secret': TOKEN } };
    const { webhookUrl, headers } = await ok(
      hub.request('POST', '/hello', { deviceId: 'p1', deviceName: 'Dongle' }, provisioning),
    );
    const rows = countsOf(quarters).map(([at, count]) => ({
      ts: at / 1000,
      ...(unit === 'L' ? { dw: count } : { el: count / 1000 }),
    }));
    await ok(hub.request('POST', new URL(webhookUrl).pathname, rows, { token: null, headers }));
  },

  async "EnergyID's Web API"(hub, { energyid: [metric, unit] }, quarters) {
    const post = (path, query) => ok(hub.request('POST', `/api/v1/${path}?${new URLSearchParams(query)}`));
    const { id } = await post('meters', { recordId: 1, displayName: 'Main', metric, unit, readingType: 'counter' });
    // Side by side, since their order must not matter.
    await Promise.all(
      countsOf(quarters).map(([at, value]) => post(`meters/${id}/readings`, { timestamp: iso(at), value })),
    );
  },

  async 'a CSV file in local time'(hub, { metric, large }, quarters, { zone }) {
    const rows = quarters.map(
      ({ start, value }) => `${new Date(start).toLocaleString('sv', { timeZone: zone })},${value / 1000}\r\n`,
    );
    await ok(hub.api('POST', `/imports?metric=${metric}`, `Start,Usage (${large})\r\n${rows.join('')}`));
  },
};

/** The APIs that can express the meter. Each gives the usage of the day in Wh or litres. */
function readersOf(hub, meter, { zone, date, next, start, end }) {
  const { ids } = meter;
  const isWater = meter.metric === 'water';
  const get = (path, query, options) =>
    ok(hub.request('GET', `${path}?${new URLSearchParams(query)}`, undefined, options));
  const span = { start: iso(start), end: iso(end) };
  const inSmallUnits = (value, unit) =>
    value * { Wh: 1, kWh: 1000, L: 1, l: 1, 'm³': 1000, gal: LITRES_A_GALLON }[unit];

  const own = async (bucket) => sum(await hub.usage(meter.id, start, end, { bucket, unit: isWater ? 'L' : 'Wh' }));
  const flume = async (bucket, units, litres) => {
    const range = { since_datetime: `${date} 00:00:00`, until_datetime: `${next} 00:00:00` };
    const queries = [{ request_id: 'day', bucket, units, ...range }];
    const { data } = await ok(hub.request('POST', `/me/devices/${ids.flume}/query`, { queries }));
    return sum(data[0].day.map(({ value }) => value)) * litres;
  };
  const neurio = async (granularity) => {
    const rows = await get('/v1/samples/stats', { sensorId: ids.neurio, ...span, granularity, timezone: zone });
    return sum(rows.map(({ consumptionEnergy }) => consumptionEnergy)) / 3600;
  };
  const neurioCounter = async () => {
    const query = { sensorId: ids.neurio, start: iso(start), end: iso(end + HOUR), granularity: 'hours', perPage: 500 };
    const samples = await get('/v1/samples', query);
    const at = (time) => samples.find(({ timestamp }) => Date.parse(timestamp) === time).consumptionEnergy;
    return (at(end) - at(start)) / 3600;
  };
  const mySmartGrid = async (resolution, step) => {
    const query = { start: start / 1000, end: end / 1000, resolution, unit: isWater ? 'lperday' : 'watt' };
    const headers = { 'X-Version': '1.0', 'X-Token': TOKEN };
    const slots = await get(`/sensor/${ids.mysmartgrid}`, query, { token: null, headers });
    const rates = slots.filter(([at, rate]) => at * 1000 <= end && rate !== '-nan').map(([, rate]) => rate);
    return (sum(rates) * step) / (isWater ? 24 * HOUR : HOUR);
  };
  const energyId = async (interval) => {
    const { unit } = await get(`/api/v1/meters/${ids.energyid}`);
    const { data } = await get(`/api/v1/meters/${ids.energyid}/data`, { start: date, end: next, interval });
    return inSmallUnits(sum(data.map(({ total }) => total)), unit);
  };
  const dataset = async () => {
    const path = `/api/v1/records/1/data/${isWater ? 'waterUse' : 'energyUse'}`;
    const { value } = await get(path, { start: date, end: next, interval: 'day' });
    return inSmallUnits(sum(value[0].data.map(({ total }) => total)), isWater ? 'l' : 'kWh');
  };
  const kilowattHours = (rows, field) => 1000 * sum(rows.map((row) => Number(row[field])));
  const table = async (path, query) => parse(await get(path, query), { columns: true, bom: true });
  const days = { meters: ids.utilityapi, start: date, end: next };
  const greenButton = async () => {
    const xml = await get('/meterhouse/v1/export', { format: 'xml', from: date, to: next });
    const numbers = (tag) => [...xml.matchAll(new RegExp(`<(?:espi:)?${tag}>([^<]+)<`, 'g'))].map(([, text]) => +text);
    // ESPI's codes for Wh, litres, US gallons and m³.
    const unit = { 72: 'Wh', 134: 'L', 128: 'gal', 42: 'm³' }[numbers('uom')[0]];
    return inSmallUnits(sum(numbers('value')) * 10 ** numbers('powerOfTenMultiplier')[0], unit);
  };

  return {
    'own API by day': () => own('day'),
    'own API by minute': () => own('minute'),
    'mySmartGrid by hour': () => mySmartGrid('hour', HOUR),
    'mySmartGrid by minute': () => mySmartGrid('minute', MINUTE),
    'EnergyID by day': () => energyId('P1D'),
    'EnergyID by five minutes': () => energyId('PT5M'),
    'EnergyID dataset': dataset,
    'Green Button export': greenButton,
    'CSV export': async () =>
      sum(
        (await table('/meterhouse/v1/export', { from: date, to: next })).map((row) =>
          inSmallUnits(+row.value, row.unit),
        ),
      ),
    ...(isWater
      ? {
          'Flume by day in gallons': () => flume('DAY', 'GALLONS', LITRES_A_GALLON),
          'Flume by hour in litres': () => flume('HR', 'LITERS', 1),
          'Flume by minute in litres': () => flume('MIN', 'LITERS', 1),
          'Flume by minute in m³': () => flume('MIN', 'CUBIC_METERS', 1000),
          'Flume by day in ft³': () => flume('DAY', 'CUBIC_FEET', 28.316846592),
        }
      : {
          'Neurio by day': () => neurio('days'),
          'Neurio by hour': () => neurio('hours'),
          'Neurio counter': neurioCounter,
          'UtilityAPI v1': async () =>
            kilowattHours(await get(`/api/services/${ids.utilityapi}/intervals.json`, span), 'interval_kWh'),
          'UtilityAPI v1 as CSV': async () =>
            kilowattHours(await table(`/api/services/${ids.utilityapi}/intervals.csv`, span), 'interval_kWh'),
          'UtilityAPI v2': async () =>
            kilowattHours((await get('/api/v2/intervals', days)).intervals[0].readings, 'kwh'),
          'UtilityAPI v2 as CSV': async () =>
            kilowattHours(await table('/api/v2/files/intervals_csv', days), 'interval_kWh'),
        }),
  };
}

async function expectEverywhere(hub, day, total) {
  const { meters } = await ok(hub.api('GET', '/meters'));
  expect(meters).toHaveLength(1);
  const [seen, expected] = [{}, {}];
  for (const [name, read] of Object.entries(readersOf(hub, meters[0], day))) {
    seen[name] = tidy(await read());
    expected[name] = tidy(total);
  }
  expect(seen).toEqual(expected);
  return meters[0];
}

const homeOn = ({ zone, end }) => runHub({ timezone: zone, ...WITH_DEVICE }, { now: () => end + 6 * HOUR });

describe.each(DAYS)('a day of $hours hours in $zone', (day) => {
  describe.each(Object.keys(MEDIA))('of %s', (medium) => {
    it.each(Object.keys(WRITERS))('has the same total in every API when it came through %s', async (writer) => {
      const hub = await homeOn(day);
      const quarters = quartersOf(day);
      await WRITERS[writer](hub, MEDIA[medium], quarters, day);
      const values = quarters.slice(8, -8).map(({ value }) => value);
      const { id } = await expectEverywhere(hub, day, sum(values));
      expect(await hub.usage(id, day.start, day.end, { bucket: 'quarter_hour', unit: MEDIA[medium].unit })).toEqual(
        values,
      );
    });
  });
});

it('gives 0.02 gal in each of 60 minutes as 1.2 gal in every API', async () => {
  const [day] = DAYS;
  const hub = await homeOn(day);
  // From 02:30 to 02:30, across the clock change.
  const minutes = Array.from({ length: 60 }, (_, index) => day.start + 2.5 * HOUR + index * MINUTE);
  const readings = minutes.map((start) => ({ start, end: start + MINUTE, value: 0.02 }));
  await hub.push('tap', 'interval', 'gal', readings, { metric: 'water' });
  const { ids } = await expectEverywhere(hub, day, 1.2 * LITRES_A_GALLON);
  expect(await hub.usage('tap', day.start, day.end)).toEqual([1.2]);
  const queries = [{ request_id: 'sum', bucket: 'MIN', operation: 'SUM', since_datetime: `${day.date} 00:00:00` }];
  expect((await ok(hub.request('POST', `/me/devices/${ids.flume}/query`, { queries }))).data).toEqual([
    { sum: [{ value: 1.2 }] },
  ]);
});
