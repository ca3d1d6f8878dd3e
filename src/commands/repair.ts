import { repairLedger } from '../ledger/repair/repair.ts';
import { describeReport } from '../ledger/repair/report.ts';
import { archiveOf } from '../maintenance/archive.ts';
import { type Command, requireSoundInflux, setUp } from './command.ts';

export const command: Command = {
  flags: {},

  async run(flags) {
    const setup = await setUp(flags);
    requireSoundInflux(setup);
    const { folder, options, runtime } = setup;
    const warn = (message: string): void => console.error(runtime.log.scrub(message));
    const report = await repairLedger(folder, { now: runtime.now, warn, fillArchive: archiveOf(options) });
    console.log(report ? describeReport(report).join('\n') : 'The ledger is sound. Nothing was changed.');
    return 0;
  },
};
