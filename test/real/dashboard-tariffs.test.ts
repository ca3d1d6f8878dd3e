import { afterEach, expect, it } from 'vitest';
import { DAY, HOUR, intervals, NOW, startAddOn, TODAY } from '../web/add-on.ts';
import { closePages, visit } from './support/browser.ts';

afterEach(closePages);

const GRID = { name: 'Grid', metric: 'electricity_import' };
const JUNE = TODAY - 9 * DAY;
const RATE = {
  utility: 'Example Power',
  name: 'Demand <b>rate</b>',
  dgrules: 'Net Metering',
  energyratestructure: [[{ rate: 0.08, adj: 0.02 }]],
  flatdemandstructure: [[{ rate: 9 }]],
  demandreactivepowercharge: 0.5,
};
const tariffOf = async (addOn) => (await addOn.api('GET', '/meters/grid/tariff')).body;

async function home() {
  const addOn = await startAddOn();
  await addOn.push(
    'grid',
    'interval',
    'kWh',
    intervals(JUNE, TODAY, HOUR, (at) => (at === JUNE + 30 * HOUR ? 5 : 1)),
    GRID,
  );
  return addOn;
}

it('loads a pasted or dropped rate, names what it leaves out, and shows the peak', async () => {
  const addOn = await home();
  const ui = await visit(addOn, 'directly', 'tariffs');
  await ui.press('Set a tariff');
  await ui.fill({ 'Start with': 'United States: load a rate from OpenEI', 'Or paste the record': '{"name":' });
  await ui.shows(ui.dialog.getByRole('alert'), 'This is not JSON');
  const buffer = Buffer.from(`\uFEFF${JSON.stringify({ items: [{ ...RATE, name: 'Other' }, RATE] })}`);
  await ui.dialog
    .locator('input[type=file]')
    .setInputFiles({ name: 'rates.json', mimeType: 'application/json', buffer });
  await ui.fill({ 'Which rate': 'Example Power · Demand <b>rate</b>' });
  await ui.shows(ui.dialog, 'Left out (demandreactivepowercharge)');
  await ui.audit();
  await ui.submit({ 'Fixed charge': 30 });
  // 220 kWh at 0.10, 5 kW at 9, and nine days of the fixed charge.
  await ui.shows(ui.card('Costs'), 'This period US$76.00');
  await ui.shows(ui.card('Costs'), 'Peak: Demand 5 kW');
  await ui.shows(ui.card('Costs'), 'The readings are too far apart to know the real peak');
  await ui.shows(ui.card('Tariff'), 'This rate offers net metering');
  await ui.unfold('So far');
  await ui.audit();

  await ui.follow('Rules');
  await ui.press('Add a rule');
  await ui.fill({ Kind: 'Peak demand' });
  await ui.dialog.getByLabel('Only before a new peak').check();
  await ui.submit({});
  expect((await addOn.api('GET', '/rules/grid_peak_demand')).body.new_peak).toBe(true);
});

it('makes a tariff of each template once its prices are filled in', async () => {
  const addOn = await home();
  const attributes = { friendly_name: 'Spot', unit_of_measurement: 'NOK/kWh', raw_today: [] };
  addOn.core.setState('sensor.nordpool_kwh_no1_nok_3_10_025', 1, attributes, NOW);
  const ui = await visit(addOn, 'through ingress', 'tariffs');
  // The page may still ask for the costs of a tariff that has just been removed.
  ui.allowErrors(/status of 404/);
  await ui.press('Set a tariff');
  const titles = (await ui.dialog.getByLabel('Start with').locator('option').allInnerTexts()).slice(2);
  expect(titles).toHaveLength(10);
  const saved = {};
  for (const title of titles) {
    await ui.fill({ 'Start with': title });
    await ui.shows(ui.dialog, 'Check the hours and tax rates');
    await ui.dialog.evaluate((dialog) => {
      for (const field of dialog.querySelectorAll('input:required, [name=price], [name=export_price]'))
        field.value ||= '0.1';
    });
    if (title.includes('Tempo'))
      await ui.fill({ 'Sensor for the type of day': 'Another entity…', 'Entity ID': 'sensor.tempo' });
    if (title.includes('Norway')) {
      // Its price includes VAT, which the template adds.
      await ui.fill({ 'Price sensor': 'Spot (1 NOK/kWh)' });
      await expect.poll(() => ui.dialog.getByLabel('Multiply by').inputValue()).toBe('0.8');
    }
    if (title.includes('Spain')) {
      await ui.dialog.locator('[name="fixed_charges.1.name"]').fill('Alquiler');
      await ui.shows(ui.dialog, 'Not of Alquiler');
      await ui.audit();
    }
    await ui.submit({});
    saved[title.split(':')[0]] ??= await tariffOf(addOn);
    await ui.press('Remove From the start');
    await ui.submit({}, 'Remove');
    await ui.press('Set a tariff');
  }
  expect(saved).toMatchObject({
    Netherlands: { net_metering: { over: 'year', until: '2027-01-01' } },
    Flanders: { demand_charges: [{ minutes: 15, minimum_kw: 2.5, mean_of_months: 12, per: 'year', price: 0.1 }] },
    Norway: { currency: 'NOK', demand_charges: [{ minutes: 60, highest: 3 }] },
    France: { day_type_entity: 'sensor.tempo', day_type_starts: '06:00' },
    Spain: { taxes: [{ excludes: ['Alquiler'] }, { compound: true }], export_credit: { cap: 'energy' } },
  });
});

it('loses none of the terms for a whole period when a tariff is opened and saved', async () => {
  const addOn = await startAddOn();
  for (const id of ['grid', 'low', 'boiler'])
    await addOn.push(id, 'interval', 'kWh', intervals(TODAY, NOW, HOUR, 1), { ...GRID, name: id });
  const common = { from: null, name: 'All', currency: 'EUR', billing_months: 1 };
  const windows = [{ days: ['tue', 'thu'], from: '22:00', to: '24:00', months: [12, 1, 2, 6] }];
  const tiers = [{ up_to: 100, up_to_per_kw: 20, price: -0.01 }, { price: 0 }];
  const tariffs = [
    {
      price: 0.2,
      day_type_entity: 'sensor.tempo',
      day_type_starts: '06:00',
      time_of_use: [
        { name: 'Red', day_type: 'Rouge', from: '00:00', to: '06:00', price: 0.7, export_price: 0.2, tiers },
      ],
      grid_fees: [{ name: 'Net, high', ...windows[0], price: 0.1 }],
      demand_charges: [
        {
          name: 'A',
          minutes: 30,
          highest: 3,
          minimum_kw: 2,
          mean_of_months: 6,
          months: [1, 3],
          windows,
          price: 3,
          per: 'day',
          resets: 'month',
        },
        {
          name: 'B',
          ratchet: { percent: 80, lookback: 5, months: [6, 7] },
          tiers: [{ up_to: 3, price: 1 }, { price: 2 }],
        },
        { name: 'C', steps: [{ up_to: 3, amount: 1 }, { amount: 2 }], per: 'year' },
      ],
      fixed_charges: [
        { name: 'Rent', amount: 1, per: 'day' },
        { name: 'Fee', amount: -2, per: 'year' },
      ],
      minimum_bill: { amount: 9, per: 'month' },
      export_price: 0.04,
      taxes: [
        { name: 'One', percent: 5, excludes: ['Rent', 'B', 'Net, high'] },
        { name: 'Two', percent: 21, compound: true },
      ],
      net_metering: { true_up_month: 3, surplus_price: 0.03, export_fee: 0.01, opening_bank: 5, until: '2030-01-01' },
      export_credit: { cap: 20, carry_over: true, settle_month: 4, paid_out: true, before_tax: true },
      extra_meters: [{ meter: 'boiler', price: 0.1 }],
      notes: [{ code: 'left_out', field: 'x', message: 'Something "else".' }],
    },
    {
      registers: [
        { meter: 'low', name: 'Night', price: 0.1, price_entity: { entity_id: 'input_number.low', factor: 2 } },
      ],
      export_credit: { carry_over: true },
    },
  ];
  const ui = await visit(addOn, 'directly', 'tariffs/grid');
  for (const terms of tariffs) {
    const { status, body } = await addOn.api('PUT', '/meters/grid/tariff', { ...common, ...terms });
    expect(status, JSON.stringify(body)).toBe(200);
    await ui.page.reload();
    await ui.press('Edit All · From the start');
    await ui.submit({});
    expect(await tariffOf(addOn)).toEqual(body);
  }
});
