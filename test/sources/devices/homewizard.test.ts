import { describe, expect, it } from 'vitest';
import { floorTo, HOUR, MINUTE, SECOND } from '../../../src/metering/time.ts';
import { zoneNamed } from '../../../src/metering/zone.ts';
import { PairingNeeded } from '../../../src/sources/kit/source-type.ts';
import { applianceCertificate, compactTime, HOMEWIZARD_TOKEN, startHomeWizard } from '../../support/homewizard.ts';
import { ask, NOON, newClock, polling } from './support.ts';

const timezone = 'Europe/Amsterdam';

async function setUp(device, { clock = newClock(NOON), settings = {}, zone = timezone } = {}) {
  const { host } = await startHomeWizard({ ...device, values: () => device.values(clock.now) });
  return polling('homewizard', { host, ...settings }, clock, { timezone: zone });
}

/** A gas meter that reports each hour, and uses as many litres in an hour as hours have passed since `since`. */
function hourlyGas(now, since) {
  const hours = (floorTo(now, HOUR) - since) / HOUR;
  const timestamp = compactTime(zoneNamed(timezone).wallTime(floorTo(now, HOUR)));
  return { total_gas_m3: 100 + (hours * (hours + 1)) / 2000, gas_timestamp: timestamp };
}

it('has day and night registers as one meter, also while one of them is missing', async () => {
  const rig = await setUp({
    values(now) {
      const minutes = (now - NOON) / MINUTE;
      return {
        total_power_import_t1_kwh: 4000 + 0.01 * Math.min(2, minutes),
        total_power_import_t2_kwh: minutes === 3 ? null : 3000 + 0.02 * Math.max(0, minutes - 2),
        total_power_export_t1_kwh: 10,
        total_power_export_t2_kwh: 20 + 0.001 * minutes,
        active_power_w: -543,
        total_gas_m3: null,
      };
    },
  });
  await rig.runFor(5 * MINUTE + SECOND);
  expect(rig.metrics()).toEqual({
    homewizard_grid_import: 'electricity_import',
    homewizard_grid_export: 'electricity_export',
  });
  expect(rig.usage('homewizard_grid_import', NOON, NOON + 5 * MINUTE)).toEqual([10, 10, 20, 20, 20]);
  expect([
    rig.total('homewizard_grid_export'),
    rig.rate('homewizard_grid_import'),
    rig.rate('homewizard_grid_export'),
  ]).toEqual([5, 0, 543]);
  expect([rig.anomalies(), rig.task.status.reason]).toEqual([[], 'Working.']);
});

it('books gas in the hour in which it was used, also when clocks go back', async () => {
  const since = Date.UTC(2026, 9, 24, 22);
  const clock = newClock(since + 40 * MINUTE);
  // It passes each hour's reading on 20 minutes late.
  const rig = await setUp(
    { values: (now) => hourlyGas(now - 20 * MINUTE, since) },
    { clock, settings: { interval: 290 } },
  );
  await rig.runFor(5 * HOUR);
  expect(rig.usage('homewizard_gas', since, since + 5 * HOUR, HOUR)).toEqual([1, 2, 3, 4, 5]);
});

it('says so when the time of the gas cannot be right, and loses none', async () => {
  const rig = await setUp({ values: (now) => hourlyGas(now, NOON) }, { zone: 'UTC', settings: { interval: 300 } });
  await rig.runFor(3 * HOUR + SECOND);
  expect(rig.total('homewizard_gas')).toBe(6);
  expect(rig.task.status.reason).toContain('2026-06-15 17:00:00, which cannot be right in UTC');
});

it('keeps external meters apart in any order, and names one that it does not know', async () => {
  const rig = await setUp({
    values(now) {
      const minutes = (now - NOON) / MINUTE;
      const meter = (type, unique_id, value, unit = 'm3') => ({
        type,
        unique_id,
        value,
        unit,
        timestamp: compactTime(now + 2 * HOUR),
      });
      const external = [
        meter('gas_meter', 'A', 10 + 0.002 * minutes),
        meter('gas_meter', 'B', 500),
        meter('water_meter', 'C', 7 + 0.003 * minutes),
        meter('heat_meter', 'D', 30, 'GJ'),
        meter('steam_meter', 'E', 1),
      ];
      return { external: minutes >= 1 ? external.reverse() : external };
    },
  });
  await rig.runFor(2 * MINUTE + SECOND);
  expect(rig.metrics()).toEqual({
    homewizard_gas: 'gas',
    homewizard_gas_2: 'gas',
    homewizard_water: 'water',
    homewizard_heat: 'district_heating',
  });
  expect(['homewizard_gas', 'homewizard_gas_2', 'homewizard_water'].map((id) => rig.total(id))).toEqual([4, 0, 6000]);
  expect(rig.task.status.reason).toContain('"steam_meter" in "m³" is left out');
});

it('shows the export of a kWh Meter on panels as positive production', async () => {
  const values = (now) => ({
    total_power_import_kwh: 2.7,
    total_power_export_kwh: 255 + (now - NOON) / HOUR,
    active_power_w: -1058,
  });
  const rig = await setUp({ type: 'HWE-KWH1', values });
  await rig.runFor(3 * MINUTE + SECOND);
  expect(rig.metrics()).toEqual({ homewizard_solar: 'solar_production' });
  expect([rig.total('homewizard_solar'), rig.rate('homewizard_solar')]).toEqual([50, 1058]);
  expect(rig.task.status.reason).toContain('assumed to measure solar panels');
});

it("has a Watermeter's litres and flow", async () => {
  const values = (now) => ({
    total_liter_m3: 17.014 + (0.007 * (now - NOON)) / MINUTE,
    active_liter_lpm: 7.2,
    total_liter_offset_m3: 99,
  });
  const rig = await setUp({ type: 'HWE-WTR', values });
  await rig.runFor(2 * MINUTE + SECOND);
  expect([rig.total('homewizard_water') / 1000, rig.rate('homewizard_water')]).toEqual([14, 7.2]);
});

it('says how to turn on a local API that is off', async () => {
  const device = await startHomeWizard();
  device.intercept = () => ({ status: 403, body: { error: { id: 202, description: 'API not enabled' } } });
  await expect(ask('homewizard', 'probe', { host: device.host })).rejects.toThrow('Turn on Local API');
});

describe('API v2', () => {
  it('pairs by the button, and then talks to no other certificate', async () => {
    const device = await startHomeWizard({ api: 2 });
    const { host } = device;
    await expect(ask('homewizard', 'probe', { host })).rejects.toThrow(PairingNeeded);
    expect(await ask('homewizard', 'pair', { host })).toBeUndefined();
    device.pressButton();
    const paired = await ask('homewizard', 'pair', { host });
    expect(paired.token).toBe(HOMEWIZARD_TOKEN);
    expect(await ask('homewizard', 'probe', { host, ...paired })).toBe(
      'HomeWizard P1 Meter: electricity 900 W; gas 1500.25 m³.',
    );
    await expect(ask('homewizard', 'probe', { host, ...paired, token: 'revoked' })).rejects.toThrow(
      'refused the token',
    );

    const other = await startHomeWizard({ api: 2 });
    await expect(ask('homewizard', 'probe', { host: other.host, ...paired })).rejects.toThrow(
      'is not the one that is trusted',
    );
    await expect(ask('homewizard', 'probe', { host: other.host, token: HOMEWIZARD_TOKEN })).rejects.toThrow(
      'is not trusted yet',
    );
    expect(other.requests).toEqual([]);
  });

  it('polls over one connection, and goes on when the device closes it', async () => {
    const clock = newClock(NOON);
    const { host, server, tls } = await startHomeWizard({ api: 2, now: () => clock.now });
    const sockets = [];
    server.on('secureConnection', (socket) => sockets.push(socket));
    const rig = await polling('homewizard', { host, token: HOMEWIZARD_TOKEN, certificate: tls.cert }, clock);
    await rig.runFor(2 * MINUTE);
    // The first asked which device it is.
    expect(sockets).toHaveLength(2);
    sockets[1].destroy();
    await rig.runFor(SECOND);
    expect([rig.task.status.state, sockets.length, rig.total('homewizard_grid_import')]).toEqual(['ok', 3, 30]);
  });

  it.each([
    ['appliance/p1dongle/5c2faf012345', undefined, ['/api', '/api/measurement']],
    ['appliance/p1dongle/5c2faf999999', "not this HomeWizard device's", ['/api']],
    ['www.example.org', "not this HomeWizard device's", []],
  ])("checks the name %s under an authority's certificate", async (name, failure, requests) => {
    const device = await startHomeWizard({ api: 2, tls: applianceCertificate(name) });
    // As pasted into a field of one line.
    const certificate = device.tls.authority.replaceAll('\n', ' ');
    const found = ask('homewizard', 'probe', { host: `https://${device.host}`, token: HOMEWIZARD_TOKEN, certificate });
    expect(await found.catch((error) => error.message)).toContain(failure ?? 'P1 Meter');
    expect(device.requests).toEqual(requests);
  });
});
