import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';

/** Listens on loopback and returns the port. */
export async function listenOn(server, port = 0) {
  await once(server.listen(port, '127.0.0.1'), 'listening');
  return server.address().port;
}

/** A free port below the range that the system hands out by itself, so that it stays free while its server restarts. */
export async function freePort() {
  for (;;) {
    const server = createServer();
    const port = await listenOn(server, 12_000 + Math.floor(Math.random() * 20_000)).catch(() => undefined);
    if (!port) continue;
    await new Promise((resolve) => server.close(resolve));
    return port;
  }
}

export async function waitForPort(port, hasDied = () => false) {
  for (const deadline = Date.now() + 120_000; Date.now() < deadline && !hasDied(); await sleep(50)) {
    const socket = connect(port, '127.0.0.1');
    const isOpen = await once(socket, 'connect').then(
      () => true,
      () => false,
    );
    socket.destroy();
    if (isOpen) return;
  }
  throw new Error(`Nothing listens on port ${port}.`);
}
