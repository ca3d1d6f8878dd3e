import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { MINUTE } from '../../../src/metering/time.ts';
import { tempFolder } from '../../support/folders.ts';
import { at, intervals, repeat } from '../../support/ledger.ts';
import { startProduct } from '../../support/product.ts';
import { startInflux } from './servers.ts';

const START = at('2020-01-01T00:00Z');
const BATCH = 20;

/** Kills the built product again and again while two clients upload, then checks the ledger and InfluxDB. */
export async function killUnderUploads(kills, seed) {
  let state = seed;
  const random = (below) => {
    state = (state * 48_271) % 2_147_483_647;
    return state % below;
  };
  const influx = await startInflux();
  const folder = tempFolder();
  const start = () => startProduct({ influxdb: { url: influx.url } }, { folder });
  // By meter, whether each batch was acknowledged. None is sent twice, so a lost one cannot be made good unseen.
  const batches = { a: [], b: [] };

  for (let kill = 0; kill < kills; kill++) {
    const product = await start();
    for (const id of kill === 0 ? Object.keys(batches) : [])
      await product.api('PUT', `/meters/${id}`, { name: id, metric: 'water' });
    const uploads = Object.entries(batches).map(async ([id, acknowledged]) => {
      do {
        const readings = intervals(
          START + acknowledged.length * BATCH * MINUTE,
          MINUTE,
          repeat(BATCH, acknowledged.length + 1),
        );
        acknowledged.push(
          await product.push(id, 'interval', 'L', readings).then(
            () => true,
            () => false,
          ),
        );
      } while (acknowledged.at(-1));
    });
    await sleep(30 + random(400));
    await product.stop('SIGKILL');
    await Promise.all(uploads);
  }

  const product = await start();
  await expect.poll(() => product.status('influxdb')).toMatchObject({ state: 'ok', backlog: 0 });
  for (const [id, acknowledged] of Object.entries(batches)) {
    expect(acknowledged.filter(Boolean).length).toBeGreaterThan(0);
    const minutes = await product.usage(id, START, START + acknowledged.length * BATCH * MINUTE, { bucket: 'minute' });
    // A batch that got no answer is there whole or not at all.
    const expected = acknowledged.flatMap((wasAcknowledged, batch) =>
      repeat(BATCH, wasAcknowledged || minutes[batch * BATCH] !== null ? batch + 1 : null),
    );
    expect(minutes).toEqual(expected);
    const points = await influx.query(`SELECT value FROM usage WHERE meter = '${id}'`);
    expect(points).toEqual(
      expected.flatMap((value, minute) => (value === null ? [] : { time: START + minute * MINUTE, value })),
    );
  }
}
