import manifest from '../../package.json' with { type: 'json' };
import type { Fetch } from './fetch.ts';
import type { Logger } from './logger.ts';

export const VERSION: string = manifest.version;

/** The outside world, passed in so that a test can stand in for it. */
export interface Runtime {
  now: () => number;
  fetch: Fetch;
  log: Logger;
}

/**
 * A background component that the hub starts and stops. Its constructor does no work, and `start` does not wait for the
 * network.
 */
export interface Part {
  start(): void | Promise<void>;
  stop(): void | Promise<void>;
}

/** One connection for `meterhouse check` to try. `run` says what it found, or throws why it failed. */
export interface Probe {
  name: string;
  run(signal: AbortSignal): Promise<string>;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
