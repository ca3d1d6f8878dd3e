import { SECOND } from '../metering/time.ts';
import type { Logger } from './logger.ts';
import { asIntegrationError } from './poller.ts';
import type { Probe } from './runtime.ts';

export interface ProbeResult {
  name: string;
  ok: boolean;
  message: string;
}

/** Tries connections all at once. The results hold no secret. */
export function tryProbes(probes: readonly Probe[], log: Logger): Promise<ProbeResult[]> {
  return Promise.all(
    probes.map(async ({ name, run }) => {
      const [ok, message] = await run(AbortSignal.timeout(45 * SECOND)).then(
        (found) => [true, found] as const,
        (error: unknown) => [false, asIntegrationError(error).message] as const,
      );
      return { name: log.scrub(name), ok, message: log.scrub(message) };
    }),
  );
}
