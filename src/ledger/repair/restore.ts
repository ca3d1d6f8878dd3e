import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Meter } from '../../metering/meter.ts';
import { hull, QUARTER_HOUR, widenTo } from '../../metering/time.ts';
import { type Backup, Backups } from '../backups.ts';
import { Database, isDamage, LEDGER_FILE, lockFolder } from '../database.ts';
import { isSound, layoutsOf, type RawRow } from '../layout.ts';
import { Ledger } from '../ledger.ts';
import { LIVE_WINDOW } from '../live-totals.ts';
import { DamagedValue, StorageError } from '../storage-error.ts';
import { TrashStore } from '../trash/store.ts';
import { inspect, openBackup, putInPlace } from './copies.ts';
import { type Report, storeReport } from './report.ts';
import { inserterFor, raiseSequence, sequencesOf } from './salvage.ts';

/**
 * The settings that a restore leaves as they are, because they describe the world outside: who may log in, what the
 * outputs hold, which numbers have been given out, and what the clouds' limits and logins stand at.
 */
const PRESENT_SETTINGS = [
  'access/*',
  'dashboard/sessions',
  '*tokens',
  'cursors',
  'influx/*',
  'mqtt/*',
  'homeassistant/statistics',
  '*/counters',
  '*/budgets',
  'maintenance/*',
];

/** Verifies and migrates a copy of a backup while the ledger is still in use. Returns the copy's folder. */
export async function prepareRestore(backups: Backups, backup: Backup, ledgerBytes: number): Promise<string> {
  backups.requireRoom(2 * backup.bytes + ledgerBytes);
  const database = await openBackup(backups, backup);
  database.close();
  return dirname(database.connection.name);
}

/** Replaces a ledger that is closed by a prepared backup, after keeping it as a backup itself. */
export async function finishRestore(
  folder: string,
  prepared: string,
  backup: Backup,
  now: () => number,
): Promise<Report> {
  const backups = new Backups(folder, now);
  const file = join(folder, LEDGER_FILE);
  const restored = Ledger.on(Database.open(prepared), now);
  const report: Report = { action: 'restore', at: now(), backup: backup.id, notes: [] };
  try {
    const present = Ledger.open(folder, now);
    try {
      restored.transaction(() => carryOver(present, restored, report));
    } finally {
      present.close();
    }
    const { damage } = await inspect(file);
    if (existsSync(`${file}-wal`)) throw new StorageError('Another program has the ledger open. Close it first.');
    report.kept = backups.keepFile(file, damage.length > 0 ? 'damaged' : 'replaced').id;
    storeReport(restored, report);
    // A later repair must fill from this ledger's past, and not from a newer backup of the one that it replaces.
    await backups.make(restored.database.connection, 'daily');
  } finally {
    restored.close();
  }
  const lock = lockFolder(folder);
  try {
    putInPlace(join(prepared, LEDGER_FILE), folder);
  } finally {
    backups.clearWork();
    lock.close();
  }
  return report;
}

function carryOver(present: Ledger, restored: Ledger, { at: now, notes }: Report): void {
  const [from, to] = [present.database.connection, restored.database.connection];
  // A damaged ledger is one reason to restore, so a part of it that cannot be read is passed over.
  const attempt = (what: string, work: () => void, meter?: string): void => {
    try {
      restored.transaction(work);
    } catch (error) {
      if (!isDamage(error)) throw error;
      notes.push({ outcome: 'from_backup', what, meter });
    }
  };
  attempt('the numbers of meters and changes', () => {
    for (const [table, last] of sequencesOf(from)) raiseSequence(to, table, last);
  });
  for (const { name } of layoutsOf(to).filter((layout) => layout.name.startsWith('influx_')))
    attempt(`the table "${name}"`, () => copyRows(present, restored, name, '1'));
  for (const pattern of PRESENT_SETTINGS)
    attempt(`the settings "${pattern}"`, () => copyRows(present, restored, 'settings', `name GLOB '${pattern}'`));

  const recent = widenTo({ start: now - LIVE_WINDOW, end: now }, QUARTER_HOUR);
  for (const meter of restored.meters.list()) {
    const twin = present.meters.get(meter.id);
    let span = restored.extent(meter);
    let counted = 0;
    const measure = (): void => {
      const extent = twin && present.extent(twin);
      if (!twin || !extent) return;
      span = hull(span, extent);
      // A counter's next reading books the usage since the backup again, and the total has that already.
      if (restored.lastCount(meter))
        counted = (present.total(twin, recent) ?? 0) - (restored.total(meter, recent) ?? 0);
    };
    const keepTotal = (): void => {
      const total = twin?.unit === meter.unit ? present.liveTotals.get(twin.key) : totalInTrash(present, meter);
      restored.liveTotals.raise(meter.key, total, Math.max(0, counted), now);
    };
    attempt('the span of the readings', measure, meter.id);
    attempt('the total that MQTT shows', keepTotal, meter.id);
    if (span) restored.feed.append(meter.key, { start: span.start, end: span.end + 1 });
  }
}

/** The last live total of a meter that was removed after the backup. */
function totalInTrash({ database }: Ledger, { key }: Meter): number {
  const trash = new TrashStore(database);
  const item = trash.holding(key);
  for (const { name, content } of item ? trash.read(item, 'rows') : [])
    if (name === 'live_totals') return Number(content[0]?.total ?? 0);
  return 0;
}

function copyRows(from: Ledger, to: Ledger, table: string, where: string): void {
  const { connection } = to.database;
  const layout = layoutsOf(connection).find(({ name }) => name === table);
  if (!layout) return;
  const insert = inserterFor(connection, layout);
  connection.exec(`DELETE FROM "${table}" WHERE ${where}`);
  for (const row of from.database.sql<RawRow>(`SELECT * FROM "${table}" WHERE ${where}`).iterate()) {
    if (!isSound(layout, row)) throw new DamagedValue(`a row of "${table}"`, 'it fails its checksum');
    insert(row);
  }
}
