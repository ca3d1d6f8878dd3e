import { shownUnit } from '../homeassistant/units.ts';
import type { Meter } from '../metering/meter.ts';
import { hasBank, hasTiers, type Tariff, tidy } from '../metering/tariff.ts';
import { floorTo, MINUTE } from '../metering/time.ts';
import { convert, type Unit } from '../metering/units.ts';
import { type Component, type DeviceEntities, onOff } from '../mqtt/entities.ts';
import type { Services } from '../services.ts';
import type { Bill } from './bill.ts';
import type { Costs } from './costs.ts';
import { summaryOf } from './summary.ts';

/** Adds costs to the device of each meter that has a tariff. */
export function showCosts({ ledger, runtime, entities }: Services, costs: Costs): void {
  /** By meter key. Prices change on whole minutes, while the device's state is sent with every sample. */
  const states = new Map<number, { minute: number; state: Record<string, unknown> }>();

  const stateOf = (meter: Meter, unit: Unit): Record<string, unknown> => {
    const now = runtime.now();
    const minute = floorTo(now, MINUTE);
    const kept = states.get(meter.key);
    if (kept?.minute === minute) return kept.state;
    const { today, period, thisPeriod, projected, price } = summaryOf(costs, meter, now);
    const versions = costs.tariffs.inForce(meter);
    const needsBill = versions.some((tariff) => tariff.demand_charges ?? tariff.export_credit ?? tariff.net_metering);
    const shown = (money: number | null): number | null => (money === null ? null : Math.round(money * 1e4) / 1e4);
    const state = {
      cost_today: shown(today),
      cost_this_period: shown(thisPeriod),
      projected_bill: projected?.total ?? null,
      price: price?.perMeterUnit === undefined ? null : tidy(price.perMeterUnit * convert(1, unit, meter.unit)),
      tier: price?.tier?.number ?? null,
      time_of_use: price?.period ?? null,
      ...(needsBill && balancesOf(costs.bill(meter, period), now)),
    };
    states.set(meter.key, { minute, state });
    return state;
  };

  entities.provide(() =>
    ledger.meters.list().flatMap((meter): DeviceEntities[] => {
      const versions = costs.tariffs.inForce(meter);
      if (versions.length === 0) return [];
      // Use the meter's unit and not the tariff's, so that the entity keeps its unit when the tariff changes, and suits
      // the Energy dashboard.
      const unit = shownUnit(meter);
      const components = componentsOf(meter, versions, unit);
      return [{ kind: 'meter', id: meter.id, name: meter.name, components, state: () => stateOf(meter, unit) }];
    }),
  );

  const changed = (meter: Meter): void => {
    states.delete(meter.key);
    entities.stateChanged({ kind: 'meter', id: meter.id });
  };
  costs.events.on('change', changed);
  ledger.events.on('usage', (meter) => states.delete(meter.key)).on('meter', () => states.clear());
  costs.tariffs.events.on('change', () => {
    states.clear();
    entities.devicesChanged();
  });
}

/** With several demand charges, the peak is that of the dearest, and the cost that of all. */
function balancesOf(bill: Bill | undefined, now: number): Record<string, unknown> {
  const demands = bill?.demand ?? [];
  const [dearest] = demands.toSorted((a, b) => Number(b.end >= now) - Number(a.end >= now) || b.cost - a.cost);
  const bank = bill?.netMetering;
  return {
    peak_demand: dearest?.peak_kw ?? null,
    billed_demand: dearest?.billed_kw ?? null,
    demand_cost: tidy(demands.reduce((sum, { cost }) => sum + cost, 0)),
    peak_uncertain: onOff(demands.some(({ coarse }) => coarse)),
    energy_bank: bank ? tidy(convert(bank.bank, bank.unit, 'kWh')) : null,
    credit_carried: bill?.creditCarried ?? null,
  };
}

function componentsOf(meter: Meter, versions: readonly Tariff[], unit: Unit): Record<string, Component> {
  const [{ currency }] = versions;
  const isCredit = meter.metric === 'electricity_export';
  // These move when history arrives late. Without a state class, Home Assistant builds no statistics on them.
  const money = (name: string): Component => ({
    platform: 'sensor',
    name,
    device_class: 'monetary',
    unit_of_measurement: currency,
    suggested_display_precision: 2,
  });
  const power = (name: string): Component => ({
    platform: 'sensor',
    name,
    device_class: 'power',
    unit_of_measurement: 'kW',
    suggested_display_precision: 2,
  });
  const word = isCredit ? 'Credit' : 'Cost';
  return {
    cost_today: money(`${word} today`),
    cost_this_period: money(`${word} this billing period`),
    projected_bill: money(isCredit ? 'Projected credit' : 'Projected bill'),
    price: {
      platform: 'sensor',
      name: 'Price',
      state_class: 'measurement',
      unit_of_measurement: `${currency}/${unit}`,
      suggested_display_precision: 4,
      icon: 'mdi:cash',
    },
    ...(versions.some(hasTiers) && { tier: { platform: 'sensor', name: 'Tier', icon: 'mdi:stairs-up' } }),
    ...(versions.some((tariff) => tariff.time_of_use ?? tariff.registers) && {
      time_of_use: { platform: 'sensor', name: 'Time of use', icon: 'mdi:clock-outline' },
    }),
    ...(versions.some((tariff) => tariff.demand_charges) && {
      peak_demand: power('Peak demand this billing period'),
      billed_demand: power('Billed demand'),
      demand_cost: money('Demand cost this billing period'),
      peak_uncertain: {
        platform: 'binary_sensor',
        name: 'Readings too coarse for the peak',
        device_class: 'problem',
        entity_category: 'diagnostic',
      },
    }),
    ...(versions.some(hasBank) && {
      energy_bank: {
        platform: 'sensor',
        name: 'Banked energy',
        device_class: 'energy_storage',
        unit_of_measurement: 'kWh',
        suggested_display_precision: 1,
      },
    }),
    ...(versions.some((tariff) => tariff.export_credit?.carry_over) && {
      credit_carried: money('Credit carried over'),
    }),
  };
}
