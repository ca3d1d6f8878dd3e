import type { Ledger } from '../ledger/ledger.ts';
import type { Meter } from '../metering/meter.ts';
import type { Metric } from '../metering/metrics.ts';
import type { Tariff } from '../metering/tariff.ts';
import type { Costs } from './costs.ts';

const COMMON = { from: null, currency: 'USD', billing_day: 1 };

const ELECTRICITY: Tariff = {
  ...COMMON,
  name: 'Demo time of use',
  unit: 'kWh',
  time_of_use: [
    { name: 'Peak', days: 'weekdays', from: '16:00', to: '21:00', price: 0.34 },
    { name: 'Off-peak', price: 0.17 },
  ],
  taxes: [{ name: 'Sales tax', percent: 5 }],
};

const TARIFFS: Partial<Record<Metric, Tariff>> = {
  electricity_import: {
    ...ELECTRICITY,
    fixed_charges: [{ name: 'Connection', amount: 0.35, per: 'day' }],
    export_price: 0.07,
  },
  // What the house's use would cost without its solar panels, and what its appliances are priced by.
  electricity_consumption: ELECTRICITY,
  water: {
    ...COMMON,
    name: 'Demo water',
    unit: 'gal',
    tiers: [{ up_to: 3000, price: 0.006 }, { up_to: 8000, price: 0.009 }, { price: 0.014 }],
    fixed_charges: [{ name: 'Meter charge', amount: 14, per: 'billing_period' }],
  },
};

/** Gives the demo's meters a tariff: the existing ones now, and the water meter once its source has created it. */
export function priceDemo(ledger: Ledger, costs: Costs): void {
  const price = (meter: Meter): void => {
    const tariff = TARIFFS[meter.metric];
    const isDemos = meter.id.startsWith('demo_') && meter.origin !== undefined;
    if (tariff && isDemos && costs.tariffs.own(meter).length === 0) costs.tariffs.put(meter, tariff);
  };
  for (const meter of ledger.meters.list()) price(meter);
  ledger.events.on('meter', (meter, before) => before || price(meter));
}
