import { createHash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Context, MiddlewareHandler } from 'hono';
import type { Access } from '../access/access.ts';
import { LoginThrottle } from '../access/login-throttle.ts';
import { errorResponse } from './own-api.ts';
import { bearerToken, type ServerEnv } from './request.ts';

/** Routes that take their credentials in the body. */
const LOGIN_PATH = /\/(token|authorize)\/?$|\/claim\b/i;
const CREDENTIAL_HEADERS = ['authorization', 'x-token', 'x-api-key', 'x-provisioning-key', 'x-provisioning-secret'];
const CREDENTIAL_PARAMETERS = ['access_token', 'token'];

function credentialOf(context: Context<ServerEnv>): string | undefined {
  const { headers, url = '' } = context.env.incoming;
  const inQuery = url.includes('?') ? CREDENTIAL_PARAMETERS.map((name) => context.req.query(name)) : [];
  const parts = [...CREDENTIAL_HEADERS.map((name) => headers[name]), ...inQuery].filter(Boolean);
  return parts.length > 0 ? createHash('sha256').update(parts.join('\n')).digest('base64') : undefined;
}

/** Slows failed logins on every API alike. */
export function throttleLogins(access: Access): MiddlewareHandler<ServerEnv> {
  const throttle = new LoginThrottle();
  return async (context, next) => {
    const isLogin = context.req.method === 'POST' && LOGIN_PATH.test(context.req.path);
    const credential = isLogin ? undefined : credentialOf(context);
    if (!isLogin && credential === undefined) return next();
    const address = context.env.incoming.socket.remoteAddress ?? '';
    const wait = throttle.waitFor(address, credential);
    if (wait === undefined) {
      context.header('Retry-After', '10');
      return errorResponse(context, 429, {
        code: 'too_many_logins',
        message: 'Too many logins from this address have failed. Try again shortly.',
      });
    }
    if (wait > 0) await sleep(wait);
    await next();
    // Some routes write to the socket directly, so take the status from there.
    const status = context.env.outgoing.headersSent ? context.env.outgoing.statusCode : context.res.status;
    // /health answers 200 to anyone, but says more to a valid token, so it too could be used to guess one.
    const isWrong = context.req.path.endsWith('/health')
      ? !access.authenticate(bearerToken(context))
      : status === 401 || (isLogin && status >= 400);
    // Record only clear outcomes. An answer such as 404 may come before the credential was checked.
    if (isWrong || status < 300) throttle.note(address, credential, !isWrong);
    return undefined;
  };
}

/**
 * CORS for web apps that call the APIs with a token. Allowing any origin is safe: browsers then withhold the answer to
 * a request that carried cookies, and routes that need no token get no CORS headers.
 */
export const allowTokenCallers: MiddlewareHandler<ServerEnv> = async (context, next) => {
  const { incoming, outgoing } = context.env;
  if (incoming.headers.origin === undefined) return next();
  if (incoming.method === 'OPTIONS' && incoming.headers['access-control-request-method']) {
    return context.body(null, 204, {
      'Access-Control-Allow-Origin': '*',
      'Access-Control-Allow-Methods': 'GET, POST, PUT, PATCH, DELETE',
      'Access-Control-Allow-Headers': [...CREDENTIAL_HEADERS, 'content-type', 'x-version', 'x-digest'].join(', '),
      'Access-Control-Max-Age': '7200',
    });
  }
  const isPublic = context.req.path.endsWith('/health');
  if (!isPublic && (credentialOf(context) !== undefined || /\/token$/i.test(context.req.path)))
    outgoing.setHeader('Access-Control-Allow-Origin', '*');
  return next();
};
