import { probesFor } from '../hub.ts';
import { SECOND } from '../metering/time.ts';
import { asIntegrationError } from '../runtime/poller.ts';
import { type Command, setUp } from './command.ts';

/** Validates the options and tries each connection. It stores nothing, so it can run beside a running Meterhouse. */
export const command: Command = {
  flags: {},

  async run(flags) {
    const { options, optionsFile, runtime, supervisor } = await setUp(flags);
    console.log(
      optionsFile ? `ok      ${optionsFile} is valid.` : 'ok      There is no options file, so the defaults apply.',
    );
    const results = await Promise.all(
      probesFor(options, runtime, supervisor).map(({ name, run }) =>
        run(AbortSignal.timeout(45 * SECOND)).then(
          (found) => `ok      ${name}: ${found}`,
          (error: unknown) => `FAILED  ${name}: ${asIntegrationError(error).message}`,
        ),
      ),
    );
    for (const line of results) console.log(runtime.log.scrub(line));
    return results.some((line) => line.startsWith('FAILED')) ? 1 : 0;
  },
};
