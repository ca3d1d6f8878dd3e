import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { recordPoints } from '../../../src/vendors/energyid/points.ts';
import { ALL_TIME, addMeter, at, openLedger, totalOf, usageOf } from '../../support/ledger.ts';
import { DAY, HOUR, MINUTE, NOW, payload, runHome } from './support.ts';

const hours = (home, id, from, count) => usageOf(home.ledger, id, at(from), at(from) + count * HOUR, 'hour');

describe('metric kinds', () => {
  it('books 2 kWh stamped 11:00 from 10:00 as a delta and from 11:00 as a total', async () => {
    const home = await runHome();
    const hook = await home.webhook();
    for (const metricKind of ['delta', 'total'])
      await hook.post(
        payload({ remoteId: metricKind, metricKind, interval: 'PT1H', data: [['2026-11-01T11:00+0100', 2]] }),
      );
    expect(hours(home, 'delta', '2026-11-01T10:00+01:00', 2)).toEqual([2, null]);
    expect(hours(home, 'total', '2026-11-01T10:00+01:00', 2)).toEqual([null, 2]);
  });

  it('multiplies a counter whose values are text, and changes nothing when it is sent again', async () => {
    const home = await runHome();
    const hook = await home.webhook();
    const data = [
      ['2026-11-01T08:00:00.000Z', '1200.0000'],
      ['2026-11-01T09:00:00+0000', '1212.3400'],
    ];
    const body = payload({ metricKind: 'cumulative', unit: 'Wh', interval: 'P1D', multiplier: 40, data });
    for (const _ of [1, 2]) expect(await hook.post(body)).toMatchObject({ status: 200, body: { accepted: 2 } });
    expect(hours(home, 'grid', '2026-11-01T08:00Z', 2)).toEqual([0.4936, null]);
  });

  it('keeps a gauge as a level, and a quantity at its moment', async () => {
    const home = await runHome();
    const hook = await home.webhook();
    await hook.post(
      payload({
        remoteId: 'out',
        metric: 'outdoorTemperature',
        metricKind: 'gauge',
        unit: '°C',
        data: [['2026-11-01T08:00Z', -3.5]],
      }),
    );
    await hook.post(
      payload({
        remoteId: 'bags',
        metric: 'pmdWaste',
        metricKind: 'quantity',
        unit: 'count',
        data: [
          ['2026-11-01T08:00Z', 2],
          ['2026-11-01T10:00Z', 1],
        ],
      }),
    );
    expect(await home.usage('out', at('2026-11-01T08:00Z'), at('2026-11-01T09:00Z'), { bucket: 'hour' })).toEqual([
      -3.5,
    ]);
    expect(hours(home, 'bags', '2026-11-01T07:00Z', 4)).toEqual([null, 2, null, 1]);
  });

  it('takes every metric in every unit of the catalogue', async () => {
    const home = await runHome();
    const hook = await home.webhook();
    const catalog = (await home.web('GET', 'catalogs/meters', undefined, { token: null })).body;
    const metrics = catalog.flatMap((type) => Object.entries(type.metrics));
    expect(metrics).toHaveLength(40);
    const units = new Set();
    for (const [metric, facts] of metrics) {
      for (const unit of facts.units) {
        const metricKind = facts.readingTypes.includes('instant') ? 'gauge' : 'total';
        const answer = await hook.post(
          payload({
            remoteId: `${metric} ${unit}`,
            metric,
            metricKind,
            unit,
            interval: 'PT1H',
            data: [['2026-11-01T08:00Z', 7]],
          }),
        );
        expect(answer.body, `${metric} in ${unit}`).toEqual({ accepted: 1, rejected: [] });
        units.add(unit);
      }
    }
    expect([...units].sort()).toEqual(['kWh', 'Wh', 'l', 'm³', 'kg', 'km', '°C', '%', 'count'].sort());
  });

  it('keeps the registers of one remote id apart', async () => {
    const home = await runHome();
    const hook = await home.webhook();
    await hook.post(
      payload({ register: 'high', ean: '5414488', interval: 'P1D', data: [['2026-11-01T00:00+01:00', 6]] }),
    );
    await hook.post(payload({ register: 'low', interval: 'P1D', data: [['2026-11-01T00:00+01:00', 4]] }));
    expect([totalOf(home.ledger, 'grid_high'), totalOf(home.ledger, 'grid_low')]).toEqual([6, 4]);
    expect((await home.web('GET', 'records/1/meters')).body).toMatchObject([
      { register: 'high', ean: '5414488' },
      { register: 'low' },
    ]);
  });
});

describe('days and months', () => {
  const sendEach = async (home, fields, data) => {
    const hook = await home.webhook();
    for (const point of data) await hook.post(payload({ ...fields, data: [point] }));
  };
  const spring = [
    ['2026-03-28T00:00+01:00', 24],
    ['2026-03-29T00:00+01:00', 23],
    ['2026-03-30T00:00+02:00', 48],
  ];

  it.each(['Europe/Brussels', 'UTC', 'America/Denver'])(
    'loses nothing of a 23-hour day in a home in %s',
    async (timezone) => {
      const home = await runHome({ timezone });
      await sendEach(home, { interval: 'P1D' }, spring);
      expect(totalOf(home.ledger, 'grid')).toBe(95);
      expect(totalOf(home.ledger, 'grid', at(spring[1][0]), at(spring[2][0]))).toBe(23);
    },
  );

  it('gives a delta stamped after the 25-hour day all 25 hours', async () => {
    const home = await runHome();
    await sendEach(home, { interval: 'P1D', metricKind: 'delta' }, [['2026-10-25T23:00Z', 25]]);
    expect(hours(home, 'grid', '2026-10-24T21:00Z', 27)).toEqual([null, ...new Array(25).fill(1), null]);
  });

  it('books the running month up to now, and replaces it with the next figure', async () => {
    const home = await runHome();
    const hook = await home.webhook();
    await hook.post(
      payload({
        interval: 'P1M',
        data: [
          ['2026-10-01T00:00+02:00', 310],
          ['2026-11-01T00:00+01:00', 150],
        ],
      }),
    );
    expect(totalOf(home.ledger, 'grid', at('2026-11-01T00:00+01:00'), NOW)).toBe(150);
    home.clock.time = at('2026-12-02T00:00Z');
    await hook.post(payload({ interval: 'P1M', data: [['2026-11-01T00:00+01:00', 120]] }));
    expect(usageOf(home.ledger, 'grid', at('2026-10-01T00:00+02:00'), at('2027-01-01T00:00+01:00'), 'month')).toEqual([
      310,
      120,
      null,
    ]);
  });

  it('gives the same ledger for amounts without an interval, in any order and batching', () => {
    const ledger = openLedger();
    let number = 0;
    const book = (kind, batches) => {
      const meter = addMeter(ledger, `m${number++}`, { unit: 'kWh' });
      for (const batch of batches) recordPoints(ledger, meter, { kind, unit: 'kWh' }, batch, NOW);
      return meter;
    };
    const points = fc.uniqueArray(fc.record({ step: fc.nat(300), value: fc.nat(50), batch: fc.nat(4) }), {
      selector: ({ step }) => step,
      minLength: 1,
      maxLength: 9,
    });
    fc.assert(
      fc.property(fc.constantFrom('total', 'delta'), points, (kind, drawn) =>
        ledger.transaction(() => {
          const all = drawn.map(({ step, value, batch }) => ({ at: NOW - 60 * DAY + step * HOUR, value, batch }));
          const inParts = book(
            kind,
            [0, 1, 2, 3, 4].map((batch) => all.filter((point) => point.batch === batch)),
          );
          expect(ledger.readings(inParts, 'interval', ALL_TIME)).toEqual(
            ledger.readings(book(kind, [all]), 'interval', ALL_TIME),
          );
          expect(totalOf(ledger, inParts.id)).toBe(drawn.reduce((sum, { value }) => sum + value, 0));
        }),
      ),
      { seed: 5, numRuns: 80 },
    );
  });
});

describe('older bodies', () => {
  it('reads premarkedInterval as stamped at the start, and interval at the end', async () => {
    const home = await runHome();
    const hook = await home.webhook();
    const data = [
      ['2026-11-01T08:00Z', 1],
      ['2026-11-01T09:00Z', 2],
      ['2026-11-01T10:00Z', 3],
    ];
    for (const [remoteId, readingType] of [
      ['pre', 'premarkedInterval'],
      ['post', 'interval'],
    ])
      await hook.post(payload({ remoteId, readingType, metricKind: undefined, data }));
    expect(hours(home, 'pre', '2026-11-01T07:00Z', 4)).toEqual([null, 1, 2, 3]);
    expect(hours(home, 'post', '2026-11-01T07:00Z', 4)).toEqual([1, 2, 3, null]);
  });

  it('gives a bare meterId to the meter with that id, and holds an unknown one until it is mapped', async () => {
    const home = await runHome();
    const hook = await home.webhook();
    const data = [
      ['2026-11-01T08:00Z', 100],
      ['2026-11-01T09:00Z', 102.5],
    ];
    const roof = (await home.api('PUT', '/meters/roof', { name: 'Roof', metric: 'solar_production' })).body;
    await hook.post({ meterId: roof.ids.energyid, data });
    expect(totalOf(home.ledger, 'roof')).toBe(2.5);

    expect((await hook.post({ meterId: 'from-the-cloud', data })).status).toBe(200);
    const mapped = await home.api('PUT', `/energyid/keys/${hook.id}/from-the-cloud`, { metric: 'gas', unit: 'm³' });
    expect(totalOf(home.ledger, mapped.body.meter)).toBe(2.5);
  });
});

describe('refusals', () => {
  const good = payload({ interval: 'PT1H', data: [['2026-11-01T08:00Z', 1]] });
  const run = (count) =>
    Array.from({ length: count }, (_, index) => [new Date(NOW - (index + 1) * HOUR).toISOString(), 1]);

  it('answers 400 with the cause, and makes no meter', async () => {
    const home = await runHome();
    const hook = await home.webhook();
    const cases = [
      ['{"remoteId', /not valid JSON/],
      ['null', /expected object/],
      [{ ...good, remoteId: undefined }, /remoteId/],
      [{ ...good, metric: 'happiness' }, /metric/],
      [{ ...good, metricKind: undefined }, /metricKind/],
      [{ ...good, metricKind: 'gauge' }, /cumulative/],
      [{ ...good, unit: 'km' }, /cannot be converted/],
      [{ ...good, interval: 'PT2H' }, /interval/],
      [{ ...good, multiplier: 0 }, /multiplier/],
      [{ ...good, data: [['2026-11-01T08:00', 1]] }, /offset/],
      [{ ...good, data: [['2026-11-01T08:00Z', '']] }, /not a number/],
      [{ ...good, interval: 'P1D', data: [['1970-01-01T08:00Z', 1]] }, /before 2000/],
      [{ ...good, data: run(1001) }, /at most 1000/],
    ];
    for (const [body, message] of cases)
      expect(await hook.post(body)).toMatchObject({ status: 400, body: { message: expect.stringMatching(message) } });
    expect(await home.meters()).toEqual([]);
    expect((await home.api('GET', `/webhooks/${hook.id}`)).body.problem).toMatch(/at most 1000/);
    await hook.post({ ...good, data: run(1000) });
    expect(totalOf(home.ledger, 'grid')).toBe(1000);
    expect((await home.api('GET', `/webhooks/${hook.id}`)).body).toMatchObject({ problem: null, meters: ['grid'] });
  });

  it('keeps the good points beside one stamped 1970, and does not leave the sender retrying', async () => {
    const home = await runHome();
    const hook = await home.webhook();
    const answer = await hook.post({
      ...good,
      data: [['2026-11-01T08:00Z', 1], 'noise', ['1970-01-01T00:00Z', 5], ['2026-11-01T09:00Z', 2]],
    });
    expect(answer).toMatchObject({ status: 200, body: { accepted: 2, rejected: [{ index: 1 }, { index: 2 }] } });
    expect(totalOf(home.ledger, 'grid')).toBe(3);
  });

  it('tells its policy and holds senders to it', async () => {
    const home = await runHome();
    const hook = await home.webhook({ allowed_interval: 'P1D', allowed_metrics: ['electricityImport'] });
    expect((await home.request('GET', hook.path, undefined, { token: null })).body).toMatchObject({
      allowedInterval: 'P1D',
      allowedMetrics: ['electricityImport'],
    });
    expect((await hook.post(good)).status).toBe(400);
    expect((await hook.post({ ...good, interval: 'P1D', metric: 'electricityExport' })).status).toBe(400);
    expect((await hook.post({ ...good, interval: 'P1D' })).status).toBe(200);
  });

  it('answers 403 while disabled, and 404 once renewed or removed', async () => {
    const home = await runHome();
    const hook = await home.webhook();
    expect(hook.url).toBe(home.url + hook.path);
    await hook.post(good);
    await home.api('PATCH', `/webhooks/${hook.id}`, { enabled: false });
    expect((await hook.post(good)).status).toBe(403);
    await home.api('PATCH', `/webhooks/${hook.id}`, { enabled: true });
    const { path } = (await home.api('POST', `/webhooks/${hook.id}/renew`)).body;
    expect((await hook.post(good)).status).toBe(404);
    expect((await home.request('POST', path, good, { token: null })).status).toBe(200);
    await home.api('DELETE', `/webhooks/${hook.id}`);
    expect((await home.request('POST', path, good, { token: null })).status).toBe(404);
    expect((await home.request('POST', '/services/WebhookIn/half', good, { token: null })).status).toBe(404);
    expect((await home.meters()).map(({ id }) => id)).toEqual(['grid']);
  });

  it('has no rate limit until one is set, and then names the wait', async () => {
    const home = await runHome();
    const hook = await home.webhook();
    for (let count = 0; count < 35; count++) expect((await hook.post(good)).status).toBe(200);
    await home.api('PATCH', `/webhooks/${hook.id}`, { rate_limit: 2 });
    await hook.post(good);
    home.clock.time += 5 * MINUTE;
    await hook.post(good);
    const refused = await hook.post(good);
    expect([refused.status, refused.headers.get('retry-after')]).toEqual([429, '600']);
    home.clock.time += 10 * MINUTE;
    expect((await hook.post(good)).status).toBe(200);
  });

  it('keeps its URL across a restart, and shows it to administrators only', async () => {
    const before = await runHome();
    const { path } = await before.webhook();
    await before.stop();
    const home = await runHome({}, { folder: before.folder });
    expect((await home.request('POST', path, good, { token: null })).status).toBe(200);
    expect((await home.api('GET', '/webhooks', undefined, { token: (await home.token('write')).token })).status).toBe(
      403,
    );
    expect([...before.log, ...home.log].join('')).not.toContain(path.split('/').at(-1));
  });
});
