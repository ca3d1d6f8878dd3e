import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { runHub } from '../support/hub.ts';
import { ALL_TIME, addMeter, at, intervals, samples, totalOf } from '../support/ledger.ts';
import { DAY, days, HOUR, openImporter, quarterHours, times } from './support.ts';

const JAN = at('2026-01-01T00:00Z');
const start = (now = at('2026-06-01T00:00Z')) => runHub({}, { now: () => now });

describe('POST /imports', () => {
  it('books 15 kWh for days 1-10, then 8-15, then 1-10 again, and leaves the live total alone', async () => {
    const { api, ledger, usage, folder } = await start(JAN + 15 * DAY);
    const first = await api('POST', '/imports', days(1, 10));
    expect(first.body).toMatchObject({
      series: [{ meter: 'electricity_import', metric: 'electricity_import', unit: 'kWh', intervals: 10, total: 10 }],
      skipped: [],
    });
    expect((await api('POST', '/imports', days(8, 15))).body.series).toMatchObject([
      { added: 5, changed: 0, unchanged: 3 },
    ]);
    expect((await api('POST', '/imports', days(1, 10))).body).toMatchObject({
      id: null,
      series: [{ total: 10, added: 0 }],
    });
    expect(await usage('electricity_import', JAN, JAN + 31 * DAY)).toEqual([15]);
    expect(ledger.liveTotals.get(ledger.meters.require('electricity_import').key)).toBe(0);
    expect((await api('GET', '/imports')).body.imports.map(({ id }) => id)).toEqual(['2', '1']);
    expect(readdirSync(join(folder, 'uploads'))).toEqual([]);
  });

  it('says in a dry run what it would do, and stores nothing', async () => {
    const { api } = await start();
    const path = '/imports?timezone=Europe/Brussels&name=jan.csv';
    const dry = await api('POST', `${path}&dry_run=true`, `${days(1, 2)}2026-01-03,x\n`);
    expect(dry.body).toMatchObject({ id: null, dry_run: true, skipped: [{ line: 4 }] });
    expect(dry.body.series).toMatchObject([
      { is_new_meter: true, start: '2026-01-01T00:00:00+01:00', read_from: 'Usage (kWh)' },
    ]);
    expect((await api('GET', '/meters')).body.meters).toEqual([]);
    expect((await api('POST', path, days(1, 2))).body.series).toEqual(dry.body.series);
    expect((await api('GET', '/imports/1')).body.name).toBe('jan.csv');
  });

  it('answers 400 with the reason, and with the option that settles an ambiguity', async () => {
    const { api } = await start();
    expect(await api('POST', '/imports', '')).toMatchObject({
      status: 400,
      body: { error: { message: 'Nothing was imported: the file is empty.' } },
    });
    expect((await api('POST', '/imports', 'Date,kWh\n01/02/2026,1')).body.error.field).toBe('date_order');
    expect((await api('POST', '/imports?timezone=Mars', days(1, 2))).body.error.field).toBe('timezone');
    expect((await api('POST', '/imports', days(1, 2), { token: 'wrong' })).status).toBe(401);
  });

  it('shows its progress while it runs', async () => {
    const { api } = await start();
    let isDone = false;
    const done = api('POST', '/imports?name=big.csv', quarterHours(30_000)).finally(() => {
      isDone = true;
    });
    const seen = [];
    while (!isDone) seen.push((await api('GET', '/imports/progress')).body.running);
    expect((await done).body.series[0].intervals).toBe(30_000);
    expect(seen).toContainEqual({
      name: 'big.csv',
      stage: expect.stringMatching(/reading|checking|storing/),
      share: expect.any(Number),
    });
    expect((await api('GET', '/imports/progress')).body).toEqual({ running: null });
  });

  it('is undone by DELETE, with the meter that it made', async () => {
    const { api } = await start();
    const { id } = (await api('POST', '/imports', days(1, 2))).body;
    expect((await api('DELETE', `/imports/${id}`)).status).toBe(204);
    expect((await api('GET', '/meters')).body.meters).toEqual([]);
    expect((await api('DELETE', `/imports/${id}`)).status).toBe(404);
    expect((await api('GET', '/openapi.json')).body.paths).toHaveProperty(['/imports/{id}', 'delete']);
  });
});

describe('importing into a meter', () => {
  const BOTH = 'Date,Import kWh,Export kWh\n2026-01-01,5,2';

  it("takes its zone, metric and unit, and puts each house's export beside it", async () => {
    const { take, ledger, stored } = openImporter();
    addMeter(ledger, 'well', { metric: 'water', timezone: 'Europe/Brussels', unit: 'L' });
    await take('Date,Usage m3\n2026-01-01,2', { meter: 'well' });
    expect(stored('well')).toEqual([['2025-12-31T23:00', '2026-01-01T23:00', 2000]]);
    for (const meter of ['house', 'cabin'])
      expect((await take(BOTH, { meter })).series.map((series) => series.meter)).toEqual([meter, `${meter}_export`]);
  });

  it('chooses the unit of the meter from gas in two units', async () => {
    const { take, ledger } = openImporter();
    addMeter(ledger, 'boiler', { metric: 'gas', unit: 'kWh' });
    await take('Date,Gas m3,Gas kWh\n2026-01-01,2,22', { meter: 'boiler' });
    expect(totalOf(ledger, 'boiler')).toBe(22);
  });

  it('refuses a meter of something else, and asks which of two series is meant', async () => {
    const { take, ledger } = openImporter();
    addMeter(ledger, 'tap', { metric: 'water' });
    addMeter(ledger, 'grid');
    await expect(take(BOTH, { meter: 'tap' })).rejects.toThrow('No series of the file can go into "tap"');
    const two = 'Meter ID,Date,kWh\n1001,2026-01-01,5\n1002,2026-01-01,7';
    await expect(take(two, { meter: 'grid' })).rejects.toThrow('electricity_import_1001:grid');
    await take(two, { meter: 'electricity_import_1002:grid' });
    expect(totalOf(ledger, 'grid')).toBe(7);
  });
});

describe('undo', () => {
  it('brings back what was replaced, costs too, and keeps what was written since', async () => {
    const { take, ledger, costs, importer, stored } = openImporter();
    const meter = addMeter(ledger, 'grid');
    ledger.record('grid', { kind: 'interval', unit: 'kWh', readings: intervals(JAN, DAY, [9]) });
    costs.stated.put(meter, [{ start: JAN, end: JAN + DAY, cost: 3, currency: 'EUR' }]);
    const { id } = await take('Date,kWh,Cost (€)\n2026-01-01,1,0.3\n2026-01-02,1,0.3\n2026-01-03,1,0.3', {
      meter: 'grid',
    });
    ledger.record('grid', { kind: 'interval', unit: 'kWh', readings: intervals(JAN + DAY, DAY, [4]) });
    await importer.undo(id);
    expect(stored('grid').map(([, , value]) => value)).toEqual([9, 4]);
    expect(costs.stated.read(meter, ALL_TIME).map(({ cost }) => cost)).toEqual([3]);
  });

  it('happens by itself when storing fails half way', async () => {
    const { take, ledger, importer } = openImporter();
    const amend = ledger.amend.bind(ledger);
    let calls = 0;
    ledger.amend = (...edit) => {
      if (++calls === 20) throw Object.assign(new Error('full'), { code: 'SQLITE_FULL' });
      amend(...edit);
    };
    await expect(take(quarterHours(20_000))).rejects.toThrow('full');
    expect([ledger.meters.list(), importer.list(), ledger.database.sql('SELECT * FROM import_pages').all()]).toEqual([
      [],
      [],
      [],
    ]);
  });
});

describe('GET /export', () => {
  async function filled() {
    const hub = await start();
    const { push, api } = hub;
    const grid = { metric: 'electricity_import', timezone: 'Europe/Brussels', name: '=Grid, "main" <1>' };
    await push(
      'attic',
      'level',
      '°C',
      samples(
        JAN,
        HOUR,
        times(50, (index) => index - 1.5),
      ),
      { metric: 'temperature' },
    );
    await push(
      'grid',
      'interval',
      'kWh',
      [{ start: JAN, end: JAN + 31 * DAY, value: 300 }, ...intervals(JAN + DAY, HOUR, [1.000001, -0.4, 0])],
      grid,
    );
    await push('tap', 'counter', 'gal', samples(JAN + 250, 61_500, [10, 10.02, 10.5, 11]), { metric: 'water' });
    await push('roof', 'rate', 'W', samples(JAN, 60_000, [1000, 1200, 900]), { metric: 'solar_production' });

    await api('POST', '/imports?meter=boiler', 'Start,End,Usage (therms),Cost\n2026-01-01,2026-01-31,37,$51.25');
    return hub;
  }
  const contents = async ({ api }, ids) => {
    const all = [];
    for (const id of ids) {
      const { name, metric, unit, timezone } = (await api('GET', `/meters/${id}`)).body;
      const { rows } = (await api('GET', `/meters/${id}/usage?from=2026-01-01T00:00Z&to=2026-02-02T00:00Z&bucket=hour`))
        .body;
      all.push({ name, metric, unit, timezone, rows });
    }
    return all;
  };

  it.each([
    ['csv', ['attic', 'grid', 'grid_export', 'tap', 'roof', 'boiler']],
    ['xml', ['grid', 'grid_export', 'tap', 'roof', 'boiler']],
  ])('gives %s that imports to the same ledger, elsewhere and at home', async (format, ids) => {
    const [home, elsewhere] = [await filled(), await start()];
    const before = await contents(home, ids);
    const file = await home.api('GET', `/export?format=${format}`);
    expect(file.headers.get('content-disposition')).toBe(`attachment; filename="meterhouse.${format}"`);
    for (const hub of [elsewhere, home]) {
      const { body } = await hub.api('POST', '/imports', file.body);
      expect([body.series?.map(({ meter }) => meter), body.skipped]).toEqual([ids, []]);
      expect(await contents(hub, ids)).toEqual(before);
    }
  });

  it("gives a span by bucket in the meter's zone, with a name that a spreadsheet will not run", async () => {
    const { body } = await (await filled()).api(
      'GET',
      '/export?meter=grid_export&bucket=day&from=2026-01-02&to=2026-01-03',
    );
    expect(body.split('\r\n').slice(1)).toEqual([
      `grid_export,electricity_export,2026-01-02T00:00:00+01:00,2026-01-03T00:00:00+01:00,0.4,kWh,,,"'=Grid, ""main"" <1> export",Europe/Brussels`,
      '',
    ]);
  });

  it("writes ESPI's codes, and a zone's clock changes as utilities do", async () => {
    const { api, push } = await start();
    await push('grid', 'interval', 'kWh', intervals(JAN, HOUR, [1.5]), {
      metric: 'electricity_import',
      timezone: 'America/New_York',
    });
    const { body } = await api('GET', '/export?format=xml');
    expect(body).toContain('<powerOfTenMultiplier>-3</powerOfTenMultiplier><uom>72</uom>');
    expect(body).toContain(
      '<timePeriod><duration>3600</duration><start>1767225600</start></timePeriod><value>1500000</value>',
    );
    expect(body).toContain(
      '<dstEndRule>B40E2000</dstEndRule><dstOffset>3600</dstOffset><dstStartRule>360E2000</dstStartRule><tzOffset>-18000</tzOffset>',
    );
  });

  it('refuses what it cannot give', async () => {
    const { api } = await filled();
    expect((await api('GET', '/export?meter=attic&format=xml')).body.error.message).toContain('Export it as CSV');
    expect((await api('GET', '/export?meter=nothing')).status).toBe(404);
    expect((await api('GET', '/export?from=2026-02-01&to=2026-01-01')).body.error.field).toBe('to');
  });
});
