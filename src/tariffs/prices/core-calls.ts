import { z } from 'zod';
import type { CoreLink, EntityState } from '../../homeassistant/link.ts';
import { CommandRefused } from '../../homeassistant/wire.ts';
import { SECOND, type Span } from '../../metering/time.ts';

const registry = z.array(
  z.object({
    entity_id: z.string(),
    platform: z.string().optional(),
    unique_id: z.unknown().optional(),
    config_entry_id: z.string().nullish(),
  }),
);

/** An entity as Core's registry has it. One without a unique id is not there, and has only its `entity_id`. */
export type Registered = z.output<typeof registry>[number];

export function readRegistry(core: CoreLink): Promise<Registered[]> {
  return core.call({ type: 'config/entity_registry/list' }, registry);
}

const history = z.record(
  z.string(),
  z.array(
    z.object({
      s: z.string(),
      a: z.record(z.string(), z.unknown()).default({}),
      /** When it was updated. For a change of state, that is when it changed. */
      lu: z.number(),
    }),
  ),
);

/** An entity's states in a span, with the one that held at its start. None if Core's history is not loaded. */
export async function readHistory(core: CoreLink, entityId: string, { start, end }: Span): Promise<EntityState[]> {
  const message = {
    type: 'history/history_during_period',
    entity_ids: [entityId],
    start_time: new Date(start).toISOString(),
    end_time: new Date(end).toISOString(),
  };
  try {
    const states = (await core.call(message, history))[entityId] ?? [];
    return states.map(({ s, a, lu }) => ({ state: s, attributes: a, at: Math.round(lu * SECOND) }));
  } catch (error) {
    if (error instanceof CommandRefused && error.code === 'unknown_command') return [];
    throw error;
  }
}

/** Runs an action such as `tibber.get_prices`, and gives its response. */
export async function callAction<Response>(
  core: CoreLink,
  action: string,
  data: Record<string, unknown>,
  response: z.ZodType<Response>,
): Promise<Response> {
  const [domain, service] = action.split('.');
  const message = { type: 'call_service', domain, service, service_data: data, return_response: true };
  return (await core.call(message, z.object({ response }))).response;
}
