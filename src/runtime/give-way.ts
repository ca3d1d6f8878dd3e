import { setTimeout as sleep } from 'node:timers/promises';

/**
 * For work that nobody waits for, between its pieces. A request takes several turns of the event loop, and after a mere
 * `setImmediate` it would wait for a piece of every background job in each of them.
 */
export function giveWay(): Promise<void> {
  return sleep(4);
}
