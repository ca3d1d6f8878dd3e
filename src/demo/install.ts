import { z } from 'zod';
import type { Meter } from '../metering/meter.ts';
import type { Tariff } from '../metering/tariff.ts';
import { DAY, MINUTE } from '../metering/time.ts';
import { MILLION } from '../metering/units.ts';
import { zoneNamed } from '../metering/zone.ts';
import { ruleBody } from '../rules/definition.ts';
import type { Rules } from '../rules/rules.ts';
import type { Services } from '../services.ts';
import type { Costs } from '../tariffs/costs.ts';
import { House } from './house.ts';
import { DemoSender } from './sender.ts';
import { DAY_RATE, Site } from './site.ts';

const COMMON = { from: null, currency: 'USD', billing_day: 1 };
const clock = (hour: number): string => `${String(hour).padStart(2, '0')}:00`;

/** By meter id. */
const TARIFFS: Record<string, Tariff> = {
  demo_import: {
    ...COMMON,
    name: 'Demo day and night',
    unit: 'kWh',
    time_of_use: [
      { name: 'Day', from: clock(DAY_RATE.from), to: clock(DAY_RATE.to), price: 0.3 },
      { name: 'Night', price: 0.15 },
    ],
    taxes: [{ name: 'Sales tax', percent: 5 }],
    fixed_charges: [{ name: 'Connection', amount: 0.35, per: 'day' }],
    export_price: 0.07,
    export_meter: 'demo_export',
  },
  demo_gas: {
    ...COMMON,
    name: 'Demo gas',
    unit: 'm³',
    price: 0.55,
    fixed_charges: [{ name: 'Connection', amount: 0.3, per: 'day' }],
  },
  demo_water: {
    ...COMMON,
    name: 'Demo water',
    unit: 'gal',
    tiers: [{ up_to: 3000, price: 0.006 }, { up_to: 8000, price: 0.009 }, { price: 0.014 }],
    fixed_charges: [{ name: 'Meter charge', amount: 14, per: 'billing_period' }],
  },
};

/** Gives the demo what its owner would have entered, and keeps the meters going that no source polls. */
export function installDemo(services: Services, { costs, rules }: { costs: Costs; rules: Rules }): void {
  const { ledger, runtime, home } = services;
  const price = (meter: Meter): void => {
    if (Object.hasOwn(TARIFFS, meter.id)) costs.tariffs.put(meter, TARIFFS[meter.id]);
  };
  // The water meter comes once its source has been polled.
  ledger.events.on('meter', (meter, before) => before || (meter.origin && price(meter)));
  services.run('source', new DemoSender(new Site(new House(zoneNamed(home.timezone))), services));

  // The hub starts again after a repair or a restore, and what a visitor has changed must stay.
  const state = ledger.settings('demo', z.boolean());
  if (state.get('set_up')) return;
  const week = { start: runtime.now() - 7 * DAY, end: runtime.now() };
  const kitchen = (ledger.total(ledger.meters.require('demo_kitchen'), week) ?? 0) / MILLION;
  const budgets = {
    demo_budget: {
      meter: 'demo_import',
      name: 'Electricity budget',
      type: 'cost_above',
      limit: 60,
      period: 'billing_period',
    },
    // Its limit is below what was used, so that there is an alert to see.
    demo_kitchen_week: {
      meter: 'demo_kitchen',
      name: 'Kitchen, last 7 days',
      type: 'usage_above',
      limit: Math.floor(0.85 * kitchen),
      period: 'rolling',
      minutes: (7 * DAY) / MINUTE,
    },
  };
  ledger.transaction(() => {
    for (const meter of ledger.meters.list()) price(meter);
    for (const [id, rule] of Object.entries(budgets)) rules.put(id, ruleBody.parse(rule));
    state.set('set_up', true);
  });
}
