import { linesOf } from '../../../metering/billing.ts';
import type { Basis } from '../../../metering/billing-basis.ts';
import { bucketAt, bucketEdges } from '../../../metering/calendar.ts';
import type { Entry } from '../../../metering/reading.ts';
import { spreadAcross } from '../../../metering/spread.ts';
import { roundMoney, type Tariff } from '../../../metering/tariff.ts';
import { DAY, HOUR, type Span, slices, widenTo } from '../../../metering/time.ts';
import { MILLION } from '../../../metering/units.ts';
import { zoneNamed } from '../../../metering/zone.ts';
import type { ServiceFacts } from '../facts.ts';
import type { Usage } from './intervals.ts';
import type { ServedBill } from './service.ts';

export const DEMO_FACTS: ServiceFacts = {
  utility: 'DEMO',
  serviceClass: 'res-electric',
  serviceId: 'DEMO-1',
  tariffName: 'Demo tiers',
  address: '1 Example St, Sampletown, CA, 00000',
  meterNumber: 'DEMO-1',
};

const TARIFF: Tariff = {
  from: null,
  currency: 'USD',
  billing_day: 1,
  tiers_per: 'day',
  tiers: [{ up_to: 10, price: 0.2 }, { price: 0.3 }],
};

/** The made-up year before a DEMO account was added. It stays out of the ledger, where it would count as the home's. */
export class DemoData implements Usage {
  readonly zone = zoneNamed('America/Los_Angeles');
  readonly periods: Span[];
  private readonly span: Span;

  constructor(created: number) {
    const start = bucketAt(created - 365 * DAY, 'month', this.zone).start;
    this.span = { start, end: bucketAt(created, 'day', this.zone).start };
    const edges = bucketEdges({ start, end: bucketAt(created, 'month', this.zone).start }, 'month', this.zone);
    this.periods = edges.slice(1).map((end, index) => ({ start: edges[index], end }));
  }

  extent(): Span {
    return this.span;
  }

  /** Highest in the evening and in summer. */
  segments({ start, end }: Span): Entry[] {
    const common = { start: Math.max(start, this.span.start), end: Math.min(end, this.span.end) };
    return Array.from(slices(widenTo(common, HOUR), HOUR), (hour) => {
      const wave = (length: number, peak: number): number =>
        Math.cos((2 * Math.PI * (this.zone.wallTime(hour.start) - peak)) / length);
      const watts = 650 + 350 * wave(DAY, 19 * HOUR) + 150 * wave(365.25 * DAY, 205 * DAY);
      return { ...hour, amount: Math.round(watts) * 1000 };
    });
  }

  bills(): ServedBill[] {
    const amounts: Basis['amounts'] = (edges) =>
      spreadAcross(this.segments({ start: edges[0], end: edges[edges.length - 1] }), edges);
    const basis: Basis = { versions: [TARIFF], zone: this.zone, unit: 'kWh', amounts, prices: () => [] };
    return this.periods.toReversed().map((period) => {
      const lines = linesOf(basis, period, period.end);
      const total = roundMoney(
        lines.reduce((sum, line) => sum + line.cost, 0),
        TARIFF.currency,
      );
      const usage = (amounts([period.start, period.end])[0] ?? 0) / MILLION;
      return { ...period, currency: TARIFF.currency, total, usage, issuedAt: period.end, lines };
    });
  }
}
