import { MINUTE, SECOND } from '../../../metering/time.ts';
import { EnergyIdError } from '../http.ts';
import type { Sender } from './sender.ts';

const PERIOD = 15 * MINUTE;

/** Holds a sender to its rate limit, if the owner gave it one. */
export class Throttle {
  private readonly recent = new Map<string, number[]>();

  constructor(private readonly now: () => number) {}

  admit({ id, rateLimit }: Sender): void {
    if (!rateLimit) {
      this.recent.delete(id);
      return;
    }
    const now = this.now();
    const times = (this.recent.get(id) ?? []).filter((time) => time > now - PERIOD && time <= now);
    if (times.length >= rateLimit) {
      const seconds = Math.ceil((times[times.length - rateLimit] + PERIOD - now) / SECOND);
      const message = `This webhook takes ${rateLimit} requests in 15 minutes. Try again in ${seconds} s.`;
      throw new EnergyIdError(429, message, { 'Retry-After': String(seconds) });
    }
    times.push(now);
    this.recent.set(id, times);
  }
}
