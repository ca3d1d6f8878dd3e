import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ownerTokenFile } from '../access/owner-token.ts';
import { dropRoot } from '../addon/privileges.ts';
import { defaultTimezone } from '../hub.ts';
import { SECOND } from '../metering/time.ts';
import { VERSION } from '../runtime/runtime.ts';
import { OWN_API_PATH } from '../server/own-api.ts';
import { sourcesFileIn } from '../sources/kit/sources-file.ts';
import { type Command, type Setup, setUp, UsageError } from './command.ts';
import { Host } from './host.ts';

const DEFAULT_PORT = 8100;
/** How long to wait for the parts to stop. Exiting anyway is safe: everything that was acknowledged is on disk. */
const LONGEST_STOP = 4 * SECOND;

export const command: Command = {
  flags: { host: { type: 'string' }, port: { type: 'string' }, demo: { type: 'boolean' } },

  async run(flags) {
    const port = Number(flags.port ?? DEFAULT_PORT);
    if (!/^\d+$/.test(String(flags.port ?? 0)) || port > 65_535)
      throw new UsageError('--port takes a number from 0 to 65535.');
    const stopped = new Promise<void>((resolve) => {
      for (const signal of ['SIGTERM', 'SIGINT'] as const) process.on(signal, resolve);
    });
    const isDemo = flags.demo === true;
    const host = String(flags.host ?? (isDemo ? '127.0.0.1' : '0.0.0.0'));
    // The demo never writes to a real data folder, whatever --data says.
    const scratch = isDemo ? mkdtempSync(join(tmpdir(), 'meterhouse-demo-')) : undefined;
    if (scratch) process.once('exit', () => rmSync(scratch, { recursive: true, force: true }));

    const setup = await setUp(flags, scratch);
    const { folder, optionNotes, runtime, supervisor } = setup;
    // The add-on's entry script sets these.
    const { METERHOUSE_UID: user, METERHOUSE_BACKUP_SOCKET: backupSocket } = process.env;
    if (user) dropRoot(Number(user), folder, setup.options, runtime.log);
    const demo = isDemo
      ? await (await import('../demo/demo.ts')).startDemo(
          folder,
          setup.options,
          defaultTimezone(setup.options),
          runtime.now,
        )
      : undefined;
    const hubHost = new Host(
      { options: demo?.options ?? setup.options, optionNotes, folder, host, port, isDemo, supervisor },
      runtime,
      backupSocket,
    );
    const hub = await hubHost.start();
    // Transactions keep the ledger consistent whatever fails, so a bug in one part is logged and the rest keeps
    // running.
    process.on('uncaughtException', (error: unknown) =>
      runtime.log.error(`Unexpected error; please report it: ${(error instanceof Error && error.stack) || error}`),
    );
    process.stdout.write(welcome(setup, hub.url, isDemo));

    await Promise.race([stopped, hubHost.lost]);
    runtime.log.info('Stopping.');
    await Promise.race([
      hubHost.stop().then(() => demo?.stop()),
      new Promise((resolve) => setTimeout(resolve, LONGEST_STOP)),
    ]);
    return 0;
  },
};

function welcome({ folder, options, optionsFile, supervisor }: Setup, url: string, isDemo: boolean): string {
  const tokenFile = ownerTokenFile(folder);
  const token = options.api_token ? '<api_token>' : `$(cat '${tokenFile}')`;
  const lines = [
    `Meterhouse ${VERSION} is running at ${url}`,
    isDemo && 'This is a demo: a simulated house in a temporary folder, which is removed when you stop it.',
    supervisor
      ? "Open Meterhouse in Home Assistant's sidebar. Apps get their tokens there, under Connect."
      : `Open that address in a browser${isDemo ? '' : ", and log in with the owner's token"}.`,
    !options.api_token && !supervisor && `The owner's token is in ${tokenFile}`,
    !isDemo &&
      !optionsFile &&
      !existsSync(sourcesFileIn(folder)) &&
      `No sources yet. Add them in the dashboard, list them in ${join(folder, 'options.yaml')}, or try --demo.`,
    !supervisor && `List the meters:\n  curl -H "Authorization: Bearer ${token}" ${url}${OWN_API_PATH}/meters`,
  ];
  return `\n${lines.filter(Boolean).join('\n')}\n\n`;
}
