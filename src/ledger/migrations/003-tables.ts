import type { Database } from '../database.ts';

const METER = 'INTEGER NOT NULL REFERENCES meters ON DELETE CASCADE';

const TABLES = `
  CREATE TABLE meter_settings (
    meter ${METER}, name TEXT NOT NULL, key TEXT NOT NULL, value JSON TEXT NOT NULL, checksum INTEGER NOT NULL,
    PRIMARY KEY (meter, name, key)
  ) WITHOUT ROWID;
`;

/** Version 1 kept everything but readings as JSON in `settings`. What grows or belongs to a meter moves to tables. */
export function moveToTables(database: Database): void {
  database.connection.exec(TABLES);
}
