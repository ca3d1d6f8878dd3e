import { X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import type { Server } from 'node:https';
import type { SecureContextOptions } from 'node:tls';
import type { Hono } from 'hono';
import { z } from 'zod';
import type { KeyedCertificate } from '../access/certificates.ts';
import type { Settings } from '../ledger/settings.ts';
import { RequestError } from '../metering/request-error.ts';
import { DAY, HOUR, MINUTE } from '../metering/time.ts';
import type { Status } from '../runtime/health.ts';
import { IntegrationError } from '../runtime/integration-error.ts';
import { Poller, type Task } from '../runtime/poller.ts';
import { messageOf } from '../runtime/runtime.ts';
import { Listener } from '../server/listener.ts';
import type { LoopGuard } from '../server/loop-guard.ts';
import type { ServerEnv } from '../server/request.ts';
import type { Services } from '../services.ts';

const OWN_HOSTS = ['meterhouse.local', 'homeassistant.local', 'localhost'];
const RENEWED_BEFORE = 30 * DAY;

const storedCertificate = z.object({ certificate: z.string(), key: z.string(), hosts: z.array(z.string()) });

/** Serves the same APIs over TLS. Each round checks the certificate, so a renewed one is taken up without a restart. */
class TlsPort implements Task {
  readonly status: Status;
  private readonly settings: Settings<z.infer<typeof storedCertificate>>;
  private running: { listener: Listener; server: Server } | undefined;

  constructor(
    private readonly port: number,
    private readonly services: Services,
    private readonly app: () => Hono<ServerEnv>,
    private readonly loopGuard: LoopGuard,
  ) {
    this.status = services.health.output('TLS');
    this.settings = services.ledger.settings('access/certificates', storedCertificate);
  }

  get authority(): string | undefined {
    return this.services.options.tls.certificate_file ? undefined : this.settings.get('authority')?.certificate;
  }

  async poll(): Promise<number> {
    const { options, host } = this.services;
    try {
      const { certificate, key } = options.tls.certificate_file
        ? this.ownersCertificate()
        : await this.generatedCertificate();
      const oldProtocols: SecureContextOptions = { minVersion: 'TLSv1', ciphers: 'DEFAULT:@SECLEVEL=0' };
      const context = { cert: certificate, key, ...(options.tls.allow_tls_1_0 && oldProtocols) };
      this.loopGuard.fingerprint = new X509Certificate(certificate).fingerprint256;
      if (this.running) {
        this.running.server.setSecureContext(context);
      } else {
        const server = (await import('node:https')).createServer(context);
        const listener = new Listener(this.app(), host, this.port, server);
        await listener.start();
        this.running = { listener, server };
      }
      this.status.succeed(`Listening on port ${this.running.listener.port}.`);
      return HOUR;
    } catch (error) {
      throw new IntegrationError(
        `the port cannot be served. ${messageOf(error).replace(/\.?$/, '.')} Check the tls options.`,
        'needs_attention',
      );
    }
  }

  retryDelay(): number {
    return MINUTE;
  }

  async finish(): Promise<void> {
    await this.running?.listener.stop();
  }

  private ownersCertificate(): KeyedCertificate {
    const { certificate_file = '', key_file = '' } = this.services.options.tls;
    return { certificate: readFileSync(certificate_file, 'utf8'), key: readFileSync(key_file, 'utf8') };
  }

  private async generatedCertificate(): Promise<KeyedCertificate> {
    const { options, runtime } = this.services;
    const now = runtime.now();
    const vendorHosts = this.services.vendorApis.flatMap((vendor) => vendor.hosts);
    const hosts = [...new Set([options.tls.hostname?.toLowerCase() ?? OWN_HOSTS[0], ...OWN_HOSTS, ...vendorHosts])];
    let authority = this.settings.get('authority');
    if (!authority || hosts.some((host) => !authority?.hosts.includes(host))) {
      if (authority)
        runtime.log.warn('TLS: the new host name needs a new authority. Install it on your clients again.');
      authority = { ...(await (await import('../access/certificates.ts')).createAuthority(hosts, now)), hosts };
      this.settings.delete('server');
      this.settings.set('authority', authority);
    }
    const kept = this.settings.get('server');
    const valid = kept && new X509Certificate(kept.certificate);
    if (kept && valid && Date.parse(valid.validFrom) <= now && Date.parse(valid.validTo) > now + RENEWED_BEFORE)
      return kept;
    const server = await (await import('../access/certificates.ts')).createServerCertificate(
      authority.hosts,
      authority,
      now,
    );
    this.settings.set('server', { ...server, hosts: authority.hosts });
    return server;
  }
}

/** `app` is called only after the hub has started, when every route is known. */
export function installTls(services: Services, app: () => Hono<ServerEnv>, loopGuard: LoopGuard): void {
  const { port } = services.options.tls;
  const tls = port === undefined ? undefined : new TlsPort(port, services, app, loopGuard);
  if (tls) services.run('output', new Poller(tls));
  services.api.route(
    {
      method: 'get',
      path: '/tls/authority.pem',
      scope: 'read',
      summary: 'Get the certificate of the generated authority, for clients to trust',
      document: { responses: { 200: { description: 'The certificate, in PEM' } } },
    },
    ({ context }) => {
      const authority = tls?.authority;
      if (!authority)
        throw new RequestError(
          'There is no generated authority. Set tls.port, without a certificate of your own.',
          undefined,
          'not_found',
        );
      return context.body(authority, 200, { 'Content-Type': 'application/x-pem-file' });
    },
  );
}
