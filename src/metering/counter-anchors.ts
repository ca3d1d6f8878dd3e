import type { Entry } from './reading.ts';
import { DAY } from './time.ts';

/** A counter that behaves for this many steps on both sides of a reading is believed, whatever came before. */
const CALM_STEPS = 30;
/** A lone bad reading does not end the calm, but it takes this many steps on each side to see through it. */
const BLIP_STEPS = 4;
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
      const blips: number[] = [];
      for (; last + 1 < readings.length; last++) {
        if (isCalm(readings, last + 1, topSpeed)) continue;
        // Without this a counter that often flickers would have no anchor, and each reading would rework all its history.
        if (!isBridged(readings, last, topSpeed) && !isBridged(readings, last + 1, topSpeed)) break;
        blips.push(last);
      }
      for (let index = first + CALM_STEPS, blip = 0; index <= last - CALM_STEPS; index++) {
        while (blip < blips.length && blips[blip] < index - BLIP_STEPS) blip++;
        if (blip === blips.length || blips[blip] >= index + BLIP_STEPS) anchors.push(index);
      }
    }
    first = last + 1;
  }
  return anchors;
}

/** Whether all is well if this one reading is left out. */
function isBridged(readings: readonly Entry[], index: number, topSpeed: number): boolean {
  if (index < 1 || index + 1 >= readings.length || readings[index - 1].amount === 0) return false;
  const across = speed(readings[index - 1], readings[index + 1]);
  return across >= 0 && across <= topSpeed;
}

function isCalm(readings: readonly Entry[], index: number, topSpeed: number): boolean {
  const current = speed(readings[index - 1], readings[index]);
  if (current <= topSpeed) return current >= 0;
  return index > 1 && current <= LEAP * speed(readings[index - 2], readings[index - 1]);
}
