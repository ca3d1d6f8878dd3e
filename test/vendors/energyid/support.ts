import { runHub } from '../../support/hub.ts';
import { at } from '../../support/ledger.ts';

export const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];
export const NOW = at('2026-11-15T12:00Z');

/** A Meterhouse in Brussels, with a clock that stands still until a test moves it. */
export async function runHome(options = {}, settings = {}) {
  const clock = { time: NOW };
  const hub = await runHub({ timezone: 'Europe/Brussels', ...options }, { now: () => clock.time, ...settings });
  return {
    ...hub,
    clock,
    token: async (scope) => (await hub.api('POST', '/tokens', { name: `${scope} token`, scope })).body,
    meters: async () => (await hub.api('GET', '/meters')).body.meters,
    web: (method, path, body = undefined, options = undefined) => hub.request(method, `/api/v1/${path}`, body, options),
    async webhook(fields = {}) {
      const { body } = await hub.api('POST', '/webhooks', { name: 'Logger', ...fields });
      return { ...body, post: (payload) => hub.request('POST', body.path, payload, { token: null }) };
    },
  };
}

export const payload = (fields) => ({
  remoteId: 'grid',
  remoteName: 'Grid',
  metric: 'electricityImport',
  metricKind: 'total',
  unit: 'kWh',
  ...fields,
});
