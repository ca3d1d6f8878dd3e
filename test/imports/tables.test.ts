import { describe, expect, it } from 'vitest';
import { lines, openImporter, summary, times, two } from './support.ts';

// The files are written after utilities' styles; none is a real download. Expected times are in UTC.
const [NY, LONDON, BERLIN, SYDNEY] = ['America/New_York', 'Europe/London', 'Europe/Berlin', 'Australia/Sydney'];
const clock = (minutes) => `${two(Math.floor(minutes / 60) % 24)}:${two(minutes % 60)}`;
const hours = (first = 0) => times(24, (hour) => clock(60 * (first + hour)));
const numbered = (count, prefix = '') => times(count, (index) => `${prefix}${index + 1}`);
const ones = (count) => times(count, () => 1);
const dayOf2025 = (index) => new Date(Date.UTC(2025, 0, 1 + index)).toISOString().slice(0, 10);
const read = async (timezone, file, settings = {}) => summary(await openImporter(timezone).take(file, settings));

describe('two days of January in London', () => {
  const days = (row) => [14, 15].flatMap((day) => row(`${day}/01/2026`));
  it.each([
    [
      'a column for each numbered half hour',
      96,
      lines(
        `Date,${numbered(48)},Total kWh`,
        days((day) => `${day},${ones(48)},48`),
      ),
    ],
    [
      'a column for each numbered quarter',
      192,
      lines(
        `Date,${numbered(96, 'Interval ')}`,
        days((day) => `${day},${ones(96)}`),
      ),
    ],
    [
      'a flag beside each hour',
      48,
      lines(
        `Date,${hours().map((hour) => `${hour},${hour} Flag`)}`,
        days((day) => `${day},${times(24, () => '1,A')}`),
      ),
    ],
    [
      'a column for each day',
      48,
      lines(
        'Time,14/01/2026,15/01/2026',
        hours(1).map((hour) => `${hour},1,1`),
        'Total,24,24',
      ),
    ],
    [
      'a row for each numbered period',
      96,
      lines(
        'Date,Settlement Period,kWh',
        days((day) => numbered(48).map((period) => `${day},${period},1`)),
      ),
    ],
    [
      'the date only in its first row',
      48,
      lines(
        'Date,Time,kWh',
        days((day) => hours().map((hour, index) => `${index ? '' : day},${hour},1`)),
      ),
    ],
    [
      'the date above its rows',
      48,
      lines(
        'Time,kWh',
        days((day) => [day, ...hours().map((hour) => `${hour},1`)]),
      ),
    ],
    [
      'the date above rows that run back from 00:00',
      48,
      lines(
        'Time,kWh',
        days((day) => [
          day,
          ...hours(1)
            .reverse()
            .map((hour) => `${hour},1`),
        ]),
      ),
    ],
    [
      "each day's total in a row without a time",
      48,
      lines(
        'Date,Time,kWh',
        days((day) => [...hours().map((hour) => `${day},${hour},1`), `${day},,24`]),
      ),
    ],
    [
      "a spreadsheet's day zero before each time",
      48,
      lines(
        'Date,Time,kWh',
        days((day) => hours().map((hour) => `${day},1899-12-30 ${hour}:00,1`)),
      ),
    ],
    ['no header', 48, lines(days((day) => hours().map((hour) => `${day},${hour},1`)))],
  ])('are read with %s', async (_, count, file) => {
    expect(await read(LONDON, file, { unit: 'kWh' })).toEqual([
      `electricity_import ${count} kWh ${count} 2026-01-14T00:00 2026-01-16T00:00`,
    ]);
  });
});

describe('the day of a clock change in a row of its own', () => {
  const rising = (count) => times(count, (index) => index + 1);
  it.each([
    ['25 numbered hours', numbered(25, 'HE'), '2026-11-01', rising(25)],
    ['more cells than headers', hours(), '2026-11-01', rising(25)],
    ['a column for the repeated hour', [...hours(1), 'DST hour'], '2026-11-01', [...rising(25).toSpliced(2, 1), 3]],
    ['one header twice', hours().toSpliced(2, 0, '01:00'), '2026-11-01', rising(25)],
    ['a blank for the skipped hour', numbered(24, 'HE'), '2026-03-08', rising(23).toSpliced(2, 0, '')],
    ['a zero for the hour before it', numbered(24, 'HE'), '2026-03-08', rising(23).toSpliced(1, 0, 0)],
    ['a blank at the end', hours(1), '2026-03-08', [...rising(23), '']],
  ])('keeps every hour in its place with %s', async (_, header, day, cells) => {
    const { take, stored } = openImporter(NY);
    const report = await take(lines(`Date,${header}`, `${day},${cells}`), { unit: 'kWh' });
    const [count, start, end] = day === '2026-11-01' ? [25, '11-01T04', '11-02T05'] : [23, '03-08T05', '03-09T04'];
    expect(summary(report)).toEqual([
      `electricity_import ${(count * (count + 1)) / 2} kWh ${count} 2026-${start}:00 2026-${end}:00`,
    ]);
    expect(stored('electricity_import').map(([, , value]) => value)).toEqual(rising(count));
  });
});

describe('times', () => {
  it.each([
    [
      'numbered to 50 on the long day',
      LONDON,
      lines(
        'Date,Period,kWh',
        numbered(50).map((period) => `2026-10-25,${period},1`),
      ),
      '50 kWh 50 2026-10-24T23:00 2026-10-26T00:00',
    ],
    [
      'marked 2A and 2B',
      BERLIN,
      lines(
        'Datum;Uhrzeit;kWh',
        ['01:00', '2A:00', '2B:00', '03:00'].map((time) => `25.10.2026;${time};1`),
      ),
      '4 kWh 4 2026-10-24T23:00 2026-10-25T03:00',
    ],
    [
      'marked with a star',
      NY,
      lines(
        'Date,Hour Ending,kWh',
        ['1', '2', '2*', '3'].map((hour) => `2026-11-01,${hour},1`),
      ),
      '4 kWh 4 2026-11-01T04:00 2026-11-01T08:00',
    ],
    [
      'in standard time all year',
      NY,
      lines(
        `Date,${hours()},Total kWh`,
        times(365, (day) => `${dayOf2025(day)},${ones(24)},24`),
      ),
      '8760 kWh 8760 2025-01-01T05:00 2026-01-01T05:00',
    ],
    [
      'in AEST',
      SYDNEY,
      'Time,kWh\n2026-01-14 00:00 AEST,1\n2026-01-14 01:00 AEST,1',
      '2 kWh 2 2026-01-13T14:00 2026-01-13T16:00',
    ],
    [
      'under a header with an offset',
      BERLIN,
      'Zeit (UTC+1);kWh\n2026-07-14 00:00;1\n2026-07-14 01:00;1',
      '2 kWh 2 2026-07-13T23:00 2026-07-14T01:00',
    ],
    [
      'under a preamble that says UTC',
      BERLIN,
      'Time zone,UTC\n\nTime,kWh\n2026-07-14 05:00,1\n2026-07-14 06:00,1',
      '2 kWh 2 2026-07-14T05:00 2026-07-14T07:00',
    ],
    [
      'from midnight UTC in British summer',
      LONDON,
      lines(
        'Time,kWh',
        hours().map((hour) => `2026-07-14T${hour}Z,1`),
      ),
      '24 kWh 24 2026-07-14T00:00 2026-07-15T00:00',
    ],
    [
      'numbered 1 to 24, with the last day cut short',
      NY,
      lines(
        'Date,Hour,kWh',
        times(30, (hour) => `2026-01-${hour < 24 ? 14 : 15},${(hour % 24) + 1},1`),
      ),
      '30 kWh 30 2026-01-14T05:00 2026-01-15T11:00',
    ],
    [
      'as JavaScript prints them',
      NY,
      lines(
        'Time,kWh',
        times(2, (hour) => `Wed Jan 14 2026 0${hour}:00:00 GMT-0500 (Eastern Standard Time),1`),
      ),
      '2 kWh 2 2026-01-14T05:00 2026-01-14T07:00',
    ],
    [
      'under one date in the preamble',
      NY,
      'Usage for,01/14/2026\n\nTime,kWh\n1:00 AM,1\n2:00 AM,1',
      '2 kWh 2 2026-01-14T06:00 2026-01-14T08:00',
    ],
    [
      'in the order of a date in the preamble',
      NY,
      'Reading End,2/28/25\nDate,Time,kWh\n11/4/24,1:00 AM,1\n11/4/24,2:00 AM,1',
      '2 kWh 2 2024-11-04T06:00 2024-11-04T08:00',
    ],
    [
      'of use, beside those of reading',
      'UTC',
      'Meter read date,Usage date,kWh\n2026-01-15,2026-01-14,5',
      '5 kWh 1 2026-01-14T00:00 2026-01-15T00:00',
    ],
    [
      'with one year for both ends',
      'UTC',
      'Period,Usage (kWh)\n"Dec 15 - Jan 14, 2026",100',
      '100 kWh 1 2025-12-15T00:00 2026-01-15T00:00',
    ],
    [
      'as German Excel writes months',
      'UTC',
      'Monat;Verbrauch in kWh\nFeb 26;100\nMrz 26;90',
      '190 kWh 2 2026-02-01T00:00 2026-04-01T00:00',
    ],
    [
      'with a column for each month',
      'UTC',
      `Year,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec,Total kWh\n2025,${ones(12)},12`,
      '12 kWh 12 2025-01-01T00:00 2026-01-01T00:00',
    ],
    [
      'with a column for each day of the month',
      'UTC',
      `Month,${numbered(31)},Total kWh\nFeb 2026,${ones(28)},,,,28`,
      '28 kWh 28 2026-02-01T00:00 2026-03-01T00:00',
    ],
  ])('are read %s', async (_, timezone, file, series) => {
    expect(await read(timezone, file)).toEqual([`electricity_import ${series}`]);
  });

  it('that may ignore summer time get a note that names the zone to choose', async () => {
    const { notes } = await openImporter(NY).take(
      lines(
        'Time,kWh',
        hours().map((hour) => `2026-03-08 ${hour},1`),
      ),
    );
    expect(notes.join()).toContain('(--timezone) to Etc/GMT+5');
  });
});

it('reads tables side by side, each by its own dates', async () => {
  expect(
    await read('UTC', 'Date,Electric (kWh),,Date,Gas (therms)\n2026-01-14,10,,2026-01-20,3\n,,,2026-01-21,1'),
  ).toEqual([
    'electricity_import 10 kWh 1 2026-01-14T00:00 2026-01-15T00:00',
    'gas 4 therm 2 2026-01-20T00:00 2026-01-22T00:00',
  ]);
});

describe('a NEM12 file', () => {
  const channel = (suffix, unit, value, quality = 'A') => [
    `200,4102000000,E1E2B1Q1,${suffix},${suffix},N1,123456,${unit},30,`,
    `300,20260114,${times(48, () => value)},${quality},,,20260116000000,`,
  ];

  it('adds up its channels by direction, in market time, without reactive energy and null data', async () => {
    const channels = [
      channel('E1', 'KWH', 0.5),
      channel('E2', 'WH', 250, 'S14'),
      channel('B1', 'KWH', 0.1),
      channel('Q1', 'KVARH', 9),
    ];
    const file = lines(
      '100,NEM12,202601160000,A,B',
      channels.flat(),
      channel('B1', 'KWH', 0, 'N')[1].replace('0114', '0115'),
      '900',
    );
    expect(await read(SYDNEY, file)).toEqual(
      ['import 36', 'export 4.8'].map((sum) => `electricity_${sum} kWh 48 2026-01-13T14:00 2026-01-14T14:00`),
    );
  });

  it('is refused when a day has too few values', async () => {
    await expect(read(SYDNEY, lines(channel('E1', 'KWH', 0.5)).replace(',0.5', ''))).rejects.toThrow(
      'Line 2 is not a day',
    );
  });
});

it.each([
  [
    'a year of two digits',
    lines(
      'Date,kWh',
      times(14, (day) => `26-01-${14 + day},1`),
    ),
  ],
  [
    'numbered up to 20',
    lines(
      'Date,Period,kWh',
      numbered(20).map((period) => `2026-01-14,${period},1`),
    ),
  ],
  ['Widen the column', 'Time,kWh\n########,1\n########,1'],
  ['--data-binary', 'Date,kWh2026-01-14,12026-01-15,1'],
  ['"Nm" is not a unit', 'Date,Usage,Unit\n2026-01-14,,Nm\n2026-01-15,1,Nm'],
])('refuses a table that it would misread, saying "%s"', async (reason, file) => {
  await expect(read('UTC', file)).rejects.toThrow(reason);
});
