import { appendFileSync, closeSync, existsSync, openSync, readFileSync, readSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { tempFolder } from '../support/folders.ts';
import { ALL_TIME, at, intervals, openLedger, repeat, totalOf } from '../support/ledger.ts';
import { launch, ROOT, startProduct } from '../support/product.ts';

const [MINUTE, BATCH] = [60_000, 600];

async function startAddon() {
  const env = { METERHOUSE_BACKUP_SOCKET: join(tempFolder(), 'backup.sock') };
  const product = await startProduct({}, { env });
  const hook = async (request) => {
    const running = launch(process.execPath, [join(ROOT, 'addon/backup.mjs'), request], { env });
    return [await running.exited, running.output];
  };
  return { product, hook };
}

it('restores whole from a slow copy that was made during uploads', async () => {
  const { product, hook } = await startAddon();
  const [file, backup] = [join(product.folder, 'ledger.sqlite'), tempFolder()];
  await product.api('PUT', '/meters/well', { name: 'Well', metric: 'water' });
  let batches = 0;
  const upload = async (count) => {
    for (const last = batches + count; batches < last; batches++)
      await product.push(
        'well',
        'interval',
        'L',
        intervals(at('2020-01-01T00:00Z') + batches * BATCH * MINUTE, MINUTE, repeat(BATCH, 1)),
      );
  };
  await upload(20);
  expect(await hook('hold')).toEqual([0, '']);
  const held = readFileSync(file);

  // As tar does: each file up to the size that it had when its turn came, piece by piece, while uploads go on.
  for (const name of ['ledger.sqlite', 'ledger.sqlite-shm', 'ledger.sqlite-wal']) {
    const source = openSync(join(product.folder, name), 'r');
    const size = statSync(join(product.folder, name)).size;
    for (let piece = 0; piece < 4; piece++) {
      const bytes = Buffer.alloc(Math.floor(size / 4) + (piece === 3 ? size % 4 : 0));
      expect(readSync(source, bytes)).toBe(bytes.length);
      appendFileSync(join(backup, name), bytes);
      await upload(20);
    }
    closeSync(source);
  }
  // SQLite would have begun to move a log of this size into the file.
  expect(statSync(`${file}-wal`).size).toBeGreaterThan(1000 * 4096);
  expect(readFileSync(file).equals(held)).toBe(true);
  expect(await hook('release')).toEqual([0, '']);
  await upload(1);
  expect(readFileSync(file).equals(held)).toBe(false);

  const restored = openLedger({ folder: backup });
  expect(restored.database.connection.pragma('integrity_check', { simple: true })).toBe('ok');
  expect(totalOf(restored, 'well')).toBe(180 * BATCH);
  expect(restored.readings(restored.meters.require('well'), 'interval', ALL_TIME)).toHaveLength(180 * BATCH);
  expect(await product.stop()).toBe(0);
  expect(existsSync(`${file}-wal`)).toBe(false);
});

it('fails a backup during which Meterhouse was started', async () => {
  const { hook } = await startAddon();
  expect(await hook('release')).toEqual([1, expect.stringContaining('restarted during the backup')]);
});
