import type { Ledger } from '../../ledger/ledger.ts';
import { bucketAt, bucketEdges } from '../../metering/calendar.ts';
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
  const zone = zoneNamed(meter.timezone);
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
    let edges = [reached];
    let amounts: (number | null)[];
    if (bucket) {
      edges = bucketEdges(
        { start: reached, end: Math.min(span.end, bucketAt(window.end - 1, bucket, zone).end) },
        bucket,
        zone,
      );
      amounts = isLevel(meter)
        ? ledger.levels(meter, edges).map((level) => level && Math.round(level.mean))
        : ledger.amounts(meter, edges);
    } else {
      // A segment that reaches past the window is given whole, and the next window goes on from its end.
      for (const { start, end } of ledger.segments(meter, { start: reached, end: window.end })) {
        // A second that two segments share is a row of its own. Else it would count twice in the ledger that it came from.
        for (const edge of [start, Math.min(end, span.end)].flatMap((at) => [
          floorTo(at, resolution),
          ceilTo(at, resolution),
        ]))
          if (edge > edges[edges.length - 1]) edges.push(edge);
      }
      if (edges.length === 1) {
        reached = window.end;
        continue;
      }
      amounts = spreadAcross(ledger.segments(meter, { start: reached, end: edges[edges.length - 1] }), edges);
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
