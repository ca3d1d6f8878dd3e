import { type Context, Hono } from 'hono';
import { z } from 'zod';
import { type Access, allows } from '../../../access/access.ts';
import type { Ledger } from '../../../ledger/ledger.ts';
import type { Live } from '../../../live/live.ts';
import type { Meter } from '../../../metering/meter.ts';
import type { Rules } from '../../../rules/rules.ts';
import type { Runtime } from '../../../runtime/runtime.ts';
import { parseInput } from '../../../runtime/validation.ts';
import { flagField } from '../../../server/fields.ts';
import { bearerToken, readJson, readJsonOrForm, type ServerEnv } from '../../../server/request.ts';
import { guardDelete } from '../../../server/span-guard.ts';
import { streamJson } from '../../../server/stream.ts';
import type { Breakdown } from '../breakdown.ts';
import { devicesOf, type FlumeRecord, flumeIdOf, locationOf, USER } from './devices.ts';
import { envelopeOf, FlumeError, failure, notFound, page, success } from './envelope.ts';
import { Notifications } from './notifications.ts';
import { answerQueries } from './query.ts';
import { budgetsOf, flowOf, isLeaking, isSilent, usageRulesOf } from './rules.ts';
import { FlumeTokens, USER_ID } from './tokens.ts';

export interface FlumeApiContext {
  runtime: Runtime;
  ledger: Ledger;
  live: Live;
  access: Access;
}

const idField = z.string().regex(/^\d+$/, 'expected a whole number');
/** Reject a malformed filter. Misreading it could return an empty list and so hide an alarm. */
const filters = z
  .object({
    read: flagField,
    flume_leak: flagField,
    user: flagField,
    location: flagField,
    device_id: idField,
    location_id: idField,
    type: idField,
    types: z.string().regex(/^\d+(,\d+)*$/, 'expected a sum of types, or a list with commas'),
  })
  .partial();
type Filters = z.output<typeof filters>;

/** An empty value counts as absent, and a repeated one as a list. */
function filtersOf(context: Context): Filters {
  const given = Object.entries(context.req.queries()).map(([key, values]) => [key, values.join(',') || undefined]);
  return parseInput(filters, Object.fromEntries(given));
}

/** The records that have, for each of these keys in the query, the value given there. */
function matching<Item extends FlumeRecord>(context: Context, records: Item[], ...keys: (keyof Filters)[]): Item[] {
  const asked = filtersOf(context);
  return records.filter((record) =>
    keys.every((key) => asked[key] === undefined || String(record[key]) === String(asked[key])),
  );
}

/** The record that the path names. */
function named<Item extends FlumeRecord>(context: Context, records: Item[]): Item {
  const record = records.find(({ id }) => String(id) === context.req.param('id'));
  if (!record) throw notFound();
  return record;
}

/** Flume's cloud API, as a view of every water meter in the ledger and of its rules. */
export function flumeApi(services: FlumeApiContext, rules: Rules, breakdown: Breakdown): Hono<ServerEnv> {
  const { runtime, ledger, live, access } = services;
  const tokens = new FlumeTokens(access, ledger, runtime.now);
  const notifications = new Notifications(rules, runtime.now);
  const waterMeters = (): Meter[] => ledger.meters.list().filter(flumeIdOf);
  const locationFor = (meter: Meter): FlumeRecord => locationOf(meter, rules.away.since !== undefined);
  const locations = (): FlumeRecord[] => waterMeters().map(locationFor);
  const devices = (context: Context): FlumeRecord[] => {
    const wanted = filtersOf(context);
    return waterMeters().flatMap((meter) =>
      devicesOf(meter, services, {
        ...(isSilent(meter, rules) && { connected: false }),
        ...(wanted.user && { user: USER }),
        ...(wanted.location && { location: locationFor(meter) }),
      }),
    );
  };
  const sensor = (context: Context): Meter => {
    const meter = waterMeters().find((candidate) => flumeIdOf(candidate) === context.req.param('device'));
    if (!meter) throw notFound();
    return meter;
  };

  const user = new Hono<ServerEnv>();
  user.use(async (context, next) => {
    const grant = await tokens.verify(bearerToken(context));
    if (Number(context.req.param('user') ?? USER_ID) !== USER_ID) throw notFound();
    if (['PATCH', 'DELETE'].includes(context.req.method) && !allows(grant, 'write'))
      throw new FlumeError(403, 'insufficient_scope', ['This needs a Meterhouse token with the scope "write"']);
    await guardDelete(context);
    await next();
  });
  user.get('/', (context) => success(context, [USER]));

  user.get('/locations', (context) => page(context, locations()));
  user.get('/locations/:id', (context) => success(context, [named(context, locations())]));
  user.patch('/locations/:id', async (context) => {
    named(context, locations());
    rules.away.set(parseInput(z.object({ away_mode: flagField }), await readJsonOrForm(context)).away_mode);
    return success(context, [named(context, locations())]);
  });

  user.get('/devices', (context) => page(context, matching(context, devices(context), 'type', 'location_id')));
  user.get('/devices/:id', (context) => success(context, [named(context, devices(context))]));
  user.post('/devices/:device/query', async (context) => {
    const body = await readJson(context);
    return streamJson(
      envelopeOf(context, [answerQueries({ ledger, breakdown }, sensor(context), body, runtime.now())], 0),
    );
  });
  user.get('/devices/:device/query/active', (context) =>
    success(context, [flowOf(sensor(context), live, runtime.now())]),
  );
  user.get('/devices/:device/leaks/active', (context) =>
    success(context, [{ active: isLeaking(sensor(context), rules) }]),
  );

  const budgets = (context: Context): FlumeRecord[] => budgetsOf(sensor(context), rules, runtime.now());
  const usageRules = (context: Context): FlumeRecord[] => usageRulesOf(sensor(context), rules);
  user.get('/devices/:device/budgets', (context) => page(context, budgets(context)));
  user.get('/devices/:device/budgets/:id', (context) => success(context, [named(context, budgets(context))]));
  for (const path of ['/devices/:device/rules/usage-alerts', '/devices/:device/rules']) {
    user.get(path, (context) => page(context, usageRules(context)));
    user.get(`${path}/:id`, (context) => success(context, [named(context, usageRules(context))]));
  }

  user.get('/usage-alerts', (context) =>
    page(context, matching(context, notifications.usageAlerts(), 'device_id', 'flume_leak')),
  );
  user.get('/notifications', (context) => {
    // Types are bit flags, so several can be given as a sum or as a list.
    const asked = filtersOf(context).types?.split(',');
    const listed = matching(context, notifications.list(), 'read', 'device_id', 'location_id', 'type');
    return page(
      context,
      listed.filter(({ type }) => asked?.some((bits) => Number(bits) & type) ?? true),
    );
  });
  user.get('/notifications/:id', (context) => success(context, [named(context, notifications.list())]));
  user.patch('/notifications/:id', async (context) => {
    const { read } = parseInput(z.object({ read: flagField }), await readJsonOrForm(context));
    const notification = named(context, notifications.list());
    notifications.mark(notification, read ? 'read' : undefined);
    return success(context, [{ ...notification, read }]);
  });
  user.delete('/notifications/:id', (context) => {
    notifications.mark(named(context, notifications.list()), 'deleted');
    return success(context, []);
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
