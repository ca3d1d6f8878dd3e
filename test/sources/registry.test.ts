import { cpSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { parse } from 'yaml';
import { withoutSecrets } from '../../src/options/secrets.ts';
import { OPTIONS_FORM, parseOptions, SOURCE_TYPES } from '../../src/registry.ts';
import { tempFolder } from '../support/folders.ts';
import { serve } from '../support/http.ts';
import { launch, optionsFile, ROOT, TOKEN, whenReady } from '../support/product.ts';

/** A copy of the project with the folder `toy` among its sources, and one more line in its registry. */
function projectWithToy() {
  const project = tempFolder();
  for (const path of [
    'src',
    'scripts',
    'translations',
    'docs/options.md',
    'config.yaml',
    'package.json',
    'tsconfig.json',
  ])
    cpSync(join(ROOT, path), join(project, path), { recursive: true, filter: (file) => !file.includes('.registry-') });
  symlinkSync(join(ROOT, 'node_modules'), join(project, 'node_modules'));
  cpSync(join(import.meta.dirname, 'toy'), join(project, 'src/sources/toy'), { recursive: true });
  const read = (path) => readFileSync(join(project, path), 'utf8');
  const registry = read('src/registry.ts').replace('\n]);', "\n  import('./sources/toy/declaration.ts'),$&");
  writeFileSync(join(project, 'src/registry.ts'), registry);
  const start = (...args) => launch(process.execPath, args, { cwd: project });
  const run = async (...args) => {
    const running = start(...args);
    return { code: await running.exited, output: running.output };
  };
  return { read, start, run };
}

it('takes a new source as one folder and one line', { timeout: 180_000 }, async () => {
  const { read, start, run } = projectWithToy();
  const done = { code: 0, output: '' };
  expect(await run('scripts/generate.mjs', '--check')).toEqual({
    code: 1,
    output: expect.stringMatching(/config.yaml, docs\/options.md, translations\/en.yaml.*fr.yaml. Run/),
  });
  expect([await run('scripts/generate.mjs'), await run('scripts/bundle.mjs')]).toEqual([done, done]);

  const { options, schema } = parse(read('config.yaml'));
  const [{ id, host }] = schema.neurio_sensors;
  expect([options.toy_meters, schema.toy_meters]).toEqual([[], [{ id, host, pin: 'password' }]]);
  expect(parse(read('translations/fr.yaml')).configuration.toy_meters).toMatchObject({
    name: 'Compteurs jouets',
    description: 'Pour jouer.',
    fields: { host: { name: 'Hôte' }, pin: { name: 'Code secret' } },
  });
  expect(read('docs/options.md')).toMatch(/### `toy_meters`.*For play.*\| `id` \| `toy` \|.*\| `pin` \| required \|/s);

  const { url } = await serve(({ url }) => ({ body: url.pathname === '/4711-0815' ? 42 : 0 }));
  const flags = (toy) => {
    const file = optionsFile({ api_token: TOKEN, mqtt: { url: 'off' }, toy_meters: [toy] });
    return ['--data', tempFolder(), '--options', file];
  };
  const toy = { host: url, pin: '4711-0815' };
  expect((await run('dist/cli.js', 'check', ...flags({ host: url }))).output).toContain('toy_meters[0].pin: expected');
  expect(await run('dist/cli.js', 'check', ...flags(toy))).toEqual({
    code: 0,
    output: expect.stringContaining('ok      Toy "toy": 42 L with the PIN [hidden].'),
  });

  const hub = await whenReady(start('dist/cli.js', '--host', '127.0.0.1', '--port', '0', ...flags(toy)), TOKEN);
  await expect.poll(() => hub.status('toy_toy')).toMatchObject({ state: 'ok', name: 'Toy "toy"' });
  expect((await hub.api('GET', '/meters')).body.meters).toMatchObject([{ id: 'toy', source: 'toy_toy' }]);
  expect((await hub.api('GET', '/diagnostics')).body.options.toy_meters).toEqual([
    { id: 'toy', host: url, pin: '[hidden]' },
  ]);
});

it.each(['type', 'key', 'title'])('gives each source a %s of its own', (property) => {
  expect(new Set(SOURCE_TYPES.map((type) => type[property])).size).toBe(SOURCE_TYPES.length);
});

it('declares every field that is named like a credential as hidden', () => {
  const fields = OPTIONS_FORM.flatMap((field) => field.fields ?? field);
  const named = (pattern) => new Set(fields.filter(({ name }) => pattern.test(name)).map(({ privacy }) => privacy));
  expect(named(/password|secret|token|key$|webhook_url/)).toEqual(new Set(['secret']));
  expect(named(/username|client_id/)).toEqual(new Set(['private']));
});

it('shows a stranger no key in the path of a JSON URL', () => {
  const options = parseOptions({
    json_meters: [{ url: 'http://tom:hunter2@meter.invalid/hunter2/data?key=hunter2', metric: 'water', unit: 'L' }],
  });
  expect(withoutSecrets(options, OPTIONS_FORM).json_meters[0].url).toBe('http://meter.invalid/[hidden]');
});

it.each(['server', 'api', 'options', 'sources/kit'])('has no name of a vendor in %s/', (folder) => {
  const files = readdirSync(join(ROOT, 'src', folder), { recursive: true }).filter((name) => name.endsWith('.ts'));
  const namesVendor = (name) =>
    /flume|neurio|mysmartgrid|flukso|utilityapi|energyid/i.test(readFileSync(join(ROOT, 'src', folder, name), 'utf8'));
  expect(files).not.toEqual([]);
  expect(files.filter(namesVendor)).toEqual([]);
});
