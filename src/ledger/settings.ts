import { z } from 'zod';
import type { Meter } from '../metering/meter.ts';
import type { Database } from './database.ts';
import { Table } from './table.ts';

const LAST_CHARACTER = '\u{10ffff}';

interface Row<Value> {
  meter?: number;
  name: string;
  key: string;
  value: Value;
}

function tableOf<Value>(database: Database, table: string, name: string, value: z.ZodType<Value>): Table<Row<Value>> {
  const row = z.object({ name: z.string(), key: z.string(), value });
  return new Table(database, table, row, `the setting "${name}"`);
}

/**
 * JSON values by key, in the ledger's file: what an owner tunes, and what a source or an output must remember. They are
 * checked as a `Table` checks its rows. What a release has stored here is part of the format.
 */
export class Settings<Value> {
  private readonly table: Table<Row<Value>>;

  constructor(
    database: Database,
    private readonly name: string,
    schema: z.ZodType<Value>,
  ) {
    this.table = tableOf(database, 'settings', name, schema);
  }

  get(key: string): Value | undefined {
    return this.table.first('WHERE name = ? AND key = ?', this.name, key)?.value;
  }

  set(key: string, value: Value): void {
    this.table.put({ name: this.name, key, value });
  }

  delete(key: string): void {
    this.table.delete('WHERE name = ? AND key = ?', this.name, key);
  }

  /** In order of key; with `prefix`, only the keys that start with it. */
  entries(prefix = ''): [key: string, value: Value][] {
    return this.between(prefix, prefix + LAST_CHARACTER);
  }

  /** The entries with keys from `from` up to, but without, `to`: the first so many, or with `fromEnd` the last, last first. */
  between(from: string, to: string, { limit = -1, fromEnd = false } = {}): [key: string, value: Value][] {
    const clauses = `WHERE name = ? AND key >= ? AND key < ? ORDER BY key ${fromEnd ? 'DESC' : 'ASC'} LIMIT ?`;
    return this.table.select(clauses, this.name, from, to, limit).map(({ key, value }) => [key, value]);
  }

  /** Deletes every key that starts with `prefix`. */
  clear(prefix = ''): void {
    this.table.delete('WHERE name = ? AND key >= ? AND key < ?', this.name, prefix, prefix + LAST_CHARACTER);
  }
}

type MeterKey = Pick<Meter, 'key'>;

/** Settings that belong to a meter, and are removed with it. A meter has one value, or several under different keys. */
export class MeterSettings<Value> {
  private readonly table: Table<Row<Value>>;

  constructor(
    private readonly database: Database,
    private readonly name: string,
    schema: z.ZodType<Value>,
  ) {
    this.table = tableOf(database, 'meter_settings', name, schema);
  }

  get(meter: MeterKey, key = ''): Value | undefined {
    return this.table.first('WHERE meter = ? AND name = ? AND key = ?', meter.key, this.name, key)?.value;
  }

  /** Does nothing for a meter that has been removed, as can happen while its source waits for an answer. */
  set(meter: MeterKey, value: Value, key = ''): void {
    if (!this.database.sql('SELECT 1 FROM meters WHERE key = ?').get(meter.key)) return;
    this.table.put({ meter: meter.key, name: this.name, key, value });
  }

  delete(meter: MeterKey, key = ''): void {
    this.table.delete('WHERE meter = ? AND name = ? AND key = ?', meter.key, this.name, key);
  }

  /** All of a meter's values, in order of key. */
  of(meter: MeterKey): [key: string, value: Value][] {
    const rows = this.table.select('WHERE meter = ? AND name = ? ORDER BY key', meter.key, this.name);
    return rows.map(({ key, value }) => [key, value]);
  }
}

/** A whole number, such as an instant, as a part of a key that sorts as the number does. */
export function sortable(number: number): string {
  return String(number).padStart(14, '0');
}
