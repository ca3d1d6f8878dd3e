import { expect, it } from 'vitest';
import { DAY } from '../../src/metering/time.ts';
import { startInflux, startMosquitto, startVictoriaMetrics } from '../real/support/servers.ts';
import { tempFolder } from '../support/folders.ts';
import { at, sum } from '../support/ledger.ts';
import { TOKEN } from '../support/product.ts';
import { startAsAddOn } from './support/add-on.ts';
import { minutesIn, writeDecade, YEAR, ZONE } from './support/history.ts';
import { race, report, timed, usageOf } from './support/measure.ts';

const headers = { Authorization: `Bearer ${TOKEN}` };
const iso = (time) => new Date(time).toISOString();
const rounded = (values) => values.map((value) => Math.round(value * 1000));
const span = (since, until, offset) => ({
  since,
  until,
  start: at(`${since}T00:00${offset}`),
  end: at(`${until}T00:00${offset}`),
});
const QUERIES = [
  {
    name: 'A year by local day',
    ...span('2025-01-01', '2026-01-01', '-07:00'),
    own: 'day',
    flume: 'DAY',
    influx: '1d',
    target: 30,
  },
  {
    name: 'A month by hour',
    ...span('2025-06-01', '2025-07-01', '-06:00'),
    own: 'hour',
    flume: 'HR',
    influx: '1h',
    target: 7,
  },
  {
    name: 'A day by minute',
    ...span('2025-06-10', '2025-06-11', '-06:00'),
    own: 'minute',
    flume: 'MIN',
    influx: '1m',
    target: 4,
  },
];

async function requestsTo(product, query) {
  const device = (await product.api('GET', '/meters/m0')).body.ids.flume;
  const queries = [
    {
      request_id: 'r',
      bucket: query.flume,
      since_datetime: `${query.since} 00:00:00`,
      until_datetime: `${query.until} 00:00:00`,
    },
  ];
  return [
    [
      `${product.url}/meterhouse/v1/meters/m0/usage?from=${iso(query.start)}&to=${iso(query.end)}&bucket=${query.own}`,
      { headers },
    ],
    [`${product.url}/me/devices/${device}/query`, { method: 'POST', headers, body: JSON.stringify({ queries }) }],
  ];
}

it('Meterhouse, InfluxDB and VictoriaMetrics on the same minutes', async () => {
  const decadeFolder = tempFolder();
  writeDecade(decadeFolder);
  const [influx, victoria, mosquitto] = await Promise.all([startInflux(), startVictoriaMetrics(), startMosquitto()]);
  const product = await startAsAddOn();
  await influx.query('CREATE DATABASE meterhouse');
  await product.api('PUT', '/meters/m0', { name: 'M0', metric: 'water', timezone: ZONE });

  const minutes = minutesIn(YEAR);
  await product.api('PUT', '/meters/dial', { name: 'Dial', metric: 'water', timezone: ZONE });
  const ingest = { own: 0, counter: 0, influx: 0, victoria: 0 };
  let dial = 0;
  for (let from = 0; from < minutes.length; from += 1000) {
    const batch = minutes.slice(from, from + 1000);
    const readings = batch.map(({ start, end, value }) => ({ start: iso(start), end: iso(end), value }));
    const json = JSON.stringify({ kind: 'interval', unit: 'gal', readings });
    const lines = batch
      .map(({ start, value }) => `usage,meter=m0,metric=water,site=home,unit=gal value=${value} ${start / 1000}`)
      .join('\n');
    ingest.own += (
      await timed(`${product.url}/meterhouse/v1/meters/m0/readings`, { method: 'POST', headers, body: json })
    ).time;
    const counts = batch.map(({ end, value }) => {
      dial += Math.round(1000 * value);
      return { at: iso(end), value: dial / 1000 };
    });
    const counter = JSON.stringify({ kind: 'counter', unit: 'gal', readings: counts });
    ingest.counter += (
      await timed(`${product.url}/meterhouse/v1/meters/dial/readings`, { method: 'POST', headers, body: counter })
    ).time;
    ingest.influx += (
      await timed(`${influx.url}/write?db=meterhouse&precision=s`, { method: 'POST', body: lines })
    ).time;
    ingest.victoria += (await timed(`${victoria.url}/write?precision=s`, { method: 'POST', body: lines })).time;
  }
  for (const [name, time] of Object.entries(ingest))
    report(`Ingest in batches of 1,000: ${name}`, minutes.length / time, 'thousand/s');
  report("Durable ingest, as a share of InfluxDB's rate", ingest.influx / ingest.own, '×', { least: 1 });
  report('  of a counter', ingest.influx / ingest.counter, '×', { least: 0.7 });

  // VictoriaMetrics knows no time zones, so its days are steps of 24 hours.
  const steps = new URLSearchParams({
    query: 'sum_over_time(usage_value{meter="m0"}[1d])',
    start: (YEAR.start + DAY) / 1000 - 1,
    end: YEAR.end / 1000 - 1,
    step: '1d',
    nocache: '1',
  });
  const victoriaYear = [`${victoria.url}/api/v1/query_range?${steps}`];
  const fixedDays = Array.from({ length: 365 }, (_, day) =>
    sum(minutes.slice(day * 1440, (day + 1) * 1440).map(({ value }) => value)),
  );
  await timed(`${victoria.url}/internal/force_flush`);
  await expect
    .poll(async () =>
      rounded(
        JSON.parse((await timed(...victoriaYear)).text).data.result[0]?.values.map(([, value]) => Number(value)) ?? [],
      ),
    )
    .toEqual(rounded(fixedDays));

  const starting = performance.now();
  const decade = await startAsAddOn({ mqtt: { url: mosquitto.url } }, { folder: decadeFolder });
  await decade.api('GET', '/health');
  report('Start to ready, with 10 years of 10 meters', (performance.now() - starting) / 1000, 's', { most: 1 });

  for (const query of QUERIES) {
    const [own, flume] = await requestsTo(product, query);
    const [ownDecade, flumeDecade] = await requestsTo(decade, query);
    const q = `SELECT SUM(value) FROM usage WHERE meter = 'm0' AND time >= ${query.start}ms AND time < ${query.end}ms GROUP BY time(${query.influx}) tz('${ZONE}')`;
    const isYear = query.own === 'day';
    const influxQuery = [`${influx.url}/query?${new URLSearchParams({ db: 'meterhouse', q })}`];
    if (isYear) {
      const first = await race({ ownDecade, influx: influxQuery }, { warmUps: 0, rounds: 20, withParsing: true });
      report(
        'That year in the first 20 requests after a start, parsed',
        first.influx.time / first.ownDecade.time,
        '×',
        { least: 20 },
      );
    }
    const results = await race({
      own,
      flume,
      ownDecade,
      flumeDecade,
      influx: influxQuery,
      ...(isYear && { victoria: victoriaYear }),
    });

    const expected = rounded(results.influx.answer.results[0].series[0].values.map(([, value]) => value));
    for (const { answer } of [results.own, results.ownDecade])
      expect(rounded(answer.rows.map((row) => row.value))).toEqual(expected);
    for (const { answer } of [results.flume, results.flumeDecade])
      expect(rounded(answer.data[0].r.map((row) => row.value))).toEqual(expected);
    report(`${query.name}: InfluxDB`, results.influx.time, 'ms');
    for (const api of ['own', 'flume']) {
      const { time } = results[api];
      report(`${query.name}: ${api} API`, time, 'ms');
      report('  faster than InfluxDB', results.influx.time / time, '×', { least: query.target });
      if (isYear) report('  faster than VictoriaMetrics', results.victoria.time / time, '×', { least: 1 });
      report('  slower with 10 years of 10 meters', results[`${api}Decade`].time / time, '×', { most: 1.5 });
    }
  }
  report(
    'Resident memory with 10 years of 10 meters, peak after the queries',
    usageOf(decade.child.pid).peakMegabytes,
    'MB',
    { most: 110 },
  );
});
