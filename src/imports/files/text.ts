import iconv from 'iconv-lite';
import { NothingFound } from '../findings.ts';

/** A file that can be read from its start more than once. */
export type Bytes = () => AsyncIterable<Buffer>;

const HEAD_BYTES = 64 * 1024;

export async function headOf(bytes: Bytes): Promise<Buffer> {
  let head = Buffer.alloc(0);
  for await (const chunk of bytes()) {
    head = Buffer.concat([head, chunk]);
    if (head.length >= HEAD_BYTES) break;
  }
  return head;
}

/**
 * Detects Unicode from the first bytes. Anything else is read as Windows-1252, in which digits, ³ and € come out right.
 */
export function encodingOf(head: Buffer): string {
  if (head[0] === 0xff && head[1] === 0xfe) return head[2] === 0 && head[3] === 0 ? 'utf-32le' : 'utf-16le';
  if (head[0] === 0xfe && head[1] === 0xff) return 'utf-16be';
  if (head[0] > 0 && head[1] === 0 && head[2] > 0 && head[3] === 0) return 'utf-16le';
  if (head[0] === 0 && head[1] > 0 && head[2] === 0 && head[3] > 0) return 'utf-16be';
  if (head.subarray(0, 512).filter((byte) => byte === 0).length > 2)
    throw new NothingFound('the file is not CSV, xlsx, Green Button XML or a zip of those.');
  // One invalid byte, or a character that is cut off at the end of the sample, does not rule out UTF-8.
  const beyondAscii =
    head
      .toString('utf8', 0, HEAD_BYTES)
      .replace(/\ufffd$/, '')
      .match(/[\u0080-\uffff]/g) ?? [];
  const broken = beyondAscii.filter((character) => character === '\ufffd').length;
  return broken <= beyondAscii.length / 2 ? 'utf-8' : 'windows-1252';
}

export function decodeHead(head: Buffer): string {
  return iconv.decode(head, encodingOf(head));
}

export async function* textOf(bytes: Bytes, encoding: string): AsyncGenerator<string> {
  const decoder = iconv.getDecoder(encoding as iconv.Encoding);
  for await (const chunk of bytes()) yield decoder.write(chunk);
  yield decoder.end() ?? '';
}
