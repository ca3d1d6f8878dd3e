import { randomBytes } from 'node:crypto';
import type { MiddlewareHandler } from 'hono';
import { SECOND } from '../metering/time.ts';
import type { Fetch } from '../runtime/fetch.ts';
import { IntegrationError, UntrustedCertificate } from '../runtime/integration-error.ts';
import type { ServerEnv } from './request.ts';

const HEADER = 'x-meterhouse-run';
const LOOP_DETECTED = 508;

/**
 * A DNS override that sends a vendor's clients to Meterhouse sends our own poller there too, which would then read
 * its own ledger back as the cloud's. This notices, over plain HTTP and over TLS.
 */
export class LoopGuard {
  /** The SHA-256 fingerprint of the certificate on our TLS port, if there is one. */
  fingerprint: string | undefined;
  private readonly run = randomBytes(8).toString('hex');

  readonly refuseOwnRequests: MiddlewareHandler<ServerEnv> = async (context, next) =>
    context.env.incoming.headers[HEADER] === this.run
      ? context.body(null, LOOP_DETECTED, { [HEADER]: this.run })
      : next();

  guard(fetch: Fetch): Fetch {
    return async (url, options = {}) => {
      const answer = await fetch(url, { ...options, headers: { ...options.headers, [HEADER]: this.run } }).catch(
        async (error: unknown) => {
          throw error instanceof UntrustedCertificate && (await this.showsOurCertificate(new URL(url)))
            ? loopAt(url)
            : error;
        },
      );
      if (answer.headers[HEADER] === this.run) throw loopAt(url);
      return answer;
    };
  }

  /** Makes a TLS handshake only to compare the certificate with ours. No request is sent. */
  private async showsOurCertificate({ hostname, port }: URL): Promise<boolean> {
    if (!this.fingerprint) return false;
    const { connect } = await import('node:tls');
    return new Promise((resolve) => {
      const socket = connect({
        host: hostname,
        port: Number(port) || 443,
        rejectUnauthorized: false,
        timeout: 5 * SECOND,
      });
      const end = (isOurs: boolean): void => {
        socket.destroy();
        resolve(isOurs);
      };
      socket.on('secureConnect', () => end(socket.getPeerCertificate().fingerprint256 === this.fingerprint));
      socket.on('error', () => end(false)).on('timeout', () => end(false));
    });
  }
}

function loopAt(url: string): IntegrationError {
  const advice = 'Exempt this machine from your DNS override, or correct the URL.';
  return new IntegrationError(
    `${new URL(url).host} leads back to this Meterhouse itself. ${advice}`,
    'needs_attention',
  );
}
