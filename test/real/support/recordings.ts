import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { TestRunner } from 'vitest';
import { ROOT } from '../../support/product.ts';

const FOLDER = process.env.METERHOUSE_TEST_DATA ?? join(ROOT, '../shared/data');

/** Tests that need the recordings are skipped only on a developer's machine that has none and names no folder. */
const isSkipping = !existsSync(FOLDER) && !process.env.METERHOUSE_TEST_DATA && !process.env.CI;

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
