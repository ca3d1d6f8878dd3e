import { it } from 'vitest';
import { killUnderUploads } from '../real/support/kills.ts';

it('keeps every acknowledged reading, once, through 100 kills', () => killUnderUploads(100, 20_261_218));
