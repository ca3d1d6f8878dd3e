import { afterEach, describe, expect, it } from 'vitest';
import { serve } from '../support/http.ts';
import { watchBroker } from '../support/mqtt.ts';
import { startPlainBroker } from '../support/plain-broker.ts';
import { startAddOn } from '../web/add-on.ts';
import { closePages, visit, WAYS } from './support/browser.ts';

afterEach(closePages);

/** The steps of the pages under Sources. */
function stepsOn(ui) {
  const main = ui.page.locator('main');
  return {
    main,
    fill: (values) => ui.fill(values, main),
    pick: (path) => main.locator('.messages button').filter({ hasText: path }).click(),
    async choose(kind) {
      await ui.open('sources');
      await ui.follow('Add a meter');
      await ui.follow(kind);
    },
    async testAndSave(found, action = 'Add') {
      await ui.press('Test the connection');
      await ui.shows(main.locator('.notice.good'), found);
      await ui.press(action);
      await main.getByRole('heading', { name: 'Sources', exact: true }).waitFor();
    },
  };
}

describe.each(WAYS)('%s', (way) => {
  it('adds a meter by a click on its number, and edits, pauses and removes its source', async () => {
    const document = { name: '<b>P1</b>', import_kwh: 1234.5, power_w: 480, wifi: { strength: 80 } };
    const device = () =>
      serve(({ headers }) =>
        headers.authorization === 'Bearer open-sesame' ? { body: document } : { status: 401, body: '' },
      );
    const [first, second, broker] = [await device(), await device(), await startPlainBroker()];
    const well = {
      id: 'Well',
      url: first.url,
      token: 'open-sesame',
      metric: 'water',
      unit: 'L',
      path: 'wifi.strength',
    };
    const addOn = await startAddOn({ mqtt: { url: broker.url }, json_meters: [well] });
    const ui = await visit(addOn, way, 'meters');
    const { main, fill, pick, choose, testAndSave } = stepsOn(ui);
    ui.allowErrors(/status of 400/);

    await ui.press('Add a meter');
    await ui.follow('JSON URL', ui.dialog);
    await fill({ Name: 'Grid', URL: 'p1meter' });
    await ui.press('Show a message');
    await ui.shows(main, 'URL: expected a URL that starts with http://');
    await fill({ URL: `${first.url}/key-4711/data` });
    await ui.press('Show a message');
    await ui.shows(main, 'it refused the request (HTTP 401)');
    await ui.unfold('It asks for a login');
    await fill({ Token: 'open-sesame' });
    await ui.press('Show a message');
    await ui.shows(main, '<b>P1</b>');
    await pick('import_kwh');
    await ui.press('Power or flow');
    await pick('power_w');
    await ui.press('Test the connection');
    await ui.shows(main, 'Choose a value for "What it measures".');
    await fill({ 'What it measures': 'Electricity from the grid' });
    await ui.audit();
    await testAndSave('1234.5 kWh, 480 W.');
    await ui.shows(ui.row('Grid'), 'Working');

    await choose('MQTT topic');
    await fill({ Name: 'grid' });
    await ui.press('Show a message');
    const { client } = await watchBroker(broker.url);
    await client.publishAsync('tele/washer/SENSOR', '{"ENERGY":{"Total":3.5,"Today":0.2}}', { retain: true });
    await pick('ENERGY.Total');
    await fill({ 'What it measures': 'One circuit or appliance', Unit: 'kWh' });
    await ui.press('Test the connection');
    await ui.shows(main, 'Another source has this name already.');
    await fill({ Name: 'Washer' });
    await testAndSave('3.5 kWh.');
    await ui.shows(ui.row('Washer'), 'tele/washer/SENSOR');

    await ui.follow('Edit Grid');
    await ui.shows(main, 'Saved. Leave it empty to keep it.');
    expect(
      await ui.page.evaluate(() => [...window.document.querySelectorAll('input')].map(({ value }) => value).join()),
    ).not.toMatch(/sesame|4711/);
    await testAndSave('1234.5 kWh', 'Save');
    await ui.follow('Edit Grid');
    await fill({ URL: second.url });
    await ui.shows(main, 'Enter it again, since the address has changed.');
    await ui.press('Test the connection');
    await ui.shows(main, 'The connection does not work.');
    await fill({ Token: 'open-sesame' });
    await testAndSave('1234.5 kWh', 'Save');

    await ui.press('Pause Grid');
    await ui.shows(ui.row('Grid'), 'Paused');
    await ui.shows(ui.row('Well'), 'Set in the options');
    expect(await ui.row('Well').getByRole('button').count()).toBe(1);
    await ui.audit();
    await ui.press('Resume Grid');
    await ui.shows(ui.row('Grid'), 'Working');
    await ui.press('Remove Grid');
    await ui.submit({}, 'Remove');
    expect((await addOn.api('GET', '/sources')).body.sources).toMatchObject([{ id: 'Washer' }, { id: 'Well' }]);
    expect((await addOn.api('GET', '/meters/grid')).body).toMatchObject({ metric: 'electricity_import' });
  });
});
