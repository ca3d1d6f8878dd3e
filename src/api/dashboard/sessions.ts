import { randomBytes } from 'node:crypto';
import type { Context } from 'hono';
import { getCookie } from 'hono/cookie';
import { z } from 'zod';
import type { Grant } from '../../access/access.ts';
import type { Settings } from '../../ledger/settings.ts';
import { DAY, SECOND } from '../../metering/time.ts';
import type { ServerEnv } from '../../server/request.ts';
import type { Services } from '../../services.ts';

const LIFE = 90 * DAY;
const MOST_FOR_A_TOKEN = 20;

type Session = z.infer<typeof storedSession>;
const storedSession = z.object({
  grantId: z.string(),
  expiresAt: z.number(),
});

/** The browsers that have logged in. A session allows what its token does, and ends when that does. */
export class Sessions {
  /** By the digest of the cookie. */
  private readonly settings: Settings<Session>;
  private readonly installation: string;

  constructor(private readonly services: Pick<Services, 'ledger' | 'access' | 'runtime'>) {
    this.settings = services.ledger.settings('dashboard/sessions', storedSession);
    this.installation = this.keyOf('cookie name').slice(0, 8);
  }

  grantOf(context: Context<ServerEnv>): Grant | undefined {
    // A request that carries a token is authenticated by the token, and its cookie is ignored.
    if (context.req.header('authorization')?.toLowerCase().startsWith('bearer')) return undefined;
    const secret = getCookie(context, this.cookieName(context));
    const session = secret ? this.settings.get(this.keyOf(secret)) : undefined;
    return session && this.grantFor(session);
  }

  open(context: Context<ServerEnv>, grant: Grant): void {
    const secret = randomBytes(32).toString('hex');
    this.services.ledger.transaction(() => {
      const newestFirst = this.settings.entries().sort(([, a], [, b]) => b.expiresAt - a.expiresAt);
      const surplus = newestFirst.filter(([, { grantId }]) => grantId === grant.id).slice(MOST_FOR_A_TOKEN - 1);
      const ended = newestFirst.filter(([, session]) => !this.grantFor(session));
      for (const [key] of [...surplus, ...ended]) this.settings.delete(key);
      this.settings.set(this.keyOf(secret), { grantId: grant.id, expiresAt: this.services.runtime.now() + LIFE });
    });
    this.setCookie(context, secret, LIFE);
  }

  close(context: Context<ServerEnv>): void {
    const secret = getCookie(context, this.cookieName(context));
    if (secret) this.settings.delete(this.keyOf(secret));
    this.setCookie(context, '', 0);
  }

  /** Without a `Path`, the cookie is sent only to the own API, also behind a proxy that adds a prefix. */
  private setCookie(context: Context<ServerEnv>, secret: string, life: number): void {
    const flags = `Max-Age=${life / SECOND}; HttpOnly; SameSite=Strict${isSecure(context) ? '; Secure' : ''}`;
    context.header('Set-Cookie', `${this.cookieName(context)}=${secret}; ${flags}`);
  }

  /**
   * The name differs by port and scheme: browsers share cookies among a host's ports, and do not let a plain cookie
   * replace a secure one.
   */
  private cookieName(context: Context<ServerEnv>): string {
    return `meterhouse_${this.installation}${isSecure(context) ? '_tls' : ''}`;
  }

  private grantFor({ grantId, expiresAt }: Session): Grant | undefined {
    return this.services.runtime.now() < expiresAt ? this.services.access.grant(grantId) : undefined;
  }

  private keyOf(secret: string): string {
    return this.services.access.digest(`session:${secret}`).toString('hex');
  }
}

function isSecure(context: Context<ServerEnv>): boolean {
  return 'encrypted' in context.env.incoming.socket || context.req.header('x-forwarded-proto') === 'https';
}
