import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { HOUR, MINUTE } from '../../src/metering/time.ts';
import { runHub } from '../support/hub.ts';
import { at, intervals, repeat, samples } from '../support/ledger.ts';
import { ROOT } from '../support/product.ts';
import { pythonWith } from './support/python.ts';
import { startInflux } from './support/servers.ts';

it('has a Grafana dashboard whose queries give the numbers of the ledger', async () => {
  const influx = await startInflux();
  const hub = await runHub({ influxdb: { url: influx.url } });
  // From a Saturday to a Tuesday, over the night in which the clocks go back.
  const [from, to] = [at('2025-10-25T00:00+02:00'), at('2025-10-28T00:00+01:00')];
  await hub.push('grid', 'interval', 'kWh', intervals(from, HOUR, repeat(73, 1)), {
    metric: 'electricity_import',
    timezone: 'Europe/Berlin',
  });
  await hub.push('outside', 'level', '°C', samples(from, 30 * MINUTE, [4, 6]), { metric: 'outdoor_temperature' });
  await expect.poll(() => hub.status('influxdb')).toMatchObject({ state: 'ok', backlog: 0 });

  const dashboard = JSON.parse(readFileSync(join(ROOT, 'docs/grafana.json'), 'utf8'));
  const variables = { timeFilter: `time >= ${from}ms and time <= ${to - 1}ms`, __interval: '1h' };
  const run = (query) => influx.query(query.replace(/\$(\w+)/g, (_, name) => variables[name]));
  for (const { name, query } of dashboard.templating.list.filter(({ type }) => type === 'query')) {
    await expect.poll(async () => (await run(query)).length).toBe(1);
    const [row] = await run(query);
    variables[name] = row.value ?? row.last;
  }
  expect(variables).toMatchObject({ site: 'home', meter: 'grid', timezone: 'Europe/Berlin' });
  const shown = await Promise.all(
    dashboard.panels.map(async ({ title, targets }) => [
      title,
      (await run(targets[0].query)).map((row) => row.sum ?? row.mean),
    ]),
  );
  expect(Object.fromEntries(shown)).toEqual({
    'All meters': [73],
    '$meter by hour': repeat(73, 1),
    '$meter by day': [24, 25, 24],
    Levels: [5],
  });
});

it("gives figures that Prometheus's own parser reads", async () => {
  const now = at('2026-06-10T08:00Z');
  const hub = await runHub({}, { now: () => now });
  const name = 'The "well" \\ {pump}';
  await hub.push('well', 'interval', 'L', intervals(now - 2 * MINUTE, MINUTE, [3, 4]), { metric: 'water', name });
  const script = `import json, sys
from prometheus_client.parser import text_string_to_metric_families as parse
print(json.dumps([[s.name, s.labels, s.value] for family in parse(sys.stdin.read()) for s in family.samples]))`;
  const python = await pythonWith('prometheus', ['prometheus-client==0.21.1']);
  const parsed = JSON.parse(
    execFileSync(python, ['-c', script], { input: (await hub.request('GET', '/metrics')).body }).toString(),
  );
  expect(parsed).toEqual(
    expect.arrayContaining([
      ['meterhouse_meter_info', { meter: 'well', name }, 1],
      ['meterhouse_meter_usage_total', { meter: 'well', metric: 'water', unit: 'L' }, 7],
      ['meterhouse_meter_rate', { meter: 'well', metric: 'water', unit: 'L/min' }, 4],
      ['meterhouse_meter_last_reading_timestamp_seconds', { meter: 'well' }, now / 1000],
    ]),
  );
  expect((await hub.request('GET', '/metrics', undefined, { token: '' })).status).toBe(401);
});
