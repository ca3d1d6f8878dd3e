import fs, { readFileSync, statSync, writeFileSync } from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { z } from 'zod';
import { Host } from '../../src/commands/host.ts';
import { Backups } from '../../src/ledger/backups.ts';
import { checkFile } from '../../src/ledger/check.ts';
import { Ledger } from '../../src/ledger/ledger.ts';
import { openSqlite } from '../../src/ledger/sqlite.ts';
import { Alarm } from '../../src/maintenance/alarm.ts';
import { addFromArchive } from '../../src/maintenance/archive.ts';
import { backupInterval, Maintenance } from '../../src/maintenance/maintenance.ts';
import { DAY, HOUR, MINUTE } from '../../src/metering/time.ts';
import { parseOptions } from '../../src/registry.ts';
import { oldFolder, withFile } from '../releases/full-0.1.0/folder.ts';
import { tempFolder } from '../support/folders.ts';
import { clientOf } from '../support/http.ts';
import { sourceContext, TOKEN, testRuntime } from '../support/hub.ts';
import { addMeter, intervals, openLedger, samples, totalOf } from '../support/ledger.ts';
import { runCli } from '../support/product.ts';
import { changeFile, fileIn, flipText, NOW, PAGE, pagesOf, zeroPage } from './support.ts';

const START = NOW - 2 * DAY;
const litres = (start, values) => ({ kind: 'interval', unit: 'L', readings: intervals(start, HOUR, values) });

/** The disk has so little room the next time that it is asked. */
function leaveRoom(bytes) {
  const spy = vi.spyOn(fs, 'statfsSync').mockReturnValueOnce({ bavail: bytes, bsize: 1 });
  syncBuiltinESMExports();
  onTestFinished(() => {
    spy.mockRestore();
    syncBuiltinESMExports();
  });
}

describe('the upkeep of a running ledger', () => {
  function upkeep() {
    const [folder, clock, calls] = [tempFolder(), { now: NOW }, []];
    const now = () => clock.now;
    const services = {
      ...sourceContext(now, { ledger: openLedger({ folder, now }) }),
      folder,
      options: parseOptions({}),
    };
    addMeter(services.ledger, 'well', { metric: 'water' });
    services.ledger.record('well', litres(START, [1, 2]));
    const core = { isUp: true, events: { on() {} }, call: async (call) => calls.push(call) };
    const maintenance = new Maintenance(services, new Alarm(services, core));
    onTestFinished(() => maintenance.stop());
    const after = (time) => {
      clock.now += time;
      return maintenance.round();
    };
    return {
      ...services,
      maintenance,
      after,
      calls,
      made: () => maintenance.backups.list().map(({ madeAt }) => (madeAt - NOW) / DAY),
    };
  }

  it('makes one backup a day and keeps three, whatever is made on request', async () => {
    const { after, made, maintenance } = upkeep();
    for (let round = 0; round < 10; round++) await after(round === 0 ? 0 : DAY / 2);
    expect(made()).toEqual([4, 3, 2]);
    for (let count = 0; count < 3; count++) await maintenance.backUp();
    expect(maintenance.backups.list().map(({ kind }) => kind)).toEqual(['manual', 'manual', 'daily', 'daily', 'daily']);
    for (const { file } of maintenance.backups.list()) expect(statSync(file).mode & 0o777).toBe(0o600);
    expect([1e6, 100e6, 250e6, 5e9].map((bytes) => backupInterval(bytes) / DAY)).toEqual([1, 1, 3, 7]);
  });

  it('shows damage in health and Home Assistant, and lets it rotate no backup away', async () => {
    const { after, made, maintenance, ledger, health, calls } = upkeep();
    await after(0);
    ledger.database.connection.exec('UPDATE chunks SET count = count + 1');
    await expect(maintenance.backUp()).rejects.toThrow('No backup was made, because the ledger is damaged');
    for (let day = 0; day < 4; day++) await after(DAY);
    expect(made()).toEqual([0]);
    expect(health.get('ledger')).toMatchObject({
      state: 'needs_attention',
      reason: expect.stringContaining('"chunks"'),
    });
    expect(calls).toMatchObject([{ service: 'create', service_data: { message: expect.stringContaining('damaged') } }]);
  });

  it('skips a backup with a warning when the disk is short, and makes it once there is room', async () => {
    const { after, made, health, runtime } = upkeep();
    leaveRoom(20e6);
    await expect(after(0)).rejects.toThrow('20 MB free');
    expect([made(), runtime.lines.join()]).toEqual([
      [],
      expect.stringContaining('a backup was skipped. The disk has 20 MB free'),
    ]);
    await after(DAY / 4);
    expect([made(), health.get('ledger').state]).toEqual([[0.25], 'ok']);
  });

  it('rebuilds a missing roll-up in place', async () => {
    const { after, ledger, health } = upkeep();
    ledger.database.connection.exec('DELETE FROM days');
    await after(0);
    expect([totalOf(ledger, 'well'), health.list()]).toEqual([3, []]);
  });
});

it('backs up before a migration, or warns that there is no room to', async () => {
  const [roomy, short, warnings] = [await oldFolder(), await oldFolder(), []];
  openLedger({ folder: roomy });
  const [backup] = new Backups(roomy, () => NOW).list();
  const copy = openSqlite(backup.file, { readonly: true });
  expect([backup.kind, copy.pragma('user_version', { simple: true })]).toEqual(['migration', 1]);
  copy.close();
  leaveRoom(1e6);
  Ledger.open(
    short,
    () => NOW,
    (line) => warnings.push(line),
  ).close();
  expect([new Backups(short, () => NOW).list(), warnings]).toEqual([
    [],
    [expect.stringContaining('upgraded without a backup')],
  ]);
});

it('checks a large file in a thread, and names the broken table', async () => {
  const folder = tempFolder();
  const ledger = openLedger({ folder });
  ledger.settings('large', z.string()).set('one', 'x'.repeat(3e6));
  ledger.close();
  const check = async () => {
    const file = openSqlite(fileIn(folder));
    return checkFile(file).finally(() => file.close());
  };
  expect(await check()).toEqual([]);
  zeroPage(folder, pagesOf(folder, 'alerts')[0]);
  expect(await check()).toMatchObject([{ table: 'alerts' }]);
});

it('adds from InfluxDB the missing meters and earlier usage, and nothing twice', async () => {
  const folder = tempFolder();
  const ledger = openLedger({ folder });
  addMeter(ledger, 'well', { metric: 'water' });
  ledger.record('well', litres(START + 2 * HOUR, [30]));
  const fill = async (archive) => {
    for (const id of ['well', 'tap']) {
      addMeter(archive, id, { metric: 'water' });
      archive.record(id, litres(START, [1, 2, 3]));
    }
  };
  for (const notes of [2, 0]) {
    expect((await addFromArchive(ledger, folder, fill, () => NOW)).notes).toHaveLength(notes);
    expect([totalOf(ledger, 'well'), totalOf(ledger, 'tap')]).toEqual([33, 6]);
  }
});

describe('a served ledger', () => {
  async function serve(folder = tempFolder()) {
    const runtime = testRuntime(() => NOW);
    const options = parseOptions({ api_token: TOKEN, timezone: 'UTC', mqtt: { url: 'off' } });
    const host = new Host(
      { options, folder, host: '127.0.0.1', port: 0, isDemo: false, supervisor: undefined },
      runtime,
    );
    onTestFinished(() => host.stop());
    const { url } = await host.start();
    const client = clientOf(url, TOKEN);
    const state = async () => (await client.api('GET', '/maintenance')).body;
    const restartBy = async (path) => {
      const { run } = await state();
      expect((await client.api('POST', path, {})).body).toEqual({ restarting: true });
      await expect
        .poll(() =>
          state().then(
            (after) => after.run,
            () => run,
          ),
        )
        .not.toBe(run);
    };
    return { ...client, url, folder, state, restartBy, stop: () => host.stop(), log: () => runtime.lines.join('') };
  }

  /** Two meters, a tariff and a rule, backed up and stopped. */
  async function home() {
    const hub = await serve();
    for (const id of ['grid', 'oven'])
      await hub.push(id, 'interval', 'kWh', intervals(START, HOUR, [1, 2, 3]), { metric: 'electricity_import' });
    const answers = [
      await hub.api('PUT', '/meters/grid/tariff', { currency: 'EUR', price: 0.25 }),
      await hub.api('PUT', '/rules/cap', {
        type: 'usage_above',
        meter: 'grid',
        period: 'day',
        limit: 512,
        unit: 'kWh',
      }),
      await hub.api('POST', '/backups', {}),
    ];
    expect(answers.filter(({ status }) => status !== 200)).toEqual([]);
    await hub.stop();
    return hub.folder;
  }
  async function expectWhole(hub) {
    const { body } = await hub.api(
      'GET',
      `/meters/grid/usage?from=${new Date(START).toISOString()}&to=${new Date(NOW).toISOString()}`,
    );
    expect(body.rows).toMatchObject([{ value: 6, cost: 1.5 }]);
    expect((await hub.api('GET', '/rules/cap')).body.limit).toBe(512);
  }

  it('restores an uploaded backup on a new install, and keeps no file that is not a whole backup', async () => {
    const [{ file }] = new Backups(await home(), () => NOW).list();
    const good = readFileSync(file);
    const hub = await serve();
    const upload = async (bytes) => (await hub.api('POST', '/backups/upload', bytes)).body;
    const sqliteWith = (sql) => {
      const other = openSqlite(':memory:').exec(sql);
      onTestFinished(() => other.close());
      return other.serialize();
    };
    const refusals = [
      [Buffer.alloc(0), 'not a backup'],
      [Buffer.from('time,kWh\n'.repeat(100)), 'not a backup'],
      [good.subarray(0, good.length / 2), 'is damaged'],
      [Buffer.from(good.toString('latin1').replace('"price":0.25', '"price":0.35'), 'latin1'), 'is damaged'],
      [sqliteWith('CREATE TABLE states (id)'), "another program's"],
      [sqliteWith('CREATE TABLE states (id); PRAGMA user_version = 1'), "another program's"],
      [sqliteWith('PRAGMA user_version = 999'), 'newer release'],
    ];
    for (const [bytes, cause] of refusals) expect((await upload(bytes)).error?.message).toContain(cause);
    leaveRoom(1000);
    expect((await upload(good)).error.message).toContain('Free some space');
    expect((await hub.api('GET', '/backups')).body.backups).toEqual([]);

    const { id, kind } = await upload(good);
    expect([kind, (await hub.api('GET', '/meters')).body.meters]).toEqual(['uploaded', []]);
    await hub.restartBy(`/backups/${id}/restore`);
    await expectWhole(hub);
  });

  it('fills no repair from an upload, which may be of another home', async () => {
    const folder = await home();
    const hub = await serve(folder);
    const other = await serve();
    await other.api('PUT', '/meters/grid', { name: 'Grid', metric: 'electricity_import' });
    await other.api('POST', '/backups', {});
    const [{ file }] = new Backups(other.folder, () => NOW).list();
    expect((await hub.api('POST', '/backups/upload', readFileSync(file))).status).toBe(200);
    await hub.stop();
    flipText(folder, '"price":0.25');
    await expectWhole(await serve(folder));
  });

  const zero = (table) => (folder) => zeroPage(folder, pagesOf(folder, table)[0]);

  it.each([
    ['a page of days zeroed', zero('days'), 'Rebuilt: the table "days"', undefined],
    ['a page of settings zeroed', zero('settings'), 'since: the setting "access/keys"', 'needs_attention'],
    [
      'a bit flipped in a tariff',
      (folder) => flipText(folder, '"price":0.25'),
      'since: tariffs of the meter "grid"',
      'needs_attention',
    ],
    [
      'a bit flipped in a rule',
      (folder) => flipText(folder, '"limit":512'),
      'since: rules of the meter "grid"',
      'needs_attention',
    ],
    [
      'its file cut to nothing',
      (folder) => writeFileSync(fileIn(folder), ''),
      'since: readings of the meter "grid"',
      'needs_attention',
    ],
  ])('with %s repairs itself at start, and says so', async (_, damage, said, health) => {
    const folder = await home();
    damage(folder);
    const hub = await serve(folder);
    await expectWhole(hub);
    expect([hub.log(), (await hub.status('ledger'))?.state]).toEqual([expect.stringContaining(said), health]);
    await hub.api('POST', '/maintenance/read', {});
    expect((await hub.status('ledger'))?.state ?? 'ok').toBe('ok');
  });

  it('with one meter damaged serves the other, says so in health, and is repaired on request', async () => {
    const folder = await home();
    withFile(folder, (file) => file.exec('UPDATE chunks SET count = count + 1 WHERE meter = 2'));
    const hub = await serve(folder);
    expect(await hub.usage('oven', START, NOW, { bucket: 'minute' })).toBeUndefined();
    await expectWhole(hub);
    await expect
      .poll(async () => (await hub.state()).damage)
      .toEqual(['A row of the table "chunks" failed the checksum.']);
    expect((await hub.request('GET', '/health', undefined, { token: null })).body.outputs).toMatchObject([
      { id: 'ledger', state: 'needs_attention' },
    ]);
    await hub.restartBy('/maintenance/repair');
    await expectWhole(hub);
    expect((await hub.state()).reports[0].notes).toMatchObject([{ outcome: 'from_backup', meter: 'oven' }]);
    expect(await hub.usage('oven', START, START + 3 * HOUR, { bucket: 'hour' })).toEqual([1, 2, 3]);
    expect((await hub.api('POST', '/maintenance/repair', {})).body).toEqual({ restarting: false });
  });

  it('is repaired by the command, which says what it did', async () => {
    const folder = await home();
    zero('chunks')(folder);
    expect(await runCli(['repair', '--data', folder])).toEqual({
      code: 0,
      output: expect.stringMatching(/"grid" from[\s\S]*Nothing is lost/),
    });
    await expectWhole(await serve(folder));
  });

  it('restores a backup without a fall or a jump of the live total, or a revoked token, and can undo that', async () => {
    const hub = await serve();
    const count = (minutesAgo, value) =>
      hub.push('dial', 'counter', 'kWh', samples(NOW - minutesAgo * MINUTE, 0, [value]), {
        metric: 'electricity_import',
      });
    const figures = async () => [
      (await hub.usage('dial', START, NOW))[0],
      Number(/^meterhouse_\w*total\w*\{[^}]*dial.*\} (.*)/m.exec((await hub.api('GET', '/metrics')).body)[1]),
    ];
    await count(60, 100);
    await count(45, 101);
    const token = (await hub.api('POST', '/tokens', { name: 'Old', scope: 'write' })).body;
    const backup = (await hub.api('POST', '/backups', {})).body;
    expect((await hub.api('GET', `/backups/${backup.id}`, undefined, { token: token.token })).status).toBe(403);
    const download = await fetch(`${hub.url}/meterhouse/v1/backups/${backup.id}`, {
      headers: { Authorization: `Bearer ${TOKEN}` },
    });
    expect(
      Buffer.from(await download.arrayBuffer()).equals(
        readFileSync(join(hub.folder, 'backups', `${backup.id}.sqlite`)),
      ),
    ).toBe(true);
    await hub.api('DELETE', `/tokens/${token.id}`);
    await count(30, 103);

    await hub.restartBy(`/backups/${backup.id}/restore`);
    expect(await figures()).toEqual([1, 3]);
    expect((await hub.api('GET', '/meters', undefined, { token: token.token })).status).toBe(401);
    await count(15, 104);
    expect(await figures()).toEqual([4, 4]);

    const replaced = (await hub.api('GET', '/backups')).body.backups.find(({ kind }) => kind === 'replaced');
    await hub.restartBy(`/backups/${replaced.id}/restore`);
    expect(await figures()).toEqual([3, 4]);

    // Home Assistant has also seen the total of a meter that was removed since.
    await hub.api('DELETE', '/meters/dial');
    await hub.restartBy(`/backups/${backup.id}/restore`);
    expect(await figures()).toEqual([1, 4]);
  });

  it('refuses to restore a backup that is damaged or unknown, and goes on', async () => {
    const hub = await serve(await home());
    const [{ id, file }] = new Backups(hub.folder, () => NOW).list();
    changeFile(file, (bytes) => bytes.fill(0, PAGE, 2 * PAGE));
    expect(await hub.api('POST', `/backups/${id}/restore`, {})).toMatchObject({
      status: 409,
      body: { error: { message: expect.stringContaining('is damaged') } },
    });
    expect((await hub.api('POST', '/backups/nope/restore', {})).status).toBe(404);
    await expectWhole(hub);
  });
});
