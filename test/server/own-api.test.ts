import { describe, expect, it } from 'vitest';
import { HOUR, MINUTE } from '../../src/metering/time.ts';
import { runHub } from '../support/hub.ts';
import { at, intervals, repeat } from '../support/ledger.ts';

const T = at('2026-06-10T00:00Z');

describe('meters', () => {
  it('are made, listed, renamed and removed', async () => {
    const { api } = await runHub({ timezone: 'Europe/Brussels' });
    const made = await api('PUT', '/meters/main-water', { name: '<b>Wäter</b>', metric: 'water' });
    expect(made.body).toMatchObject({
      id: 'main-water',
      name: '<b>Wäter</b>',
      metric: 'water',
      unit: 'L',
      timezone: 'Europe/Brussels',
    });
    expect(Object.keys(made.body.ids)).toEqual(['flume', 'neurio', 'mysmartgrid', 'utilityapi', 'energyid']);
    await api('PUT', '/meters/main-water', { name: 'Water', metric: 'water' });
    expect((await api('GET', '/meters')).body).toEqual({ meters: [{ ...made.body, name: 'Water' }] });
    expect((await api('DELETE', '/meters/main-water')).status).toBe(204);
    expect((await api('GET', '/meters/main-water')).status).toBe(404);
  });
});

describe('usage', () => {
  it("has the meter's offsets, cut ends, and null for a gap", async () => {
    const { api, push } = await runHub();
    await push('m', 'interval', 'Wh', intervals(T, HOUR, [1000]), {
      metric: 'solar_production',
      timezone: 'Asia/Kathmandu',
    });
    // The plus sign is left unescaped, as people type it.
    expect(
      (await api('GET', '/meters/m/usage?from=2026-06-10T05:45:00+05:45&to=2026-06-10T02:00Z&bucket=hour')).body,
    ).toEqual({
      unit: 'kWh',
      rows: [
        { start: '2026-06-10T05:45:00+05:45', end: '2026-06-10T06:00:00+05:45', value: 0.25 },
        { start: '2026-06-10T06:00:00+05:45', end: '2026-06-10T07:00:00+05:45', value: 0.75 },
        { start: '2026-06-10T07:00:00+05:45', end: '2026-06-10T07:45:00+05:45', value: null },
      ],
    });
  });

  it('gives 1.2 gal for 60 minutes of 0.02, in any unit', async () => {
    const { push, usage } = await runHub();
    await push('m', 'interval', 'gal', intervals(T, MINUTE, repeat(60, 0.02)), { metric: 'water' });
    expect([await usage('m', T, T + HOUR, { unit: 'gal' }), await usage('m', T, T + HOUR, { unit: 'L' })]).toEqual([
      [1.2],
      [4.5424941408],
    ]);
  });
});

describe('bad input', () => {
  const good = { at: '2026-06-10T00:00:00Z', value: 1 };
  const readings = (second) => ({ kind: 'counter', unit: 'kWh', readings: [good, second] });
  const span = 'from=2026-01-01T00:00Z&to=2026-02-01T00:00Z';

  it.each([
    ['PUT', '/meters/Bad Id', { name: 'x', metric: 'water' }, 400, 'id'],
    ['PUT', '/meters/x', { metric: 'water' }, 400, 'name'],
    ['PUT', '/meters/x', { name: 'a\nb', metric: 'water' }, 400, 'name'],
    ['PUT', '/meters/x', { name: 'x', metric: 'beer' }, 400, 'metric'],
    ['PUT', '/meters/x', { name: 'x', metric: 'water', timezone: 'Mars/Olympus' }, 400, 'timezone'],
    ['PUT', '/meters/x', { name: 'x', metric: 'water', unit: 'kWh' }, 400, 'unit'],
    ['PUT', '/meters/x', '{"name":', 400, 'body'],
    ['PUT', '/meters/x', '[]', 400, 'body'],
    ['POST', '/meters/none/readings', readings(good), 404, 'id'],
    ['POST', '/meters/m/readings', { ...readings(good), kind: 'gauge' }, 400, 'kind'],
    ['POST', '/meters/m/readings', { ...readings(good), unit: 'L' }, 400, 'unit'],
    ['POST', '/meters/m/readings', readings({ ...good, value: '2' }), 400, 'readings[1].value'],
    ['POST', '/meters/m/readings', readings({ ...good, at: '2026-06-10T01:00:00' }), 400, 'readings[1].at'],
    ['POST', '/meters/m/readings', readings({ ...good, at: '2026-02-29T01:00:00Z' }), 400, 'readings[1].at'],
    ['POST', '/meters/m/readings', { ...readings(good), pad: 'x'.repeat(4.2e6) }, 413, 'body'],
    ['GET', '/meters/m/usage?to=2026-01-01T00:00Z', undefined, 400, 'from'],
    ['GET', '/meters/m/usage?from=2026-02-01T00:00Z&to=2026-01-01T00:00Z', undefined, 400, 'to'],
    ['GET', `/meters/m/usage?${span}&bucket=fortnight`, undefined, 400, 'bucket'],
    ['GET', `/meters/m/usage?${span}&unit=gal`, undefined, 400, 'unit'],
    ['GET', '/meters/m/usage?from=2020-01-01T00:00Z&to=2026-01-01T00:00Z&bucket=minute', undefined, 400, 'bucket'],
  ])('%s %s is refused by its field and stores nothing (%#)', async (method, path, body, status, field) => {
    const { api, ledger } = await runHub();
    await api('PUT', '/meters/m', { name: 'm', metric: 'electricity_import' });
    expect(await api(method, path, body)).toMatchObject({ status, body: { error: { field } } });
    expect(ledger.meters.list().map((meter) => [meter.id, ledger.extent(meter)])).toEqual([['m', undefined]]);
  });

  it('answers a batch with one reading from 1970 with success, and reports that one', async () => {
    const { api } = await runHub();
    await api('PUT', '/meters/m', { name: 'm', metric: 'electricity_import' });
    expect(await api('POST', '/meters/m/readings', readings({ at: '1970-01-01T00:00:05Z', value: 1 }))).toMatchObject({
      status: 200,
      body: { accepted: 1, rejected: [{ index: 1, reason: expect.stringMatching(/before 2000/) }] },
    });
  });
});

describe('tokens', () => {
  it('are needed on every documented route that is not declared public', async () => {
    const { api, request } = await runHub();
    const { paths } = (await api('GET', '/openapi.json')).body;
    expect(Object.keys(paths)).toEqual(
      expect.arrayContaining(['/meters', '/meters/{id}', '/meters/{id}/readings', '/meters/{id}/usage']),
    );
    for (const [path, methods] of Object.entries(paths)) {
      for (const [method, { security }] of Object.entries(methods)) {
        if (security.length === 0) continue;
        for (const token of ['', 'not-the-token']) {
          expect([
            path,
            (await api(method.toUpperCase(), path.replace(/\{\w+\}/g, 'x'), undefined, { token })).status,
          ]).toEqual([path, 401]);
        }
      }
    }
    for (const path of ['/health', '/meterhouse/v1/health']) {
      expect(await request('GET', path, undefined, { token: '' })).toMatchObject({
        status: 200,
        body: { status: 'ok' },
      });
    }
  });
});
