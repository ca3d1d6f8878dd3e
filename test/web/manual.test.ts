import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { marked } from 'marked';
import { expect, it } from 'vitest';
import { helpFor, MANUAL_PARTS } from '../../src/web/manual/parts.ts';
import { PHRASES } from '../../src/web/words/phrases.ts';
import { runHub } from '../support/hub.ts';
import { ROOT } from '../support/product.ts';

const read = (path) => readFileSync(join(ROOT, path), 'utf8');
const linksIn = (html) => [...html.matchAll(/<\w+ [^>]*?(?:href|src)="(.*?)"/g)].map(([, link]) => link);
const isExternal = (link) => link.startsWith('https://');
const pages = readdirSync(join(ROOT, 'docs'), { recursive: true }).filter((path) => path.endsWith('.md'));

it('serves a manual in which every link, image and anchor resolves, without a login', async () => {
  const hub = await runHub();
  const loaded = new Map();
  const broken = [];
  const waiting = Object.keys(MANUAL_PARTS).map((page) => ({ link: helpFor(page), from: '/' }));
  for (const { link, from } of waiting) {
    // A link that starts with a slash would leave ingress's prefix.
    const { pathname, hash } = new URL(link, `http://host/prefix${from}`);
    const path = pathname.replace(/^\/prefix/, '');
    if (!loaded.has(path)) {
      const answer = await hub.request('GET', path, undefined, { token: null });
      loaded.set(path, answer);
      const links = path.endsWith('.html') && answer.status === 200 ? linksIn(answer.body) : [];
      waiting.push(...links.filter((next) => !isExternal(next)).map((next) => ({ link: next, from: path })));
    }
    const { status, body } = loaded.get(path);
    const lacksAnchor = hash && !String(body).includes(` id="${hash.slice(1)}"`);
    if (status !== 200 || path === pathname || lacksAnchor) broken.push(`${link} in ${from}`);
  }
  expect(broken).toEqual([]);

  // Nothing in the manual is out of a reader's reach.
  const built = readdirSync(join(ROOT, 'dist/web/manual')).map((name) => `/manual/${name.replace(/\.gz$/, '')}`);
  expect(built.filter((path) => !loaded.has(path))).toEqual([]);
  expect(built.filter((path) => path.endsWith('.html'))).toHaveLength(pages.length + 1);
  const policyOf = (path) => loaded.get(path).headers.get('content-security-policy');
  expect(policyOf('/manual/index.html')).toBe(policyOf('/'));
  for (const name of ['gone.html', '..%2Findex.html'])
    expect((await hub.request('GET', `/manual/${name}`)).status).toBe(404);
});

it('names in bold only buttons and headings that the dashboard has', () => {
  const inHomeAssistant =
    'Meterhouse|Repositories|Watchdog|Show in sidebar|Configuration|Log|Developer tools|Statistics';
  const wordedByServer = 'MQTT topic|JSON URL|Host|Grid import';
  const known = [...Object.keys(PHRASES), ...`${inHomeAssistant}|${wordedByServer}`.split('|')];
  const guides = ['DOCS.md', ...pages.filter((page) => page.startsWith('guides')).map((page) => `docs/${page}`)];
  const names = guides.flatMap((path) =>
    [...read(path).matchAll(/\*\*(.+?)\*\*/gs)].map(([, name]) => name.replace(/\s+/g, ' ')),
  );
  expect(names).toContain('Take over');
  expect(names.filter((name) => !known.includes(name))).toEqual([]);
});

// The store renders these with marked, at Home Assistant's own address and without anchors on headings.
it.each(['README.md', 'DOCS.md', 'CHANGELOG.md'])("has no link in %s that breaks in Home Assistant's store", (file) => {
  expect(linksIn(marked.parse(read(file))).filter((link) => !isExternal(link))).toEqual([]);
});

it('names every page of the manual in the README, and no other', () => {
  const named = [...read('README.md').matchAll(/`(?:docs\/)?([\w/-]+\.md)`/g)].map(([, path]) => path);
  expect(new Set(named)).toEqual(new Set([...pages, 'DOCS.md', 'CHANGELOG.md']));
});

// Home Assistant finds an update's release notes by a heading that holds the version and nothing else.
it('has a heading in the changelog for the present version', () => {
  expect(read('CHANGELOG.md')).toContain(`\n## ${JSON.parse(read('package.json')).version}\n`);
});

it('has no text in angle brackets that a browser would take for a tag and hide', () => {
  const tags = [];
  for (const path of ['README.md', 'DOCS.md', 'CHANGELOG.md', ...pages.map((page) => `docs/${page}`)])
    marked.walkTokens(marked.lexer(read(path)), ({ type, raw }) => {
      if (type === 'html' && !raw.startsWith('<!--')) tags.push(`${raw} in ${path}`);
    });
  expect(tags).toEqual([]);
});
