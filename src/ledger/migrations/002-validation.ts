/** Adds what validation keeps beside the readings, and has every meter's history validated anew. */
export const validateReadings = `
  CREATE TABLE findings (
    meter INTEGER NOT NULL REFERENCES meters ON DELETE CASCADE,
    series TEXT NOT NULL,
    end INTEGER NOT NULL,
    start INTEGER NOT NULL,
    kind TEXT NOT NULL,
    booking TEXT NOT NULL,
    amount INTEGER NOT NULL,
    rest INTEGER NOT NULL,
    before INTEGER NOT NULL,
    seen INTEGER NOT NULL,
    skipped INTEGER NOT NULL,
    inner_scale INTEGER NOT NULL,
    scale INTEGER NOT NULL,
    is_large JSON TEXT NOT NULL,
    settled INTEGER NOT NULL,
    checksum INTEGER NOT NULL,
    PRIMARY KEY (meter, series, end, start)
  ) WITHOUT ROWID;
  CREATE INDEX findings_by_settled ON findings (meter, series, settled);
  CREATE TABLE checkpoints (
    meter INTEGER NOT NULL REFERENCES meters ON DELETE CASCADE,
    series TEXT NOT NULL,
    at INTEGER NOT NULL,
    readings INTEGER NOT NULL,
    state JSON TEXT NOT NULL,
    checksum INTEGER NOT NULL,
    PRIMARY KEY (meter, series, at)
  );
  CREATE TABLE verdicts (
    meter INTEGER NOT NULL REFERENCES meters ON DELETE CASCADE,
    series TEXT NOT NULL,
    end INTEGER NOT NULL,
    start INTEGER NOT NULL,
    verdict TEXT NOT NULL,
    given_at INTEGER NOT NULL,
    finding JSON TEXT NOT NULL,
    checksum INTEGER NOT NULL,
    PRIMARY KEY (meter, series, end, start)
  ) WITHOUT ROWID;
  CREATE TABLE revalidations (
    meter INTEGER PRIMARY KEY REFERENCES meters ON DELETE CASCADE,
    is_upgrade INTEGER NOT NULL,
    rebooked_until INTEGER
  );
  INSERT INTO revalidations (meter, is_upgrade) SELECT DISTINCT meter, 1 FROM chunks WHERE kind IN (0, 1, 2);
`;
