import { Ledger } from '../ledger/ledger.ts';
import type { Meter } from '../metering/meter.ts';
import { OptionsError } from '../options/load.ts';
import { InfluxClient } from '../outputs/influx/client.ts';
import { restore } from '../outputs/influx/restore.ts';
import { IntegrationError } from '../runtime/integration-error.ts';
import { type Command, requireSoundInflux, setUp } from './command.ts';

export const command: Command = {
  flags: {},

  async run(flags) {
    const setup = await setUp(flags);
    requireSoundInflux(setup);
    const { folder, options, runtime } = setup;
    const { url } = options.influxdb;
    if (!url) throw new OptionsError('Restoring needs influxdb.url. Name the options file with --options.');
    const ledger = Ledger.open(folder, runtime.now);
    const report = (meter: Meter, points: number): void => console.log(`${meter.id}: ${points} points`);
    try {
      await restore(
        new InfluxClient({ ...options.influxdb, url }),
        options.site,
        ledger,
        report,
        new AbortController().signal,
      );
      console.log(`Restored ${ledger.meters.list().length} meters into ${folder}.`);
      console.log(
        'InfluxDB has no tariffs, rules, tokens, appliances, bills or imported costs. Only a backup has those.',
      );
      return 0;
    } catch (error) {
      if (!(error instanceof IntegrationError)) throw error;
      console.error(runtime.log.scrub(`InfluxDB: ${error.message}`));
      return 1;
    } finally {
      ledger.close();
    }
  },
};
