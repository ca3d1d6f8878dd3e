/** The tables of release 0.1.0. */
export const createLedger = `
  CREATE TABLE meters (
    key INTEGER PRIMARY KEY AUTOINCREMENT,
    id TEXT NOT NULL UNIQUE,
    definition TEXT NOT NULL
  );
  CREATE TABLE live_totals (
    meter INTEGER PRIMARY KEY REFERENCES meters ON DELETE CASCADE,
    total INTEGER NOT NULL,
    excess INTEGER NOT NULL,
    excess_since INTEGER NOT NULL
  );
  CREATE TABLE chunks (
    meter INTEGER NOT NULL REFERENCES meters ON DELETE CASCADE,
    kind INTEGER NOT NULL,
    first INTEGER NOT NULL,
    reach INTEGER NOT NULL,
    count INTEGER NOT NULL,
    packed BLOB NOT NULL
  );
  CREATE UNIQUE INDEX chunks_by_first ON chunks (meter, kind, first);
  CREATE INDEX interval_chunks_by_reach ON chunks (meter, reach, first) WHERE kind = 1;
  CREATE TABLE days (
    meter INTEGER NOT NULL REFERENCES meters ON DELETE CASCADE,
    day INTEGER NOT NULL,
    total INTEGER NOT NULL,
    quarters BLOB NOT NULL,
    PRIMARY KEY (meter, day)
  ) WITHOUT ROWID;
  CREATE TABLE changes (
    position INTEGER PRIMARY KEY AUTOINCREMENT,
    meter INTEGER NOT NULL REFERENCES meters ON DELETE CASCADE,
    start INTEGER NOT NULL,
    end INTEGER NOT NULL
  );
  CREATE TABLE settings (
    shelf TEXT NOT NULL,
    key TEXT NOT NULL,
    value TEXT NOT NULL,
    PRIMARY KEY (shelf, key)
  ) WITHOUT ROWID;
`;
