import { crc32 } from 'node:zlib';
import type { Entry } from '../metering/reading.ts';

/**
 * A column of whole numbers is stored as its greatest common divisor, then the differences between neighbours divided
 * by it, each as a zigzag varint. A zero is followed by the number of further zeros. Regular times and idle meters so
 * cost next to nothing. Arithmetic stands in for bit operations because the numbers pass 32 bits.
 */
function writeColumn(bytes: number[], values: readonly number[]): void {
  let divisor = 0;
  for (let index = 0; index < values.length && divisor !== 1; index++) divisor = gcd(divisor, Math.abs(values[index]));
  divisor ||= 1;
  writeVarint(bytes, divisor);
  for (let index = 0, previous = 0; index < values.length; index++) {
    const difference = (values[index] - previous) / divisor;
    previous = values[index];
    writeVarint(bytes, difference < 0 ? -2 * difference - 1 : 2 * difference);
    if (difference !== 0) continue;
    const first = index;
    while (values[index + 1] === previous) index++;
    writeVarint(bytes, index - first);
  }
}

function gcd(a: number, b: number): number {
  return b === 0 ? a : gcd(b, a % b);
}

function writeVarint(bytes: number[], value: number): void {
  let rest = value;
  for (; rest >= 128; rest = Math.floor(rest / 128)) bytes.push((rest % 128) + 128);
  bytes.push(rest);
}

/** Reads a column of so many numbers from a position on. Returns the position after it. */
function readColumn(bytes: Uint8Array, from: number, values: Float64Array, length: number): number {
  let position = from;
  let index = 0;
  let value = 0;
  let divisor = 0;
  let isRepeat = false;
  // One loop with no calls in it, since a year by day spends most of its time here.
  while (index < length) {
    let byte = bytes[position++];
    let number = byte & 127;
    for (let scale = 128; byte > 127; scale *= 128) {
      byte = bytes[position++];
      number += (byte & 127) * scale;
    }
    if (position > bytes.length) throw damage();
    if (divisor === 0) divisor = number;
    else if (isRepeat) {
      for (const end = Math.min(length, index + number + 1); index < end; ) values[index++] = value;
      isRepeat = false;
    } else if (number === 0) isRepeat = true;
    else {
      value += (number & 1 ? -(number + 1) / 2 : number / 2) * divisor;
      values[index++] = value;
    }
  }
  return position;
}

function damage(): Error {
  return Object.assign(new Error('Stored readings fail their checksum.'), { code: 'SQLITE_CORRUPT' });
}

/**
 * SQLite does not notice a bit that an SD card has flipped inside a value, so each blob ends in a CRC-32. It starts from
 * a number that is stored beside the blob, which it thereby guards too.
 */
function seal(bytes: number[], beside: number): Buffer {
  const packed = Buffer.alloc(bytes.length + 4);
  packed.set(bytes);
  packed.writeUInt32LE(crc32(packed.subarray(0, -4), beside % 2 ** 32), bytes.length);
  return packed;
}

/** The CRC-32 of any bytes followed by their own CRC-32. */
const SEALED = 0x2144df1c;

export function checkSeal(packed: Uint8Array, beside: number): void {
  if (!(beside >= 0) || crc32(packed, Math.floor(beside % 2 ** 32)) !== SEALED) throw damage();
}

/** The largest amount whose differences still fit a zigzag varint exactly. It holds a 32-bit counter of whole units. */
export const LARGEST_AMOUNT = 4.4e15;

/** Three columns: the time since the entry before, the length, and the amount. The first start is stored apart. */
export function packEntries(entries: readonly Entry[]): Buffer {
  const bytes: number[] = [];
  writeColumn(
    bytes,
    entries.map((entry, index) => (index === 0 ? 0 : entry.start - entries[index - 1].start)),
  );
  writeColumn(
    bytes,
    entries.map((entry) => entry.end - entry.start),
  );
  writeColumn(
    bytes,
    entries.map((entry) => entry.amount),
  );
  return seal(bytes, entries[0].start + entries.length);
}

/** Used again for each chunk. */
let columns = [0, 1, 2].map(() => new Float64Array(0));

export function unpackEntries(packed: Uint8Array, first: number, count: number): Entry[] {
  checkSeal(packed, first + count);
  if (columns[0].length < count) columns = columns.map(() => new Float64Array(2 * count));
  let position = 0;
  for (const column of columns) position = readColumn(packed, position, column, count);
  const [steps, lengths, amounts] = columns;
  const entries = new Array<Entry>(count);
  for (let index = 0, start = first; index < count; index++) {
    start += steps[index];
    entries[index] = { start, end: start + lengths[index], amount: amounts[index] };
  }
  return entries;
}

/** Marks a quarter-hour without data. */
export const GAP = -1;
export const QUARTERS_A_DAY = 96;

export function packQuarters(amounts: readonly number[], total: number): Buffer {
  const bytes: number[] = [];
  writeColumn(bytes, amounts);
  return seal(bytes, total);
}

const quarters = new Float64Array(QUARTERS_A_DAY);

/** The result is overwritten by the next call. */
export function unpackQuarters(packed: Uint8Array, total: number): Float64Array {
  checkSeal(packed, total);
  readColumn(packed, 0, quarters, QUARTERS_A_DAY);
  return quarters;
}
