import type { Ledger } from '../../ledger/ledger.ts';
import { type Bucket, bucketAt, bucketEdges } from '../../metering/calendar.ts';
import { isLevel, type Meter } from '../../metering/meter.ts';
import type { Entry } from '../../metering/reading.ts';
import { spreadAcross } from '../../metering/spread.ts';
import { ceilTo, DAY, EARLIEST, floorTo, type Span, slices } from '../../metering/time.ts';
import { zoneNamed } from '../../metering/zone.ts';
import type { Costs } from '../../tariffs/costs.ts';
import type { ExportSettings } from './settings.ts';

const WINDOW = 4 * DAY;

export interface ExportContext {
  ledger: Ledger;
  costs: Costs;
  now: () => number;
}

/** For a level, `end` equals `start`. */
export interface UsageRow extends Entry {
  cost: number | null;
}

/** A meter's usage a few days at a time, without its gaps. Times are multiples of `resolution`, and no usage is lost to that. */
export function* usageRows(
  meter: Meter,
  settings: ExportSettings,
  resolution: number,
  { ledger, costs }: ExportContext,
): Generator<UsageRow[]> {
  const span = spanOf(meter, settings, ledger);
  if (!span) return;
  const { bucket } = settings;
  let reached = floorTo(span.start, resolution);
  for (const window of slices(span, WINDOW)) {
    if (ledger.meters.get(meter.id)?.key !== meter.key)
      throw new Error(`The meter "${meter.id}" was removed during its export.`);
    if (isLevel(meter) && !bucket) {
      yield ledger.readings(meter, 'level', window).map((level) => ({ ...level, cost: null }));
      continue;
    }
    if (reached >= window.end) continue;
    const rest = { start: reached, end: window.end };
    const { edges, amounts } = bucket
      ? byBucket(ledger, meter, rest, span.end, bucket)
      : bySegment(ledger, meter, rest, span.end, resolution);
    if (amounts.length === 0) {
      reached = window.end;
      continue;
    }
    const money = costs.currency(meter) ? costs.between(meter, edges) : [];
    reached = edges[edges.length - 1];
    yield amounts.flatMap((amount, index) =>
      amount === null
        ? []
        : [{ start: edges[index], end: edges[isLevel(meter) ? index : index + 1], amount, cost: money[index] ?? null }],
    );
  }
}

/** The rows of one window: an amount between each two edges. The last may reach past the window, up to `limit`. */
interface Amounts {
  edges: number[];
  amounts: (number | null)[];
}

function byBucket(ledger: Ledger, meter: Meter, window: Span, limit: number, bucket: Bucket): Amounts {
  const zone = zoneNamed(meter.timezone);
  const end = Math.min(limit, bucketAt(window.end - 1, bucket, zone).end);
  const edges = bucketEdges({ start: window.start, end }, bucket, zone);
  const amounts = isLevel(meter)
    ? ledger.levels(meter, edges).map((level) => level && Math.round(level.mean))
    : ledger.amounts(meter, edges);
  return { edges, amounts };
}

function bySegment(ledger: Ledger, meter: Meter, window: Span, limit: number, resolution: number): Amounts {
  const edges = [window.start];
  for (const { start, end } of ledger.segments(meter, window)) {
    // A second that two segments share gets its own row. Otherwise importing the file again would count it twice.
    for (const at of [start, Math.min(end, limit)])
      for (const edge of [floorTo(at, resolution), ceilTo(at, resolution)])
        if (edge > edges[edges.length - 1]) edges.push(edge);
  }
  if (edges.length === 1) return { edges, amounts: [] };
  const segments = ledger.segments(meter, { start: window.start, end: edges[edges.length - 1] });
  return { edges, amounts: spreadAcross(segments, edges) };
}

function spanOf(meter: Meter, { from, to, bucket }: ExportSettings, ledger: Ledger): Span | undefined {
  const extent = ledger.extent(meter);
  if (!extent) return undefined;
  const zone = zoneNamed(meter.timezone);
  const instantOf = ({ wallTime, offset }: NonNullable<typeof from>): number =>
    offset === undefined ? zone.firstInstantAt(Math.max(wallTime, EARLIEST - DAY)) : wallTime - offset;
  const first = bucket ? bucketAt(extent.start, bucket, zone).start : extent.start;
  const start = Math.max(first, from ? instantOf(from) : first);
  const end = Math.min(extent.end + (isLevel(meter) ? 1 : 0), to ? instantOf(to) : Infinity);
  return start < end ? { start, end } : undefined;
}
