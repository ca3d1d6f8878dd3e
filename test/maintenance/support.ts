import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { z } from 'zod';
import { Backups } from '../../src/ledger/backups.ts';
import { checkFileNow } from '../../src/ledger/check.ts';
import { quarterEdges } from '../../src/ledger/derived.ts';
import { DERIVED_TABLES, layoutsOf } from '../../src/ledger/layout.ts';
import { Ledger } from '../../src/ledger/ledger.ts';
import { repairLedger } from '../../src/ledger/repair/repair.ts';
import { ALL_TIME, DAY, floorTo, HOUR, MINUTE, QUARTER_HOUR } from '../../src/metering/time.ts';
import { oldFolder, withFile } from '../releases/full-0.1.0/folder.ts';
import { NOW as RELEASED } from '../releases/full-0.1.0/questions.ts';
import { tempFolder } from '../support/folders.ts';
import { addMeter, intervals, samples } from '../support/ledger.ts';

export const PAGE = 4096;
export const NOW = floorTo(RELEASED, DAY) + 3 * DAY;
export const fileIn = (folder) => join(folder, 'ledger.sqlite');
export const repair = (folder, more = {}) => repairLedger(folder, { now: () => NOW, warn: () => {}, ...more });

export function changeFile(file, change) {
  const bytes = readFileSync(file);
  change(bytes);
  writeFileSync(file, bytes);
}

export const zeroPage = (folder, page) =>
  changeFile(fileIn(folder), (bytes) => bytes.fill(0, (page - 1) * PAGE, page * PAGE));

/** The numbers of a table's pages of one type, in order of key. */
export const pagesOf = (folder, table, type = 'leaf') =>
  withFile(folder, (file) =>
    file.prepare('SELECT pageno FROM dbstat WHERE name = ? AND pagetype = ? ORDER BY path').pluck().all(table, type),
  );

/** Flips the lowest bit of the last character of a text, wherever the file has that text. */
export function flipText(folder, text) {
  changeFile(fileIn(folder), (bytes) => {
    expect(bytes.includes(text)).toBe(true);
    for (let at = bytes.indexOf(text); at >= 0; at = bytes.indexOf(text)) bytes[at + text.length - 1] ^= 1;
  });
}

export function copyOf(folder) {
  const copy = tempFolder();
  cpSync(folder, copy, { recursive: true });
  return copy;
}

const varied = (index) => 1 + ((index * 7919) % 97);

/**
 * A folder with rows in every table, readings of every kind, and a backup. After the backup came a day of readings, a
 * correction, a deletion, a new meter and changed settings.
 */
export async function filledHome(days) {
  const folder = await oldFolder();
  let now = NOW - DAY;
  const ledger = Ledger.open(folder, () => now);
  for (const meter of ledger.revalidation.pending()) while (ledger.revalidation.step(meter));
  const start = NOW - days * DAY;
  const meters = { pipe: 'water', dial: 'gas', heater: 'electricity_import', room: 'temperature' };
  for (const [id, metric] of Object.entries(meters)) addMeter(ledger, id, { metric });
  const feed = (from, to) => {
    const series = (step, value) =>
      Array.from({ length: (to - from) / step }, (_, index) => value((from - start) / step + index));
    const record = (id, kind, unit, readings) =>
      expect(ledger.record(id, { kind, unit, readings }).rejected).toEqual([]);
    record(
      'pipe',
      'interval',
      'L',
      intervals(
        from,
        MINUTE,
        series(MINUTE, (index) => varied(index) / 10),
      ),
    );
    record(
      'dial',
      'counter',
      'm³',
      samples(
        from,
        2 * MINUTE,
        series(2 * MINUTE, (index) => 500 + (index * 100 + varied(index)) / 1e4),
      ),
    );
    record(
      'heater',
      'rate',
      'W',
      samples(
        from,
        2 * MINUTE,
        series(2 * MINUTE, (index) => 300 + varied(index)),
      ),
    );
    record(
      'room',
      'level',
      '°C',
      samples(
        from,
        5 * MINUTE,
        series(5 * MINUTE, (index) => 15 + varied(index) / 10),
      ),
    );
  };
  const notes = ledger.settings('notes', z.string());
  feed(start, now);
  for (const key of ['changed', 'deleted']) notes.set(key, 'before');
  await new Backups(folder, () => now).make(ledger.database.connection, 'daily');
  const backedUp = snapshotOf(ledger);

  now = NOW;
  feed(NOW - DAY, NOW);
  ledger.record('pipe', { kind: 'interval', unit: 'L', readings: intervals(start + 5 * HOUR, MINUTE, [12, 13]) });
  for (const id of ['pipe', 'dial'])
    ledger.erase(ledger.meters.require(id), { start: start + 20 * HOUR, end: start + 22 * HOUR });
  addMeter(ledger, 'young', { metric: 'water' });
  ledger.record('young', { kind: 'interval', unit: 'L', readings: intervals(NOW - 2 * HOUR, HOUR, [5, 6]) });
  notes.set('changed', 'after');
  notes.set('added', 'after');
  notes.delete('deleted');
  const truth = snapshotOf(ledger);
  ledger.close();
  return { folder, backedUp, truth };
}

const NOT_COMPARED = [...DERIVED_TABLES, 'chunks', 'changes', 'revalidations', 'live_totals'];

function snapshotOf(ledger) {
  const { connection } = ledger.database;
  const edges = quarterEdges({ start: NOW - 60 * DAY, end: NOW + DAY });
  const meters = ledger.meters.list().map((meter) => {
    const readings = ['counter', 'interval', 'rate', 'level'].flatMap((kind) =>
      ledger
        .readings(meter, kind, ALL_TIME)
        .map((entry) => [`${kind} ${entry.start} ${entry.end} ${entry.amount}`, entry.start]),
    );
    return [
      meter.id,
      { readings: new Map(readings), quarters: ledger.amounts(meter, edges), total: ledger.liveTotals.get(meter.key) },
    ];
  });
  const rows = layoutsOf(connection)
    .filter(({ name }) => !NOT_COMPARED.includes(name))
    .flatMap(({ name }) =>
      connection
        .prepare(`SELECT * FROM ${name}`)
        .all()
        .map((row) => [`${name} ${JSON.stringify(row)}`, { table: name, row }]),
    )
    .filter(([, { row }]) => row.name !== 'maintenance/reports');
  return {
    edges,
    meters: new Map(meters),
    rows: new Map(rows),
    ids: new Map(ledger.meters.list().map(({ key, id }) => [key, id])),
  };
}

/** What is wrong with a repaired copy of `filledHome`, given what the report admits to. */
export function faultsOf(folder, report, home) {
  const ledger = Ledger.open(folder, () => NOW);
  try {
    const { connection } = ledger.database;
    const [after, notes] = [snapshotOf(ledger), report?.notes ?? []];
    return [
      ...checkFileNow(connection).map(({ message }) => message),
      ...connection.pragma('foreign_key_check').map(({ table }) => `an orphan in ${table}`),
      ...[...home.truth.meters.keys()].flatMap((id) =>
        meterFaults(id, after, notes, home)
          .map((fault) => `${id}: ${fault}`)
          .slice(0, 3),
      ),
      ...rowFaults(after, notes, home),
    ];
  } finally {
    ledger.close();
  }
}

function meterFaults(id, after, notes, { truth, backedUp }) {
  const [was, held, is] = [truth, backedUp, after].map(({ meters }) => meters.get(id));
  const isNamed = (outcomes, start, end = start) =>
    notes.some(
      ({ meter, outcome, span }) =>
        meter === id && outcomes.includes(outcome) && span && span.start <= end && start <= span.end,
    );
  if (!is) return !held && isNamed(['lost'], 0, NOW) ? [] : ['the meter is gone'];
  const faults = is.total < was.total ? ['its live total fell'] : [];
  for (const [reading, at] of was.readings) {
    if (is.readings.has(reading)) continue;
    if (held?.readings.has(reading)) faults.push(`the backup had ${reading}`);
    else if (!isNamed(['lost', 'coarser'], at)) faults.push(`${reading} is lost in silence`);
  }
  for (const [reading, at] of is.readings)
    if (!was.readings.has(reading) && !isNamed(['lost', 'coarser'], at, at + QUARTER_HOUR))
      faults.push(`${reading} came in silence`);
  was.quarters.forEach((amount, index) => {
    const served = is.quarters[index];
    if (amount === null || served === null ? amount !== served : Math.abs(amount - served) > 2)
      faults.push(`${served} instead of ${amount} at ${new Date(truth.edges[index]).toISOString()}`);
  });
  return faults;
}

function rowFaults(after, notes, { truth, backedUp }) {
  const isNamed = (outcome, { table, row }) => {
    const meter = truth.ids.get(table === 'meters' ? row.key : row.meter);
    return notes.some((note) => {
      const [, from = '', to = '\u{10ffff}'] = /to settings(?: from "(.*?)")?(?: up to "(.*?)")?/.exec(note.what) ?? [
        0,
        '\u{10ffff}',
      ];
      const fits =
        table === 'settings'
          ? note.what.includes(`"${row.name}"`) || (row.name >= from && row.name <= to)
          : note.meter === meter || (!note.meter && note.what.endsWith(table));
      return note.outcome === outcome && fits;
    });
  };
  // What InfluxDB holds is found out anew when the record of that is not whole.
  const isInflux = (text) => /^influx_|"influx\//.test(text);
  const faults = [];
  for (const [text, entry] of truth.rows) {
    if (after.rows.has(text) || isInflux(text)) continue;
    if (backedUp.rows.has(text)) faults.push(`the backup had ${text.slice(0, 100)}`);
    else if (!isNamed('lost', entry) && !isNamed('from_backup', entry))
      faults.push(`lost in silence: ${text.slice(0, 100)}`);
  }
  for (const [text, entry] of after.rows)
    if (!truth.rows.has(text) && !(backedUp.rows.has(text) && isNamed('from_backup', entry)))
      faults.push(`came in silence: ${text.slice(0, 100)}`);
  return faults;
}
