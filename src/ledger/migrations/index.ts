import type { Database } from '../database.ts';
import { createLedger } from './001-ledger.ts';
import { validateReadings } from './002-validation.ts';
import { moveToTables } from './003-tables.ts';
import { addChecksums } from './004-checksums.ts';
import { unifyBacklogs } from './005-backlogs.ts';
import { addTrash } from './006-trash.ts';
import { addApplianceParts } from './007-appliance-parts.ts';

/** SQL, or code. All that are due run in one transaction. */
export type Migration = string | ((database: Database) => void);

/**
 * Each entry takes the file from one format version to the next; the version is the number of entries applied.
 * A released entry never changes.
 */
export const MIGRATIONS: readonly Migration[] = [
  createLedger,
  validateReadings,
  moveToTables,
  addChecksums,
  unifyBacklogs,
  addTrash,
  addApplianceParts,
];
