import { afterAll, vi } from 'vitest';
import { removeFolders } from './folders.ts';

// Unit test files share a process and its modules, so each leaves them as it found them.
afterAll(() => {
  removeFolders();
  vi.restoreAllMocks();
});
