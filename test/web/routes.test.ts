import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { runHub, TOKEN } from '../support/hub.ts';
import { ROOT } from '../support/product.ts';
import { DAY, HOUR, intervals, MINUTE, NOW, TODAY } from './add-on.ts';

const GRID = { metric: 'electricity_import' };
const hubAt = (now = NOW) => runHub({ timezone: 'Europe/Brussels' }, { now: () => now });

describe('the page', () => {
  it('is under 150 kB gzipped, and its translations under 100 kB', () => {
    const folder = join(ROOT, 'dist/web');
    const sizeOf = (pattern) =>
      readdirSync(folder).reduce((sum, name) => sum + (pattern.test(name) ? statSync(join(folder, name)).size : 0), 0);
    expect(sizeOf(/^(index|main|icon|chunk)/)).toBeLessThan(150_000);
    expect(sizeOf(/^phrases/)).toBeGreaterThan(0);
    expect(sizeOf(/^phrases/)).toBeLessThan(100_000);
  });

  it('names only files of its own, relatively, and gives each with or without gzip', async () => {
    const hub = await runHub();
    const load = (path, coding) =>
      hub.request('GET', path, undefined, { token: null, headers: { 'Accept-Encoding': coding } });
    const page = await load('/', 'gzip');
    expect(page.headers.get('content-security-policy')).toMatch(
      /^default-src 'none'; script-src 'self'; style-src 'self';/,
    );
    const files = [...page.body.matchAll(/(?:src|href)="(.*?)"/g)].map(([, path]) => path);
    expect(files).toEqual(Array(3).fill(expect.stringMatching(/^assets\/[\w-]+\.\w+$/)));
    for (const file of files) {
      const [packed, plain] = [await load(`/${file}`, 'gzip, br'), await load(`/${file}`, 'identity')];
      expect([packed, plain].map(({ headers }) => headers.get('content-encoding'))).toEqual(['gzip', null]);
      expect(plain.body).toBe(packed.body);
    }
    for (const name of ['gone.js', '..%2Fcli.js']) expect((await load(`/assets/${name}`, 'gzip')).status).toBe(404);
  });
});

describe('today', () => {
  const todayOf = async (hub) => (await hub.api('GET', '/meters/grid/today')).body;

  it('is held against as much of a usual day as has readings', async () => {
    const hub = await hubAt();
    // Days of 1 and of 3 kWh an hour take turns, after older ones that no longer count.
    const past = intervals(TODAY - 40 * DAY, TODAY, HOUR, (at) =>
      at < TODAY - 28 * DAY ? 50 : 1 + 2 * (Math.floor((TODAY - 1 - at) / DAY) % 2),
    );
    const today = [
      ...intervals(TODAY, TODAY + 2 * HOUR, HOUR, 5),
      ...intervals(TODAY + 4 * HOUR, TODAY + 4.5 * HOUR, HOUR / 2, 1),
    ];
    await hub.push('grid', 'interval', 'kWh', [...past, ...today], GRID);
    const { total, usual_so_far, hours } = await todayOf(hub);
    expect([total, usual_so_far]).toEqual([11, 2.5 * 2]);
    expect(hours.map(({ usual }) => usual)).toEqual(Array(24).fill(2));
    expect(hours.slice(0, 6).map(({ value }) => value)).toEqual([5, 5, null, null, 1, null]);
  });

  it('follows the clock on the day that has 25 hours', async () => {
    const midnight = Date.parse('2026-10-25T00:00+02:00');
    const hub = await hubAt(midnight + 12 * HOUR);
    await hub.push(
      'grid',
      'interval',
      'kWh',
      intervals(midnight - DAY, midnight, HOUR, (at) => (at - midnight + DAY) / HOUR),
      GRID,
    );
    const { total, hours } = await todayOf(hub);
    expect([total, hours.length]).toEqual([null, 25]);
    expect(hours.slice(0, 5).map(({ usual }) => usual)).toEqual([0, 1, 2, 2, 3]);
  });

  it("has no usual on a meter's first day, and is refused for a level", async () => {
    const hub = await hubAt();
    await hub.push('grid', 'interval', 'kWh', intervals(TODAY, NOW, HOUR, 1), GRID);
    expect(await todayOf(hub)).toMatchObject({ total: 12, usual_so_far: null });
    await hub.api('PUT', '/meters/hall', { name: 'Hall', metric: 'temperature' });
    expect((await hub.api('GET', '/meters/hall/today')).body.error.message).toContain('level');
  });
});

describe('coverage', () => {
  const coverageOf = async (hub, from, to, bucket) => {
    const query = new URLSearchParams({ from: new Date(from).toISOString(), to: new Date(to).toISOString(), bucket });
    const { body } = await hub.api('GET', `/meters/grid/coverage?${query}`);
    const hoursOf = (spans) =>
      spans.map(({ start, end }) => [start, end].map((edge) => (Date.parse(edge) - from) / HOUR));
    return body.error ?? { gaps: hoursOf(body.gaps), estimated: hoursOf(body.estimated) };
  };

  it('names what was not measured, and what was spread over several buckets', async () => {
    const hub = await hubAt();
    const start = TODAY - 10 * DAY;
    const hours = (from, to, step = 1) => intervals(start + from * HOUR, start + to * HOUR, step * HOUR, 6);
    await hub.push(
      'grid',
      'interval',
      'kWh',
      [...hours(2, 6), ...hours(8, 14, 6), ...hours(14, 24), ...hours(24, 96, 72)],
      GRID,
    );
    expect(await coverageOf(hub, start, start + DAY, 'hour')).toEqual({ gaps: [[6, 8]], estimated: [[8, 14]] });
    expect(await coverageOf(hub, start, start + 7 * DAY, 'day')).toEqual({ gaps: [[6, 8]], estimated: [[24, 96]] });
    expect(await coverageOf(hub, start, start + 3 * HOUR, 'minute')).toEqual({ gaps: [], estimated: [[2, 3]] });
    expect(await coverageOf(hub, start, start + 2 * DAY, 'minute')).toMatchObject({ field: 'bucket' });
  });

  it("takes a counter's rise across a silence for an estimate, but not a reading that is a little late", async () => {
    const hub = await hubAt();
    const readings = [0, 1, 2.2, 3, 30, 31].map((minute, index) => ({
      at: TODAY + minute * MINUTE,
      value: 100 + index / 100,
    }));
    await hub.push('grid', 'counter', 'kWh', readings, GRID);
    expect(await coverageOf(hub, TODAY, TODAY + HOUR, 'minute')).toEqual({ gaps: [], estimated: [[3 / 60, 30 / 60]] });
  });
});

describe('live values', () => {
  async function* streamOf(hub, token) {
    const headers = { Authorization: `Bearer ${token}`, Accept: 'text/event-stream' };
    const { body } = await fetch(`${hub.url}/meterhouse/v1/live`, { headers });
    for await (const text of body.pipeThrough(new TextDecoderStream()))
      for (const [, data] of text.matchAll(/data: (.*)\n\n/g)) yield JSON.parse(data).meters;
  }

  it('stream until the token is revoked', async () => {
    const hub = await hubAt();
    await hub.push('grid', 'rate', 'kW', [{ at: NOW - MINUTE, value: 1.5 }], GRID);
    await hub.api('PUT', '/meters/hall', { name: 'Hall', metric: 'temperature' });
    const { id, token } = (await hub.api('POST', '/tokens', { name: 'Hall' })).body;
    const stream = streamOf(hub, token);
    const expected = [
      { id: 'grid', value: 1500, unit: 'W' },
      { id: 'hall', value: null, unit: '°C' },
    ];
    expect((await stream.next()).value).toEqual(expected);
    expect((await hub.api('GET', '/live')).body.meters).toEqual(expected);
    await hub.push('hall', 'level', '°C', [{ at: NOW, value: 19.5 }]);
    await expect.poll(async () => (await stream.next()).value[1].value).toBe(19.5);
    await hub.api('DELETE', `/tokens/${id}`);
    await expect.poll(async () => (await stream.next()).done).toBe(true);
  });

  it('are refused beyond 100 streams, until one is closed', async () => {
    const hub = await hubAt();
    const headers = { Authorization: `Bearer ${TOKEN}`, Accept: 'text/event-stream' };
    const open = () => fetch(`${hub.url}/meterhouse/v1/live`, { headers });
    const streams = await Promise.all(Array.from({ length: 100 }, open));
    expect((await (await open()).json()).error.message).toContain('limit of 100');
    await streams[0].body.cancel();
    await expect.poll(async () => (await open()).status).toBe(200);
  });
});

it("keeps the owner's choices for the home over a restart", async () => {
  const hub = await hubAt();
  expect((await hub.api('GET', '/home')).body).toMatchObject({
    timezone: 'Europe/Brussels',
    currency: null,
    unit_system: null,
  });
  expect((await hub.api('PUT', '/home', { currency: 'euro' })).body.error.field).toBe('currency');
  await hub.api('PUT', '/home', { currency: 'CHF', unit_system: 'metric' });
  await hub.stop();
  const again = await runHub({}, { folder: hub.folder });
  expect((await again.api('GET', '/home')).body).toMatchObject({ currency: 'CHF', unit_system: 'metric' });
});
