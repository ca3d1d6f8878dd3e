import { crc32 } from 'node:zlib';
import type { z } from 'zod';
import type { Database } from './database.ts';
import { DamagedValue } from './storage-error.ts';

type Fields = Record<string, unknown>;

interface Column {
  name: string;
  /** The name in camel case, as rows have it. */
  field: string;
  isJson: boolean;
  isKey: boolean;
}

/**
 * The CRC-32 of a row's other columns, in order. SQLite does not notice a bit that an SD card has flipped inside a
 * value. Trailing nulls do not count, so a migration can add an empty column without rewriting every row.
 */
export function checksumOf(values: readonly unknown[]): number {
  const counted = values.slice(0, values.findLastIndex((value) => value !== null) + 1);
  return crc32(JSON.stringify(counted.map((value) => (value instanceof Uint8Array ? crc32(value) : value))));
}

/**
 * The rows of a table that has a `checksum` column, as objects. A column `named_by` is the field `namedBy`, NULL is an
 * absent field, and a column declared as `JSON TEXT` holds any JSON value. A write takes part in the transaction around it.
 *
 * The schema checks each row when it is written and when it is read. It may supply defaults, but must not transform.
 */
export class Table<Row extends object> {
  private readonly columns: Column[];
  private readonly selection: string;
  private readonly upsert: string;

  constructor(
    private readonly database: Database,
    private readonly name: string,
    private readonly schema: z.ZodType<Row>,
    /** What an error calls a row. By default, the table and the row's primary key. */
    private readonly label?: string,
  ) {
    this.columns = database
      .sql<{ name: string; type: string; pk: number }>("SELECT * FROM pragma_table_info(?) WHERE name != 'checksum'")
      .all(name)
      .map((column) => ({
        name: column.name,
        field: column.name.replace(/_(.)/g, (_, letter: string) => letter.toUpperCase()),
        isJson: column.type === 'JSON TEXT',
        isKey: column.pk > 0,
      }));
    const all = [...this.columns.map((column) => column.name), 'checksum'];
    const changing = all.filter((_, index) => !this.columns[index]?.isKey);
    const fresh = changing.map((column) => `excluded.${column}`);
    this.selection = `SELECT ${all} FROM ${name}`;
    // An update, unlike a replacement, keeps the rows that refer to this one.
    this.upsert = `INSERT INTO ${name} (${all}) VALUES (${all.map(() => '?')})
      ON CONFLICT DO UPDATE SET (${changing}) = (${fresh}) WHERE (${changing}) IS NOT (${fresh})`;
  }

  /** `clauses` is the SQL after the table's name, such as `WHERE meter = ? ORDER BY start`. */
  select(clauses = '', ...parameters: unknown[]): Row[] {
    const statement = this.database.sql<unknown[]>(`${this.selection} ${clauses}`).raw();
    return statement.all(...parameters).map((values) => this.read(values));
  }

  first(clauses: string, ...parameters: unknown[]): Row | undefined {
    return this.select(`${clauses} LIMIT 1`, ...parameters)[0];
  }

  count(clauses: string, ...parameters: unknown[]): number {
    const statement = this.database.sql<number>(`SELECT count(*) FROM ${this.name} ${clauses}`).pluck();
    return statement.get(...parameters) ?? 0;
  }

  /** Adds a row, or changes the one with its key. Writes nothing to disk when the row is the one stored. */
  put(row: Row): void {
    const values = this.columns.map(({ field, isJson }) => encode((row as Fields)[field], isJson));
    // What could not be read back must not be stored.
    const { error } = this.schema.safeParse(this.decode(values));
    if (error) throw new TypeError(`Cannot store ${this.describe(values)} (${faultOf(error)}).`);
    this.database.sql(this.upsert).run(values, checksumOf(values));
  }

  delete(clauses: string, ...parameters: unknown[]): void {
    this.database.sql(`DELETE FROM ${this.name} ${clauses}`).run(...parameters);
  }

  private read(values: unknown[]): Row {
    const checksum = values.pop();
    if (checksum !== checksumOf(values)) throw new DamagedValue(this.describe(values), 'it fails its checksum');
    const row = this.decode(values);
    const { data, error } = this.schema.safeParse(row);
    if (error) throw new DamagedValue(this.describe(values), faultOf(error));
    return withDefaults(row, data) as Row;
  }

  private decode(values: readonly unknown[]): Fields {
    const row: Fields = {};
    try {
      this.columns.forEach(({ field, isJson }, index) => {
        if (values[index] !== null) row[field] = isJson ? JSON.parse(String(values[index])) : values[index];
      });
    } catch {
      throw new DamagedValue(this.describe(values), 'it is not JSON');
    }
    return row;
  }

  private describe(values: readonly unknown[]): string {
    const key = this.columns.flatMap(({ name, isKey }, index) => (isKey ? `${name} ${values[index]}` : []));
    return this.label ?? `the row of "${this.name}" with ${key.join(', ')}`;
  }
}

/** A value as SQLite will give it back, since the checksum must still fit then. */
function encode(value: unknown, isJson: boolean): unknown {
  if (value === undefined) return null;
  if (isJson) return JSON.stringify(value);
  return typeof value === 'string' ? value.toWellFormed() : value;
}

/** zod's messages do not repeat the value, which may be a secret. */
function faultOf({ issues: [{ path, message }] }: z.ZodError): string {
  return `${path.join('.')}: ${message}`;
}

/** Adds a schema's defaults to a stored value. zod's own result would lack the fields that the schema does not name. */
function withDefaults(stored: unknown, parsed: unknown): unknown {
  if (!isObject(stored) || !isObject(parsed)) return parsed;
  for (const key of Array.isArray(parsed) ? parsed.keys() : Object.keys(parsed)) {
    if (stored[key] !== parsed[key]) stored[key] = withDefaults(stored[key], parsed[key]);
  }
  return stored;
}

function isObject(value: unknown): value is Fields {
  return typeof value === 'object' && value !== null;
}
