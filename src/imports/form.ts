import { RequestError } from '../metering/request-error.ts';

const MAX_HEAD_BYTES = 16 * 1024;

function notOneFile(): RequestError {
  return new RequestError(
    'A form must hold one file and nothing else. Options go in the query, as in ?timezone=UTC.',
    'body',
  );
}

/** The one file in a form, as `curl -F` and browsers send it. Node's own parser would hold all of it in memory. */
export async function* fileInForm(
  body: AsyncIterable<Buffer>,
  contentType: string,
  named: (name: string) => void,
): AsyncGenerator<Buffer> {
  const boundary = /boundary="?([^";]+)/i.exec(contentType)?.[1];
  if (!boundary)
    throw new RequestError(
      'The Content-Type names a form without its boundary. Leave that header to the client.',
      'body',
    );
  const mark = Buffer.from(`\r\n--${boundary}`);
  let held = Buffer.alloc(0);
  let stage = 'head' as 'head' | 'file' | 'end';
  for await (const chunk of body) {
    if (stage !== 'end' || held.length < 2) held = Buffer.concat([held, chunk]);
    if (stage === 'head') {
      const end = held.indexOf('\r\n\r\n');
      if (end < 0 && held.length <= MAX_HEAD_BYTES) continue;
      const name = /; *filename="?([^"\r]*)/i.exec(held.toString('utf8', 0, Math.max(end, 0)))?.[1];
      if (name === undefined) throw notOneFile();
      named(name.slice(0, 255));
      [held, stage] = [held.subarray(end + 4), 'file'];
    }
    if (stage !== 'file') continue;
    const end = held.indexOf(mark);
    // Hold back the last bytes, which may be the start of the multipart boundary.
    const sure = end < 0 ? Math.max(0, held.length - mark.length) : end;
    yield held.subarray(0, sure);
    [held, stage] = end < 0 ? [held.subarray(sure), 'file'] : [held.subarray(end + mark.length), 'end'];
  }
  if (stage !== 'end') throw new RequestError('The form was cut short, so nothing was imported.', 'body');
  if (held.toString('latin1', 0, 2) !== '--') throw notOneFile();
}
