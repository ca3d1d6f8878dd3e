import { Hono } from 'hono';
import type { Access } from '../../../access/access.ts';
import { failureOf, type ServerEnv } from '../../../server/request.ts';
import type { ServerState } from '../server-state.ts';
import { deleteDevice, getDevice, getFirmware, postDevice, postEvent } from './device-routes.ts';
import { Exchange, MySmartGridError, reply } from './exchange.ts';
import { deleteSensor, getSensor, postSensor } from './sensor-routes.ts';

type Handler = (server: ServerState, exchange: Exchange, id: string) => Response | Promise<Response>;

const ROUTES: Record<string, Record<string, Handler | undefined>> = {
  device: { GET: getDevice, POST: postDevice, DELETE: deleteDevice },
  sensor: { GET: getSensor, POST: postSensor, DELETE: deleteSensor },
  event: { POST: postEvent },
  firmware: { GET: getFirmware },
};

/** mySmartGrid's web service interface, version 2.1. */
export function mySmartGridApi(server: ServerState, access: Access): Hono<ServerEnv> {
  const app = new Hono<ServerEnv>();
  app.onError((error) => {
    const { status, message } =
      error instanceof MySmartGridError ? error : failureOf(error, server.context.runtime.log);
    return reply({ response: message.slice(0, 200) }, { status });
  });
  for (const [object, methods] of Object.entries(ROUTES)) {
    // vzlogger sends a double slash if its base URL ends in one.
    for (const path of [`/${object}/:id`, `//${object}/:id`]) {
      app.all(path, async (context) => {
        const handle = methods[context.req.method === 'HEAD' ? 'GET' : context.req.method];
        if (!handle) {
          const allowed = Object.keys(methods).join(', ');
          context.env.outgoing.setHeader('Allow', allowed);
          throw new MySmartGridError(405, `This takes ${allowed}.`);
        }
        return handle(server, await Exchange.open(context, access), context.req.param('id') ?? '');
      });
    }
  }
  return app;
}
