import { truncateSync } from 'node:fs';
import { request } from 'node:http';
import { json } from 'node:stream/consumers';
import { describe, expect, it } from 'vitest';
import { runHub, TOKEN } from '../support/hub.ts';
import { days, fileOf, openImporter, times, zipOf } from './support.ts';

/** Changes the unpacked size that the directory of a one-file zip states. */
function stating(size, zip) {
  const bytes = Buffer.from(zip);
  bytes.writeUInt32LE(size, bytes.lastIndexOf('PK\x01\x02') + 24);
  return bytes;
}

describe('a file made to exhaust the server', () => {
  const entities = times(9, (level) => `<!ENTITY e${level + 1} "${`&e${level};`.repeat(10)}">`).join('');
  const padding = () => zipOf({ 'usage.csv': new Uint8Array(6e6).fill(32) });

  it.each([
    [
      'entity expansion',
      () => `<?xml version="1.0"?><!DOCTYPE feed [<!ENTITY e0 "ha">${entities}]><feed>&e9;</feed>`,
      'DOCTYPE',
    ],
    [
      'entities in a workbook',
      () => zipOf({ 'xl/workbook.xml': `<!DOCTYPE w [<!ENTITY e0 "ha">${entities}]><w>&e9;</w>` }),
      'DOCTYPE',
    ],
    ['deep nesting', () => '<a>'.repeat(100_000), 'nested more than 64'],
    ['an endless text', () => `<feed>${'x'.repeat(3e6)}`, '2 MB without an element'],
    ['an endless line', () => `Date,kWh\n${','.repeat(3e6)}`, 'limit of 1 MB'],
    ['a zip bomb', padding, 'zip bomb'],
    ['a zip that unpacks to gigabytes', () => stating(4e9, zipOf({ 'usage.csv': days(1, 3) })), 'limit of 200 MB'],
    ['a zip that understates its size', () => stating(1000, padding()), 'damaged'],
    [
      'zips within zips',
      () => zipOf({ 'a.zip': zipOf({ 'b.zip': zipOf({ 'c.csv': days(1, 3) }) }) }),
      'another archive',
    ],
    [
      'a zip of countless files',
      () => zipOf(Object.fromEntries(times(1001, (index) => [`${index}.csv`, ''])), { level: 0 }),
      'limit of 1000 files',
    ],
    [
      'countless meters',
      () => `Meter ID,Date,kWh\n${times(1001, (index) => `M${index},2026-01-01,1`).join('\n')}`,
      'limit of 1000',
    ],
  ])('is refused for %s', async (_, make, reason) => {
    await expect(openImporter().take(make())).rejects.toMatchObject({
      name: 'RequestError',
      message: expect.stringContaining(reason),
    });
  });

  it('is refused unread when it is over 200 MB on disk', async () => {
    const path = fileOf('');
    truncateSync(path, 201 * 1024 * 1024);
    await expect(openImporter().importer.import(path, {})).rejects.toThrow('limit of 200 MB');
  });

  it('is refused before it is sent when it announces over 200 MB', async () => {
    const { url } = await runHub();
    const headers = { Authorization: `Bearer ${TOKEN}`, 'Content-Length': 201 * 1024 * 1024 };
    const upload = request(`${url}/meterhouse/v1/imports`, { method: 'POST', headers }).on('error', () => undefined);
    const response = await new Promise((resolve) => upload.on('response', resolve).flushHeaders());
    expect([response.statusCode, (await json(response)).error.message]).toEqual([
      413,
      expect.stringContaining('200 MB'),
    ]);
    upload.destroy();
  });
});

it('refuses a zip in which a digit has changed', async () => {
  const zip = Buffer.from(zipOf({ 'usage.csv': days(1, 3, 7) }, { level: 0 }));
  zip.write('9', zip.indexOf(',7') + 1);
  await expect(openImporter().take(zip)).rejects.toThrow('wrong checksum');
});
