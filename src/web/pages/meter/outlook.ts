import type { previewReply } from '../../../api/readings.ts';
import type { ReadingKind } from '../../../metering/reading.ts';
import { DAY, type Span } from '../../../metering/time.ts';
import { convert } from '../../../metering/units.ts';
import type { Reply } from '../../data/api.ts';
import type { Anomaly } from '../../data/replies.ts';
import type { Measure } from './dial.ts';

export type Preview = Reply<typeof previewReply>;

/** A reading as it is typed. All but an interval end where they start. */
export interface TypedReading extends Measure, Span {
  kind: ReadingKind;
}

/** Usage of this many times the meter's mean is asked about, even if validation would believe it. */
const FAR_BEYOND = 5;

/** What a typed reading would come to. */
export interface Outlook {
  /** At face value and in the meter's unit, with the time that it covers. */
  usage?: { amount: number; length: number };
  isNegative: boolean;
  isFarBeyond: boolean;
  /** What validation would make of it, or of its neighbours because of it. */
  doubts: Anomaly[];
  /** The doubts about this very value, which are real if the owner insists. Never those about another reading. */
  own: Anomaly[];
}

function usageOf({ kind, value, unit, start, end }: TypedReading, preview: Preview): Outlook['usage'] {
  const last = preview.last_believed;
  const amount = convert(value, unit, preview.unit);
  if (kind === 'interval') return { amount, length: end - start };
  if (kind !== 'counter' || !last) return undefined;
  return { amount: Math.round((amount - last.value) * 1e6) / 1e6, length: start - Date.parse(last.start) };
}

export function outlookOf(reading: TypedReading, preview: Preview, isNet: boolean): Outlook {
  const usage = usageOf(reading, preview);
  const isOwn = ({ seen, reading_unit: unit }: Anomaly): boolean =>
    Math.abs(convert(reading.value, reading.unit, unit) - seen) < 1e-3;
  // A good reading after bad ones ends their anomaly, and is not in doubt itself.
  const isEndedByIt = (anomaly: Anomaly): boolean =>
    Date.parse(anomaly.end) <= reading.start &&
    (anomaly.kind === 'scale' ? anomaly.factor === 1 : anomaly.kind !== 'held' && !isOwn(anomaly));
  const doubts = preview.anomalies.filter(
    (anomaly) =>
      anomaly.series === reading.kind &&
      !anomaly.verdict &&
      (reading.kind === 'counter' ? !isEndedByIt(anomaly) : isOwn(anomaly)),
  );
  const usual = preview.usual_per_day;
  // Within a day usage comes in bursts, so a shorter time may hold as much as a whole day.
  const most = usual && usage ? FAR_BEYOND * usual * Math.max(1, usage.length / DAY) : Infinity;
  return {
    usage,
    isNegative: reading.kind === 'counter' && !isNet && (usage?.amount ?? 0) < 0,
    isFarBeyond: Math.abs(usage?.amount ?? 0) > most,
    doubts,
    own: doubts.filter(isOwn),
  };
}

export function isDoubtful({ isNegative, isFarBeyond, doubts }: Outlook): boolean {
  return isNegative || isFarBeyond || doubts.length > 0;
}
