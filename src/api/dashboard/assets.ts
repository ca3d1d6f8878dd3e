import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { gunzipSync } from 'node:zlib';
import { type Context, Hono } from 'hono';
import { errorResponse } from '../../server/own-api.ts';
import type { ServerEnv } from '../../server/request.ts';

const TYPES: Record<string, string> = {
  html: 'text/html; charset=utf-8',
  js: 'text/javascript; charset=utf-8',
  css: 'text/css; charset=utf-8',
  svg: 'image/svg+xml',
  png: 'image/png',
  json: 'application/json',
  // A browser would only download YAML under its own type.
  yaml: 'text/plain; charset=utf-8',
};

const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  // Home Assistant frames an ingress page from the same origin.
  "frame-ancestors 'self'",
].join('; ');

/** Where the built dashboard lies, relative to dist/cli.js, to a chunk of the bundle, and to this source file. */
const FOLDERS = ['./web/', '../web/', '../../../dist/web/'];

async function send(context: Context, name: string, caching: string, subfolder = ''): Promise<Response> {
  const file = /^[\w-]+\.[a-z]+$/.test(name)
    ? FOLDERS.map((folder) => new URL(`${folder}${subfolder}${name}.gz`, import.meta.url)).find(existsSync)
    : undefined;
  if (!file) {
    const message = 'The dashboard has no such file. Load the page again.';
    return errorResponse(context, 404, { code: 'not_found', message });
  }
  const packed = await readFile(file);
  const takesGzip = /\bgzip\b(?!;\s*q=0(\.0*)?\s*(,|$))/.test(context.req.header('accept-encoding') ?? '');
  return context.body(takesGzip ? packed : gunzipSync(packed), 200, {
    'Content-Type': TYPES[name.split('.')[1]],
    ...(takesGzip && { 'Content-Encoding': 'gzip' }),
    Vary: 'Accept-Encoding',
    'Cache-Control': caching,
    'Content-Security-Policy': POLICY,
    'X-Content-Type-Options': 'nosniff',
    'Referrer-Policy': 'no-referrer',
  });
}

/** The page, its files and the manual. They hold no data, so they need no token. Each is read from disk when it is asked for. */
export function pageRoutes(): Hono<ServerEnv> {
  return new Hono<ServerEnv>()
    .get('/', (context) => send(context, 'index.html', 'no-cache'))
    .get('/assets/:name', (context) => send(context, context.req.param('name'), 'max-age=31536000, immutable'))
    .get('/manual/:name', (context) => send(context, context.req.param('name'), 'no-cache', 'manual/'));
}
