import { existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { decodeUnicode } from '../../runtime/text.ts';

/** A source's settings as the owner gave them, without its id. */
export type GivenSettings = z.output<typeof givenSettings>;
const givenSettings = z.record(z.string(), z.union([z.string(), z.number(), z.boolean()]));

/** A source that was added in the dashboard or over the API. */
export type SavedSource = z.output<typeof savedSource>;
const savedSource = z.object({ id: z.string(), type: z.string(), paused: z.boolean(), settings: givenSettings });

const contents = z.object({ version: z.literal(1), sources: z.array(savedSource) });

/** It is a file apart from the ledger, so that no backup that can be downloaded holds a source's secrets. */
export function sourcesFileIn(folder: string): string {
  return join(folder, 'sources.json');
}

/** Undefined for a file that is missing or damaged. A parser's message is never passed on, since it quotes the text. */
function read(file: string): SavedSource[] | undefined {
  try {
    return contents.parse(JSON.parse(decodeUnicode(readFileSync(file)) ?? '')).sources;
  } catch {
    return undefined;
  }
}

/** The saved sources. If the file is damaged they come from its copy; if that is too, there are none. */
export function readSourcesFile(folder: string): { sources: SavedSource[]; damage?: 'mended' | 'lost' } {
  const file = sourcesFileIn(folder);
  const sources = existsSync(file) ? read(file) : [];
  if (sources) return { sources };
  const copy = read(`${file}.copy`);
  return copy ? { sources: copy, damage: 'mended' } : { sources: [], damage: 'lost' };
}

/** Replaces the file and its copy, each in one step. A damaged file is kept aside. */
export function writeSourcesFile(folder: string, sources: readonly SavedSource[]): void {
  const file = sourcesFileIn(folder);
  const text = `${JSON.stringify({ version: 1, sources }, undefined, 2)}\n`;
  const targets = [`${file}.copy`, file];
  for (const target of targets) writeFileSync(`${target}.new`, text, { mode: 0o600, flush: true });
  if (existsSync(file) && !read(file)) renameSync(file, `${file}.damaged`);
  for (const target of targets) renameSync(`${target}.new`, target);
}
