import { expect, it } from 'vitest';
import { DAY, HOUR } from '../../src/metering/time.ts';
import { runHub } from '../support/hub.ts';
import { at, intervals } from '../support/ledger.ts';
import { startInflux } from './support/servers.ts';

const NOW = at('2026-06-10T00:00Z');
const START = NOW - 5 * DAY;
const iso = (instant) => new Date(instant).toISOString();

it('has InfluxDB follow readings and a meter out of the trash, also after another took its id', async () => {
  const influx = await startInflux();
  const hub = await runHub({ influxdb: { url: influx.url } }, { now: () => NOW });
  const push = (start, values) => hub.push('m', 'interval', 'L', intervals(start, HOUR, values), { metric: 'water' });
  const sumIs = (sum) =>
    expect
      .poll(async () => (await influx.query('SELECT SUM(value) FROM usage').catch(() => []))[0]?.sum, {
        timeout: 30_000,
      })
      .toBe(sum);
  await push(START, [10, 20, 30]);
  await sumIs(60);
  await hub.api('DELETE', `/meters/m/readings?from=${iso(START)}&to=${iso(START + HOUR)}`);
  await sumIs(50);
  await hub.api('POST', '/trash/1/restore');
  await sumIs(60);

  await hub.api('DELETE', '/meters/m');
  await push(START + DAY, [5]);
  await sumIs(5);
  await hub.api('POST', '/trash/2/restore');
  await sumIs(65);
});
