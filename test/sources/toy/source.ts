// registry.test.ts copies this folder into src/sources/, where its imports resolve.
import { MINUTE } from '../../metering/time.ts';
import type { Task } from '../../runtime/poller.ts';
import type { Runtime } from '../../runtime/runtime.ts';
import type { DriverContext, ProbeContext } from '../kit/source-type.ts';
import type { Settings } from './declaration.ts';

async function read({ host, pin }: Settings, runtime: Runtime, signal: AbortSignal): Promise<number> {
  return Number((await runtime.fetch(`${host}/${pin}`, { signal })).text);
}

export function createTasks(settings: Settings, { runtime, ledger, health, home }: DriverContext): Task[] {
  const status = health.source('Toy', settings.id);
  const poll = async (signal: AbortSignal): Promise<number> => {
    const value = await read(settings, runtime, signal);
    const { id } = ledger.meters.ensure(settings.id, {
      name: 'Toy',
      metric: 'water',
      timezone: home.timezone,
      origin: `toy:${settings.id}`,
      source: status.id,
    });
    ledger.record(id, { kind: 'counter', unit: 'L', readings: [{ at: runtime.now(), value }] });
    status.succeed();
    return MINUTE;
  };
  return [{ status, poll, retryDelay: () => MINUTE }];
}

export async function probe(settings: Settings, { runtime, signal }: ProbeContext): Promise<string> {
  return `${await read(settings, runtime, signal)} L with the PIN ${settings.pin}.`;
}
