import { readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { z } from 'zod';
import { Backups } from '../../src/ledger/backups.ts';
import { Database } from '../../src/ledger/database.ts';
import { MIGRATIONS } from '../../src/ledger/migrations/index.ts';
import { describeReport } from '../../src/ledger/repair/report.ts';
import { openSqlite } from '../../src/ledger/sqlite.ts';
import { DAY, HOUR, MINUTE } from '../../src/metering/time.ts';
import { oldFolder, withFile } from '../releases/full-0.1.0/folder.ts';
import { tempFolder } from '../support/folders.ts';
import { addMeter, intervals, openLedger, totalOf, usageOf } from '../support/ledger.ts';
import {
  changeFile,
  copyOf,
  faultsOf,
  fileIn,
  filledHome,
  flipText,
  NOW,
  PAGE,
  pagesOf,
  repair,
  zeroPage,
} from './support.ts';

let filled = null;
async function damaged(damage) {
  filled ??= await filledHome(3);
  const folder = copyOf(filled.folder);
  damage(folder);
  return folder;
}
const zero = (table, index, type) => (folder) => zeroPage(folder, pagesOf(folder, table, type).at(index));
const backupsIn = (folder) => new Backups(folder, () => NOW).list();
const linesOf = async (folder, more) => describeReport(await repair(folder, more)).join('\n');

describe('a filled ledger with a backup', () => {
  it.each([
    ['the first page', (folder) => zeroPage(folder, 1), 'Nothing is lost.'],
    ['a bit of a column’s name', (folder) => flipText(folder, 'excess_since'), 'Nothing is lost.'],
    ['a page of days', zero('days', 0), 'Rebuilt: the table "days".\nNothing is lost.'],
    ['the page above all chunks', zero('chunks', 0, 'internal'), 'Nothing is lost.'],
    [
      'a page of old chunks',
      zero('chunks', 2),
      'Taken from the backup, without any change or deletion since: readings of',
    ],
    [
      'a page of new chunks',
      zero('chunks', -1),
      /kept by the quarter-hour: readings of the meter "\w+" from 20.* to 20/,
    ],
    ['the page of meters', zero('meters', -1), 'Lost: readings of the meter "young" from'],
    ['the page of live totals', zero('live_totals', 0), 'the total that MQTT shows of the meter "pipe"'],
    [
      'a deleted setting’s page',
      (folder) => pagesOf(folder, 'settings').map((page) => zeroPage(folder, page)),
      'deletion since: the setting "notes"',
    ],
  ])('loses %s, and gets back all that can be known', async (_, damage, said) => {
    const folder = await damaged(damage);
    const before = readFileSync(fileIn(folder));
    const report = await repair(folder);
    expect(describeReport(report).join('\n')).toMatch(said);
    expect(faultsOf(folder, report, filled)).toEqual([]);
    const [kept] = backupsIn(folder);
    expect([kept.kind, readFileSync(kept.file).equals(before)]).toEqual(['damaged', true]);
    for (const file of [kept.file, fileIn(folder)]) expect(statSync(file).mode & 0o777).toBe(0o600);
  });

  it('is left alone when it is sound', async () => {
    const folder = await damaged(() => {});
    expect(await repair(folder)).toBeUndefined();
    expect(backupsIn(folder).map(({ kind }) => kind)).not.toContain('damaged');
  });

  it('has a roll-up rebuilt whose day is another, though its seal holds', async () => {
    const move =
      "UPDATE days SET day = day - 100 WHERE (meter, day) = (SELECT max(meter), max(day) FROM days WHERE meter = (SELECT key FROM meters WHERE id = 'pipe'))";
    const folder = await damaged((folder) => withFile(folder, (file) => file.exec(move)));
    const report = await repair(folder);
    expect(report.notes).toEqual([{ outcome: 'rebuilt', what: 'the usage by quarter-hour', meter: 'pipe' }]);
    expect(faultsOf(folder, report, filled)).toEqual([]);
  });

  it.each([
    ['is gone', (folder) => rmSync(fileIn(folder))],
    ['is noise', (folder) => writeFileSync(fileIn(folder), 'not a database '.repeat(1000))],
  ])('comes from the backup when its file %s', async (_, damage) => {
    const folder = await damaged(damage);
    expect(await linesOf(folder)).toContain(
      `Lost: readings of the meter "pipe" from ${new Date(NOW - DAY).toISOString()}`,
    );
    const ledger = openLedger({ folder });
    for (const [id, { quarters }] of filled.backedUp.meters)
      expect(ledger.amounts(ledger.meters.require(id), filled.backedUp.edges), id).toEqual(quarters);
  });

  it('passes over a damaged backup for an older one, of the first format', async () => {
    const folder = await damaged((folder) => flipText(folder, '"price":0.3'));
    changeFile(backupsIn(folder)[0].file, (bytes) => bytes.fill(0, PAGE, 2 * PAGE));
    const warnings = [];
    const report = await repair(folder, { warn: (line) => warnings.push(line) });
    expect([report.backup, warnings]).toEqual([
      expect.stringMatching(/-migration$/),
      [expect.stringContaining('-daily is passed over')],
    ]);
    expect(faultsOf(folder, report, filled)).toEqual([]);
  });
});

describe('without a backup', () => {
  const START = NOW - 2 * DAY;
  const MINUTES = Array.from({ length: 2880 }, (_, index) => (index * 7919) % 13);
  const fill = (ledger, values = MINUTES) => {
    addMeter(ledger, 'well', { metric: 'water' });
    ledger.record('well', { kind: 'interval', unit: 'L', readings: intervals(START, MINUTE, values) });
  };
  function home(...tables) {
    const folder = tempFolder();
    const ledger = openLedger({ folder });
    fill(ledger);
    ledger.close();
    for (const page of tables.flatMap((table) => pagesOf(folder, table))) zeroPage(folder, page);
    return folder;
  }
  const minutesIn = (folder) => usageOf(openLedger({ folder }), 'well', START, NOW, 'minute');

  it.each([[['chunks']], [['chunks', 'days']], [['meters']]])('takes from InfluxDB what was in %s', async (tables) => {
    const folder = home(...tables);
    expect(await linesOf(folder, { fillArchive: async (ledger) => fill(ledger) })).toContain('Taken from InfluxDB');
    expect(minutesIn(folder)).toEqual(MINUTES);
  });

  it('believes its own roll-ups over an InfluxDB that missed a correction', async () => {
    const folder = home('chunks');
    const lines = await linesOf(folder, { fillArchive: async (ledger) => fill(ledger, MINUTES.with(3, 12.5)) });
    expect(lines).toContain(
      `quarter-hour: readings of the meter "well" from ${new Date(START).toISOString()} to ${new Date(START + HOUR / 4).toISOString()}.`,
    );
    expect(totalOf(openLedger({ folder }), 'well')).toBe(MINUTES.reduce((sum, value) => sum + value));
  });

  it('leaves a gap, and names it, where nothing is left and InfluxDB is away', async () => {
    const folder = home('chunks', 'days');
    const lines = await linesOf(folder, { fillArchive: () => Promise.reject(new Error('refused')) });
    expect(lines).toContain(
      `Lost: readings of the meter "well" from ${new Date(START).toISOString()} to ${new Date(NOW).toISOString()}.`,
    );
    expect(totalOf(openLedger({ folder }), 'well')).toBeNull();
  });

  it('saves what was only in the write-ahead log', async () => {
    const ledger = openLedger({ folder: home() });
    ledger.settings('notes', z.string()).set('late', 'kept');
    const folder = copyOf(join(ledger.database.connection.name, '..'));
    changeFile(fileIn(folder), (bytes) => bytes.fill(0, 0, PAGE));
    expect(await linesOf(folder)).toContain('Nothing is lost.');
    expect(openLedger({ folder }).settings('notes', z.string()).get('late')).toBe('kept');
  });

  it('reads the write-ahead log itself while another program keeps SQLite from emptying it', async () => {
    const folder = home('chunks');
    const other = openSqlite(fileIn(folder));
    onTestFinished(() => other.close());
    other.pragma('user_version');
    const ledger = openLedger({ folder });
    for (const value of ['first', 'kept']) ledger.settings('notes', z.string()).set('late', value);
    ledger.close();
    expect(readFileSync(fileIn(folder)).includes('kept')).toBe(false);
    await repair(folder);
    other.close();
    expect(openLedger({ folder }).settings('notes', z.string()).get('late')).toBe('kept');
  });

  it('repairs a file of the first format, and then migrates it', async () => {
    const folder = await oldFolder("UPDATE settings SET value = '{broken' WHERE shelf = 'tariffs/versions'");
    expect(await linesOf(folder)).toMatch(/Lost: some or all of settings from "[\w/-]+" up to "[\w/-]+"/);
    expect(totalOf(openLedger({ folder }), 'grid')).toBe(totalOf(openLedger({ folder: await oldFolder() }), 'grid'));
  });
});

it('touches no ledger that is in use, of a newer format, or absent', async () => {
  const [used, newer] = [tempFolder(), tempFolder()];
  openLedger({ folder: used });
  await expect(repair(used)).rejects.toThrow('Another Meterhouse is using');
  Database.open(newer, [...MIGRATIONS, 'CREATE TABLE future (x)']).close();
  const before = readFileSync(fileIn(newer));
  await expect(repair(newer)).rejects.toThrow('It was left untouched');
  expect(readFileSync(fileIn(newer)).equals(before)).toBe(true);
  await expect(repair(tempFolder())).rejects.toThrow('has no ledger and no backup');
});
