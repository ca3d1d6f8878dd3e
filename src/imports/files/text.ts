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

/** The code pages that Windows uses outside western Europe and the Americas, by time zone. */
const CODE_PAGES: [encoding: string, zones: RegExp][] = [
  ['windows-1250', /Warsaw|Prague|Bratislava|Budapest|Ljubljana|Zagreb|Bucharest/],
  ['windows-1251', /Moscow|Kyiv|Kiev|Minsk|Sofia/],
  ['windows-1253', /Athens/],
  ['windows-1254', /Istanbul/],
  ['windows-1255', /Jerusalem/],
  ['windows-1257', /Tallinn|Riga|Vilnius/],
  ['shift_jis', /Tokyo/],
  ['cp949', /Seoul/],
  ['gbk', /Shanghai/],
  ['big5', /Taipei|Hong_Kong/],
];

/** Detects Unicode from the first bytes. Anything else is in the code page of the home's country. */
export function encodingOf(head: Buffer, timezone = ''): string {
  if (head[0] === 0xff && head[1] === 0xfe) return head[2] === 0 && head[3] === 0 ? 'utf-32le' : 'utf-16le';
  if (head[0] === 0xfe && head[1] === 0xff) return 'utf-16be';
  if (head[0] > 0 && head[1] === 0 && head[2] > 0 && head[3] === 0) return 'utf-16le';
  if (head[0] === 0 && head[1] > 0 && head[2] === 0 && head[3] > 0) return 'utf-16be';
  if (head.subarray(0, 512).filter((byte) => byte === 0).length > 2)
    throw new NothingFound('the file is not CSV, xlsx, xls, ods, Green Button XML or a zip of those.');
  // One invalid byte, or a character that is cut off at the end of the sample, does not rule out UTF-8.
  const beyondAscii =
    head
      .toString('utf8', 0, HEAD_BYTES)
      .replace(/\ufffd$/, '')
      .match(/[\u0080-\uffff]/g) ?? [];
  const broken = beyondAscii.filter((character) => character === '\ufffd').length;
  if (broken <= beyondAscii.length / 2) return 'utf-8';
  const local = head.includes('m\xb3', 0, 'latin1') ? undefined : CODE_PAGES.find(([, zones]) => zones.test(timezone));
  return local?.[0] ?? 'windows-1252';
}

export function decode(bytes: Buffer, encoding: string): string {
  return iconv.decode(bytes, encoding as iconv.Encoding);
}

export async function* textOf(bytes: Bytes, encoding: string): AsyncGenerator<string> {
  const decoder = iconv.getDecoder(encoding as iconv.Encoding);
  for await (const chunk of bytes()) yield decoder.write(chunk);
  yield decoder.end() ?? '';
}
