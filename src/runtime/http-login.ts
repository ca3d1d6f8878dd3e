import { createHash, randomBytes } from 'node:crypto';
import { type Answer, basicAuthorization, type Fetch, type FetchOptions } from './fetch.ts';
import { IntegrationError } from './integration-error.ts';

export interface Credentials {
  username: string;
  password: string;
}

/** The parameters of a `WWW-Authenticate` challenge, by lower-case name. */
type Challenge = Record<string, string | undefined>;

/** Node's names for the algorithms of RFC 7616, the strongest first. */
const HASHES = new Map([
  ['SHA-512-256', 'sha512-256'],
  ['SHA-256', 'sha256'],
  ['MD5', 'md5'],
]);

/**
 * Requests to one server with a Basic or a Digest login, whichever it asks for. A nonce is used until the server refuses
 * it: small devices keep each one in memory, and a new one costs a second request.
 */
export class HttpLogin {
  private digest: { challenge: Challenge; count: number } | undefined;
  private isBasic: boolean;

  /** With `basicFirst` the password is sent unasked, for servers that never challenge. */
  constructor(
    private readonly send: Fetch,
    private readonly credentials: Credentials | undefined,
    { basicFirst = false } = {},
  ) {
    this.isBasic = basicFirst;
  }

  /** A login that is refused, or missing, gives the server's 401. */
  async fetch(url: string, options: FetchOptions = {}): Promise<Answer> {
    const { credentials } = this;
    if (!credentials) return this.send(url, options);
    const answer = await this.attempt(url, options, credentials);
    return answer.status === 401 && this.accept(answer) ? this.attempt(url, options, credentials) : answer;
  }

  private attempt(url: string, options: FetchOptions, credentials: Credentials): Promise<Answer> {
    const { digest } = this;
    if (!digest && !this.isBasic) return this.send(url, options);
    const { pathname, search } = new URL(url);
    const request = { method: options.method ?? 'GET', uri: pathname + search, cnonce: randomBytes(8).toString('hex') };
    const Authorization = digest
      ? digestAuthorization(digest.challenge, credentials, { ...request, count: ++digest.count })
      : basicAuthorization(credentials.username, credentials.password);
    return this.send(url, { ...options, headers: { ...options.headers, Authorization } });
  }

  /** Takes up the challenge of a 401. Returns whether another attempt could succeed. */
  private accept({ headers }: Answer): boolean {
    const offered = digestChallenges(headers['www-authenticate'] ?? '');
    if (offered.length === 0) {
      // A server that has used Digest is never sent the password itself.
      if (this.digest || this.isBasic) return false;
      this.isBasic = true;
      return true;
    }
    const usable = offered.filter(({ qop }) => qop === undefined || /(^|,)\s*auth\s*(,|$)/.test(qop));
    const [challenge] = [...HASHES.keys()].flatMap((name) => usable.filter((each) => algorithmOf(each) === name));
    if (!challenge)
      throw new IntegrationError('it asks for a kind of Digest login that Meterhouse cannot give.', 'needs_attention');
    // A server that repeats its nonce may still refuse a count that it has seen.
    const count = this.digest && challenge.nonce === this.digest.challenge.nonce ? this.digest.count : 0;
    this.digest = { challenge, count };
    return true;
  }
}

/** A header may hold several challenges, of any scheme, with commas both between and within them. */
function digestChallenges(header: string): Challenge[] {
  const challenges: { scheme: string; parameters: Challenge }[] = [];
  for (const [, name, quoted, bare] of header.matchAll(/([\w-]+)(?:\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s,]*)))?/g)) {
    const value = quoted?.replace(/\\(.)/g, '$1') ?? bare;
    if (value === undefined) challenges.push({ scheme: name.toLowerCase(), parameters: {} });
    else if (challenges.length > 0) challenges[challenges.length - 1].parameters[name.toLowerCase()] = value;
  }
  return challenges.filter(({ scheme }) => scheme === 'digest').map(({ parameters }) => parameters);
}

function algorithmOf({ algorithm = 'MD5' }: Challenge): string {
  return algorithm.toUpperCase().replace(/-SESS$/, '');
}

/** The `Authorization` header that answers a challenge, by RFC 7616, or by RFC 2069 if it has no `qop`. */
export function digestAuthorization(
  challenge: Challenge,
  { username, password }: Credentials,
  { method, uri, cnonce, count }: { method: string; uri: string; cnonce: string; count: number },
): string {
  const { realm = '', nonce = '', qop, opaque, algorithm } = challenge;
  // Node reads and writes a header as one character a byte, so the owner's text is brought into that form too.
  const [user, secret] = [username, password].map((text) => Buffer.from(text).toString('latin1'));
  const hash = (...parts: string[]): string =>
    createHash(HASHES.get(algorithmOf(challenge)) ?? 'md5')
      .update(parts.join(':'), 'latin1')
      .digest('hex');
  const quote = (text: string): string => `"${text.replace(/["\\]/g, '\\$&')}"`;
  const nc = count.toString(16).padStart(8, '0');
  const login = hash(user, realm, secret);
  const key = /-sess$/i.test(algorithm ?? '') ? hash(login, nonce, cnonce) : login;
  const response = hash(key, nonce, ...(qop ? [nc, cnonce, 'auth'] : []), hash(method, uri));
  // Some firmware takes the first "nonce=" that it finds, so that must come before "cnonce=".
  return `Digest ${[
    `username=${quote(user)}`,
    `realm=${quote(realm)}`,
    `nonce=${quote(nonce)}`,
    `uri=${quote(uri)}`,
    ...(algorithm ? [`algorithm=${algorithm}`] : []),
    ...(qop ? ['qop=auth', `nc=${nc}`, `cnonce=${quote(cnonce)}`] : []),
    `response=${quote(response)}`,
    ...(opaque === undefined ? [] : [`opaque=${quote(opaque)}`]),
  ].join(', ')}`;
}
