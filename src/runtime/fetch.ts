import { type Agent, request as httpRequest, type IncomingHttpHeaders } from 'node:http';
import type { ConnectionOptions, PeerCertificate, TLSSocket } from 'node:tls';
import { describeDuration, SECOND } from '../metering/time.ts';
import { IntegrationError, networkError, UntrustedCertificate } from './integration-error.ts';
import { VERSION } from './runtime.ts';

export interface FetchOptions {
  method?: string;
  headers?: Record<string, string>;
  body?: string;
  /** For the whole exchange. */
  timeout?: number;
  maxBytes?: number;
  signal?: AbortSignal;
  trust?: Trust;
}

/** How to check the certificate of a device, which names the device and not its address. */
export interface Trust {
  /** In PEM: the device's own certificate, or its issuer's. Without it, the authorities that this machine trusts. */
  certificate?: string;
  /** Whether a certificate's common name is that of the device. */
  accepts(name: string): boolean;
  /** The requests with this object share a connection, since a handshake can take a small device a second. */
  keepsConnection?: boolean;
}

export interface Answer {
  status: number;
  headers: IncomingHttpHeaders;
  text: string;
}

/** One HTTP exchange. Any status is an answer; a failed connection throws `IntegrationError`. Redirects are not followed. */
export type Fetch = (url: string, options?: FetchOptions) => Promise<Answer>;

const agents = new WeakMap<Trust, Agent>();
const IDLE_TIME = 15 * SECOND;

/** As a rule it opens a connection for each exchange and closes it: a Neurio sensor has few sockets, and they can get stuck. */
export const nodeFetch: Fetch = async (url, options = {}) => {
  const { method = 'GET', body, timeout = 30 * SECOND, maxBytes = 32e6, signal, trust } = options;
  const https = url.startsWith('https:') ? await import('node:https') : undefined;
  const send = https?.request ?? httpRequest;
  // A resumed session would skip the check of the name.
  if (https && trust?.keepsConnection && !agents.has(trust))
    agents.set(trust, new https.Agent({ keepAlive: true, maxCachedSessions: 0, timeout: IDLE_TIME }));
  const agent = (trust && agents.get(trust)) ?? false;
  const headers = { 'User-Agent': `Meterhouse/${VERSION}`, Accept: 'application/json', ...options.headers };
  return new Promise((resolve, reject) => {
    let presented: string | undefined;
    let hasFailed = false;
    const fail = (error: unknown): void => {
      // Ending a request makes it fail once more.
      if (hasFailed) return;
      hasFailed = true;
      clearTimeout(timer);
      const failure = networkError(error);
      if (failure instanceof UntrustedCertificate) failure.certificate = presented;
      // The other side may close a kept connection just as it is used again.
      const wasClosed = request.reusedSocket && (error as NodeJS.ErrnoException).code === 'ECONNRESET';
      if (wasClosed && method === 'GET') resolve(nodeFetch(url, options));
      else reject(failure);
      request.destroy();
    };
    const request = send(url, { method, headers, signal, agent, ...(trust && tlsOptionsOf(trust)) }, (response) => {
      const chunks: Buffer[] = [];
      let size = 0;
      response.on('error', fail);
      response.on('data', (chunk: Buffer) => {
        size += chunk.length;
        if (size > maxBytes) fail(new IntegrationError(`its answer is larger than ${maxBytes / 1e6} MB.`));
        else chunks.push(chunk);
      });
      response.on('end', () => {
        clearTimeout(timer);
        resolve({
          status: response.statusCode ?? 0,
          headers: response.headers,
          text: new TextDecoder().decode(Buffer.concat(chunks)),
        });
      });
    });
    const silence = `no answer from its host in ${describeDuration(timeout)}. Check that it is powered and reachable.`;
    const timer = setTimeout(() => fail(new IntegrationError(silence)), timeout);
    // Node closes the socket of a certificate that it refuses, so this listener must come before its own.
    request.on('socket', (socket) => {
      if (!trust || request.reusedSocket) return;
      socket.prependOnceListener('secure', () => {
        presented = (socket as TLSSocket).getPeerCertificate()?.raw?.toString('base64');
      });
    });
    request.on('error', fail).end(body);
  });
};

function tlsOptionsOf({ certificate, accepts }: Trust): ConnectionOptions {
  const checkServerIdentity = (_host: string, { subject }: PeerCertificate): Error | undefined =>
    accepts(String(subject?.CN))
      ? undefined
      : Object.assign(new Error('The certificate names another device.'), { code: 'ERR_TLS_CERT_ALTNAME_INVALID' });
  // A partial chain may end at the device's own certificate.
  return { checkServerIdentity, ...(certificate && { ca: certificate, allowPartialTrustChain: true }) };
}

export function basicAuthorization(username: string, password: string): string {
  return `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}`;
}

/** The wait that a `Retry-After` header asks for, in seconds or as a date. */
export function retryAfterOf({ headers }: Pick<Answer, 'headers'>, now: number): number | undefined {
  const text = headers['retry-after'] ?? '';
  const wait = /^\d+$/.test(text) ? Number(text) * SECOND : Date.parse(text) - now;
  return wait > 0 ? wait : undefined;
}
