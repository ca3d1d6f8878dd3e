import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { pagesInLog } from './log.ts';

/** The ledger has always had SQLite's default, so this holds when the header is gone too. */
const PAGE_SIZE = 4096;
const HEADER_SIZE = 100;
const [INDEX_BRANCH, TABLE_BRANCH, INDEX_LEAF, TABLE_LEAF] = [2, 5, 10, 13];

export interface StoredRecord {
  /** Absent in an index, and in a table without rowids. */
  rowid?: number;
  values: unknown[];
}

/** Stands where records may be missing. */
export const HOLE = Symbol('hole');

interface Cell {
  child?: number;
  record?: StoredRecord;
  size: number;
}

interface Page {
  type: number;
  /** Undefined for a cell that cannot be read. */
  cells: (Cell | undefined)[];
  lastChild?: number;
  /** Whether its cells and its free space add up. If not, a cell may have dropped out of its list. */
  addsUp: boolean;
}

/**
 * Reads the b-trees of an SQLite file (https://www.sqlite.org/fileformat2.html) page by page. SQLite gives up at the
 * first broken page, and its recovery extension is not in better-sqlite3. This goes on, and says where the holes are.
 */
export class PageReader {
  private readonly descriptor: number;
  private readonly logged: Map<number, Buffer>;
  private readonly count: number;
  private readonly visited = new Set<number>();
  private readonly header: Buffer | undefined;

  constructor(file: string) {
    this.descriptor = openSync(file, 'r');
    this.logged = pagesInLog(file, PAGE_SIZE);
    const inFile = Math.floor(fstatSync(this.descriptor).size / PAGE_SIZE);
    this.count = [...this.logged.keys()].reduce((most, number) => Math.max(most, number), inFile);
    const first = this.bytesOf(1);
    this.header = first?.toString('latin1', 0, 15) === 'SQLite format 3' ? first : undefined;
  }

  close(): void {
    closeSync(this.descriptor);
  }

  get userVersion(): number | undefined {
    return this.header?.readInt32BE(60);
  }

  /** The records of one tree, in order. */
  *walk(number: number | undefined, hasRowid: boolean): Generator<StoredRecord | typeof HOLE> {
    const page = number === undefined || this.visited.has(number) ? undefined : this.pageAt(number);
    if (!page || hasRowid !== isOfTable(page.type)) {
      yield HOLE;
      return;
    }
    this.visited.add(number as number);
    for (const cell of page.cells) {
      if (!page.addsUp) yield HOLE;
      if (cell?.child !== undefined) yield* this.walk(cell.child, hasRowid);
      if (page.type !== TABLE_BRANCH) yield cell?.record ?? HOLE;
    }
    if (!page.addsUp) yield HOLE;
    if (page.lastChild !== undefined) yield* this.walk(page.lastChild, hasRowid);
  }

  /** The records of each page that no walk has reached, because a page above it is broken. */
  *unreached(except: ReadonlySet<number> = new Set()): Generator<StoredRecord[]> {
    for (let number = 2; number <= this.count; number++) {
      if (this.visited.has(number) || except.has(number)) continue;
      const records = this.pageAt(number)?.cells.flatMap((cell) => cell?.record ?? []) ?? [];
      if (records.length > 0) yield records;
    }
  }

  /** Free pages still hold rows that were deleted. Undefined if it is not certain which pages those are. */
  freePages(): Set<number> | undefined {
    if (!this.header) return undefined;
    const free = new Set<number>();
    for (let trunk = this.header.readUInt32BE(32); trunk !== 0 && !free.has(trunk); ) {
      const bytes = this.bytesOf(trunk);
      if (!bytes || bytes.readUInt32BE(4) > PAGE_SIZE / 4 - 2) return undefined;
      free.add(trunk);
      for (let index = 0; index < bytes.readUInt32BE(4); index++) free.add(bytes.readUInt32BE(8 + 4 * index));
      trunk = bytes.readUInt32BE(0);
    }
    return free.size === this.header.readUInt32BE(36) ? free : undefined;
  }

  private bytesOf(number: number): Buffer | undefined {
    if (!(number >= 1 && number <= this.count)) return undefined;
    if (this.logged.has(number)) return this.logged.get(number);
    const bytes = Buffer.alloc(PAGE_SIZE);
    return attempt(() => readSync(this.descriptor, bytes, 0, PAGE_SIZE, (number - 1) * PAGE_SIZE)) ? bytes : undefined;
  }

  private pageAt(number: number): Page | undefined {
    const bytes = this.bytesOf(number);
    const top = number === 1 ? HEADER_SIZE : 0;
    if (!bytes || ![INDEX_BRANCH, TABLE_BRANCH, INDEX_LEAF, TABLE_LEAF].includes(bytes[top])) return undefined;
    const type = bytes[top];
    const isBranch = type < INDEX_LEAF;
    const [pointers, count, content] = [
      top + (isBranch ? 12 : 8),
      bytes.readUInt16BE(top + 3),
      bytes.readUInt16BE(top + 5),
    ];
    if (pointers + 2 * count > PAGE_SIZE) return undefined;
    const cells = Array.from({ length: count }, (_, index) => {
      const at = bytes.readUInt16BE(pointers + 2 * index);
      return at < content ? undefined : attempt(() => this.cellAt(bytes, at, type));
    });
    let used = cells.reduce((sum, cell) => sum + (cell?.size ?? Infinity), bytes[top + 7]);
    for (let before = 0, free = bytes.readUInt16BE(top + 1); free > before && free <= PAGE_SIZE - 4; ) {
      used += bytes.readUInt16BE(free + 2);
      [before, free] = [free, bytes.readUInt16BE(free)];
    }
    const lastChild = isBranch ? bytes.readUInt32BE(top + 8) : undefined;
    return { type, cells, lastChild, addsUp: used === PAGE_SIZE - content };
  }

  private cellAt(bytes: Buffer, start: number, type: number): Cell {
    const child = type < INDEX_LEAF ? bytes.readUInt32BE(start) : undefined;
    const cursor = { at: child === undefined ? start : start + 4 };
    const length = readVarint(bytes, cursor);
    if (type === TABLE_BRANCH) return { child, size: cursor.at - start };
    const rowid = type === TABLE_LEAF ? readVarint(bytes, cursor) : undefined;
    const local = localLength(length, type);
    const end = cursor.at + local;
    const record = attempt(() => {
      const rest = local < length ? this.overflow(bytes.readUInt32BE(end), length - local) : [];
      return { rowid, values: decodeRecord(Buffer.concat([bytes.subarray(cursor.at, end), ...rest])) };
    });
    return { child, record, size: Math.max(4, end - start + (local < length ? 4 : 0)) };
  }

  private overflow(first: number, length: number): Buffer[] {
    const parts: Buffer[] = [];
    const seen = new Set<number>();
    for (let number = first, left = length; left > 0; left -= PAGE_SIZE - 4) {
      const bytes = seen.has(number) ? undefined : this.bytesOf(number);
      if (!bytes) throw new RangeError('The chain of overflow pages is broken.');
      seen.add(number);
      parts.push(bytes.subarray(4, 4 + left));
      number = bytes.readUInt32BE(0);
    }
    return parts;
  }
}

function isOfTable(type: number): boolean {
  return type === TABLE_BRANCH || type === TABLE_LEAF;
}

/** Broken bytes send a read out of its buffer, and a failing card refuses it. Either way that part is unreadable. */
function attempt<Result>(read: () => Result): Result | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

/** How much of a record lies in its cell. The rest is in overflow pages. */
function localLength(length: number, type: number): number {
  const share = (part: number): number => Math.floor(((PAGE_SIZE - 12) * part) / 255) - 23;
  const [least, most] = [share(32), type === TABLE_LEAF ? PAGE_SIZE - 35 : share(64)];
  if (length <= most) return length;
  const fitting = least + ((length - least) % (PAGE_SIZE - 4));
  return fitting <= most ? fitting : least;
}

function readVarint(bytes: Buffer, cursor: { at: number }): number {
  let value = 0;
  for (let index = 0; index < 8; index++) {
    const byte = bytes.readUInt8(cursor.at++);
    value = value * 128 + (byte & 127);
    if (byte < 128) return value;
  }
  return value * 256 + bytes.readUInt8(cursor.at++);
}

/** The sizes of the serial types below 12. */
const SIZES = [0, 1, 2, 3, 4, 6, 8, 8, 0, 0, 0, 0];

function decodeRecord(bytes: Buffer): unknown[] {
  const cursor = { at: 0 };
  const headerEnd = readVarint(bytes, cursor);
  const values: unknown[] = [];
  let at = headerEnd;
  while (cursor.at < headerEnd) {
    const type = readVarint(bytes, cursor);
    const size = SIZES[type] ?? Math.floor((type - 12) / 2);
    values.push(decodeValue(type, bytes.subarray(at, at + size)));
    at += size;
  }
  if (at !== bytes.length) throw new RangeError('The record is not as long as its header says.');
  return values;
}

function decodeValue(type: number, bytes: Buffer): unknown {
  if (type >= 12) return type % 2 === 0 ? bytes : bytes.toString();
  if (type === 8 || type === 9) return type - 8;
  if (type === 7) return bytes.readDoubleBE();
  if (type === 6) return Number(bytes.readBigInt64BE());
  return type === 0 ? null : bytes.readIntBE(0, bytes.length);
}
