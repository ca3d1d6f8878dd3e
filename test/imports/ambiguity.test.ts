import iconv from 'iconv-lite';
import { describe, expect, it } from 'vitest';
import { lines, openImporter, summary, times, two, workbook, zipOf } from './support.ts';

describe('a file that can be read in two ways', () => {
  it.each([
    [
      'date_order',
      'Date,kWh\n01/02/2026,5\n02/02/2026,4\n03/02/2026,6',
      'day_first',
      '15 kWh 3 2026-02-01T00:00 2026-02-04T00:00',
    ],
    [
      'date_order',
      'Date,kWh\n01/01/2026,5\n02/01/2026,4\n03/01/2026,6',
      'month_first',
      '15 kWh 3 2026-01-01T00:00 2026-04-01T00:00',
    ],
    [
      'date_order',
      'Time,kWh\n03/04/2026 00:00,2\n03/04/2026 01:00,1',
      'day_first',
      '3 kWh 2 2026-04-03T00:00 2026-04-03T02:00',
    ],
    [
      'decimal',
      'Datum;Zählerstand (kWh)\n01.01.2026;12.345\n01.02.2026;12.645',
      'comma',
      '300 kWh 1 2026-01-01T00:00 2026-02-01T00:00',
    ],
    [
      'decimal',
      'Date,Usage kWh\n2026-01-01,"1,500"\n2026-01-02,"1,250"',
      'comma',
      '2.75 kWh 2 2026-01-01T00:00 2026-01-03T00:00',
    ],
    [
      'decimal',
      'Date;Meter reading (kWh)\n2026-01-01;10.000\n2026-02-01;10.300',
      'comma',
      '300 kWh 1 2026-01-01T00:00 2026-02-01T00:00',
    ],
    ['unit', 'Date,Usage\n2026-01-01,500\n2026-01-02,250', 'Wh', '750 Wh 2 2026-01-01T00:00 2026-01-03T00:00'],
    [
      'values',
      'Date,kWh\n2026-01-01,300\n2026-01-02,310\n2026-01-03,325',
      'readings',
      '25 kWh 2 2026-01-01T00:00 2026-01-03T00:00',
    ],
    [
      'stamps',
      'Date,Usage kWh\n2026-01-14,300\n2026-02-16,280\n2026-03-15,250',
      'end',
      '530 kWh 2 2026-01-14T00:00 2026-03-15T00:00',
    ],
  ])('is refused with the option %s, which then settles it', async (option, file, choice, series) => {
    const { take, ledger } = openImporter();
    await expect(take(file)).rejects.toMatchObject({
      field: option,
      message: expect.stringContaining(`--${option.replace('_', '-')}`),
    });
    expect(ledger.meters.list()).toEqual([]);
    expect(summary(await take(file, { [option]: choice }))).toEqual([`electricity_import ${series}`]);
  });

  it('has its order of day and month shown by a late row', async () => {
    const file = lines(
      'Date,Usage kWh',
      times(13, (day) => `${two(day + 1)}/02/2026,1`),
    );
    expect(summary(await openImporter().take(file))).toEqual([
      'electricity_import 13 kWh 13 2026-02-01T00:00 2026-02-14T00:00',
    ]);
  });

  it('has its order shown by hours that run on into the next day, and says so', async () => {
    const file = lines(
      'Time,kWh',
      times(48, (hour) => `0${3 + Math.floor(hour / 24)}/02/2026 ${hour % 24}:00,1`),
    );
    const report = await openImporter().take(file);
    expect(summary(report)).toEqual(['electricity_import 48 kWh 48 2026-02-03T00:00 2026-02-05T00:00']);
    expect(report.notes.join()).toContain('day first');
  });

  it('is refused when a spreadsheet has mixed both orders', async () => {
    await expect(openImporter().take('Date,kWh\n13/01/2026,1\n01/14/2026,1')).rejects.toThrow(
      /13\/01\/2026.*01\/14\/2026/,
    );
  });

  it('keeps cubic metres of an unnamed medium as "other", unless the option, the name or the meter says', async () => {
    const file = 'Date,Usage (m³)\n2026-01-01,2';
    const metricWith = async (settings) => (await openImporter().take(file, settings)).series[0].metric;
    expect((await openImporter().take(file)).notes.join()).toContain('--metric');
    expect(await metricWith({})).toBe('other');
    expect(await metricWith({ metric: 'water' })).toBe('water');
    expect(await metricWith({ name: 'Verbruikshistoriek_gas_2026.csv' })).toBe('gas');
  });

  it('takes a direction from the name of the file only where the columns give none', async () => {
    const metricsOf = async (file, settings = {}) =>
      (await openImporter().take(file, { name: 'solar.csv', ...settings })).series.map(({ metric }) => metric);
    expect(await metricsOf('Date,kWh\n2026-01-01,2')).toEqual(['solar_production']);
    expect(await metricsOf('Date,kWh\n2026-01-01,2', { metric: 'electricity_import' })).toEqual(['electricity_import']);
    expect(await metricsOf('Date,Usage (kWh)\n2026-01-01,2')).toEqual(['electricity_import']);
  });

  it('is refused when it names another zone, or would have one unit for gas and electricity', async () => {
    const { take } = openImporter();
    await expect(take('Time,kWh,Time zone\n2026-01-14 00:00,1,US/Pacific')).rejects.toThrow(
      '(--timezone) to US/Pacific',
    );
    await expect(take('Date,Electricity,Gas\n2026-01-14,9,3', { unit: 'kWh' })).rejects.toThrow('cannot have one unit');
  });

  it('is refused when many rows disagree about the same time', async () => {
    const file = lines(
      'Date,kWh,Which',
      times(8, (index) => `2026-01-0${1 + (index >> 1)},${index % 2},${'xy'[index % 2]}`),
    );
    await expect(openImporter().take(file)).rejects.toThrow('lines 2 and 3');
  });
});

describe('rows that cannot be used', () => {
  it('are reported by line, and the others kept', async () => {
    const report = await openImporter().take(`Date,Usage (kWh),Note
2026-01-01,1,"two
lines"
2026-01-02,abc,
2026-02-30,1,
2026-01-04,,
1970-01-01,1,
2026-01-05,1,
2026-01-05,2,
2026-01-06,1,5,
2026-01-07,4,
Total,9,`);
    expect(report.series[0].total).toBe(7);
    expect(report.skipped).toEqual([
      { line: 4, reason: '"abc" in "Usage (kWh)" is not a number.' },
      { line: 5, reason: '"2026-02-30" is not a date and time.' },
      { line: 6, reason: 'It has no value.' },
      { line: 7, reason: 'Its time is before 2000, the earliest that is stored.' },
      { line: 8, reason: 'Line 9 has another value for the same time, which was taken.' },
      { line: 10, reason: expect.stringContaining('more cells than the header') },
      { line: 12, reason: '"Total" is not a date and time.' },
    ]);
  });

  it.each([
    ['', 'the file is empty'],
    ['Date,Usage (kWh)\n', 'no row has both a date and a number'],
    ['Dear customer,\nthank you.', 'no row has both a date and a number'],
    ['2026-01-01,5,1\n2026-01-02,6,1', 'the rows have no header'],
    [
      'Date,Demand (kW),Temperature\n2026-01-01,5,3',
      'no column of "Date", "Demand (kW)", "Temperature" was recognised',
    ],
    ['Date,kWh\n2026-01-01,\n2026-01-02,', 'Line 2: It has no value'],
    ['Date,kWh\n1999-01-01,4', 'Line 2: Its time is before 2000'],
    ['Date,kWh,Note\n2026-01-01,4,"oops\n2026-01-02,4,\n2026-01-03,4,x"\n', 'Line 2 opens a quotation mark'],
    ['Date,kWh\n2026-01-01,4\n2026-01-02,"4', 'Line 3 opens a quotation mark'],
    ['%PDF-1.7', 'this is a PDF'],
    ['<!DOCTYPE html><html>Please sign in', 'this is a web page'],
    ['<invoice/>', 'not a Green Button feed'],
    [Buffer.from([0x89, 0x50, 0x4e, 0x47, 0, 0, 0, 0]), 'not CSV, xlsx'],
  ])('give an error with the reason when nothing else is left: %j', async (file, reason) => {
    await expect(openImporter().take(file)).rejects.toThrow(reason);
  });
});

it('counts lines through quoted line breaks in a long file', async () => {
  const rows = times(
    3000,
    (index) =>
      `${new Date(Date.UTC(2010, 0, 1 + index)).toISOString().slice(0, 10)},1,"a note\r\nof two lines, ${'x'.repeat(40)}"`,
  );
  const report = await openImporter().take(['Date,Usage (kWh),Note', ...rows, '2026-01-01,x,'].join('\r\n'), {
    dry_run: 'true',
  });
  expect([report.series[0].total, report.skipped[0].line]).toEqual([3000, 6002]);
});

describe('the same table', () => {
  const TEXT = 'Datum;Zählerstand Gas (m³)\r\n13.01.2026;1.000,5\r\n14.01.2026;1.003\r\n';
  const EXPECTED = ['gas 2.5 m³ 1 2026-01-13T00:00 2026-01-14T00:00'];
  const rows = (epoch) => [
    ['Gas'],
    [],
    ['Datum', '', 'Zählerstand (m³)'],
    [{ date: 46035 - epoch }, '', 1000.5],
    [{ stamp: 46036 - epoch }, '', 1003],
  ];

  it.each([
    ['in Windows-1252', iconv.encode(TEXT, 'windows-1252')],
    ['in UTF-16', iconv.encode(TEXT, 'utf-16le', { addBOM: true })],
    ['in big-endian UTF-16 without a mark', iconv.encode(TEXT, 'utf-16be')],
    ['with a stray byte', Buffer.concat([Buffer.from([0xeb, 10]), Buffer.from(TEXT)])],
    ['in capitals', TEXT.toUpperCase()],
    ['with old Mac line ends', TEXT.replaceAll('\n', '')],
    ["with Excel's sep line", `sep=|\n${TEXT.replaceAll(';', '|')}`],
    [
      'zipped with a read-me',
      zipOf({ 'a/readme.txt': 'Hello', 'a/usage.csv': TEXT, '__MACOSX/a/._usage.csv': '\0\0' }),
    ],
    ['as xlsx', workbook({ Info: [['Made by a portal']], Daten: rows(0) })],
    ['as xlsx with dates from 1904', workbook({ Daten: rows(1462) }, { date1904: true })],
    ['as xlsx in a zip', zipOf({ 'usage.xlsx': workbook({ Daten: rows(0) }) })],
  ])('reads alike %s', async (_, file) => {
    expect(summary(await openImporter().take(file))).toEqual(EXPECTED);
  });

  it('reads times of day and three decimals from xlsx, and sheets called Import and Export as directions', async () => {
    const sheet = (value) => [
      ['Datum', 'Zeit', 'kWh'],
      ...times(2, (index) => [{ date: 46036 }, { time: index / 96 }, value]),
    ];
    expect(summary(await openImporter().take(workbook({ Import: sheet(1.125), Export: sheet(0.5) })))).toEqual([
      'electricity_import 2.25 kWh 2 2026-01-14T00:00 2026-01-14T00:30',
      'electricity_export 1 kWh 2 2026-01-14T00:00 2026-01-14T00:30',
    ]);
  });
});
