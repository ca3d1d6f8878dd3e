import { IANAZone } from 'luxon';
import { bisect, DAY, MINUTE, SECOND } from './time.ts';

/** Offsets are looked up for this much time at once, and kept. */
const PAGE = 364 * DAY;
/** No zone has changed its offset twice within a week since 2000. */
const PROBE = 7 * DAY;

interface Shift {
  at: number;
  offset: number;
}

const zones = new Map<string, Zone>();

export function isTimeZone(name: string): boolean {
  return zones.has(name) || IANAZone.isValidZone(name);
}

export function zoneNamed(name: string): Zone {
  let zone = zones.get(name);
  if (!zone) {
    if (!isTimeZone(name)) throw new RangeError(`"${name}" is not a time zone. Use a name such as Europe/Brussels.`);
    zone = new Zone(name);
    zones.set(name, zone);
  }
  return zone;
}

/** A time zone. A wall time is what its clocks show, counted in milliseconds as if it were UTC. */
export class Zone {
  private readonly rules: IANAZone;
  private readonly pages = new Map<number, Shift[]>();
  /** A time with one offset, around the instant last asked for. The next is nearly always within it. */
  private last = { start: 0, end: 0, offset: 0 };

  constructor(readonly name: string) {
    this.rules = IANAZone.create(name);
  }

  offsetAt(instant: number): number {
    const { last } = this;
    if (instant >= last.start && instant < last.end) return last.offset;
    const page = Math.floor(instant / PAGE);
    const shifts = this.page(page);
    let index = shifts.length - 1;
    while (shifts[index].at > instant) index--;
    const { at, offset } = shifts[index];
    this.last = { start: at, end: shifts[index + 1]?.at ?? (page + 1) * PAGE, offset };
    return offset;
  }

  wallTime(instant: number): number {
    return instant + this.offsetAt(instant);
  }

  /** Every instant at which clocks show this time: none when they skip it, two when they repeat it. */
  instantsAt(wallTime: number): number[] {
    const before = this.offsetAt(wallTime - DAY);
    const after = this.offsetAt(wallTime + DAY);
    if (before === after) return [wallTime - before];
    return [wallTime - before, wallTime - after].filter((instant) => this.wallTime(instant) === wallTime);
  }

  /** The first instant at which clocks show this time or, having skipped it, a later one. */
  firstInstantAt(wallTime: number): number {
    const offset = this.offsetAt(wallTime - DAY);
    if (offset === this.offsetAt(wallTime + DAY)) return wallTime - offset;
    return this.instantsAt(wallTime)[0] ?? this.nextShift(wallTime - DAY, wallTime + DAY) ?? wallTime;
  }

  /** The first change of offset after `from` and before `until`. */
  nextShift(from: number, until: number): number | undefined {
    const offset = this.offsetAt(from);
    for (let number = Math.floor(from / PAGE); number * PAGE < until; number++) {
      for (const shift of this.page(number)) {
        if (shift.at > from && shift.at < until && shift.offset !== offset) return shift.at;
      }
    }
    return undefined;
  }

  private page(number: number): Shift[] {
    let shifts = this.pages.get(number);
    if (!shifts) {
      const lookUp = (instant: number): number => Math.round(this.rules.offset(instant) * MINUTE);
      shifts = [{ at: number * PAGE, offset: lookUp(number * PAGE) }];
      for (let from = number * PAGE; from < (number + 1) * PAGE; from += PROBE) {
        const { offset } = shifts[shifts.length - 1];
        if (lookUp(from + PROBE) === offset) continue;
        const at = from + SECOND * bisect(PROBE / SECOND, (second) => lookUp(from + second * SECOND) !== offset);
        shifts.push({ at, offset: lookUp(at) });
      }
      this.pages.set(number, shifts);
    }
    return shifts;
  }
}
