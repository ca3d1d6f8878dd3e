import { nodeFetch } from '../../src/runtime/fetch.ts';
import { startFlumeCloud, steadyMinutes } from '../support/flume-cloud.ts';
import { SENSOR } from '../support/mysmartgrid-device.ts';
import { cloudWith } from '../vendors/energyid/cloud-stand-in.ts';
import { startServer } from '../vendors/mysmartgrid/server-stand-in.ts';
import { KEY, startCloud } from '../vendors/neurio/cloud-stand-in.ts';
import { startUtilityCloud } from '../vendors/utilityapi/cloud.ts';

const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];
export const MIDNIGHT = Date.parse('2026-07-02T00:00Z');
export const NOON = MIDNIGHT + 12 * HOUR;
/** A Thursday, on which the weeks of a mySmartGrid server begin. */
export const SERVER_SINCE = MIDNIGHT - 100 * 7 * DAY;

const iso = (time) => new Date(time).toISOString();
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

/**
 * The five clouds that release 0.1.0 was reading when it was stopped and `0.1.0/unfinished.sqlite.gz` was kept. Change
 * nothing of what they hold. Progress is stored by address, so each has a made-up one, which `fetch` leads to loopback.
 */
export async function startClouds(clock) {
  const now = () => clock.now;
  const everyOtherMinute = [...steadyMinutes(MIDNIGHT - 20 * DAY, 12 * 1440, 0.01)].filter(
    (_, index) => index % 2 === 0,
  );
  const minutes = new Map([[Date.parse('2025-05-05T05:05Z'), 7], ...everyOtherMinute]);
  const flume = await startFlumeCloud([{ id: '6248148189204194981', name: 'Home', tz: 'UTC', minutes }], now);

  const fridge = { id: 'fridge-id', name: 'refrigerator', createdAt: iso(MIDNIGHT - 6 * DAY) };
  const neurio = await startCloud(now, {
    since: MIDNIGHT - 6 * DAY,
    watts: (time) => ({ consumption: time % HOUR < 30 * MINUTE ? 2400 : 1200 }),
    appliances: [fridge],
    events: times(6, (day) => ({
      id: `run-${day}`,
      appliance: fridge,
      status: 'complete',
      start: iso(NOON - (day + 1) * DAY + HOUR),
      end: iso(NOON - (day + 1) * DAY + HOUR + MINUTE),
      energy: 6000,
      averagePower: 100,
    })),
  });

  const readings = times(200, (day) => ({ start: MIDNIGHT - (day + 1) * DAY, end: MIDNIGHT - day * DAY, kwh: 10 }));
  const bill = { start: MIDNIGHT - 30 * DAY, end: MIDNIGHT, cost: 77.7, volume: 300, unit: 'kwh' };
  const utilityapi = await startUtilityCloud([{ uid: '7', class: 'res-electric', readings, bills: [bill] }], now);

  const server = await startServer(SERVER_SINCE / 1000, {
    until: NOON / 1000,
    get now() {
      return clock.now / 1000;
    },
  });

  const counts = times(2501, (hour) => [NOON - (2501 - hour) * HOUR, 500 + hour]);
  const energyid = await cloudWith([
    { id: 'a', displayName: 'Day', metric: 'electricityImport', unit: 'kWh', readingType: 'counter', readings: counts },
  ]);

  const urls = {
    flume: flume.account.base_url,
    neurio: neurio.url,
    utilityapi: utilityapi.account.base_url,
    mysmartgrid: server,
    energyid: energyid.account.base_url,
  };
  const requests = [];
  const fetch = (url, options) => {
    const [, name, path] = /^http:\/\/(\w+)\.invalid(.*)/.exec(url);
    requests.push(`${name} ${decodeURIComponent(path)} ${options.body ?? ''}`);
    return nodeFetch(urls[name] + path, options);
  };
  const options = {
    flume_accounts: [{ ...flume.account, base_url: 'http://flume.invalid' }],
    neurio_accounts: [{ ...KEY, base_url: 'http://neurio.invalid' }],
    utilityapi_accounts: [{ ...utilityapi.account, base_url: 'http://utilityapi.invalid' }],
    mysmartgrid_servers: [
      { base_url: 'http://mysmartgrid.invalid', token: 'sensor-token', electricity_sensors: SENSOR },
    ],
    energyid_accounts: [{ ...energyid.account, base_url: 'http://energyid.invalid' }],
  };
  return { flume, neurio, options, requests, fetch };
}
