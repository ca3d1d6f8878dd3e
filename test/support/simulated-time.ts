import { Poller } from '../../src/runtime/poller.ts';

/** Gives `runFor(length)`, which polls a source while `clock.now` moves on by that much. Each wait passes at once. */
export function inSimulatedTime(source, clock) {
  const poller = new Poller(source);
  let due = clock.now;
  return async (length) => {
    const end = clock.now + length;
    while (due < end) {
      clock.now = Math.max(due, clock.now);
      const wait = await poller.round();
      due = clock.now + wait;
    }
    clock.now = end;
  };
}
