import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import type { AddressInfo, Socket, Server as SocketServer } from 'node:net';
import { getRequestListener } from '@hono/node-server';
import type { Hono } from 'hono';
import { SECOND } from '../metering/time.ts';
import type { Part } from '../runtime/runtime.ts';
import type { ServerEnv } from './request.ts';

export class ListenError extends Error {
  override name = 'ListenError';
}

/** Starts listening and returns the port, which the system chooses when 0 is asked for. */
export async function listen(server: SocketServer, host: string, port: number): Promise<number> {
  try {
    await once(server.listen(port, host), 'listening');
  } catch (error) {
    const { code = '' } = error as NodeJS.ErrnoException;
    const causes: Record<string, string> = {
      EADDRINUSE: `Port ${port} is in use by another program.`,
      EACCES: `This user may not listen on port ${port}.`,
    };
    throw new ListenError(causes[code] ?? `"${host}" is not an address of this machine (${code}).`);
  }
  return (server.address() as AddressInfo).port;
}

/** The address by which this machine reaches a server of its own that listens on `host`, as a URL spells it. */
export function ownAddress(host: string): string {
  if (host === '0.0.0.0' || host === '::') return '127.0.0.1';
  return host.includes(':') ? `[${host}]` : host;
}

const GRACE = SECOND;
const LINGER = 5 * SECOND;

/**
 * Closing a socket that has unread input resets it, and a client that is still sending a refused body then never sees
 * the answer. So the server closes its own side only, and drops what arrives until the client has closed too.
 */
function lingeringClose(socket: Socket): void {
  socket.destroySoon = () => {
    socket.end();
    const timer = setTimeout(() => socket.destroy(), LINGER).unref();
    socket.once('close', () => clearTimeout(timer));
  };
}

/** Serves an app over HTTP. */
export class Listener implements Part {
  constructor(
    app: Hono<ServerEnv>,
    private readonly host: string,
    public port: number,
    private readonly server: Server = createServer(),
  ) {
    // Clients that poll each minute keep their connection.
    server.keepAliveTimeout = 65 * SECOND;
    server.on('connection', lingeringClose).on('secureConnection', lingeringClose);
    server.on('request', getRequestListener(app.fetch));
  }

  get url(): string {
    return `http://${ownAddress(this.host)}:${this.port}`;
  }

  async start(): Promise<void> {
    this.port = await listen(this.server, this.host, this.port);
  }

  /** Lets requests under way finish, briefly. */
  async stop(): Promise<void> {
    const timer = setTimeout(() => this.server.closeAllConnections(), GRACE);
    await new Promise((resolve) => this.server.close(resolve));
    clearTimeout(timer);
  }
}
