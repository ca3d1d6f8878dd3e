import { expect, it } from 'vitest';
import { createLogger } from '../../src/runtime/logger.ts';

it('writes one line for each entry at or above its level, without secrets or control characters', () => {
  const lines = [];
  const log = createLogger('warn', (line) => lines.push(line));
  log.conceal('hunter2');
  log.debug('unseen');
  log.info('unseen');
  log.warn('100%s of hunter2\n\u001b[31mforged');
  log.error('failed');
  expect(lines.map((line) => line.replace(/^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ /, ''))).toEqual([
    'WARN  100%s of [hidden] [31mforged\n',
    'ERROR failed\n',
  ]);
});
