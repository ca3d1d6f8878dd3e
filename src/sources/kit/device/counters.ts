import type { Ledger } from '../../../ledger/ledger.ts';
import { isLevel, type Meter } from '../../../metering/meter.ts';
import type { Sample } from '../../../metering/reading.ts';
import { ALL_TIME, floorTo, MINUTE } from '../../../metering/time.ts';
import { formatWallTime } from '../../../metering/timestamps.ts';
import { toMillionths, type Unit } from '../../../metering/units.ts';
import { zoneNamed } from '../../../metering/zone.ts';
import { isPlausibleTime } from '../clock-guard.ts';
import { CounterThinner } from '../counter-thinner.ts';
import type { Register } from './device.ts';
import type { DeviceMeters } from './device-meters.ts';

interface CounterState {
  unit: Unit;
  thinner: CounterThinner;
  /** For a register with a time of its own: what it last said, when it was last asked, and whether that time was of use. */
  last?: { wallTime: number; value: number; seenAt: number; fault?: string };
}

/** Stores a device's running totals and levels as they come, about once a minute. The ledger judges them. */
export class Counters {
  private readonly states = new Map<number, CounterState>();

  constructor(
    private readonly meters: DeviceMeters,
    private readonly ledger: Ledger,
  ) {}

  /** A sentence for each register whose own time cannot be used. */
  get notes(): string[] {
    return [...this.states.values()].flatMap(({ last }) => last?.fault ?? []);
  }

  /** `countsSince` is when the device started, if the total starts from zero then. */
  offer(meter: Meter, unit: Unit, sample: Sample, countsSince?: number): void {
    const [before] = countsSince ? this.ledger.readingsBefore(meter, 'counter', ALL_TIME.end, 1) : [];
    const hasRestarted =
      before && before.start < (countsSince ?? 0) && toMillionths(sample.value, unit, meter.unit) < before.amount;
    const readings = this.stateOf(meter, unit).thinner.offer(hasRestarted ? { ...sample, mark: 'restart' } : sample);
    this.meters.store(meter, { kind: 'counter', unit, readings });
  }

  offerRegister(meter: Meter, { unit, value, wallTime }: Register, now: number): void {
    if (isLevel(meter)) {
      const isNewMinute = floorTo(now, MINUTE) > (this.ledger.extent(meter, 'level')?.end ?? 0);
      if (isNewMinute) this.meters.store(meter, { kind: 'level', unit, readings: [{ at: now, value }] });
    } else if (wallTime === undefined) this.offer(meter, unit, { at: now, value });
    else this.offerDated(meter, unit, { wallTime, value }, now);
  }

  /** Stores what was thinned out last: for when polling stops or fails. */
  flush(): void {
    for (const [key, { unit, thinner }] of this.states) {
      const meter = this.ledger.meters.withKey(key);
      if (meter) this.meters.store(meter, { kind: 'counter', unit, readings: thinner.rest() });
      else this.states.delete(key);
    }
  }

  /** A gas meter reports every five minutes or every hour, and says when it measured. */
  private offerDated(meter: Meter, unit: Unit, said: { wallTime: number; value: number }, now: number): void {
    const { wallTime, value } = said;
    const state = this.stateOf(meter, unit);
    const { last } = state;
    const isSameTime = Object.is(last?.wallTime, wallTime);
    if (last && isSameTime && last.value === value && !last.fault) {
      last.seenAt = now;
      return;
    }
    const [newest] = this.ledger.readingsBefore(meter, 'counter', ALL_TIME.end, 1);
    const isKnown = newest?.amount === toMillionths(value, unit, meter.unit);
    // In the hour that clocks repeat, it is the later instant that has come.
    const instants = Number.isNaN(wallTime) ? [] : zoneNamed(meter.timezone).instantsAt(wallTime);
    const at = instants.findLast((instant) => isPlausibleTime(instant, now));
    // A time that was of no use does not become so by the passing of time.
    if (at !== undefined && !(isSameTime && last?.fault) && (isKnown || at > (newest?.start ?? 0))) {
      if (at > (newest?.start ?? 0)) this.meters.store(meter, { kind: 'counter', unit, readings: [{ at, value }] });
      state.last = { ...said, seenAt: now };
      return;
    }
    if (last && !last.fault) this.offer(meter, unit, { at: last.seenAt, value: last.value });
    this.offer(meter, unit, { at: now, value });
    const time = Number.isNaN(wallTime) ? 'no readable time' : `the time ${formatWallTime(wallTime, ' ')}`;
    const fault = `"${meter.name}" gives ${time}, which cannot be right in ${meter.timezone}, so its readings are booked when they arrive. Check that meter's time zone.`;
    state.last = { ...said, seenAt: now, fault };
  }

  private stateOf({ key }: Meter, unit: Unit): CounterState {
    const state = this.states.get(key) ?? { unit, thinner: new CounterThinner() };
    this.states.set(key, state);
    return state;
  }
}
