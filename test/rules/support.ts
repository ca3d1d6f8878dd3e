import { HOUR, MINUTE } from '../../src/metering/time.ts';
import { runHub } from '../support/hub.ts';
import { at, intervals } from '../support/ledger.ts';

/** Midnight before a Wednesday. */
export const T0 = at('2026-06-10T00:00Z');
export const iso = (time) => new Date(time).toISOString().replace('.000Z', '+00:00');

/** A Meterhouse with a water meter `well` and a meter `grid`, whose clock follows the readings that it is fed. */
export async function startHome(options = {}, start = T0) {
  const home = { now: start };
  const open = async (folder) => Object.assign(home, await runHub(options, { folder, now: () => home.now }));
  await open(undefined);
  await home.api('PUT', '/meters/well', { name: 'Well', metric: 'water' });
  await home.api('PUT', '/meters/grid', { name: 'Grid', metric: 'electricity_import' });
  return Object.assign(home, {
    async restart() {
      await home.stop();
      await open(home.folder);
    },
    /** Lets time pass while a meter uses these amounts, in L or kWh, and sends them at the end. */
    async use(meter, amounts, step = MINUTE) {
      const readings = intervals(home.now, step, amounts);
      home.now += amounts.length * step;
      await home.push(meter, 'interval', meter === 'well' ? 'L' : 'kWh', readings);
    },
    useHours: (meter, amounts) => home.use(meter, amounts, HOUR),
    async put(id, definition) {
      const { status, body } = await home.api('PUT', `/rules/${id}`, definition);
      if (status !== 200) throw new Error(JSON.stringify(body));
      return body;
    },
    rule: async (id) => (await home.api('GET', `/rules/${id}`)).body,
    isActive: async (id) => (await home.rule(id)).active,
    ruleIds: async () => (await home.api('GET', '/rules')).body.rules.map((rule) => rule.id),
    /** Oldest first. */
    alerts: async (id) => (await home.api('GET', id ? `/alerts?rule=${id}` : '/alerts')).body.alerts.reverse(),
    /** A rule's alerts as `[step, start, end]`, in minutes from T0. */
    story: async (id) => storyOf(await home.alerts(id)),
    trial: async (definition) => (await home.api('POST', '/rule-trials', definition)).body,
  });
}

export function storyOf(alerts) {
  const minutes = (time) => time && (at(time) - T0) / MINUTE;
  return alerts.map((alert) => [alert.step, minutes(alert.at), minutes(alert.ended_at)]);
}
