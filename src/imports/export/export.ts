import { setImmediate as nextTurn } from 'node:timers/promises';
import { RequestError } from '../../metering/request-error.ts';
import { csvOf } from './csv.ts';
import { fitsGreenButton, greenButtonOf } from './green-button.ts';
import type { ExportSettings } from './settings.ts';
import type { ExportContext } from './usage-rows.ts';

export interface ExportFile {
  name: string;
  type: string;
  text: AsyncGenerator<string>;
}

/** Validates the request straight away. The file's text is generated lazily, as it is read. */
export function exportFile(settings: ExportSettings, context: ExportContext): ExportFile {
  const { format, from, to } = settings;
  if (from && to && from.wallTime - (from.offset ?? to.offset ?? 0) >= to.wallTime - (to.offset ?? from.offset ?? 0))
    throw new RequestError('to: expected a time after "from"', 'to');
  const ids = new Set(settings.meter?.split(',').map((id) => id.trim()));
  const named = [...ids].map((id) => context.ledger.meters.require(id));
  const unfit = format === 'xml' && named.find((meter) => !fitsGreenButton(meter));
  if (unfit)
    throw new RequestError(
      `Green Button cannot hold "${unfit.id}" (${unfit.metric} in ${unfit.unit}). Export it as CSV.`,
      'format',
    );
  const meters =
    ids.size > 0 ? named : context.ledger.meters.list().filter((meter) => format === 'csv' || fitsGreenButton(meter));

  async function* text(): AsyncGenerator<string> {
    for (const part of (format === 'csv' ? csvOf : greenButtonOf)(meters, settings, context)) {
      if (part) yield part;
      await nextTurn();
    }
  }
  return {
    name: `${named.length === 1 ? named[0].id : 'meterhouse'}.${format}`,
    type: `${format === 'csv' ? 'text/csv' : 'application/atom+xml'}; charset=utf-8`,
    text: text(),
  };
}
