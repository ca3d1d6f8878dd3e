import { probesFor } from '../hub.ts';
import { tryProbes } from '../runtime/probes.ts';
import { type Command, setUp } from './command.ts';

/** Validates the options and tries each connection. It stores nothing, so it can run beside a running Meterhouse. */
export const command: Command = {
  flags: {},

  async run(flags) {
    const { folder, options, optionsFile, runtime, supervisor } = await setUp(flags);
    console.log(
      optionsFile ? `ok      ${optionsFile} is valid.` : 'ok      There is no options file, so the defaults apply.',
    );
    const results = await tryProbes(probesFor(options, runtime, supervisor, folder), runtime.log);
    for (const { name, ok, message } of results) console.log(`${ok ? 'ok    ' : 'FAILED'}  ${name}: ${message}`);
    return results.every(({ ok }) => ok) ? 0 : 1;
  },
};
