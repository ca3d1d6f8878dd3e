import { type Context, Hono } from 'hono';
import type { Access } from '../../../access/access.ts';
import type { Ledger } from '../../../ledger/ledger.ts';
import type { Live } from '../../../live/live.ts';
import type { Meter } from '../../../metering/meter.ts';
import type { Runtime } from '../../../runtime/runtime.ts';
import { bearerToken, readJson, readJsonOrForm, type ServerEnv } from '../../../server/request.ts';
import { devicesOf, type FlumeRecord, flumeIdOf } from './devices.ts';
import { failure, notFound, page, success } from './envelope.ts';
import { answerQueries } from './query.ts';
import { FlumeTokens, USER_ID } from './tokens.ts';

export interface FlumeApiContext {
  runtime: Runtime;
  ledger: Ledger;
  live: Live;
  access: Access;
}

/** Flume's cloud API, as a view of every water meter in the ledger. */
export function flumeApi(services: FlumeApiContext): Hono<ServerEnv> {
  const { runtime, ledger, access } = services;
  const tokens = new FlumeTokens(access, ledger, runtime.now);
  const waterMeters = (): Meter[] => ledger.meters.list().filter((meter) => flumeIdOf(meter) !== undefined);
  const isSet = (context: Context, flag: string): boolean => context.req.query(flag)?.toLowerCase() === 'true';
  const devices = (context: Context): FlumeRecord[] =>
    waterMeters().flatMap((meter) =>
      devicesOf(meter, services, { user: isSet(context, 'user'), location: isSet(context, 'location') }),
    );

  const user = new Hono<ServerEnv>();
  user.use(async (context, next) => {
    await tokens.verify(bearerToken(context));
    if (Number(context.req.param('user') ?? USER_ID) !== USER_ID) throw notFound();
    await next();
  });
  user.get('/devices', (context) => {
    const matches = (device: FlumeRecord, key: string): boolean =>
      [undefined, String(device[key])].includes(context.req.query(key));
    return page(
      context,
      devices(context).filter((device) => matches(device, 'type') && matches(device, 'location_id')),
    );
  });
  user.get('/devices/:device', (context) => {
    const device = devices(context).find(({ id }) => id === context.req.param('device'));
    if (!device) throw notFound();
    return success(context, [device]);
  });
  user.post('/devices/:device/query', async (context) => {
    const body = await readJson(context);
    const meter = waterMeters().find((candidate) => flumeIdOf(candidate) === context.req.param('device'));
    if (!meter) throw notFound();
    return success(context, [answerQueries(ledger, meter, body, runtime.now())], 0);
  });
  user.all('*', () => {
    throw notFound();
  });

  const app = new Hono<ServerEnv>();
  app.onError((error, context) => failure(context, error, runtime.log));
  app.post('/oauth/token', async (context) => success(context, [await tokens.issue(await readJsonOrForm(context))]));
  app.route('/me', user);
  app.route('/users/:user', user);
  return app;
}
