import { exec } from 'node:child_process';
import { promisify } from 'node:util';
import { afterEach, describe, expect, it } from 'vitest';
import { serve } from '../support/http.ts';
import { DEVICE, deviceOf, KEY, meterOf } from '../support/mysmartgrid-device.ts';
import { DAY, HOUR, intervals, NOW, startAddOn, TODAY } from '../web/add-on.ts';
import { closePages, visit, WAYS } from './support/browser.ts';

afterEach(closePages);

const GRID = { name: 'Grid', metric: 'electricity_import' };
const JUNE = TODAY - 9 * DAY;

describe.each(WAYS)('%s', (way) => {
  it('sets a budget in money, picks a phone for all rules and another for one, and sends a test', async () => {
    const addOn = await startAddOn();
    const sent = [];
    addOn.core.handlers.get_services = () => ({ notify: { mobile_app_pixel: {}, mobile_app_tablet: {} } });
    addOn.core.handlers.call_service = ({ domain, service }) => void (domain === 'notify' && sent.push(service));
    await addOn.api('PUT', '/meters/well', { name: 'Well', metric: 'water' });
    await addOn.push('grid', 'interval', 'kWh', intervals(JUNE, NOW, HOUR, 1), GRID);
    await addOn.api('PUT', '/meters/grid/tariff', { currency: 'EUR', price: 0.25 });
    const ui = await visit(addOn, way, 'rules');
    const pixel = ui.row('Pixel', ui.card('Where alerts go'));
    await pixel.getByRole('switch').click();
    await ui.press('Send a test', pixel);
    await ui.shows(pixel, 'Test sent');
    await ui.audit();

    await ui.press('Set a budget');
    await ui.unfold('Where alerts go', ui.dialog);
    await ui.fill({ 'Send this rule’s alerts': 'Only to those ticked below' });
    await ui.dialog.getByLabel('Pixel').uncheck();
    await ui.dialog.getByLabel('Tablet').check();
    await ui.submit({ 'Limit (EUR)': 50 });
    await ui.shows(ui.row('Budget · Grid', ui.card('Your rules')), 'Raised Now €57.00, fires at €50.00');
    await expect.poll(() => sent).toEqual(['mobile_app_pixel', 'mobile_app_tablet']);
  });

  it('suggests a rule, shows when it would have fired, and keeps its alerts', async () => {
    const addOn = await startAddOn();
    // 24 kWh a day, but 48 on 3 June.
    await addOn.push(
      'grid',
      'interval',
      'kWh',
      intervals(JUNE, NOW, HOUR, (at) => (Math.floor((at - JUNE) / DAY) === 2 ? 2 : 1)),
      GRID,
    );
    const ui = await visit(addOn, way, 'rules');
    await ui.press('Add a rule');
    await expect.poll(() => ui.dialog.getByLabel('Limit', { exact: true }).inputValue()).toBe('62');
    await ui.fill({ Limit: 40 });
    await ui.press('When would it have fired?');
    await ui.shows(ui.dialog, 'Alerts: 1. Warnings: 1.');
    await ui.shows(ui.dialog, '3 Jun 2026, 20:00');
    await ui.audit();
    await ui.submit({ Limit: 10 });
    const rule = ui.row('Usage budget · Grid', ui.card('Your rules'));
    await ui.shows(rule, 'Raised Now 12 kWh, fires at 10 kWh');
    await ui.shows(ui.card('Alert history'), '12 kWh of a limit of 10 kWh');
    await ui.audit();

    await rule.getByRole('switch').click();
    await ui.shows(ui.card('Alert history'), 'Ended');
    await ui.press('Edit Usage budget · Grid');
    await ui.submit({ Per: 'Week' });
    expect((await addOn.api('GET', '/rules/grid_usage_above')).body).toMatchObject({
      limit: 10,
      period: 'week',
      enabled: false,
      warn_at: [80],
    });
    await ui.press('Remove Usage budget · Grid');
    await ui.submit({}, 'Remove');
    expect((await addOn.api('GET', '/rules/grid_usage_above')).status).toBe(404);
    await ui.page.getByRole('switch', { name: 'Away mode' }).click();
    await expect.poll(async () => (await addOn.api('GET', '/away')).body.away).toBe(true);
  });

  it('sets a tariff, itemises its bill, compares it with an offer and changes its price', async () => {
    const addOn = await startAddOn();
    await addOn.push('grid', 'interval', 'kWh', intervals(JUNE, TODAY, HOUR, 1), GRID);
    const ui = await visit(addOn, way, 'tariffs');
    await ui.press('Set a tariff');
    ui.allowErrors(/status of 400/);
    await ui.press('Save');
    await ui.shows(ui.dialog.getByRole('alert'), 'price');
    await ui.fill({ 'Price before tax': 0.3 });
    await ui.unfold('Time of use');
    await ui.press('Add a period');
    await ui.fill({ Name: 'Night', Price: 0.1, From: '22:00', Until: '06:00' }, ui.dialog.locator('.item'));
    await ui.audit();
    await ui.submit({});
    // Nine days of 16 hours at 0.30 and 8 at 0.10.
    await ui.shows(ui.card('Costs'), 'This period €50.40');
    await ui.unfold('So far');
    await ui.shows(ui.card('Bills'), '72 kWh €0.10/kWh €7.20');

    await ui.press('Try another tariff');
    await ui.submit({ 'Price before tax': 0.25 }, 'Compare');
    await ui.shows(ui.card('Comparison'), 'Your tariff €50.40 Offer 1 €7.20 less €43.20');
    await ui.audit();
    await ui.press('Change the price');
    await ui.submit({ 'Price before tax': 0.4, From: '2026-06-08' });
    await ui.shows(ui.card('Costs'), 'This period €53.60');
    await ui.press('Remove From 8 Jun 2026');
    await ui.submit({}, 'Remove');
    await ui.shows(ui.card('Costs'), 'This period €50.40');
  });

  it("lets a typed price or a template take the place of the registers' prices, and says so", async () => {
    const addOn = await startAddOn();
    await addOn.push('low', 'interval', 'kWh', intervals(JUNE, JUNE + DAY, DAY, 10), { ...GRID, name: 'low' });
    await addOn.push('high', 'interval', 'kWh', intervals(JUNE, JUNE + DAY, DAY, 20), { ...GRID, name: 'high' });
    await addOn.api('PUT', '/meters/grid', { ...GRID, formula: 'low + high' });
    const registers = [
      { meter: 'low', price: 0.2 },
      { meter: 'high', price: 0.3 },
    ];
    await addOn.api('PUT', '/meters/grid/tariff', { currency: 'EUR', registers });
    const ui = await visit(addOn, way, 'tariffs/grid');
    const leftOut = "The registers' own prices are left out: low (0.2), high (0.3).";

    await ui.press('Try another tariff');
    await ui.fill({ 'Price before tax': 0.1 });
    await ui.shows(ui.dialog, leftOut);
    await ui.submit({}, 'Compare');
    await ui.shows(ui.card('Comparison'), 'Your tariff €8.00 Offer 1 €5.00 less €3.00');

    await ui.press('Try another tariff');
    await ui.fill({ 'Start with': 'Netherlands: netting until 2027' });
    await ui.shows(ui.dialog, leftOut);
    expect(await ui.dialog.locator('[name=price]:required, [name=export_price]:required').count()).toBe(2);
    await ui.audit();
    await ui.fill({ 'Start with': 'The tariff as it is', 'Price before tax': 0.1 });
    await ui.press("Keep the registers' prices");
    await ui.shows(ui.dialog, "The registers' own prices go first.");
    await ui.submit({}, 'Compare');
    await ui.shows(ui.card('Comparison'), 'Offer 2 €8.00');
  });

  it('says that older history is not in a sum, and counts it when asked', async () => {
    const addOn = await startAddOn();
    await addOn.push('low', 'interval', 'kWh', intervals(JUNE - 5 * DAY, TODAY, DAY, 1), { ...GRID, name: 'Low' });
    await addOn.push('high', 'interval', 'kWh', intervals(JUNE, TODAY, DAY, 2), { ...GRID, name: 'High' });
    await addOn.api('PUT', '/meters/grid', { ...GRID, formula: 'low + high' });
    await addOn.push('file', 'interval', 'kWh', intervals(JUNE - 20 * DAY, JUNE - 10 * DAY, DAY, 3), {
      ...GRID,
      name: 'File',
    });
    await addOn.api('PUT', '/meters/grid/tariff', { currency: 'EUR', price: 0.5 });
    await addOn.api('PUT', '/meters/file/tariff', { currency: 'EUR', price: 0.1 });
    const may = async () =>
      (await addOn.api('GET', `/home/usage?from=2026-05-01T00:00Z&to=2026-05-31T22:00Z`)).body.total;
    expect(await may()).toMatchObject({ grid_import: 30, cost: 3 });
    const ui = await visit(addOn, way, 'meters/grid');
    const main = ui.page.locator('main');
    await ui.shows(
      main,
      'What File has from before 1 Jun 2026 is not in Grid or its bills. The History page does count it.',
    );
    await ui.shows(main, 'What Low has from before 1 Jun 2026 is not in Grid or its bills.');
    await ui.audit();
    await ui.press('Count the earlier history');
    await ui.submit({});
    await expect.poll(may).toMatchObject({ grid_import: 35, cost: 5.5 });
    await expect.poll(() => main.innerText()).not.toContain('What Low has');
  });

  it('makes tokens and webhooks that work, and gives an example that runs for each API', async () => {
    const addOn = await startAddOn();
    const week = intervals(TODAY - 3 * DAY, TODAY, HOUR, 1);
    await addOn.push('grid', 'interval', 'kWh', week, GRID);
    await addOn.push('well', 'interval', 'gal', week, { metric: 'water' });
    const ui = await visit(addOn, way, 'connect/tokens');
    const { page, dialog } = ui;
    await ui.press('Make a token');
    await ui.fill({ Name: 'Script' });
    await ui.press('Save');
    const token = await dialog.locator('code').innerText();
    await page.context().grantPermissions(['clipboard-read', 'clipboard-write']);
    await ui.press('Copy');
    await expect.poll(() => page.evaluate(() => navigator.clipboard.readText())).toBe(token);
    await ui.submit({}, 'Close');
    await ui.audit();

    await ui.follow('Examples');
    await ui.fill({ Address: addOn.url }, page);
    // A day has 24 kWh or gallons; Neurio counts Ws, and mySmartGrid gives the mean power.
    const expected = {
      Meterhouse: /"value":24\b/,
      Flume: /"value":24\b/,
      Neurio: /:86400000\b/,
      mySmartGrid: /,1000\]/,
      UtilityAPI: /"interval_kWh":1\b/,
      EnergyID: /"total":24\b/,
    };
    for (const [api, figure] of Object.entries(expected)) {
      await ui.shows(ui.card(api), addOn.url);
      const command = await ui.card(api).locator('code').innerText();
      const { stdout } = await promisify(exec)(command, { env: { PATH: process.env.PATH, TOKEN: token } });
      expect(stdout.replaceAll(' ', ''), command).toMatch(figure);
    }
    await ui.audit();
    await ui.follow('API reference');
    await ui.fill({ Search: 'usage by bucket' }, page);
    await ui.unfold('/meters/{id}/usage');
    await ui.shows(page.locator('main'), 'bucket? minute | quarter_hour');
    await ui.audit();
    await ui.follow('Tokens');
    await ui.press('Remove Script');
    await ui.submit({}, 'Remove');
    expect((await addOn.api('GET', '/meters', undefined, { token })).status).toBe(401);

    await ui.follow('Webhooks');
    await ui.press('Add', ui.card('Incoming webhooks'));
    await ui.fill({ Name: 'Logger' });
    await ui.press('Save');
    const address = await dialog.locator('code').innerText();
    expect(address.startsWith(addOn.url)).toBe(true);
    expect((await fetch(address)).status).toBe(200);
    await ui.submit({}, 'Close');
    const received = [];
    const receiver = await serve(({ body }) => received.push(JSON.parse(body).event) && { body: {} });
    await ui.press('Add', ui.card('Alert webhooks'));
    await ui.submit({ Address: receiver.url });
    await ui.audit();
    await ui.press('Deliveries');
    await ui.press('Send a test');
    await ui.shows(dialog, 'Delivered');
    expect(received).toEqual(['test']);
  });

  it('accepts waiting devices, adopts a sensor and sets up the Energy dashboard', async () => {
    const addOn = await startAddOn();
    const { core } = addOn;
    const saved = [];
    core.handlers['energy/get_prefs'] = () => ({ energy_sources: saved, device_consumption: [] });
    core.handlers['energy/save_prefs'] = ({ energy_sources }) => saved.push(...energy_sources) && {};
    core.setState('sensor.gas', 812.5, {
      friendly_name: 'Gas meter',
      device_class: 'gas',
      state_class: 'total_increasing',
      unit_of_measurement: 'm³',
    });
    await addOn.push('well', 'interval', 'L', intervals(TODAY, NOW, HOUR, 1), { name: 'Well', metric: 'water' });
    await deviceOf(addOn).send('POST', `/device/${DEVICE}`, { description: 'Cellar', key: KEY });
    const { token } = (await addOn.api('POST', '/tokens', { name: 'Shelly', scope: 'write' })).body;
    const hello = () => addOn.request('POST', '/hello', { deviceId: 'shelly', deviceName: 'Shelly' }, { token });
    await hello();

    const ui = await visit(addOn, way, 'connect');
    await ui.shows(ui.row('Gas meter'), 'sensor.gas · 812.5 m³');
    await ui.audit();
    await ui.press('Set up the Energy dashboard');
    await ui.shows(ui.card('Energy dashboard'), 'Well Already there');
    expect(saved).toMatchObject([{ type: 'water', stat_energy_from: 'meterhouse:well' }]);
    await ui.press('Use');
    await ui.submit({ Name: 'Boiler gas' });
    await ui.shows(ui.card('Sensors in use'), 'Boiler gas sensor.gas');

    await ui.follow('Devices');
    await ui.audit();
    for (const name of ['Cellar', 'Shelly']) {
      await ui.press('Accept', ui.row(name));
      await ui.shows(ui.card('Devices'), name);
    }
    await deviceOf(addOn).configure({ function: 'Tap' });
    await deviceOf(addOn).upload(NOW - HOUR, [100, 130]);
    const { authorization } = (await hello()).body.headers;
    await addOn.request('POST', '/webhook-in', { ts: NOW / 1000, p: 750 }, { token: null, headers: { authorization } });
    await ui.page.reload();
    await ui.press('Edit Tap');
    await ui.submit({ Measures: 'Water' });
    expect(await addOn.usage((await meterOf(addOn)).id, TODAY, NOW, { unit: 'L' })).toEqual([30]);
    await ui.press('Edit Shelly: p');
    await ui.submit({ Measures: 'Solar production', Unit: 'W' });
    await ui.follow('Meters');
    await ui.shows(ui.row('Solar production'), '750 W');
  });

  it('says what is wrong with a source, and gives diagnostics without secrets', async () => {
    const cloud = await serve(() => ({ status: 429, body: {} }));
    const login = { username: 'owner', password: 'hunter2-secret', client_id: 'app', client_secret: 'client-secret' };
    const addOn = await startAddOn({ flume_accounts: [{ id: 'garden', base_url: cloud.url, ...login }] });
    await expect.poll(async () => (await addOn.status('flume_garden')).state).toBe('rate_limited');
    const ui = await visit(addOn, way);
    await ui.follow('See why');
    const { quota } = await addOn.status('flume_garden');
    await ui.shows(ui.card('Sources'), 'Flume "garden" Rate limited Last success Never');
    await ui.shows(ui.card('Sources'), `Requests left ${quota}`);
    await ui.shows(ui.card('Sources'), 'This passes by itself.');
    await ui.shows(ui.card('Outputs'), 'Working');
    await ui.audit();
    const file = await ui.download(() => ui.follow('Download diagnostics'));
    expect(JSON.parse(file).runs_as).toBe('add-on');
    for (const secret of [login.password, addOn.token]) expect(file).not.toContain(secret);
  });

  it('changes nothing for a page of another origin', async () => {
    const addOn = await startAddOn();
    const ui = await visit(addOn, way);
    await ui.shows(ui.page.locator('h1'), 'Welcome');
    // Another port of the same host is the hardest case: the browser sends it the cookie.
    const other = await serve(() => ({
      headers: { 'Content-Type': 'text/html' },
      body: '<form method="post" enctype="text/plain"></form>',
    }));
    ui.allowErrors(/CORS|Failed to load/);
    await ui.page.goto(other.url);
    const action = `${ui.base}/meterhouse/v1/tokens`;
    await ui.page.evaluate(async (url) => {
      const request = { method: 'POST', credentials: 'include', body: '{"name": "Other"}' };
      await Promise.allSettled([
        fetch(url, { ...request, mode: 'no-cors' }),
        fetch(url, { ...request, headers: { 'X-Requested-By': 'meterhouse' } }),
      ]);
      const form = Object.assign(document.forms[0], { action: url });
      form.append(Object.assign(document.createElement('input'), { name: '{"name": "Other', value: '"}' }));
      form.submit();
    }, action);
    await ui.page.waitForURL(action);
    await ui.shows(ui.page.locator('body'), 'cross_site');
    expect((await addOn.api('GET', '/tokens')).body.tokens).toEqual([]);
  });
});

it('loses nothing of a tariff or a rule that is opened and saved', async () => {
  const addOn = await startAddOn();
  await addOn.push('grid', 'interval', 'kWh', intervals(TODAY, NOW, HOUR, 1), GRID);
  await addOn.push('well', 'interval', 'L', intervals(TODAY, NOW, HOUR, 1), { name: 'Well', metric: 'water' });
  await addOn.api('PUT', '/meters/out', { name: 'Out', metric: 'electricity_export' });
  const tiers = [{ up_to: 5, price: 0.01 }, { price: 0.02 }];
  const tariff = await addOn.api('PUT', '/meters/grid/tariff', {
    ...{
      from: '2026-01-01',
      name: 'All',
      currency: 'CHF',
      unit: 'MWh',
      price: 200,
      tiers,
      tiers_per: 'day',
      holidays: ['12-25'],
    },
    ...{
      billing_day: 15,
      billing_months: 2,
      billing_month: 1,
      billing_dates: ['2026-03-17'],
      export_price: 50,
      export_meter: 'out',
    },
    seasons: [
      { name: 'Summer', from: '06-01', price: 150, tiers },
      { name: 'Winter', from: '10-01' },
    ],
    time_of_use: [{ name: 'Late', days: ['fri', 'sat'], from: '20:00', to: '24:00', season: 'Summer', price: 90 }],
    fixed_charges: [{ name: 'Rent', amount: 3, per: 'billing_period' }],
    taxes: [
      { name: 'Levy', per_unit: 4 },
      { name: 'VAT', percent: 8.1 },
    ],
  });
  expect(tariff.status, JSON.stringify(tariff.body)).toBe(200);
  const ui = await visit(addOn, 'directly', 'tariffs/grid');
  await ui.press('Edit All · From 1 Jan 2026');
  await ui.submit({});
  expect((await addOn.api('GET', '/meters/grid/tariffs')).body.tariffs).toEqual([tariff.body]);

  const rules = {
    usage_above: { limit: 500, unit: 'Wh', period: 'rolling', minutes: 90, warn_at: [50, 75] },
    cost_above: { limit: 9, period: 'month', warn_at: [] },
    projected_usage: { limit: 900, period: 'year' },
    projected_cost: { limit: 90 },
    rate_above: { limit: 0, unit: 'kW', minutes: 2, hysteresis: 5 },
    rate_below: { limit: 20 },
    peak_demand: { limit: 4, after_minutes: 2 },
    continuous_flow: { meter: 'well', minutes: 45, pause_minutes: 3 },
    night_flow: { meter: 'well', from: '01:00', to: '05:00', minutes: 30 },
    away_usage: { limit: 2, grace_minutes: 15 },
    unusual_usage: { factor: 4, minimum: 1 },
    silence: { minutes: 30, late_hours: 2 },
  };
  const definitionOf = ({ body: { state: _state, active: _active, ...definition } }) => definition;
  const before = {};
  for (const [type, fields] of Object.entries(rules))
    before[type] = definitionOf(
      await addOn.api('PUT', `/rules/${type}`, { meter: 'grid', type, name: type, ...fields }),
    );
  await ui.follow('Rules');
  for (const [type, { meter }] of Object.entries(before)) {
    await ui.press(`Edit ${type} · ${meter === 'well' ? 'Well' : 'Grid'}`);
    await ui.submit({});
    expect(definitionOf(await addOn.api('GET', `/rules/${type}`))).toEqual(before[type]);
  }
});
