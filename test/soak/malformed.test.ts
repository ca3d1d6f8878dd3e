import { it } from 'vitest';
import { sendMalformed } from '../server/support/malformed.ts';

it.each([1, 2, 3, 4, 5, 6])('answers a long run of malformed requests without a 500 or a crash, seed %i', (seed) =>
  sendMalformed(seed, 40),
);
