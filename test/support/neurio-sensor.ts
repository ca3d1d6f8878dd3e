import { createServer } from 'node:net';
import { onTestFinished } from 'vitest';
import { listenOn } from './ports.ts';

/** A `/current-sample` answer. Each channel is `[type, watts, imported Ws, exported Ws, label]`. */
export function sensorSample(time, channels, sensorId = '0x0000C47F51019B7D') {
  return {
    sensorId,
    timestamp: typeof time === 'number' ? `${new Date(time).toISOString().slice(0, 19)}Z` : time,
    channels: channels.map(([type, p_W, eImp_Ws = 0, eExp_Ws = 0, label = undefined], index) => ({
      type,
      ch: index + 1,
      eImp_Ws,
      eExp_Ws,
      p_W,
      q_VAR: -24,
      v_V: 119.875,
      label,
    })),
    cts: [1, 2, 3, 4].map((ct) => ({ ct, p_W: 0, q_VAR: 0, v_V: 119.875 })),
  };
}

/**
 * A stand-in for a Neurio sensor. Like the real one it speaks HTTP/1.0 and ends the body by closing the socket.
 * `answer` returns a sample, raw text, or nothing to leave the request hanging.
 */
export async function startSensor(answer, { login = undefined } = {}) {
  const sensor = { answer, requests: 0 };
  const server = createServer((socket) => {
    socket.on('error', () => {});
    socket.once('data', (data) => {
      const head = data.toString();
      sensor.requests++;
      if (!head.startsWith('GET /current-sample ')) return socket.end('HTTP/1.0 404 Not Found\r\n\r\n');
      if (login && !head.includes(`Basic ${btoa(login)}\r\n`)) return socket.end('HTTP/1.0 401 Unauthorized\r\n\r\n');
      const body = sensor.answer();
      if (body === undefined) return;
      socket.end(
        `HTTP/1.0 200 OK\r\nContent-Type: application/json\r\n\r\n${typeof body === 'string' ? body : JSON.stringify(body)}`,
      );
    });
  });
  sensor.host = `127.0.0.1:${await listenOn(server)}`;
  onTestFinished(() => void server.close());
  return sensor;
}
