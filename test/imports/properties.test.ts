import fc from 'fast-check';
import iconv from 'iconv-lite';
import { DateTime } from 'luxon';
import { expect, it } from 'vitest';
import { at } from '../support/ledger.ts';
import { DAY, days, feed, HOUR, lines, openImporter, times, utc, workbook, zipOf } from './support.ts';

const check = (property, numRuns) => fc.assert(property, { seed: 20261218, numRuns, endOnFailure: true });
const oneOf = (...choices) => fc.constantFrom(...choices);

/** Imports a file, gives what the ledger then holds, and undoes it. */
async function usageFrom({ take, stored, importer }, file, settings) {
  const { id, series, skipped } = await take(file, settings);
  const usage = series.map(({ meter }) => stored(meter));
  await importer.undo(id);
  return { usage, skipped };
}

const NIGHTS = [
  ['Europe/Brussels', '2025-10-25'],
  ['Europe/Brussels', '2026-03-28'],
  ['America/Los_Angeles', '2025-11-01'],
  ['America/New_York', '2026-03-07'],
  ['Europe/London', '2025-10-25'],
  ['Australia/Sydney', '2026-04-04'],
  ['Asia/Kolkata', '2025-12-31'],
];
const LANGUAGES = [
  { date: 'Date', start: 'Start time', end: 'End time', usage: 'Consumption', unit: 'Unit' },
  { date: 'Datum', start: 'Van', end: 'Tot', usage: 'Verbruik', unit: 'Eenheid' },
  { date: 'Datum', start: 'Beginn', end: 'Ende', usage: 'Verbrauch', unit: 'Einheit' },
  { date: 'Jour', start: 'Début', end: 'Fin', usage: 'Énergie consommée', unit: 'Unité' },
];

/** The edges of two days' intervals by Luxon, each with its offset fixed, which makes writing them fast. */
const known = new Map();
function momentsOf(zone, day, minutes) {
  const key = [zone, day, minutes].join();
  const first = DateTime.fromISO(day, { zone, locale: 'en-US' });
  const count = first.plus({ days: 2 }).diff(first).as('minutes') / minutes;
  if (!known.has(key))
    known.set(
      key,
      times(count + 1, (index) => first.plus({ minutes: index * minutes })).map((moment) =>
        moment.toUTC(moment.offset),
      ),
    );
  return known.get(key);
}

it('reads the same usage however a table writes it, through any clock change', async () => {
  const bench = openImporter();
  const style = fc.record({
    night: oneOf(...NIGHTS),
    minutes: oneOf(15, 30, 60),
    words: oneOf(...LANGUAGES),
    date: oneOf('yyyy-MM-dd', 'dd.MM.yyyy', 'd/M/yy', 'M/d/yyyy', 'd MMM yyyy', 'MMMM d, yyyy', 'yyyy/MM/dd'),
    time: oneOf('HH:mm', 'H:mm:ss', 'h:mm a', 'HH:mmZZ'),
    edges: oneOf(['start'], ['end'], ['start', 'end'], ['start', 'last']),
    isApart: fc.boolean(),
    separator: oneOf(',', ';', '\t', '|'),
    mark: oneOf('.', ','),
    hasUnitColumn: fc.boolean(),
    isNewestFirst: fc.boolean(),
    isCapitals: fc.boolean(),
    isAllQuoted: fc.boolean(),
    titles: fc.subarray([['My usage'], [], ['Account', '12345'], ['Period', '2025-01-01']]),
    encoding: oneOf('utf-8', 'utf-16le', 'windows-1252'),
    lineEnd: oneOf('\n', '\r\n'),
    amounts: fc.array(fc.nat(3000), { minLength: 7, maxLength: 7 }),
  });
  await check(
    fc.asyncProperty(style, async ({ night: [zone, day], minutes, words, edges, separator, amounts, ...style }) => {
      const moments = momentsOf(zone, day, minutes);
      const truth = times(moments.length - 1, (index) => ({
        start: moments[index],
        end: moments[index + 1],
        value: index % 8 === 7 ? 0.5 : amounts[index % 8] / 1000,
      }));
      const rows = truth.map(({ start, end, value }) => {
        const written = edges.map((edge) => ({ start, end })[edge] ?? start.plus({ minutes: minutes - 1 }));
        const stamps = written.map((moment) =>
          moment.toFormat(style.isApart ? style.time : `${style.date} ${style.time}`),
        );
        return [
          ...(style.isApart ? [written[0].toFormat(style.date)] : []),
          ...stamps,
          String(value).replace('.', style.mark),
          ...(style.hasUnitColumn ? ['kWh'] : []),
        ];
      });
      const header = [
        ...(style.isApart ? [words.date] : []),
        ...edges.map((edge) => words[edge] ?? words.end),
        ...(style.hasUnitColumn ? [words.usage, words.unit] : [`${words.usage} (kWh)`]),
      ];
      const quote = (cell) => (style.isAllQuoted || cell.includes(separator) ? `"${cell}"` : cell);
      const text = [...style.titles, header, ...(style.isNewestFirst ? rows.reverse() : rows)]
        .map((row) => row.map(quote).join(separator))
        .join(style.lineEnd);
      const file = iconv.encode(style.isCapitals ? text.toUpperCase() : text, style.encoding);
      const order = { 'd/M/yy': 'day_first', 'M/d/yyyy': 'month_first' }[style.date];
      expect(await usageFrom(bench, file, { timezone: zone, date_order: order })).toEqual({
        usage: [truth.map(({ start, end, value }) => [utc(+start), utc(+end), value])],
        skipped: [],
      });
    }),
    70,
  );
});

it('reads the same usage from Green Button and xlsx, in any order and at any multiplier', async () => {
  const bench = openImporter();
  const START = at('2026-01-14T00:00Z');
  const hours = fc.uniqueArray(fc.tuple(fc.nat(500), fc.nat(99_999)), {
    minLength: 1,
    maxLength: 30,
    selector: ([hour]) => hour,
  });
  await check(
    fc.asyncProperty(hours, oneOf(0, -1, -3), async (readings, power) => {
      const usage = [
        readings
          .toSorted(([a], [b]) => a - b)
          .map(([hour, wh]) => [utc(START + hour * HOUR), utc(START + (hour + 1) * HOUR), wh / 1000]),
      ];
      const xml = feed([
        {
          uom: 72,
          powerOfTenMultiplier: power,
          readings: readings.map(([hour, wh]) => [START + hour * HOUR, 3600, wh * 10 ** -power]),
        },
      ]);
      const rows = readings.map(([hour, wh]) => [{ stamp: 46036 + hour / 24 }, { stamp: 46036 + (hour + 1) / 24 }, wh]);
      for (const file of [xml, workbook({ Sheet1: [['Start', 'End', 'Usage (Wh)'], ...rows] })])
        expect(await usageFrom(bench, file)).toEqual({ usage, skipped: [] });
    }),
    25,
  );
});

it('answers a damaged file with a report or a refusal, never a crash', async () => {
  const { take } = openImporter('Europe/Brussels');
  const table = lines(
    'Meter: 12345',
    'Date,From,To,Register,Usage,Unit,Cost',
    times(6, (hour) => `25/10/2026,0${hour}:00,0${hour}:59,Day,1.5,kWh,$0.30`),
  );
  const readings = lines(
    'Datum;Zählerstand (kWh);Verbrauch (kWh)',
    times(4, (month) => `14.0${month + 1}.2026;${1000 + 90 * month};90`),
  );
  const xml = feed([
    {
      uom: 72,
      powerOfTenMultiplier: 0,
      readings: times(3, (hour) => [at('2026-01-14T00:00Z') + hour * HOUR, 3600, 5, 7]),
    },
  ]);
  const files = [
    table,
    readings,
    xml,
    zipOf({ 'a.csv': table }),
    workbook({
      A: [
        ['Date', 'kWh'],
        [{ date: 46036 }, 1],
      ],
    }),
  ].map((file) => Buffer.from(file));
  const splice = fc.tuple(
    fc.nat(2000),
    fc.nat(12),
    oneOf('', '"', ',', ';', '\n', '-', '9', '99999999999999', 'e9', '<', ':', '.', '\0', ' to '),
  );
  await check(
    fc.asyncProperty(
      fc.nat(files.length - 1),
      fc.array(splice, { minLength: 1, maxLength: 4 }),
      async (which, splices) => {
        const file = splices.reduce((bytes, [place, cut, text]) => {
          const from = place % (bytes.length + 1);
          return Buffer.concat([bytes.subarray(0, from), Buffer.from(text), bytes.subarray(from + cut)]);
        }, files[which]);
        const outcome = await take(file, { dry_run: 'true' }).catch((error) => error);
        if (outcome instanceof Error && outcome.name !== 'RequestError') throw outcome;
        for (const { total } of outcome.series ?? []) expect(total).toBeGreaterThanOrEqual(0);
      },
    ),
    500,
  );
});

it('holds, after undoing imports in any order, what the remaining ones would have given', async () => {
  const { take, importer, ledger, stored } = openImporter();
  const file = fc.record({
    first: fc.integer({ min: 1, max: 12 }),
    length: fc.nat(12),
    value: oneOf(1, 2),
    turn: fc.nat(9),
  });
  await check(
    fc.asyncProperty(fc.array(file, { minLength: 2, maxLength: 4 }), async (files) => {
      const standing = [];
      for (const one of files)
        standing.push({ ...one, id: (await take(days(one.first, one.first + one.length, one.value))).id });
      for (const undone of standing.filter(({ id }) => id).sort((a, b) => a.turn - b.turn)) {
        const expected = new Map();
        for (const { first, length, value } of standing.filter(({ id }) => id))
          for (let day = first; day <= first + length; day++)
            expected.set(utc(at('2025-12-31T00:00Z') + day * DAY), value);
        expect(new Map(stored('electricity_import').map(([start, , value]) => [start, value]))).toEqual(expected);
        await importer.undo(undone.id);
        undone.id = null;
      }
      expect([ledger.meters.list(), ledger.database.sql('SELECT * FROM import_pages').all()]).toEqual([[], []]);
    }),
    30,
  );
});
