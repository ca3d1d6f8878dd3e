import { expect, it } from 'vitest';
import { ALL_TIME, SECOND } from '../../src/metering/time.ts';
import { newClock, polling } from '../sources/devices/support.ts';
import { startDevice } from '../support/device.ts';
import { HOMEWIZARD_TOKEN, startHomeWizard } from '../support/homewizard.ts';
import { repliesIn } from './support/libraries.ts';

/** One round of a source: its state, and each meter's stored total and live rate. */
async function oneRound(type, settings, now) {
  const rig = await polling(type, settings, newClock(now), { timezone: 'Europe/Amsterdam' });
  await rig.runFor(SECOND);
  const meters = rig.ledger.meters.list().map((meter) => {
    const [counter] = rig.ledger.readings(meter, 'counter', ALL_TIME);
    return {
      metric: meter.metric,
      total: counter && counter.amount / 1e6,
      at: counter?.start,
      rate: rig.rate(meter.id),
    };
  });
  return { meters, state: rig.task.status.state, reason: rig.task.status.reason };
}

const near = (value) => expect.closeTo(value, 5);

function expectedOfShelly(status) {
  if (status['em:0'])
    return [
      { metric: 'electricity_import', rate: status['em:0'].total_act_power },
      { metric: 'electricity_export', rate: 0 },
    ];
  const first = (status.meters ?? []).map(({ total, power }) => ({ total: near(total / 60_000), rate: power }));
  const later = Object.values(status).flatMap((part) =>
    part?.aenergy ? { total: near(part.aenergy.total / 1000), rate: part.apower } : [],
  );
  return [...first, ...later].map((meter) => ({ metric: 'electricity_submeter', ...meter }));
}

it("reads every device that is recorded in Shelly's library", async (test) => {
  const counts = { devices: 0, measuring: 0, meters: 0 };
  for (const [path, reply] of repliesIn('aioshelly', /^fixtures\/.*\.json$|\/Shelly\.GetStatus$/, test)) {
    const { shelly = { gen: 3, model: 'unnamed', mac: reply.sys.mac }, status = reply, config, settings } = reply;
    const bodies = shelly.gen
      ? { '/shelly': shelly, '/rpc/Shelly.GetStatus': status, '/rpc/Shelly.GetConfig': config }
      : { '/shelly': shelly, '/status': status, '/settings': settings };
    const { host } = await startDevice(({ url }) => bodies[url.pathname] && { body: bodies[url.pathname] });
    const expected = expectedOfShelly(status);
    const outcome = expected.length > 0 ? { state: 'ok' } : { reason: expect.stringContaining('reports no energy') };
    expect(await oneRound('shelly', { host }), path).toMatchObject({ meters: expected, ...outcome });
    counts.devices++;
    counts.measuring += Number(expected.length > 0);
    counts.meters += expected.length;
  }
  console.info('Shelly', counts);
  expect(counts.measuring).toBeGreaterThan(5);
});

/** The totals that a measurement must give, in the meters' units, worked out by the vendor's description of the fields. */
function totalsOfHomeWizard(values, type) {
  const registers = (side) => {
    const named = (pattern) => Object.entries(values).filter(([name]) => new RegExp(pattern).test(name));
    const parts = named(`_${side}_kwh$`).length > 0 ? named(`_${side}_kwh$`) : named(`_${side}_t\\d_kwh$`);
    return parts.length > 0 ? [parts.reduce((sum, [, value]) => sum + value, 0)] : [];
  };
  const both = [...registers('import'), ...registers('export')];
  const known = (values.external ?? []).filter(
    (meter) => /_meter$/.test(meter.type) && meter.unit === 'm3' && meter.value,
  );
  const external = [...new Map(known.map((meter) => [meter.type, meter.value]))];
  if (values.total_gas_m3 && !external.some(([kind]) => kind === 'gas_meter'))
    external.push(['gas_meter', values.total_gas_m3]);
  if (values.total_liter_m3) external.push(['water', values.total_liter_m3]);
  return [
    ...(/P1|BAT/.test(type) || both.length === 0 ? both : [Math.max(...both)]),
    ...external.map(([kind, value]) => (kind === 'gas_meter' ? value : 1000 * value)),
  ];
}

it("reads every measurement that is recorded in HomeWizard's library, by both APIs", async (test) => {
  const replies = repliesIn('python-homewizard-energy', /^tests\/v[12]\/fixtures\/.*\.json$/, test);
  const counts = { v1: 0, v2: 0, totals: 0, unusable: 0 };
  for (const [path, values] of replies) {
    if (!/\/(data|measurement)[^/]*$/.test(path)) continue;
    const identity =
      replies.get(path.replace(/[^/]*$/, 'device.json')) ?? replies.get('tests/v1/fixtures/HWE-P1/device.json');
    const api = path.includes('/v2/') ? 2 : 1;
    const device = await startHomeWizard({ api, serial: identity.serial });
    device.intercept = ({ url }) => ({ body: url.pathname === '/api' ? identity : values });
    const login = api === 2 ? { token: HOMEWIZARD_TOKEN, certificate: device.tls.authority } : {};
    const { meters, state } = await oneRound('homewizard', { host: device.host, ...login });

    const expected = totalsOfHomeWizard(values, identity.product_type);
    expect([state, meters.flatMap(({ total }) => total ?? [])], path).toEqual([
      expected.length > 0 ? 'ok' : 'needs_attention',
      expect.arrayContaining(expected.map(near)),
    ]);
    const power = values.power_w ?? values.active_power_w;
    if (power)
      expect(
        meters.map(({ rate }) => rate),
        path,
      ).toContain(Math.abs(power));
    if (values.gas_timestamp === 210606140010)
      expect(meters.find(({ metric }) => metric === 'gas').at, path).toBe(Date.UTC(2021, 5, 6, 12, 0, 10));
    counts[`v${api}`]++;
    counts.totals += expected.length;
    counts.unusable += Number(expected.length === 0);
  }
  console.info('HomeWizard', counts);
  expect(Math.min(counts.v1, counts.v2)).toBeGreaterThan(5);
});
