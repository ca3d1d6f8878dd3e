import { floorTo, MINUTE } from '../../metering/time.ts';
import {
  type Component,
  type DeviceEntities,
  type Entities,
  HUB_DEVICE,
  onOff,
  RARELY_WANTED,
} from '../../mqtt/entities.ts';
import { HEALTH_STATES, type Health } from '../../runtime/health.ts';

/** Home Assistant refuses a longer state. */
const LONGEST_STATE = 255;

const diagnostic = (platform: string, name: string, more: Record<string, unknown> = {}): Component => ({
  platform,
  name,
  entity_category: 'diagnostic',
  ...more,
});

/** Shows each source and output as diagnostics of Meterhouse's own device, which stay available while it is failing. */
export function showHealth({ health, entities }: { health: Health; entities: Entities }): void {
  entities.provide(() =>
    health
      .list()
      .filter((status) => status.id !== 'mqtt')
      .map(
        (status): DeviceEntities => ({
          kind: status.role,
          id: status.id,
          name: `Meterhouse ${status.name}`,
          partOf: HUB_DEVICE,
          components: {
            status: diagnostic('sensor', 'Status', { device_class: 'enum', options: HEALTH_STATES }),
            problem: diagnostic('binary_sensor', 'Problem', { device_class: 'problem' }),
            reason: diagnostic('sensor', 'Reason', RARELY_WANTED),
            last_success: diagnostic('sensor', 'Last success', {
              device_class: 'timestamp',
              ...RARELY_WANTED,
            }),
            ...(status.gauges.backlog && {
              backlog: diagnostic('sensor', 'Backlog', { state_class: 'measurement', ...RARELY_WANTED }),
            }),
          },
          state: () => ({
            status: status.state,
            problem: onOff(!status.isAvailable),
            reason: status.reason.slice(0, LONGEST_STATE),
            last_success:
              status.lastSuccess === undefined ? null : new Date(floorTo(status.lastSuccess, MINUTE)).toISOString(),
            backlog: status.gauges.backlog?.(),
          }),
        }),
      ),
  );
  health.events.on('list', () => entities.devicesChanged());
  health.events.on('change', ({ role, id }) => entities.stateChanged({ kind: role, id }));
}
