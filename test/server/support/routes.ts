import { Hono } from 'hono';
import { expect, vi } from 'vitest';
import { WebApi } from '../../../src/vendors/energyid/api/web-api.ts';
import { routeTable } from '../../../src/vendors/utilityapi/api/routes.ts';
import { runHub } from '../../support/hub.ts';

export const OWN = '/meterhouse/v1';

/** Paths that stand for many. Each is a guard or a refusal, or hands over to a table that is read below. */
const WILDCARDS = /^\/(\*|(me|users\/:user|v1|services\/WebhookIn|api\/(v1|v2|accounts|services|users|tokens))\/\*)$/;

/** Replaces each `$ref` in an OpenAPI document by what it names. */
function resolved(document) {
  const resolve = (value) => {
    if (value?.$ref) return resolve(document.components.schemas[value.$ref.split('/').at(-1)]);
    if (Array.isArray(value)) return value.map(resolve);
    if (typeof value !== 'object' || value === null) return value;
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, resolve(item)]));
  };
  return resolve(document.paths);
}

/**
 * Every route that a hub serves, as `{name, method, path}`, read from its routers so that a new one cannot be left out.
 * The own API's have their OpenAPI `operation`. The method ALL stands for a route that tells methods apart by itself.
 */
export async function allRoutes() {
  const [mounts, webApi] = [vi.spyOn(Hono.prototype, 'route'), vi.spyOn(WebApi.prototype, 'on')];
  const hub = await runHub();
  const root = mounts.mock.contexts[mounts.mock.calls.findIndex(([path]) => path === OWN)];
  const energyId = webApi.mock.calls.flatMap(([methods, path]) =>
    methods.split(' ').map((method) => ({ method, path: `/api/v1/${path.replace('*', ':id')}` })),
  );
  vi.restoreAllMocks();
  const utilityApi = Object.entries(routeTable({ ledger: hub.ledger }, new Map())).flatMap(([path, { post }]) =>
    (post ? ['GET', 'POST'] : ['GET']).map((method) => ({ method, path: `/api/${path.replace('<uid>', ':uid')}` })),
  );
  const operations = resolved((await hub.api('GET', '/openapi.json')).body);
  await hub.stop();

  const routes = new Map();
  for (const { method, path } of [...root.routes, ...energyId, ...utilityApi]) {
    if (WILDCARDS.test(path)) continue;
    expect(path, 'A new wildcard hides routes from this list').not.toContain('*');
    const name = `${method} ${path}`;
    const documented = operations[path.slice(OWN.length).replace(/:(\w+)/g, '{$1}')];
    const operation = path.startsWith(OWN) ? documented?.[method.toLowerCase()] : undefined;
    if (path.startsWith(OWN)) expect(operation, `${name} is not in the OpenAPI document`).toBeDefined();
    routes.set(name, { name, method, path, operation });
  }
  const documentedCount = Object.values(operations).flatMap(Object.keys).length;
  expect([...routes.values()].filter(({ operation }) => operation)).toHaveLength(documentedCount);
  return [...routes.values()];
}
