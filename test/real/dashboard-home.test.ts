import { afterEach, expect, it } from 'vitest';
import { DAY, HOUR, intervals, NOW, startAddOn, TODAY } from '../web/add-on.ts';
import { closePages, visit, WAYS } from './support/browser.ts';

afterEach(closePages);

it.each(WAYS)('shows the whole home for any period, and lets its owner arrange it %s', async (way) => {
  const addOn = await startAddOn();
  const isHour = (at, hour) => (at - TODAY + 7 * DAY) % DAY === hour * HOUR;
  const push = (name, metric, amount, unit = 'kWh') =>
    addOn.push(name.toLowerCase(), 'interval', unit, intervals(TODAY - 3 * DAY, NOW, HOUR, amount), { name, metric });
  // Each day 0.2 kW is always on. The kitchen takes 1 kWh at 07:00, and 2 at 11:00, of which the sun gives all.
  await push('Grid', 'electricity_import', (at) => (isHour(at, 7) ? 1.2 : isHour(at, 11) ? 0 : 0.2));
  await push('Out', 'electricity_export', (at) => (isHour(at, 11) ? 1 : 0));
  await push('Roof', 'solar_production', (at) => (isHour(at, 11) ? 3.2 : 0));
  await push('Kitchen', 'electricity_submeter', (at) => (isHour(at, 7) ? 1 : isHour(at, 11) ? 2 : 0));
  await push('Oven', 'electricity_consumption', (at) => (isHour(at, 11) ? 2 : 0));
  await push('Boiler', 'gas', 0.1, 'm³');
  await addOn.api('PUT', '/meters/grid/tariff', { currency: 'EUR', price: 0.5, export_price: 0.1 });
  await addOn.api('PUT', '/meters/boiler/tariff', { currency: 'EUR', price: 1 });

  const ui = await visit(addOn, way);
  const [period, went] = [ui.card('Period'), ui.card('Where it went')];
  await ui.shows(ui.card('Electricity'), 'Used today 5.4 kWh');
  await ui.follow('Where it went');
  await ui.shows(period, 'Total cost €2.70 0% vs. before Electricity used 5.4 kWh');
  await ui.shows(went, 'Some devices add up to more');
  await ui.audit();

  await ui.follow('Arrange your meters');
  await ui.shows(ui.row('Oven'), 'It uses too little to be the whole house');
  await ui.press('Edit Oven');
  await ui.fill({ 'In the totals': 'It is a part of another meter' });
  await ui.audit();
  await ui.submit({ 'The other meter': 'Kitchen' });
  await ui.shows(ui.row('Oven'), 'Part of Kitchen. You chose this.');
  await ui.audit();

  await ui.follow('History');
  const line = (name) => went.getByRole('row').filter({ has: ui.page.getByText(name, { exact: true }) });
  await ui.shows(line('Kitchen'), '3 kWh €0.50');
  await ui.shows(line('Oven'), '2 kWh €0.00');
  await ui.shows(line('Always on'), '2.4 kWh €1.10');
  expect(await went.innerText()).not.toContain('Some devices');
  await ui.shows(ui.card('Live power'), 'Your home uses 2.2 kW now.');

  await ui.press('Choose dates');
  await ui.submit({ 'First day': '2026-06-08', 'Last day': '2026-06-09' }, 'Show');
  await ui.shows(period, 'Total cost €10.20');
  await ui.shows(line('Gas'), '4.8 m³ €4.80');
  await ui.press('By device');
  await ui.page.getByRole('slider').first().press('Home');
  await ui.shows(period, '00:00 – 01:00 · Always on 0.2 kWh');
  await ui.audit();
});

it('opens on the last month with readings, and asks for a tariff, in a home that has only old files', async () => {
  const addOn = await startAddOn();
  const days = intervals(TODAY - 40 * DAY, TODAY - 20 * DAY, DAY, 8);
  await addOn.push('grid', 'interval', 'kWh', days, { name: 'Grid', metric: 'electricity_import' });
  const ui = await visit(addOn, 'directly', 'history');
  await ui.shows(ui.card('Period'), 'May 2026');
  await ui.shows(ui.card('Where it went'), 'Not tracked');
  await ui.shows(ui.card('Where it went'), '160 kWh With a tariff, you see what each of these costs.');
  await ui.audit();
});
