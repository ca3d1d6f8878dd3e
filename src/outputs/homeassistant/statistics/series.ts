import type { DeviceCosts } from '../../../home/device-costs.ts';
import { shownUnit } from '../../../homeassistant/units.ts';
import { type StatisticRow, UNIT_CLASSES } from '../../../homeassistant/wire.ts';
import type { Ledger } from '../../../ledger/ledger.ts';
import { isLevel, type Meter, slugOf } from '../../../metering/meter.ts';
import { HOUR, hull, type Span, slices, widenTo } from '../../../metering/time.ts';
import { fromMillionths, MILLION, unitFacts } from '../../../metering/units.ts';
import type { Costs } from '../../../tariffs/costs.ts';

/** One external statistic, as the ledger says it should be. */
export interface Series {
  id: string;
  kind: 'usage' | 'cost' | 'level';
  meter: Meter;
  /** A device's share of what the home paid, which moves with other meters than its own. */
  isShare?: boolean;
  name: string;
  unit: string | null;
  unitClass: string | null;
  /** The whole hours that it covers; undefined while the meter has no readings. */
  extent(): Span | undefined;
  /**
   * The rows of a span of whole hours; a gap has none. Totals are in whole millionths, so that a sum is the same
   * wherever the adding starts: `opening` is the total before the span, and `closing` that after it.
   */
  rows(span: Span, opening: number): { rows: StatisticRow[]; closing: number };
  /** Converts a total in millionths to `unit`. */
  shown(total: number): number;
}

export function statisticIdOf(meter: Meter): string {
  return `meterhouse:${slugOf(meter.id)}`;
}

/** Every meter's statistic, and those of their costs. */
export function listSeries(ledger: Ledger, costs: Costs, deviceCosts: DeviceCosts): Series[] {
  const meters = ledger.meters.list();
  const taken = new Set(meters.map(statisticIdOf));
  const devices = new Set(deviceCosts.devices().map(({ key }) => key));
  return meters.flatMap((meter) => {
    const own = meterSeries(ledger, meter);
    const pricing = devices.has(meter.key) ? deviceCosts : costs;
    const currency = pricing.currency(meter);
    if (!currency) return [own];
    const usual = `${own.id}_cost`;
    const shown = (total: number): number => total / MILLION;
    const amounts = (edges: number[]): (number | null)[] =>
      pricing.between(meter, edges).map((cost) => cost && Math.round(cost * MILLION));
    const cost: Series = {
      ...own,
      id: taken.has(usual) ? `meterhouse_cost:${slugOf(meter.id)}` : usual,
      kind: 'cost',
      isShare: pricing === deviceCosts,
      extent() {
        // With a bank, export has a cost also before the first reading of import and after the last.
        const [measured, billed] = [own.extent(), costs.billedExtent(meter)];
        return billed ? hull(measured, widenTo(billed, HOUR)) : measured;
      },
      name: `${meter.name} ${meter.metric === 'electricity_export' ? 'compensation' : 'cost'}`,
      unit: currency,
      unitClass: null,
      shown,
      rows: summed(amounts, shown),
    };
    return [own, cost];
  });
}

function meterSeries(ledger: Ledger, meter: Meter): Series {
  const unit = shownUnit(meter);
  const shown = (amount: number): number => fromMillionths(amount, meter.unit, unit);
  const levels: Series['rows'] = (span) => {
    const edges = hourEdges(span);
    const rows = ledger
      .levels(meter, edges)
      .flatMap((level, hour) =>
        level ? [{ start: edges[hour], mean: shown(level.mean), min: shown(level.min), max: shown(level.max) }] : [],
      );
    return { rows, closing: 0 };
  };
  return {
    id: statisticIdOf(meter),
    kind: isLevel(meter) ? 'level' : 'usage',
    meter,
    name: meter.name,
    unit: unit === 'count' ? null : unit,
    unitClass: UNIT_CLASSES[unitFacts(unit).dimension],
    extent() {
      const extent = ledger.extent(meter);
      if (!extent) return undefined;
      // A level measured on the hour belongs to the hour that it opens.
      const end = Math.max(extent.end + (isLevel(meter) ? 1 : 0), extent.start + 1);
      return widenTo({ start: extent.start, end }, HOUR);
    },
    shown,
    rows: isLevel(meter) ? levels : summed((edges) => ledger.amounts(meter, edges), shown),
  };
}

function summed(amounts: (edges: number[]) => (number | null)[], shown: Series['shown']): Series['rows'] {
  return (span, opening) => {
    const edges = hourEdges(span);
    const rows: StatisticRow[] = [];
    let closing = opening;
    amounts(edges).forEach((amount, hour) => {
      if (amount === null) return;
      closing += amount;
      rows.push({ start: edges[hour], sum: shown(closing) });
    });
    return { rows, closing };
  };
}

function hourEdges(span: Span): number[] {
  return [span.start, ...[...slices(span, HOUR)].map(({ end }) => end)];
}
