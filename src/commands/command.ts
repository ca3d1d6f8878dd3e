import { resolve } from 'node:path';
import type { ParseArgsConfig } from 'node:util';
import { type OptionNotes, readLeniently } from '../options/lenient.ts';
import { findOptionsFile, OptionsError, readOptionsFile } from '../options/load.ts';
import type { Options } from '../options/schema.ts';
import { secretsIn } from '../options/secrets.ts';
import { OPTION_LISTS, OPTIONS_FORM } from '../registry.ts';
import { nodeFetch } from '../runtime/fetch.ts';
import { createLogger } from '../runtime/logger.ts';
import type { Runtime } from '../runtime/runtime.ts';
import { type Supervisor, supervisorIn } from '../runtime/supervisor.ts';

export type Flags = Record<string, string | boolean | undefined>;

export interface Command {
  /** Its own flags, beside those that every command has. */
  flags: NonNullable<ParseArgsConfig['options']>;
  takesFiles?: true;
  /** Returns the exit code. */
  run(flags: Flags, files: string[]): Promise<number>;
}

export class UsageError extends Error {
  override name = 'UsageError';
}

export interface Setup {
  folder: string;
  optionsFile: string | undefined;
  options: Options;
  optionNotes: OptionNotes;
  runtime: Runtime;
  supervisor: Supervisor | undefined;
}

/** Resolves a path against the folder in which the user typed the command. npm runs scripts in the package's folder. */
export function userPath(path: string): string {
  const isNpmStart = process.env.npm_lifecycle_event === 'start' && process.env.npm_package_name === 'meterhouse';
  return resolve((isNpmStart && process.env.INIT_CWD) || '', path);
}

/** What every command starts from: the data folder, valid options, and a logger that knows their secrets. */
export async function setUp(
  flags: Flags,
  folder = typeof flags.data === 'string' ? userPath(flags.data) : resolve('data'),
): Promise<Setup> {
  const optionsFile = typeof flags.options === 'string' ? userPath(flags.options) : findOptionsFile(folder);
  const supervisor = supervisorIn(process.env);
  const given = optionsFile && (await readOptionsFile(optionsFile));
  const { options, notes: optionNotes } = readLeniently(given, OPTION_LISTS, `${optionsFile}`, Boolean(supervisor));
  const log = createLogger(options.log_level, (line) => process.stdout.write(line));
  for (const secret of [...secretsIn(options, OPTIONS_FORM), supervisor?.token]) log.conceal(secret);
  return {
    folder,
    optionsFile,
    options,
    optionNotes,
    supervisor,
    runtime: { now: () => Date.now(), fetch: nodeFetch, log },
  };
}

/** For a command that reads InfluxDB, and would otherwise go on as if none were set. */
export function requireSoundInflux({ optionNotes }: Setup): void {
  const stopped = optionNotes.stopped.find(({ title }) => title === 'InfluxDB');
  if (stopped) throw new OptionsError(`InfluxDB: ${stopped.reason}`);
}
