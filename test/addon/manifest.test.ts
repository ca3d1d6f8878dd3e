import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { parse } from 'yaml';
import { supervisorTypes } from '../../src/options/fields.ts';
import { parseOptions } from '../../src/options/load.ts';
import { optionsSchema } from '../../src/options/schema.ts';
import { runHub } from '../support/hub.ts';
import { ROOT } from '../support/product.ts';

const read = (path) => readFileSync(join(ROOT, path), 'utf8');
const config = parse(read('config.yaml'));
const mapValues = (object, change) =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value)]));

/** Our schema in the Supervisor's language. */
function inSupervisorTerms(schema, suffix = '') {
  const type = supervisorTypes.get(schema)?.type;
  if (type) return type + suffix;
  const { def } = schema;
  if (def.innerType) return inSupervisorTerms(def.innerType, '?');
  if (def.type === 'pipe') return inSupervisorTerms(def.in, suffix);
  return def.type === 'array'
    ? [inSupervisorTerms(def.element)]
    : mapValues(def.shape, (field) => inSupervisorTerms(field));
}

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

it('gives the Supervisor the same schema that Meterhouse checks', () => {
  expect(config.schema).toEqual(inSupervisorTerms(optionsSchema));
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

it.each(['en.yaml', 'nl.yaml', 'de.yaml', 'fr.yaml'])('names every option and port in %s', (file) => {
  const { configuration, network } = parse(read(`translations/${file}`));
  expect(namedIn(configuration)).toEqual(keysOf(config.schema));
  expect(Object.keys(network)).toEqual(Object.keys(config.ports));
});

it('documents every option: on the options page, or for a source on the page that it links to', () => {
  const page = read('docs/options.md');
  const isDocumented = (key) => {
    const [list, field] = key.split('.');
    const linked = new RegExp(`\\[\`${list}\`\\]\\(([\\w.-]+)`).exec(page)?.[1];
    if (linked) return new RegExp(`[\`.]${field ?? list}[\`[:]`).test(read(`docs/${linked}`));
    return [key, key.replace('.', '[].')].some((form) => page.includes(`\`${form}\``));
  };
  const leaves = keysOf(config.schema).filter((key) => typeof config.schema[key] !== 'object');
  expect(leaves.filter((key) => !isDocumented(key))).toEqual([]);
});

it("asks the Supervisor for Core's API, a broker and certificates to read, and for no other privilege", () => {
  const { homeassistant_api, services, map, ...rest } = config;
  expect({ homeassistant_api, services, map }).toEqual({
    homeassistant_api: true,
    services: ['mqtt:want'],
    map: ['ssl'],
  });
  const harmless =
    /^(name|version|slug|description|url|arch|homeassistant|watchdog|ports|options|schema|(ingress|panel|backup).*)$/;
  expect(Object.keys(rest).filter((key) => !harmless.test(key))).toEqual([]);
});

it('gives the watchdog an address that answers without a token', async () => {
  const [, port, path] = /^http:\/\/\[HOST\]:\[PORT:(\d+)\](\/.*)$/.exec(config.watchdog);
  expect(config.ports).toHaveProperty([`${port}/tcp`]);
  expect((await fetch((await runHub()).url + path)).status).toBe(200);
});
