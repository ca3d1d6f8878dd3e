import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';

/** A request takes several turns of the event loop. With a mere `setImmediate` it would wait for a step in each of them. */
const PAUSE = 2;

const waiting: (() => void)[] = [];

async function giveTurns(): Promise<void> {
  while (waiting.length > 0) {
    // The pause starts once the step before it is over.
    await nextTurn();
    await sleep(PAUSE);
    waiting.shift()?.();
  }
}

/**
 * Waits for a turn between the steps of heavy work. Its callers share one queue, with a pause after each step, so
 * readings and requests wait for one step however many backfills and large answers are under way.
 */
export function yieldToEventLoop(): Promise<void> {
  return new Promise((resolve) => {
    if (waiting.push(resolve) === 1) void giveTurns();
  });
}
