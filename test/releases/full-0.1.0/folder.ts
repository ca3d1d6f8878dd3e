import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { openSqlite } from '../../../src/ledger/sqlite.ts';
import { tempFolder } from '../../support/folders.ts';
import { serve } from '../../support/http.ts';
import { runHub } from '../../support/hub.ts';
import { NOW, OPTIONS } from './questions.ts';

export const { kept, answers, afterwards } = JSON.parse(readFileSync(new URL('answers.json', import.meta.url), 'utf8'));

/** Works on a folder's file without Meterhouse, so that nothing is migrated or checked. */
export function withFile(folder, work) {
  const file = openSqlite(join(folder, 'ledger.sqlite'));
  try {
    return work(file);
  } finally {
    file.close();
  }
}

/** A copy of the folder as release 0.1.0 left it, after some SQL. `receive` answers its alert webhook. */
export async function oldFolder(sql = '', receive = () => ({ status: 503, body: '' })) {
  const { url } = await serve(receive);
  const readdress = `UPDATE settings SET value = json_set(value, '$.url', '${url}') WHERE shelf = 'rules/webhooks'`;
  const folder = tempFolder();
  writeFileSync(join(folder, 'ledger.sqlite'), gunzipSync(readFileSync(new URL('ledger.sqlite.gz', import.meta.url))));
  withFile(folder, (file) => file.exec(readdress).exec(sql));
  return folder;
}

export const openHub = (folder, options = {}) => runHub({ ...OPTIONS, ...options }, { folder, now: () => NOW });
