import { z } from 'zod';
import type { HomeModel } from '../../home/model.ts';
import { powerFields, powerNow } from '../../home/power.ts';
import { isLevel } from '../../metering/meter.ts';
import { RequestError } from '../../metering/request-error.ts';
import { SECOND } from '../../metering/time.ts';
import { rateUnitOf } from '../../metering/units.ts';
import { messageOf } from '../../runtime/runtime.ts';
import { unitField } from '../../server/fields.ts';
import { bearerToken } from '../../server/request.ts';
import type { Services } from '../../services.ts';

const BEAT = 2 * SECOND;
const MOST_STREAMS = 100;

const liveReply = z
  .object({
    at: z.string(),
    home: powerFields,
    meters: z.array(
      z.object({
        id: z.string(),
        value: z.number().nullable().describe('The power, flow or level. Null if it is not known'),
        unit: z.union([unitField, z.null()]),
      }),
    ),
  })
  .meta({ id: 'Live' });

export type LiveReply = z.infer<typeof liveReply>;

type Stream = ReadableStreamDefaultController<Uint8Array>;

export function liveRoutes(services: Services, model: HomeModel): void {
  const { api, access, ledger, live, runtime, run } = services;
  /** Each open stream, with a check of whether its client still has access. */
  const streams = new Map<Stream, () => boolean>();
  let timer: NodeJS.Timeout | undefined;

  const snapshot = (): LiveReply => ({
    at: new Date(runtime.now()).toISOString(),
    home: powerNow(services, model.layout()),
    meters: ledger.meters.list().map((meter) => ({
      id: meter.id,
      value: isLevel(meter) ? live.level(meter) : live.rate(meter),
      unit: isLevel(meter) ? meter.unit : (rateUnitOf(meter.unit) ?? null),
    })),
  });
  const event = (): Buffer => Buffer.from(`data: ${JSON.stringify(snapshot())}\n\n`);
  const forget = (stream: Stream): void => {
    streams.delete(stream);
    if (streams.size > 0) return;
    clearInterval(timer);
    timer = undefined;
  };
  const end = (stream: Stream): void => {
    forget(stream);
    stream.close();
  };
  const endAll = (): void => {
    for (const stream of streams.keys()) end(stream);
  };
  const beat = (): void => {
    try {
      const text = event();
      for (const [stream, isAllowed] of streams) {
        if (!isAllowed()) end(stream);
        // A stalled client misses values, so that nothing is buffered for it.
        else if (stream.desiredSize) stream.enqueue(text);
      }
    } catch (error) {
      runtime.log.warn(`Live values could not be read: ${messageOf(error)}`);
      endAll();
    }
  };
  run('source', { start: () => {}, stop: endAll });

  api.route(
    {
      method: 'get',
      path: '/live',
      scope: 'read',
      summary: "Get each meter's power, flow or level now",
      description: 'With `Accept: text/event-stream` the same answer comes every 2 s, as server-sent events.',
      reply: liveReply,
    },
    ({ context }) => {
      if (context.req.method !== 'GET' || !context.req.header('accept')?.includes('text/event-stream'))
        return snapshot();
      if (streams.size >= MOST_STREAMS)
        throw new RequestError(
          `The limit of ${MOST_STREAMS} open streams is reached. Close one.`,
          undefined,
          'conflict',
        );
      const { outgoing } = context.env;
      const body = new ReadableStream<Uint8Array>({
        start(stream) {
          stream.enqueue(event());
          // The client may have disconnected while its access was checked.
          if (outgoing.destroyed) return stream.close();
          streams.set(stream, () => Boolean(api.browserGrantOf(context) ?? access.authenticate(bearerToken(context))));
          outgoing.once('close', () => forget(stream));
          timer ??= setInterval(beat, BEAT);
        },
      });
      return context.body(body, 200, {
        'Content-Type': 'text/event-stream',
        'Cache-Control': 'no-store, no-transform',
        'X-Accel-Buffering': 'no',
      });
    },
  );
}
