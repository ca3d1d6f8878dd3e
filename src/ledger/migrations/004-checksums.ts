import type { Database } from '../database.ts';
import { checksumOf } from '../table.ts';

/** Gives the meters' definitions and live totals, and the settings that did not move to a table, a checksum each. */
export function addChecksums({ connection }: Database): void {
  connection.function('checksum', { varargs: true }, (...values: unknown[]) => checksumOf(values));
  connection.exec(`
    ALTER TABLE settings RENAME TO old_settings;
    CREATE TABLE settings (
      name TEXT NOT NULL, key TEXT NOT NULL, value JSON TEXT NOT NULL, checksum INTEGER NOT NULL,
      PRIMARY KEY (name, key)
    ) WITHOUT ROWID;
    INSERT INTO settings SELECT shelf, key, value, checksum(shelf, key, value) FROM old_settings;
    DROP TABLE old_settings;

    ALTER TABLE meters RENAME COLUMN definition TO old_definition;
    ALTER TABLE meters ADD COLUMN definition JSON TEXT NOT NULL DEFAULT '';
    ALTER TABLE meters ADD COLUMN checksum INTEGER NOT NULL DEFAULT 0;
    UPDATE meters SET definition = old_definition, checksum = checksum(key, id, old_definition);
    ALTER TABLE meters DROP COLUMN old_definition;

    ALTER TABLE live_totals ADD COLUMN checksum INTEGER NOT NULL DEFAULT 0;
    UPDATE live_totals SET checksum = checksum(meter, total, excess, excess_since);
  `);
}
