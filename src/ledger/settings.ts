import type { Database } from './database.ts';

const LAST_CHARACTER = '\u{10ffff}';

/**
 * JSON values by key, in the ledger's file: what an owner tunes, and what a source or an output must remember.
 * A write takes part in the ledger transaction around it. What a release has stored here is part of the format.
 */
export class Settings<Value> {
  constructor(
    private readonly database: Database,
    private readonly name: string,
  ) {}

  get(key: string): Value | undefined {
    const text = this.database
      .sql<string>('SELECT value FROM settings WHERE shelf = ? AND key = ?')
      .pluck()
      .get(this.name, key);
    return text === undefined ? undefined : (JSON.parse(text) as Value);
  }

  /** Writes nothing to disk when the value is the one stored. */
  set(key: string, value: Value): void {
    this.database
      .sql(
        `INSERT INTO settings (shelf, key, value) VALUES (?, ?, ?)
         ON CONFLICT DO UPDATE SET value = excluded.value WHERE value != excluded.value`,
      )
      .run(this.name, key, JSON.stringify(value));
  }

  delete(key: string): void {
    this.database.sql('DELETE FROM settings WHERE shelf = ? AND key = ?').run(this.name, key);
  }

  /** In order of key; with `prefix`, only the keys that start with it. */
  entries(prefix = ''): [key: string, value: Value][] {
    return this.between(prefix, prefix + LAST_CHARACTER);
  }

  /** The entries with keys from `from` up to, but without, `to`: the first so many, or with `fromEnd` the last, last first. */
  between(from: string, to: string, { limit = -1, fromEnd = false } = {}): [key: string, value: Value][] {
    return this.database
      .sql<[string, string]>(
        `SELECT key, value FROM settings WHERE shelf = ? AND key >= ? AND key < ? ORDER BY key ${fromEnd ? 'DESC' : 'ASC'} LIMIT ?`,
      )
      .raw()
      .all(this.name, from, to, limit)
      .map(([key, text]) => [key, JSON.parse(text) as Value]);
  }

  /** Deletes every key that starts with `prefix`. */
  clear(prefix = ''): void {
    this.database
      .sql('DELETE FROM settings WHERE shelf = ? AND key >= ? AND key < ?')
      .run(this.name, prefix, prefix + LAST_CHARACTER);
  }
}

/** A whole number, such as an instant, as a part of a key that sorts as the number does. */
export function sortable(number: number): string {
  return String(number).padStart(14, '0');
}
