import type Sqlite from 'better-sqlite3';
import { type ForeignKey, layoutsOf, listOf, placesFor, type RawRow, type TableLayout } from '../layout.ts';
import type { Note } from './report.ts';
import { type Hole, inserterFor, type TableLoss } from './salvage.ts';

/** The owner's words for what a table holds. Any other table goes by its name. */
const CONTENTS: Record<string, string> = {
  meters: 'the name, unit and settings',
  chunks: 'readings',
  live_totals: 'the total that MQTT shows',
  tariff_versions: 'tariffs',
  utility_bills: 'bills',
  verdicts: 'verdicts on anomalies',
};

/** The notes on rows of any table. A row is named by its meter and setting, never by its key, which may be a secret. */
export class RowNotes {
  private readonly notes = new Map<string, Note>();

  constructor(
    /** By key, the id of each meter that is known of. */
    readonly meterIds: Map<unknown, string>,
  ) {}

  list(): Note[] {
    return [...this.notes.values()];
  }

  add(outcome: Note['outcome'], layout: TableLayout, row: RawRow, prefix = ''): void {
    const [setting, column] = [settingOf(layout, row), meterColumnOf(layout)];
    const key = column && row[column];
    this.push({
      outcome,
      what: prefix + (setting ? `the setting "${setting}"` : contentsOf(layout)),
      meter: key === undefined ? undefined : (this.meterIds.get(key) ?? `number ${key}`),
    });
  }

  /** Names what a hole may have held: the meters or the settings that sort between its two sides. */
  addHole(layout: TableLayout, { after, before }: Hole, prefix: string): void {
    const column = meterColumnOf(layout);
    const isInOrder = !layout.hasRowid || layout.rowidAlias !== undefined;
    if (column && column === layout.key[0] && isInOrder) {
      const [least, most] = [Number(after?.[column] ?? 0), Number(before?.[column] ?? Infinity)];
      // With one row for each meter, those on either side are whole.
      const margin = layout.key.length === 1 ? 1 : 0;
      for (const key of this.meterIds.keys())
        if (Number(key) >= least + margin && Number(key) <= most - margin)
          this.add('lost', layout, { [column]: key }, prefix);
      return;
    }
    const [from, to] = [after, before].map((row) => row && settingOf(layout, row));
    const range = `${from ? ` from "${from}"` : ''}${to ? ` up to "${to}"` : ''}${from || to ? ', in order of name' : ''}`;
    this.push({ outcome: 'lost', what: prefix + contentsOf(layout) + range });
  }

  private push(note: Note): void {
    this.notes.set(JSON.stringify(note), note);
  }
}

function contentsOf({ name }: TableLayout): string {
  return CONTENTS[name] ?? name.replaceAll('_', ' ');
}

function settingOf({ name }: TableLayout, row: RawRow): unknown {
  return name.endsWith('settings') ? (row.name ?? row.shelf) : undefined;
}

function meterColumnOf({ name, foreignKeys }: TableLayout): string | undefined {
  return name === 'meters' ? 'key' : foreignKeys.find(({ parent }) => parent === 'meters')?.from[0];
}

export interface RowSources {
  target: Sqlite.Database;
  backup: Sqlite.Database | undefined;
  notes: RowNotes;
}

/**
 * Fills a table's holes from the backup. A row is taken only if it would have been in a hole, so what was deleted
 * elsewhere stays deleted. What is taken is named, as is what may have been stored there since the backup.
 */
export function fillRows(
  loss: TableLoss,
  { target, backup, notes }: RowSources,
  accepts: (row: RawRow) => boolean = () => true,
): void {
  const { layout, holes, missing } = loss;
  const insert = inserterFor(target, layout);
  const take = (row: RawRow): boolean => {
    const isTaken = layout.foreignKeys.every((key) => hasParent(target, key, row)) && accepts(row) && insert(row);
    if (isTaken) notes.add('from_backup', layout, row);
    return isTaken;
  };
  if (missing && layout.index) {
    const { columns } = layout.index;
    const find = backup?.prepare<unknown[], RawRow>(
      `SELECT * FROM "${layout.name}" WHERE (${listOf(columns)}) = (${placesFor(columns)})`,
    );
    for (const entry of missing) {
      const known = layout.rowidAlias ? { ...entry, [layout.rowidAlias]: entry.rowid } : entry;
      const row = find?.get(columns.map((column) => entry[column]));
      const isSame = row && (!layout.rowidAlias || row[layout.rowidAlias] === entry.rowid);
      if (!isSame || !take(row)) notes.add('lost', layout, known);
    }
    return;
  }
  for (const hole of holes) {
    for (const row of backup ? rowsIn(backup, layout, hole) : []) take(row);
    notes.addHole(layout, hole, backup ? 'anything added since the backup to ' : 'some or all of ');
  }
}

function rowsIn(backup: Sqlite.Database, layout: TableLayout, { after, before }: Hole): Iterable<RawRow> {
  const { name, key } = layout;
  // Bare rowids say nothing about another copy of the table.
  const sides =
    layout.hasRowid && !layout.rowidAlias
      ? []
      : ([
          [after, '>'],
          [before, '<'],
        ] as const);
  const bounds = sides.flatMap(([row, sign]) => (row ? { sign, values: key.map((column) => row[column]) } : []));
  const where = bounds.map(({ sign }) => ` AND (${listOf(key)}) ${sign} (${placesFor(key)})`).join('');
  return backup
    .prepare<unknown[], RawRow>(`SELECT * FROM "${name}" WHERE 1${where}`)
    .iterate(bounds.flatMap(({ values }) => values));
}

function hasParent(target: Sqlite.Database, { parent, from, to }: ForeignKey, row: RawRow): boolean {
  const values = from.map((column) => row[column]);
  const sql = `SELECT 1 FROM "${parent}" WHERE (${listOf(to)}) = (${placesFor(to)})`;
  return values.includes(null) || target.prepare(sql).get(values) !== undefined;
}

/** Removes the rows whose parent is gone for good, and names them unless their table is among `unnamed`. */
export function dropOrphans({ target, notes }: RowSources, unnamed: readonly string[]): void {
  for (const layout of layoutsOf(target)) {
    for (const { parent, from, to } of layout.foreignKeys) {
      const orphans = `FROM "${layout.name}" WHERE (${listOf(from)}) NOT IN (SELECT ${listOf(to)} FROM "${parent}")
        AND "${from[0]}" IS NOT NULL`;
      if (!unnamed.includes(layout.name))
        for (const row of target.prepare<[], RawRow>(`SELECT * ${orphans}`).iterate()) notes.add('lost', layout, row);
      target.exec(`DELETE ${orphans}`);
    }
  }
}
