import { type Context, Hono } from 'hono';
import { VERSION } from '../../../runtime/runtime.ts';
import type { ServerEnv } from '../../../server/request.ts';
import { ApplianceAnswers } from './appliances.ts';
import { failure, NeurioError } from './errors.ts';
import { fullSampleOf, pastMoments, statsOf } from './history.ts';
import { lastMoment, recentMoments } from './live-samples.ts';
import { Login } from './login.ts';
import { sampleOf } from './moments.ts';
import { Parameters } from './parameters.ts';
import { currentSampleOf } from './relay.ts';
import { findSensor, type Sensor } from './sensors.ts';
import { currentUser } from './user.ts';
import type { View } from './view.ts';

/** There is no limit, but some clients pace themselves by these. */
const RATE_LIMIT = { 'RateLimit-Limit': '1000000', 'RateLimit-Remaining': '1000000', 'RateLimit-Reset': '3600000' };
const ACCEPTS_JSON = /(^|,)\s*(application\/json|application\/\*|\*\/\*)\s*(;|,|$)/i;

/** Neurio's cloud API and a sensor's own, as a view of every electricity meter in the ledger. */
export function neurioApi(view: View): Hono<ServerEnv> {
  const login = new Login(view.access, view.runtime.now);
  const app = new Hono<ServerEnv>();
  const ofSensor = (path: string, answer: (sensor: Sensor, parameters: Parameters) => object): void => {
    app.get(path, (context) => {
      const parameters = new Parameters(context.req.query());
      return context.json(answer(findSensor(view.homeModel, parameters.required('sensorId')), parameters));
    });
  };
  const appliances = (context: Context): ApplianceAnswers =>
    new ApplianceAnswers(view, new Parameters(context.req.query()));

  app.onError((error, context) => failure(context, error, view.runtime.log));
  app.get('/current-sample', async (context) => context.json(await currentSampleOf(view, login, context)));
  app.on(['GET', 'POST'], '/v1/oauth2/authorize', (context) => login.askConsent(context));

  app.use('/v1/*', async (context, next) => {
    for (const [name, value] of Object.entries(RATE_LIMIT)) context.header(name, value);
    if (!ACCEPTS_JSON.test(context.req.header('accept') || '*/*'))
      throw new NeurioError(406, 'not_acceptable', 'This API only gives application/json.');
    await next();
  });
  app.get('/v1/status', (context) => context.json(`${VERSION}+meterhouse`));
  app.post('/v1/oauth2/token', async (context) =>
    context.json(await login.issueToken(context), 200, { 'Cache-Control': 'no-store' }),
  );

  app.use('/v1/*', async (context, next) => {
    if (await login.hasValidToken(context)) return next();
    context.header('WWW-Authenticate', 'Bearer');
    throw new NeurioError(401, 'unauthorized', 'This needs a token from /v1/oauth2/token, or a Meterhouse token.');
  });
  app.get('/v1/users/current', (context) => context.json(currentUser(view, plainAddressOf(context))));

  ofSensor('/v1/samples/live', (sensor, parameters) =>
    recentMoments(view, sensor, parameters.instant('last', 0)).map((moment) => sampleOf(sensor, moment)),
  );
  ofSensor('/v1/samples/live/last', (sensor) => sampleOf(sensor, lastMoment(view, sensor)));
  ofSensor('/v1/samples', (sensor, parameters) =>
    parameters.page(pastMoments(view, sensor, parameters)).map((moment) => sampleOf(sensor, moment)),
  );
  // Clients name no page size for these two, and expect every row.
  ofSensor('/v1/samples/full', (sensor, parameters) =>
    parameters
      .page(pastMoments(view, sensor, parameters), { isOptional: true })
      .map((moment) => fullSampleOf(view, sensor, moment)),
  );
  ofSensor('/v1/samples/stats', (sensor, parameters) =>
    parameters.page(statsOf(view, sensor, parameters), { isOptional: true }),
  );

  app.get('/v1/appliances', (context) => context.json(appliances(context).list()));
  app.get('/v1/appliances/events', (context) => context.json(appliances(context).events()));
  app.get('/v1/appliances/stats', (context) => context.json(appliances(context).stats()));
  app.get('/v1/appliances/:id', (context) => context.json(appliances(context).one(context.req.param('id'))));

  app.all('/v1/*', (context) => {
    if (context.req.method === 'GET') throw new NeurioError(404, 'not_found', 'There is no such route.');
    context.header('Allow', 'GET');
    throw new NeurioError(405, 'method_not_allowed', 'This API only reads.');
  });
  return app;
}

/** Over TLS the client has used Neurio's own name, and the plain port is not known to be reachable there. */
function plainAddressOf(context: Context<ServerEnv>): string {
  return 'encrypted' in context.env.incoming.socket ? '' : new URL(context.req.url).host;
}
