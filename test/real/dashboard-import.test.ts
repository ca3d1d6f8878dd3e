import { afterEach, describe, expect, it } from 'vitest';
import { lines, times, two } from '../imports/support.ts';
import { DAY, NOW, startAddOn, TODAY } from '../web/add-on.ts';
import { closePages, visit, WAYS } from './support/browser.ts';

afterEach(closePages);

/** A day in a language that Meterhouse does not know: a house, and its gas, neither with a unit. */
const fileOf = (day) => ({
  name: `mita-${day}.csv`,
  mimeType: 'text/csv',
  buffer: Buffer.from(
    lines(
      'Tarehe,Umeme,Gesi',
      times(
        24,
        (hour) => `2026-05-${day} ${two(hour)}:00,${[0.5, 0.25, 0.75][hour % 3]},${[0.1, 0.2, 0.1, 0][hour % 4]}`,
      ),
    ),
  ),
});

describe.each(WAYS)('%s', (way) => {
  it('asks about a guess, takes a correction of a wrong column, and reads the next file alike', async () => {
    const addOn = await startAddOn();
    const ui = await visit(addOn, way, 'import');
    const { page } = ui;
    const choose = (file) => page.locator('input[type=file]').setInputFiles(file);
    const column = (header) => page.getByRole('button', { name: new RegExp(`^${header}`) });

    await choose(fileOf(14));
    await ui.shows(ui.card('mita-14.csv'), 'Is the unit of “Umeme” right?');
    await ui.shows(column('Gesi'), 'One circuit or appliance, kWh');
    await ui.shows(page.getByRole('table'), '2026-05-14 01:00 0.25 0.2');
    expect(await page.getByRole('img', { name: /Each bar is 60\smin/ }).count()).toBe(2);
    await ui.audit();

    await column('Gesi').click();
    await ui.fill({ Measures: 'Gas', Unit: 'm³' });
    await ui.audit();
    await ui.submit({});
    await ui.shows(column('Gesi'), 'Gas, m³');
    await ui.shows(ui.card('mita-14.csv'), 'Total 2.4 m³');

    await ui.press('Import this');
    await ui.shows(ui.dialog, 'Is the unit of “Umeme” right?');
    expect((await addOn.api('GET', '/meters')).body.meters).toEqual([]);
    await ui.submit({}, 'Yes, import it');
    await ui.shows(ui.card('mita-14.csv'), 'Imported. Readings stored: 48.');

    await choose(fileOf(15));
    await ui.shows(ui.card('mita-15.csv'), 'It is read as you confirmed');
    await ui.press('Import this');
    await ui.shows(ui.card('mita-15.csv'), 'Imported. Readings stored: 48.');
    expect(await addOn.usage('gas', TODAY - 60 * DAY, NOW)).toEqual([4.8]);
    expect(await addOn.usage('electricity_import', TODAY - 60 * DAY, NOW)).toEqual([24]);
  });
});

it('lets the owner name the header and the usage of a file that is refused', async () => {
  const ui = await visit(await startAddOn(), 'directly', 'import');
  const { page } = ui;
  const text = 'Siku,7001,7002\n2026-05-14,5,3\n2026-05-15,6,1\n';
  await page
    .locator('input[type=file]')
    .setInputFiles({ name: 'a.csv', mimeType: 'text/csv', buffer: Buffer.from(text) });
  await ui.shows(page.getByRole('alert'), 'was recognised as usage');
  await ui.press('Header and clock');
  await ui.submit({
    'The header is on line': '1: Siku | 7001 | 7002',
    'The times are in': 'Local time, with summer time',
  });
  await page.getByRole('button', { name: /^7002/ }).click();
  await ui.submit({ 'This column holds': 'Usage or meter readings', Measures: 'Solar production', Unit: 'kWh' });
  await ui.shows(ui.card('a.csv'), 'Total 4 kWh');
});
