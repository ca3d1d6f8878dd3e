import { randomUUID } from 'node:crypto';
import { type FileHandle, mkdir, open, rm } from 'node:fs/promises';
import type { IncomingMessage } from 'node:http';
import { join } from 'node:path';
import { RequestError } from '../metering/request-error.ts';
import { fileTooLarge, MAX_FILE_BYTES } from './findings.ts';
import { type FormFields, fileInForm } from './form.ts';

/** Bounds the disk that waiting files take. */
const MAX_AT_ONCE = 8;

/** Holds files on disk while they are imported: a zip is read from its end, and a table may be read twice. */
export class Uploads {
  private readonly folder: string;
  private count = 0;

  constructor(dataFolder: string) {
    this.folder = join(dataFolder, 'uploads');
  }

  /** Removes what a crash left. */
  clear(): Promise<void> {
    return rm(this.folder, { recursive: true, force: true });
  }

  async receive<Result>(
    request: IncomingMessage,
    use: (path: string, fields: FormFields) => Promise<Result>,
  ): Promise<Result> {
    if (Number(request.headers['content-length']) > MAX_FILE_BYTES) throw fileTooLarge();
    if (this.count >= MAX_AT_ONCE)
      throw new RequestError(
        `${MAX_AT_ONCE} files are waiting to be imported. Try again when they are done.`,
        'body',
        'conflict',
      );
    const path = join(this.folder, randomUUID());
    this.count++;
    try {
      await mkdir(this.folder, { recursive: true });
      const file = await open(path, 'wx', 0o600);
      const fields = await copy(request, file).finally(() => file.close());
      return await use(path, fields);
    } finally {
      this.count--;
      await rm(path, { force: true });
    }
  }
}

/** Gives what a form holds beside the file. */
async function copy(request: IncomingMessage, file: FileHandle): Promise<FormFields> {
  const type = request.headers['content-type'] ?? '';
  const body: AsyncIterable<Buffer> = request.iterator({ destroyOnReturn: false });
  const fields: FormFields = {};
  const found = (given: FormFields): unknown => Object.assign(fields, given);
  let size = 0;
  try {
    for await (const chunk of /^multipart\//i.test(type) ? fileInForm(body, type, found) : body) {
      size += chunk.length;
      if (size > MAX_FILE_BYTES) throw fileTooLarge();
      await file.appendFile(chunk);
    }
    return fields;
  } catch (error) {
    throw request.destroyed && !request.complete
      ? new RequestError('The file was cut short, so nothing was imported.', 'body')
      : error;
  }
}
