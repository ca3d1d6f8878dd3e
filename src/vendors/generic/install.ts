import type { Broker } from '../../homeassistant/mqtt/broker.ts';
import type { Supervisor } from '../../homeassistant/supervisor.ts';
import type { Options } from '../../options/schema.ts';
import type { Probe, Runtime } from '../../runtime/runtime.ts';
import type { Services } from '../../services.ts';

export async function installGeneric(_services: Services, _uses: { broker: Broker | undefined }): Promise<void> {}

export function genericProbes(_options: Options, _runtime: Runtime, _supervisor: Supervisor | undefined): Probe[] {
  return [];
}
