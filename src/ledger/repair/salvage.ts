import type Sqlite from 'better-sqlite3';
import type { SchemaEntry } from '../format.ts';
import { isSound, layoutsOf, listOf, placesFor, type RawRow, type TableLayout } from '../layout.ts';
import { HOLE, type PageReader, type StoredRecord } from './pages.ts';

/** A stretch of a table in which rows may be missing, between two rows that were read. An absent one is the table's end. */
export interface Hole {
  after?: RawRow;
  before?: RawRow;
}

/** What is missing from one table. */
export interface TableLoss {
  layout: TableLayout;
  holes: Hole[];
  /** The index's columns and the rowid of exactly the rows that are missing, if the table's index could tell. */
  missing?: RawRow[];
}

/** The readable entries of a file's schema. */
export function readSchema(reader: PageReader): SchemaEntry[] {
  const walked = [...reader.walk(1, true)];
  const records = walked.filter((record) => record !== HOLE);
  const isEntry = ({ values }: StoredRecord): boolean =>
    values.length === 5 && ['table', 'index'].includes(values[0] as string) && typeof values[3] === 'number';
  if (records.length < walked.length)
    for (const page of reader.unreached(reader.freePages())) if (page.every(isEntry)) records.push(...page);
  const entries = records
    .filter(isEntry)
    .map(({ values: [, name, , rootpage, sql] }) => ({ name, rootpage, sql }) as SchemaEntry);
  // A page that was freed can hold an earlier entry of the same name. Then neither is certain.
  return entries.filter(
    ({ name, rootpage }) => !entries.some((other) => other.name === name && other.rootpage !== rootpage),
  );
}

/** Adds a row unless one with its key is there, and says whether it did. */
export function inserterFor(target: Sqlite.Database, { name, columns }: TableLayout): (row: RawRow) => boolean {
  const statement = target.prepare(
    `INSERT OR IGNORE INTO "${name}" (${listOf(columns)}) VALUES (${placesFor(columns)})`,
  );
  return (row) => statement.run(columns.map((column) => row[column])).changes > 0;
}

/** Copies every sound row of a damaged file into an empty database of the same format. */
export class Salvage {
  constructor(
    private readonly reader: PageReader,
    /** The first page of each table and index, by name. */
    private readonly roots: ReadonlyMap<string, number>,
    private readonly target: Sqlite.Database,
  ) {}

  /** Returns the tables that may lack rows. */
  run(): TableLoss[] {
    const tables = layoutsOf(this.target).map((layout) => new TableCopy(layout, this.target, this.indexOf(layout)));
    for (const table of tables)
      table.takeTree(this.reader.walk(this.roots.get(table.layout.name), table.layout.hasRowid));
    const broken = tables.filter((table) => table.holes.length > 0);
    const free = this.reader.freePages();
    for (const records of free && broken.length > 0 ? this.reader.unreached(free) : []) {
      // A page does not say whose it is. It is taken when its rows pass the checksum of just one broken table.
      const owners = broken.filter((table) => table.owns(records));
      if (owners.length === 1) for (const record of records) owners[0].take(record);
    }
    this.copySequences();
    return tables.flatMap((table) => table.loss() ?? []);
  }

  /** The entries of a table's unique index by rowid, if all of them can be read. */
  private indexOf({ index }: TableLayout): Map<number, RawRow> | undefined {
    if (!index) return undefined;
    const entries = new Map<number, RawRow>();
    for (const record of this.reader.walk(this.roots.get(index.name), false)) {
      if (record === HOLE || record.values.length !== index.columns.length + 1) return undefined;
      entries.set(record.values.at(-1) as number, rowOf([...index.columns, 'rowid'], record.values));
    }
    return entries;
  }

  private copySequences(): void {
    for (const record of this.reader.walk(this.roots.get('sqlite_sequence'), true)) {
      const [table, last] = record === HOLE ? [] : record.values;
      if (typeof table === 'string' && Number.isSafeInteger(last)) raiseSequence(this.target, table, last as number);
    }
  }
}

/** Sees to it that a table gives out no key up to `last` again. */
export function raiseSequence(connection: Sqlite.Database, table: string, last: number): void {
  const { changes } = connection
    .prepare('UPDATE sqlite_sequence SET seq = max(seq, ?) WHERE name = ?')
    .run(BigInt(last), table);
  if (changes === 0) connection.prepare('INSERT INTO sqlite_sequence VALUES (?, ?)').run(table, BigInt(last));
}

export function sequencesOf(connection: Sqlite.Database): Map<string, number> {
  return new Map(connection.prepare<[], [string, number]>('SELECT name, seq FROM sqlite_sequence').raw().all());
}

function rowOf(columns: readonly string[], values: readonly unknown[]): RawRow {
  return Object.fromEntries(columns.map((column, index) => [column, values[index] ?? null]));
}

class TableCopy {
  readonly holes: Hole[] = [];
  private readonly insert: (row: RawRow) => boolean;
  private readonly disputed: RawRow[] = [];
  private readonly hasChecksum: boolean;

  constructor(
    readonly layout: TableLayout,
    target: Sqlite.Database,
    /** Entries are struck off as their rows are found. */
    private readonly unseen: Map<number, RawRow> | undefined,
  ) {
    this.insert = inserterFor(target, layout);
    this.hasChecksum = layout.columns.includes('checksum');
  }

  takeTree(records: Iterable<StoredRecord | typeof HOLE>): void {
    let last: RawRow | undefined;
    let open: Hole | undefined;
    for (const record of records) {
      const row = record === HOLE ? undefined : this.take(record);
      if (row) {
        if (open) open.before = row;
        [last, open] = [row, undefined];
      } else if (!open) {
        open = { after: last };
        this.holes.push(open);
      }
    }
  }

  owns(records: readonly StoredRecord[]): boolean {
    return (this.hasChecksum || this.layout.name === 'chunks') && records.every((record) => this.soundRow(record));
  }

  /** Returns the row if it was stored. */
  take(record: StoredRecord): RawRow | undefined {
    const row = this.soundRow(record);
    if (!row) return undefined;
    const entry = this.unseen?.get(record.rowid as number);
    // A chunk's seal does not cover its meter and kind. If the index says otherwise, either may be wrong.
    if (entry && this.layout.name === 'chunks' && (entry.meter !== row.meter || entry.kind !== row.kind)) {
      this.disputed.push({ meter: row.meter, kind: row.kind, first: row.first });
      return undefined;
    }
    if (!this.insert(row)) return undefined;
    this.unseen?.delete(record.rowid as number);
    return row;
  }

  loss(): TableLoss | undefined {
    const { layout, holes, unseen } = this;
    const missing = unseen && [...unseen.values(), ...this.disputed];
    return holes.length === 0 || missing?.length === 0 ? undefined : { layout, holes, missing };
  }

  private soundRow({ rowid, values }: StoredRecord): RawRow | undefined {
    const { layout } = this;
    if (values.length > layout.stored.length || layout.hasRowid !== (rowid !== undefined)) return undefined;
    const row = rowOf(layout.stored, values);
    if (layout.rowidAlias) row[layout.rowidAlias] = rowid;
    return isSound(layout, row) && (this.hasChecksum || holdsJson(row)) ? row : undefined;
  }
}

/** The first format had no checksums on meters and settings. All that can be asked of those is that they are JSON. */
function holdsJson({ definition, value }: RawRow): boolean {
  try {
    JSON.parse(String(definition ?? value ?? null));
    return true;
  } catch {
    return false;
  }
}
