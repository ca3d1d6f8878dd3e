import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { TestRunner } from 'vitest';
import { ROOT } from '../../support/product.ts';

const FOLDER = process.env.METERHOUSE_TEST_DATA ?? join(ROOT, '../shared/data');

/** Tests that need the recordings are skipped only on request, or on a developer's machine that has none. */
const isSkipping = FOLDER === 'none' || (!existsSync(FOLDER) && !process.env.METERHOUSE_TEST_DATA && !process.env.CI);

/** A file of the real recordings, which are kept beside the checkout and not in it. Call it inside a test. */
export function dataFile(path) {
  if (isSkipping) TestRunner.getCurrentTest()?.context.skip('needs the recordings: see docs/testing.md');
  const file = join(FOLDER, path);
  if (!existsSync(file))
    throw new Error(`${file} is missing. Set METERHOUSE_TEST_DATA to the folder of the recordings.`);
  return file;
}

/** The cases that a JSON file lists, for `it.each`. Without the recordings, one case that `dataFile` will skip. */
export function dataCases(path) {
  return isSkipping ? [{ file: path }] : JSON.parse(readFileSync(dataFile(path), 'utf8'));
}

/** A gzipped CSV of numbers, as one object a row. An empty cell is null. */
export function readRecording(path) {
  const [header, ...lines] = gunzipSync(readFileSync(dataFile(path)))
    .toString()
    .trim()
    .split(/\r?\n/);
  const columns = header.split(',');
  return lines.map((line) =>
    Object.fromEntries(line.split(',').map((cell, index) => [columns[index], cell === '' ? null : Number(cell)])),
  );
}

/** The water recording as gallons by the start of each minute. */
export function waterMinutes() {
  const minutes = new Map();
  for (const { unix_seconds, gallons } of readRecording('water/ciws-2019-10-04.csv.gz')) {
    const minute = Math.floor(unix_seconds / 60) * 60_000;
    minutes.set(minute, (minutes.get(minute) ?? 0) + gallons);
  }
  return minutes;
}

const POWER_FILES = [
  'appliances/refit-house2-2014-04-19.csv.gz',
  'appliances/ukdale-house2-2013-06-15.csv.gz',
  'appliances/ukdale-house2-2013-09-01.csv.gz',
  'appliances-us/redd1.csv.gz',
  'appliances-us/redd3.csv.gz',
];

/** Each recorded home's usage since its start, in kWh or L, at every whole minute in which it was being recorded. */
export function recordedHomes() {
  const home = (name, metric, unit, rows, amountOf) => {
    const minutes = [];
    let used = 0;
    rows.forEach((row, index) => {
      const at = Math.floor(row.unix_seconds / 60) * 60_000;
      if (at !== minutes.at(-1)?.at) minutes.push({ at, used });
      used += amountOf(row, Math.min(60, (rows[index + 1]?.unix_seconds ?? row.unix_seconds) - row.unix_seconds));
    });
    return { name, metric, unit, minutes };
  };
  const energy = (row, seconds) => ((row.mains_w ?? 0) * seconds) / 3.6e6;
  return [
    home('ciws', 'water', 'L', readRecording('water/ciws-2019-10-04.csv.gz'), (row) => row.gallons * 3.785411784),
    ...POWER_FILES.map((file) =>
      home(file.split('/')[1].split('.')[0], 'electricity_consumption', 'kWh', readRecording(file), energy),
    ),
  ];
}
