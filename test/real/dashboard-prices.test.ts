import { afterEach, describe, it } from 'vitest';
import { DAY, HOUR, intervals, MINUTE, NOW, startAddOn, TODAY } from '../web/add-on.ts';
import { closePages, visit, WAYS } from './support/browser.ts';

afterEach(closePages);

const GRID = { name: 'Grid', metric: 'electricity_import' };
const [MAY, JUNE] = [TODAY - 40 * DAY, TODAY - 9 * DAY];

describe.each(WAYS)('%s', (way) => {
  it("picks a price sensor, shows today's and tomorrow's prices, and takes one that is missing", async () => {
    const addOn = await startAddOn();
    await addOn.push('grid', 'interval', 'kWh', intervals(TODAY - DAY, NOW, HOUR, 1), GRID);
    // 10 cents at midnight, and a cent less for each hour nearer to noon. Tomorrow is known until 18:00.
    const cents = (at) => Math.abs(((at - TODAY) % DAY) / HOUR - 12) - 2;
    const raw_today = intervals(TODAY, TODAY + 42 * HOUR, 15 * MINUTE, cents).map(({ start, end, value }) => ({
      start: new Date(start).toISOString(),
      end: new Date(end).toISOString(),
      value,
    }));
    const attributes = { friendly_name: 'Spot', unit_of_measurement: 'c/kWh', raw_today };
    addOn.core.setState('sensor.nordpool_kwh_be_eur_3_10_006', -2, attributes, NOW);
    const ui = await visit(addOn, way, 'tariffs');
    await ui.press('Set a tariff');
    await ui.unfold('A price from Home Assistant');
    await ui.fill({ 'Price before tax': 0.3, 'Price sensor': 'Spot (-2 c/kWh)' });
    await ui.shows(ui.dialog, 'It includes VAT');
    await ui.audit();
    await ui.submit({});
    const card = ui.card('Prices');
    await ui.shows(card, 'Now -€0.02/kWh');
    await ui.shows(card, 'Highest to come €0.10/kWh Thu 00:00');
    await ui.shows(card, 'Known until 11 Jun 2026, 18:00');
    await ui.shows(card, 'The real price is missing for 24 hrs of this billing period.');
    await ui.audit();

    await ui.press('Show when');
    await ui.shows(card, '9 – 10 Jun 2026');
    await ui.press('Enter a price');
    await ui.submit({ 'Price (EUR/kWh)': 0.5 });
    await ui.shows(card, 'Entered: €0.50/kWh');
    // Yesterday's 24 kWh at 0.50, and this morning's 12 at a mean of 0.04125.
    await ui.shows(ui.card('Costs'), 'This period €12.50');
  });

  it('sets a bill that is typed in beside the measured one, and changes and removes it', async () => {
    const addOn = await startAddOn();
    await addOn.push('grid', 'interval', 'kWh', intervals(MAY, JUNE, HOUR, 1), GRID);
    await addOn.api('PUT', '/meters/grid/tariff', { price: 0.25, fixed_charges: [{ name: 'Rent', amount: 10 }] });
    const ui = await visit(addOn, way, 'tariffs');
    const card = ui.card('Check the utility');
    await ui.press('Enter a bill');
    await ui.unfold('Lines of the bill');
    await ui.press('Add a line');
    await ui.fill({ Item: 'Electricity supplied', Quantity: 800, Cost: 200 }, ui.dialog.locator('.item'));
    await ui.audit();
    await ui.submit({ 'First day': '2026-05-01', 'Last day': '2026-05-31', 'Usage billed': 800, Total: 210 });
    // May's 744 kWh cost 186, and with the rent 196.
    await ui.unfold('Billed €14.00 more', card);
    await ui.shows(card, 'Usage in all 800 kWh 744 kWh +56 kWh');
    await ui.shows(card, '€200.00 800 kWh × €0.25/kWh €186.00 744 kWh × €0.25/kWh +€14.00 +56 kWh');
    await ui.audit();

    await ui.press('Edit May 2026', card);
    await ui.submit({ Total: 196 });
    await ui.shows(card, 'Agrees');
    await ui.press('Remove May 2026', card);
    await ui.submit({}, 'Remove');
    await ui.shows(card, 'Enter or import');
  });
});
