import { z } from 'zod';
import type { Database } from '../database.ts';
import { packEntries } from '../packing.ts';
import { DamagedValue } from '../storage-error.ts';
import { Table } from '../table.ts';

const METER = 'INTEGER NOT NULL REFERENCES meters ON DELETE CASCADE';

const TABLES = `
  CREATE TABLE meter_settings (
    meter ${METER}, name TEXT NOT NULL, key TEXT NOT NULL, value JSON TEXT NOT NULL, checksum INTEGER NOT NULL,
    PRIMARY KEY (meter, name, key)
  ) WITHOUT ROWID;

  CREATE TABLE tariff_versions (
    meter ${METER}, position INTEGER NOT NULL, tariff JSON TEXT NOT NULL, checksum INTEGER NOT NULL,
    PRIMARY KEY (meter, position)
  ) WITHOUT ROWID;
  CREATE TABLE entity_prices (
    entity TEXT NOT NULL, day INTEGER NOT NULL, prices JSON TEXT NOT NULL, checksum INTEGER NOT NULL,
    PRIMARY KEY (entity, day)
  );
  CREATE TABLE stated_costs (
    meter ${METER}, day INTEGER NOT NULL, first INTEGER NOT NULL, count INTEGER NOT NULL, packed BLOB NOT NULL,
    checksum INTEGER NOT NULL,
    PRIMARY KEY (meter, day)
  ) WITHOUT ROWID;
  CREATE TABLE utility_bills (
    meter ${METER}, start INTEGER NOT NULL, end INTEGER NOT NULL, bill JSON TEXT NOT NULL, checksum INTEGER NOT NULL,
    PRIMARY KEY (meter, start, end)
  ) WITHOUT ROWID;

  CREATE TABLE rules (
    id TEXT PRIMARY KEY, meter ${METER}, serial INTEGER NOT NULL, definition JSON TEXT NOT NULL,
    standing JSON TEXT NOT NULL, open JSON TEXT NOT NULL, pauses JSON TEXT, checksum INTEGER NOT NULL
  ) WITHOUT ROWID;
  CREATE TABLE alerts (
    id INTEGER PRIMARY KEY, meter ${METER}, rule TEXT NOT NULL, name TEXT NOT NULL, type TEXT NOT NULL,
    step REAL NOT NULL, since INTEGER NOT NULL, at INTEGER NOT NULL, ended_at INTEGER, value REAL NOT NULL,
    threshold REAL NOT NULL, unit TEXT NOT NULL, message TEXT NOT NULL, checksum INTEGER NOT NULL
  );
  CREATE TABLE absences (start INTEGER NOT NULL PRIMARY KEY, end INTEGER, checksum INTEGER NOT NULL) WITHOUT ROWID;
  CREATE TABLE deliveries (
    queue TEXT NOT NULL, position INTEGER NOT NULL, state TEXT NOT NULL, id TEXT NOT NULL, payload JSON TEXT NOT NULL,
    queued_at INTEGER NOT NULL, attempts INTEGER NOT NULL, attempted_at INTEGER, result TEXT, checksum INTEGER NOT NULL,
    PRIMARY KEY (queue, position)
  ) WITHOUT ROWID;

  CREATE TABLE appliances (
    id TEXT PRIMARY KEY, meter_key ${METER}, origin TEXT NOT NULL, external_id TEXT,
    name TEXT NOT NULL, label TEXT NOT NULL, tags JSON TEXT NOT NULL, named_by TEXT NOT NULL, confidence REAL,
    power REAL, created_at INTEGER NOT NULL, updated_at INTEGER NOT NULL, merged_into TEXT, checksum INTEGER NOT NULL
  ) WITHOUT ROWID;
  CREATE TABLE appliance_totals (
    appliance TEXT PRIMARY KEY REFERENCES appliances ON DELETE CASCADE, energy REAL NOT NULL, checksum INTEGER NOT NULL
  ) WITHOUT ROWID;
  CREATE TABLE appliance_events (
    appliance TEXT NOT NULL REFERENCES appliances ON DELETE CASCADE, start INTEGER NOT NULL, id TEXT NOT NULL,
    end INTEGER NOT NULL, status TEXT NOT NULL, energy REAL NOT NULL, average_power REAL NOT NULL,
    cycle_count INTEGER NOT NULL, last_cycle JSON TEXT NOT NULL, guesses JSON TEXT, updated_at INTEGER NOT NULL,
    checksum INTEGER NOT NULL,
    PRIMARY KEY (appliance, start, id)
  ) WITHOUT ROWID;
  CREATE INDEX appliance_events_by_update ON appliance_events (appliance, updated_at);

  CREATE TABLE imports (
    id INTEGER PRIMARY KEY, state TEXT NOT NULL, meters JSON TEXT NOT NULL, report JSON TEXT NOT NULL,
    checksum INTEGER NOT NULL
  );
  CREATE TABLE import_pages (
    meter ${METER}, store TEXT NOT NULL, start INTEGER NOT NULL,
    import INTEGER NOT NULL REFERENCES imports ON DELETE CASCADE,
    written JSON TEXT NOT NULL, replaced JSON TEXT NOT NULL, checksum INTEGER NOT NULL,
    PRIMARY KEY (meter, store, start, import)
  );
  CREATE INDEX import_pages_by_import ON import_pages (import, meter, store, start);

  CREATE TABLE influx_points (
    follower TEXT NOT NULL, meter_id TEXT NOT NULL, day INTEGER NOT NULL, runs JSON TEXT NOT NULL,
    checksum INTEGER NOT NULL,
    PRIMARY KEY (follower, meter_id, day)
  ) WITHOUT ROWID;

  CREATE TABLE energyid_keys (
    sender TEXT NOT NULL, key TEXT NOT NULL, mapping JSON TEXT, checksum INTEGER NOT NULL,
    PRIMARY KEY (sender, key)
  ) WITHOUT ROWID;
  CREATE TABLE energyid_held_samples (
    sender TEXT NOT NULL, key TEXT NOT NULL, at INTEGER NOT NULL, value REAL NOT NULL, checksum INTEGER NOT NULL,
    PRIMARY KEY (sender, key, at), FOREIGN KEY (sender, key) REFERENCES energyid_keys ON DELETE CASCADE
  ) WITHOUT ROWID;
  CREATE TABLE energyid_ignored_readings (
    meter ${METER}, stamp INTEGER NOT NULL, start INTEGER NOT NULL, end INTEGER NOT NULL, amount INTEGER NOT NULL,
    checksum INTEGER NOT NULL,
    PRIMARY KEY (meter, stamp)
  ) WITHOUT ROWID;
  CREATE TABLE flume_water_uses (
    part ${METER} PRIMARY KEY, whole ${METER}, types JSON TEXT NOT NULL, checksum INTEGER NOT NULL
  );
  CREATE TABLE flume_breakdown (
    meter ${METER}, day INTEGER NOT NULL, type TEXT NOT NULL, gallons REAL NOT NULL, checksum INTEGER NOT NULL,
    PRIMARY KEY (meter, day, type)
  ) WITHOUT ROWID;
  CREATE TABLE mysmartgrid_samples (
    sensor TEXT NOT NULL, hour INTEGER NOT NULL, minutes JSON TEXT NOT NULL, checksum INTEGER NOT NULL,
    PRIMARY KEY (sensor, hour)
  );
`;

/** The rows that one value becomes. `key` is its key, split at the slashes. */
type Conversion = (value: unknown, key: string[], shelf: string) => object[];

// Values are only taken apart here. The features check them when they read them.
const fields = z.looseObject({});
const list = z.array(z.unknown());
const costsOfDay = z.array(z.array(z.number())).min(1);
const pastImport = z.object({
  isWhole: z.boolean(),
  report: fields,
  places: z.array(z.object({ meterKey: z.number() })),
});

/** Version 1 kept all but meters and readings as JSON in `settings`. What grows or belongs to a meter moves to tables. */
export function moveToTables(database: Database): void {
  database.connection.exec(TABLES);
  moveMeterSettings(database);
  moveTariffs(database);
  moveRules(database);
  moveAppliances(database);
  moveImports(database);
  moveEnergyId(database);

  move(database, 'influx/*/footprint', 'influx_points', (runs, [meterId, day], shelf) => [
    { follower: shelf.replace(/\/footprint$/, ''), meterId, day: Number(day), runs },
  ]);
  move(database, 'flume/water_uses', 'flume_water_uses', (use, [part]) => [
    { ...fields.parse(use), part: Number(part) },
  ]);
  move(database, 'flume/breakdown', 'flume_breakdown', (byType, [meter, day]) =>
    Object.entries(fields.parse(byType)).map(([type, gallons]) => ({
      meter: Number(meter),
      day: Number(day),
      type,
      gallons,
    })),
  );
  move(database, 'mysmartgrid/samples', 'mysmartgrid_samples', (minutes, [sensor, hour]) => [
    { sensor, hour: Number(hour), minutes },
  ]);
}

function moveMeterSettings(database: Database): void {
  const shelves = [
    'appliances/unscanned',
    'energyid/meters',
    'energyid/upload/*',
    'homeassistant/sensors',
    'imports/meters',
    'neurio/tariffs',
    'rules/defaults',
    'tariffs/stated-cost-meters',
    'utilityapi/facts',
    'utilityapi/services',
  ];
  const convert: Conversion = (value, [meter, key = ''], name) => [{ meter: Number(meter), name, key, value }];
  // The services of UtilityAPI's demo accounts have no meter, and stay.
  for (const shelf of shelves) move(database, shelf, 'meter_settings', convert, '[0-9]*');
  move(database, 'appliances/detectors', 'meter_settings', (value, [meter, part, key = ''], shelf) => [
    { meter: Number(meter), name: `${shelf}/${part}`, key, value },
  ]);
}

function moveTariffs(database: Database): void {
  move(database, 'tariffs/versions', 'tariff_versions', (versions, [meter]) =>
    list.parse(versions).map((tariff, position) => ({ meter: Number(meter), position, tariff })),
  );
  move(database, 'tariffs/entity-prices', 'entity_prices', (prices, [entity, day]) => [
    { entity, day: Number(day), prices },
  ]);
  move(database, 'tariffs/stated-costs', 'stated_costs', (costs, key) => {
    const [meter, day] = key.map(Number);
    const entries = costsOfDay
      .parse(costs)
      .map(([offset, length, amount]) => ({ start: day + offset, end: day + offset + length, amount }));
    return [{ meter, day, first: entries[0].start, count: entries.length, packed: packEntries(entries) }];
  });
  move(database, 'tariffs/utility-bills', 'utility_bills', (bill, [meter]) => [
    { ...fields.parse(bill), meter: Number(meter), bill },
  ]);
}

function moveRules(database: Database): void {
  move(database, 'rules/rules', 'rules', (rule, [id]) => [{ ...fields.parse(rule), id }]);
  move(database, 'rules/alerts', 'alerts', (alert) => [fields.parse(alert)]);
  move(database, 'rules/absences', 'absences', (absence) => [fields.parse(absence)]);
  for (const prefix of ['rules/queue/', 'rules/deliveries/']) {
    move(database, `${prefix}*`, 'deliveries', (delivery, [position], shelf) => [
      { ...fields.parse(delivery), queue: shelf.slice(prefix.length), position: Number(position) },
    ]);
  }
}

function moveAppliances(database: Database): void {
  move(database, 'appliances', 'appliances', (appliance) => [fields.parse(appliance)]);
  move(database, 'appliances/totals', 'appliance_totals', (energy, [appliance]) => [{ appliance, energy }]);
  move(database, 'appliances/events', 'appliance_events', (event, [appliance]) => [
    { ...fields.parse(event), appliance },
  ]);
  // An index of the events takes its place.
  database.connection.exec("DELETE FROM settings WHERE shelf = 'appliances/written'");
}

function moveImports(database: Database): void {
  move(database, 'imports/past', 'imports', (past, [id]) => {
    const { isWhole, report, places } = pastImport.parse(past);
    const meters = [...new Set(places.map(({ meterKey }) => meterKey))];
    return [{ id: Number(id), state: isWhole ? 'whole' : 'partial', meters, report }];
  });
  move(database, 'imports/journal', 'import_pages', (page, [meter, store, start, id]) => [
    { ...fields.parse(page), meter: Number(meter), store, start: Number(start), import: Number(id) },
  ]);
}

function moveEnergyId(database: Database): void {
  // Version 1 filed a key's samples under a hash of the key.
  const keysByHash = new Map<string, unknown>();
  move(database, 'energyid/keys', 'energyid_keys', (value, [, hash]) => {
    const row = fields.parse(value);
    keysByHash.set(hash, row.key);
    return [row];
  });
  move(database, 'energyid/held', 'energyid_held_samples', (sample, [sender, hash]) => [
    { ...fields.parse(sample), sender, key: keysByHash.get(hash) },
  ]);
  move(database, 'energyid/ignored', 'energyid_ignored_readings', (entry, [meter, stamp]) => [
    { ...fields.parse(entry), meter: Number(meter), stamp: Number(stamp) },
  ]);
}

/**
 * Moves the values whose shelf and key match two GLOB patterns. One value is in memory at a time, and each is deleted
 * at once, so that the tables can reuse its pages.
 */
function move(database: Database, shelves: string, tableName: string, convert: Conversion, keys = '*'): void {
  const table = new Table<object>(database, tableName, z.object({}));
  const names = database.sql<string>('SELECT DISTINCT shelf FROM settings WHERE shelf GLOB ?').pluck();
  const next = database.sql<{ key: string; value: string }>(
    'SELECT key, value FROM settings WHERE shelf = ? AND +key GLOB ? ORDER BY key LIMIT 1',
  );
  for (const shelf of names.all(shelves)) {
    for (let old = next.get(shelf, keys); old; old = next.get(shelf, keys)) {
      database.sql('DELETE FROM settings WHERE shelf = ? AND key = ?').run(shelf, old.key);
      try {
        for (const row of convert(JSON.parse(old.value), old.key.split('/'), shelf)) table.put(row);
      } catch (error) {
        const code = String((error as { code?: unknown }).code);
        // A crash could leave the values of a removed meter behind.
        if (code === 'SQLITE_CONSTRAINT_FOREIGNKEY') continue;
        const isDamage = error instanceof SyntaxError || error instanceof z.ZodError || code.includes('CONSTRAINT');
        throw isDamage ? new DamagedValue(`the setting "${shelf}"`, 'it is not in the form of version 1') : error;
      }
    }
  }
}
