import { createHmac, randomBytes } from 'node:crypto';
import { z } from 'zod';
import type { Ledger } from '../ledger/ledger.ts';
import type { Settings } from '../ledger/settings.ts';

/** Each scope includes the ones before it. */
export const SCOPES = ['read', 'write', 'admin'] as const;
export type Scope = (typeof SCOPES)[number];

/** What a token allows. */
export type Grant = z.infer<typeof storedGrant>;
const storedGrant = z.object({
  /**
   * Identifies the token without revealing it. Tokens issued for vendors' APIs carry this id, and stop working when the
   * token does.
   */
  id: z.string(),
  scope: z.enum(SCOPES),
});

/** A token that the owner made for one app or device. */
export type NamedToken = z.infer<typeof storedNamedToken>;
const storedNamedToken = storedGrant.extend({
  name: z.string(),
  createdAt: z.number(),
  expiresAt: z.number().optional(),
});

export function allows(grant: Grant, scope: Scope): boolean {
  return SCOPES.indexOf(grant.scope) >= SCOPES.indexOf(scope);
}

/** Decides who may do what. Tokens are known only by a keyed digest, so looking one up leaks nothing through its timing. */
export class Access {
  /** Signs what this installation issues. It lives in the ledger, so issued tokens survive a restart. */
  readonly signingKey: Buffer;
  /** The named tokens, keyed by the digest of their secret. */
  private readonly settings: Settings<NamedToken>;
  private readonly named: Map<string, NamedToken>;
  private readonly ownerDigest: string;
  private readonly owner: Grant;

  constructor(
    ledger: Ledger,
    ownerToken: string,
    private readonly now: () => number,
  ) {
    const keys = ledger.settings('access/keys', z.string());
    const key = keys.get('signing') ?? randomBytes(32).toString('hex');
    keys.set('signing', key);
    this.signingKey = Buffer.from(key, 'hex');
    this.settings = ledger.settings('access/tokens', storedNamedToken);
    this.named = new Map(this.settings.entries());
    this.ownerDigest = this.digest(ownerToken).toString('hex');
    this.owner = { id: `owner-${this.ownerDigest.slice(0, 12)}`, scope: 'admin' };
  }

  /** The grant of a Meterhouse token. */
  authenticate(token: string | undefined): Grant | undefined {
    if (token === undefined) return undefined;
    const digest = this.digest(token).toString('hex');
    return digest === this.ownerDigest ? this.owner : this.ifValid(this.named.get(digest));
  }

  /**
   * For a login with several fields that may hold the token. If several are valid, the narrowest grant wins. Otherwise
   * someone could send a valid token beside each guess, so that no attempt fails and the throttle never starts.
   */
  authenticateAny(...tokens: (string | undefined)[]): Grant | undefined {
    const grants = tokens.flatMap((token) => this.authenticate(token) ?? []);
    return grants.find((grant) => grants.every((other) => allows(other, grant.scope)));
  }

  /** The grant with this id, for as long as its token is valid. */
  grant(id: string): Grant | undefined {
    return id === this.owner.id ? this.owner : this.ifValid(this.tokens().find((token) => token.id === id));
  }

  /** Oldest first, expired ones too. */
  tokens(): NamedToken[] {
    return [...this.named.values()].sort((a, b) => a.createdAt - b.createdAt);
  }

  /** The secret is returned this once. It is 32 hex digits, the one form that every vendor's clients take. */
  createToken(fields: Pick<NamedToken, 'name' | 'scope' | 'expiresAt'>): { token: NamedToken; secret: string } {
    const secret = randomBytes(16).toString('hex');
    const token = { ...fields, id: randomBytes(6).toString('hex'), createdAt: this.now() };
    const digest = this.digest(secret).toString('hex');
    this.settings.set(digest, token);
    this.named.set(digest, token);
    return { token, secret };
  }

  /** Returns false if there is no such token. */
  revoke(id: string): boolean {
    const [digest] = this.entryOf(id) ?? [];
    if (digest === undefined) return false;
    this.settings.delete(digest);
    return this.named.delete(digest);
  }

  /**
   * Sets when a named token expires, and with it the vendor tokens issued from it. Returns false if there is no such
   * token.
   */
  setExpiry(id: string, expiresAt: number): boolean {
    const entry = this.entryOf(id);
    if (!entry) return false;
    const [digest, token] = [entry[0], { ...entry[1], expiresAt }];
    this.settings.set(digest, token);
    this.named.set(digest, token);
    return true;
  }

  /** A secret in a form that is safe to store and to compare. */
  digest(secret: string): Buffer {
    return createHmac('sha256', this.signingKey).update(`token:${secret}`).digest();
  }

  private entryOf(id: string): [digest: string, token: NamedToken] | undefined {
    return [...this.named].find(([, token]) => token.id === id);
  }

  private ifValid(token: NamedToken | undefined): Grant | undefined {
    return token && this.now() < (token.expiresAt ?? Infinity) ? { id: token.id, scope: token.scope } : undefined;
  }
}
