import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { Database } from '../../src/ledger/database.ts';
import { MIGRATIONS } from '../../src/ledger/migrations/index.ts';
import { DAY, HOUR, MINUTE } from '../../src/metering/time.ts';
import { tempFolder } from '../support/folders.ts';
import { addMeter, at, intervals, openLedger, totalOf } from '../support/ledger.ts';

const T = at('2026-06-10T00:00Z');
const hour = (value) => ({ kind: 'interval', unit: 'kWh', readings: intervals(T, HOUR, [value]) });

describe('the file', () => {
  // Only a power cut shows a missing sync: after kill -9 the system still writes what it holds.
  it('is synced to disk at every commit, when it is new and when it is opened again', () => {
    const FULL = 2;
    const folder = tempFolder();
    for (const time of ['new', 'opened again']) {
      const database = Database.open(folder);
      const modes = ['journal_mode', 'synchronous'].map((name) => database.connection.pragma(name, { simple: true }));
      database.close();
      expect(modes, time).toEqual(['wal', FULL]);
    }
  });

  it('is migrated once, keeping what it holds', () => {
    const folder = tempFolder();
    const old = Database.open(folder);
    old.sql("INSERT INTO settings VALUES ('a', 'b', '1', 0)").run();
    old.close();
    const newer = [...MIGRATIONS, 'UPDATE settings SET value = value + 1'];
    Database.open(folder, newer).close();
    const database = Database.open(folder, newer);
    expect(database.sql('SELECT value FROM settings').pluck().get()).toBe('2');
    expect(database.connection.pragma('user_version', { simple: true })).toBe(newer.length);
    database.close();
  });

  it('stays at its version when a migration fails', () => {
    const folder = tempFolder();
    Database.open(folder).close();
    expect(() => Database.open(folder, [...MIGRATIONS, 'DROP TABLE meters; NONSENSE'])).toThrow(/syntax error/);
    expect(addMeter(openLedger({ folder }), 'm').id).toBe('m');
  });

  it('is refused untouched when a newer release wrote it', () => {
    const folder = tempFolder();
    Database.open(folder, [...MIGRATIONS, 'CREATE TABLE future (x)']).close();
    const before = readFileSync(join(folder, 'ledger.sqlite'));
    expect(() => Database.open(folder)).toThrow(`format version ${MIGRATIONS.length + 1}`);
    expect(readFileSync(join(folder, 'ledger.sqlite')).equals(before)).toBe(true);
  });

  it('is refused while it is in use, and when it is damaged', () => {
    const folder = tempFolder();
    const first = Database.open(folder);
    expect(() => Database.open(folder)).toThrow(/Another Meterhouse is using/);
    first.close();
    writeFileSync(join(folder, 'ledger.sqlite'), 'not a database '.repeat(100));
    expect(() => Database.open(folder)).toThrow(/ledger.sqlite is damaged/);
  });

  it('can be read by its owner alone', () => {
    const folder = tempFolder();
    openLedger({ folder });
    for (const file of ['ledger.sqlite', 'ledger.sqlite-wal'])
      expect(statSync(join(folder, file)).mode & 0o077).toBe(0);
  });
});

describe('a transaction that fails', () => {
  it('leaves no meter, reading or event behind', () => {
    const ledger = openLedger();
    const heard = [];
    for (const event of ['meter', 'usage']) ledger.events.on(event, () => heard.push(event));
    const work = () => {
      addMeter(ledger, 'm');
      ledger.record('m', hour(1));
      throw new Error('stop');
    };
    expect(() => ledger.transaction(work)).toThrow('stop');
    expect([ledger.meters.list(), ledger.feed.backlog('any'), heard]).toEqual([[], 0, []]);
  });
});

describe('meters', () => {
  it('keep the name the owner gave when their source finds them again', () => {
    const ledger = openLedger();
    addMeter(ledger, 'well');
    const draft = { name: 'Flume', metric: 'water', timezone: 'UTC', origin: 'flume:1' };
    expect(ledger.meters.ensure('Well', draft).id).toBe('well_2');
    ledger.meters.put('well_2', { name: 'Garden', metric: 'water', timezone: 'UTC' });
    expect(ledger.meters.ensure('other', draft)).toMatchObject({ id: 'well_2', name: 'Garden' });
  });

  it('start empty when an id is used again', () => {
    const ledger = openLedger();
    addMeter(ledger, 'm');
    ledger.record('m', hour(1));
    ledger.meters.remove('m');
    addMeter(ledger, 'm');
    expect(totalOf(ledger, 'm')).toBeNull();
  });

  it('change their metric only where the readings still fit', () => {
    const ledger = openLedger();
    addMeter(ledger, 'm');
    ledger.record('m', hour(1));
    expect(addMeter(ledger, 'm', { metric: 'solar_production' }).unit).toBe('kWh');
    expect(() => addMeter(ledger, 'm', { metric: 'water' })).toThrow(/cannot become water/);
    expect(() => addMeter(ledger, 'm', { unit: 'Wh' })).toThrow(/holds solar_production readings in kWh/);
  });

  it('refuse an id that Home Assistant would confuse with another', () => {
    const ledger = openLedger();
    addMeter(ledger, 'a-b');
    expect(() => addMeter(ledger, 'a_b')).toThrow(/could not tell "a_b" from the meter "a-b"/);
  });
});

describe('the change feed', () => {
  it('says nothing of readings it already has', () => {
    const ledger = openLedger();
    addMeter(ledger, 'm');
    for (const value of [1, 1, 1, 2]) ledger.record('m', hour(value));
    expect(ledger.feed.backlog('any')).toBe(2);
  });

  it('shows an output that stopped in the middle of a day the rest of that day, after its changes were joined', () => {
    const ledger = openLedger();
    const { key } = addMeter(ledger, 'm');
    const appendMinutes = (from, to) =>
      ledger.transaction(() => {
        for (let start = from; start < to; start += MINUTE) ledger.feed.append(key, { start, end: start + MINUTE });
      });
    appendMinutes(T, T + 10 * HOUR);
    ledger.feed.confirm('output', ledger.feed.next('output', 1e6).at(-1).position);
    appendMinutes(T + 10 * HOUR, T + 3 * DAY);

    const unseen = ledger.feed.next('output', 1e6);
    expect(unseen.length).toBeLessThan(2000);
    const isShown = (minute) => unseen.some(({ start, end }) => start <= minute && minute < end);
    const minutes = Array.from(
      { length: (3 * DAY - 10 * HOUR) / MINUTE },
      (_, index) => T + 10 * HOUR + index * MINUTE,
    );
    expect(minutes.filter((minute) => !isShown(minute))).toEqual([]);
  });

  it('stays small through a long outage and still covers every minute', () => {
    const ledger = openLedger();
    const { key } = addMeter(ledger, 'm');
    ledger.transaction(() => {
      for (let start = T; start < T + 20 * DAY; start += MINUTE)
        ledger.feed.append(key, { start, end: start + MINUTE });
    });
    const changes = ledger.feed.next('away', 1e6).toSorted((a, b) => a.start - b.start);
    expect(changes.length).toBeLessThan(2100);
    expect(changes.map((change) => change.start)).toEqual([T, ...changes.slice(0, -1).map((change) => change.end)]);
    expect(changes.at(-1).end).toBe(T + 20 * DAY);
  });
});
