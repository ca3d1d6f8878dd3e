import { statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { oldFolder, withFile } from '../releases/full-0.1.0/folder.ts';
import { OPTIONS } from '../releases/full-0.1.0/questions.ts';
import { startProduct } from '../support/product.ts';
import { report, usageOf } from './support/measure.ts';

/** Adds so many appliance events, and a page of the import journal of 100 kB for every thousand. */
const grown = (events) => `
  CREATE TEMP TABLE turns AS WITH RECURSIVE t(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM t WHERE n < ${events}) SELECT n FROM t;
  INSERT INTO settings
    SELECT shelf, printf('%s/%014d/e%d', substr(key, 1, 16), 1e12 + n * 3e5, n),
      json_set(value, '$.id', 'e' || n, '$.start', 1000000000000 + n * 300000, '$.end', 1000000060000 + n * 300000)
    FROM turns, (SELECT * FROM settings WHERE shelf = 'appliances/events' LIMIT 1);
  INSERT INTO settings
    SELECT shelf, printf('%d/rate/%014d/%014d', key, n, 1), json_set(value, '$.written.packed', hex(randomblob(50000)))
    FROM turns, (SELECT * FROM settings WHERE shelf = 'imports/journal' AND key GLOB '*/interval/*' LIMIT 1)
    WHERE n % 1000 = 0`;

it('migrates a large file of version 1 in the memory that a smaller one takes', async () => {
  const peaks = [];
  for (const events of [100_000, 500_000]) {
    const folder = await oldFolder(grown(events));
    const size = () => statSync(join(folder, 'ledger.sqlite')).size / 1e6;
    const [before, began] = [size(), performance.now()];
    const product = await startProduct(OPTIONS, { folder });
    report(`Start with the migration of ${before.toFixed(0)} MB`, (performance.now() - began) / 1000, 's');
    peaks.push(usageOf(product.child.pid).peakMegabytes);
    report('  peak resident memory', peaks.at(-1), 'MB');
    await product.stop();
    report('  the file afterwards', size(), 'MB');
    const moved = withFile(folder, (file) => file.prepare('SELECT count(*) FROM appliance_events').pluck().get());
    expect(moved).toBeGreaterThan(events);
  }
  expect(peaks[1]).toBeLessThan(peaks[0] + 30);
});
