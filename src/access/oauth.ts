import { createHash, createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import { SignJWT } from 'jose/jwt/sign';
import { jwtVerify } from 'jose/jwt/verify';
import { MINUTE, SECOND } from '../metering/time.ts';
import { type Access, allows, type Grant, type Scope } from './access.ts';

/** The access that the owner granted to an app. */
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
type Claims = { sub: string; allows: Scope; client_id: string; scopes: string[] };

const CODE_LIFE = 10 * MINUTE;

/**
 * OAuth tokens and codes for one vendor's API. Tokens are JWTs and are not stored, so they survive a restart and a
 * client that logs in at every call fills nothing up. They end with the Meterhouse token that they came from.
 */
export class OAuth {
  private readonly codes = new Map<string, CodeRequest & { consent: Consent; expiresAt: number }>();

  constructor(
    /** The vendor. A token issued for one realm is refused in every other. */
    private readonly realm: string,
    private readonly access: Access,
    private readonly now: () => number,
  ) {}

  /** Without a `life`, it lasts as long as the Meterhouse token does. */
  issue({ grant, clientId, scopes }: Consent, use: Use = 'access', life?: number): Promise<string> {
    const claims: Claims = { sub: grant.id, allows: grant.scope, client_id: clientId, scopes };
    const token = new SignJWT(claims)
      .setProtectedHeader({ alg: 'HS256' })
      .setAudience(this.audience(use))
      .setJti(randomBytes(4).toString('hex'));
    if (life !== undefined) token.setExpirationTime(Math.floor((this.now() + life) / SECOND));
    return token.sign(this.access.signingKey);
  }

  /** The consent behind a token that `issue` made, while it is valid. */
  async verify(token: string | undefined, use: Use = 'access'): Promise<Consent | undefined> {
    if (!token) return undefined;
    const claims = token.split('.').length === 2 ? this.legacyClaims(token, use) : await this.jwtClaims(token, use);
    const origin = claims && this.access.grant(claims.sub);
    if (!claims || !origin || !allows(origin, claims.allows)) return undefined;
    return { grant: { id: claims.sub, scope: claims.allows }, clientId: claims.client_id, scopes: claims.scopes };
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

  private audience(use: Use): string {
    return `${this.realm}:${use}`;
  }

  private async jwtClaims(token: string, use: Use): Promise<Claims | undefined> {
    const checks = { algorithms: ['HS256'], audience: this.audience(use), currentDate: new Date(this.now()) };
    return (await jwtVerify<Claims>(token, this.access.signingKey, checks).catch(() => undefined))?.payload;
  }

  /** Release 0.1.0 issued `<a JSON array>.<its HMAC>`. Most of those tokens never expire, so apps still hold them. */
  private legacyClaims(token: string, use: Use): Claims | undefined {
    const [body, signature] = token.split('.');
    const hmac = createHmac('sha256', this.access.signingKey).update(`oauth:${this.realm}:${use}:${body}`);
    const [given, expected] = [Buffer.from(signature), Buffer.from(hmac.digest('base64url'))];
    if (given.length !== expected.length || !timingSafeEqual(given, expected)) return undefined;
    const [sub, scope, client_id, scopes, expiresAt] = JSON.parse(Buffer.from(body, 'base64url').toString());
    return this.now() < (expiresAt ?? Infinity) ? { sub, allows: scope, client_id, scopes } : undefined;
  }
}
