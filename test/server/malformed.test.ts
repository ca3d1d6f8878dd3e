import { it } from 'vitest';
import { sendMalformed } from './support/malformed.ts';

it(
  'answers malformed paths, queries and bodies on every route without a 500 or a crash',
  () => sendMalformed(20_261_218, 5),
  240_000,
);
