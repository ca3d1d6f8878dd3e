import { afterEach, expect, it } from 'vitest';
import { startIotaWatt } from '../support/iotawatt.ts';
import { NOW, startAddOn } from '../web/add-on.ts';
import { closePages, visit, WAYS } from './support/browser.ts';

afterEach(closePages);

it('shows what each circuit is taken for, and lets the owner change that, also later', async () => {
  const inputs = { Mains: () => 1200, Roof: () => 600, Fridge: () => 90 };
  const { host } = await startIotaWatt({ inputs, now: () => NOW, outputs: { Misc: () => 510 } });
  const addOn = await startAddOn({});
  const ui = await visit(addOn, WAYS[0], 'sources/add/iotawatt');
  const main = ui.page.locator('main');
  const metrics = async () =>
    (await addOn.api('GET', '/meters')).body.meters.map(({ name, metric }) => `${name}: ${metric}`);
  const shown = () => main.locator('.channel-roles select').evaluateAll((all) => all.map(({ value }) => value));

  await main.locator('[name=host]').fill(host);
  await ui.press('Test the connection');
  await ui.shows(main, 'It shows 600 W now.');
  expect(await shown()).toEqual(['grid', 'device', 'device', 'other']);
  await ui.fill({ Roof: 'Solar panels', Misc: 'Do not record it' }, main);
  await ui.audit();
  await ui.press('Add');
  await expect
    .poll(metrics)
    .toEqual([
      'IoTaWatt grid import: electricity_import',
      'IoTaWatt grid export: electricity_export',
      'Roof solar: solar_production',
      'Fridge: electricity_submeter',
    ]);

  await ui.follow('Edit IoTaWatt');
  await ui.press('Test the connection');
  await expect.poll(shown).toEqual(['grid', 'solar', 'device', 'off']);
  await ui.fill({ Fridge: 'A car charger' }, main);
  await ui.press('Save');
  await expect.poll(metrics).toContain('Fridge: ev_charging');
  await expect.poll(async () => (await addOn.api('GET', '/sources/iotawatt')).body.reasons).toEqual(['Working.']);
});
