import { costsBetween } from '../../metering/billing.ts';
import { forecast } from '../../metering/billing-forecast.ts';
import type { Basis } from '../../metering/billing-walk.ts';
import type { Span } from '../../metering/time.ts';
import { MILLION } from '../../metering/units.ts';
import type { Measurements } from '../measurements.ts';

/**
 * What a period will come to, in the meter's unit or in money, from what was known at an instant. It is the forecast
 * behind the projected bill, so the two agree. Null if there is too little to go by.
 */
export function outlook(what: 'usage' | 'cost', measurements: Measurements, period: Span, at: number): number | null {
  const { meter, zone, extent, sources } = measurements;
  const known: Basis = {
    versions: sources.costs.tariffs.inForce(meter),
    zone,
    unit: meter.unit,
    amounts(edges) {
      const past = edges.filter((edge) => edge < at);
      const amounts = sources.ledger.amounts(meter, past.length < edges.length ? [...past, at] : past);
      return edges.slice(1).map((_, index) => amounts[index] ?? null);
    },
    prices: (tariff, span) => sources.costs.entityPrices.forTariff(tariff, meter.unit, span),
  };
  return measurements.remember(`outlook ${what} ${period.start} ${period.end} ${at}`, () => {
    const whole = extent && forecast(known, { start: extent.start, end: at }, period, at);
    if (!whole) return [null];
    const edges = [period.start, period.end];
    if (what === 'cost') return costsBetween(whole, edges, { start: extent.start, end: period.end });
    return whole.amounts(edges).map((amount) => (amount === null ? null : amount / MILLION));
  })[0];
}
