import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { ROOT } from '../../support/product.ts';

/** A file of the real recordings, which are kept beside the checkout and not in it. */
export function dataFile(path) {
  const file = join(process.env.METERHOUSE_TEST_DATA ?? join(ROOT, '../shared/data'), path);
  if (!existsSync(file))
    throw new Error(`${file} is missing. Set METERHOUSE_TEST_DATA to the folder of the recordings.`);
  return file;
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
