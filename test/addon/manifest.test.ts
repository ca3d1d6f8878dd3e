import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { parse } from 'yaml';
import { parseOptions } from '../../src/registry.ts';
import { runHub } from '../support/hub.ts';
import { launch, ROOT } from '../support/product.ts';

const read = (path) => readFileSync(join(ROOT, path), 'utf8');
const config = parse(read('config.yaml'));

const fieldsOf = (type) => [type].flat().find((entry) => typeof entry === 'object');
const keysOf = (schema) =>
  Object.entries(schema).flatMap(([key, type]) => [
    key,
    ...keysOf(fieldsOf(type) ?? {}).map((field) => `${key}.${field}`),
  ]);
const namedIn = (texts) =>
  Object.entries(texts).flatMap(([key, { name, fields }]) => [
    name && key,
    ...namedIn(fields ?? {}).map((field) => `${key}.${field}`),
  ]);

it('has config.yaml, translations/ and the reference of options as the declarations give them', async () => {
  const check = launch(process.execPath, ['scripts/generate.mjs', '--check'], { cwd: ROOT });
  expect([await check.exited, check.output]).toEqual([0, '']);
});

it('has a default for each section and list, which the Supervisor cannot leave out', () => {
  expect(Object.keys(config.options)).toEqual(
    Object.keys(config.schema).filter((key) => typeof config.schema[key] === 'object'),
  );
  expect(parseOptions(config.options)).toEqual(parseOptions({}));
});

it("has the package's version", () => {
  expect(config.version).toBe(JSON.parse(read('package.json')).version);
});

// npm drops this line when it rewrites the lock file. Put it back.
it('keeps npm from compiling the SQLite that comes with its binaries', () => {
  expect(JSON.parse(read('package-lock.json')).packages['node_modules/better-sqlite3-13'].gypfile).toBe(false);
});

it.each(['en.yaml', 'nl.yaml', 'de.yaml', 'fr.yaml'])('names every option and port in %s', (file) => {
  const { configuration, network } = parse(read(`translations/${file}`));
  expect(namedIn(configuration)).toEqual(keysOf(config.schema));
  expect(Object.keys(network)).toEqual(Object.keys(config.ports));
});

it('links each list of options to a page that exists', () => {
  const links = [...read('docs/options.md').matchAll(/^A list: \[.*?\]\(([\w.-]+)#?([\w-]*)\)/gm)];
  expect(links).toHaveLength(Object.values(config.schema).filter(Array.isArray).length);
  for (const [, page, anchor] of links)
    expect(read(`docs/${page}`).toLowerCase()).toContain(`# ${anchor.replaceAll('-', ' ')}`);
});

it("asks the Supervisor for Core's API, a broker and certificates to read, and for no other privilege", () => {
  const { homeassistant_api, services, map, ...rest } = config;
  expect({ homeassistant_api, services, map }).toEqual({
    homeassistant_api: true,
    services: ['mqtt:want'],
    map: ['ssl'],
  });
  const harmless =
    /^(name|version|slug|description|url|image|arch|homeassistant|watchdog|ports|options|schema|(ingress|panel|backup).*)$/;
  expect(Object.keys(rest).filter((key) => !harmless.test(key))).toEqual([]);
});

it('gives the watchdog an address that answers without a token', async () => {
  const [, port, path] = /^http:\/\/\[HOST\]:\[PORT:(\d+)\](\/.*)$/.exec(config.watchdog);
  expect(config.ports).toHaveProperty([`${port}/tcp`]);
  expect((await fetch((await runHub()).url + path)).status).toBe(200);
});
