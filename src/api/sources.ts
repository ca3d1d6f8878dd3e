import { z } from 'zod';
import { slugOf } from '../metering/meter.ts';
import { RequestError } from '../metering/request-error.ts';
import { HEALTH_STATES, type HealthState } from '../runtime/health.ts';
import { parseInput } from '../runtime/validation.ts';
import type { Services } from '../services.ts';
import { type Changes, shownSettings } from '../sources/kit/kept-secrets.ts';
import type { ListedSource, SavedSources } from '../sources/kit/saved-sources.ts';

const ownFields = {
  id: z.string(),
  type: z.string(),
  set_in: z.enum(['dashboard', 'options']).describe('One that is set in the options can only be changed there'),
  paused: z.boolean(),
  state: z.enum([...HEALTH_STATES, 'paused']).describe('The worst of its entries in health'),
  reasons: z.array(z.string()).describe('What those entries say'),
  backlog: z.int().describe('Requests still to make for its history'),
  secrets: z.array(z.string()).describe('The names of the secret options that are set'),
  feeds: z.array(z.string()).describe('The ids of its meters'),
};

export const sourceReply = z
  .looseObject(ownFields)
  .describe('Also has the options of its type, but for secrets. A URL ends in [hidden] after its host.')
  .meta({ id: 'Source' });

export const sourcesReply = z.object({ sources: z.array(sourceReply) });

export const sourceBody = z
  .looseObject({ type: z.string().describe('One of GET /source-types'), paused: z.boolean().optional() })
  .describe('Also takes the options of that type. A secret that is left out is kept; null removes it.');

const optionValues = z.record(
  z.string(),
  z.union([z.string().max(2000), z.number(), z.boolean(), z.null()], 'expected text, a number, true or false'),
);

/** The options in a request's body. What a reply adds to them is passed over, so that one can be sent back. */
export function changesIn(body: z.output<typeof sourceBody>, id: string): Changes {
  if (/[\p{Cc}\p{Cs}/\\]/u.test(id)) throw new RequestError('id: expected a name without slashes or line breaks', 'id');
  if (body.id !== undefined && (typeof body.id !== 'string' || slugOf(body.id) !== slugOf(id)))
    throw new RequestError('id: is not the one in the path. A source cannot be renamed, but its meters can.', 'id');
  return parseInput(
    optionValues,
    Object.fromEntries(Object.entries(body).filter(([key]) => !Object.hasOwn(ownFields, key))),
  );
}

const WORST_FIRST: HealthState[] = ['needs_attention', 'retrying', 'rate_limited', 'starting', 'ok'];

export function sourceRoutes<Needs>(
  { api, ledger }: Services,
  { savedSources }: { savedSources: SavedSources<Needs> },
): void {
  const describe = (source: ListedSource): z.output<typeof sourceReply> => {
    const { id, type, setIn, isPaused, statuses, healthIds, problem } = source;
    const { shown, secrets } = shownSettings(source.settings, source.fields);
    const worst = WORST_FIRST.find((state) => statuses.some((status) => status.state === state));
    return {
      id,
      type,
      ...shown,
      set_in: setIn,
      paused: isPaused,
      state: worst ?? (problem ? 'needs_attention' : 'paused'),
      reasons: problem ? [problem] : statuses.map(({ reason }) => reason),
      backlog: statuses.reduce((sum, { gauges }) => sum + (gauges.backlogUnit ? 0 : (gauges.backlog?.() ?? 0)), 0),
      secrets,
      feeds: ledger.meters.list().flatMap((meter) => (healthIds.includes(meter.source ?? '') ? meter.id : [])),
    };
  };
  const one = { path: '/sources/{id}', scope: 'admin' } as const;
  const pause = { path: '/sources/{id}/pause', scope: 'admin', reply: sourceReply } as const;

  api.route(
    { method: 'get', path: '/sources', scope: 'admin', summary: 'List the sources', reply: sourcesReply },
    () => ({ sources: savedSources.list().map(describe) }),
  );
  api.route({ ...one, method: 'get', summary: 'Get a source', reply: sourceReply }, ({ params }) =>
    describe(savedSources.require(params.id)),
  );
  api.route(
    {
      ...one,
      method: 'put',
      summary: 'Add or change a source',
      description: 'It starts at once, without a test. A new address needs its secrets anew.',
      body: sourceBody,
      reply: sourceReply,
    },
    async ({ params: { id }, body }) =>
      describe(await savedSources.put(id.trim(), body.type, changesIn(body, id), body.paused)),
  );
  api.route(
    { ...one, method: 'delete', summary: 'Remove a source and its secrets. Its meters stay' },
    async ({ params }) => void (await savedSources.remove(params.id)),
  );
  api.route({ ...pause, method: 'put', summary: 'Pause a source' }, async ({ params }) =>
    describe(await savedSources.setPaused(params.id, true)),
  );
  api.route({ ...pause, method: 'delete', summary: 'Resume a source' }, async ({ params }) =>
    describe(await savedSources.setPaused(params.id, false)),
  );
}
