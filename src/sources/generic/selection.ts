import { z } from 'zod';
import type { Ledger } from '../../ledger/ledger.ts';
import type { Meter } from '../../metering/meter.ts';
import { productionSigns } from './production-sign.ts';
import type { ValueOptions } from './value.ts';

/** What a meter's source was last set to read: the metric, and all that selects and scales its number. */
const storedSelection = z.object({ metric: z.string(), number: z.string(), rate: z.string() });

/**
 * Carries a change in a source's settings over to its meter. Another number is another counter, so the step from the old
 * one to the new is no usage. The metric follows only when it changes, since the owner may also set it on the meter.
 */
export function followSettings(ledger: Ledger, meter: Meter, options: ValueOptions): Meter {
  const { metric, path, unit, multiplier, rate_path: rate = '' } = options;
  const selections = ledger.meterSettings('generic/selection', storedSelection);
  const number = JSON.stringify(['topic' in options ? options.topic : '', path, unit, multiplier]);
  const before = selections.get(meter);
  if (before?.metric === metric && before.number === number && before.rate === rate) return meter;
  return ledger.transaction(() => {
    selections.set(meter, { metric, number, rate });
    if (!before) return meter;
    productionSigns(ledger).delete(meter);
    const counted = ledger.extent(meter, 'counter')?.end;
    if (before.number !== number && counted !== undefined) ledger.mark(meter, counted + 1, 'switch');
    const { id, name, timezone } = meter;
    return before.metric === metric ? meter : ledger.meters.put(id, { name, timezone, metric });
  });
}
