import { afterEach, expect, it } from 'vitest';
import { startAddOn } from '../web/add-on.ts';
import { closePages, visit, WAYS } from './support/browser.ts';

afterEach(closePages);

it.each(WAYS)('opens the manual from a page, and comes back (%s)', async (way) => {
  const ui = await visit(await startAddOn(), way, 'tariffs');
  const { page } = ui;
  const loadedFiles = () => page.evaluate(() => performance.getEntriesByType('resource').map(({ name }) => name));
  await ui.shows(page.locator('h1'), 'Tariffs');
  expect((await loadedFiles()).filter((url) => url.includes('manual'))).toEqual([]);
  const theme = () => page.locator('html').getAttribute('data-theme');
  const themeOfDashboard = await theme();

  await ui.follow('Help');
  await page.waitForURL(`${ui.base}/manual/my-bill.html`);
  await ui.audit();
  expect(await theme()).toBe(themeOfDashboard);
  expect(await page.locator('img').evaluate(({ naturalWidth }) => naturalWidth)).toBeGreaterThan(0);

  // This page has wide tables, code and characters beyond ASCII, whose encoding ingress does not pass on.
  await ui.follow('Tariffs');
  await ui.shows(page.locator('article'), 'm³');
  await ui.audit();

  await ui.follow('‹ Back to the dashboard');
  await ui.shows(page.locator('h1'), 'Welcome to Meterhouse');
});

it('says in another language that the manual is in English', async () => {
  const ui = await visit(await startAddOn({}, { language: 'nl' }), 'through ingress', 'settings');
  await ui.follow('Hulp (EN)');
  await expect.poll(() => ui.page.locator(':target').innerText()).toBe('Language, units and theme');
});
