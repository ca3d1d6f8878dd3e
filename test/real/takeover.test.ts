import { afterEach, expect, it } from 'vitest';
import {
  COUNTERS,
  FRIDGE,
  GAS_METER,
  HIGH,
  HIGH_OUT,
  LOW,
  LOW_OUT,
  p1Home,
  p1Preferences,
  SOLAR,
} from '../support/p1-home.ts';
import { startProduct } from '../support/product.ts';
import { closePages, visit } from './support/browser.ts';
import { CORE_VERSION, startHomeAssistant } from './support/home-assistant.ts';
import { startMosquitto } from './support/servers.ts';

const [HOUR, DAY] = [3_600_000, 86_400_000];
const END = Math.floor(Date.now() / HOUR) * HOUR;
/** The home is where it is now 14 o'clock, so that no day ends during the test. */
const OFFSET = 14 - new Date(END).getUTCHours();
const ZONE = `Etc/GMT${OFFSET > 0 ? '-' : '+'}${Math.abs(OFFSET)}`;
const TODAY = Math.floor((END + OFFSET * HOUR) / DAY) * DAY - OFFSET * HOUR;
const MONTH = TODAY - (new Date(TODAY + OFFSET * HOUR).getUTCDate() - 1) * DAY;
const START = Math.floor(TODAY / DAY) * DAY - 4 * DAY;
const SPIKE = START + DAY + 10 * HOUR;
const iso = (time) => new Date(time).toISOString();
const sum = (values) => values.reduce((total, value) => total + value, 0);

afterEach(closePages);

/** A real Core with that home's sensors, their history, and its Energy dashboard. */
async function startP1Core(mqttPort) {
  const core = await startHomeAssistant({
    mqttPort,
    configuration: {
      homeassistant: { time_zone: ZONE, currency: 'EUR', country: 'NL', language: 'en', unit_system: 'metric' },
      // Core would start a sum of its own from zero, after the imported hours.
      recorder: { commit_interval: 0, exclude: { entities: Object.keys(COUNTERS) } },
      persistent_notification: {},
    },
  });
  const { states, statistics } = p1Home(START, END, SPIKE);
  for (const [statistic_id, { unit, unitClass, rows }] of statistics) {
    const kind = { has_sum: true, mean_type: 0, unit_class: unitClass, unit_of_measurement: unit };
    const stats = rows.map(({ start, state, sum }) => ({ start: iso(start), state, sum }));
    await core.call('recorder/import_statistics', {
      metadata: { statistic_id, source: 'recorder', name: null, ...kind },
      stats,
    });
  }
  for (const [id, [state, attributes]] of states) await core.setState(id, state, attributes);
  await core.call('energy/save_prefs', p1Preferences(!/^(2025\.|2026\.[12]\.)/.test(CORE_VERSION)));

  /** What Home Assistant adds up for some statistics, as its dashboard does. */
  const total = async (ids, from, to = END) => {
    const query = { statistic_ids: ids, start_time: iso(from), end_time: iso(to), period: 'hour', types: ['change'] };
    return sum(
      Object.values(await core.call('recorder/statistics_during_period', query))
        .flat()
        .map(({ change }) => change),
    );
  };
  await expect.poll(() => total([FRIDGE], START)).toBeCloseTo((0.04 * (END - START)) / HOUR);
  return Object.assign(core, { total });
}

it('takes a P1 home from an empty data folder to one bill, a budget, a priced Energy dashboard and back', {
  timeout: 400_000,
}, async () => {
  const mosquitto = await startMosquitto();
  const core = await startP1Core(mosquitto.port);
  const original = await core.call('energy/get_prefs');
  const notifications = async () =>
    (await core.call('persistent_notification/get')).map(({ title, message }) => `${title}: ${message}`);
  const home_assistant = { url: core.url, token: core.token };
  const product = await startProduct({ home_assistant, timezone: undefined, mqtt: { url: mosquitto.url } });
  const ui = await visit(product, 'directly');
  const { page } = ui;
  await page.evaluate(() => {
    window.clicks = 0;
    addEventListener('click', ({ isTrusted }) => (window.clicks += Number(isTrusted)), true);
  });
  const figure = (label, within) => within.locator('.figure').filter({ hasText: label }).locator('dd').first();
  const shown = async (label, within) =>
    Number((await figure(label, within).innerText()).replace(/[^\d.]/g, '') || Number.NaN);

  await ui.shows(
    ui.row('Grid import'),
    '(tariff 1) · €0.22/kWh + Electricity meter Energy consumption (tariff 2) · €0.30/kWh',
  );
  await ui.audit();
  await ui.press('Take over');

  const [bought, sold, made] = await Promise.all(
    [[LOW, HIGH], [LOW_OUT, HIGH_OUT], [SOLAR]].map((ids) => core.total(ids, TODAY)),
  );
  const used = bought + made - sold;
  const electricity = ui.card('Electricity');
  await expect
    .poll(() => shown('Used today', electricity), { timeout: 60_000 })
    .toSatisfy((kWh) => Math.abs(kWh - used) < 0.051);
  expect(Math.abs((await shown('Self-sufficiency', electricity)) - (100 * (used - bought)) / used)).toBeLessThan(0.51);
  await ui.shows(electricity, '250 W To the grid');
  const today = async (id) => (await product.usage(id, TODAY, END, { bucket: 'all' }))[0];
  for (const [id, theirs] of [
    ['grid_import', bought],
    ['grid_export', sold],
    ['inverter_lifetime_energy', made],
  ])
    expect(await today(id)).toBeCloseTo(theirs, 5);
  await expect
    .poll(notifications)
    .toContainEqual(expect.stringMatching(/^Meterhouse: readings to review: - Grid import tariff 2/));

  await ui.press("Use Meterhouse's figures there");
  await expect
    .poll(async () => JSON.stringify(await core.call('energy/get_prefs')))
    .toContain('meterhouse:grid_import_cost');
  const switched = await core.call('energy/get_prefs');
  expect(JSON.stringify(switched).match(/sensor\.\w+/g)).toEqual([
    'sensor.electricity_meter_power',
    'sensor.fridge_plug_power',
  ]);
  const issues = await core.call('energy/validate');
  // Its power sensors are too new to have statistics.
  const all = [...issues.energy_sources, ...issues.device_consumption].flat();
  expect(all.filter(({ affected_entities: [[id]] }) => !id.endsWith('_power'))).toEqual([]);
  const priced = async (ids, from) =>
    sum(await Promise.all(ids.map(async (id) => COUNTERS[id][3] * (await core.total([id], from)))));
  for (const [statistic, ids] of [
    ['grid_import', [LOW, HIGH]],
    ['grid_export', [LOW_OUT, HIGH_OUT]],
    ['gas_meter_gas_consumption', [GAS_METER]],
  ]) {
    expect(await core.total([`meterhouse:${statistic}`], TODAY)).toBeCloseTo(await core.total(ids, TODAY), 5);
    expect(await core.total([`meterhouse:${statistic}_cost`], TODAY)).toBeCloseTo(await priced(ids, TODAY), 4);
  }

  expect(await ui.card('Costs').locator('.row-title').allInnerTexts()).toEqual(['Grid import', 'Gas']);
  await ui.press('Set a budget');
  await ui.submit({ 'Limit (EUR)': 0.5 });
  const { rules } = (await product.api('GET', '/rules')).body;
  expect(rules.filter(({ type }) => type === 'cost_above')).toMatchObject([
    { meter: 'grid_import', period: 'billing_period' },
  ]);
  await expect.poll(notifications, { timeout: 90_000 }).toContainEqual(expect.stringMatching(/Budget.*Grid import/s));

  // The contract has a fixed charge, which Home Assistant's dashboard has no place for.
  await ui.follow('Grid import', ui.card('Costs'));
  await ui.press('Edit From the start');
  await ui.submit({ 'Fixed charge': 12 });

  await ui.follow('Connect');
  await ui.press('Mend there');
  await ui.shows(ui.card('Spikes in Home Assistant'), 'Mended');
  await ui.audit();
  expect(await core.total([LOW, HIGH], START)).toBeCloseTo(await core.total(['meterhouse:grid_import'], START), 4);
  const bill = (await product.api('GET', '/meters/grid_import/bill')).body;
  const costOf = (kind) => bill.lines.filter((line) => line.kind === kind).map(({ cost }) => cost);
  expect(sum(costOf('usage'))).toBeCloseTo(await priced([LOW, HIGH], MONTH), 1);
  expect(sum(costOf('credit'))).toBeCloseTo(-(await priced([LOW_OUT, HIGH_OUT], MONTH)), 1);
  expect(costOf('fixed')).toHaveLength(1);

  await ui.press('Put back', page.locator('main'));
  await expect.poll(() => core.call('energy/get_prefs')).toEqual(original);
  expect(await page.evaluate(() => window.clicks)).toBeLessThanOrEqual(12);

  await ui.press('Undo');
  await expect.poll(() => core.total([HIGH], SPIKE, SPIKE + HOUR)).toBeGreaterThan(5100);
  const devices = (await core.call('config/device_registry/list')).map(({ name }) => name);
  expect(devices.toSorted()).toEqual([
    'Fridge plug',
    'Gas',
    'Grid export',
    'Grid import',
    'Kitchen circuit',
    'Meterhouse',
    'Solar',
  ]);
  const entities = await core.call('config/entity_registry/list');
  expect(entities.filter(({ platform, disabled_by }) => platform === 'mqtt' && !disabled_by).length).toBeLessThan(80);
  expect(core.log).not.toContain('ERROR');
});
