import { metricFacts } from '../../../metering/metrics.ts';
import type { ReadingKind } from '../../../metering/reading.ts';
import { convert, isUnit, type Unit, unitFacts } from '../../../metering/units.ts';
import { preferences } from '../../data/browser.ts';
import type { Meter } from '../../data/replies.ts';
import { number, ownersUnit } from '../../words/figures.ts';

/** Dials of water meters count cubic metres, and taking those for litres would be wrong by a thousand. */
export function dialUnit(meter: Meter): Unit {
  const typed = preferences.value.dialUnits?.[meter.id];
  if (typed && isUnit(typed) && unitFacts(typed).dimension === unitFacts(meter.unit).dimension) return typed;
  const unit = ownersUnit(meter.unit);
  return unit === 'L' && metricFacts(meter.metric).medium === 'water' ? 'm³' : unit;
}

export interface Measure {
  value: number;
  unit: Unit;
}

/** In another unit, without the digits that only come from converting. */
export function inUnit({ value, unit }: Measure, wanted: Unit): Measure {
  const ratio = Math.log10(unitFacts(unit).size / unitFacts(wanted).size);
  const isDecimal = Math.abs(ratio - Math.round(ratio)) < 1e-9;
  return { value: Number(convert(value, unit, wanted).toFixed(isDecimal ? 6 : 4)), unit: wanted };
}

/** A reading as the owner knows it: a counter as on its dial, and the others in the owner's units. */
export function asRead(meter: Meter, kind: ReadingKind, reading: Measure): Measure {
  return inUnit(reading, kind === 'counter' ? dialUnit(meter) : ownersUnit(reading.unit));
}

/** With all its digits, since two readings may differ only in the last. */
export function exactly({ value, unit }: Measure): string {
  const digits = number(value, { maximumFractionDigits: 6 });
  return unit === 'count' ? digits : `${digits}\u00a0${unit}`;
}
