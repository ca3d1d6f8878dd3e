import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { tempFolder } from '../../support/folders.ts';
import { freePort, waitForPort } from '../../support/ports.ts';

/** The path of an installed program. A missing one fails the test: nothing here is ever skipped. */
export function programNamed(name, debianPackage = name) {
  const found = [...process.env.PATH.split(':'), '/usr/sbin']
    .map((folder) => join(folder, name))
    .find((path) => existsSync(path));
  if (!found) throw new Error(`${name} is not installed. On Debian: apt-get install ${debianPackage}`);
  return found;
}

/** A server that can be stopped and started again on its port. `cleanUp` is when it ends: after the test by default. */
export async function startServer(program, args, port, cleanUp = onTestFinished) {
  let child = null;
  const server = {
    port,
    async start() {
      child = spawn(program, args, { stdio: 'ignore' });
      await waitForPort(port, () => child.exitCode !== null);
    },
    async stop(signal = 'SIGTERM') {
      if (child.exitCode !== null || child.signalCode !== null) return;
      child.kill(signal);
      await once(child, 'exit');
    },
  };
  cleanUp(() => server.stop('SIGKILL'));
  await server.start();
  return server;
}

export async function startMosquitto({ lines = ['allow_anonymous true'], cleanUp = undefined } = {}) {
  const port = await freePort();
  const file = join(tempFolder(), 'mosquitto.conf');
  writeFileSync(
    file,
    [`user ${userInfo().username}`, `listener ${port} 127.0.0.1`, 'set_tcp_nodelay true', ...lines, ''].join('\n'),
  );
  return {
    ...(await startServer(programNamed('mosquitto'), ['-c', file], port, cleanUp)),
    url: `mqtt://127.0.0.1:${port}`,
  };
}

/** InfluxDB 1.x. With `admin` (`name:password`) it demands a login. `query` gives rows as objects. */
export async function startInflux({ admin = undefined, cleanUp = undefined } = {}) {
  const [port, folder] = [await freePort(), tempFolder()];
  const file = join(folder, 'influxdb.conf');
  writeFileSync(
    file,
    `reporting-enabled = false
reporting-disabled = true
bind-address = "127.0.0.1:${await freePort()}"
[meta]
dir = "${folder}/meta"
[data]
dir = "${folder}/data"
wal-dir = "${folder}/wal"
query-log-enabled = false
[monitor]
store-enabled = false
[http]
bind-address = "127.0.0.1:${port}"
log-enabled = false
auth-enabled = ${admin !== undefined}
`,
  );
  const url = `http://127.0.0.1:${port}`;
  const server = await startServer(programNamed('influxd', 'influxdb'), ['-config', file], port, cleanUp);
  const query = async (q, db = 'meterhouse') => {
    const headers = admin ? { Authorization: `Basic ${btoa(admin)}` } : {};
    const response = await fetch(`${url}/query`, {
      method: 'POST',
      headers,
      body: new URLSearchParams({ q, db, epoch: 'ms' }),
    });
    const { results, error } = await response.json();
    if (error ?? results[0].error) throw new Error(error ?? results[0].error);
    return (results[0].series ?? []).flatMap(({ tags, columns, values }) =>
      values.map((row) => ({ ...tags, ...Object.fromEntries(columns.map((column, index) => [column, row[index]])) })),
    );
  };
  if (admin)
    await query(`CREATE USER ${admin.split(':')[0]} WITH PASSWORD '${admin.split(':')[1]}' WITH ALL PRIVILEGES`);
  /** A meter's `SUM(value)`, to a millionth. */
  const sum = async (meter, where = '') => {
    const [row] = await query(`SELECT SUM(value) FROM usage WHERE meter = '${meter}' ${where}`);
    return row && Math.round(row.sum * 1e6) / 1e6;
  };
  return { ...server, url, query, sum };
}

/** VictoriaMetrics on loopback. `sum` is a meter's `sum_over_time(usage_value)` over the year before an instant, to a millionth. */
export async function startVictoriaMetrics(flags = ['-retentionPeriod=50y']) {
  const port = await freePort();
  const all = [
    `-httpListenAddr=127.0.0.1:${port}`,
    `-storageDataPath=${tempFolder()}`,
    '-search.disableCache',
    ...flags,
  ];
  const server = await startServer(programNamed('victoria-metrics'), all, port);
  const url = `http://127.0.0.1:${port}`;
  const sum = async (meter, before = Date.now()) => {
    const query = `sum(sum_over_time(usage_value{meter="${meter}"}[1y]))`;
    const response = await fetch(`${url}/api/v1/query?${new URLSearchParams({ query, time: (before - 1) / 1000 })}`);
    const [row] = (await response.json()).data.result;
    return row && Math.round(row.value[1] * 1e6) / 1e6;
  };
  return { ...server, url, sum };
}
