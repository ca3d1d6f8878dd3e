import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { LEDGER_FILE } from '../ledger/database.ts';
import { Ledger } from '../ledger/ledger.ts';
import { StorageError } from '../ledger/storage-error.ts';
import { parseInput } from '../runtime/validation.ts';
import { Costs } from '../tariffs/costs.ts';
import { exportFile } from './export/export.ts';
import { exportSettings } from './export/settings.ts';
import { Importer } from './importer.ts';
import type { ImportPreview, ImportProgress, ImportReport } from './report.ts';
import { serverBackend } from './server-backend.ts';
import { importSettings } from './settings.ts';

export type Query = Record<string, string>;

/**
 * What the import and export commands do with a data folder: directly, or through the Meterhouse that is running on it.
 */
export interface ImportBackend {
  import(path: string, query: Query): Promise<ImportReport>;
  preview(path: string, query: Query): Promise<ImportPreview>;
  progress(): Promise<ImportProgress | undefined>;
  list(): Promise<Omit<ImportReport, 'skipped'>[]>;
  undo(id: string): Promise<void>;
  export(query: Query): Promise<AsyncIterable<string | Buffer>>;
  close(): void;
}

export interface ImportBackendOptions {
  folder: string;
  timezone: string;
  /** From the options, if they have one. */
  token: string | undefined;
  now: () => number;
  /** What to do if the folder has no ledger yet. A read-only command must not create one. */
  withoutLedger: 'create' | 'pretend' | 'refuse';
}

export async function openImportBackend({
  folder,
  timezone,
  token,
  now,
  withoutLedger,
}: ImportBackendOptions): Promise<ImportBackend> {
  const exists = existsSync(join(folder, LEDGER_FILE));
  if (!exists && withoutLedger === 'refuse')
    throw new StorageError(`${folder} holds no ledger. Name the data folder with --data.`);
  const scratch = exists || withoutLedger === 'create' ? undefined : mkdtempSync(join(tmpdir(), 'meterhouse-'));
  let ledger: Ledger;
  try {
    ledger = Ledger.open(scratch ?? folder, now);
  } catch (error) {
    if (error instanceof StorageError && error.isInUse) return serverBackend(folder, token, error);
    throw error;
  }
  const costs = new Costs(ledger, now);
  const importer = new Importer(ledger, costs, now, { timezone });
  await importer.recover();
  return {
    import: (path, query) => importer.import(path, parseInput(importSettings, query)),
    preview: (path, query) => importer.preview(path, parseInput(importSettings, query)),
    progress: async () => importer.progress,
    list: async () => importer.list(),
    undo: (id) => importer.undo(id),
    export: async (query) => exportFile(parseInput(exportSettings, query), { ledger, costs, now }).text,
    close() {
      ledger.close();
      if (scratch) rmSync(scratch, { recursive: true, force: true });
    },
  };
}
