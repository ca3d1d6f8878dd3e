import { expect, it } from 'vitest';
import { HOUR, MINUTE, SECOND } from '../../src/metering/time.ts';
import { runHub } from '../support/hub.ts';
import { at, intervals } from '../support/ledger.ts';
import { appliancesOf, ask, eventsOf, postPower, powerOf } from './support.ts';

const T = at('2026-03-02T00:00Z');
const runs = (hours, minutes, watts) => hours.map((hour) => [T + hour * HOUR, minutes * MINUTE, watts]);

/** A hub whose clock follows the power that is posted to it. */
async function liveHome(loads) {
  let now = T;
  const hub = await runHub({}, { now: () => now });
  return {
    hub,
    async runUntil(hours) {
      const from = now;
      now = T + Math.round((hours * HOUR) / (10 * SECOND)) * 10 * SECOND;
      await postPower(hub, powerOf(from, now, loads));
    },
    titles: async () => (await appliancesOf(hub)).map(({ title }) => title).sort(),
    energyOf: async (id) => (await ask(hub, 'usage', T, now, { appliance: id })).body.appliances[0].rows[0].energy,
  };
}

it('says why nothing is found without a meter, with only counters, and with slow samples', async () => {
  const hub = await runHub({ timezone: 'America/Chicago' });
  const detection = async () => (await hub.api('GET', '/appliances')).body.detection;
  expect(await detection()).toMatchObject({ state: 'no_meter', meter: null });
  const counters = [0, 1, 2].map((hour) => ({ at: T + hour * HOUR, value: 100 + hour }));
  await hub.push('grid', 'counter', 'kWh', counters, { metric: 'electricity_import' });
  expect(await detection()).toMatchObject({ state: 'counters_only', meter: 'grid' });
  expect((await hub.api('POST', '/appliances/teaching')).status).toBe(409);
  await postPower(hub, powerOf(T, T + HOUR, [], { step: 5 * MINUTE }), { meter: 'grid' });
  expect(await detection()).toEqual({
    state: 'too_slow',
    meter: 'grid',
    seconds: 300,
    volts: 120,
    volts_from: 'timezone',
  });

  // A power sensor as the counter's live rate is watched in its place.
  await hub.api('PUT', '/meters/power', { name: 'Power', metric: 'electricity_import' });
  await hub.api('PUT', '/home/meters/grid', { rate_from: 'power' });
  await postPower(hub, powerOf(T, T + 2 * HOUR, runs([0.2, 0.7, 1.2], 1, 1900)), { meter: 'power' });
  expect(await detection()).toMatchObject({ state: 'watching', meter: 'power', seconds: 10 });
  expect(await appliancesOf(hub)).toMatchObject([{ meter: 'power', kind: 'microwave' }]);

  const chosen = await hub.api('PUT', '/appliances/detection', { volts: 230 });
  expect(chosen.body).toMatchObject({ volts: 230, volts_from: 'owner' });
  expect(await appliancesOf(hub)).toMatchObject([{ kind: 'electric_kettle' }]);
});

it('folds small loads into "Other", where each still answers, until the owner names one', async () => {
  const { hub, runUntil, titles, energyOf } = await liveHome([
    ...runs([0.1, 1.1, 2.1], 30, 3000),
    ...runs([0.8, 1.8, 2.8], 1, 600),
    ...runs([0.9, 1.9, 2.9, 3.2], 2, 450),
  ]);
  await runUntil(3.1);
  expect(await titles()).toEqual(['Other', 'Unidentified 3000 W']);
  const [large, other] = await appliancesOf(hub);
  expect(other).toMatchObject({ is_other: true, parts: [{ why: 'small' }, { why: 'small' }] });
  const { id } = other.parts.find(({ power }) => power === 450);
  expect((await hub.api('GET', `/appliances/${id}`)).body).toMatchObject({ id, part_of: other.id });
  expect((await hub.request('GET', `/v1/appliances/${id}`)).body).toMatchObject({ id, name: 'unidentified' });
  expect([await energyOf(other.id), await energyOf(id)]).toEqual([0.075, 0.045]);
  expect(new Set((await eventsOf(hub, T)).map(({ appliance }) => appliance))).toEqual(new Set([large.id, other.id]));
  expect((await hub.api('PATCH', `/appliances/${other.id}`, { label: 'Mine' })).status).toBe(409);

  const named = await hub.api('PATCH', `/appliances/${id}`, { kind: 'water_heater' });
  expect(named.body).toMatchObject({ id, name: 'other', label: 'Water heater', part_of: null });
  await runUntil(3.5);
  expect(await titles()).toEqual(['Other', 'Unidentified 3000 W', 'Water heater']);
  expect([await energyOf(other.id), await energyOf(id)]).toEqual([0.03, 0.06]);
});

it('keeps a correction, and leaves the name free for the real one', async () => {
  const { hub, runUntil, titles } = await liveHome([
    ...runs([0.1, 0.3, 0.5, 0.8, 1], 2, 2000),
    ...runs([1.2, 1.4, 1.6], 2, 2900),
  ]);
  await runUntil(0.7);
  const [{ id, kind }] = await appliancesOf(hub);
  expect(kind).toBe('electric_kettle');
  await hub.api('PATCH', `/appliances/${id}`, { kind: 'other', label: 'Hair dryer' });
  await runUntil(1.8);
  expect(await titles()).toEqual(['Electric kettle', 'Hair dryer']);
  expect(await eventsOf(hub, T, undefined, { appliance: id })).toHaveLength(5);
});

it('names the load that is switched on now, and knows it again however long it then runs', async () => {
  const { hub, runUntil } = await liveHome([...runs([0.2], 1, 800), ...runs([0.205], 15, 90), ...runs([0.6], 50, 800)]);
  const status = async () => (await hub.api('GET', '/appliances/teaching')).body;
  const finish = (body) => hub.api('POST', '/appliances/teaching/finish', body);
  await runUntil(0.19);
  expect((await hub.api('POST', '/appliances/teaching')).body).toEqual({ state: 'waiting', power: null, matches: [] });
  expect((await finish({ label: 'Pump' })).status).toBe(409);
  await runUntil(0.212);
  expect(await status()).toMatchObject({ state: 'on', power: 800 });
  await runUntil(0.23);
  expect(await status()).toMatchObject({ state: 'off', power: 800 });
  expect([(await finish({})).status, (await finish({ label: 'Pump', appliance: 'x' })).status]).toEqual([400, 400]);
  const { id } = (await finish({ label: 'Pump' })).body;
  expect((await status()).state).toBe('idle');

  await runUntil(1.9);
  expect(await appliancesOf(hub)).toMatchObject([{ id, title: 'Pump', named_by: 'owner', power: 800 }]);
  expect((await eventsOf(hub, T)).map(({ start, end }) => (end - start) / MINUTE)).toEqual([1, 50]);
});

it('lists an appliance with a plug meter once, but not one that only shares a circuit', async () => {
  const [pump, heater] = [runs([0.1, 1.1, 2.1], 18, 3000), runs([0.6, 1.6, 2.6], 12, 1200)];
  const { hub, runUntil, titles, energyOf } = await liveHome([...pump, ...heater]);
  const plug = (id, loads) => {
    const minutes = powerOf(T, T + 3.5 * HOUR, loads, { step: MINUTE, base: 0 }).map(({ value }) => value / 60);
    return hub.push(id.toLowerCase(), 'interval', 'Wh', intervals(T, MINUTE, minutes), {
      metric: 'electricity_submeter',
      name: id,
    });
  };
  await runUntil(3.5);
  const twin = (await appliancesOf(hub)).find(({ power }) => power === 3000);
  await plug('Pump', pump);
  await plug('Shed', [...heater, ...runs([0.9, 1.9], 10, 4000)]);
  expect(await titles()).toEqual(['Pump', 'Shed', 'Unidentified 1200 W']);
  const measured = (await appliancesOf(hub)).find(({ title }) => title === 'Pump');
  expect(measured.parts).toMatchObject([{ id: twin.id, why: 'measured' }]);
  expect([await energyOf(measured.id), await energyOf(twin.id)]).toEqual([2.7, 2.7]);
  expect(await eventsOf(hub, T, undefined, { appliance: measured.id })).toHaveLength(3);

  await hub.api('POST', `/appliances/${twin.id}/separate`);
  expect(await titles()).toContain('Unidentified 3000 W');
  expect((await hub.api('POST', `/appliances/${twin.id}/link`, { to: twin.id })).status).toBe(400);
  await hub.api('POST', `/appliances/${twin.id}/link`, { to: measured.id });
  expect(await titles()).toEqual(['Pump', 'Shed', 'Unidentified 1200 W']);
});
