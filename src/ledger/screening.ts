import { isLevel, type Meter } from '../metering/meter.ts';
import { metricFacts, unitToKeep } from '../metering/metrics.ts';
import type { Batch, Entry, Interval, Sample } from '../metering/reading.ts';
import { RequestError } from '../metering/request-error.ts';
import { DAY, EARLIEST, type Span } from '../metering/time.ts';
import { toMillionths, type Unit, unitFacts } from '../metering/units.ts';
import { LARGEST_AMOUNT } from './packing.ts';
import { byTime } from './series.ts';

export interface Rejection {
  index: number;
  reason: string;
}

/** More than this in one interval or hour is no measurement, and sums of such amounts would lose exactness. */
const LARGEST_USAGE = 1e14;

/** The unit in which the meter will keep a batch. Refuses a batch that does not suit the meter. */
export function unitFor(meter: Meter, { kind, unit }: Batch): Unit {
  if (isLevel(meter) !== (kind === 'level')) {
    const kinds = isLevel(meter) ? 'level' : 'counter, interval or rate';
    throw new RequestError(`"${meter.id}" measures ${meter.metric}, so its readings are of the kind ${kinds}.`, 'kind');
  }
  if ((kind === 'rate') !== (unitFacts(unit).isRate === true)) {
    const wanted = kind === 'rate' ? 'a rate, such as W or L/min' : 'an amount, such as kWh or L';
    throw new RequestError(`Readings of the kind ${kind} need the unit of ${wanted}, not ${unit}.`, 'unit');
  }
  const kept = meter.unitIsSettled ? meter.unit : unitToKeep(meter.metric, unit);
  if (!kept || unitFacts(kept).dimension !== unitFacts(unit).dimension) {
    const known = meter.unitIsSettled ? meter.unit : metricFacts(meter.metric).units.join(' or ');
    throw new RequestError(
      `"${meter.id}" measures ${meter.metric} in ${known}, and ${unit} cannot be converted to that.`,
      'unit',
    );
  }
  return kept;
}

function spanOf(reading: Sample | Interval): Span {
  const [start, end] = 'at' in reading ? [reading.at, reading.at] : [reading.start, reading.end];
  return { start: Math.round(start), end: Math.round(end) };
}

/** Why a reading cannot be stored, if it cannot. */
export function faultOf(
  batch: Batch,
  reading: Sample | Interval,
  unit: Unit,
  now: number,
  maySign: boolean,
): string | undefined {
  const { start, end } = spanOf(reading);
  if (!Number.isFinite(start + end)) return 'Its time is not a valid time.';
  if (start < EARLIEST) return 'Its time is before 2000, the earliest that is stored. Check the clock of the sender.';
  if (end > now + DAY) return 'Its time is more than a day ahead. Check the clocks of the sender and of this machine.';
  if (batch.kind === 'interval' && end <= start) return 'Its end is not after its start.';
  if (!Number.isFinite(reading.value)) return 'Its value is not a finite number.';
  if (reading.value < 0 && !maySign) {
    return 'Its value is negative. Only the intervals and rates of an electricity_import meter may be, for export, and the counter of one that is set to net.';
  }
  const amount = Math.abs(toMillionths(reading.value, batch.unit, unit));
  return amount > (batch.kind === 'counter' ? LARGEST_AMOUNT : LARGEST_USAGE)
    ? 'Its value is too large to be a measurement.'
    : undefined;
}

/** A batch as entries in order of time. Of two for the same span, the later in the batch stands. */
export function entriesOf(batch: Batch, unit: Unit): Entry[] {
  return batch.readings
    .map((reading): Entry => {
      const { start, end } = spanOf(reading);
      return { start, end, amount: toMillionths(reading.value, batch.unit, unit) };
    })
    .sort(byTime)
    .filter((entry, index, all) => index + 1 === all.length || byTime(entry, all[index + 1]) !== 0);
}
