import type { IncomingMessage } from 'node:http';
import { type Context, Hono } from 'hono';
import type { Grant } from '../../access/access.ts';
import type { CoreLink } from '../../homeassistant/link.ts';
import { messageOf, type Part } from '../../runtime/runtime.ts';
import { Listener } from '../../server/listener.ts';
import { errorResponse, OWN_API_PATH } from '../../server/own-api.ts';
import type { ServerEnv } from '../../server/request.ts';
import type { Services } from '../../services.ts';
import { pageRoutes } from './assets.ts';

export interface IngressSettings {
  port: number;
  /** The Supervisor's address. */
  peer: string;
}

export function ingressSettingsIn(environment: NodeJS.ProcessEnv): IngressSettings {
  const { METERHOUSE_INGRESS_PORT: port = '8099', METERHOUSE_INGRESS_PEER: peer = '172.30.32.2' } = environment;
  return { port: Number(port), peer };
}

/** Serves the dashboard and the own API to the Supervisor, which has checked that a user of Home Assistant is asking. */
export class Ingress implements Part {
  private readonly grants = new WeakMap<IncomingMessage, Grant>();
  private listener: Listener | undefined;

  constructor(
    private readonly settings: IngressSettings,
    private readonly core: CoreLink | undefined,
    private readonly services: Pick<Services, 'api' | 'host' | 'runtime'>,
  ) {}

  /** Undefined for a request that came to another port, whatever its headers say. */
  grantOf(context: Context<ServerEnv>): Grant | undefined {
    return this.grants.get(context.env.incoming);
  }

  async start(): Promise<void> {
    const listener = new Listener(this.app(), this.services.host, this.settings.port);
    try {
      await listener.start();
      this.listener = listener;
    } catch (error) {
      // Only the dashboard is lost, so log it and keep running.
      this.services.runtime.log.error(`The dashboard cannot be shown in Home Assistant: ${messageOf(error)}`);
    }
  }

  async stop(): Promise<void> {
    await this.listener?.stop();
  }

  private app(): Hono<ServerEnv> {
    const app = new Hono<ServerEnv>({ strict: false });
    app.use(async (context, next) => {
      const { incoming } = context.env;
      if (incoming.socket.remoteAddress?.replace(/^::ffff:/, '') !== this.settings.peer) {
        const message = "Only Home Assistant's Supervisor may use this port. Open Meterhouse from the sidebar.";
        return errorResponse(context, 403, { code: 'forbidden', message });
      }
      const user = context.req.header('x-remote-user-id');
      this.grants.set(incoming, { id: 'ingress', scope: (await this.isAdmin(user)) ? 'admin' : 'read' });
      return next();
    });
    app.route(OWN_API_PATH, this.services.api.app);
    app.route('/', pageRoutes());
    app.notFound((context) => errorResponse(context, 404, { code: 'not_found', message: 'There is no such route.' }));
    return app;
  }

  /** False while Home Assistant cannot be asked. */
  private async isAdmin(user: string | undefined): Promise<boolean> {
    return user && this.core ? this.core.isAdmin(user).catch(() => false) : false;
  }
}
