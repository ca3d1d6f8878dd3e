import { onTestFinished } from 'vitest';
import { startHub } from '../../src/hub.ts';
import { Live } from '../../src/live/live.ts';
import { parseOptions, SOURCE_TYPES } from '../../src/registry.ts';
import { nodeFetch } from '../../src/runtime/fetch.ts';
import { Health } from '../../src/runtime/health.ts';
import { createLogger } from '../../src/runtime/logger.ts';
import { Sources } from '../../src/sources/kit/sources.ts';
import { tempFolder } from './folders.ts';
import { clientOf } from './http.ts';
import { openLedger } from './ledger.ts';

export const TOKEN = 'owner-token-for-tests';

/** A runtime that reaches loopback only, and keeps its log in `lines`. */
export function testRuntime(now = () => Date.now()) {
  const lines = [];
  const fetch = (url, options) => {
    if (!['127.0.0.1', 'localhost'].includes(new URL(url).hostname)) throw new Error(`A test tried to reach ${url}.`);
    return nodeFetch(url, options);
  };
  return { now, fetch, lines, log: createLogger('debug', (line) => lines.push(line)) };
}

/** What a source needs, without a server. */
export function sourceContext(now, { ledger = openLedger({ now }), timezone = 'UTC' } = {}) {
  const runtime = testRuntime(now);
  return { runtime, ledger, live: new Live(ledger, now), health: new Health(runtime), home: { timezone } };
}

/** The sources of some options, made as a hub makes them. They are not started, so a test runs their rounds itself. */
export async function sourcesOf(options, context, features = {}) {
  const sources = new Sources(SOURCE_TYPES, { ...context, options: parseOptions(options) }, features);
  await sources.addFromOptions();
  return sources;
}

/** A whole Meterhouse in this process, on a free loopback port, stopped after the test. */
export async function runHub(options = {}, { folder = tempFolder(), now = undefined, supervisor = undefined } = {}) {
  const runtime = testRuntime(now);
  const parsed = parseOptions({ api_token: TOKEN, timezone: 'UTC', mqtt: { url: 'off' }, ...options });
  const hub = await startHub(
    { options: parsed, folder, host: '127.0.0.1', port: 0, isDemo: false, supervisor },
    runtime,
  );
  onTestFinished(hub.stop);
  return { ...hub, ...clientOf(hub.url, parsed.api_token), folder, log: runtime.lines };
}
