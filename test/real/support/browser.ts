import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import axe from 'axe-core';
import { chromium } from 'playwright-core';
import { afterAll, expect } from 'vitest';

const FLAGS = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
];

/** Each flow runs both ways, which between them cover both widths and both themes. */
export const WAYS = ['directly', 'through ingress'];
const LOOKS = {
  directly: { viewport: { width: 1280, height: 800 }, colorScheme: 'light' },
  'through ingress': { viewport: { width: 390, height: 800 }, colorScheme: 'dark' },
};

let launched = null;
const contexts = [];
afterAll(async () => (await launched)?.close());

function browser() {
  const candidates = process.env.PATH.split(delimiter).flatMap((folder) =>
    ['chromium', 'chromium-browser'].map((name) => join(folder, name)),
  );
  const executablePath = process.env.CHROMIUM ?? candidates.find(existsSync);
  if (!executablePath) throw new Error('Install Chromium, or name it in the variable CHROMIUM.');
  launched ??= chromium.launch({ executablePath, args: FLAGS });
  return launched;
}

/** For `afterEach`, which comes before the product is stopped. Fails the test for anything that a console has shown. */
export async function closePages() {
  const closing = contexts.splice(0);
  const errors = closing.flatMap((one) => one.errors);
  for (const { context } of closing) await context.close();
  expect(errors).toEqual([]);
}

const plain = (text) => text.replace(/\s+/g, ' ').trim();

/** A page in a browser whose zone is far from the home's, with the steps that the tests share. */
export async function newPage(look = LOOKS.directly) {
  const context = await (await browser()).newContext({
    locale: 'en-GB',
    timezoneId: 'Pacific/Auckland',
    reducedMotion: 'reduce',
    ...look,
  });
  context.setDefaultTimeout(30_000);
  const seen = { context, errors: [] };
  contexts.push(seen);
  const page = await context.newPage();
  let expected = null;
  page.on('console', (message) => {
    if (message.type() === 'error' && !expected?.test(message.text()))
      seen.errors.push(`${message.text()} at ${message.location().url}`);
  });
  page.on('pageerror', (error) => seen.errors.push(error.stack));
  page.on('dialog', (dialog) => seen.errors.push(`A script opened a ${dialog.type()}.`) && dialog.dismiss());

  const dialog = page.getByRole('dialog');
  const ui = {
    page,
    dialog,
    card: (name) => page.getByRole('region', { name, exact: true }),
    row: (text, within = page) => within.locator('.rows > li').filter({ hasText: text }),
    press: (name, within = page) => within.getByRole('button', { name, exact: true }).click(),
    follow: (name, within = page) => within.getByRole('link', { name, exact: true }).click(),
    unfold: (text, within = page) => within.locator('summary').filter({ hasText: text }).first().click(),
    /** Chromium logs each request that fails, also one that a test makes fail. */
    allowErrors(pattern) {
      expected = pattern;
    },
    async fill(values, within = dialog) {
      for (const [label, value] of Object.entries(values)) {
        const field = within.getByLabel(label, { exact: true }).first();
        if (await field.evaluate(({ tagName }) => tagName === 'SELECT')) await field.selectOption({ label: value });
        else await field.fill(String(value));
      }
    },
    /** Fills in the open dialog, and waits until it has taken that. */
    async submit(values, action = 'Save') {
      await ui.fill(values);
      await ui.press(action, dialog);
      await dialog.waitFor({ state: 'detached' });
    },
    shows: (within, text) =>
      expect.poll(async () => plain((await within.allInnerTexts()).join(' ')), { timeout: 30_000 }).toContain(text),
    async download(start) {
      const [download] = await Promise.all([page.waitForEvent('download'), start()]);
      return (await (await download.createReadStream()).toArray()).join('');
    },
    /** Once all has loaded: no serious finding of axe's, and nothing wider than the screen. */
    async audit() {
      await page.waitForFunction(() => document.querySelector('h1') && !document.querySelector('[aria-busy=true]'));
      if (!(await page.evaluate(() => 'axe' in window))) await page.evaluate(axe.source);
      const { violations } = await page.evaluate(() => window.axe.run({ resultTypes: ['violations'], preload: false }));
      const serious = violations.filter(({ impact }) => ['serious', 'critical'].includes(impact));
      expect(
        serious.flatMap(({ id, nodes }) => nodes.map(({ html, failureSummary }) => `${id}: ${html} ${failureSummary}`)),
      ).toEqual([]);
      expect(
        await page.evaluate(() => document.documentElement.scrollWidth - innerWidth),
        page.url(),
      ).toBeLessThanOrEqual(0);
    },
  };
  return ui;
}

/** Opens a page of an add-on's dashboard as its owner. */
export async function visit(addOn, way, path = '', look = {}) {
  const ui = await newPage({ ...LOOKS[way], ...look });
  const base = way === 'directly' ? addOn.url : addOn.ingress.url;
  if (way === 'directly')
    await ui.page.request.post(`${base}/meterhouse/v1/session`, {
      headers: { Authorization: `Bearer ${addOn.token}` },
    });
  ui.open = (to) => ui.page.goto(`${base}/#/${to}`);
  await ui.open(path);
  return Object.assign(ui, { base });
}
