import { afterEach, expect, it } from 'vitest';
import { freePort } from '../support/ports.ts';
import { startProduct } from '../support/product.ts';
import { HOUR, intervals, NOW, standInIngress, startAddOn, TODAY } from '../web/add-on.ts';
import { closePages, newPage, visit } from './support/browser.ts';

afterEach(closePages);

const PAGES = [
  '',
  'history',
  'meters',
  'meters/well',
  'appliances',
  'rules',
  'tariffs',
  'import',
  'health',
  'settings',
].concat(['home-assistant', 'devices', 'webhooks', 'tokens', 'examples', 'api'].map((name) => `connect/${name}`));

async function withWell(config = {}) {
  const addOn = await startAddOn({}, config);
  await addOn.push('well', 'interval', 'L', intervals(TODAY, NOW, HOUR, 100.5), { name: 'Well', metric: 'water' });
  return addOn;
}

it('logs in and out by keyboard, and returns to the login when the token is revoked', async () => {
  const addOn = await withWell();
  const { id, token } = (await addOn.api('POST', '/tokens', { name: 'Tablet', scope: 'write' })).body;
  const ui = await newPage();
  const { page } = ui;
  const logIn = async (typed) => {
    await page.getByLabel('Token').fill(typed);
    await page.keyboard.press('Enter');
  };
  const focused = () => page.evaluate(() => document.activeElement.ariaLabel ?? document.activeElement.textContent);
  await page.goto(`${addOn.url}/#/meters`);
  await ui.audit();
  ui.allowErrors(/status of 401/);
  await logIn('a-wrong-token');
  await ui.shows(page.getByRole('alert'), 'That is not a valid token.');
  await logIn(token);
  await ui.shows(page.locator('h1'), 'Meters');
  expect(await page.evaluate(() => document.cookie + JSON.stringify(localStorage))).toBe('{}');

  await page.getByRole('button', { name: 'Skip to the content' }).press('Enter');
  for (const key of ['Tab', 'Tab', 'Tab', 'Enter']) await page.keyboard.press(key);
  await ui.shows(ui.dialog, 'Add a meter');
  await page.keyboard.press('Escape');
  await ui.dialog.waitFor({ state: 'detached' });
  expect(await focused()).toBe('Add a meter');

  await ui.follow('Settings');
  await ui.press('Log out');
  await logIn(token);
  await ui.shows(page.locator('h1'), 'Settings');
  await addOn.api('DELETE', `/tokens/${id}`);
  await page.getByLabel('Token').waitFor();
});

it("logs in behind a proxy that puts the LAN port under a prefix, and keeps the cookie to that prefix's API", async () => {
  const product = await startProduct();
  const proxy = await standInIngress(new URL(product.url).port);
  const ui = await newPage();
  await ui.page.goto(`${proxy.url}/`);
  await ui.fill({ Token: product.token }, ui.page);
  await ui.press('Log in');
  await ui.shows(ui.page.locator('h1'), 'Welcome');
  expect(await ui.page.context().cookies()).toMatchObject([{ path: `${new URL(proxy.url).pathname}/meterhouse/v1` }]);
});

it('shows no share of the day from a meter that is hours behind, and adds up the meters that are ticked', async () => {
  const addOn = await startAddOn();
  const push = (name, metric, until, amount) =>
    addOn.push(name.toLowerCase(), 'interval', 'kWh', intervals(TODAY, until, HOUR, amount), { name, metric });
  await push('Grid', 'electricity_import', TODAY + 6 * HOUR, 1);
  await push('Out', 'electricity_export', NOW, 1);
  await push('East', 'solar_production', NOW, 2);
  await push('West', 'solar_production', NOW, 2);
  const ui = await visit(addOn, 'directly');
  await ui.shows(ui.card('Electricity'), 'Used today – Self-sufficiency –');
  await ui.shows(ui.card('Electricity'), 'Self-consumption 50%');
  await push('Grid', 'electricity_import', NOW, 1);
  await ui.follow('Counting Grid, Out, East');
  for (const name of ['Grid', 'Out', 'East', 'West']) await ui.page.getByLabel(name, { exact: true }).check();
  await ui.press('Save');
  await ui.shows(ui.page.getByRole('status'), 'Saved.');
  await ui.follow('Overview');
  await ui.shows(ui.card('Electricity'), 'Used today 48 kWh Self-sufficiency 75%');
});

it('reads a bar at a tap, zooms in on it, and shows a level by its mean and extremes', async () => {
  const addOn = await withWell();
  const samples = [18, 22, 20].map((value, index) => ({ at: TODAY + index * HOUR, value }));
  await addOn.push('hall', 'level', '°C', samples, { metric: 'indoor_temperature' });
  const ui = await visit(addOn, 'through ingress', 'meters/well', { hasTouch: true });
  const over = ui.page.locator('.u-over');
  await over.tap({ position: { x: ((await over.boundingBox()).width * 8.5) / 24, y: 100 } });
  await ui.shows(ui.card('History'), '08:00 – 09:00: 100.5 L');
  await ui.press('Zoom in');
  await ui.shows(ui.card('History'), '04:30 – 12:30');
  await ui.open('meters/hall');
  await ui.shows(ui.card('History'), 'Mean 20 °C Lowest 18 °C Highest 22 °C');
});

it('shows a guest of Home Assistant every page, without a secret or a way to change anything', async () => {
  const addOn = await withWell();
  const { path } = (await addOn.api('POST', '/webhooks', { name: 'Logger' })).body;
  await addOn.api('PUT', '/alert-webhooks/phone', { url: 'http://127.0.0.1:1/url-secret', enabled: false });
  addOn.ingress.user = 'guest';
  const ui = await visit(addOn, 'through ingress');
  const answers = [];
  ui.page.on('requestfinished', (request) =>
    answers.push(
      request
        .response()
        .then((answer) => answer.text())
        .catch(() => ''),
    ),
  );
  for (const page of PAGES) {
    await ui.open(page);
    await ui.audit();
    const changing = ui.page.getByRole('button', {
      name: /^(Add|Edit|Remove|Delete|Enter|Make|Set|Save|Use|Undo|Accept)\b/,
    });
    expect(await changing.allInnerTexts(), page).toEqual([]);
  }
  await ui.shows(ui.page.locator('header'), 'Read only');
  const all = (await Promise.all(answers)).join();
  expect(all).toContain('Well');
  for (const secret of [path, 'url-secret', addOn.token]) expect(all).not.toContain(secret);
});

it("uses the home's language and units, and what is chosen in their place", async () => {
  const addOn = await withWell({ language: 'de', unit_system: { volume: 'gal' } });
  const ui = await visit(addOn, 'directly');
  // 1,206 L at 3.785411784 L a gallon.
  await ui.shows(ui.card('Well'), 'Heute 318,6 gal');
  await ui.follow('Einstellungen');
  await ui.fill({ Einheiten: 'Metrisch' }, ui.page);
  await ui.press('Speichern');
  await ui.shows(ui.page.getByRole('status'), 'Gespeichert.');
  let label = 'Sprache';
  for (const [language, next, today] of [
    ['Nederlands', 'Taal', 'Vandaag 1.206 L'],
    ['Français', 'Langue', 'Aujourd’hui 1 206 L'],
  ]) {
    await ui.open('settings');
    await ui.fill({ [label]: language }, ui.page);
    await ui.open('');
    await ui.page.reload();
    await ui.shows(ui.card('Well'), today);
    label = next;
  }
  expect(await ui.page.locator('html').getAttribute('lang')).toBe('fr');
});

it("takes the language and theme of Home Assistant's page when it is framed there", async () => {
  const { ingress } = await withWell();
  ingress.frame = `<html lang="nl" style="--primary-background-color: #111"><link rel="icon" href="data:,"><iframe src="${ingress.url}/"></iframe>`;
  const ui = await newPage();
  await ui.page.goto(`${ingress.origin}/frame`);
  const frame = ui.page.frameLocator('iframe');
  const theme = () => frame.locator('html').getAttribute('data-theme');
  await ui.shows(frame.locator('h1'), 'Overzicht');
  expect(await theme()).toBe('dark');
  await ui.page.evaluate(() => document.documentElement.style.setProperty('--primary-background-color', '#fafafa'));
  await expect.poll(theme).toBe('light');
});

it('says when Meterhouse is away, shows no stale live value, and recovers by itself', async () => {
  const port = await freePort();
  const product = await startProduct({}, { port });
  await product.push('grid', 'rate', 'W', [{ at: Date.now(), value: 640 }], {
    name: 'Grid',
    metric: 'electricity_import',
  });
  const ui = await visit(product, 'directly', 'meters');
  const main = ui.page.locator('main');
  await ui.shows(main, '640 W');
  ui.allowErrors(/ERR_/);
  await product.stop();
  await ui.shows(main, 'The connection is lost');
  expect(await main.innerText()).not.toContain('640');
  await ui.follow('Health');
  await ui.shows(ui.page.getByRole('alert'), 'Meterhouse does not answer.');
  await ui.audit();
  await startProduct({}, { folder: product.folder, port });
  await ui.shows(ui.card('Sources'), 'Nothing is polled.');
  await expect.poll(() => main.innerText()).not.toContain('The connection is lost');
});

it('lets one into the demo with a click, and loads nothing from elsewhere', async () => {
  const demo = await startProduct({ api_token: undefined }, { args: ['--demo'] });
  const ui = await newPage({ viewport: { width: 1280, height: 800 }, colorScheme: 'dark' });
  const origins = new Set();
  ui.page.on('request', (request) => origins.add(new URL(request.url()).origin));
  await ui.page.goto(demo.url);
  await ui.press('Enter the demo');
  await ui.shows(ui.card('Costs'), 'Projected bill US$');
  await expect.poll(() => ui.card('Electricity').innerText()).toMatch(/\d\sk?W\s+Home/);
  await ui.audit();
  expect([...origins]).toEqual([demo.url]);
  expect(demo.output).not.toContain(demo.token);
});
