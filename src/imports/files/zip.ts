import { promisify } from 'node:util';
import { crc32 } from 'node:zlib';
import yauzl from 'yauzl';
import { RequestError } from '../../metering/request-error.ts';
import { messageOf } from '../../runtime/runtime.ts';
import { fileTooLarge, MAX_FILE_BYTES } from '../findings.ts';
import type { Bytes } from './text.ts';

const MAX_MEMBERS = 1000;
/** The largest compression ratio accepted. Very repetitive readings reach about 100, a zip bomb about 1,000. */
const MAX_RATIO = 400;
const HARMLESS_BYTES = 4 * 1024 * 1024;

export interface Member {
  name: string;
  size: number;
  bytes: Bytes;
}

function damaged(error: unknown): RequestError {
  return new RequestError(`The zip file is damaged or cut short (${messageOf(error)}). Download it again.`, 'body');
}

/** Opens an archive for the length of `use`. Sizes are checked first, and yauzl holds each member to its stated size. */
export async function withZip<Result>(
  source: string | Buffer,
  use: (members: Member[]) => Promise<Result>,
): Promise<Result> {
  const zip = await new Promise<yauzl.ZipFile>((resolve, reject) => {
    const opened = (error: Error | null, file: yauzl.ZipFile): void => (error ? reject(damaged(error)) : resolve(file));
    if (typeof source === 'string') yauzl.open(source, { autoClose: false, lazyEntries: true }, opened);
    else yauzl.fromBuffer(source, { lazyEntries: true }, opened);
  });
  try {
    if (zip.entryCount > MAX_MEMBERS)
      throw new RequestError(`The zip file holds more than the limit of ${MAX_MEMBERS} files.`, 'body', 'too_large');
    const entries = await entriesOf(zip);
    const size = entries.reduce((sum, entry) => sum + entry.uncompressedSize, 0);
    if (size > MAX_FILE_BYTES) throw fileTooLarge('Unpacked, the file');
    if (size > HARMLESS_BYTES && size > MAX_RATIO * zip.fileSize)
      throw new RequestError(
        `The zip file unpacks to over ${MAX_RATIO} times its size, as a zip bomb does.`,
        'body',
        'too_large',
      );
    if (entries.some((entry) => entry.isEncrypted()))
      throw new RequestError('The zip file has a password. Unpack it, and import what is in it.', 'body');
    return await use(
      entries.map((entry) => ({ name: entry.fileName, size: entry.uncompressedSize, bytes: () => unpack(zip, entry) })),
    );
  } finally {
    zip.close();
  }
}

function entriesOf(zip: yauzl.ZipFile): Promise<yauzl.Entry[]> {
  const entries: yauzl.Entry[] = [];
  return new Promise((resolve, reject) => {
    zip.on('error', (error) => reject(damaged(error)));
    zip.on('end', () => resolve(entries));
    zip.on('entry', (entry: yauzl.Entry) => {
      entries.push(entry);
      zip.readEntry();
    });
    zip.readEntry();
  });
}

async function* unpack(zip: yauzl.ZipFile, entry: yauzl.Entry): AsyncGenerator<Buffer> {
  let checksum = 0;
  try {
    const open = promisify<yauzl.Entry, AsyncIterable<Buffer>>(zip.openReadStream.bind(zip));
    for await (const chunk of await open(entry)) {
      checksum = crc32(chunk, checksum);
      yield chunk;
    }
  } catch (error) {
    throw damaged(error);
  }
  // yauzl does not check the CRC, and a flipped bit could be a wrong digit.
  if (checksum !== entry.crc32) throw damaged('wrong checksum');
}
