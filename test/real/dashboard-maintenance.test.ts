import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, it } from 'vitest';
import { openSqlite } from '../../src/ledger/sqlite.ts';
import { startProduct } from '../support/product.ts';
import { DAY, HOUR, intervals, MINUTE, NOW, startAddOn } from '../web/add-on.ts';
import { closePages, visit, WAYS } from './support/browser.ts';
import { startInflux } from './support/servers.ts';

afterEach(closePages);

const WATER = { name: 'Well', metric: 'water' };
const START = NOW - 3 * DAY;
/** The page asks in vain while Meterhouse restarts. */
const RESTARTING = /Failed to load resource/;

function damageReadings({ folder }) {
  const file = openSqlite(join(folder, 'ledger.sqlite'));
  file.exec('UPDATE chunks SET count = count + 1');
  file.close();
}

it.each(WAYS)('%s, the owner backs up, downloads, checks, repairs, restores and uploads', async (way) => {
  const addOn = await startAddOn();
  const total = async () => (await addOn.usage('well', START, NOW))[0];
  await addOn.push('well', 'interval', 'L', intervals(START, START + 2 * HOUR, HOUR, 10), WATER);
  const ui = await visit(addOn, way, 'health');
  ui.allowErrors(RESTARTING);
  const [data, backups] = [ui.card('Stored data'), ui.card('Backups')];
  const made = ui.row('Made on request', backups);
  await ui.press('Try each connection');
  await ui.shows(ui.card('Connections'), 'Home Assistant');
  await ui.press('Back up now');
  expect(await ui.download(() => ui.follow('Download', made))).toMatch(/^SQLite format 3/);

  await addOn.push('well', 'interval', 'L', intervals(START + 2 * HOUR, START + 3 * HOUR, MINUTE, 1));
  damageReadings(addOn);
  await ui.press('Check now');
  await ui.shows(data, 'The stored data is damaged.');
  await ui.shows(ui.card('Outputs'), 'Ledger Needs attention');
  await ui.audit();
  await ui.press('Repair', data);
  await ui.submit({}, 'Repair');
  await ui.shows(ui.row('Only quarter-hours kept', data), '14:00');
  expect(await total()).toBe(80);
  await ui.audit();
  await ui.press('I have read this');
  await ui.shows(ui.card('Outputs'), 'Ledger Working');

  await ui.press('Restore', made);
  await ui.submit({}, 'Restore');
  await ui.shows(backups, 'Before a restore');
  expect(await total()).toBe(20);

  const [replaced] = readdirSync(join(addOn.folder, 'backups')).filter((name) => name.includes('replaced'));
  await ui.unfold('Upload a backup');
  await backups.locator('input[type=file]').setInputFiles(join(addOn.folder, 'backups', replaced));
  await ui.shows(backups, 'Press Restore there');
  await ui.audit();
  await ui.press('Restore', ui.row('Uploaded', backups));
  await ui.submit({}, 'Restore');
  await expect.poll(total).toBe(80);
});

it('restores from InfluxDB, repairs from it, and keeps it equal to a restored backup', async () => {
  const influx = await startInflux();
  const options = { influxdb: { url: influx.url } };
  const first = await startProduct(options);
  await first.push('well', 'interval', 'L', intervals(START, START + HOUR, MINUTE, 1), WATER);
  await expect.poll(() => influx.sum('well')).toBe(60);
  await first.stop();

  const addOn = await startAddOn(options);
  const ui = await visit(addOn, WAYS[0], 'health');
  ui.allowErrors(RESTARTING);
  await ui.press('Restore from InfluxDB');
  await ui.submit({}, 'Restore');
  await ui.shows(ui.row('Well', ui.card('Stored data')), 'From InfluxDB');
  expect(await addOn.usage('well', START, NOW)).toEqual([60]);

  await ui.press('Back up now');
  await ui.shows(ui.card('Backups'), 'Made on request');
  await addOn.push(
    'well',
    'interval',
    'L',
    intervals(START + HOUR, START + HOUR + 2 * MINUTE, MINUTE, (at) => (at % (2 * MINUTE) ? 7 : 3)),
  );
  await expect.poll(() => influx.sum('well')).toBe(70);
  damageReadings(addOn);
  await ui.press('Check now');
  await ui.press('Repair', ui.card('Stored data'));
  await ui.submit({}, 'Repair');
  expect(await addOn.usage('well', START + HOUR, START + HOUR + 2 * MINUTE, { bucket: 'minute' })).toEqual([3, 7]);

  await ui.press('Restore', ui.row('Made on request', ui.card('Backups')));
  await ui.submit({}, 'Restore');
  expect(await addOn.usage('well', START, NOW)).toEqual([60]);
  await expect.poll(() => influx.sum('well')).toBe(60);
});
