import { expect, it } from 'vitest';
import { HOUR } from '../../src/metering/time.ts';
import { startMosquitto } from '../real/support/servers.ts';
import { intervals, repeat } from '../support/ledger.ts';
import { startAsAddOn } from './support/add-on.ts';
import { report } from './support/measure.ts';

/** In seconds: making so many water meters, each with a day of readings and two rules; a start; and the overview's requests. */
async function costOf(count) {
  const options = { mqtt: { url: (await startMosquitto()).url } };
  const seconds = {};
  const timed = async (name, work) => {
    const started = performance.now();
    const result = await work();
    seconds[name] = (performance.now() - started) / 1000;
    return result;
  };
  const readings = intervals(Date.now() - 27 * HOUR, HOUR, repeat(24, 10));
  const first = await startAsAddOn(options);
  await timed('Making', async () => {
    for (let index = 0; index < count; index++) {
      const meter = `m${index}`;
      await first.push(meter, 'interval', 'L', readings, { metric: 'water' });
      await first.api('PUT', `/rules/${meter}_day`, { meter, type: 'usage_above', limit: 1000 });
    }
  });
  await first.stop();

  const product = await timed('Loading', async () => {
    const started = await startAsAddOn(options, { folder: first.folder });
    await expect.poll(async () => (await started.status('mqtt')).state).toBe('ok');
    return started;
  });
  await timed('Showing', async () => {
    const { meters } = (await product.api('GET', '/meters')).body;
    const paths = [
      '/home/usage',
      '/home/meters',
      '/rules',
      '/anomalies',
      ...meters.map(({ id }) => `/meters/${id}/today`),
    ];
    for (const path of paths) expect((await product.api('GET', path)).status).toBe(200);
  });
  expect((await product.api('GET', '/rules')).body.rules).toHaveLength(2 * count);
  await product.stop();
  return seconds;
}

it('500 meters against 50', async () => {
  const [few, many] = [await costOf(50), await costOf(500)];
  for (const name of Object.keys(few))
    report(`${name} 500 meters takes ${many[name].toFixed(1)} s; against 50`, many[name] / few[name], '×', {
      most: 12,
    });
});
