import { createServer } from 'node:net';
import { Aedes } from 'aedes';
import { onTestFinished } from 'vitest';
import { listenOn } from './ports.ts';

/** An MQTT broker on loopback for the length of a test. `publish` takes text, or anything else as JSON. */
export async function startPlainBroker() {
  const aedes = await Aedes.createBroker();
  const sockets = new Set();
  const server = createServer((socket) => {
    sockets.add(socket);
    aedes.handle(socket);
  });
  const port = await listenOn(server);
  const dropClients = () => {
    for (const socket of sockets) socket.destroy();
  };
  onTestFinished(() => {
    server.close();
    aedes.close();
    dropClients();
  });
  const publish = (topic, message, retain = false) => {
    const payload = typeof message === 'string' ? message : JSON.stringify(message);
    return new Promise((resolve) => aedes.publish({ topic, payload, retain, qos: 0 }, resolve));
  };
  return { port, url: `mqtt://127.0.0.1:${port}`, publish, dropClients };
}
