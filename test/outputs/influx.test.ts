import fc from 'fast-check';
import { expect, it } from 'vitest';
import { DAY, HOUR, MINUTE, SECOND } from '../../src/metering/time.ts';
import { InfluxExporter } from '../../src/outputs/influx/exporter.ts';
import { Poller } from '../../src/runtime/poller.ts';
import { serve } from '../support/http.ts';
import { runHub, sourceContext } from '../support/hub.ts';
import { at, intervals, repeat } from '../support/ledger.ts';

const T = at('2026-06-01T00:00Z');

/** One series of usage on a server that calls itself InfluxDB 3, and keeps the first version of a rewritten point. */
async function startStandIn(refuse = (_body) => undefined) {
  const server = { points: new Map(), fate: 'stored' };
  const write = ({ url, body }) => {
    const lines = server.fate === 'lost' ? [] : body.matchAll(/^usage,\S+ seconds=(\S+),value=(\S+) (\d+)$/gm);
    for (const [, seconds, value, stamp] of lines) {
      const time = stamp * (url.searchParams.get('precision') === 's' ? SECOND : 1);
      if (!server.points.has(time)) server.points.set(time, [time, Number(value), Number(seconds)]);
    }
    return { status: server.fate === 'stored' ? 204 : 500, body: '' };
  };
  const within = (from, to) => [...server.points.values()].filter(([time]) => time >= from && time < to);
  const { url } = await serve((request) => {
    if (request.url.pathname === '/ping') return { status: 204, headers: { 'X-Influxdb-Version': '3.4.0' } };
    if (request.url.pathname === '/write') return refuse(request.body) ?? write(request);
    const query = request.url.searchParams.get('q');
    const [, from, to] = /time >= (\d+)ms AND time < (\d+)ms/.exec(query);
    if (to - from > 72 * HOUR) return { status: 500, body: '' };
    const series = query.includes('"usage"')
      ? [{ columns: ['time', 'value', 'seconds'], values: within(from, to) }]
      : [];
    return { body: { results: [{ series }] } };
  });
  const millionths = (from, to) => within(from, to).reduce((sum, [, value]) => sum + Math.round(value * 1e6), 0);
  return Object.assign(server, { url, millionths });
}

const step = fc.record({
  kind: fc.constantFrom('interval', 'interval', 'counter', 'erase'),
  minute: fc.nat(600),
  seconds: fc.constantFrom(0, 0, 13),
  length: fc.constantFrom(1, 7, 60, 1440),
  value: fc.nat(40),
  fate: fc.constantFrom('stored', 'lost', 'stored but not acknowledged'),
});

it.each(
  fc
    .sample(fc.array(step, { minLength: 12, maxLength: 12 }), { seed: 3, numRuns: 4 })
    .map((steps, run) => [run, steps]),
)('keeps each hour exact by differences, whatever becomes of a write (run %i)', async (_, steps) => {
  const server = await startStandIn();
  const context = sourceContext(() => T + 9 * DAY);
  const { ledger } = context;
  const meter = ledger.meters.put('m', { name: 'M', metric: 'water', unit: 'L', timezone: 'Asia/Kathmandu' });
  const exporter = new InfluxExporter({ url: server.url, database: 'meterhouse' }, 'home', context);
  const poller = new Poller(exporter);
  const catchUp = async () => (await poller.round()) || catchUp();
  const edges = Array.from({ length: 37 }, (_, hour) => T - 45 * MINUTE + hour * HOUR);
  for (const { kind, minute, seconds, length, value, fate } of steps) {
    const start = T + minute * MINUTE + seconds * SECOND;
    const span = { start, end: start + length * MINUTE };
    const reading = kind === 'counter' ? { at: start, value: minute / 10 + value } : { ...span, value };
    if (kind === 'erase') ledger.erase(meter, span);
    else ledger.record('m', { kind, unit: 'L', readings: [reading] });
    server.fate = fate;
    await catchUp();
    if (fate !== 'stored') continue;
    expect(edges.slice(1).map((end) => server.millionths(end - HOUR, end))).toEqual(
      ledger.amounts(meter, edges).map((amount) => amount ?? 0),
    );
  }
  server.fate = 'stored';
  await catchUp();
  expect([server.millionths(0, Infinity), exporter.status.reason]).toEqual([
    ledger.total(meter, { start: T, end: T + 3 * DAY }),
    'Working.',
  ]);
});

it.each([
  ['interval', 'L', (time) => ({ start: time - 10 * SECOND, end: time, value: 1 })],
  ['counter', 'L', (time) => ({ at: time, value: (time - T) / (10 * SECOND) })],
  ['rate', 'L/min', (time) => ({ at: time, value: 6 })],
])('needs no difference for live %s readings', async (kind, unit, readingAt) => {
  const server = await startStandIn();
  let now = T;
  const context = sourceContext(() => now);
  context.ledger.meters.put('m', { name: 'M', metric: 'water', unit: 'L', timezone: 'UTC' });
  const poller = new Poller(new InfluxExporter({ url: server.url, database: 'meterhouse' }, 'home', context));
  for (now = T + 13 * SECOND; now < T + 3.5 * MINUTE; now += 10 * SECOND) {
    context.ledger.record('m', { kind, unit, readings: [readingAt(now)] });
    while ((await poller.round()) === 0);
  }
  expect([...server.points.keys()]).toEqual([T, T + MINUTE, T + 2 * MINUTE]);
  expect(server.millionths(T + MINUTE, Infinity)).toBe(12e6);
});

it('refuses to send everything again when no InfluxDB is set', async () => {
  const hub = await runHub();
  expect(await hub.api('POST', '/outputs/influxdb/resend')).toMatchObject({
    status: 409,
    body: { error: { message: 'No InfluxDB is set in the options.' } },
  });
});

/** An exporter of so many minutes of 1 L. `catchUp` runs its rounds, and gives the wait that follows. */
async function exportMinutes(count, refuse = undefined) {
  const server = await startStandIn(refuse);
  const context = sourceContext(() => T + 9 * DAY);
  const add = (id, minutes) => {
    context.ledger.meters.put(id, { name: id, metric: 'water', timezone: 'UTC' });
    context.ledger.record(id, { kind: 'interval', unit: 'L', readings: intervals(T, MINUTE, repeat(minutes, 1)) });
  };
  add('m', count);
  const exporter = new InfluxExporter({ url: server.url, database: 'meterhouse' }, 'home', context);
  const poller = new Poller(exporter);
  const catchUp = async () => (await poller.round()) || catchUp();
  return { ...context, add, catchUp, status: exporter.status, litres: () => server.millionths(0, Infinity) / 1e6 };
}

it.each([
  [400, 'partial write: points beyond retention policy dropped=1', 'ok'],
  [403, 'data in table usage is outside of the retention period', 'ok'],
  [413, 'data in table usage is outside of the retention period', 'ok'],
  [422, 'field type conflict', 'needs_attention'],
])('passes over and names one point that is refused with %i', async (code, message, state) => {
  const refuse = (body) => (body.includes(` ${T / SECOND}`) ? { status: code, body: { message } } : undefined);
  const { catchUp, litres, status } = await exportMinutes(1200, refuse);
  await catchUp();
  expect([litres(), status.state]).toEqual([1199, state]);
  expect(status.reason).toContain('the point of "m" at 2026-06-01T00:00Z');
  expect(status.reason).not.toMatch(/credentials|Working/);
});

it('writes in smaller parts to a server that refuses a large request', async () => {
  const { catchUp, litres, status } = await exportMinutes(1200, (body) =>
    body.length > 20_000 ? { status: 413, body: '' } : undefined,
  );
  await catchUp();
  expect([litres(), status.reason]).toEqual([1200, 'Working.']);
});

it.each([
  [429, 'rate_limited'],
  [503, 'retrying'],
])('pauses for as long as a %i asks, and then loses nothing', async (code, state) => {
  let writes = 0;
  const busy = { status: code, headers: { 'Retry-After': '300' }, body: '' };
  const { catchUp, litres, status } = await exportMinutes(4, () => (writes++ === 0 ? busy : undefined));
  expect([await catchUp(), status.state, writes]).toEqual([5 * MINUTE, state, 1]);
  await catchUp();
  expect(litres()).toBe(4);
});

it('names a missing DBRP mapping, and passes over no point', async () => {
  const { catchUp, status } = await exportMinutes(4, () => ({
    status: 400,
    body: { message: 'no dbrp mapping found' },
  }));
  await catchUp();
  expect([status.reason, status.gauges.backlog()]).toEqual([expect.stringMatching(/default DBRP mapping/), 1]);
});

it('sends the other meters while the readings of one are damaged', async () => {
  const { ledger, add, catchUp, litres, status } = await exportMinutes(1);
  ledger.database.sql("UPDATE chunks SET packed = x'0102030405060708'").run();
  add('sound', 8);
  await catchUp();
  expect(litres()).toBe(8);
  expect(status).toMatchObject({ state: 'needs_attention', reason: expect.stringContaining('"m" cannot be sent') });
});
