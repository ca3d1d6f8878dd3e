import { standInCore } from './core.ts';

const HOUR = 3_600_000;
const round = (value) => Math.round(value * 1e6) / 1e6;
const between = (from, to, amount) => (hour) => (hour >= from && hour < to ? amount : 0);
const ENERGY = { unit_of_measurement: 'kWh', device_class: 'energy', state_class: 'total_increasing' };
const GAS = { unit_of_measurement: 'm³', device_class: 'gas', state_class: 'total_increasing' };

export const [LOW, HIGH] = [1, 2].map((tariff) => `sensor.electricity_meter_energy_consumption_tariff_${tariff}`);
export const [LOW_OUT, HIGH_OUT] = [1, 2].map(
  (tariff) => `sensor.electricity_meter_energy_production_tariff_${tariff}`,
);
export const [SOLAR, GAS_METER] = ['sensor.inverter_lifetime_energy', 'sensor.gas_meter_gas_consumption'];
export const [KITCHEN, FRIDGE] = ['sensor.kitchen_circuit_energy', 'sensor.fridge_plug_energy'];
export const [GRID_POWER, FRIDGE_POWER] = ['sensor.electricity_meter_power', 'sensor.fridge_plug_power'];

/** Each counter's name, first count, usage by hour of the UTC day, and price. */
export const COUNTERS = {
  [LOW]: ['Electricity meter Energy consumption (tariff 1)', 4200, (hour) => (hour < 6 || hour >= 22 ? 0.4 : 0), 0.22],
  [HIGH]: ['Electricity meter Energy consumption (tariff 2)', 5100, between(6, 22, 0.5), 0.3],
  [LOW_OUT]: ['Electricity meter Energy production (tariff 1)', 300, between(5, 6, 0.05), 0.05],
  [HIGH_OUT]: ['Electricity meter Energy production (tariff 2)', 900, between(9, 15, 0.25), 0.05],
  [SOLAR]: ['Inverter Lifetime energy', 7000, between(5, 17, 0.5)],
  [GAS_METER]: ['Gas meter Gas consumption', 1800, () => 0.1, 1.25],
  [KITCHEN]: ['Kitchen circuit Energy', 600, () => 0.12],
  [FRIDGE]: ['Fridge plug Energy', 150, () => 0.04],
};
export const POWERS = { [GRID_POWER]: ['Electricity meter Power', -250], [FRIDGE_POWER]: ['Fridge plug Power', 40] };

/**
 * A home with a P1 meter as Home Assistant has it: its states, and its hourly statistics from `start` to `end`. In the
 * hour of `spikeAt` the day register read zero for a moment, so Core booked its whole count once more.
 */
export function p1Home(start, end, spikeAt = undefined) {
  const [states, statistics] = [new Map(), new Map()];
  for (const [id, [name, first, usage]] of Object.entries(COUNTERS)) {
    const attributes = { ...(id === GAS_METER ? GAS : ENERGY), friendly_name: name };
    const rows = [];
    let [state, sum] = [first, 0];
    for (let at = start; at < end; at += HOUR) {
      const used = usage(new Date(at).getUTCHours());
      const change = round(used + (id === HIGH && at === spikeAt ? state : 0));
      [state, sum] = [round(state + used), round(sum + change)];
      rows.push({ start: at, state, sum, change });
    }
    states.set(id, [state, attributes]);
    statistics.set(id, {
      unit: attributes.unit_of_measurement,
      unitClass: id === GAS_METER ? 'volume' : 'energy',
      rows,
    });
  }
  for (const [id, [name, watts]] of Object.entries(POWERS))
    states.set(id, [
      watts,
      { unit_of_measurement: 'W', device_class: 'power', state_class: 'measurement', friendly_name: name },
    ]);
  return { states, statistics };
}

/** The statistic that Core makes of a row with a price. */
export function costRows(rows, price) {
  let sum = 0;
  return rows.map(({ start, change }) => {
    sum = round(sum + change * price);
    return { start, sum, change: round(change * price) };
  });
}

/** That home's Energy dashboard, in the form that Core has before 2026.3 or since. */
export function p1Preferences(isNewer = false) {
  const priced = (id, suffix = '') => ({
    [`entity_energy_price${suffix}`]: null,
    [`number_energy_price${suffix}`]: COUNTERS[id][3],
  });
  const from = (id) => ({ stat_energy_from: id, stat_cost: null, ...priced(id) });
  const to = (id, suffix) => ({ stat_energy_to: id, stat_compensation: null, ...priced(id, suffix) });
  const grid = isNewer
    ? [
        { type: 'grid', ...from(LOW), ...to(LOW_OUT, '_export'), stat_rate: GRID_POWER, cost_adjustment_day: 0 },
        { type: 'grid', ...from(HIGH), ...to(HIGH_OUT, '_export'), cost_adjustment_day: 0 },
      ]
    : [
        {
          type: 'grid',
          flow_from: [from(LOW), from(HIGH)],
          flow_to: [to(LOW_OUT), to(HIGH_OUT)],
          power: [{ stat_rate: GRID_POWER }],
          cost_adjustment_day: 0,
        },
      ];
  return {
    energy_sources: [
      ...grid,
      { type: 'solar', stat_energy_from: SOLAR, config_entry_solar_forecast: null },
      { type: 'gas', ...from(GAS_METER) },
    ],
    device_consumption: [
      { stat_consumption: KITCHEN },
      { stat_consumption: FRIDGE, included_in_stat: KITCHEN, stat_rate: FRIDGE_POWER },
    ],
    device_consumption_water: [],
  };
}

/** A stand-in Core that keeps an Energy dashboard in `preferences`, and its notifications in `notifications`. */
export async function coreWithDashboard(preferences, { states, statistics }, core = undefined) {
  const all = Object.assign(core ?? (await standInCore()), { preferences, costSensors: {}, notifications: [] });
  all.putStatistic = (id, { unit, unitClass = null, rows, name = null }) => {
    const metadata = { statistic_id: id, name, has_sum: true, unit_of_measurement: unit, unit_class: unitClass };
    all.statistics.set(id, { metadata, rows: new Map(rows.map((row) => [row.start, { ...row }])) });
  };
  for (const [id, statistic] of statistics) all.putStatistic(id, statistic);
  for (const [id, [state, attributes]] of states) all.setState(id, state, attributes);
  Object.assign(all.handlers, {
    'energy/get_prefs': () => all.preferences,
    'energy/save_prefs': ({ id: _id, type: _type, ...lists }) => (all.preferences = { ...all.preferences, ...lists }),
    'energy/info': () => ({ cost_sensors: all.costSensors }),
    call_service: ({ service_data }) => void all.notifications.push(service_data),
    'recorder/adjust_sum_statistics': ({ statistic_id, start_time, adjustment }) => {
      all.statistics.get(statistic_id).rows.get(Date.parse(start_time)).change += adjustment;
    },
  });
  return all;
}
