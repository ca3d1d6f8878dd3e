import type { Context } from 'hono';
import { html } from 'hono/html';
import type { ContentfulStatusCode } from 'hono/utils/http-status';

/** Escapes every value put into it. */
export { html };
export type Html = ReturnType<typeof html>;

/** A small page of its own, with no script, that no other site may frame. */
export async function page(
  context: Context,
  title: string,
  content: Html,
  status: ContentfulStatusCode = 200,
): Promise<Response> {
  const document = await html`<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title} - Meterhouse</title>
<style>
:root{color-scheme:light dark;font:16px/1.5 system-ui,sans-serif}
main{max-width:30rem;margin:10vh auto;padding:0 1rem;overflow-wrap:anywhere}
label,input,select{display:block;width:100%;box-sizing:border-box}
input,select,button{font:inherit;padding:.5rem .75rem;margin:.25rem .5rem 1rem 0}
[role=alert]{border-left:4px solid #db4437;padding-left:.75rem}
</style></head>
<body><main><h1>${title}</h1>${content}</main></body></html>`;
  return context.html(document, status, {
    'Content-Security-Policy': "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'",
    'Cache-Control': 'no-store',
    'Referrer-Policy': 'no-referrer',
  });
}
