import type { Context } from 'hono';
import { z } from 'zod';
import type { Core } from '../homeassistant/core.ts';
import { RequestError } from '../metering/request-error.ts';
import { SECOND } from '../metering/time.ts';
import { listForm } from '../options/form.ts';
import { secretsIn } from '../options/secrets.ts';
import { asIntegrationError } from '../runtime/poller.ts';
import { tryProbes } from '../runtime/probes.ts';
import type { Probe } from '../runtime/runtime.ts';
import { parseInput } from '../runtime/validation.ts';
import { unitField } from '../server/fields.ts';
import type { Services } from '../services.ts';
import type { SavedSources } from '../sources/kit/saved-sources.ts';
import { type FoundChannel, PairingNeeded } from '../sources/kit/source-type.ts';
import { typeNamed } from '../sources/kit/sources.ts';
import { describeType, LANGUAGES, sourceTypesReply } from './source-types.ts';
import { changesIn, sourceBody } from './sources.ts';

export const testReply = z.object({
  ok: z.boolean(),
  needs_pairing: z
    .boolean()
    .describe('The device gives a login once its button is pressed: POST /sources/{id}/pairing'),
  connections: z.array(z.object({ name: z.string(), ok: z.boolean(), message: z.string() })),
  channels: z
    .array(
      z.object({ key: z.string(), name: z.string().optional(), power: z.number().optional(), measures: z.string() }),
    )
    .optional()
    .describe("A device's clamps, plugs or circuits, with their power in W and their values for the option `measures`"),
});

const failure = z.string().optional().describe('Why the other side could not be asked');

export const pairingReply = z.object({ paired: z.boolean(), failure });

const valueReply = z.object({
  path: z.string(),
  text: z.string(),
  is_number: z.boolean(),
  is_time: z.boolean(),
  unit: unitField.optional().describe('The unit that its name ends in'),
});

export const sampleReply = z.object({
  messages: z.array(z.object({ topic: z.string().optional(), values: z.array(valueReply) })),
  failure,
});

export const offersReply = z.object({
  offers: z.array(z.object({ type: z.string(), name: z.string(), model: z.string().optional(), host: z.string() })),
  failure,
});

/** Ends when the caller has gone, or the other side has had long enough. */
function signalOf({ req }: Context): AbortSignal {
  const ending = new AbortController();
  const end = (): void => ending.abort();
  setTimeout(end, 45 * SECOND).unref();
  req.raw.signal.addEventListener('abort', end, { once: true });
  return ending.signal;
}

function sourceToTest<Needs>(
  savedSources: SavedSources<Needs>,
  id: string,
  body: Partial<z.output<typeof sourceBody>>,
): { type: string; settings: object } {
  const { type, ...options } = body;
  const isBare = Object.keys(options).length === 0;
  if (type === undefined) {
    if (isBare) return savedSources.require(id);
    throw new RequestError('type: expected the kind of source, since options are given', 'type');
  }
  // In the options, sources of different types may share an id.
  const listed = isBare && savedSources.list().find((source) => source.type === type && source.id === id);
  return listed || { type, settings: { ...savedSources.complete(id, type, changesIn({ ...body, type }, id)), id } };
}

/** The routes that help to fill in a source's form. None of them stores anything. */
export function sourceSetupRoutes<Needs>(
  { api, ledger, runtime: { log } }: Services,
  { savedSources, core }: { savedSources: SavedSources<Needs>; core: Core | undefined },
): void {
  const { sources } = savedSources;
  const failureOf = (error: unknown): string => {
    if (error instanceof RequestError) throw error;
    return log.scrub(asIntegrationError(error).message);
  };
  /** If the device fails just now, its defaults hold, and its health names them. */
  const channelsOf = async (
    source: { type: string; settings: object },
    signal: AbortSignal,
  ): Promise<FoundChannel[] | undefined> => {
    const { type, settings } = sources.parse(source.type, source.settings);
    const context = { ...sources.probeContext(), connection: type.title, signal };
    const found = await (await type.load()).channels?.(settings, context, ledger).catch(() => undefined);
    return found?.length ? found : undefined;
  };
  const trial = { method: 'post', scope: 'admin', body: sourceBody } as const;

  api.route(
    {
      method: 'get',
      path: '/source-types',
      scope: 'admin',
      summary: 'List the kinds of source, each with its form',
      query: z.object({ language: z.enum(LANGUAGES).default('en') }),
      reply: sourceTypesReply,
    },
    ({ query }) => ({ types: sources.types.map((type) => describeType(type, query.language)) }),
  );

  api.route(
    {
      method: 'get',
      path: '/source-offers',
      scope: 'admin',
      summary: 'List the meters whose address Home Assistant knows, and that are no source yet',
      description: 'It asks Home Assistant only, and scans nothing.',
      reply: offersReply,
    },
    async () => {
      if (!core) return { offers: [] };
      const { findOffers } = await import('./source-offers.ts');
      return findOffers(core, savedSources).then(
        (offers) => ({ offers }),
        (error: unknown) => ({ offers: [], failure: `Home Assistant: ${failureOf(error)}` }),
      );
    },
  );

  api.route(
    {
      ...trial,
      path: '/sources/{id}/test',
      summary: 'Try the connection that a source would have',
      description: 'Takes what PUT takes. Without options it tries the source as it is.',
      body: sourceBody.partial({ type: true }),
      reply: testReply,
    },
    async ({ params: { id }, body, context }) => {
      const source = sourceToTest(savedSources, id, body);
      let needsPairing = false;
      const watched = ({ name, run }: Probe): Probe => ({
        name,
        run: (signal) =>
          run(signal).catch((error: unknown) => {
            needsPairing ||= error instanceof PairingNeeded;
            throw error;
          }),
      });
      const connections = await tryProbes(sources.probes(source.type, source.settings).map(watched), log);
      const ok = connections.every((connection) => connection.ok);
      const channels = ok ? await channelsOf(source, signalOf(context)) : undefined;
      return { ok, needs_pairing: needsPairing, connections, channels };
    },
  );

  api.route(
    {
      ...trial,
      path: '/sources/{id}/pairing',
      summary: 'Ask a device for a login, once',
      description:
        'Repeat it while its button is pressed. For an hour, a test or PUT with that address uses the login.',
      reply: pairingReply,
    },
    ({ params: { id }, body, context }) =>
      savedSources.pair(id, body.type, changesIn(body, id), signalOf(context)).then(
        (paired) => ({ paired }),
        (error: unknown) => ({ paired: false, failure: failureOf(error) }),
      ),
  );

  api.route(
    {
      ...trial,
      path: '/sources/{id}/sample',
      summary: 'Receive a message, and list its values with their paths',
      description: 'For MQTT it listens for up to 25 seconds, and the topic may have wildcards.',
      reply: sampleReply,
    },
    async ({ params: { id }, body, context }) => {
      const type = typeNamed(sources.types, body.type);
      const { sample } = await type.load();
      if (!type.sampleSchema || !sample) throw new RequestError(`type: ${type.title} has no messages to show`, 'type');
      const settings = parseInput(type.sampleSchema, savedSources.complete(id, body.type, changesIn(body, id)));
      for (const secret of secretsIn(settings, listForm(type).fields)) log.conceal(secret);
      try {
        const found = await sample(settings, {
          ...sources.probeContext(),
          connection: type.title,
          signal: signalOf(context),
        });
        const messages = found.map(({ topic, values }) => ({
          topic,
          values: values.map(({ path, text, isNumber, isTime, unit }) => ({
            path: log.scrub(path),
            // A device may repeat the key that it was asked with.
            text: log.scrub(text).slice(0, 80),
            is_number: isNumber,
            is_time: isTime,
            unit,
          })),
        }));
        return { messages };
      } catch (error) {
        return { messages: [], failure: failureOf(error) };
      }
    },
  );
}
