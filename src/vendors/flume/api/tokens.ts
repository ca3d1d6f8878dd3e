import { randomBytes } from 'node:crypto';
import { SignJWT } from 'jose/jwt/sign';
import { jwtVerify } from 'jose/jwt/verify';
import { z } from 'zod';
import { type Access, allows, type Grant } from '../../../access/access.ts';
import type { Ledger } from '../../../ledger/ledger.ts';
import type { Settings } from '../../../ledger/settings.ts';
import { parseInput } from '../../../runtime/validation.ts';
import { FlumeError } from './envelope.ts';

/** Every token sees the same home, so there is one user. */
export const USER_ID = 1;
const ISSUER = 'flume_oauth';
/** Seven days, as in the cloud: clients plan their refresh by it. */
const LIFE_SECONDS = 604_800;
/** Some clients log in anew at every start and never use their refresh token. */
const REFRESH_TOKENS_KEPT = 200;

const tokenRequest = z.discriminatedUnion(
  'grant_type',
  [
    z.object({ grant_type: z.literal('password'), password: z.string(), client_secret: z.string().optional() }),
    z.object({ grant_type: z.literal('refresh_token'), refresh_token: z.string() }),
  ],
  { error: (issue) => (issue.code === 'invalid_union' ? 'expected password or refresh_token' : undefined) },
);

export interface IssuedTokens {
  token_type: 'bearer';
  access_token: string;
  expires_in: number;
  refresh_token: string;
}

/** Trades a Meterhouse token for tokens as Flume issues them. They last no longer than the token they came from. */
export class FlumeTokens {
  private readonly refreshTokens: Settings<{ grant: string; issuedAt: number }>;

  constructor(
    private readonly access: Access,
    private readonly ledger: Ledger,
    private readonly now: () => number,
  ) {
    this.refreshTokens = ledger.settings('flume/refresh_tokens', z.object({ grant: z.string(), issuedAt: z.number() }));
  }

  async issue(body: unknown): Promise<IssuedTokens> {
    const request = parseInput(tokenRequest, body);
    const refreshToken = randomBytes(20).toString('hex');
    const grant = this.ledger.transaction(() => {
      const found = request.grant_type === 'password' ? this.logIn(request) : this.redeem(request.refresh_token);
      this.refreshTokens.set(this.keyOf(refreshToken), { grant: found.id, issuedAt: this.now() });
      const newestFirst = this.refreshTokens.entries().sort(([, a], [, b]) => b.issuedAt - a.issuedAt);
      for (const [key] of newestFirst.slice(REFRESH_TOKENS_KEPT)) this.refreshTokens.delete(key);
      return found;
    });
    const issuedAt = Math.floor(this.now() / 1000);
    // openHAB decodes the payload as standard base64. Plain ASCII without > ? ~ encodes to no "-" or "_".
    const accessToken = await new SignJWT({
      user_id: USER_ID,
      type: 'USER',
      scope: ['read:personal', ...(allows(grant, 'write') ? ['update:personal'] : []), 'query:personal'],
    })
      .setProtectedHeader({ alg: 'HS256', typ: 'JWT' })
      .setIssuer(ISSUER)
      .setSubject(grant.id)
      .setIssuedAt(issuedAt)
      .setExpirationTime(issuedAt + LIFE_SECONDS)
      .sign(this.access.signingKey);
    return { token_type: 'bearer', access_token: accessToken, expires_in: LIFE_SECONDS, refresh_token: refreshToken };
  }

  /** The grant behind a bearer token: one issued here, or a Meterhouse token itself. */
  async verify(token: string | undefined): Promise<Grant> {
    if (token === undefined) throw new FlumeError(400, 'invalid_request', ['The access token was not found']);
    const grant = this.access.authenticate(token) ?? this.access.grant(await this.subjectOf(token));
    if (!grant) throw new FlumeError(401, 'invalid_token', ['The access token is invalid or has expired']);
    return grant;
  }

  private subjectOf(token: string): Promise<string> {
    return jwtVerify(token, this.access.signingKey, {
      algorithms: ['HS256'],
      issuer: ISSUER,
      currentDate: new Date(this.now()),
    }).then(
      ({ payload }) => payload.sub ?? '',
      () => '',
    );
  }

  private logIn({ password, client_secret }: { password: string; client_secret?: string }): Grant {
    const grant = this.access.authenticateAny(password, client_secret);
    if (!grant)
      throw new FlumeError(400, 'invalid_grant', [
        'User credentials are invalid. Use a Meterhouse token as the password',
      ]);
    return grant;
  }

  private redeem(refreshToken: string): Grant {
    const key = this.keyOf(refreshToken);
    const grant = this.access.grant(this.refreshTokens.get(key)?.grant ?? '');
    if (!grant) throw new FlumeError(400, 'invalid_grant', ['Refresh token is invalid']);
    this.refreshTokens.delete(key);
    return grant;
  }

  private keyOf(refreshToken: string): string {
    return this.access.digest(refreshToken).toString('hex');
  }
}
