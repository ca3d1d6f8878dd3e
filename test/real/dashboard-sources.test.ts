import { afterEach, describe, expect, it } from 'vitest';
import { standInCore } from '../support/core.ts';
import { startFlumeCloud, steadyMinutes } from '../support/flume-cloud.ts';
import { HOMEWIZARD_TOKEN, startHomeWizard } from '../support/homewizard.ts';
import { serve } from '../support/http.ts';
import { startIotaWatt } from '../support/iotawatt.ts';
import { watchBroker } from '../support/mqtt.ts';
import { startPlainBroker } from '../support/plain-broker.ts';
import { sharedClock, startProduct } from '../support/product.ts';
import { startShelly } from '../support/shelly.ts';
import { HOUR, MINUTE, NOW, startAddOn } from '../web/add-on.ts';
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

it('adds a Shelly, a HomeWizard, an IoTaWatt and a Flume account to an empty data folder, and they survive a restart', async () => {
  const clock = sharedClock(NOW);
  const { now } = clock;
  const shelly = await startShelly({ now, password: 'shelly-pa55' });
  const [p1, iotawatt] = [await startHomeWizard({ now, api: 2 }), await startIotaWatt({ now })];
  const minutes = steadyMinutes(NOW - HOUR, 120, 0.5);
  const { account } = await startFlumeCloud([{ id: '6248148189204194981', name: 'Home', tz: 'UTC', minutes }], now);
  const core = await standInCore();
  Object.assign(core.handlers, {
    'config_entries/get': () => [{ entry_id: 'em', domain: 'shelly', title: 'Fuse box' }],
    'config/device_registry/list': () => [
      { id: 'em', config_entries: ['em'], configuration_url: `http://${shelly.host.replace('http://', '')}` },
    ],
    'config/entity_registry/list': () => [
      { entity_id: 'sensor.em', platform: 'shelly', config_entry_id: 'em', unique_id: 'em' },
    ],
  });
  core.setState('sensor.em', 1, { device_class: 'energy' });

  const first = await startProduct(core.options, { clock });
  await expect.poll(async () => (await first.api('GET', '/home-assistant')).body.connected).toBe(true);
  const ui = await visit(first, 'directly', 'sources/add');
  const { main, fill, choose, testAndSave } = stepsOn(ui);
  await ui.audit();
  await ui.follow('Fuse box');
  await ui.press('Test the connection');
  await ui.shows(main, 'The connection does not work.');
  await fill({ Password: 'shelly-pa55' });
  await testAndSave('1020 W');

  await choose('HomeWizard');
  await fill({ Host: p1.host });
  await ui.press('Test the connection');
  await ui.shows(main, 'Press the button on the device now.');
  p1.pressButton();
  await ui.shows(main, 'The connection works.');
  await ui.press('Add');
  await ui.row('HomeWizard').first().waitFor();

  await choose('IoTaWatt');
  await fill({ Host: iotawatt.host });
  await testAndSave('Fridge');

  await choose('Flume');
  await ui.unfold('More options');
  const { username, password, client_id, client_secret, base_url } = account;
  await fill({ 'Email address': username, Password: password, 'Client id': client_id, 'Client secret': client_secret });
  await fill({ 'API URL': base_url });
  await testAndSave('Home');
  const states = async (product) =>
    (await product.api('GET', '/sources')).body.sources.map(({ state, backlog }) => [state, backlog]);
  await expect.poll(() => states(first)).toEqual(Array(4).fill(['ok', 0]));
  await ui.shows(ui.row('IoTaWatt'), 'Fridge');
  await ui.audit();

  await ui.page.goto('about:blank');
  expect(await first.stop()).toBe(0);
  clock.set(NOW + HOUR + 10 * MINUTE);
  const second = await startProduct(core.options, { clock, folder: first.folder });
  const flume = (await second.api('GET', '/sources/flume')).body.feeds[0];
  const hour = async (id, unit = 'kWh') => (await second.usage(id, NOW, NOW + HOUR, { bucket: 'all', unit }))[0];
  await expect
    .poll(() =>
      Promise.all([
        hour('fuse_box_grid_import'),
        hour('homewizard_grid_import'),
        hour('iotawatt_fridge'),
        hour(flume, 'gal'),
      ]),
    )
    .toEqual([1.02, 0.9, 0.09, 30]);
  const again = await visit(second, 'directly', 'sources', { locale: 'nl-BE' });
  await again.shows(again.row('Fuse box'), 'Fuse box');
  for (const secret of ['shelly-pa55', HOMEWIZARD_TOKEN, password, client_secret])
    expect(first.output + second.output + (await again.page.content())).not.toContain(secret);
});
