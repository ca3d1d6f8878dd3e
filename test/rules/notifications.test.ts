import { expect, it } from 'vitest';
import { MINUTE } from '../../src/metering/time.ts';
import { standInCore } from '../support/core.ts';
import { intervals, repeat } from '../support/ledger.ts';
import { startHome } from './support.ts';

const PIXEL = 'notify.mobile_app_pixel';
const HERE = 'notify.persistent_notification';

async function start(config = {}) {
  const core = await standInCore(config);
  const [shown, sent] = [new Map(), []];
  const actions = { mobile_app_pixel: {}, family: {}, send_message: {}, notify: {}, persistent_notification: {} };
  core.setState('notify.hall', 'unknown', { friendly_name: 'Hall speaker' });
  Object.assign(core.handlers, {
    get_services: () => ({ notify: actions }),
    call_service({ domain, service, service_data: data, target }) {
      if (domain === 'notify' && !actions[service]) throw { code: 'not_found', message: 'Action not found.' };
      if (domain === 'notify') sent.push([target?.entity_id ?? service, data.title, data.message]);
      else if (service === 'create') shown.set(data.notification_id, [data.title, data.message]);
      else shown.delete(data.notification_id);
    },
  });
  const home = await startHome(core.options);
  await expect.poll(async () => (await home.api('GET', '/notifications')).body.connected).toBe(true);
  return { core, home, actions, shown, sent, texts: () => [...shown.values()] };
}

it('shows a budget in Home Assistant with no set-up, as one alert that follows an edit', async () => {
  const { core, home, shown, texts } = await start();
  const open = async () => (await home.api('GET', '/alerts?open=true')).body.alerts;
  const budget = (limit) => home.put('budget', { meter: 'grid', type: 'usage_above', limit });
  await home.api('PUT', '/meters/grid', { name: '[Grid](x)', metric: 'electricity_import' });
  await budget(10);
  await home.useHours('grid', [9]);
  await expect.poll(texts).toEqual([['Nearly reached: Usage budget', expect.stringContaining('\\[Grid\\](x): 9 kWh')]]);
  await home.useHours('grid', [3]);
  await expect.poll(texts).toEqual([['Usage budget', expect.stringContaining('the limit of 10 kWh')]]);

  await budget(11);
  expect(await open()).toMatchObject([{ step: 100, threshold: 11 }]);
  await budget(14);
  expect(await open()).toMatchObject([{ step: 80, threshold: 14, value: 12 }]);
  await expect.poll(texts).toEqual([['Nearly reached: Usage budget', expect.stringContaining('14 kWh')]]);

  await budget(5);
  expect(await open()).toMatchObject([{ step: 100, threshold: 5 }]);
  await expect.poll(texts).toEqual([['Usage budget', expect.stringContaining('5 kWh')]]);

  // Home Assistant forgets its notifications when it restarts.
  shown.clear();
  core.hangUp();
  await expect.poll(() => shown.size).toBe(1);
  await home.restart();
  await budget(100);
  await expect.poll(texts).toEqual([]);
});

it('shows the silence of all the meters of one source as one notification', async () => {
  const { home, texts } = await start();
  for (const id of ['low', 'high']) {
    home.ledger.meters.put(id, { name: id, metric: 'electricity_import', timezone: 'UTC', source: 'p1' });
    await home.push(id, 'interval', 'kWh', intervals(home.now - MINUTE, MINUTE, [0.01]));
  }
  home.now += 90 * MINUTE;
  // The first tick after the clock's jump starts a time of grace.
  const later = () => {
    home.now += 4 * MINUTE;
    return texts();
  };
  await expect
    .poll(later, { interval: 1100 })
    .toEqual([['No data alert', expect.stringMatching(/^low: no reading .*\n\nhigh: no reading /)]]);
});

it("sends to the chosen phones in the home's language, and to a rule's own, and says what did not arrive", async () => {
  const { core, home, actions, sent, texts } = await start({ language: 'nl' });
  const { body } = await home.api('PUT', '/notifications', { notify: [PIXEL] });
  expect(body.targets.map(({ name }) => name)).toEqual(['Home Assistant', 'Pixel', 'Family', 'Hall speaker']);
  await home.put('own', { meter: 'grid', type: 'usage_above', limit: 1.5, warn_at: [], notify: ['notify.hall', HERE] });
  await home.useHours('grid', [2]);
  await expect.poll(() => sent).toEqual([['notify.hall', undefined, expect.stringContaining('limiet van 1,5 kWh')]]);

  // The leak is sent once Home Assistant is back, and so is its end. The budget's end at midnight is not.
  core.mode = '502';
  core.hangUp();
  await home.use('well', repeat(125, 0.5));
  await home.use('well', repeat(30, 0));
  home.now += 20 * MINUTE;
  core.mode = 'ok';
  await expect
    .poll(() => sent.slice(1))
    .toEqual([
      ['mobile_app_pixel', 'Lekmelding', expect.stringMatching(/^Well: .* 120 min.* \(2026-06-10 03:00\)$/)],
      ['mobile_app_pixel', 'Lekmelding', expect.stringContaining('Deze melding is voorbij.')],
    ]);
  expect(texts()).toHaveLength(1);
  await home.useHours('grid', repeat(22, 0));
  await expect.poll(texts).toEqual([]);

  delete actions.mobile_app_pixel;
  const tested = await home.api('POST', '/notifications/test', { notify: [PIXEL, 'notify.family'] });
  expect(tested.body.results).toMatchObject([{ failure: expect.stringContaining('not found') }, { failure: null }]);
  expect(sent.slice(3)).toEqual([['family', 'Meterhouse', 'Dit is een test. Meldingen komen hier binnen.']]);
  await home.use('well', repeat(125, 0.5));
  await expect
    .poll(async () => (await home.api('GET', '/notifications')).body.targets.at(-1))
    .toMatchObject({ id: PIXEL, missing: true, failure: expect.stringContaining('not found') });
  expect((await home.api('PUT', '/notifications', { notify: ['light.turn_on'] })).status).toBe(400);
});
