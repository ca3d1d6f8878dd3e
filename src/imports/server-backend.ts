import { randomUUID } from 'node:crypto';
import { createReadStream, existsSync, readFileSync, statSync } from 'node:fs';
import { type IncomingMessage, request } from 'node:http';
import { json } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { ownerTokenFile } from '../access/owner-token.ts';
import type { StorageError } from '../ledger/storage-error.ts';
import { RequestError } from '../metering/request-error.ts';
import { serverUrlIn } from '../server/address-file.ts';
import { OWN_API_PATH } from '../server/own-api.ts';
import type { ImportBackend, Query } from './backend.ts';
import { fileTooLarge, MAX_FILE_BYTES } from './findings.ts';
import type { ImportPreview, ImportProgress, ImportReport } from './report.ts';

/** A layout may be too long for a query. */
async function* formOf(file: string, layout: string | undefined, boundary: string): AsyncGenerator<string | Buffer> {
  const part = `--${boundary}\r\nContent-Disposition: form-data; name=`;
  if (layout) yield `${part}"layout"\r\n\r\n${layout}\r\n`;
  yield `${part}"file"; filename="file"\r\n\r\n`;
  yield* createReadStream(file);
  yield `\r\n--${boundary}--\r\n`;
}

/** Works through the API of the Meterhouse that holds the folder. Files are streamed, which `runtime.fetch` does not do. */
export function serverBackend(folder: string, givenToken: string | undefined, inUse: StorageError): ImportBackend {
  const url = serverUrlIn(folder);
  if (!url) throw inUse;
  const tokenFile = ownerTokenFile(folder);
  const token = givenToken ?? (existsSync(tokenFile) ? readFileSync(tokenFile, 'utf8').trim() : '');
  const lost = (): RequestError =>
    new RequestError(
      `The Meterhouse that is using ${folder} does not answer at ${url}. Try again when it is running, or has stopped.`,
    );

  const call = async (
    method: string,
    path: string,
    { layout, ...query }: Query = {},
    file?: string,
  ): Promise<IncomingMessage> => {
    if (file && statSync(file).size > MAX_FILE_BYTES) throw fileTooLarge();
    const boundary = randomUUID();
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      const headers = {
        Authorization: `Bearer ${token}`,
        ...(file && { 'Content-Type': `multipart/form-data; boundary=${boundary}` }),
      };
      const sent = request(
        `${url}${OWN_API_PATH}${path}?${new URLSearchParams(query)}`,
        { method, headers, agent: false },
        resolve,
      );
      sent.on('error', () => reject(lost()));
      if (file) pipeline(formOf(file, layout, boundary), sent).catch(reject);
      else sent.end();
    });
    if (response.statusCode === 401)
      throw new RequestError(
        `A Meterhouse is running on ${folder} with another api_token. Name its options file with --options.`,
      );
    if ((response.statusCode ?? 0) < 300) return response;
    const answer = (await json(response).catch(() => undefined)) as { error?: { message: string } } | undefined;
    throw answer?.error ? new RequestError(answer.error.message) : lost();
  };
  const ask = async <Answer>(...question: Parameters<typeof call>): Promise<Answer> =>
    (await json(await call(...question))) as Answer;

  async function* whole(response: IncomingMessage): AsyncGenerator<Buffer> {
    try {
      yield* response;
    } catch {
      throw lost();
    }
  }
  return {
    import: (path, query) => ask<ImportReport>('POST', '/imports', query, path),
    preview: (path, query) => ask<ImportPreview>('POST', '/imports/preview', query, path),
    progress: async () =>
      (await ask<{ running: ImportProgress | null }>('GET', '/imports/progress')).running ?? undefined,
    list: async () => (await ask<{ imports: ImportReport[] }>('GET', '/imports')).imports,
    undo: async (id) => void (await call('DELETE', `/imports/${encodeURIComponent(id)}`)).resume(),
    export: async (query) => whole(await call('GET', '/export', query)),
    close: () => undefined,
  };
}
