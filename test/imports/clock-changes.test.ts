import { describe, expect, it } from 'vitest';
import { at } from '../support/ledger.ts';
import { HOUR, lines, openImporter, times, utc } from './support.ts';

/** Each label gets the next of the values 1, 2, 3 ..., unless it has its own after a `=`. */
async function read(header, day, labels, timezone = 'Europe/Brussels') {
  const { take, stored } = openImporter(timezone);
  const rows = labels
    .split(' ')
    .map((label, index) => `${day},${label.includes('=') ? label.replace('=', ',') : `${label},${index + 1}`}`);
  const report = await take(lines(`Date,${header},Usage (kWh)`, rows));
  return { usage: stored(report.series[0].meter), skipped: report.skipped };
}

const inOrder = (start, step, count) =>
  times(count, (index) => [utc(at(start) + index * step), utc(at(start) + (index + 1) * step), index + 1]);

describe('the night that clocks go back', () => {
  it.each([
    ['repeated', 'Start', '01:30 02:00 02:30 02:00 02:30 03:00 03:30'],
    ['interleaved', 'Start', '01:30=1 02:00=2 02:00=4 02:30=3 02:30=5 03:00=6 03:30=7'],
    ['newest first', 'Start', '03:30=7 03:00=6 02:30=5 02:00=4 02:30=3 02:00=2 01:30=1'],
    ['labelled an hour late', 'Start', '01:30 02:00 02:30 03:00 03:30 03:00 03:30 04:00'],
    ['labelled an hour early', 'Start', '00:30=0 01:00=0 01:30=1 01:00=2 01:30=3 02:00=4 02:30=5 03:00=6 03:30=7'],
    ['stamped at the end', 'End', '02:00 02:30 02:00 02:30 03:00 03:30 04:00'],
    ['stamped at the end by the old clock', 'End', '02:00 02:30 03:00 02:30 03:00 03:30 04:00'],
    [
      'with both ends',
      'From,To',
      '01:30,02:00 02:00,02:30 02:30,02:00 02:00,02:30 02:30,03:00 03:00,03:30 03:30,04:00',
    ],
    [
      'with inclusive ends',
      'From,To',
      '01:30,01:59 02:00,02:29 02:30,02:59 02:00,02:29 02:30,02:59 03:00,03:29 03:30,03:59',
    ],
    ['named by its zone', 'Start', '01:30CEST 02:00CEST 02:30CEST 02:00CET 02:30CET 03:00CET 03:30CET'],
  ])('loses and doubles nothing when the hour is %s', async (_, header, labels) => {
    const { usage, skipped } = await read(header, '2026-10-25', labels);
    expect(usage.filter(([, , value]) => value > 0).slice(0, 7)).toEqual(inOrder('2026-10-24T23:30Z', HOUR / 2, 7));
    expect(skipped).toEqual([]);
  });

  it('has 25 hours when they are numbered', async () => {
    const { take, stored } = openImporter('America/New_York');
    await take(
      lines(
        'Date,Hour Ending,Usage (kWh)',
        times(25, (hour) => `2026-11-01,${hour + 1},${hour + 1}`),
        times(9, (hour) => `2026-11-02,${hour + 1},${hour + 26}`),
      ),
    );
    expect(stored('electricity_import')).toEqual(inOrder('2026-11-01T04:00Z', HOUR, 34));
  });

  it('is refused in a zone whose clocks did not, naming the option', async () => {
    await expect(read('Start', '2026-11-01', '00:00 01:00 01:00 02:00 03:00', 'UTC')).rejects.toMatchObject({
      field: 'timezone',
    });
  });

  it('makes a day of 25 hours from a date', async () => {
    const { take, stored } = openImporter('Europe/Brussels');
    await take('Date,kWh\n2026-10-25,25\n2026-10-26,24');
    expect(stored('electricity_import')[0]).toEqual(['2026-10-24T22:00', '2026-10-25T23:00', 25]);
  });
});

describe('the night that clocks go forward', () => {
  it('stores three hours of four, and reports the 02:00 row by its line', async () => {
    const { usage, skipped } = await read('Start', '2026-03-29', '01:00=1 02:00=9 03:00=2 04:00=3');
    expect(usage).toEqual(inOrder('2026-03-29T00:00Z', HOUR, 3));
    expect(skipped).toEqual([
      { line: 3, reason: '2026-03-29 02:00 does not exist in Europe/Brussels: the clocks skip it.' },
    ]);
  });

  it.each([
    ['left out', 'Start', '00:00 01:00 03:00 04:00'],
    ['the label of the hour after', 'Start', '00:00 01:00 02:00 04:00'],
    ['an end', 'End', '01:00 02:00 04:00 05:00'],
    ['inside a row', 'From,To', '00:00,01:00 01:00,03:00 03:00,04:00 04:00,05:00'],
    ['the end of a row', 'From,To', '00:00,01:00 01:00,02:00 03:00,04:00 04:00,05:00'],
  ])('loses nothing when 02:00 is %s', async (_, header, labels) => {
    expect(await read(header, '2026-03-29', labels)).toEqual({
      usage: inOrder('2026-03-28T23:00Z', HOUR, 4),
      skipped: [],
    });
  });
});
