import { createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import type { Ledger } from '../ledger/ledger.ts';

/** Each includes those before it. */
export const SCOPES = ['read', 'write', 'admin'] as const;
export type Scope = (typeof SCOPES)[number];

/** What a token allows. */
export interface Grant {
  /** Names the token without giving it away. Vendor tokens carry it, and end when it does. */
  id: string;
  scope: Scope;
}

export function allows(grant: Grant, scope: Scope): boolean {
  return SCOPES.indexOf(grant.scope) >= SCOPES.indexOf(scope);
}

/** Decides who may do what. */
export class Access {
  /** Signs what this installation issues. It lives in the ledger, so issued tokens survive a restart. */
  readonly signingKey: Buffer;
  private readonly ownerDigest: Buffer;
  private readonly owner: Grant;

  constructor(ledger: Ledger, ownerToken: string) {
    const keys = ledger.shelf<string>('access/keys');
    const key = keys.get('signing') ?? randomBytes(32).toString('hex');
    keys.set('signing', key);
    this.signingKey = Buffer.from(key, 'hex');
    this.ownerDigest = this.digest(ownerToken);
    this.owner = { id: `owner-${this.ownerDigest.toString('hex', 0, 6)}`, scope: 'admin' };
  }

  /** The grant of a Meterhouse token. */
  authenticate(token: string | undefined): Grant | undefined {
    return token !== undefined && timingSafeEqual(this.digest(token), this.ownerDigest) ? this.owner : undefined;
  }

  /** The grant with this id, for as long as its token is valid. */
  grant(id: string): Grant | undefined {
    return id === this.owner.id ? this.owner : undefined;
  }

  /** A secret in a form that is safe to store and to compare. */
  digest(secret: string): Buffer {
    return createHmac('sha256', this.signingKey).update(`token:${secret}`).digest();
  }
}
