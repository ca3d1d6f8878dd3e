import { afterEach, describe, expect, it } from 'vitest';
import { postPower, powerOf } from '../appliances/support.ts';
import { DAY, HOUR, intervals, MINUTE, NOW, startAddOn, TODAY } from '../web/add-on.ts';
import { closePages, visit, WAYS } from './support/browser.ts';

afterEach(closePages);

const GRID = { name: 'Grid', metric: 'electricity_import' };
const JUNE = TODAY - 9 * DAY;
const MAY = JUNE - 31 * DAY;

describe.each(WAYS)('%s', (way) => {
  it('makes a calculated meter, shows where it is below zero, and warns before a part is removed', async () => {
    const addOn = await startAddOn();
    await addOn.push('grid', 'interval', 'kWh', intervals(TODAY, TODAY + 4 * HOUR, HOUR, 1), GRID);
    const car = { name: 'Car', metric: 'ev_charging' };
    await addOn.push('car', 'interval', 'kWh', intervals(TODAY, TODAY + 3 * HOUR, HOUR, 0.5), car);
    await addOn.push('car', 'interval', 'kWh', intervals(TODAY + 3 * HOUR, TODAY + 4 * HOUR, HOUR, 3), car);
    const ui = await visit(addOn, way, 'meters');
    await ui.press('Add a calculated meter');
    const lines = ui.dialog.locator('.item');
    await ui.fill({ Name: 'Rest', Measures: 'One circuit or appliance' });
    await ui.fill({ Meter: 'Grid' }, lines.nth(0));
    await ui.fill({ 'Add or subtract': 'Minus', Meter: 'Car' }, lines.nth(1));
    await ui.audit();
    await ui.submit({});
    await ui.shows(ui.card('Calculated from'), '− Car');
    await ui.shows(ui.page.locator('main'), 'Below zero by 2');
    await ui.audit();
    expect(await addOn.usage('rest', TODAY, NOW, { bucket: 'all' })).toEqual([1.5]);

    await ui.follow('Car');
    await ui.press('Remove Car');
    await ui.shows(ui.dialog, 'These are calculated from it, and lose their usage: Rest.');
    await ui.submit({}, 'Remove');
    await ui.open('meters/rest');
    await ui.shows(ui.card('Calculated from'), 'A part is missing');
  });

  it('leads a newcomer to a first meter, which can be read by hand, renamed with HTML and removed', async () => {
    const addOn = await startAddOn();
    const ui = await visit(addOn, way);
    const { page } = ui;
    await ui.shows(page.locator('h1'), 'Welcome to Meterhouse');
    await ui.audit();
    await ui.press('Add a meter');
    await ui.audit();
    await ui.submit({ Name: 'Well', Measures: 'Water' });
    await ui.shows(page.locator('main'), 'No readings yet.');

    await ui.press('Enter a reading');
    await ui.submit({ Value: 120.5, Unit: 'm³', 'Read at': '2026-06-02T00:00' });
    await ui.shows(page.locator('main'), 'One reading is stored.');
    await ui.press('Enter a reading');
    await ui.fill({ Value: 121.3, 'Read at': '2026-07-06T00:00' });
    await ui.press('Save');
    await ui.shows(ui.dialog.getByRole('alert'), 'ahead');
    await ui.submit({ 'Read at': '2026-06-06T00:00' });
    await ui.shows(ui.card('History'), 'Total 800 L');
    await ui.shows(ui.card('History'), 'Estimated from a longer reading');
    expect(await addOn.usage('well', JUNE, JUNE + 6 * DAY, { bucket: 'day' })).toEqual([
      null,
      200,
      200,
      200,
      200,
      null,
    ]);

    const name = '<img src=x onerror=alert(1)><b>Rain</b>';
    await ui.press('Edit Well');
    await ui.submit({ Name: name, Measures: 'Rainwater' });
    await ui.shows(page.locator('main'), `${name} Rainwater`);
    for (const path of ['', 'meters', 'tariffs', 'connect/examples', 'meters/well']) {
      await ui.open(path);
      await ui.shows(page.locator('main'), name);
      expect(await page.locator('img, main b:not(:empty)').count()).toBe(0);
    }
    await ui.press(`Remove ${name}`);
    await ui.submit({}, 'Remove');
    await ui.shows(page.locator('main'), 'There are no meters yet.');
    expect((await addOn.api('GET', '/meters')).body.meters).toEqual([]);
  });

  it('shows live power, today against a usual day, the balance, costs and alerts', async () => {
    const addOn = await startAddOn();
    const hourly = (usual, today) => intervals(MAY, NOW, HOUR, (at) => (at < TODAY ? usual : today));
    await addOn.push('grid', 'interval', 'kWh', hourly(1, 1.5), GRID);
    await addOn.push('out', 'interval', 'kWh', hourly(0.25, 0.25), { name: 'Out', metric: 'electricity_export' });
    await addOn.push('roof', 'interval', 'kWh', hourly(2, 1.25), { name: 'Roof', metric: 'solar_production' });
    await addOn.api('PUT', '/meters/grid/tariff', { currency: 'EUR', price: 0.2, export_price: 0.1 });
    const ui = await visit(addOn, way);

    await ui.shows(ui.card('Grid'), 'Now 1.5 kW Today 18 kWh 50% more than usual by this time Today Usual day 24 kWh');
    await ui.shows(ui.card('Out'), 'As usual by this time');
    await ui.shows(ui.card('Electricity'), '1.25 kW From the grid 2.5 kW Home 1.25 kW Solar');
    // 18 bought + 15 made - 3 sold.
    await ui.shows(ui.card('Electricity'), 'Used today 30 kWh Self-sufficiency 40%');
    await ui.shows(ui.card('Electricity'), 'Self-consumption 80%');
    // June so far: 9 × 24 + 18 kWh bought, and 228 × 0.25 sold.
    await ui.shows(ui.card('Costs'), 'Today €3.60 €0.30 earned This period €46.80 €5.70 earned');
    // The 492 hours left are as usual, but for two Wednesday mornings at the mean of 1, 1, 1 and 1.5.
    const projected = (234 + 492 + 2 * 12 * 0.125) * 0.2 - 720 * 0.25 * 0.1;
    await ui.shows(ui.card('Costs'), `Projected bill €${projected.toFixed(2)}`);

    await addOn.push('roof', 'rate', 'W', [{ at: NOW, value: 4200 }]);
    await ui.shows(ui.card('Roof'), 'Now 4.2 kW');
    await addOn.api('PUT', '/rules/day', { meter: 'grid', type: 'usage_above', limit: 15 });
    await expect.poll(async () => (await addOn.api('GET', '/rules/day')).body.active).toBe(true);
    await ui.page.reload();
    await ui.shows(ui.card('Active alerts'), 'Usage budget · Grid 18 kWh of a limit of 15 kWh');
    await ui.audit();
  });

  it('zooms from a year to minutes, marks gaps and estimates, deletes a span and exports', async () => {
    const addOn = await startAddOn();
    const ninth = TODAY - DAY;
    const readings = [
      ...intervals(MAY, JUNE, HOUR, 0.5),
      ...intervals(JUNE, ninth + 2 * HOUR, HOUR, 0.6),
      ...intervals(ninth + 4 * HOUR, ninth + 8 * HOUR, 4 * HOUR, 2),
      ...intervals(ninth + 8 * HOUR, NOW, MINUTE, 0.01),
    ];
    await addOn.push('grid', 'interval', 'kWh', readings, GRID);
    await addOn.api('PUT', '/meters/grid/tariff', { currency: 'EUR', price: 0.25 });
    const ui = await visit(addOn, way, 'meters/grid');
    const { page } = ui;
    const [history, chart] = [ui.card('History'), page.getByRole('slider')];
    const settled = async (title) => {
      await ui.shows(history.locator('h2'), title);
      await history.locator('.loaded[aria-busy=false]').waitFor();
    };
    const clickAt = async (share) => {
      const over = page.locator('.u-over');
      await over.click({ position: { x: (await over.boundingBox()).width * share, y: 100 } });
    };

    // June has 194 hours of 0.6, 2 for four hours, and 28 hours of minutes; as much of May has 228 hours of 0.5.
    await ui.shows(history, 'Total 135.2 kWh incomplete Cost €33.80 Period before 114 kWh');
    await ui.shows(history, 'Change +19%');
    await ui.audit();
    await ui.press('Year');
    await ui.shows(history, 'Total 507.2 kWh');
    await clickAt(5.5 / 12);
    await settled('June 2026');
    await clickAt(8.5 / 30);
    await settled('9 Jun 2026');
    await ui.unfold('Show as a table');
    await ui.shows(history.getByRole('row').nth(2), '01:00 – 02:00 0.6 kWh €0.15 0.6 kWh');
    await ui.shows(history.getByRole('row').nth(3), '02:00 – 03:00 No readings');
    await ui.shows(history.getByRole('row').nth(5), '04:00 – 05:00 0.5 kWh (estimated)');
    const cells = ui.card('By day and hour');
    await expect.poll(() => cells.locator('i.estimate').count()).toBe(4);
    expect([await cells.locator('i').count(), await cells.locator('i.gap').count()]).toEqual([28 * 24, 2]);

    await chart.focus();
    for (const key of ['End', 'ArrowLeft']) await page.keyboard.press(key);
    await expect
      .poll(() => chart.getAttribute('aria-valuetext'))
      .toMatch(/^9 Jun 2026, 22:00 – 23:00: 0.6\skWh · €0.15/);
    await page.keyboard.press('Enter');
    await settled('22:00 – 23:00');
    await ui.shows(history.getByRole('row').nth(60), '22:59 – 23:00 0.01 kWh');
    await page.locator('.u-over').scrollIntoViewIfNeeded();
    const { x, y, width } = await page.locator('.u-over').boundingBox();
    await page.mouse.move(x + (width * 15.5) / 60, y + 100);
    await page.mouse.down();
    await page.mouse.move(x + (width * 44.5) / 60, y + 100, { steps: 4 });
    await page.mouse.up();
    await settled('22:15 – 22:45');

    await ui.press('Delete readings');
    await ui.submit({}, 'Delete');
    await ui.shows(history, 'No readings in this period');
    await page.goBack();
    await ui.shows(history, 'Total 0.3 kWh incomplete');
    await ui.audit();

    await ui.press('Export');
    const file = await ui.download(() =>
      ui.submit({ Per: 'Day', 'First day': '2026-06-08', 'Last day': '2026-06-09' }, 'Download'),
    );
    expect(file.trim().split('\n').slice(1)).toEqual([
      expect.stringMatching(/2026-06-08T00.*,14\.4\b/),
      expect.stringMatching(/2026-06-09T00.*,12\.5\b/),
    ]);
  });

  it('lists appliances with energy and cost on a timeline, and names, merges and separates them', async () => {
    const addOn = await startAddOn();
    const loads = [5, 7, 9, 11].flatMap((hour) => [
      [TODAY + hour * HOUR, 15 * MINUTE, 2000],
      [TODAY + (hour + 0.5) * HOUR, 6 * MINUTE, 800],
    ]);
    await postPower(addOn, powerOf(TODAY + 4 * HOUR, NOW, loads));
    await addOn.api('PUT', '/meters/house/tariff', { currency: 'EUR', price: 0.5 });
    await expect.poll(async () => (await addOn.api('GET', '/appliances')).body.appliances.length).toBe(2);
    const ui = await visit(addOn, way, 'appliances');
    const [large, small] = [ui.row('2 kW ·'), ui.row('800 W ·')];
    // Four runs of 15 and of 6 minutes.
    await ui.shows(large, '2 kWh €1.00');
    await ui.shows(small, '0.32 kWh €0.16');
    await ui.unfold('Show as a table');
    await ui.shows(ui.card('Timeline').getByRole('row').nth(1), '05:00 05:15 0.5 kWh €0.25');
    await ui.audit();

    await large.getByRole('button', { name: /^Edit/ }).click();
    await ui.submit({ Name: 'Boiler', Kind: 'Heater' });
    await small.getByRole('button', { name: /^Merge/ }).click();
    await ui.submit({ 'It is a part of': 'Boiler' }, 'Merge');
    await ui.shows(ui.row('Boiler'), '2.32 kWh €1.16');
    await ui.press('Edit Boiler');
    await ui.press('Separate');
    await ui.shows(small, '0.32 kWh');
  });

  it('says why counters show no appliances, opens "Other", and names what is switched on now', async () => {
    const addOn = await startAddOn();
    await addOn.push('grid', 'interval', 'kWh', intervals(TODAY - DAY, TODAY, HOUR, 0.1), GRID);
    const ui = await visit(addOn, way, 'appliances');
    await ui.shows(ui.card('Why no appliances are found'), 'gives only totals in kWh');
    await ui.audit();

    const loads = [3, 2, 1].flatMap((hours) => [
      [NOW - hours * HOUR, 30 * MINUTE, 3000],
      [NOW - (hours - 0.7) * HOUR, MINUTE, 600],
    ]);
    await postPower(addOn, powerOf(NOW - 4 * HOUR, NOW, loads));
    await ui.page.reload();
    await ui.shows(ui.row('Small loads that were not recognised'), '0.03 kWh');
    await ui.unfold('Show what is in Other (1)');
    await ui.shows(ui.row('Unidentified 600 W'), 'Runs: 3');
    await ui.audit();

    await ui.press('Teach an appliance');
    await ui.shows(ui.dialog, 'Switch the appliance on now');
    await postPower(addOn, powerOf(NOW, NOW + MINUTE, [[NOW, 30_000, 600]]));
    await ui.shows(ui.dialog, 'Something of 600 W came on and went off again.');
    await ui.audit();
    await ui.submit({ Name: 'Blender' });
    await ui.shows(ui.row('Blender'), '600 W');

    await ui.press('Set the voltage');
    await ui.submit({ 'Voltage of your sockets': '100 to 127 V, as in North America and Japan' });
    await ui.shows(ui.card('How appliances are found'), 'for a 120 V home, as you chose');
  });

  it('shows what a file holds before it is imported, asks where it is ambiguous, and undoes it', async () => {
    const addOn = await startAddOn();
    const ui = await visit(addOn, way, 'import');
    const { page } = ui;
    const name = 'Credit Union all selected concat (1) <script>.csv';
    const text = 'Date,Usage (kWh)\n01/02/2026,5\n02/02/2026,oops\n03/02/2026,7.5\n';
    await ui.audit();
    ui.allowErrors(/status of 400/);
    const dataTransfer = await page.evaluateHandle(
      ([content, fileName]) => {
        const transfer = new DataTransfer();
        transfer.items.add(new File([content], fileName));
        return transfer;
      },
      [text, name],
    );
    await page.getByText('Drop a file here').dispatchEvent('drop', { dataTransfer });
    await ui.shows(page.getByRole('alert'), 'date_order');
    await ui.fill({ Dates: 'Day first' }, page);
    await ui.press('Read it again');
    await ui.shows(ui.card(name), 'Total 12.5 kWh New readings 2 Replaced 0');
    await ui.shows(ui.card(name), 'Lines skipped: 1 Line 3:');
    await ui.audit();
    expect((await addOn.api('GET', '/meters')).body.meters).toEqual([]);

    // The answer is held back until the progress has been seen.
    const bar = page.getByRole('progressbar');
    await page.route(/imports\?/, (route) => bar.waitFor().then(() => route.continue()), { times: 1 });
    await ui.press('Import this');
    await ui.shows(ui.card(name), 'Imported. Readings stored: 2.');
    const [{ id }] = (await addOn.api('GET', '/meters')).body.meters;
    expect(await addOn.usage(id, TODAY - 365 * DAY, NOW)).toEqual([12.5]);

    await ui.press('Undo', ui.card('Past imports'));
    await ui.submit({}, 'Undo');
    await ui.shows(ui.card('Past imports'), 'Nothing has been imported yet.');
    expect((await addOn.api('GET', '/meters')).body.meters).toEqual([]);

    await addOn.api('PUT', '/meters/roof', { name: 'Roof', metric: 'solar_production' });
    await page.reload();
    await page.locator('input[type=file]').setInputFiles({
      name: 'a.csv',
      mimeType: 'text/csv',
      buffer: Buffer.from('Date,Usage (kWh)\n2026-06-01,5\n2026-06-02,6\n'),
    });
    await ui.fill({ 'Goes into': 'Roof' }, page);
    await page.getByRole('link', { name: 'Roof' }).waitFor();
    await ui.press('Import this');
    await expect.poll(() => addOn.usage('roof', JUNE, NOW)).toEqual([11]);
  });
});
