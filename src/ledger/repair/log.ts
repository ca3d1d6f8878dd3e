import { existsSync, readFileSync } from 'node:fs';

const [LOG_HEADER, FRAME_HEADER] = [32, 24];

/**
 * The newest committed version of each page in a file's write-ahead log, by page number. SQLite moves the log into the
 * file when it closes it, but not if another program is reading, or if the file has been cut short.
 */
export function pagesInLog(file: string, pageSize: number): Map<number, Buffer> {
  const committed = new Map<number, Buffer>();
  const log = existsSync(`${file}-wal`) ? readFileSync(`${file}-wal`) : undefined;
  if (!log || log.length < LOG_HEADER) return committed;
  const wordAt = (at: number): number => (log[3] & 1 ? log.readUInt32BE(at) : log.readUInt32LE(at));
  // Each frame's checksum goes on from the one before, which also rules out the frames of an earlier log.
  let [first, second] = [0, 0];
  const sum = (from: number, length: number): void => {
    for (let at = from; at < from + length; at += 8) {
      first = (first + wordAt(at) + second) >>> 0;
      second = (second + wordAt(at + 4) + first) >>> 0;
    }
  };
  sum(0, LOG_HEADER - 8);
  const pending: [number, Buffer][] = [];
  for (let at = LOG_HEADER; at + FRAME_HEADER + pageSize <= log.length; at += FRAME_HEADER + pageSize) {
    sum(at, 8);
    sum(at + FRAME_HEADER, pageSize);
    if (first !== log.readUInt32BE(at + 16) || second !== log.readUInt32BE(at + 20)) break;
    pending.push([log.readUInt32BE(at), log.subarray(at + FRAME_HEADER, at + FRAME_HEADER + pageSize)]);
    const isCommit = log.readUInt32BE(at + 4) !== 0;
    if (isCommit) for (const [number, page] of pending.splice(0)) committed.set(number, page);
  }
  return committed;
}
