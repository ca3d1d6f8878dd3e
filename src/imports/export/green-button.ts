import { createHash } from 'node:crypto';
import { isLevel, type Meter } from '../../metering/meter.ts';
import { metricFacts } from '../../metering/metrics.ts';
import { SECOND, type Span } from '../../metering/time.ts';
import { convert, type Unit, unitFacts } from '../../metering/units.ts';
import { zoneNamed } from '../../metering/zone.ts';
import { CURRENCIES, DELTA_DATA, FLOW, MONEY, OWN_SCHEME, SERVICES, UOMS } from '../green-button/codes.ts';
import type { ExportSettings } from './settings.ts';
import { type ExportContext, usageRows } from './usage-rows.ts';

const ROOT = '/espi/1_1/resource';

/** ESPI has no levels, and no units for mass, distance or counts. */
export function fitsGreenButton(meter: Meter): boolean {
  return !isLevel(meter) && ['energy', 'volume'].includes(unitFacts(meter.unit).dimension);
}

function escaped(text: string): string {
  return text.replace(/[\p{Cc}\ufffe\uffff]/gu, ' ').replace(/[<>&"]/g, (mark) => `&#${mark.charCodeAt(0)};`);
}

/** The same path gets the same UUID in every export. */
function idOf(path: string): string {
  const hex = createHash('sha1').update(`${OWN_SCHEME}${path}`).digest('hex');
  return `urn:uuid:${hex.slice(0, 8)}-${hex.slice(8, 12)}-5${hex.slice(13, 16)}-8${hex.slice(17, 20)}-${hex.slice(20, 32)}`;
}

function elements(fields: Record<string, string | number | undefined>): string {
  return Object.entries(fields)
    .map(([name, value]) => (value === undefined ? '' : `<${name}>${value}</${name}>`))
    .join('');
}

function period({ start, end }: Span): string {
  return `<duration>${(end - start) / SECOND}</duration><start>${start / SECOND}</start>`;
}

/** The meter's own unit where ESPI has it, so that values are the ledger's whole millionths. */
function uomOf({ unit }: Meter): number {
  const own: Partial<Record<Unit, number>> = { MJ: 31, 'm³': 42, 'ft³': 119, gal: 128, therm: 169 };
  return own[unit] ?? (unitFacts(unit).dimension === 'energy' ? 72 : 134);
}

export function* greenButtonOf(meters: Meter[], settings: ExportSettings, context: ExportContext): Generator<string> {
  const updated = new Date(context.now()).toISOString();
  const entry = (path: string, related: string[], title: string, resource: string, body: string, more = ''): string => {
    const links = [
      ['self', path],
      ['up', path.slice(0, path.lastIndexOf('/'))],
      ...related.map((href) => ['related', href]),
    ];
    return (
      `<entry><id>${idOf(path)}</id>${links.map(([rel, href]) => `<link rel="${rel}" href="${ROOT}${href}"/>`).join('')}` +
      `${more}<title>${escaped(title)}</title><content><${resource} xmlns="http://naesb.org/espi">${body}</${resource}></content>` +
      `${elements({ published: updated, updated })}</entry>\n`
    );
  };
  yield '<?xml version="1.0" encoding="UTF-8"?>\n<feed xmlns="http://www.w3.org/2005/Atom">';
  yield `${elements({ id: idOf('/'), title: 'Meterhouse usage', updated, author: '<name>Meterhouse</name>' })}\n`;

  for (const meter of meters) {
    const [point, type, clock] = ['/Subscription/1/UsagePoint', '/ReadingType', '/LocalTimeParameters'].map(
      (path) => `${path}/${meter.id}`,
    );
    const reading = `${point}/MeterReading/1`;
    const service = SERVICES[metricFacts(meter.metric).medium];
    const currency = context.costs.currency(meter);
    const own = Object.entries({
      meter: meter.id,
      metric: meter.metric,
      unit: meter.unit,
      timezone: meter.timezone,
      currency,
    })
      .map(([field, term]) => (term ? `<category scheme="${OWN_SCHEME}${field}" term="${escaped(term)}"/>` : ''))
      .join('');
    const category = elements({ ServiceCategory: service && elements({ kind: service.kinds[0] }) });
    yield entry(point, [`${point}/MeterReading`, clock], meter.name, 'UsagePoint', category, own);
    yield entry(clock, [], meter.timezone, 'LocalTimeParameters', localTime(meter, context.now()));
    yield entry(reading, [`${reading}/IntervalBlock`, type], meter.name, 'MeterReading', '');
    const uom = uomOf(meter);
    const description = elements({
      accumulationBehaviour: DELTA_DATA,
      commodity: service?.commodities[0],
      currency: Object.keys(CURRENCIES).find((number) => CURRENCIES[Number(number)] === currency),
      flowDirection: /export|production|discharg/.test(meter.metric) ? FLOW.reverse : FLOW.forward,
      powerOfTenMultiplier: -6 - Math.round(Math.log10(UOMS[uom].size)),
      uom,
    });
    yield entry(type, [], meter.unit, 'ReadingType', description);

    for (const rows of usageRows(meter, settings, SECOND, context)) {
      const readings = rows.map((row) => {
        const cost = row.cost === null ? '' : `<cost>${Math.round(row.cost * MONEY)}</cost>`;
        const value = Math.round(convert(row.amount, meter.unit, UOMS[uom].unit));
        return `\n<IntervalReading>${cost}<timePeriod>${period(row)}</timePeriod><value>${value}</value></IntervalReading>`;
      });
      if (rows.length === 0) continue;
      const span = { start: rows[0].start, end: rows[rows.length - 1].end };
      const body = `<interval>${period(span)}</interval>${readings.join('')}`;
      yield entry(`${reading}/IntervalBlock/${span.start / SECOND}`, [], '', 'IntervalBlock', body);
    }
  }
  yield '</feed>\n';
}

/** This year's clock changes as ESPI's rules: "the nth (or last) such weekday of the month, at this hour". */
function localTime(meter: Meter, now: number): string {
  const zone = zoneNamed(meter.timezone);
  const year = new Date(now).getUTCFullYear();
  const [from, until] = [Date.UTC(year, 0), Date.UTC(year + 1, 0)];
  const first = zone.nextShift(from, until);
  const second = first && zone.nextShift(first, until);
  const none = 'FFFFFFFF';
  if (!first || !second)
    return elements({ dstEndRule: none, dstOffset: 0, dstStartRule: none, tzOffset: zone.offsetAt(now) / SECOND });
  const [start, end] = zone.offsetAt(first) > zone.offsetAt(second) ? [first, second] : [second, first];
  const rule = (shift: number): string => {
    const wall = new Date(shift + zone.offsetAt(shift - 1));
    const day = wall.getUTCDate();
    const isLast = day + 7 > new Date(Date.UTC(year, wall.getUTCMonth() + 1, 0)).getUTCDate();
    const operator = isLast ? 7 : 1 + Math.ceil(day / 7);
    const bits =
      ((wall.getUTCMonth() + 1) << 28) |
      (operator << 25) |
      ((wall.getUTCDay() || 7) << 17) |
      (wall.getUTCHours() << 12) |
      (wall.getUTCMinutes() * 60);
    return (bits >>> 0).toString(16).toUpperCase();
  };
  const standard = zone.offsetAt(end);
  return elements({
    dstEndRule: rule(end),
    dstOffset: (zone.offsetAt(start) - standard) / SECOND,
    dstStartRule: rule(start),
    tzOffset: standard / SECOND,
  });
}
