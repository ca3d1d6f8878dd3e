import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import { Appliances } from '../../src/appliances/appliances.ts';
import { StorageError } from '../../src/ledger/storage-error.ts';
import { oldFolder, openHub, withFile } from '../releases/full-0.1.0/folder.ts';
import { iso, must, NOW, START } from '../releases/full-0.1.0/questions.ts';
import { addMeter, openLedger } from '../support/ledger.ts';

/** A folder of today's format with rows in every table. */
async function filledFolder() {
  const folder = await oldFolder();
  openLedger({ folder }).close();
  withFile(folder, (file) => file.exec('VACUUM'));
  return folder;
}

const tablesOf = (file) =>
  file.prepare("SELECT name FROM sqlite_schema WHERE type = 'table' AND name NOT LIKE 'sqlite%'").pluck().all();
const countIn = (file, table) => file.prepare(`SELECT count(*) FROM ${table}`).pluck().get();

/** Flips the lowest bit of the last character of a text, wherever the file has that text. */
function flipBit(folder, text) {
  const path = join(folder, 'ledger.sqlite');
  const bytes = readFileSync(path);
  expect(bytes.includes(text)).toBe(true);
  for (let at = bytes.indexOf(text); at >= 0; at = bytes.indexOf(text)) bytes[at + text.length - 1] ^= 1;
  writeFileSync(path, bytes);
}

describe('removing a meter', () => {
  /** What is not a meter's, or must outlive it. docs/storage.md says why. */
  const LASTING = [
    ...['absences', 'deliveries', 'energyid_held_samples', 'energyid_keys', 'entity_prices', 'imports'],
    ...['influx_points', 'mysmartgrid_samples', 'settings', 'trash', 'trash_pages'],
  ];

  it('leaves no row of it in any table, and every row of the others', async () => {
    const hub = await openHub(await oldFolder());
    await must(hub.api('GET', '/appliances'));
    const { connection: file } = hub.ledger.database;
    const owned = tablesOf(file).filter((table) => !LASTING.includes(table));
    /** A table's rows as conditions on a meter's key, one for each path of foreign keys to `meters`. */
    const pathsOf = (table) =>
      table === 'meters'
        ? ['key = @key']
        : file
            .pragma(`foreign_key_list(${table})`)
            .filter((link) => owned.includes(link.table))
            .flatMap(({ from, table: parent }) => {
              const { name } = file.pragma(`table_info(${parent})`).find(({ pk }) => pk);
              return pathsOf(parent).map((path) => `${from} IN (SELECT ${name} FROM ${parent} WHERE ${path})`);
            });
    expect(owned.filter((table) => pathsOf(table).length === 0)).toEqual([]);

    const touched = new Set();
    for (const { id, key } of hub.ledger.meters.list()) {
      const left = owned.map((table) => {
        const its = file.prepare(`SELECT count(*) FROM ${table} WHERE ${pathsOf(table).join(' OR ')}`).pluck();
        if (its.get({ key }) > 0) touched.add(table);
        return [table, countIn(file, table) - its.get({ key })];
      });
      hub.ledger.meters.remove(id);
      expect(owned.map((table) => [table, countIn(file, table)])).toEqual(left);
    }
    expect(owned.filter((table) => countIn(file, table) > 0)).toEqual([]);
    expect([...touched]).toEqual(
      expect.arrayContaining(['alerts', 'appliance_events', 'import_pages', 'stated_costs']),
    );
    const [rules, alerts, appliances] = await Promise.all(
      ['rules', 'alerts', 'appliances'].map(async (name) => (await must(hub.api('GET', `/${name}`)))[name]),
    );
    expect([rules, alerts, appliances]).toEqual([[], [], []]);
  });

  it('keeps its settings if the transaction fails, and stores none afterwards', () => {
    const ledger = openLedger();
    const meter = addMeter(ledger, 'm');
    const notes = ledger.meterSettings('notes', z.string());
    const inMemory = ledger.meters.map().set(meter.key, 'kept');
    notes.set(meter, 'kept');
    const fail = () => {
      ledger.meters.remove('m');
      throw new Error('stop');
    };
    expect(() => ledger.transaction(fail)).toThrow('stop');
    expect([notes.get(meter), inMemory.get(meter.key)]).toEqual(['kept', 'kept']);
    ledger.meters.remove('m');
    notes.set(meter, 'late');
    expect([notes.of(meter), inMemory.size]).toEqual([[], 0]);
  });
});

describe('one flipped bit', () => {
  it.each([
    ['a tariff', '"price":0.3', 'the row of "tariff_versions" with meter'],
    ['a rule', '"limit":500', 'the row of "rules" with id first'],
    ['the JSON around a rule', '"warn_at":[50,90]', 'the row of "rules" with id first'],
    ["a meter's definition", '"name":"Oven', 'the row of "meters" with key'],
    ['a token', '"name":"Tablet', 'the setting "access/tokens"'],
  ])('in %s stops the start, and names the row', async (_, text, name) => {
    const folder = await filledFolder();
    flipBit(folder, text);
    const error = await openHub(folder).catch((error) => error);
    expect(error).toBeInstanceOf(StorageError);
    expect(error.message).toContain(name);
    expect(error.message).toContain('fails its checksum');
  });

  it('in a bill gives 503 for that bill, and other answers stay', async () => {
    const folder = await filledFolder();
    flipBit(folder, '"total":25');
    const hub = await openHub(folder);
    const { status, body } = await hub.api('GET', `/meters/bought/bills?from=${iso(START)}&to=${iso(NOW)}`);
    expect([status, body.error.message]).toEqual([503, expect.stringContaining('"utility_bills"')]);
    expect(await hub.usage('grid', START, NOW)).toEqual([36]);
  });

  it('is noticed in every column of every table that has a checksum', async () => {
    const ledger = openLedger({ folder: await filledFolder() });
    const { connection: file } = ledger.database;
    file.pragma('foreign_keys = OFF');
    file.function('flipped', (value) => {
      if (typeof value === 'number') return Number.isInteger(value) ? value + 2 ** 20 : value * 2;
      if (value === null) return 1;
      const bytes = Buffer.from(value);
      bytes[0] ^= 1;
      return typeof value === 'string' ? bytes.toString() : bytes;
    });
    const columnsOf = (table) => file.pragma(`table_info(${table})`).map(({ name }) => name);
    // The first two hold packed numbers with a checksum inside, and the others no amounts.
    const unchecked = tablesOf(file).filter((table) => !columnsOf(table).includes('checksum'));
    expect(unchecked).toEqual(['chunks', 'days', 'changes', 'revalidations']);
    const checked = tablesOf(file).filter((table) => !unchecked.includes(table) && countIn(file, table));
    expect(checked.length).toBeGreaterThanOrEqual(23);
    for (const name of checked) {
      const table = ledger.table(name, z.object({}));
      expect(table.select()).toHaveLength(countIn(file, name));
      for (const column of columnsOf(name)) {
        file.exec(`BEGIN; UPDATE OR REPLACE ${name} SET ${column} = flipped(${column})`);
        expect(() => table.select(), `${name}.${column}`).toThrow('fails its checksum');
        file.exec('ROLLBACK');
      }
    }
  });
});

describe('a setting', () => {
  const price = z.object({ price: z.number() });

  it('in another form is an error that names it and its field, and not its key or value', () => {
    const ledger = openLedger();
    ledger.settings('prices', z.unknown()).set('secret-key', { price: 'secret-value' });
    const read = () => ledger.settings('prices', price).get('secret-key');
    expect(read).toThrow(StorageError);
    expect(read).toThrow(/the setting "prices" is damaged.*value\.price/);
    expect(read).not.toThrow(/secret/);
  });

  it('that could not be read back is not stored', () => {
    const prices = openLedger().settings('prices', price);
    prices.set('a', { price: 1 });
    expect(() => prices.set('a', { price: Number.NaN })).toThrow('Cannot store the setting "prices"');
    expect(prices.get('a')).toEqual({ price: 1 });
  });

  it('keeps the fields that its schema does not name, in their order, and gains its defaults', () => {
    const ledger = openLedger();
    ledger.settings('prices', price).set('a', { more: [{ deep: 1 }], price: 0.1 + 0.2 });
    const wider = price.extend({ more: z.array(z.object({})), tax: z.number().default(21) });
    expect(JSON.stringify(ledger.settings('prices', wider).get('a'))).toBe(
      '{"more":[{"deep":1}],"price":0.30000000000000004,"tax":21}',
    );
  });

  it('can have any text as its key and value', () => {
    const texts = openLedger().settings('texts', z.string());
    for (const text of ['', 'nul\0', 'half \ud83d', '☂ 🌧', '12']) texts.set(text, text);
    expect(texts.entries().map(([, value]) => value)).toEqual(['', '12', 'half \ud83d', 'nul\0', '☂ 🌧']);
  });

  it('is not written again when it is the same', () => {
    const ledger = openLedger();
    const prices = ledger.settings('prices', price);
    const writes = () => ledger.database.sql('SELECT total_changes()').pluck().get();
    const before = writes();
    for (const value of [1, 1, 2, 2]) prices.set('a', { price: value });
    expect(writes() - before).toBe(2);
  });
});

it('shows an appliance as it was when the transaction that renamed it fails', () => {
  const ledger = openLedger();
  const appliances = new Appliances(ledger, () => NOW);
  const { id } = appliances.importFromCloud(addMeter(ledger, 'm'), { id: 'a', name: 'oven', label: 'Old' });
  const fail = () => {
    appliances.rename(id, { label: 'New' });
    throw new Error('stop');
  };
  expect(() => ledger.transaction(fail)).toThrow('stop');
  expect(appliances.require(id).label).toBe('Old');
});
