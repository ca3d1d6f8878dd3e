import { request } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { Ledger } from '../../src/ledger/ledger.ts';
import { DAY, MINUTE } from '../../src/metering/time.ts';
import { tempFolder } from '../support/folders.ts';
import { TOKEN } from '../support/product.ts';
import { startAsAddOn } from './support/add-on.ts';
import { minutesIn, YEAR, ZONE } from './support/history.ts';
import { report, timed, usageOf } from './support/measure.ts';

const headers = { Authorization: `Bearer ${TOKEN}`, 'X-Token': TOKEN, 'X-Version': '1.0' };
const SPAN = { start: YEAR.start, end: YEAR.start + 599_040 * MINUTE };
const [FROM, TO] = [SPAN.start, SPAN.end].map((instant) => new Date(instant).toISOString());
const TARIFF = {
  currency: 'USD',
  unit: 'gal',
  tiers: [{ up_to: 30_000, price: 0.004 }, { price: 0.007 }],
  fixed_charges: [{ name: 'Service', amount: 20, per: 'month' }],
};

/** Reads an answer without keeping it. Gives its length. */
function drain(url, body = undefined) {
  return new Promise((resolve, reject) => {
    request(url, { method: body ? 'POST' : 'GET', headers }, (response) => {
      let length = 0;
      response.on('data', (chunk) => (length += chunk.length)).on('error', reject);
      response.on('end', () =>
        response.statusCode === 200 ? resolve(length) : reject(new Error(`${url}: ${response.statusCode}`)),
      );
    })
      .on('error', reject)
      .end(body);
  });
}

/** The longest that a small request waits while some work goes on. */
async function longestWait(product, work) {
  let [isOver, longest] = [false, 0];
  const finished = work.finally(() => (isOver = true));
  for (; !isOver; await sleep(5)) longest = Math.max(longest, (await timed(`${product.url}/health`)).time);
  return { longest, result: await finished };
}

it('the largest answers', async () => {
  const folder = tempFolder();
  const ledger = Ledger.open(folder, Date.now);
  ledger.meters.put('m', { name: 'M', metric: 'water', timezone: ZONE });
  ledger.meters.put('e', { name: 'E', metric: 'electricity_import', timezone: ZONE });
  for (let start = SPAN.start; start < SPAN.end; start += 8 * DAY) {
    const readings = minutesIn({ start, end: Math.min(SPAN.end, start + 8 * DAY) });
    ledger.record('m', { kind: 'interval', unit: 'gal', readings });
    ledger.record('e', { kind: 'interval', unit: 'Wh', readings });
  }
  ledger.close();

  const year = {
    request_id: 'r',
    bucket: 'MIN',
    since_datetime: '2025-01-01 00:00:00',
    until_datetime: '2026-01-01 00:00:00',
  };
  const answers = {
    'Own API, with a tariff': () => [`/meterhouse/v1/meters/m/usage?from=${FROM}&to=${TO}&bucket=minute`],
    Flume: (ids) => [`/me/devices/${ids.flume}/query`, JSON.stringify({ queries: [year] })],
    mySmartGrid: (ids) => [
      `/sensor/${ids.mysmartgrid}?start=${SPAN.start / 1000}&end=${SPAN.end / 1000}&resolution=minute&unit=lpermin`,
    ],
    EnergyID: (ids) => [`/api/v1/meters/${ids.energyid}/data?start=${FROM}&end=${TO}&interval=PT5M`],
    UtilityAPI: (ids) => [`/api/services/${ids.utilityapi}/intervals.json`],
    Export: () => ['/meterhouse/v1/export?meter=m'],
  };
  for (const [name, requestOf] of Object.entries(answers)) {
    const product = await startAsAddOn({}, { folder });
    expect((await product.api('PUT', '/meters/m/tariff', TARIFF)).status).toBe(200);
    const [water, electricity] = (await product.api('GET', '/meters')).body.meters;
    const [path, body] = requestOf({ ...water.ids, utilityapi: electricity.ids.utilityapi });
    for (const [count, most] of [
      [1, 160],
      [4, 200],
    ]) {
      const all = Promise.all(Array.from({ length: count }, () => drain(product.url + path, body)));
      const { longest, result } = await longestWait(product, all);
      expect(result[0]).toBeGreaterThan(5e6);
      report(
        `${name}, ${count} of ${Math.round(result[0] / 1e6)} MB: peak memory`,
        usageOf(product.child.pid).peakMegabytes,
        'MB',
        { most },
      );
      report('  longest wait of another request', longest, 'ms', { most: 100 });
    }
    await product.stop();
  }
});
