import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { ROOT } from './support/product.ts';

/**
 * The parts of src/, in the order of docs/architecture.md. A part imports only from earlier rows, so those in one row do
 * not know each other. A name with a star stands for each folder in it. Biome holds the same order between the layers,
 * but it sees only the text of an import, and so cannot tell `api/` from `rules/api/`, or a type from a value.
 */
const ROWS = [
  ['metering', 'words'],
  ['ledger'],
  ['runtime'],
  ['live', 'options', 'access'],
  ['context.ts', 'server'],
  ['homeassistant', 'mqtt'],
  ['services.ts'],
  ['sources/kit'],
  ['sources/*'],
  ['tariffs'],
  ['home'],
  ['rules', 'appliances', 'imports'],
  ['outputs/*', 'api'],
  ['vendors/*', 'maintenance'],
  ['registry.ts'],
  ['demo', 'addon'],
  ['hub.ts'],
  ['commands'],
  ['cli.ts', 'web'],
];

const SOURCE = join(ROOT, 'src');
const FILES = readdirSync(SOURCE, { recursive: true }).filter((name) => /\.tsx?$/.test(name));
const partOf = (file) => /^((sources|outputs|vendors)\/)?[^/]+/.exec(file)[0];

function rowOf(file) {
  const rowWith = (name) => ROWS.findIndex((row) => row.includes(name));
  const part = partOf(file);
  return rowWith(part) >= 0 ? rowWith(part) : rowWith(part.replace(/\/.*/, '/*'));
}

/** Every import and re-export from one part of src/ to another: static, dynamic, or of types only. */
const IMPORTS = FILES.flatMap((from) =>
  [
    ...readFileSync(join(SOURCE, from), 'utf8').matchAll(
      /(?:^(?:import|export) (type )?(?:[^;']*? from )?|\bimport\(\s*)'(\.[^']+)'/gm,
    ),
  ].map(([, isType, path]) => ({ from, to: join(dirname(from), path), isType: Boolean(isType) })),
).filter(({ from, to }) => !to.startsWith('..') && partOf(from) !== partOf(to));

const listed = (imports) => imports.map(({ from, to }) => `${from} imports ${to}`);

it('has a place in the order for every folder', () => {
  expect(FILES.filter((file) => rowOf(file) < 0)).toEqual([]);
});

it('imports only from earlier folders, types included, so that no two import each other', () => {
  expect(IMPORTS.length).toBeGreaterThan(FILES.length);
  expect(listed(IMPORTS.filter(({ from, to }) => rowOf(to) >= rowOf(from)))).toEqual([]);
});

it("takes only types, metering's arithmetic and shared words into the dashboard", () => {
  const outward = IMPORTS.filter(({ from, to }) => partOf(from) === 'web' && rowOf(to) > 0);
  expect(outward.length).toBeGreaterThan(0);
  expect(listed(outward.filter(({ isType }) => !isType))).toEqual([]);
});
