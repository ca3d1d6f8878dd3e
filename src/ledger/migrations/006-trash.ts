/** Adds the trash. `meter` is no foreign key, since an item outlives its meter. */
export const addTrash = `
  CREATE TABLE trash (
    id INTEGER PRIMARY KEY AUTOINCREMENT, meter INTEGER NOT NULL, kind TEXT NOT NULL, deleted_at INTEGER NOT NULL,
    details JSON TEXT NOT NULL, checksum INTEGER NOT NULL
  );
  CREATE TABLE trash_pages (
    item INTEGER NOT NULL REFERENCES trash ON DELETE CASCADE, position INTEGER NOT NULL, form TEXT NOT NULL,
    name TEXT NOT NULL, content BLOB NOT NULL, checksum INTEGER NOT NULL,
    PRIMARY KEY (item, position)
  );
`;
