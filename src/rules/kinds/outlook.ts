import { costsBetween } from '../../metering/billing.ts';
import { type Basis, withPartners } from '../../metering/billing-basis.ts';
import { forecast } from '../../metering/billing-forecast.ts';
import type { Span } from '../../metering/time.ts';
import { MILLION } from '../../metering/units.ts';
import type { Measurements } from '../measurements.ts';

/** The basis without the usage after an instant. */
function knownAt(basis: Basis, at: number): Basis {
  return {
    ...withPartners(basis, (partner) => knownAt(partner, at)),
    extent: basis.extent && basis.extent.end > at ? { start: Math.min(basis.extent.start, at), end: at } : basis.extent,
    amounts(edges) {
      const past = edges.filter((edge) => edge < at);
      const amounts = basis.amounts(past.length < edges.length ? [...past, at] : past);
      return edges.slice(1).map((_, index) => amounts[index] ?? null);
    },
  };
}

/**
 * The forecast for a period, in the meter's unit or in money, from the data that was known at an instant. The projected
 * bill uses the same forecast, so the two agree. Null if there is too little data.
 */
export function outlook(what: 'usage' | 'cost', measurements: Measurements, period: Span, at: number): number | null {
  const { meter, extent, sources } = measurements;
  return measurements.remember(`outlook ${what} ${period.start} ${period.end} ${at}`, () => {
    const whole =
      extent && forecast(knownAt(sources.costs.basis(meter), at), { start: extent.start, end: at }, period, at);
    if (!whole) return [null];
    const edges = [period.start, period.end];
    if (what === 'cost') return costsBetween(whole, edges);
    return whole.amounts(edges).map((amount) => (amount === null ? null : amount / MILLION));
  })[0];
}
