import type { coverageReply } from '../../../api/dashboard/coverage.ts';
import type { usageReply } from '../../../api/usage.ts';
import type { Bucket } from '../../../metering/calendar.ts';
import { isLevel } from '../../../metering/meter.ts';
import { overlaps, type Span } from '../../../metering/time.ts';
import type { Unit } from '../../../metering/units.ts';
import { zoneNamed } from '../../../metering/zone.ts';
import { get, spanQuery } from '../../data/api.ts';
import type { Meter, Usage } from '../../data/replies.ts';
import { go } from '../../data/route.ts';
import { ownersUnit, stated } from '../../words/figures.ts';
import { spanOf } from '../../words/times.ts';
import { type Phrase, t } from '../../words/words.ts';
import { isShowable, matchingPart, previous } from './range.ts';

export interface Bar extends Span {
  value: number | null;
  cost?: number | null;
  min?: number;
  max?: number;
  isEstimate: boolean;
  hasGap: boolean;
}

/**
 * Everything that the chart shows of one span. It is loaded as a whole, so its figures never mix with another span's.
 */
export interface View {
  span: Span;
  bucket: Bucket;
  zone: string;
  unit: Unit;
  currency?: string;
  isLevel: boolean;
  bars: Bar[];
  gaps: Span[];
  total: Usage['rows'][number];
  /** Whether some of the span, up to the last reading, was not measured. */
  isIncomplete: boolean;
  /**
   * The period to compare with. `span` is the part that `total` covers. The comparison is unfair if the readings begin
   * after it starts.
   */
  before?: { bars: Bar[]; span: Span; total: number | null; isIncomplete: boolean; isFair: boolean };
}

export async function loadBars(
  meter: Meter,
  span: Span,
  bucket: Bucket,
): Promise<Pick<View, 'unit' | 'currency' | 'bars' | 'gaps'> & { extent?: Span }> {
  const query = { ...spanQuery(span), bucket };
  const [{ unit, currency, rows }, coverage] = await Promise.all([
    get<typeof usageReply>(`/meters/${meter.id}/usage`, { ...query, unit: ownersUnit(meter.unit) }),
    get<typeof coverageReply>(`/meters/${meter.id}/coverage`, query),
  ]);
  const [gaps, estimated] = [coverage.gaps.map(spanOf), coverage.estimated.map(spanOf)];
  const bars = rows.map((row) => {
    const bar = spanOf(row);
    const touches = (spans: Span[]): boolean => spans.some((other) => overlaps(bar, other));
    return { ...row, ...bar, isEstimate: row.value !== null && touches(estimated), hasGap: touches(gaps) };
  });
  const { first_reading: start, last_reading: end } = coverage;
  return { unit, currency, bars, gaps, extent: start && end ? spanOf({ start, end }) : undefined };
}

async function totalOf(meter: Meter, span: Span): Promise<View['total']> {
  return (
    await get<typeof usageReply>(`/meters/${meter.id}/usage`, { ...spanQuery(span), unit: ownersUnit(meter.unit) })
  ).rows[0];
}

export async function loadView(meter: Meter, span: Span, bucket: Bucket, isCompared: boolean): Promise<View> {
  const zone = zoneNamed(meter.timezone);
  const earlier = previous(span, zone);
  const [{ extent, ...present }, total, past] = await Promise.all([
    loadBars(meter, span, bucket),
    totalOf(meter, span),
    isCompared ? loadBars(meter, earlier, bucket) : undefined,
  ]);
  const beginsAfter = ({ start }: Span): boolean => (extent?.start ?? 0) > start;
  const isIncomplete = total.value !== null && (present.gaps.length > 0 || beginsAfter(span));
  const view = { isIncomplete, ...present, span, bucket, zone: meter.timezone, isLevel: isLevel(meter), total };
  if (!past?.bars.some(({ value }) => value !== null)) return view;
  // A period in progress is compared with the same length of the previous one.
  const until = extent && extent.end > span.start ? extent.end : span.end;
  const part = matchingPart(span, earlier, until, zone);
  const partTotal = part.start < part.end ? (await totalOf(meter, part)).value : null;
  const isFair = !beginsAfter(part);
  const hasGap = past.gaps.some((gap) => overlaps(gap, part));
  return {
    ...view,
    before: { bars: past.bars, span: part, total: partTotal, isIncomplete: hasGap || !isFair, isFair },
  };
}

export const BUCKET_NAMES: Record<Bucket, Phrase> = {
  minute: 'Minute',
  quarter_hour: 'Quarter-hour',
  hour: 'Hour',
  day: 'Day',
  week: 'Week',
  month: 'Month',
  year: 'Year',
};

/** A bar's value, with what a reader must know to trust it. */
export function barText({ value, isEstimate, hasGap }: Bar, unit: string): string {
  if (value === null) return t('No readings');
  const doubts = [isEstimate && t('estimated'), hasGap && t('incomplete')].filter(Boolean);
  return stated(value, unit) + (doubts.length > 0 ? ` (${doubts.join(', ')})` : '');
}

/** The span is in the address, so that Back undoes a zoom and a view can be bookmarked. */
export function spanPath(meter: Meter, span: Span): string {
  return `/meters/${meter.id}?from=${span.start}&to=${span.end}`;
}

export function showSpan(meter: Meter, span: Span, bucket?: Bucket): void {
  if (isShowable(span)) go(spanPath(meter, span) + (bucket ? `&by=${bucket}` : ''));
}
