import type { Entry } from './reading.ts';
import { DAY } from './time.ts';

/** A counter that behaves for this many steps on both sides of a reading is believed, whatever came before. */
const CALM_STEPS = 30;
/** Zero is what broken senders say, so it has to last far longer before it is believed. */
const ZERO_TIME = 3 * DAY;
const ZERO_STEPS = 10;
/** A step this many times faster than its neighbour is out of character. */
export const LEAP = 10;

/** Millionths a millisecond. */
export function speed(from: Entry, to: Entry): number {
  return (to.amount - from.amount) / (to.start - from.start);
}

/**
 * The indexes of the readings that are beyond doubt. Each is decided by its surroundings alone, and doubts are settled
 * between two of them, so a new reading changes only the stretch around it and never depends on arrival order.
 */
export function anchorsOf(readings: readonly Entry[], topSpeed: number): number[] {
  const anchors: number[] = [];
  for (let first = 0; first < readings.length; ) {
    let last = first;
    if (readings[first].amount === 0) {
      while (readings[last + 1]?.amount === 0) last++;
      for (let index = first + ZERO_STEPS; index <= last - ZERO_STEPS; index++) {
        const { start } = readings[index];
        if (start - readings[first].start >= ZERO_TIME && readings[last].start - start >= ZERO_TIME)
          anchors.push(index);
      }
    } else {
      while (last + 1 < readings.length && isCalm(readings, last + 1, topSpeed)) last++;
      for (let index = first + CALM_STEPS; index <= last - CALM_STEPS; index++) anchors.push(index);
    }
    first = last + 1;
  }
  return anchors;
}

function isCalm(readings: readonly Entry[], index: number, topSpeed: number): boolean {
  const current = speed(readings[index - 1], readings[index]);
  if (current <= topSpeed) return current >= 0;
  return index > 1 && current <= LEAP * speed(readings[index - 2], readings[index - 1]);
}
