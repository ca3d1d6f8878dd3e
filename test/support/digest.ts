import { createHash, randomBytes } from 'node:crypto';

/**
 * The server's side of HTTP Digest. Gives a function that returns a 401 for a request, or nothing if its login is right.
 * `users` has the passwords by name. No count of a nonce is taken twice.
 */
export function digestGuard(users, { realm, algorithm = undefined }) {
  const hash = (text) =>
    createHash(algorithm === 'SHA-256' ? 'sha256' : 'md5')
      .update(text)
      .digest('hex');
  const guard = ({ method, headers, url }) => {
    const pairs = (headers.authorization ?? '').matchAll(/(\w+)=(?:"([^"]*)"|([^,\s]*))/g);
    const given = Object.fromEntries([...pairs].map(([, name, quoted, bare]) => [name, quoted ?? bare]));
    const { username, nonce, nc, cnonce, uri } = given;
    const login = hash(`${username}:${realm}:${users[username]}`);
    const expected = hash(`${login}:${nonce}:${nc}:${cnonce}:auth:${hash(`${method}:${uri}`)}`);
    const isRight = username in users && given.response === expected && uri === url.pathname + url.search;
    if (isRight && guard.nonces.has(nonce) && !guard.nonces.get(nonce).has(nc)) {
      guard.nonces.get(nonce).add(nc);
      return undefined;
    }
    const fresh = randomBytes(16).toString('hex');
    guard.nonces.set(fresh, new Set());
    const challenge = `Digest qop="auth", realm="${realm}", nonce="${fresh}"${algorithm ? `, algorithm=${algorithm}` : ''}`;
    return { status: 401, headers: { 'WWW-Authenticate': challenge }, body: '' };
  };
  guard.nonces = new Map();
  return guard;
}
