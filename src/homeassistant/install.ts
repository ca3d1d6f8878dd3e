import type { SourceContext } from '../context.ts';
import type { Options } from '../options/schema.ts';
import type { Part, Probe, Runtime } from '../runtime/runtime.ts';
import type { Supervisor } from '../runtime/supervisor.ts';
import { coreAddress } from './address.ts';
import type { Core } from './core.ts';

interface CoreContext extends SourceContext {
  options: Options;
  supervisor: Supervisor | undefined;
  run(stage: 'output', part: Part): void;
}

/** Undefined when no Home Assistant is configured. */
export async function connectCore(context: CoreContext): Promise<Core | undefined> {
  const address = coreAddress(context.options, context.supervisor);
  if (!address) return undefined;
  const core = await (await import('./connect.ts')).connect(address, context);
  context.run('output', core.poller);
  return core;
}

export function coreProbes(options: Options, _runtime: Runtime, supervisor: Supervisor | undefined): Probe[] {
  const address = coreAddress(options, supervisor);
  if (!address) return [];
  return [{ name: 'Home Assistant', run: async (signal) => (await import('./connect.ts')).probe(address, signal) }];
}
