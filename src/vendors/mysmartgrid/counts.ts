import type { Ledger } from '../../ledger/ledger.ts';
import { type Settings, sortable } from '../../ledger/settings.ts';
import type { Entry, Sample } from '../../metering/reading.ts';
import { HOUR } from '../../metering/time.ts';
import { convert, fromMillionths, type Unit, unitFacts } from '../../metering/units.ts';
import type { SensorMeter } from './sensors.ts';

const WRAP = 2 ** 32;
/** No upload moves a count this far, so a nearer value on the other side of a wrap is the same count going on. */
const NEAR = 2 ** 27;
const LEAP = 10;

/** What a large home can use, in counts a millisecond. */
function topSpeedIn(unit: Unit): number {
  const { dimension } = unitFacts(unit);
  if (dimension === 'energy') return convert(50, 'kWh', unit) / HOUR;
  return (dimension === 'volume' ? convert(18_000, 'L', unit) : 100_000) / HOUR;
}

function speed(from: Sample | undefined, to: Sample | undefined): number {
  return from && to ? (to.value - from.value) / (to.at - from.at) : 0;
}

/** What the count at `index` lost against the one before, if the logger restarted or wrapped between them. */
function lostAt(counts: readonly Sample[], index: number, topSpeed: number): number {
  const [earlier, last, first, next] = [-2, -1, 0, 1].map((step) => counts[index + step]);
  if (first.value >= last.value || !next || next.value < first.value) return 0;
  const pause = first.at - last.at;
  const [pace, onward] = [speed(earlier, last), speed(first, next)];
  const acrossWrap = WRAP - last.value + first.value;
  if (acrossWrap < NEAR && acrossWrap / pause <= Math.max(topSpeed, LEAP * onward)) return WRAP;
  if (pace > Math.max(topSpeed, LEAP * onward) && first.value >= earlier.value) return 0;

  const fromZero = first.value / pause;
  const isDeep = first.value < last.value / 2;
  // vzlogger keeps back the first reading after a start, which leaves a hole in its rhythm.
  const leftHole = pause >= 1.5 * Math.min(next.at - first.at, earlier ? last.at - earlier.at : Infinity);
  const isRestart = leftHole
    ? fromZero <= Math.max(LEAP * onward, LEAP * Math.min(pace, topSpeed), isDeep ? topSpeed : 0)
    : isDeep && next.value < last.value && fromZero <= 3 * onward;
  return isRestart ? last.value : 0;
}

/**
 * Turns what vzlogger sends into a counter that goes on. It counts from its own start, as a signed 32-bit number. The
 * ledger alone would take a restart after a short run for a dip, and lose that run's usage.
 */
export class Counts {
  /** By sensor and time: what is added to its values from then on. */
  private readonly offsets: Settings<number>;

  constructor(private readonly ledger: Ledger) {
    this.offsets = ledger.settings('mysmartgrid/offsets');
  }

  /**
   * The readings to store for `points`, which are in order of time; call it in the transaction that stores them. A
   * negative value that is no wrap is left out: the meter ran backwards, or read 0 for a moment.
   */
  carryOn(id: string, target: SensorMeter, points: readonly Sample[], mayRestart: boolean): Sample[] {
    const stored = this.storedAround(id, target, points[0].at, Infinity);
    const counts: Sample[] = [];
    const merged = new Map([...stored, ...points].map(({ at, value }) => [at, value]));
    for (const [at, value] of [...merged].sort(([a], [b]) => a - b)) {
      if (value >= 0 && (value < WRAP || !mayRestart)) counts.push({ at, value });
      else if (value < 0 && Math.abs(value + WRAP - (counts.at(-1)?.value ?? -WRAP)) < NEAR)
        counts.push({ at, value: value + WRAP });
    }
    // The newest stored count is judged again, since only now is there one after it.
    const from = Math.max(0, stored.filter(({ at }) => at < points[0].at).length - 1);
    if (from >= counts.length) return [];
    const start = `${id}/${sortable(counts[from].at + (from === 0 ? 1 : 0))}`;
    let offset = this.offsets.between(`${id}/`, start, { limit: 1, fromEnd: true })[0]?.[1] ?? 0;
    for (const [key] of this.offsets.between(start, `${id}0`)) this.offsets.delete(key);
    const topSpeed = topSpeedIn(target.unit);
    return counts.slice(from).map(({ at, value }, step) => {
      const lost = mayRestart && from + step > 0 ? lostAt(counts, from + step, topSpeed) : 0;
      offset += lost;
      if (lost > 0) this.offsets.set(`${id}/${sortable(at)}`, offset);
      return { at, value: offset + value };
    });
  }

  /** Whether all these points are stored already. Carrying them on again would read everything that came after. */
  holds(id: string, target: SensorMeter, points: readonly Sample[]): boolean {
    const stored = this.storedAround(id, target, points[0].at, points[points.length - 1].at);
    const counts = new Map(stored.map(({ at, value }) => [at, value]));
    return points.every(({ at, value }) => counts.get(at) === (value < 0 ? value + WRAP : value));
  }

  forget(id: string): void {
    this.offsets.clear(`${id}/`);
  }

  /** The stored counts as they were sent: the last three before `at`, and all from there up to `last`. */
  private storedAround(id: string, { meter, unit }: SensorMeter, at: number, last: number): Sample[] {
    const extent = this.ledger.extent(meter, 'counter');
    if (!extent) return [];
    const end = Math.min(at, extent.end + 1);
    let before: Entry[] = [];
    for (let reach = HOUR, start = end; before.length < 3 && start > extent.start; reach *= 4) {
      start = end - reach;
      before = this.ledger.readings(meter, 'counter', { start, end });
    }
    const entries = before
      .slice(-3)
      .concat(this.ledger.readings(meter, 'counter', { start: at, end: Math.min(last, extent.end) + 1 }));
    if (entries.length === 0) return [];

    const first = `${id}/${sortable(entries[0].start)}`;
    const offsets = [
      ...this.offsets.between(`${id}/`, first, { limit: 1, fromEnd: true }),
      ...this.offsets.between(first, `${id}0`),
    ].map(([key, offset]) => ({ from: Number(key.slice(id.length + 1)), offset }));
    return entries.map(({ start, amount }) => ({
      at: start,
      value: fromMillionths(amount, meter.unit, unit) - (offsets.findLast(({ from }) => from <= start)?.offset ?? 0),
    }));
  }
}
