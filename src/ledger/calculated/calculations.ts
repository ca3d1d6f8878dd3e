import { type Addend, affectedBy, type Combination, combine } from '../../metering/combine.ts';
import type { Meter } from '../../metering/meter.ts';
import type { Metric } from '../../metering/metrics.ts';
import type { Entry } from '../../metering/reading.ts';
import { hull, MINUTE, QUARTER_HOUR, type Span } from '../../metering/time.ts';
import { convert } from '../../metering/units.ts';
import type { Meters } from '../meters.ts';
import { fits } from './definition.ts';

/** A meter that another is calculated from. */
export interface Part {
  id: string;
  /** Undefined while it is removed, or measures something that does not fit. */
  meter: Meter | undefined;
  factor: number;
  /** Where it has no readings it counts as nothing. */
  isOptional: boolean;
  /** The formula does not name it: it is the export side of a meter that the formula names. */
  isImplied: boolean;
}

interface Usage {
  segments(meter: Meter, span: Span): Entry[];
  extent(meter: Meter): Span | undefined;
}

const GRID: readonly Metric[] = ['electricity_import', 'electricity_export'];
const TWO_WAY: readonly Metric[] = [...GRID, 'battery_charge', 'battery_discharge', 'ev_discharging'];

/** Whether a meter is one direction of a flow that can turn, so that a negative result is no fault. */
export function isOneDirection({ metric }: Meter): boolean {
  return TWO_WAY.includes(metric);
}

/**
 * A flow can turn from one minute to the next. Elsewhere a negative minute only means that two counters took their
 * steps at different moments, which evens out within a quarter-hour.
 */
function windowOf(meter: Meter): number {
  return isOneDirection(meter) ? MINUTE : QUARTER_HOUR;
}

/** The usage of calculated meters. It is worked out from their parts when asked for; only its roll-ups are stored. */
export class Calculations {
  constructor(
    private readonly meters: Meters,
    private readonly usage: Usage,
  ) {}

  /** None for a meter that is not calculated. In a meter of the grid, a part counts with its sign: less its export. */
  partsOf({ terms = [], unit, metric }: Meter): Part[] {
    const named = terms.map(({ meter: id, factor, isOptional = false }): Part => {
      const meter = this.meters.get(id);
      return { id, meter: meter && fits(meter, unit) ? meter : undefined, factor, isOptional, isImplied: false };
    });
    const implied = (GRID.includes(metric) ? named : []).flatMap(({ meter, factor }) => {
      const side = meter && this.meters.exportSideOf(meter);
      if (!side || named.some(({ id }) => id === side.id)) return [];
      return { id: side.id, meter: side, factor: -factor, isOptional: true, isImplied: true };
    });
    return [...named, ...implied].filter(({ factor }) => factor !== 0);
  }

  /** The calculated meters that have this one as a part, or had until it was removed. */
  dependantsOf(part: Meter): Meter[] {
    const calculated = this.meters.calculated();
    const importSide = calculated.length > 0 ? this.meters.importSideOf(part) : undefined;
    return calculated.filter(({ terms, metric }) =>
      terms?.some(({ meter }) => meter === part.id || (meter === importSide?.id && GRID.includes(metric))),
    );
  }

  /** The time that all its parts have readings for, or if all are optional, that any has. */
  extent(meter: Meter): Span | undefined {
    const common = { start: -Infinity, end: Infinity };
    let any: Span | undefined;
    for (const { meter: part, isOptional, isImplied } of this.partsOf(meter)) {
      const extent = part && !isImplied ? this.usage.extent(part) : undefined;
      if (extent) any = hull(any, extent);
      if (isOptional) continue;
      if (!extent) return undefined;
      common.start = Math.max(common.start, extent.start);
      common.end = Math.min(common.end, extent.end);
    }
    const extent = common.end === Infinity ? any : common;
    return extent && extent.start < extent.end ? extent : undefined;
  }

  /** What the formula gives for values that hold at one instant, such as rates. Null if one that it needs is unknown. */
  applyTo(meter: Meter, valueOfPart: (part: Meter) => number | null): number | null {
    let sum: number | null = null;
    for (const { meter: part, factor, isOptional } of this.partsOf(meter)) {
      const value = part ? valueOfPart(part) : null;
      if (value !== null) sum = (sum ?? 0) + factor * value;
      else if (!isOptional) return null;
    }
    return sum === null ? null : Math.max(0, sum);
  }

  usageIn(meter: Meter, span: Span): Combination {
    const extent = this.extent(meter);
    const start = Math.max(span.start, extent?.start ?? Infinity);
    const end = Math.min(span.end, extent?.end ?? 0);
    return start < end
      ? combine(this.addendsOf(meter), { start, end }, windowOf(meter))
      : { segments: [], negative: [] };
  }

  /** The time in which a meter's usage may differ once a part's has changed within a span. */
  affectedBy(meter: Meter, span: Span): Span {
    return affectedBy(this.addendsOf(meter), span, windowOf(meter));
  }

  private addendsOf(meter: Meter): Addend[] {
    return this.partsOf(meter).map(({ meter: part, factor, isOptional }) => ({
      factor: part ? convert(factor, part.unit, meter.unit) : factor,
      isOptional,
      segmentsIn: (span) => (part ? this.usage.segments(part, span) : []),
    }));
  }
}
