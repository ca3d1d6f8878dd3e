import { createServer } from 'node:net';
import { fileURLToPath } from 'node:url';
import { describe, expect, it, onTestFinished } from 'vitest';
import { HOUR, MINUTE, SECOND } from '../../src/metering/time.ts';
import { startHome } from '../rules/support.ts';
import { serve } from '../support/http.ts';
import { intervals, repeat } from '../support/ledger.ts';
import { watchBroker } from '../support/mqtt.ts';
import { listenOn } from '../support/ports.ts';
import { sharedClock, startProduct } from '../support/product.ts';
import { pythonWith, runPython } from './support/python.ts';
import { readRecording, waterMinutes } from './support/recordings.ts';
import { startMosquitto } from './support/servers.ts';

const GALLONS_A_PULSE = 0.041619;

describe('on the real water recording', () => {
  /** The recording with a leak of so many gal/min, in each form that a meter might send it. */
  const forms = {
    'by the minute': (leak) =>
      [...waterMinutes()].map(([start, value]) => ({ start, end: start + MINUTE, value: value + leak })),
    "in the meter's own pulses, every 4 s": (leak) => {
      const rows = readRecording('water/ciws-2019-10-04.csv.gz');
      const leaked = (step) => Math.floor((step * leak) / 15 / GALLONS_A_PULSE);
      return rows.slice(1).map(({ unix_seconds, pulses }, step) => ({
        start: rows[step].unix_seconds * SECOND,
        end: unix_seconds * SECOND,
        value: (pulses + leaked(step + 1) - leaked(step)) * GALLONS_A_PULSE,
      }));
    },
  };

  /** Sends readings every half hour of their own time. */
  async function replay(readings) {
    const home = await startHome({ timezone: 'America/Denver' }, readings[0].start);
    await home.put('drip', { meter: 'well', type: 'night_flow' });
    for (let from = 0, to = 0; from < readings.length; from = to) {
      while (readings[to]?.start < readings[from].start + 30 * MINUTE) to++;
      home.now = readings[to - 1].end;
      await home.push('well', 'interval', 'gal', readings.slice(from, to));
    }
    return home;
  }

  it.each(Object.keys(forms))('the default leak rule and a drip rule stay silent: %s', async (form) => {
    const home = await replay(forms[form](0));
    expect(await home.alerts()).toEqual([]);
    expect(await home.trial({ meter: 'well', type: 'continuous_flow' })).toMatchObject({ raised: 0, problem: null });
    expect((await home.trial({ meter: 'well', type: 'continuous_flow', minutes: 10 })).raised).toBeGreaterThan(0);
  });

  it.each(Object.keys(forms))('each fires once when 0.1 gal/min is added: %s', async (form) => {
    const readings = forms[form](0.1);
    const home = await replay(readings);
    const alerts = await home.alerts();
    expect(alerts).toMatchObject([
      { rule: 'well_leak', ended_at: null },
      { rule: 'drip', at: '2019-10-05T06:00:00-06:00', ended_at: null },
    ]);
    expect((Date.parse(alerts[0].at) - readings[0].start) / HOUR).toBeCloseTo(2, 1);
  });
});

it('gives one event for a leak of three hours, with kill -9 at two and a half', async () => {
  const { url } = await startMosquitto();
  const broker = await watchBroker(url);
  const clock = sharedClock(Date.parse('2026-06-10T00:00Z'));
  let product = await startProduct({ mqtt: { url } }, { clock });
  const flow = async (minutes, litres) => {
    const readings = intervals(clock.now(), MINUTE, repeat(minutes, litres));
    clock.set(clock.now() + minutes * MINUTE);
    await product.push('well', 'interval', 'L', readings, { metric: 'water' });
  };
  const events = () =>
    broker.messages.filter(({ topic }) => topic.includes('/event/')).map(({ text }) => JSON.parse(text));
  await expect.poll(() => broker.latest.get('meterhouse/home/status')).toBe('online');
  for (let round = 0; round < 5; round++) await flow(30, 0.5);
  await expect.poll(events).toHaveLength(1);

  await product.stop('SIGKILL');
  await expect.poll(() => broker.latest.get('meterhouse/home/status')).toBe('offline');
  broker.latest.clear();
  product = await startProduct({ mqtt: { url } }, { clock, folder: product.folder });
  await expect.poll(() => broker.stateOf('well')?.rule_well_leak_active).toBe('ON');
  await flow(30, 0.5);
  await flow(1, 0);
  await expect.poll(events).toMatchObject([
    { event_type: 'raised', at: '2026-06-10T02:00:00+00:00' },
    { event_type: 'cleared', at: '2026-06-10T03:01:00+00:00' },
  ]);
  expect(broker.stateOf('well').rule_well_leak_active).toBe('OFF');
});

it('keeps up, and exits on SIGTERM, with 100,000 readings and a webhook receiver that never answers', async () => {
  const dead = createServer((socket) => socket.on('error', () => {}).resume());
  onTestFinished(() => void dead.close());
  const { url } = await startMosquitto();
  const broker = await watchBroker(url);
  const clock = sharedClock(Date.parse('2026-06-10T00:00Z'));
  // With this little heap, a queue of readings or alerts in memory would end the process.
  const product = await startProduct({ mqtt: { url } }, { clock, env: { NODE_OPTIONS: '--max-old-space-size=96' } });
  await product.api('PUT', '/meters/well', { name: 'Well', metric: 'water' });
  await product.api('PUT', '/rules/tap', { meter: 'well', type: 'rate_above', limit: 1, minutes: 0 });
  await product.api('PUT', '/alert-webhooks/dead', { url: `http://127.0.0.1:${await listenOn(dead)}` });
  await expect.poll(() => broker.latest.get('meterhouse/home/status')).toBe('online');

  for (let batch = 0; batch < 100; batch++) {
    const readings = intervals(clock.now(), SECOND, repeat(10, [1, ...repeat(99, 0)]).flat());
    clock.set(clock.now() + 1000 * SECOND);
    await product.push('well', 'interval', 'L', readings);
  }
  await expect.poll(() => broker.stateOf('well').total).toBe(1000);
  await expect.poll(() => broker.messages.filter(({ topic }) => topic.endsWith('/rule_tap_event'))).toHaveLength(2000);
  expect((await product.status('webhooks')).backlog).toBe(1000);
  expect(await product.stop()).toBe(0);
});

it("signs webhooks so that the Standard Webhooks library accepts them, and not another's", async () => {
  const python = await pythonWith('standardwebhooks', ['standardwebhooks==1.0.0']);
  const calls = [];
  const { url } = await serve((request) => ({ body: calls.push(request) }));
  const home = await startHome({}, Date.now());
  await home.api('PUT', '/meters/well', { name: 'Put “één”', metric: 'water' });
  const { secret } = (await home.api('PUT', '/alert-webhooks/phone', { url })).body;
  await home.push('well', 'interval', 'L', intervals(home.now - 2 * HOUR, MINUTE, repeat(120, 1)));
  await expect.poll(() => calls).toHaveLength(1);
  const script = fileURLToPath(new URL('./support/verify_webhook.py', import.meta.url));
  const verify = (key) => runPython(python, script, { secret: key, body: calls[0].body, headers: calls[0].headers });
  expect(await verify(secret)).toMatchObject({ event: 'raised', meter_name: 'Put “één”' });
  await expect(verify(`whsec_${'A'.repeat(32)}`)).rejects.toThrow(/No matching signature/);
});
