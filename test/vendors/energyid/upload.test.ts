import { describe, expect, it } from 'vitest';
import { probesFor } from '../../../src/hub.ts';
import { parseOptions } from '../../../src/registry.ts';
import { Uploader } from '../../../src/vendors/energyid/upload/uploader.ts';
import { serve } from '../../support/http.ts';
import { sourceContext, testRuntime } from '../../support/hub.ts';
import { addMeter, at, intervals, openLedger, repeat, samples, sum } from '../../support/ledger.ts';
import { inSimulatedTime } from '../../support/simulated-time.ts';
import { DAY, HOUR, MINUTE, NOW, runHome } from './support.ts';

const QUARTER = 15 * MINUTE;
const SECRET_PATH = '/services/WebhookIn/0a1b/SECRET123456';

/** A stand-in for both versions of the webhook, with EnergyID's limits. `series` holds the values by name and time. */
async function startHooks(clock) {
  const hooks = {
    series: {},
    bodies: [],
    times: [],
    refused: 0,
    hellos: 0,
    isClaimed: true,
    token: 't1',
    uploadInterval: 900,
    interfere: () => undefined,
  };
  hooks.policy = {
    allowedMetrics: ['electricityImport', 'drinkingWaterImport', 'indoorTemperature'],
    allowedInterval: 'PT15M',
  };
  const keep = (name, time, value) => {
    hooks.series[name] = (hooks.series[name] ?? new Map()).set(time, value);
  };
  const keepRow = ({ ts, ...values }) => {
    for (const [key, value] of Object.entries(values)) keep(key, ts * 1000, value);
  };
  const hello = (headers) => {
    hooks.hellos++;
    if (headers['x-provisioning-secret'] !== 'the-secret') return { status: 401, body: '' };
    if (!hooks.isClaimed) return { body: { claimCode: 'AB12CD', claimUrl: `${url}/claim/AB12CD`, exp: 1_900_000_000 } };
    return {
      body: {
        webhookUrl: `${url}/webhook-in`,
        headers: { authorization: hooks.token },
        recordName: 'Flat',
        webhookPolicy: { uploadInterval: hooks.uploadInterval },
      },
    };
  };
  const { url } = await serve(({ method, url: { pathname }, headers, body }) => {
    hooks.times.push(clock.now);
    const json = body && JSON.parse(body);
    const isTooMuch =
      hooks.times.filter((time) => time > clock.now - QUARTER).length > 30 || (json.data ?? json).length > 1000;
    if (isTooMuch) hooks.refused++;
    const fault = isTooMuch ? { status: 429, body: '' } : hooks.interfere(json);
    if (fault) return fault;
    if (pathname === '/hello') return hello(headers);
    if (pathname === '/webhook-in') {
      if (headers.authorization !== hooks.token) return { status: 401, body: '' };
      json.forEach(keepRow);
    } else if (pathname !== SECRET_PATH) return { status: 404, body: '' };
    else if (method === 'GET') return { body: hooks.policy };
    else for (const [time, value] of json.data) keep(json.remoteId, Date.parse(time), value);
    hooks.bodies.push(json);
    return { body: '' };
  });
  hooks.v1 = { webhook_url: url + SECRET_PATH };
  hooks.v2 = { base_url: url, provisioning_key: 'the-key', provisioning_secret: 'the-secret' };
  hooks.values = (name) => [...(hooks.series[name] ?? [])].sort(([a], [b]) => a - b).map(([, value]) => value);
  return hooks;
}

async function setUp() {
  const clock = { now: NOW };
  const now = () => clock.now;
  const ledger = openLedger({ now });
  addMeter(ledger, 'grid', { timezone: 'Europe/Brussels' });
  const store = (id, start, step, values, unit = 'kWh') =>
    ledger.record(id, { kind: 'interval', unit, readings: intervals(start, step, values) });
  /** Each call is a start of Meterhouse. */
  const start = (fields) => {
    const [options] = parseOptions({ energyid_uploads: [{ meters: 'grid', ...fields }] }).energyid_uploads;
    const uploader = new Uploader(options, 'home', sourceContext(now, { ledger }));
    const runFor = inSimulatedTime(uploader, clock);
    return { runFor, status: uploader.status, backlog: uploader.status.gauges.backlog };
  };
  return { ledger, store, start, hooks: await startHooks(clock) };
}

describe('webhook v1', () => {
  it('sends more than a year of quarter-hours within the limits, across a restart, each once', async () => {
    const { store, start, hooks } = await setUp();
    store('grid', NOW - 40_000 * QUARTER, QUARTER, repeat(40_000, 0.25));
    const first = start(hooks.v1);
    await first.runFor(5 * MINUTE);
    expect(first.backlog()).toBe(40_000 - hooks.values('grid').length);
    const second = start(hooks.v1);
    await second.runFor(HOUR);
    expect([sum(hooks.values('grid')), sum(hooks.bodies.map(({ data }) => data.length)), hooks.refused]).toEqual([
      10_000, 40_000, 0,
    ]);
    expect([second.status.state, second.backlog()]).toEqual(['ok', 0]);
    expect(hooks.bodies[0]).toMatchObject({
      metric: 'electricityImport',
      metricKind: 'total',
      unit: 'kWh',
      interval: 'PT15M',
    });
  });

  it('sends whole local days under a daily policy, and a corrected day again', async () => {
    const { store, start, hooks } = await setUp();
    hooks.policy.allowedInterval = 'P1D';
    store('grid', at('2026-10-24T00:00+02:00'), HOUR, repeat(49, 1));
    store('grid', NOW - HOUR, HOUR, [7]);
    const upload = start(hooks.v1);
    await upload.runFor(HOUR);
    expect(hooks.bodies.flatMap(({ data }) => data)).toEqual([
      ['2026-10-24T00:00:00+02:00', 24],
      ['2026-10-25T00:00:00+02:00', 25],
    ]);
    store('grid', at('2026-10-24T05:00+02:00'), HOUR, [3]);
    await upload.runFor(DAY);
    expect([hooks.values('grid'), hooks.bodies.length]).toEqual([[26, 25, 7], 3]);
  });

  it('keeps silent as long as Retry-After says, also after a restart', async () => {
    const { store, start, hooks } = await setUp();
    store('grid', NOW - HOUR, HOUR, [1]);
    hooks.interfere = (body) => body && { status: 429, headers: { 'Retry-After': '3000' }, body: '' };
    await start(hooks.v1).runFor(MINUTE);
    hooks.interfere = () => undefined;
    const upload = start(hooks.v1);
    await upload.runFor(48 * MINUTE);
    expect([upload.status.state, hooks.times.length]).toEqual(['rate_limited', 2]);
    await upload.runFor(2 * MINUTE);
    expect([upload.status.state, sum(hooks.values('grid'))]).toEqual(['ok', 1]);
  });

  it('loses nothing in an outage, and shows the backlog meanwhile', async () => {
    const { store, start, hooks } = await setUp();
    const upload = start(hooks.v1);
    await upload.runFor(MINUTE);
    hooks.interfere = () => ({ status: 500, body: '' });
    for (let hour = 0; hour < 10; hour++) {
      await upload.runFor(HOUR);
      store('grid', NOW + hour * HOUR, HOUR, [2]);
    }
    await upload.runFor(HOUR);
    expect([upload.status.state, upload.backlog()]).toEqual(['retrying', 40]);
    hooks.interfere = () => undefined;
    await upload.runFor(HOUR);
    expect([upload.status.state, hooks.values('grid')]).toEqual(['ok', repeat(40, 0.5)]);
  });

  it('sends the meters that it can, and names each one that it cannot', async () => {
    const { ledger, store, start, hooks } = await setUp();
    for (const [id, metric] of [
      ['roof', 'solar_production'],
      ['tap', 'water'],
      ['hall', 'indoor_temperature'],
      ['private', 'water'],
    ])
      addMeter(ledger, id, { metric });
    for (const id of ['grid', 'roof']) store(id, NOW - QUARTER, QUARTER, [1]);
    for (const id of ['tap', 'private']) store(id, NOW - QUARTER, QUARTER, [10], 'gal');
    ledger.record('hall', { kind: 'level', unit: '°C', readings: samples(NOW - QUARTER, MINUTE, [19, 21]) });
    hooks.interfere = (body) => body.remoteId === 'grid' && { status: 400, body: { message: 'Unit mismatch.' } };
    const upload = start({ ...hooks.v1, meters: 'grid, roof, typo, tap, hall' });
    await upload.runFor(MINUTE);
    expect(hooks.bodies).toMatchObject([
      { unit: 'l', data: [[expect.any(String), 37.85411784]] },
      { metricKind: 'gauge', data: [[expect.any(String), 20]] },
    ]);
    expect(upload.status.reason).toMatch(/"grid".*Unit mismatch.*"roof".*policy.*"typo".*no meter/);
    hooks.interfere = () => undefined;
    hooks.policy.allowedMetrics.push('solarPhotovoltaicProduction');
    await upload.runFor(7 * HOUR);
    expect([hooks.values('grid'), hooks.values('roof'), hooks.values('private')]).toEqual([[1], [1], []]);
  });

  it('runs in the hub, and keeps the URL out of the log', async () => {
    const hooks = await startHooks({ now: NOW });
    hooks.interfere = (body) =>
      body && hooks.times.length < 3 && { status: 400, body: { message: `No, ${SECRET_PATH}` } };
    const home = await runHome({ energyid_uploads: [{ ...hooks.v1, meters: 'grid', interval: 0.05 }] });
    await home.push('grid', 'interval', 'kWh', intervals(NOW - HOUR, HOUR, [2]), { metric: 'electricity_import' });
    await expect
      .poll(async () => (await home.status('energyid_upload_energyid')).state === 'ok' && sum(hooks.values('grid')))
      .toBe(2);
    expect(home.log.join('')).toMatch(/WebhookIn\/0a1b\/\[hidden\]/);
  });
});

describe('webhook v2', () => {
  it('hides its token when a refusal repeats it', async () => {
    const { store, start, hooks } = await setUp();
    store('grid', NOW - HOUR, QUARTER, [1]);
    hooks.token = 'Bearer hunter2';
    hooks.interfere = (json) => Array.isArray(json) && { status: 400, body: { message: `Not for ${hooks.token}` } };
    const upload = start(hooks.v2);
    await upload.runFor(QUARTER);
    expect(upload.status.reason).toContain('Not for Bearer [hidden]');
  });

  it('shows the claim, then sends running totals, and moves the later ones after a correction', async () => {
    const { ledger, store, start, hooks } = await setUp();
    addMeter(ledger, 'annex');
    addMeter(ledger, 'gas', { metric: 'gas' });
    store('grid', NOW - HOUR, QUARTER, [1, 2, 3, 4]);
    store('annex', NOW - QUARTER, QUARTER, [500], 'Wh');
    store('gas', NOW - QUARTER, QUARTER, [6]);
    hooks.isClaimed = false;
    const upload = start({ ...hooks.v2, meters: 'grid annex gas' });
    await upload.runFor(HOUR);
    expect(upload.status).toMatchObject({
      state: 'needs_attention',
      reason: expect.stringMatching(/Open http\S+\/claim\/AB12CD/),
    });
    hooks.isClaimed = true;
    await upload.runFor(QUARTER);
    expect([hooks.values('el'), hooks.values('el.annex'), hooks.values('meterhouse.gas')]).toEqual([
      [0, 1, 3, 6, 10],
      [0, 0.5],
      [0, 6],
    ]);

    hooks.token = 't2';
    store('grid', NOW - 3 * QUARTER, QUARTER, [5]);
    await upload.runFor(HOUR);
    expect([hooks.values('el'), upload.status.state, hooks.refused]).toEqual([[0, 1, 6, 9, 13], 'ok', 0]);
  });

  it('uploads once a day on the free plan, and says hello before the token expires', async () => {
    const { store, start, hooks } = await setUp();
    hooks.uploadInterval = 86_400;
    store('grid', at('2026-11-13T00:00+01:00'), HOUR, repeat(84, 1));
    const upload = start(hooks.v2);
    await upload.runFor(DAY - MINUTE);
    expect([hooks.values('el'), hooks.times.length]).toEqual([[0, 24, 48], 2]);
    await upload.runFor(HOUR);
    expect([hooks.values('el'), hooks.hellos]).toEqual([[0, 24, 48, 72], 2]);
  });
});

it('checks each kind of upload without sending a reading', async () => {
  const hooks = await startHooks({ now: NOW });
  const check = (fields) =>
    probesFor(parseOptions({ energyid_uploads: [{ meters: 'grid', ...fields }] }), testRuntime())[0].run(
      new AbortController().signal,
    );
  expect(await check(hooks.v1)).toBe('its policy allows PT15M and 3 metrics.');
  expect(await check(hooks.v2)).toMatch(/claimed for the record "Flat"/);
  await expect(check({ webhook_url: `${hooks.v1.webhook_url}0` })).rejects.toThrow('Check "webhook_url"');
  await expect(check({ ...hooks.v2, provisioning_secret: 'wrong' })).rejects.toThrow('provisioning_secret');
  expect(() => check({ provisioning_key: 'alone' })).toThrow(/webhook_url/);
  expect(hooks.bodies).toEqual([]);
});
