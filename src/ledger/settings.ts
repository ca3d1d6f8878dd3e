import { z } from 'zod';
import type { Meter } from '../metering/meter.ts';
import type { Database } from './database.ts';
import { Table } from './table.ts';

const LAST_CHARACTER = '\u{10ffff}';
const WITH_PREFIX = 'WHERE name = ? AND key >= ? AND key < ?';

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
    const rows = this.table.select(`${WITH_PREFIX} ORDER BY key`, this.name, prefix, prefix + LAST_CHARACTER);
    return rows.map(({ key, value }) => [key, value]);
  }

  /** Deletes every key that starts with `prefix`. */
  clear(prefix = ''): void {
    this.table.delete(WITH_PREFIX, this.name, prefix, prefix + LAST_CHARACTER);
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
