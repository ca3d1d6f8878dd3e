import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { Database } from '../../../src/ledger/database.ts';
import { MIGRATIONS } from '../../../src/ledger/migrations/index.ts';
import { standInCore } from '../../support/core.ts';
import { serve } from '../../support/http.ts';
import { intervals, sum } from '../../support/ledger.ts';
import { afterwards, answers, kept, oldFolder, openHub, withFile } from './folder.ts';
import { answersOf, carryOn, HOUR, must, NOW, OWN, START } from './questions.ts';

/** Every shelf that release 0.1.0 opens, by the start of its name. `*` stands for a site, a recipient or a hash. */
const SHELVES = {
  '': 'appliances cursors',
  'access/': 'certificates keys tokens',
  'appliances/': 'detectors events totals unscanned written',
  'dashboard/': 'home sessions',
  'energyid/': 'claims devices held ignored keys meters pace progress record upload/* webhooks',
  'flume/': 'breakdown budgets notification_marks progress refresh_tokens tokens water_uses',
  'homeassistant/': 'home sensors statistics',
  'imports/': 'counters journal meters past',
  'influx/': '*/footprint */series restore',
  'mqtt/': 'announced/*',
  'mysmartgrid/': 'devices offsets pending progress samples sensors',
  'neurio/': 'backlogs budgets events locations tariffs usage user',
  'rules/': 'absences alerts counters defaults rules webhooks',
  'rules/deliveries/': 'home_assistant webhook/*',
  'rules/queue/': 'home_assistant webhook/*',
  'tariffs/': 'entity-prices stated-cost-meters stated-costs utility-bills versions',
  'utilityapi/': 'accounts budgets facts numbers progress services user',
};

const hashOf = (text, length) => createHash('sha256').update(text).digest('hex').slice(0, length);
/** An output's state is stored under a hash of its address, and a stand-in gets another port each time. */
const readdressed = (from, to) => `
  UPDATE settings SET shelf = replace(shelf, '${from}', '${to}'), key = replace(key, '${from}', '${to}')`;

it('has something on every shelf of version 1', async () => {
  const patterns = Object.entries(SHELVES).flatMap(([start, ends]) => ends.split(' ').map((end) => start + end));
  withFile(await oldFolder(), (file) => {
    const holds = (pattern) => file.prepare('SELECT 1 FROM settings WHERE shelf GLOB ?').get(pattern);
    expect(file.pragma('user_version', { simple: true })).toBe(1);
    expect(patterns.filter((pattern) => !holds(pattern))).toEqual([]);
    expect(file.prepare('SELECT count(DISTINCT shelf) FROM settings').pluck().get()).toBe(patterns.length);
  });
});

it('gives the answers that release 0.1.0 gave, also at the second start', async () => {
  const folder = await oldFolder();
  for (let start = 1; start <= 2; start++) {
    const hub = await openHub(folder);
    expect(await answersOf(hub, kept)).toMatchObject(answers);
    expect(hub.log.filter((line) => /damaged|Cannot store|ERROR/.test(line))).toEqual([]);
    await hub.stop();
  }
});

describe('what was under way', () => {
  it('goes on as in release 0.1.0: undoing imports, held samples, tokens, counters and numbering', async () => {
    const hub = await openHub(await oldFolder());
    expect(await carryOn(hub, kept)).toMatchObject(afterwards);
    // What stood there before both imports: six hours of 9 kWh.
    expect(await hub.usage('bought', START, NOW)).toEqual([54]);
  });

  it('is taken back if it was an import that a crash cut short', async () => {
    const crashed = `UPDATE settings SET value = replace(value, '"isWhole":true', '"isWhole":false')`;
    const hub = await openHub(await oldFolder(crashed));
    await expect.poll(() => hub.usage('boiler', START, NOW)).toBeUndefined();
    expect(await hub.usage('bought', START, NOW)).toEqual([54]);
  });

  it('reaches the webhook and Home Assistant if it was queued, once and under the same id', async () => {
    const received = [];
    const folder = await oldFolder('', ({ headers, body }) => {
      received.push([headers['webhook-id'], JSON.parse(body).name]);
      return { body: '' };
    });
    const core = await standInCore();
    await openHub(folder, core.options);
    const [waiting] = answers[`${OWN}/alert-webhooks/phone/deliveries`].deliveries;
    await expect.poll(() => received).toEqual([[waiting.id, 'Büdget ☂']]);
    const fired = () => core.commands.filter(({ type }) => type === 'fire_event').map(({ event_data }) => event_data);
    await expect.poll(fired).toMatchObject([{ event: 'raised', rule: 'budget', alert: 2 }]);
  });

  it('adds to the same appliance if it was a run', async () => {
    const hub = await openHub(await oldFolder());
    const kettle = answers[`${OWN}/appliances`].appliances.find(({ label }) => label === 'Waterkoker');
    const off = Array.from({ length: 180 }, (_, step) => ({ at: NOW + step * 10_000, value: 150 }));
    await hub.push('house', 'rate', 'W', off);
    await must(hub.api('GET', '/appliances'));
    const span = `from=${new Date(NOW - 180_000).toISOString()}&to=${new Date(NOW).toISOString()}`;
    const { events } = await must(hub.api('GET', `/appliances/events?${span}`));
    expect(events).toMatchObject([{ appliance: kettle.id, status: 'complete', end: '2026-06-10T10:00:00+02:00' }]);
  });

  it('is sent to EnergyID if it was owed', async () => {
    const sent = [];
    const hooks = await serve(({ method, body }) => {
      if (method === 'POST') sent.push(...JSON.parse(body).data.map(([, value]) => value));
      return { body: { allowedMetrics: ['electricityImport'], allowedInterval: 'PT1H' } };
    });
    const [before] = kept.outputs.energyid_uploads;
    const after = { ...before, webhook_url: hooks.url + new URL(before.webhook_url).pathname };
    const folder = await oldFolder(
      readdressed(...[before, after].map((to) => hashOf(`energyid ${to.webhook_url}`, 16))),
    );
    // Only six of its 72 hours are owed, which a new destination would not know.
    withFile(folder, (file) =>
      file.exec(`UPDATE settings SET value = json_set(value, '$.spans[0].start', ${NOW - 6 * HOUR})
        WHERE shelf GLOB 'energyid/upload/*';
        UPDATE settings SET value = (SELECT max(position) FROM changes) WHERE key GLOB 'energyid/upload/*' AND shelf = 'cursors'`),
    );
    await openHub(folder, { energyid_uploads: [after] });
    await expect.poll(() => [sent.length, sum(sent)]).toEqual([6, 3]);
  });

  it("voids InfluxDB's points of a removed meter when its id is used again", async () => {
    const lines = [];
    const influx = await serve(({ url, body }) => {
      lines.push(...body.split('\n').filter((line) => line.startsWith('usage,meter=lawn')));
      const results = [{ series: [{ columns: ['name'], values: [['meterhouse']] }] }];
      if (url.pathname !== '/query') return { status: 204 };
      return { body: { results: /show/i.test(url.search) ? results : [{}] } };
    });
    const follower = ({ url }) => hashOf(`${new URL(url).host} / meterhouse home`, 12);
    const folder = await oldFolder(readdressed(follower(kept.outputs.influxdb), follower(influx)));
    const first = await openHub(folder);
    await must(first.api('DELETE', '/meters/lawn'));
    await first.push('lawn', 'interval', 'L', intervals(NOW, HOUR, [7]), { metric: 'water' });
    await first.stop();
    await openHub(folder, { influxdb: { url: influx.url } });
    await expect.poll(() => lines.at(-1)).toMatch(/value=7/);
    expect(lines.filter((line) => /value=0\b/.test(line))).toHaveLength(72);
  });

  it('keeps the certificate authority that clients trust', async () => {
    const folder = await oldFolder();
    const stored = withFile(folder, (file) =>
      file.prepare("SELECT value FROM settings WHERE key = 'authority'").pluck().get(),
    );
    const hub = await openHub(folder, { tls: { port: 0 } });
    await expect.poll(async () => (await hub.status('tls')).state).toBe('ok');
    expect((await hub.api('GET', '/tls/authority.pem')).body).toBe(JSON.parse(stored).certificate);
  });
});

describe('the migration', () => {
  const bytesIn = (folder) => readFileSync(join(folder, 'ledger.sqlite'));

  it('leaves the file as it was when its last step fails', async () => {
    const folder = await oldFolder();
    const before = bytesIn(folder);
    const fail = () => {
      throw new Error('stop');
    };
    expect(() => Database.open(folder, [...MIGRATIONS, fail])).toThrow('stop');
    expect(bytesIn(folder).equals(before)).toBe(true);
  });

  it.each([
    ['tariffs/versions', '[{"price":0.3'],
    ['appliances/events', '{"id":"a"}'],
  ])('names a damaged value of %s, and leaves the file as it was', async (shelf, value) => {
    const folder = await oldFolder(`UPDATE settings SET value = '${value}' WHERE shelf = '${shelf}'`);
    const before = bytesIn(folder);
    expect(() => Database.open(folder)).toThrow(`the setting "${shelf}" is damaged`);
    expect(bytesIn(folder).equals(before)).toBe(true);
  });

  it('drops what a crash left of a removed meter, and keeps the rest', async () => {
    const hub = await openHub(await oldFolder("DELETE FROM meters WHERE id IN ('house', 'tap', 'bought', 'grid')"));
    expect(hub.ledger.database.connection.pragma('foreign_key_check')).toEqual([]);
    const { appliances } = await must(hub.api('GET', '/appliances'));
    expect(appliances.map(({ label }) => label).sort()).toEqual(['Garage', 'Oven']);
    expect((await must(hub.api('GET', '/meters/spot/tariffs'))).tariffs).toHaveLength(1);
  });
});
