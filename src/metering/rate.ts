import type { Entry } from './reading.ts';
import { proportion } from './spread.ts';
import { HOUR, MINUTE } from './time.ts';

/** A pause up to this long is never a silence. */
const SHORT_PAUSE = 5.5 * MINUTE;
/** A longer one always is. In between, the sender's own rhythm decides. */
const LONGEST_PAUSE = 65 * MINUTE;
const RHYTHM_SLACK = 2.5;

/**
 * The usage of a rate's samples. Each holds until the next, unless a silence lies between them. A sender that reports
 * only changes has no silences.
 */
export function rateClaims(samples: readonly Entry[], sendsOnChange = false): Entry[] {
  const pause = (index: number): number =>
    index < 0 || index + 1 >= samples.length ? Infinity : samples[index + 1].start - samples[index].start;
  const claims: Entry[] = [];
  for (let index = 0; index + 1 < samples.length; index++) {
    const length = pause(index);
    const rhythm = Math.min(pause(index - 1), pause(index + 1));
    if (!sendsOnChange && length > SHORT_PAUSE && length > Math.min(LONGEST_PAUSE, RHYTHM_SLACK * rhythm)) continue;
    const { start, amount: perHour } = samples[index];
    // Rounding from the top of the hour, not step by step, makes 60 minutes at 1 kW exactly 1 kWh.
    const phase = start % HOUR;
    const amount = proportion(perHour, phase + length, HOUR) - proportion(perHour, phase, HOUR);
    claims.push({ start, end: start + length, amount });
  }
  return claims;
}
