import { isLevel, type Meter } from '../../metering/meter.ts';
import { formatInstant } from '../../metering/timestamps.ts';
import { MILLION } from '../../metering/units.ts';
import { zoneNamed } from '../../metering/zone.ts';
import type { ExportSettings } from './settings.ts';
import { type ExportContext, usageRows } from './usage-rows.ts';

/** Quotes a name so that a spreadsheet never reads it as a formula. */
function textCell(text: string): string {
  const inert = /^[=+\-@']/.test(text) ? `'${text}` : text;
  return /[",;\r\n]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}

export function* csvOf(meters: Meter[], settings: ExportSettings, context: ExportContext): Generator<string> {
  // The byte-order mark tells Excel that m³ is UTF-8.
  yield '\ufeffmeter,metric,start,end,value,unit,cost,currency,name,timezone\r\n';
  for (const meter of meters) {
    const zone = zoneNamed(meter.timezone);
    const currency = context.costs.currency(meter);
    // The name and zone are written only in a meter's first row, since repeating them would double the file's size.
    let about = `${textCell(meter.name)},${meter.timezone}`;
    for (const rows of usageRows(meter, settings, 1, context)) {
      let text = '';
      for (const { start, end, amount, cost } of rows) {
        const times = `${formatInstant(start, zone)},${isLevel(meter) ? '' : formatInstant(end, zone)}`;
        const money = cost === null ? ',' : `${Number(cost.toFixed(6))},${currency}`;
        text += `${meter.id},${meter.metric},${times},${amount / MILLION},${meter.unit},${money},${about}\r\n`;
        about = ',';
      }
      yield text;
    }
  }
}
