import { type Connection, createConnection, type HaWebSocket, type MessageBase } from 'home-assistant-js-websocket';
import WebSocket from 'ws';
import type { z } from 'zod';
import { describeDuration } from '../metering/time.ts';
import { IntegrationError, networkError } from '../runtime/integration-error.ts';
import type { CoreAddress } from './address.ts';
import { CommandRefused } from './wire.ts';

const CLOSED = 'it closed the connection. It may be restarting.';
const NOT_CORE = "its host does not answer like Home Assistant. Check the URL's host and port.";

/**
 * One logged-in socket, which is never reopened. The library could reconnect, but it gives up for good on a refused
 * token, has no deadlines, and cannot say why a connection failed.
 */
export class Session {
  /** Why it ended, once it has. */
  ending: IntegrationError | undefined;
  private readonly waiting = new Set<(failure: IntegrationError) => void>();
  private connection: Connection | undefined;
  private readonly socket: WebSocket;

  constructor(
    private readonly address: CoreAddress,
    private readonly onEnd: () => void = () => undefined,
  ) {
    this.socket = new WebSocket(address.url, { perMessageDeflate: false });
    this.socket.on('error', (error) => this.end(networkError(error)));
    this.socket.on('close', () => this.end(new IntegrationError(CLOSED)));
    this.socket.on('unexpected-response', (_, { statusCode = 0 }) => this.end(this.errorForStatus(statusCode)));
  }

  async logIn(timeout: number): Promise<void> {
    const { socket, address } = this;
    const accepted = new Promise<void>((resolve) => {
      const follow = (data: WebSocket.RawData): void => {
        const type = typeOf(String(data));
        if (type === 'auth_required') socket.send(JSON.stringify({ type: 'auth', access_token: address.token }));
        else if (type !== 'auth_ok')
          this.end(type === 'auth_invalid' ? this.errorForStatus(401) : new IntegrationError(NOT_CORE));
        else {
          socket.off('message', follow);
          resolve();
        }
      };
      socket.on('message', follow);
    });
    await this.within(timeout, accepted);

    // The library parses each message inside an event listener, where malformed JSON would crash the process.
    const guarded = Object.create(socket, {
      readyState: { get: () => socket.readyState },
      send: { value: (text: string) => socket.send(text) },
      close: { value: () => socket.terminate() },
      addEventListener: {
        value: (type: 'message' | 'close', listener: (event: unknown) => void) =>
          socket.addEventListener(type, (event: unknown) => {
            try {
              listener(event);
            } catch {
              this.end(new IntegrationError('it sent a message that cannot be read.'));
            }
          }),
      },
    }) as HaWebSocket;
    this.connection = await createConnection({ createSocket: async () => guarded });
    if (this.ending) this.connection.close();
  }

  async call<Reply extends z.ZodType>(message: MessageBase, reply: Reply, timeout: number): Promise<z.output<Reply>> {
    const answer = await this.ask(message, timeout, (connection) => connection.sendMessagePromise({ ...message }));
    const parsed = reply.safeParse(answer);
    if (parsed.success) return parsed.data;
    throw new IntegrationError(`its answer to ${message.type} has an unknown form. Check for a newer Meterhouse.`);
  }

  /** Gives the function that ends the subscription. */
  subscribe(message: MessageBase, listener: (event: unknown) => void, timeout: number): Promise<() => Promise<void>> {
    return this.ask(message, timeout, (connection) =>
      connection.subscribeMessage(listener, { ...message }, { resubscribe: false }),
    );
  }

  end(reason = new IntegrationError('the connection was closed.')): void {
    if (this.ending) return;
    this.ending = reason;
    for (const reject of this.waiting) reject(reason);
    this.connection?.close();
    this.socket.terminate();
    this.onEnd();
  }

  private async ask<Result>(
    { type }: MessageBase,
    timeout: number,
    send: (connection: Connection) => Promise<Result>,
  ): Promise<Result> {
    if (this.ending || !this.connection) throw this.ending ?? new IntegrationError(CLOSED);
    try {
      return await this.within(timeout, send(this.connection));
    } catch (error) {
      if (error instanceof IntegrationError) throw error;
      const { code, message } = (error ?? {}) as { code?: unknown; message?: unknown };
      throw typeof code === 'string' ? new CommandRefused(type, code, String(message)) : new IntegrationError(CLOSED);
    }
  }

  /** Ends the session if `work` takes too long, since a socket whose other end has gone can look open for hours. */
  private within<Result>(timeout: number, work: Promise<Result>): Promise<Result> {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(
        () => this.end(new IntegrationError(`no answer in ${describeDuration(timeout)}.`)),
        timeout,
      );
      const fail = (error: unknown): void => {
        settle();
        reject(error);
      };
      const settle = (): void => {
        clearTimeout(timer);
        this.waiting.delete(fail);
      };
      this.waiting.add(fail);
      work.then((result) => {
        settle();
        resolve(result);
      }, fail);
      if (this.ending) fail(this.ending);
    });
  }

  private errorForStatus(status: number): IntegrationError {
    if (status >= 500)
      return new IntegrationError(`its proxy answers ${status}, as it does while Home Assistant restarts.`);
    if (status !== 401 && status !== 403)
      return new IntegrationError(`${NOT_CORE} It answers ${status}.`, 'needs_attention');
    const advice = this.address.isProxied
      ? 'Restart the add-on.'
      : 'Make a long-lived access token in your profile there, and set home_assistant.token.';
    const what = status === 401 ? 'it refused the token.' : 'it has banned this address (403): see its ip_bans.yaml.';
    return new IntegrationError(status === 401 ? `${what} ${advice}` : what, 'needs_attention');
  }
}

function typeOf(text: string): unknown {
  try {
    return JSON.parse(text).type;
  } catch {
    return undefined;
  }
}
