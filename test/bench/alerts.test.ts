import { expect, it } from 'vitest';
import { DAY, floorTo, MINUTE } from '../../src/metering/time.ts';
import { startMosquitto } from '../real/support/servers.ts';
import { intervals, repeat } from '../support/ledger.ts';
import { watchBroker } from '../support/mqtt.ts';
import { sharedClock, startProduct } from '../support/product.ts';
import { percentile, report } from './support/measure.ts';

const ROUNDS = 500;
const WARM_UP = 20;
const HISTORY_DAYS = 35;

/** Rules of every type for water, each with figures of its own. */
const MIX = [
  (n) => ({ type: 'usage_above', limit: 1e6 + n, period: ['hour', 'day', 'week', 'month', 'year'][n % 5] }),
  (n) => ({ type: 'usage_above', limit: 1e6, period: 'rolling', minutes: 10 * n }),
  (n) => ({ type: 'cost_above', limit: 1e6 + n, period: 'billing_period' }),
  (n) => ({ type: n % 2 ? 'projected_usage' : 'projected_cost', limit: 1e7 + n }),
  (n) => ({ type: 'rate_above', limit: 100, minutes: n }),
  (n) => ({ type: 'continuous_flow', minutes: 120 + n }),
  (n) => ({ type: 'night_flow', minutes: 30 + n }),
  (n) => ({ type: 'away_usage', limit: n }),
  (n) => ({ type: 'unusual_usage', factor: 50 + n / 10 }),
  (n) => ({ type: 'silence', minutes: 600 + n }),
];

/** The times from sending a reading to a subscriber's receiving the event that it causes. */
async function latencies(ruleCount, meterCount) {
  const { url } = await startMosquitto();
  const clock = sharedClock(floorTo(Date.now(), MINUTE));
  const product = await startProduct({ mqtt: { url } }, { clock });
  const history = intervals(clock.now() - HISTORY_DAYS * DAY, MINUTE, repeat(HISTORY_DAYS * 720, [5, 0]).flat());
  for (let meter = 0; meter < meterCount; meter++) {
    for (const part of [history.slice(0, 25_000), history.slice(25_000)])
      await product.push(`m${meter}`, 'interval', 'L', part, { metric: 'water' });
    expect((await product.api('PUT', `/meters/m${meter}/tariff`, { currency: 'EUR', price: 0.004 })).status).toBe(200);
  }
  const ruleIds = async () => (await product.api('GET', '/rules')).body.rules.map(({ id }) => id);
  for (const id of await ruleIds()) await product.api('DELETE', `/rules/${id}`);
  for (let number = 1; number < ruleCount; number++) {
    const turn = Math.floor(number / MIX.length) + 1;
    await product.api('PUT', `/rules/r${number}`, {
      meter: `m${turn % meterCount}`,
      ...MIX[number % MIX.length](turn),
    });
  }
  await product.api('PUT', '/rules/tap', { meter: 'm0', type: 'rate_above', limit: 1, minutes: 0 });
  expect(await ruleIds()).toHaveLength(ruleCount);
  const { client, latest } = await watchBroker(url);
  await expect.poll(() => latest.get('meterhouse/home/meter/m0/state')).toMatch(/rule_tap_active/);
  client.stream.setNoDelay();

  const times = [];
  for (let round = 0; round < WARM_UP + ROUNDS; round++) {
    const readings = intervals(clock.now(), MINUTE, [round % 2 ? 0 : 5]);
    clock.set(clock.now() + MINUTE);
    const heard = new Promise((resolve) => {
      client.on('message', function listen(topic, payload) {
        if (!topic.endsWith('/rule_tap_event')) return;
        client.off('message', listen);
        resolve([performance.now(), JSON.parse(payload).event_type]);
      });
    });
    const sent = performance.now();
    const [[received, event]] = await Promise.all([heard, product.push('m0', 'interval', 'L', readings)]);
    expect(event).toBe(round % 2 ? 'cleared' : 'raised');
    times.push(received - sent);
  }
  await product.stop();
  return times.slice(WARM_UP);
}

it('times a pushed reading to its alert at an MQTT subscriber', async () => {
  for (const [what, rules, meters] of [
    ['1 rule', 1, 1],
    ['200 rules on 10 meters', 200, 10],
    ['200 rules on one meter', 200, 1],
  ]) {
    const times = await latencies(rules, meters);
    report(`Reading to alert, ${what}, median of ${ROUNDS}`, percentile(times, 0.5), 'ms');
    report(`Reading to alert, ${what}, p99`, percentile(times, 0.99), 'ms', { most: 100 });
  }
});
