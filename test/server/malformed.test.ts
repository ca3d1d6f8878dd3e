import { expect, it } from 'vitest';
import { runHub } from '../support/hub.ts';
import { sendMalformed } from './support/malformed.ts';

it(
  'answers malformed paths, queries and bodies on every route without a 500 or a crash',
  () => sendMalformed(20_261_218, 5),
  240_000,
);

it.each([
  ['has no text form', '{"toString":1}'],
  ['is nested deeply', '['.repeat(20_000) + ']'.repeat(20_000)],
])('names a field that is an object with a length that %s', async (_, length) => {
  const hub = await runHub();
  const { status, body } = await hub.api('POST', '/tokens', `{"scope":"read","name":{"length":${length}}}`);
  expect([status, body.error.field]).toEqual([400, 'name']);
});
