import { bucketAt } from '../metering/calendar.ts';
import type { Meter } from '../metering/meter.ts';
import { ceilTo, floorTo, MINUTE, QUARTER_HOUR } from '../metering/time.ts';
import { zoneNamed } from '../metering/zone.ts';
import type { Component, DeviceEntities } from '../mqtt/entities.ts';
import type { Services } from '../services.ts';
import type { DeviceCosts } from './device-costs.ts';
import { plus } from './series.ts';

/** Adds its cost to each device's entities. */
export function showDeviceCosts({ ledger, runtime, entities, home }: Services, costs: DeviceCosts): void {
  /** By meter key. A device's state is sent with every sample, and its cost is worked out once a minute. */
  const states = ledger.meters.map<{ minute: number; state: Record<string, unknown> }>();

  const stateOf = (meter: Meter): Record<string, unknown> => {
    const now = runtime.now();
    const minute = floorTo(now, MINUTE);
    const kept = states.get(meter.key);
    if (kept?.minute === minute) return kept.state;
    const zone = zoneNamed(home.timezone);
    const edges = [bucketAt(now, 'month', zone).start, bucketAt(now, 'day', zone).start, ceilTo(now + 1, QUARTER_HOUR)];
    const [earlier, today] = costs.between(meter, edges);
    const shown = (money: number | null): number | null => (money === null ? null : Math.round(money * 1e4) / 1e4);
    const state = { cost_today: shown(today), cost_this_month: shown(plus(earlier, today)) };
    states.set(meter.key, { minute, state });
    return state;
  };

  entities.provide(() => {
    // These move when history arrives late. Without a state class, Home Assistant builds no statistics on them.
    const money = (name: string): Component => ({
      platform: 'sensor',
      name,
      device_class: 'monetary',
      unit_of_measurement: costs.currency(),
      suggested_display_precision: 2,
    });
    const components = { cost_today: money('Cost today'), cost_this_month: money('Cost this month') };
    return costs.devices().map(
      (meter): DeviceEntities => ({
        kind: 'meter',
        id: meter.id,
        name: meter.name,
        components,
        state: () => stateOf(meter),
      }),
    );
  });

  ledger.events.on('usage', (meter) => states.delete(meter.key));
  costs.events.on('list', () => {
    states.clear();
    entities.devicesChanged();
  });
  // The present minute's change shows with the device's next state.
  costs.events.on('change', (from) => {
    if (states.size === 0 || from > runtime.now() - QUARTER_HOUR) return;
    states.clear();
    for (const { id } of costs.devices()) entities.stateChanged({ kind: 'meter', id });
  });
}
