import type { Interval } from '../../metering/reading.ts';
import { ceilTo, floorTo, MINUTE } from '../../metering/time.ts';
import { MILLION } from '../../metering/units.ts';

/**
 * Adds up a stream of small amounts into about one interval a minute, to spare an SD card. Keeping only some samples of
 * a rate would lose the kettle that boiled between them.
 */
export class MinuteSums {
  private held: Interval[] = [];
  /** The rounding remainders, for the positive and the negative side. */
  private readonly rests = [0, 0];

  /** Amounts are in the meter's unit and come in order of time. Import and export are never set off against each other. */
  add({ start, end, value }: Interval): void {
    const inner = [ceilTo(start, MINUTE), floorTo(end, MINUTE)].filter((edge) => edge > start && edge < end);
    const edges = [...new Set([start, ...inner, end])];
    for (let index = 1; index < edges.length; index++) {
      const [from, to] = [edges[index - 1], edges[index]];
      const part = (value * (to - from)) / (end - start);
      const last = this.held.at(-1);
      if (last?.end === from && from % MINUTE !== 0 && last.value * part >= 0)
        Object.assign(last, { end: to, value: last.value + part });
      else this.held.push({ start: from, end: to, value: part });
    }
  }

  /** The intervals of the minutes that have ended. */
  due(): Interval[] {
    return this.take(floorTo(this.held.at(-1)?.end ?? 0, MINUTE));
  }

  /** Everything: for when the stream stops or fails. */
  rest(): Interval[] {
    return this.take(Infinity);
  }

  /** What has not been taken yet: its start, which is infinite if there is nothing, and its amount. */
  peek(): { start: number; value: number } {
    return { start: this.held[0]?.start ?? Infinity, value: this.held.reduce((sum, { value }) => sum + value, 0) };
  }

  private take(until: number): Interval[] {
    const taken = this.held.filter(({ end }) => end <= until);
    this.held = this.held.slice(taken.length);
    return taken.map((interval) => {
      const side = interval.value < 0 ? 1 : 0;
      const exact = Math.abs(interval.value) * MILLION + this.rests[side];
      const whole = interval.value === 0 ? 0 : Math.max(0, Math.round(exact));
      this.rests[side] = exact - whole;
      return { ...interval, value: (Math.sign(interval.value) * whole) / MILLION };
    });
  }
}
