import type { Unit } from '../../metering/units.ts';
import { unitNamed, type WireReading } from './wire.ts';

const FLOW_TYPES = ['fwd', 'rev', 'net', 'gen'] as const;
export type Flows = Partial<Record<(typeof FLOW_TYPES)[number], number>>;

export function isFlow(type: string | undefined): type is keyof Flows {
  return FLOW_TYPES.some((known) => known === type);
}

/**
 * A reading's amounts by unit. A service may have several physical meters, each with datapoints of its own, which add
 * up. One that names no meter, beside those that do, is their total already.
 */
export function flowsOf({ kwh, datapoints = [] }: Pick<WireReading, 'kwh' | 'datapoints'>): Map<Unit, Flows> {
  const byUnit = new Map<Unit, Flows>();
  const points = datapoints.flatMap(({ type, unit: name, value, meter_number: meter }) => {
    const unit = unitNamed(name);
    return unit && isFlow(type) && value !== undefined ? [{ type, unit, value, meter }] : [];
  });
  for (const { type, unit } of points) {
    const alike = points.filter((point) => point.type === type && point.unit === unit);
    const totals = alike.filter(({ meter }) => meter === undefined);
    const parts = totals.length > 0 ? totals : alike;
    // Some utilities give export as a negative number.
    const sum = parts.reduce((all, { value }) => all + (type === 'rev' ? Math.abs(value) : value), 0);
    byUnit.set(unit, { ...byUnit.get(unit), [type]: sum });
  }
  // `kwh` is the net, but beside generation alone it may repeat that.
  const { gen, ...others } = byUnit.get('kWh') ?? {};
  const isGenerationOnly =
    gen !== undefined && Object.keys(others).length === 0 && Math.abs(kwh ?? 0) === Math.abs(gen);
  if (kwh !== undefined && !isGenerationOnly && (byUnit.size === 0 || byUnit.has('kWh')))
    byUnit.set('kWh', { net: kwh, ...byUnit.get('kWh') });
  return byUnit;
}

/** Import and export. The net gives a direction that was left empty, or what one that stands alone lacks. */
export function sidesOf({ fwd, rev, net }: Flows): { imported?: number; exported?: number } {
  if (net === undefined || (fwd !== undefined && rev !== undefined)) return { imported: fwd, exported: rev };
  const imported = Math.max(0, fwd ?? 0, net + (rev ?? 0));
  return { imported, exported: imported - net };
}

/** Whether import less export is not the net that stands beside them. */
export function disagrees({ fwd, rev, net }: Flows): boolean {
  if (fwd === undefined || rev === undefined || net === undefined) return false;
  return Math.abs(fwd - rev - net) > 0.02 + 0.01 * Math.max(fwd, rev);
}
