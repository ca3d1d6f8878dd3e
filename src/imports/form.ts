import { RequestError } from '../metering/request-error.ts';

const MAX_HEAD_BYTES = 16 * 1024;
const MAX_LAYOUT_BYTES = 1024 * 1024;

/** What a form holds beside the file's bytes. */
export interface FormFields {
  name?: string;
  layout?: string;
}

/** A piece of one part of a form. The first of each part has the part's headers. */
interface Piece {
  head?: string;
  bytes: Buffer;
}

function notOneFile(): RequestError {
  return new RequestError(
    'A form must hold one file, and at most a field "layout" of up to 1 MB. Options go in the query, as in ?timezone=UTC.',
    'body',
  );
}

/** The one file in a form, as `curl -F` and browsers send it. Node's own parser would hold all of it in memory. */
export async function* fileInForm(
  body: AsyncIterable<Buffer>,
  contentType: string,
  found: (fields: FormFields) => void,
): AsyncGenerator<Buffer> {
  const boundary = /boundary="?([^";]+)/i.exec(contentType)?.[1];
  if (!boundary)
    throw new RequestError(
      'The Content-Type names a form without its boundary. Leave that header to the client.',
      'body',
    );
  let [name, layout, isLayout] = [undefined as string | undefined, Buffer.alloc(0), false];
  for await (const { head, bytes } of piecesOf(body, boundary)) {
    if (head !== undefined) isLayout = /; *name="?layout\b/i.test(head);
    if (head !== undefined && !isLayout) {
      const filename = /; *filename="?([^"\r]*)/i.exec(head)?.[1];
      if (filename === undefined || name !== undefined) throw notOneFile();
      name = filename.slice(0, 255);
    }
    if (isLayout) layout = Buffer.concat([layout, bytes]);
    else yield bytes;
    if (layout.length > MAX_LAYOUT_BYTES) throw notOneFile();
  }
  if (name === undefined) throw notOneFile();
  found({ name, layout: layout.length > 0 ? layout.toString() : undefined });
}

async function* piecesOf(body: AsyncIterable<Buffer>, boundary: string): AsyncGenerator<Piece> {
  const mark = Buffer.from(`\r\n--${boundary}`);
  let held: Buffer = Buffer.alloc(0);
  let [isInPart, hasParts] = [false, false];
  const isOver = (): boolean => hasParts && !isInPart && held.toString('latin1', 0, 2) === '--';
  function* drain(): Generator<Piece> {
    for (;;) {
      const end = held.indexOf(isInPart ? mark : '\r\n\r\n');
      if (end < 0) break;
      yield isInPart
        ? { bytes: held.subarray(0, end) }
        : { head: held.toString('utf8', 0, end), bytes: Buffer.alloc(0) };
      [held, isInPart] = [held.subarray(end + (isInPart ? mark.length : 4)), !isInPart];
      hasParts = true;
      if (isOver()) return;
    }
    if (!isInPart && held.length > MAX_HEAD_BYTES) throw notOneFile();
    // Hold back the last bytes, which may be the start of the boundary.
    const sure = isInPart ? Math.max(0, held.length - mark.length) : 0;
    if (sure > 0) yield { bytes: held.subarray(0, sure) };
    held = held.subarray(sure);
  }
  for await (const chunk of body) {
    if (isOver()) continue;
    held = Buffer.concat([held, chunk]);
    if (!isOver()) yield* drain();
  }
  if (!isOver()) throw new RequestError('The form was cut short, so nothing was imported.', 'body');
}
