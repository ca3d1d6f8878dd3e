#!/usr/bin/env node
import { parseArgs } from 'node:util';
import { type Command, type Flags, UsageError } from './commands/command.ts';
import { describeStorageFault } from './ledger/database.ts';
import { keepHeapSmall } from './runtime/heap.ts';
import { messageOf, VERSION } from './runtime/runtime.ts';

const HELP = `Usage: meterhouse [command] [--data DIR] [--options FILE]

  meterhouse [--host H] [--port N] [--demo]
                      Run. It listens on 0.0.0.0:8100; --demo simulates a house, on 127.0.0.1.
  meterhouse check    Validate the options and try each connection.
  meterhouse import FILE... [--dry-run] [--timezone ZONE] [--meter ID]
                      Import CSV, xlsx, xls, ods, Green Button XML or a zip. An ambiguous file asks for one of
                      --date-order day_first|month_first, --decimal point|comma, --values amounts|readings,
                      --stamps start|end, --unit UNIT, --metric METRIC or --currency CODE.
                      --save-layout FILE writes how each column would be read, and --layout FILE reads by that.
                      --bad-rows skip takes the rest of a file with many bad rows; --new-meter makes the --meter.
  meterhouse import --list | --undo ID
                      List past imports, or undo one.
  meterhouse export [FILE] [--format csv|xml] [--meter ID,...] [--from DATE] [--to DATE] [--bucket hour|day|...]
                      Write usage as CSV or Green Button XML, to FILE or standard output.
  meterhouse repair   Check the ledger, mend it if it is damaged, and say what is lost. Stop Meterhouse first.
  meterhouse restore  Rebuild the meters and their usage from InfluxDB, in an empty data folder.

  --data DIR          The data folder. Default: ./data
  --options FILE      JSON or YAML. Default: options.json or options.yaml in the data folder
  --help, --version
`;

const COMMANDS: Record<string, () => Promise<{ command: Command }>> = {
  serve: () => import('./commands/serve.ts'),
  check: () => import('./commands/check.ts'),
  import: () => import('./commands/import.ts'),
  export: () => import('./commands/export.ts'),
  repair: () => import('./commands/repair.ts'),
  restore: () => import('./commands/restore.ts'),
};

const COMMON_FLAGS: Command['flags'] = {
  data: { type: 'string' },
  options: { type: 'string' },
  help: { type: 'boolean', short: 'h' },
  version: { type: 'boolean', short: 'v' },
};

/** Errors that are printed as their message alone. Anything else is a bug, and is printed with its stack. */
const EXPECTED = ['OptionsError', 'StorageError', 'ListenError', 'RequestError'];

function isBareFlag(token: { kind: string; value?: string } | undefined): boolean {
  return token?.kind === 'option' && token.value === undefined;
}

async function main(args: string[]): Promise<number> {
  const first = parseArgs({
    args,
    options: { ...COMMON_FLAGS, host: { type: 'string' }, port: { type: 'string' } },
    strict: false,
    tokens: true,
  });
  if (first.values.help || first.values.version) {
    process.stdout.write(first.values.help ? HELP : `${VERSION}\n`);
    return 0;
  }
  // A word after an unknown flag is probably its value, and the flag is what to complain about.
  const word = first.tokens.find(
    (token, index) =>
      token.kind === 'positional' && (Object.hasOwn(COMMANDS, token.value) || !isBareFlag(first.tokens[index - 1])),
  );
  const name = word ? args[word.index] : 'serve';
  if (!Object.hasOwn(COMMANDS, name)) throw new UsageError(`There is no command "${name}".`);
  const { command } = await COMMANDS[name]();
  const { values, positionals } = parseArgs({
    args: args.filter((_, index) => index !== word?.index),
    options: { ...COMMON_FLAGS, ...command.flags },
    allowPositionals: command.takesFiles,
  });
  return command.run(values as Flags, positionals);
}

function report(error: unknown): number {
  const { name, code, stack } = error as NodeJS.ErrnoException;
  const isUsage = error instanceof UsageError || code?.startsWith?.('ERR_PARSE_ARGS');
  const fault = describeStorageFault(error);
  if (isUsage) console.error(`${messageOf(error)}\nSee "meterhouse --help".`);
  else if (fault) console.error(`Meterhouse cannot go on: ${fault}`);
  else console.error(EXPECTED.includes(name) ? messageOf(error) : (stack ?? error));
  return isUsage ? 2 : 1;
}

keepHeapSmall();
// Node hides deprecation warnings that come from node_modules, but in a bundle it cannot tell libraries' code from
// ours.
process.noDeprecation = true;
// A closed pipe, or a log on a full disk, must not stop the metering.
process.stdout.on('error', () => undefined);
const exitCode = await main(process.argv.slice(2)).catch(report);
process.stdout.write('', () => process.exit(exitCode));
