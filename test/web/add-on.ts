import { createServer, request } from 'node:http';
import { pipeline } from 'node:stream';
import { onTestFinished } from 'vitest';
import { CORE_TOKEN, standInCore } from '../support/core.ts';
import { freePort, listenOn } from '../support/ports.ts';
import { sharedClock, startProduct } from '../support/product.ts';

export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;
/** Midnight in Brussels at the start of Wednesday 10 June 2026. */
export const TODAY = Date.parse('2026-06-10T00:00+02:00');
export const NOW = TODAY + 12 * HOUR;

const SUPERVISOR = '127.0.0.2';
const PREFIX = '/api/hassio_ingress/Zx9-token';
/** What the Supervisor takes for an attack, in a path or a query. */
const SUSPECT = /<.*script.*>|\.\.\/|union.*select.*\(|union.*all.*select|concat.*\(/i;

/** One interval reading for each step from `start` to `end`. */
export function intervals(start, end, step, amount) {
  return Array.from({ length: (end - start) / step }, (_, index) => {
    const at = start + index * step;
    return { start: at, end: at + step, value: typeof amount === 'function' ? amount(at) : amount };
  });
}

/** Forwards as the Supervisor does, as `ingress.user`. Outside its prefix it serves only a page that frames the add-on. */
export async function standInIngress(port) {
  const ingress = { user: 'owner', frame: '' };
  const server = createServer((incoming, outgoing) => {
    if (incoming.url === '/frame') return outgoing.writeHead(200, { 'Content-Type': 'text/html' }).end(ingress.frame);
    if (!incoming.url.startsWith(`${PREFIX}/`)) return outgoing.writeHead(404).end();
    if (SUSPECT.test(decodeURIComponent(incoming.url))) return outgoing.writeHead(400).end();
    const { 'x-remote-user-id': _claimed, ...given } = incoming.headers;
    const headers = { ...given, 'x-ingress-path': PREFIX, ...(ingress.user && { 'x-remote-user-id': ingress.user }) };
    const path = incoming.url.slice(PREFIX.length);
    const target = { host: '127.0.0.1', port, localAddress: SUPERVISOR, agent: false };
    const forwarded = request({ ...target, path, method: incoming.method, headers }, (answer) => {
      const { connection: _connection, 'content-type': type, ...rest } = answer.headers;
      outgoing.writeHead(answer.statusCode, { ...rest, ...(type && { 'content-type': type.split(';')[0] }) });
      pipeline(answer, outgoing, () => {});
    });
    incoming.pipe(forwarded).on('error', () => outgoing.destroy());
  });
  ingress.origin = `http://127.0.0.1:${await listenOn(server)}`;
  ingress.url = ingress.origin + PREFIX;
  onTestFinished(() => {
    server.close();
    server.closeAllConnections();
  });
  return ingress;
}

/** The built product as an add-on in Brussels, with its clock stopped at `NOW`. Home Assistant has an owner and a guest. */
export async function startAddOn(options = {}, config = {}) {
  const core = await standInCore({ time_zone: 'Europe/Brussels', ...config });
  const user = (id, group, is_active = true) => ({ id, is_active, is_owner: false, group_ids: [group] });
  core.handlers['config/auth/list'] = () => [
    user('owner', 'system-admin'),
    user('guest', 'system-users'),
    user('former', 'system-admin', false),
  ];
  const [ingressPort, clock] = [await freePort(), sharedClock(NOW)];
  const env = {
    SUPERVISOR_URL: core.url,
    SUPERVISOR_TOKEN: CORE_TOKEN,
    METERHOUSE_INGRESS_PORT: String(ingressPort),
    METERHOUSE_INGRESS_PEER: SUPERVISOR,
  };
  const product = await startProduct({ timezone: 'Europe/Brussels', ...options }, { clock, env });
  while (!(await product.api('GET', '/home-assistant')).body.connected) await new Promise((go) => setTimeout(go, 20));
  return Object.assign(product, { core, clock, ingressPort, ingress: await standInIngress(ingressPort) });
}
