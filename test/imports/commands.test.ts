import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { tempFolder } from '../support/folders.ts';
import { at, intervals } from '../support/ledger.ts';
import { runCli, startProduct } from '../support/product.ts';
import { DAY, days, fileOf, quarterHours } from './support.ts';

describe('meterhouse import and export', () => {
  async function importExportUndo(folder) {
    const run = (...args) => runCli([...args, '--data', folder]);
    const imported = await run('import', fileOf(days(1, 2), 'jan.csv'), fileOf('Date,kWh\n01/02/2026,1', 'odd.csv'));
    expect(imported.output).toContain('electricity_import (new meter, electricity_import): 2 kWh in 2 intervals');
    expect(imported).toMatchObject({ code: 1, output: expect.stringMatching(/odd\.csv: .*--date-order/) });
    const out = join(tempFolder(), 'out.xml');
    expect((await run('export', out)).code).toBe(0);
    expect(readFileSync(out, 'utf8').match(/<value>1000000</g)).toHaveLength(2);
    expect((await run('import', '--list')).output).toMatch(/^1 .* jan\.csv/m);
    expect((await run('import', '--undo', '1')).output).toContain('Import 1 is undone.');
    expect((await run('export')).output.trim().split('\n')).toHaveLength(1);
  }

  it('work on a data folder by themselves', () => importExportUndo(tempFolder()));

  it('work through the Meterhouse that is running on the folder', async () => {
    await importExportUndo((await startProduct({ api_token: undefined })).folder);
  });

  it('leave no data folder behind after a dry run', async () => {
    const folder = join(tempFolder(), 'new');
    const { code, output } = await runCli(['import', '--dry-run', '--data', folder, fileOf(days(1, 2))]);
    expect([code, output.includes('2 kWh'), existsSync(folder)]).toEqual([0, true, false]);
  });

  it('name a wrong flag and a missing file', async () => {
    const data = ['--data', tempFolder()];
    expect(await runCli(['import', 'x.csv', '--date-order', 'up', ...data])).toMatchObject({
      code: 2,
      output: expect.stringContaining('--date-order: '),
    });
    expect(await runCli(['import', 'x.csv', ...data])).toMatchObject({
      code: 1,
      output: expect.stringContaining('There is no file'),
    });
  });
});

it('leaves nothing of an import that kill -9 cut off', async () => {
  const first = await startProduct();
  const START = at('2015-01-01T00:00Z');
  await first.push('grid', 'interval', 'kWh', intervals(START, DAY / 96, [7]), { metric: 'electricity_import' });
  const upload = first.api('POST', '/imports?meter=grid', quarterHours(150_000)).catch(() => 'cut off');
  await expect.poll(() => first.usage('grid', START, START + DAY), { interval: 1 }).not.toEqual([7]);
  await first.stop('SIGKILL');
  expect(await upload).toBe('cut off');

  const second = await startProduct({}, { folder: first.folder });
  expect(await second.usage('grid', START, START + 3000 * DAY)).toEqual([7]);
  expect((await second.api('GET', '/imports')).body.imports).toEqual([]);
  expect(readdirSync(first.folder)).not.toContain('uploads');
  expect(second.output).toContain('An import was interrupted');
});
