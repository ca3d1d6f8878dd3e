import { repairLedger } from '../ledger/repair/repair.ts';
import { describeReport } from '../ledger/repair/report.ts';
import { archiveOf } from '../maintenance/archive.ts';
import { type Command, setUp } from './command.ts';

export const command: Command = {
  flags: {},

  async run(flags) {
    const { folder, options, runtime } = await setUp(flags);
    const warn = (message: string): void => console.error(runtime.log.scrub(message));
    const report = await repairLedger(folder, { now: runtime.now, warn, fillArchive: archiveOf(options) });
    console.log(report ? describeReport(report).join('\n') : 'The ledger is sound. Nothing was changed.');
    return 0;
  },
};
