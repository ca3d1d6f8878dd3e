import type { Ledger } from '../ledger/ledger.ts';
import { slugOf } from '../metering/meter.ts';
import { SECOND } from '../metering/time.ts';
import { type DeviceEntities, type Entities, onOff, RARELY_WANTED } from '../mqtt/entities.ts';
import type { Health } from '../runtime/health.ts';
import { type Appliance, titleOf } from './appliance.ts';
import type { Appliances } from './appliances.ts';
import { kilowattHours } from './views.ts';

const kind = 'appliance';
const MODELS: Record<Appliance['origin'], string> = {
  detected: 'Appliance found in whole-house power',
  submeter: 'Appliance on a submeter',
  imported: "Appliance from Neurio's cloud",
};

/** Only named appliances get entities. A guess may change or disappear, and would leave its entities behind. */
function isNamed({ namedBy, name, label }: Appliance): boolean {
  return namedBy === 'owner' || (namedBy === 'source' && (name !== 'unidentified' || label !== ''));
}

/** Shows each named appliance as a device. */
export function showAppliances(
  appliances: Appliances,
  { entities, ledger, health }: { entities: Entities; ledger: Ledger; health: Health },
): void {
  const deviceOf = (appliance: Appliance): DeviceEntities => {
    const name = titleOf(appliance);
    // Home Assistant uses this when it first sees an entity, and keeps the id through later changes of name.
    const entityId = (platform: string, key: string): string =>
      `${platform}.${slugOf(name) || `${kind}_${appliance.id}`}_${key}`;
    const submeter = appliance.origin === 'submeter' ? ledger.meters.withKey(appliance.meterKey) : undefined;
    return {
      kind,
      id: appliance.id,
      name,
      model: MODELS[appliance.origin],
      source: health.get(ledger.meters.withKey(appliance.meterKey)?.source ?? '')?.id,
      partOf: submeter && { kind: 'meter', id: submeter.id },
      components: {
        running: {
          platform: 'binary_sensor',
          name: 'Running',
          device_class: 'running',
          default_entity_id: entityId('binary_sensor', 'running'),
        },
        energy: {
          platform: 'sensor',
          name: 'Energy',
          // A submeter has a total of its own.
          ...(submeter && RARELY_WANTED),
          device_class: 'energy',
          state_class: 'total',
          unit_of_measurement: 'kWh',
          suggested_display_precision: 2,
          default_entity_id: entityId('sensor', 'energy'),
        },
        finished: {
          platform: 'event',
          name: 'Finished',
          event_types: ['finished'],
          default_entity_id: entityId('event', 'finished'),
        },
      },
      state: () => ({
        running: onOff(appliances.isRunning(appliance)),
        energy: kilowattHours(appliances.liveTotal(appliance)),
      }),
    };
  };

  entities.provide(() => appliances.list().filter(isNamed).map(deviceOf));
  appliances.events.on('list', () => entities.devicesChanged());
  appliances.events.on('activity', ({ id }) => entities.stateChanged({ kind, id }));
  appliances.events.on('finished', (appliance, { start, end, energy }) => {
    if (!isNamed(appliance)) return;
    entities.happened({ kind, id: appliance.id }, 'finished', {
      event_type: 'finished',
      start: new Date(start).toISOString(),
      end: new Date(end).toISOString(),
      seconds: Math.round((end - start) / SECOND),
      energy: kilowattHours(energy),
    });
  });
}
