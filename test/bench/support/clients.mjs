// Fifty clients that each ask once a second. They have a process of their own, so the stand-ins' work is not timed.
import { once } from 'node:events';
import { Agent, request } from 'node:http';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';

const [url, token] = process.argv.slice(2);
const HOUR = 3_600_000;
const ago = (hours) => new Date(Date.now() - hours * HOUR).toISOString();
const [times, errors] = [[], []];

async function ask(client, agent) {
  const queries = Object.entries({ MIN: 1, HR: 24, DAY: 720 }).map(([bucket, hours]) => ({
    request_id: bucket,
    bucket,
    since_datetime: ago(hours).slice(0, 19).replace('T', ' '),
    operation: 'SUM',
  }));
  const [method, path, body] =
    client % 2
      ? ['GET', `/meterhouse/v1/meters/neurio_consumption/usage?from=${ago(24)}&to=${ago(0)}&bucket=hour`]
      : ['POST', '/me/devices/6000000000000000001/query', JSON.stringify({ queries })];
  const started = performance.now();
  const [response] = await once(
    request(url + path, { method, agent, headers: { Authorization: `Bearer ${token}` } }).end(body),
    'response',
  );
  const answer = await text(response);
  if (response.statusCode !== 200) errors.push(answer);
  return performance.now() - started;
}

const agents = Array.from({ length: 50 }, () => new Agent({ keepAlive: true }));
for (const [client, agent] of agents.entries()) await ask(client, agent);
let isRunning = true;
process.once('message', () => {
  isRunning = false;
});
process.send('ready');
await Promise.all(
  agents.map(async (agent, client) => {
    await sleep(client * 20);
    while (isRunning) times.push((await Promise.all([ask(client, agent), sleep(1000)]))[0]);
  }),
);
process.send({ times, errors });
