import { createHash, createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import { MINUTE } from '../metering/time.ts';
import { type Access, allows, type Grant, type Scope } from './access.ts';

/** What an app was allowed. */
export interface Consent {
  /** The Meterhouse token it came from, with no more scope than was given. */
  grant: Grant;
  clientId: string;
  /** In the vendor's own words, such as `records:read`. */
  scopes: string[];
}

export interface CodeRequest {
  redirectUri: string;
  /** For PKCE, with the method S256. */
  challenge?: string;
}

type Use = 'access' | 'refresh';
type Claims = [
  grantId: string,
  scope: Scope,
  clientId: string,
  scopes: string[],
  expiresAt: number | null,
  nonce: string,
];

const CODE_LIFE = 10 * MINUTE;

/**
 * OAuth tokens and codes for one vendor's API. Tokens are signed, not stored, so they survive a restart and a client that
 * logs in at every call fills nothing up. They end with the Meterhouse token that they came from.
 */
export class OAuth {
  private readonly codes = new Map<string, CodeRequest & { consent: Consent; expiresAt: number }>();

  constructor(
    /** The vendor. A token of one realm is worthless in another. */
    private readonly realm: string,
    private readonly access: Access,
    private readonly now: () => number,
  ) {}

  /** Without a `life`, it lasts as long as the Meterhouse token does. */
  issue({ grant, clientId, scopes }: Consent, use: Use = 'access', life?: number): string {
    const claims: Claims = [
      grant.id,
      grant.scope,
      clientId,
      scopes,
      life === undefined ? null : this.now() + life,
      randomBytes(4).toString('hex'),
    ];
    const body = Buffer.from(JSON.stringify(claims)).toString('base64url');
    return `${body}.${this.signature(body, use)}`;
  }

  /** The consent behind a token that `issue` made, while it is valid. */
  verify(token: string | undefined, use: Use = 'access'): Consent | undefined {
    const [body, signature = ''] = (token ?? '').split('.', 2);
    const [given, expected] = [Buffer.from(signature), Buffer.from(this.signature(body, use))];
    if (given.length !== expected.length || !timingSafeEqual(given, expected)) return undefined;
    const [id, scope, clientId, scopes, expiresAt] = JSON.parse(Buffer.from(body, 'base64url').toString()) as Claims;
    const origin = this.access.grant(id);
    if (!origin || !allows(origin, scope) || this.now() >= (expiresAt ?? Infinity)) return undefined;
    return { grant: { id, scope }, clientId, scopes };
  }

  issueCode(consent: Consent, request: CodeRequest): string {
    for (const [code, { expiresAt }] of this.codes) if (expiresAt <= this.now()) this.codes.delete(code);
    const code = randomBytes(20).toString('hex');
    this.codes.set(code, { ...request, consent, expiresAt: this.now() + CODE_LIFE });
    return code;
  }

  /** A code works once, for the client it was given to. A `redirectUri`, if the vendor's exchange has one, must match. */
  redeemCode(code: string, given: { clientId: string; redirectUri?: string; verifier?: string }): Consent | undefined {
    const issued = this.codes.get(code);
    this.codes.delete(code);
    if (!issued || issued.expiresAt <= this.now() || !this.access.grant(issued.consent.grant.id)) return undefined;
    const challenge = createHash('sha256')
      .update(given.verifier ?? '')
      .digest('base64url');
    const matches =
      issued.consent.clientId === given.clientId &&
      (given.redirectUri ?? issued.redirectUri) === issued.redirectUri &&
      (issued.challenge ?? challenge) === challenge;
    return matches ? issued.consent : undefined;
  }

  private signature(body: string, use: Use): string {
    return createHmac('sha256', this.access.signingKey)
      .update(`oauth:${this.realm}:${use}:${body}`)
      .digest('base64url');
  }
}
