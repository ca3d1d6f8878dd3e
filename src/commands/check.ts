import { probesFor } from '../hub.ts';
import { stoppedProbes } from '../options/report.ts';
import { tryProbes } from '../runtime/probes.ts';
import { type Command, setUp } from './command.ts';

/** Validates the options and tries each connection. It stores nothing, so it can run beside a running Meterhouse. */
export const command: Command = {
  flags: {},

  async run(flags) {
    const { folder, options, optionsFile, optionNotes, runtime, supervisor } = await setUp(flags);
    if (!optionsFile) console.log('ok      There is no options file, so the defaults apply.');
    else if (optionNotes.stopped.length === 0) console.log(`ok      ${optionsFile} is valid.`);
    for (const note of optionNotes.assumed) console.log(`note    ${runtime.log.scrub(note)}`);
    const probes = [...stoppedProbes(optionNotes), ...probesFor(options, runtime, supervisor, folder)];
    const results = await tryProbes(probes, runtime.log);
    for (const { name, ok, message } of results) console.log(`${ok ? 'ok    ' : 'FAILED'}  ${name}: ${message}`);
    return results.every(({ ok }) => ok) ? 0 : 1;
  },
};
