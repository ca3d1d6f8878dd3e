import { existsSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type Sqlite from 'better-sqlite3';
import { z } from 'zod';
import type { Meter } from '../../metering/meter.ts';
import { ALL_TIME, ceilTo, DAY, floorTo, joinSpans, type Span } from '../../metering/time.ts';
import { type Backup, Backups } from '../backups.ts';
import { finish, finishGently } from '../check.ts';
import { Database, isDamage, LEDGER_FILE, lockFolder } from '../database.ts';
import { daysOf, metersOutOfStep, rebuildDerived } from '../derived.ts';
import { countMissing, hasWholeSchema, type SchemaEntry, schemaOf, schemaOfVersion } from '../format.ts';
import { DERIVED_TABLES, type RawRow } from '../layout.ts';
import { Ledger } from '../ledger.ts';
import { LATE_WINDOW } from '../live-totals.ts';
import { MIGRATIONS } from '../migrations/index.ts';
import { Rollups } from '../rollups.ts';
import { openSqlite } from '../sqlite.ts';
import { StorageError } from '../storage-error.ts';
import { inspect, openBackup, putInPlace } from './copies.ts';
import { PageReader } from './pages.ts';
import { gapsOf, ReadingRepair } from './readings.ts';
import { type Note, type Report, storeReport } from './report.ts';
import { dropOrphans, fillRows, RowNotes, type RowSources } from './rows.ts';
import { inserterFor, raiseSequence, readSchema, Salvage, sequencesOf, type TableLoss } from './salvage.ts';

/** Their lost rows are made anew, and not taken from a backup. */
const REBUILT = [...DERIVED_TABLES, 'changes', 'revalidations'];
/** A loss in one of these changes what is derived. */
const BASES = [...DERIVED_TABLES, 'revalidations', 'chunks', 'verdicts', 'meters'];

const COUNTERS = [
  ['rules/counters', 'alert', 'max(id) FROM alerts'],
  ['rules/counters', 'rule', 'max(serial) FROM rules'],
  ['imports/counters', 'last', 'max(id) FROM imports'],
];

export interface RepairSettings {
  now: () => number;
  warn(message: string): void;
  /** Fills an empty ledger with what InfluxDB holds. It is called only if the backup is not enough. */
  fillArchive?(ledger: Ledger): Promise<void>;
}

/**
 * Mends the ledger in a data folder that is not in use. The new one is built aside, so an interruption changes nothing.
 * Returns undefined if nothing was wrong.
 */
export async function repairLedger(folder: string, settings: RepairSettings): Promise<Report | undefined> {
  const file = join(folder, LEDGER_FILE);
  const backups = new Backups(folder, settings.now);
  if (!existsSync(file) && backups.list().length === 0)
    throw new StorageError(`${folder} has no ledger and no backup.`);
  const lock = lockFolder(folder);
  try {
    if (!existsSync(file)) writeFileSync(file, '', { mode: 0o600 });
    const { version = 0, damage } = await inspect(file);
    // An older format lacks checksums, so only reading all of it shows whether it is whole.
    const isDue = version <= MIGRATIONS.length && (damage.length > 0 || version < MIGRATIONS.length);
    const report = isDue ? await new Repair(folder, backups, settings).run(damage.length > 0) : undefined;
    if (report) return report;
  } finally {
    backups.clearWork();
    lock.close();
  }
  const ledger = Ledger.open(folder, settings.now, settings.warn);
  try {
    return await mendRollups(ledger, settings.now);
  } finally {
    ledger.close();
  }
}

/**
 * Finds the damage that opening a ledger does not: a file cut to nothing, which SQLite takes for a new one, a changed
 * schema, and broken pages of what is derived. It reads no other tables, so it is quick.
 */
export function needsRepairAtStart(folder: string): boolean {
  const file = join(folder, LEDGER_FILE);
  if (!existsSync(file)) return false;
  if (statSync(file).size === 0) return new Backups(folder, () => 0).list().length > 0;
  let connection: Sqlite.Database | undefined;
  try {
    connection = openSqlite(file);
    if (connection.pragma('user_version', { simple: true }) !== MIGRATIONS.length) return false;
    if (!hasWholeSchema(connection)) return true;
    return DERIVED_TABLES.some((table) => connection?.pragma(`quick_check(${table})`, { simple: true }) !== 'ok');
  } catch (error) {
    // Opening the ledger explains any other error.
    return isDamage(error);
  } finally {
    connection?.close();
  }
}

/** Rebuilds the roll-ups that differ from sound readings. The ledger may be in use. */
export async function mendRollups(
  ledger: Ledger,
  now: () => number,
  signal?: AbortSignal,
): Promise<Report | undefined> {
  const meters = await finishGently(metersOutOfStep(ledger), signal);
  if (meters.length === 0) return undefined;
  for (const meter of meters)
    if (ledger.meters.get(meter.id) === meter) await finishGently(rebuildDerived(ledger, meter), signal);
  const notes = meters.map(({ id }): Note => ({ outcome: 'rebuilt', what: 'the usage by quarter-hour', meter: id }));
  const report: Report = { action: 'repair', at: now(), notes };
  storeReport(ledger, report);
  return report;
}

class Repair {
  private readonly file: string;
  private readonly notes: Note[] = [];
  private readonly opened: { close(): void }[] = [];
  private losses = new Map<string, TableLoss>();
  private backup: (Backup & { database: Database }) | undefined;
  private archived: Promise<Ledger | undefined> | undefined;

  constructor(
    private readonly folder: string,
    private readonly backups: Backups,
    private readonly settings: RepairSettings,
  ) {
    this.file = join(folder, LEDGER_FILE);
  }

  /** A file that passed the check and turns out to lack nothing is left as it is. */
  async run(hasFailedCheck: boolean): Promise<Report | undefined> {
    const { backups, settings, file } = this;
    // The new ledger, its log, and the copies of the damaged one and of the backup.
    backups.requireRoom(3 * statSync(file).size + (backups.list()[0]?.bytes ?? 0));
    const work = backups.workFolder('ledger');
    let report: Report;
    try {
      await this.saveRows(work);
      if (!hasFailedCheck && this.losses.size === 0) return undefined;
      const ledger = this.hold(Ledger.on(Database.open(work), settings.now));
      await this.mendReadings(ledger);
      await this.mendLiveTotals(ledger);
      this.mendOutputs(ledger);
      if (this.losses.has('settings')) raiseCounters(ledger);
      const isUsed = [...this.losses.keys()].some((table) => !REBUILT.includes(table));
      if (this.notes.length === 0) this.notes.push({ outcome: 'rebuilt', what: "the file's structure and indexes" });
      const kept = backups.keepFile(file, 'damaged').id;
      report = {
        action: 'repair',
        at: settings.now(),
        backup: isUsed ? this.backup?.id : undefined,
        kept,
        notes: this.notes,
      };
      storeReport(ledger, report);
    } finally {
      for (const each of this.opened) each.close();
    }
    putInPlace(join(work, LEDGER_FILE), this.folder);
    return report;
  }

  private hold<Open extends { close(): void }>(open: Open): Open {
    this.opened.push(open);
    return open;
  }

  /** Works in the format of the damaged file, which may be an older one. */
  private async saveRows(work: string): Promise<void> {
    const reader = this.hold(new PageReader(this.file));
    const schema = readSchema(reader);
    const version = versionOf(reader.userVersion, schema);
    await this.chooseBackup(version);
    const database = this.hold(Database.open(work, MIGRATIONS.slice(0, version)));
    const { connection: target } = database;
    const backup = this.backup?.database.connection;
    target.pragma('foreign_keys = OFF');
    const roots = rootsOf(schema, [backup ?? target, target].map(schemaOf));
    const losses = database.transaction(() => new Salvage(reader, roots, target).run());
    this.losses = new Map(losses.map((loss) => [loss.layout.name, loss]));

    const sources = { target, backup, notes: new RowNotes(this.meterIds(database)) };
    await this.mendMeters(database, sources, version);
    database.transaction(() => {
      for (const loss of losses) {
        const { name } = loss.layout;
        if (REBUILT.includes(name)) this.notes.push({ outcome: 'rebuilt', what: `the table "${name}"` });
        else if (!['meters', 'chunks'].includes(name)) fillRows(loss, sources);
      }
      this.noteOrphanedReadings(database, sources.notes);
      dropOrphans(sources, [...REBUILT, 'chunks', 'live_totals']);
      for (const [table, last] of backup ? sequencesOf(backup) : []) raiseSequence(target, table, last);
    });
    this.notes.push(...sources.notes.list());
    database.close();
  }

  private async chooseBackup(version: number): Promise<void> {
    // What a restore replaced is not this ledger's past, and what was uploaded need not be.
    for (const backup of this.backups
      .list()
      .filter(({ kind }) => !['damaged', 'replaced', 'uploaded'].includes(kind))) {
      try {
        this.backup = { ...backup, database: this.hold(await openBackup(this.backups, backup, version)) };
        return;
      } catch (error) {
        if (!(error instanceof StorageError)) throw error;
        this.settings.warn(`The backup ${backup.id} is passed over. ${error.message}`);
      }
    }
  }

  private archive(): Promise<Ledger | undefined> {
    const { fillArchive, now, warn } = this.settings;
    this.archived ??= (async () => {
      if (!fillArchive) return undefined;
      const ledger = this.hold(Ledger.open(this.backups.workFolder('archive'), now));
      try {
        await fillArchive(ledger);
        return ledger;
      } catch (error) {
        warn(`Nothing could be taken from InfluxDB: ${(error as Error).message}`);
        return undefined;
      }
    })();
    return this.archived;
  }

  private meterIds(target: Database): Map<unknown, string> {
    const idsIn = (database?: Database): [unknown, string][] =>
      database?.sql<[unknown, string]>('SELECT key, id FROM meters').raw().all() ?? [];
    const loss = this.losses.get('meters');
    const lost = loss?.missing?.map(({ rowid, id }): [unknown, string] => [rowid, String(id)]);
    return new Map([...(lost ?? (loss ? idsIn(this.backup?.database) : [])), ...idsIn(target)]);
  }

  /** A meter's readings mean nothing without its unit, so that is never guessed. */
  private async mendMeters(database: Database, sources: RowSources, version: number): Promise<void> {
    const loss = this.losses.get('meters');
    if (!loss) return;
    const hasReadings = (key: unknown): boolean =>
      database.sql('SELECT 1 FROM chunks WHERE meter = ?').get(key) !== undefined;
    const isUnitCertain = (row: RawRow): boolean =>
      JSON.parse(String(row.definition)).unitIsSettled || !hasReadings(row.key);
    const inBackup = (key: unknown): boolean => {
      const row = this.backup?.database.sql<RawRow>('SELECT * FROM meters WHERE key = ?').get(key);
      return row !== undefined && isUnitCertain(row);
    };
    const unknown = database
      .sql('SELECT DISTINCT meter FROM chunks WHERE meter NOT IN (SELECT key FROM meters)')
      .pluck()
      .all()
      .filter((key) => !inBackup(key));
    const archive = unknown.length > 0 && version === MIGRATIONS.length ? await this.archive() : undefined;
    const insert = inserterFor(database.connection, loss.layout);
    for (const key of unknown) {
      const row = archive?.database.sql<RawRow>('SELECT * FROM meters WHERE key = ?').get(key);
      if (!row || row.id !== sources.notes.meterIds.get(key) || !isUnitCertain(row) || !insert(row)) continue;
      sources.notes.add('from_influxdb', loss.layout, row);
      loss.missing = loss.missing?.filter(({ rowid }) => rowid !== key);
    }
    fillRows(loss, sources, isUnitCertain);
  }

  private noteOrphanedReadings(database: Database, { meterIds }: RowNotes): void {
    const orphans = database.sql<Span & { meter: number }>(
      `SELECT meter, min(first) AS start, max(reach) AS end FROM chunks
       WHERE meter NOT IN (SELECT key FROM meters) GROUP BY meter`,
    );
    for (const { meter, ...span } of orphans.all()) {
      this.notes.push({ outcome: 'lost', what: 'readings', meter: meterIds.get(meter) ?? `number ${meter}`, span });
      raiseSequence(database.connection, 'meters', meter);
    }
  }

  private async mendReadings(ledger: Ledger): Promise<void> {
    const loss = this.losses.get('chunks');
    const backup = this.backup?.database;
    const areRollupsWhole = !this.losses.has('days');
    const repairs = ledger.meters.list().flatMap((meter) => {
      const gaps = loss ? gapsOf(ledger.database, backup, meter, loss) : [];
      if (gaps.length === 0) return [];
      return new ReadingRepair(ledger, meter, gaps, {
        backup,
        areRollupsWhole,
        changed: this.changedSinceBackup(ledger, meter),
      });
    });
    // Outputs' cursors must not be ahead of the changes that follow.
    const cursors = ledger.database.sql<number | null>(
      "SELECT max(CAST(value AS INTEGER)) FROM settings WHERE name = 'cursors'",
    );
    raiseSequence(ledger.database.connection, 'changes', cursors.pluck().get() ?? 0);
    for (const repair of repairs) ledger.transaction(() => repair.fillFromBackup());
    const stale = BASES.some((table) => this.losses.has(table))
      ? ledger.meters.list()
      : finish(metersOutOfStep(ledger));
    for (const meter of stale) await finishGently(rebuildDerived(ledger, meter));
    for (const repair of repairs) {
      const archive = repair.lacksReadings ? await this.archive() : undefined;
      this.notes.push(...ledger.transaction(() => repair.fillTheRest(archive)));
    }
  }

  private changedSinceBackup(ledger: Ledger, meter: Meter): Span[] {
    const { backup } = this;
    if (this.losses.has('changes')) {
      // All that is known then is where the backup's readings end.
      const reach = backup?.database
        .sql<number | null>('SELECT max(reach) FROM chunks WHERE meter = ?')
        .pluck()
        .get(meter.key);
      return [{ start: reach ?? daysOf(ledger, meter)?.start ?? ALL_TIME.start, end: this.settings.now() }];
    }
    const position = (backup && sequencesOf(backup.database.connection).get('changes')) ?? 0;
    return joinSpans(
      ledger.database
        .sql<Span>('SELECT start, end FROM changes WHERE meter = ? AND position > ?')
        .all(meter.key, position),
    );
  }

  /** Home Assistant has seen a higher total than the backup's, and would book the fall. The usage since makes it up. */
  private async mendLiveTotals(ledger: Ledger): Promise<void> {
    const loss = this.losses.get('live_totals');
    if (!loss) return;
    const { backup } = this;
    const now = this.settings.now();
    const archive = backup ? await this.archived : await this.archive();
    const isLost = ({ key }: Meter): boolean =>
      loss.holes.some(
        ({ after, before }) => key > Number(after?.meter ?? 0) && key < Number(before?.meter ?? Infinity),
      );
    for (const meter of ledger.meters.list().filter(isLost)) {
      if (backup) {
        const edges = [floorTo(Math.min(now, backup.madeAt) - LATE_WINDOW, DAY), ceilTo(now, DAY) + DAY];
        const [[before], [after]] = [
          new Rollups(backup.database).amounts(meter.key, edges),
          ledger.amounts(meter, edges),
        ];
        ledger.liveTotals.add(meter.key, Math.max(0, (after ?? 0) - (before ?? 0)), now);
      }
      const twin = archive?.meters.get(meter.id);
      if (archive && twin?.unit === meter.unit)
        ledger.liveTotals.raise(meter.key, archive.liveTotals.get(twin.key), 0, now);
    }
  }

  /** An output whose feed or own records are not whole is sent everything again. */
  private mendOutputs(ledger: Ledger): void {
    const { database } = ledger;
    const tables = database
      .sql<string>("SELECT name FROM sqlite_schema WHERE type = 'table' AND name GLOB 'influx_*'")
      .pluck()
      .all();
    ledger.transaction(() => {
      if (tables.some((table) => this.losses.has(table))) {
        for (const table of tables) database.connection.exec(`DELETE FROM "${table}"`);
        database.connection.exec("DELETE FROM settings WHERE name = 'cursors' AND key GLOB 'influx/*'");
      }
      for (const meter of this.losses.has('changes') ? ledger.meters.list() : []) {
        const span = ledger.extent(meter);
        if (span) ledger.feed.append(meter.key, { start: span.start, end: span.end + 1 });
      }
    });
  }
}

/** A counter from the backup may be behind the rows that it numbered, and would then overwrite them. */
function raiseCounters(ledger: Ledger): void {
  for (const [name, key, highest] of COUNTERS) {
    const counters = ledger.settings(name, z.number());
    const used = ledger.database.sql<number | null>(`SELECT ${highest}`).pluck().get() ?? 0;
    if (used > (counters.get(key) ?? 0)) counters.set(key, used);
  }
}

/** The header's format version if the tables bear it out, and else the newest whose tables are most like them. */
function versionOf(stated: number | undefined, schema: readonly SchemaEntry[]): number {
  const isKnown = stated !== undefined && stated >= 1 && stated <= MIGRATIONS.length;
  if (isKnown && countMissing(schema, schemaOfVersion(stated)) <= 1) return stated;
  if (schema.length === 0) return MIGRATIONS.length;
  const distances = MIGRATIONS.map((_, index) => schemaOfVersion(index + 1)).map(
    (expected) => countMissing(schema, expected) + countMissing(expected, schema),
  );
  return distances.lastIndexOf(Math.min(...distances)) + 1;
}

/**
 * The first page of each table and index. That page never moves, so another copy's schema is used where it agrees with
 * what is left of the file's own, but for one entry that may be the damaged one.
 */
function rootsOf(schema: readonly SchemaEntry[], others: readonly SchemaEntry[][]): Map<string, number> {
  const agrees = (other: readonly SchemaEntry[]): boolean =>
    schema.filter(({ name, rootpage }) => other.find((entry) => entry.name === name)?.rootpage !== rootpage).length <=
    1;
  const trusted = schema.length > 2 ? others.find(agrees) : undefined;
  return new Map([...schema, ...(trusted ?? [])].map(({ name, rootpage }) => [name, rootpage]));
}
