import { readFileSync } from 'node:fs';
import { Agent, request } from 'node:http';

const agent = new Agent({ keepAlive: true });

/** One request on a kept connection. Gives the whole body and the time until its last byte, in ms. */
export function timed(url, { method = 'GET', headers = {}, body = undefined } = {}) {
  return new Promise((resolve, reject) => {
    const started = performance.now();
    request(url, { method, headers, agent }, (response) => {
      const chunks = [];
      response.on('data', (chunk) => chunks.push(chunk));
      response.on('end', () => {
        const [time, text] = [performance.now() - started, Buffer.concat(chunks).toString()];
        if (response.statusCode < 300) resolve({ time, text });
        else reject(new Error(`${url}: ${response.statusCode} ${text}`));
      });
    })
      .on('error', reject)
      .end(body);
  });
}

export function percentile(values, share) {
  return values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(values.length * share))];
}

/** The median time and the parsed answer of each request. They take turns, so that a busy moment hits all alike. */
export async function race(requests, { warmUps = 30, rounds = 31, withParsing = false } = {}) {
  const results = Object.fromEntries(Object.keys(requests).map((name) => [name, { times: [] }]));
  for (let round = -warmUps; round < rounds; round++) {
    for (const [name, args] of Object.entries(requests)) {
      const { time, text } = await timed(...args);
      const parsing = performance.now();
      if (withParsing) JSON.parse(text);
      if (round >= 0) results[name].times.push(time + performance.now() - parsing);
      if (round === rounds - 1)
        Object.assign(results[name], { time: percentile(results[name].times, 0.5), answer: JSON.parse(text) });
    }
  }
  return results;
}

/** What Linux has counted for a process so far. */
export function usageOf(pid) {
  const field = (file, name) =>
    Number(new RegExp(`^${name}:\\s*(\\d+)`, 'm').exec(readFileSync(`/proc/${pid}/${file}`, 'utf8'))[1]);
  const [user, system] = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ').slice(11, 13).map(Number);
  return {
    megabytes: field('status', 'VmRSS') / 1024,
    peakMegabytes: field('status', 'VmHWM') / 1024,
    cpuSeconds: (user + system) / 100,
    bytesWritten: field('io', 'write_bytes'),
  };
}

/** Prints a figure beside its target. A miss is shown and does not fail the run. */
export function report(what, figure, unit, target = undefined) {
  const isMet = target && (target.least === undefined ? figure <= target.most : figure >= target.least);
  const verdict = target
    ? `  (target ${target.least === undefined ? `≤ ${target.most}` : `≥ ${target.least}`}: ${isMet ? 'met' : 'MISSED'})`
    : '';
  console.log(`${what.padEnd(66)} ${String(Number(figure.toPrecision(3))).padStart(8)} ${unit}${verdict}`);
}
