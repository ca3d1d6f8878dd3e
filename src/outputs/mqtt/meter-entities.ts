import type { HomeModel } from '../../home/model.ts';
import { deviceClassOf, shownUnit } from '../../homeassistant/units.ts';
import type { Ledger } from '../../ledger/ledger.ts';
import type { Live } from '../../live/live.ts';
import { bucketAt } from '../../metering/calendar.ts';
import { isLevel, type Meter, type Signal } from '../../metering/meter.ts';
import { fromMillionths, rateUnitOf } from '../../metering/units.ts';
import { zoneNamed } from '../../metering/zone.ts';
import { type Component, type DeviceEntities, type Entities, onOff, RARELY_WANTED } from '../../mqtt/entities.ts';
import type { Health } from '../../runtime/health.ts';
import type { Runtime } from '../../runtime/runtime.ts';

const PERIODS = [
  ['today', 'Today', 'day'],
  ['this_week', 'This week', 'week'],
  ['this_month', 'This month', 'month'],
] as const;

const measurement = (name: string, deviceClass: string | undefined, unit: string): Component => ({
  platform: 'sensor',
  name,
  device_class: deviceClass,
  state_class: 'measurement',
  unit_of_measurement: unit,
});

const SIGNALS: Record<Signal, Component> = {
  voltage: { ...measurement('Voltage', 'voltage', 'V'), suggested_display_precision: 1 },
  net_power: measurement('Net power', 'power', 'W'),
  leak: { platform: 'binary_sensor', name: 'Leak', device_class: 'moisture' },
  battery: { platform: 'binary_sensor', name: 'Battery', device_class: 'battery', entity_category: 'diagnostic' },
  connected: {
    platform: 'binary_sensor',
    name: 'Connected',
    device_class: 'connectivity',
    entity_category: 'diagnostic',
  },
};

export interface MeterEntitiesContext {
  runtime: Runtime;
  ledger: Ledger;
  live: Live;
  health: Health;
  entities: Entities;
}

/** Shows each meter as a device. */
export function showMeters(
  { runtime, ledger, live, health, entities }: MeterEntitiesContext,
  homeModel: () => HomeModel,
): void {
  /** By meter key. A sensor's power changes every few seconds, its usage once a minute. */
  const totalsToday = new Map<number, { day: number; totals: Record<string, number | null> }>();

  const totalsOf = (meter: Meter): Record<string, number | null> => {
    const now = runtime.now();
    const zone = zoneNamed(meter.timezone);
    const day = bucketAt(now, 'day', zone).start;
    const kept = totalsToday.get(meter.key);
    if (kept?.day === day) return kept.totals;
    const shown = (amount: number | null): number | null =>
      amount === null ? null : fromMillionths(amount, meter.unit, shownUnit(meter));
    const periods = PERIODS.map(([key, , bucket]) => [key, shown(ledger.total(meter, bucketAt(now, bucket, zone)))]);
    // Until the first readings have settled the unit, a total would start statistics in the wrong one.
    const totals = {
      total: shown(meter.unitIsSettled ? ledger.liveTotals.get(meter.key) : null),
      ...Object.fromEntries(periods),
    };
    totalsToday.set(meter.key, { day, totals });
    return totals;
  };

  const stateOf = (meter: Meter): Record<string, unknown> => {
    if (isLevel(meter)) return { level: live.level(meter) };
    const { voltage = null, net_power = null, leak, battery, connected } = live.signals(meter);
    const signals = {
      voltage,
      net_power,
      leak: onOff(leak),
      battery: onOff(battery && battery === 'low'),
      connected: onOff(connected),
    };
    const rate = live.rate(meter);
    return {
      ...totalsOf(meter),
      ...(rateUnitOf(meter.unit) && { rate: rate === null ? null : Math.round(rate * 1e4) / 1e4 }),
      ...Object.fromEntries((meter.signals ?? []).map((signal) => [signal, signals[signal]])),
    };
  };

  entities.provide(() => {
    const wholes = wholesOf(homeModel());
    return ledger.meters.list().map((meter): DeviceEntities => {
      const whole = wholes.get(meter.key);
      const host = whole ?? ledger.meters.importSideOf(meter);
      const components = Object.entries(componentsOf(meter));
      return {
        kind: 'meter',
        id: meter.id,
        name: meter.name,
        manufacturer: meter.device?.manufacturer,
        model: meter.device?.model,
        source: health.get(meter.source ?? '')?.id,
        partOf: host && { kind: 'meter', id: host.id },
        components: Object.fromEntries(
          components.map(([key, one]) => [key, whole ? { ...one, ...RARELY_WANTED } : one]),
        ),
        state: () => stateOf(meter),
      };
    });
  });

  const redefined = (meter: Meter): void => {
    totalsToday.delete(meter.key);
    entities.devicesChanged();
  };
  const changed = ({ id }: Meter): void => entities.stateChanged({ kind: 'meter', id });
  ledger.events.on('meter', redefined).on('removed', redefined).on('readings', changed);
  ledger.events.on('usage', (meter) => {
    totalsToday.delete(meter.key);
    changed(meter);
  });
  live.events.on('change', changed);
}

/** By the key of a meter that is only a side of another, that other: a register's or a phase's total, a power sensor's counter. */
function wholesOf(homeModel: HomeModel): Map<number, Meter> {
  const wholes = new Map<number, Meter>();
  for (const { meter, role, inside, rateFrom, reason } of homeModel.places()) {
    if (inside && role !== 'device' && (reason === 'formula' || role === 'house')) wholes.set(meter.key, inside);
    if (rateFrom) wholes.set(rateFrom.key, meter);
  }
  return wholes;
}

function componentsOf(meter: Meter): Record<string, Component> {
  const [unit, deviceClass] = [shownUnit(meter), deviceClassOf(meter)];
  if (isLevel(meter)) return { level: { ...measurement('', deviceClass, unit), name: null } };
  const amount = (name: string): Component => ({
    platform: 'sensor',
    name,
    device_class: deviceClass,
    unit_of_measurement: unit,
    suggested_display_precision: 2,
  });
  const rateUnit = rateUnitOf(meter.unit);
  return {
    // It starts at zero, so a plain "Total" would at first be less than today's.
    total: { ...amount('Counted since set-up'), state_class: 'total' },
    // These move when history arrives late. Without a state class, Home Assistant builds no statistics on them.
    ...Object.fromEntries(
      PERIODS.map(([key, name]) => [key, { ...amount(name), ...(key === 'this_week' && RARELY_WANTED) }]),
    ),
    ...(rateUnit && {
      rate: rateUnit === 'W' ? measurement('Power', 'power', 'W') : measurement('Flow', 'volume_flow_rate', rateUnit),
    }),
    ...Object.fromEntries((meter.signals ?? []).map((signal) => [signal, SIGNALS[signal]])),
  };
}
