import type { Meter } from '../../metering/meter.ts';
import type { Sample } from '../../metering/reading.ts';
import { HOUR } from '../../metering/time.ts';
import { convert, rateUnitOf, type Unit, unitFacts } from '../../metering/units.ts';
import type { SensorKind } from './catalogue.ts';

/** A sensor that feeds a meter. Figures are in the meter's unit. */
export interface Adoption {
  entityId: string;
  kind: SensorKind;
  /** False once the owner has let it go. The rest is kept, so that it can be taken up again without a seam. */
  isFollowed: boolean;
  /** Its sign is the other way round. */
  invert: boolean;
  /** A counter that runs backwards while the home exports. */
  net: boolean;
  /** How far its long-term statistics have been read. */
  past: PastMark;
  /** For a counter that says when it starts over: its last value, and the sum of its earlier cycles. */
  cycle?: { lastReset: string; value: number; earlier: number };
  /** The last value of the counter that fed the meter before, until this sensor has given its first. */
  predecessor?: Sample;
}

export interface PastMark {
  /** Every row before this has been read. */
  until: number;
  /** Of the last row. */
  rowEnd?: number;
  change?: number;
  /** The last one other than zero. */
  state?: number;
  /** A fall of the sum that has yet to be made up. */
  debt?: number;
}

/** Only the grid's meter can take negative usage, which goes to an export meter. */
export function isSigned(meter: Meter, { kind, net }: Adoption): boolean {
  return meter.metric === 'electricity_import' && (kind === 'rate' || net);
}

/** A value in the meter's unit (a rate as its amount in an hour); undefined if the unit does not suit the meter. */
export function inMeterUnit(value: number, unit: Unit, meter: Meter, { kind, invert }: Adoption): number | undefined {
  const { dimension, isRate = false } = unitFacts(unit);
  if (dimension !== unitFacts(meter.unit).dimension || isRate !== (kind === 'rate')) return undefined;
  return convert(value, unit, meter.unit) * (invert ? -1 : 1);
}

/** What `Live` wants of a rate that is given as its amount in an hour. */
export function liveRate(perHour: number, meter: Meter): number {
  return Number(convert(Math.max(0, perHour), meter.unit, rateUnitOf(meter.unit) ?? meter.unit).toPrecision(12));
}

/** Far more than a home can use in this time: such a step is a counter's whole value, not usage. */
export function isLeap(amount: number, duration: number, meter: Meter): boolean {
  const { dimension, size } = unitFacts(meter.unit);
  const inAnHour = dimension === 'energy' ? 200 : dimension === 'volume' ? 50_000 : 100_000;
  return Math.abs(amount) * size > inAnHour * Math.max(1, duration / HOUR);
}
