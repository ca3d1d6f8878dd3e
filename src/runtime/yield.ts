import { setTimeout as sleep } from 'node:timers/promises';

/**
 * Yields to the event loop between the steps of background work. A request takes several turns of the loop, and with a
 * mere `setImmediate` it would wait for a step of every background job in each turn.
 */
export function yieldToEventLoop(): Promise<void> {
  return sleep(4);
}
