import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { utils, write } from '@e965/xlsx';
import iconv from 'iconv-lite';
import { describe, expect, it } from 'vitest';
import { tempFolder } from '../support/folders.ts';
import { runHub, TOKEN } from '../support/hub.ts';
import { addMeter, at } from '../support/ledger.ts';
import { runCli } from '../support/product.ts';
import { days, fileOf, lines, openImporter, summary, times, two, workbook } from './support.ts';

const layoutOf = (columns, table = {}) => JSON.stringify({ tables: [{ ...table, columns }] });
const totals = ({ series }) => series.map(({ metric, total, unit }) => `${metric} ${total} ${unit}`);
const fileFor = (month) => `Siku,Umeme,Gesi\n2026-${month}-14,9,3\n2026-${month}-15,8,2\n`;
const LAYOUT = layoutOf([
  { header: 'Umeme', metric: 'electricity_import', unit: 'kWh' },
  { column: 3, metric: 'gas', unit: 'm³' },
]);
const BOTH = ['electricity_import 17 kWh', 'gas 5 m³'];

describe('a layout', () => {
  it.each([
    ['names columns by header or number', fileFor('01'), LAYOUT, BOTH],
    [
      'adds up columns of one metric, each by its factor',
      fileFor('01'),
      layoutOf([2, 3].map((column) => ({ column, metric: 'water', unit: 'L', factor: column === 2 ? 0.1 : 10 }))),
      ['water 51.7 L'],
    ],
    [
      'keeps them apart by name',
      fileFor('01'),
      layoutOf([2, 3].map((column) => ({ column, metric: 'water', unit: 'L', name: `tap ${column}` }))),
      ['water 17 L', 'water 5 L'],
    ],
    [
      'overrules a header, and ignores a column',
      'Date,Import (kWh),Export (kWh)\n2026-01-14,100,1\n2026-01-15,103,2',
      layoutOf([
        { column: 2, metric: 'solar_production', unit: 'Wh', kind: 'readings' },
        { column: 3, role: 'ignore' },
      ]),
      ['solar_production 3 Wh'],
    ],
    [
      'tells rows apart by a label',
      lines(
        'Date,kWh,Which',
        times(8, (row) => `2026-01-0${1 + (row >> 1)},${1 + (row % 2)},${'xy'[row % 2]}`),
      ),
      layoutOf([
        { column: 3, role: 'label' },
        {
          column: 2,
          rows: [
            { label: 'x', metric: 'electricity_import' },
            { label: 'y', metric: 'electricity_export' },
          ],
        },
      ]),
      ['electricity_import 4 kWh', 'electricity_export 8 kWh'],
    ],
    [
      'reads a table without a header',
      '2026-01-01,5,1\n2026-01-02,6,1',
      layoutOf([{ column: 2, metric: 'gas', unit: 'therm' }], { header_rows: [] }),
      ['gas 11 therm'],
    ],
  ])('%s', async (_, file, layout, expected) => {
    const report = await openImporter().take(file, { layout });
    expect([totals(report), report.doubts]).toEqual([expected, []]);
  });

  it('chooses the date, its order, what it marks and its offset', async () => {
    const file = 'Date,Other,kWh\n2026-01-14,03/04/2026 01:00,2\n2026-01-14,03/04/2026 02:00,1';
    const layout = layoutOf([{ column: 2, role: 'date' }], {
      date_order: 'day_first',
      stamps: 'end',
      utc_offset: '+01:00',
    });
    expect(summary(await openImporter().take(file, { layout }))).toEqual([
      'electricity_import 3 kWh 2 2026-04-02T23:00 2026-04-03T01:00',
    ]);
  });

  it.each([
    [layoutOf([{ header: 'Water', metric: 'water' }]), 'fits no table'],
    [layoutOf([{ column: 2, metric: 'water', unit: 'kWh' }]), 'water cannot be measured in kWh'],
    [layoutOf([{ column: 2, unit: 'kW', kind: 'readings' }]), 'comes as rates, not as readings'],
    [layoutOf([{ column: 1, role: 'ignore' }]), 'needs a column of dates'],
  ])('is refused with the reason: %s', async (layout, reason) => {
    await expect(openImporter().take(days(1, 2), { layout })).rejects.toThrow(reason);
  });

  it('is remembered once it is stored, for the same headers, until the import is undone', async () => {
    const { take, importer } = openImporter();
    await take(fileFor('01'), { layout: LAYOUT, dry_run: 'true' });
    await expect(take(fileFor('02'))).rejects.toThrow('--layout');
    const { id } = await take(fileFor('01'), { layout: LAYOUT, name: 'jan.csv' });
    const next = await take(`Title\n\n${fileFor('02')}`);
    expect([totals(next), next.notes.join()]).toEqual([
      BOTH,
      expect.stringContaining('confirmed on 2028-01-01 for "jan.csv"'),
    ]);
    await expect(take(fileFor('03').replace('Gesi', 'Maji'))).rejects.toThrow('--layout');
    await expect(take(fileFor('03'), { layout: '{"tables":[]}' })).rejects.toThrow('--layout');
    await importer.undo(id);
    await expect(take(fileFor('03'))).rejects.toThrow('--layout');
  });

  it('is not recalled for a file that says something else about itself', async () => {
    const { take } = openImporter();
    const file = (label) => `Date,Type,Value,Unit\n2026-01-14,${label},2,m3`;
    const { layout } = await take(file('Gas'), { dry_run: 'true' });
    await take(file('Gas'), { layout: JSON.stringify(layout) });
    expect(totals(await take(file('Water')))).toEqual(['water 2 m³']);
    await take('Date,m3\n2026-01-15,2', { layout: layoutOf([{ column: 2, metric: 'gas' }]) });
    expect(totals(await take('Date,m3\n2026-01-16,3', { name: 'water.csv' }))).toEqual(['water 3 m³']);
  });

  it('does not go on leaving out a column that was idle when it was confirmed', async () => {
    const { take } = openImporter();
    const file = (month, other) =>
      lines(
        'Date,Total (kWh),Aaa (kWh)',
        times(14, (day) => `2026-${month}-${two(day + 1)},${5 + (day % 3)},${other * (day % 2)}`),
      );
    const { layout, series } = await take(file('01', 0), { dry_run: 'true' });
    expect(series).toHaveLength(1);
    await take(file('01', 0), { layout: JSON.stringify(layout) });
    expect(totals(await take(file('02', 1)))).toEqual(['electricity_import 83 kWh', 'electricity_submeter 7 kWh']);
  });

  it('does not move days by what was confirmed for times of day', async () => {
    const { take } = openImporter();
    await take('When,kWh\n2026-01-10 01:00,1\n2026-01-10 02:00,1', {
      layout: layoutOf([{ column: 2 }], { stamps: 'end' }),
    });
    expect(summary(await take('When,kWh\n2026-01-14,5'))).toEqual([
      'electricity_import 5 kWh 1 2026-01-14T00:00 2026-01-15T00:00',
    ]);
  });

  it('is previewed with no bar that holds more than its step', async () => {
    const { api } = await runHub({}, { now: () => at('2026-06-01T00:00Z') });
    const days = Array.from({ length: 365 }, (_, day) =>
      new Date(Date.UTC(2025, 0, 1 + day)).toISOString().slice(0, 10),
    );
    const file = ['Date,Electricity import (kWh)', ...days.map((day) => `${day},10`)].join('\n');
    expect((await api('POST', '/imports/preview?timezone=UTC', file)).body.charts).toMatchObject([
      { end: '2026-01-01T00:00:00.000Z', step_seconds: 7 * 86_400, values: [...Array(52).fill(70), 10] },
    ]);
  });

  it('comes with a preview of a refused file, and is taken from a form or the query', async () => {
    const { api, url } = await runHub({}, { now: () => at('2026-06-01T00:00Z') });
    expect((await api('POST', '/imports/preview', fileFor('01'))).body).toMatchObject({
      refusal: { message: expect.stringContaining('"Umeme"') },
      layout: { tables: [{ header_rows: [1], columns: [{ role: 'date' }, { header: 'Umeme' }, { column: 3 }] }] },
      samples: [{ rows: [{ line: 2, cells: ['2026-01-14', '9', '3'] }, { line: 3 }] }],
    });
    const query = `layout=${encodeURIComponent(LAYOUT)}`;
    expect((await api('POST', `/imports/preview?${query}`, fileFor('01'))).body.charts).toMatchObject([
      { values: [9, 8] },
      { values: [3, 2] },
    ]);
    for (const wrong of [
      '{',
      layoutOf([{ column: 2, metric: 'gas', role: 'ignore' }]),
      layoutOf([{ column: 2, units: 'L' }]),
    ])
      expect(
        (await api('POST', `/imports?layout=${encodeURIComponent(wrong)}`, fileFor('01'))).body.error.field,
      ).toMatch(/^layout/);
    const body = new FormData();
    body.append('file', new Blob([fileFor('01')]), 'a.csv');
    body.append('layout', new Blob([LAYOUT]), 'layout.json');
    const answer = await fetch(`${url}/meterhouse/v1/imports`, {
      method: 'POST',
      headers: { Authorization: `Bearer ${TOKEN}` },
      body,
    });
    expect(totals(await answer.json())).toEqual(BOTH);
  });

  it('is saved by the command, and taken back from its file', async () => {
    const [file, saved, data] = [fileOf(fileFor('01')), join(tempFolder(), 'layout.json'), tempFolder()];
    expect((await runCli(['import', file, '--save-layout', saved, '--data', data])).code).toBe(0);
    const layout = JSON.parse(readFileSync(saved, 'utf8'));
    Object.assign(layout.tables[0].columns[2], { role: 'usage', metric: 'gas', unit: 'm³' });
    writeFileSync(saved, JSON.stringify(layout));
    expect((await runCli(['import', file, '--layout', saved, '--data', data])).output).toContain(
      'gas (new meter, gas): 5 m³',
    );
  });
});

describe('a file with many rows that cannot be used', () => {
  const file = (bad) =>
    lines(
      'Date,Usage (kWh)',
      times(28, (day) => (day >= 28 - bad ? `${two(day + 1)} Februari'26,1` : `2026-02-${two(day + 1)},1`)),
    );

  it('is refused with their reason, and its advice imports the rest', async () => {
    const { take, ledger } = openImporter();
    await expect(take(file(8))).rejects.toMatchObject({
      field: 'bad_rows',
      message: expect.stringContaining(`8 of the 28 rows cannot be used. Line 22: "21 Februari'26" is not a date`),
    });
    expect(ledger.meters.list()).toEqual([]);
    expect(await take(file(8), { bad_rows: 'skip' })).toMatchObject({ series: [{ total: 20 }], skipped_count: 8 });
  });

  it('names the order of day and month where an option has it wrong', async () => {
    await expect(
      openImporter().take('Date,kWh\n12/01/2026,1\n13/01/2026,1', { date_order: 'month_first' }),
    ).rejects.toThrow('(--date-order) to day_first');
  });
});

it('asks about a meter whose id is close to that of another, unless it is to be new', async () => {
  const { take, ledger } = openImporter();
  for (const id of ['grid', 'flat_a', 'boiler_room']) addMeter(ledger, id);
  for (const [meter, meant] of [
    ['gird', 'grid'],
    ['Grid', 'grid'],
    ['electricity_import:boilerrom', 'boiler_room'],
  ])
    await expect(take(days(1, 2), { meter })).rejects.toThrow(`Did you mean "${meant}"?`);
  for (const settings of [{ meter: 'grid2' }, { meter: 'flat_b' }, { meter: 'gird', new_meter: 'true' }])
    expect((await take(days(1, 2), settings)).series[0].meter).toBe(settings.meter);
});

it('guesses a missing unit for what the chosen meter measures', async () => {
  const { take, ledger } = openImporter();
  addMeter(ledger, 'tap', { metric: 'water', unit: 'L' });
  const report = await take(days(1, 14, 150).replace(' (kWh)', ''), { meter: 'tap' });
  expect([totals(report), report.doubts]).toMatchObject([['water 2100 L'], [{ about: 'unit' }]]);
});

describe('other kinds of file', () => {
  const EXPECTED = ['gas 3.75 m³ 2 2026-01-14T00:00 2026-01-14T02:00'];
  const bookAs = (bookType) => {
    const stamp = (hour) => ({ t: 'n', v: 46_036 + hour / 24, z: 'm/d/yy\\ h:mm' });
    const sheet = utils.aoa_to_sheet([
      ['Zeit', 'Gas (m³)'],
      [stamp(0), 1.25],
      [stamp(1), 2.5],
    ]);
    return write(utils.book_new(sheet, 'Daten'), { type: 'buffer', bookType });
  };

  it.each([
    ['xls', () => bookAs('biff8')],
    ['ods', () => bookAs('ods')],
    [
      'an HTML table',
      () =>
        '<html><body><table><tr><th>Zeit</th><th>Gas (m³)</th></tr><tr><td>14.01.2026 00:00</td><td>1,25</td></tr><tr><td>14.01.2026 01:00</td><td>2,5</td></tr></table>',
    ],
  ])('%s is read', async (_, make) => {
    expect(summary(await openImporter().take(make()))).toEqual(EXPECTED);
  });

  it('a damaged xls is refused', async () => {
    await expect(openImporter().take(bookAs('biff8').subarray(0, 700))).rejects.toThrow('The workbook cannot be read');
  });

  it("a CSV file is read in the code page of the home's country", async () => {
    const file = iconv.encode('日付,売電量(kWh)\n2026/01/14,2', 'shift_jis');
    expect(totals(await openImporter('Asia/Tokyo').take(file))).toEqual(['electricity_export 2 kWh']);
  });

  it('a sheet without a unit is left out with a doubt, beside one that has', async () => {
    const sheet = (header) => [
      ['Date', header],
      [{ date: 46_036 }, 2],
    ];
    const report = await openImporter().take(workbook({ A: sheet('kWh'), B: sheet('Spot') }));
    expect([totals(report), report.doubts]).toMatchObject([
      ['electricity_import 2 kWh'],
      [{ about: 'left_out', subject: 'B' }],
    ]);
  });
});

it("takes an inverter's yield of the day for that day, beside its total", async () => {
  const file = 'Date,Daily yield (kWh),Total yield (kWh)\n2026-01-14,5,1005\n2026-01-15,7,1012\n2026-01-16,3,1015';
  expect(summary(await openImporter().take(file))).toEqual([
    'solar_production 15 kWh 3 2026-01-14T00:00 2026-01-17T00:00',
  ]);
});
