import { createWriteStream } from 'node:fs';
import { rename, rm } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { exportSettings } from '../imports/export/settings.ts';
import { RequestError } from '../metering/request-error.ts';
import { type Command, UsageError, userPath } from './command.ts';
import { flagsFor, queryFrom, withImportBackend } from './import-backend.ts';

export const command: Command = {
  flags: flagsFor(exportSettings),
  takesFiles: true,

  async run(flags, files) {
    if (files.length > 1) throw new UsageError('Name one file to write, or none for standard output.');
    const path = files[0] && files[0] !== '-' ? userPath(files[0]) : undefined;
    const query = queryFrom(exportSettings, { format: /\.xml$/i.test(path ?? '') ? 'xml' : undefined, ...flags });
    return withImportBackend(flags, 'refuse', async (backend) => {
      const text = await backend.export(query);
      await (path ? save(text, path) : print(text));
      return 0;
    });
  },
};

async function print(text: AsyncIterable<string | Buffer>): Promise<void> {
  for await (const part of text) {
    const error = await new Promise<NodeJS.ErrnoException | null | undefined>((resolve) =>
      process.stdout.write(part, resolve),
    );
    // A program such as `head` may close the pipe early.
    if (error?.code === 'EPIPE') return;
    if (error) throw error;
  }
}

/** The file appears whole or not at all. */
async function save(text: AsyncIterable<string | Buffer>, path: string): Promise<void> {
  const partial = `${path}.part`;
  try {
    await pipeline(text, createWriteStream(partial));
    await rename(partial, path);
  } catch (error) {
    await rm(partial, { force: true }).catch(() => undefined);
    const { code, syscall } = error as NodeJS.ErrnoException;
    throw syscall
      ? new RequestError(`${path} cannot be written (${code}). Check its folder and the free space.`)
      : error;
  }
  console.log(`Wrote ${path}`);
}
