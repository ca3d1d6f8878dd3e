import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { strToU8, zipSync } from 'fflate';
import { Importer } from '../../src/imports/importer.ts';
import { importSettings } from '../../src/imports/settings.ts';
import { Costs } from '../../src/tariffs/costs.ts';
import { tempFolder } from '../support/folders.ts';
import { ALL_TIME, at, openLedger } from '../support/ledger.ts';

export const HOUR = 3_600_000;
export const DAY = 24 * HOUR;

export function fileOf(content, name = 'file') {
  const path = join(tempFolder(), name);
  writeFileSync(path, content);
  return path;
}

/** An importer on an empty ledger, without a server. */
export function openImporter(timezone = 'UTC') {
  const now = () => at('2028-01-01T00:00Z');
  const ledger = openLedger({ now });
  const costs = new Costs(ledger, now);
  const importer = new Importer(ledger, costs, now, { timezone });
  const path = fileOf('');
  return {
    ledger,
    costs,
    importer,
    now,
    take(content, settings = {}) {
      writeFileSync(path, content);
      return importer.import(path, importSettings.parse(settings));
    },
    /** A meter's usage as `[start, end, value]`, with times in UTC. */
    stored: (id) =>
      ledger
        .segments(ledger.meters.require(id), ALL_TIME)
        .map(({ start, end, amount }) => [utc(start), utc(end), amount / 1e6]),
  };
}

export const utc = (time) => new Date(time).toISOString().slice(0, 16);
export const lines = (...rows) => `${rows.flat().join('\n')}\n`;
export const times = (count, row) => Array.from({ length: count }, (_, index) => row(index));
export const two = (number) => String(number).padStart(2, '0');

/** Each series of a report in one line. */
export const summary = ({ series }) =>
  series.map(
    ({ metric, total, unit, intervals, start, end }) =>
      `${metric} ${total} ${unit} ${intervals} ${utc(at(start))} ${utc(at(end))}`,
  );

/** Days of January 2026 with one value each. */
export const days = (first, last, value = 1) =>
  lines(
    'Date,Usage (kWh)',
    times(last - first + 1, (index) => `2026-01-${two(first + index)},${value}`),
  );

export const quarterHours = (count, start = at('2015-01-01T00:00Z')) =>
  lines(
    'Start (UTC),Usage (kWh)',
    times(count, (index) => `${utc(start + (index * HOUR) / 4)},0.${two(index % 50)}`),
  );

const fields = (values) =>
  Object.entries(values)
    .map(([name, value]) => `<${name}>${value}</${name}>`)
    .join('');

/** A Green Button feed of one usage point. A reading is `[start, seconds, value, cost?]`. */
export function feed(channels, { kind = 0, more = '' } = {}) {
  const entry = (self, related, content) =>
    `<entry><link rel="self" href="${self}"/>${related.map((href) => `<link rel="related" href="${href}"/>`).join('')}<content>${content}</content></entry>\n`;
  const reading = ([start, duration, value, cost]) =>
    `<IntervalReading>${fields({ ...(cost !== undefined && { cost }), timePeriod: fields({ duration, start: start / 1000 }), value })}</IntervalReading>\n`;
  const parts = channels.map(({ readings, ...type }, index) => {
    const self = `/UsagePoint/77001/MeterReading/${index}`;
    return (
      entry(self, [`/ReadingType/${index}`], '<MeterReading/>') +
      entry(`/ReadingType/${index}`, [], `<ReadingType>${fields(type)}</ReadingType>`) +
      entry(`${self}/IntervalBlock/1`, [], `<IntervalBlock>\n${readings.map(reading).join('')}</IntervalBlock>`)
    );
  });
  const point = entry(
    '/UsagePoint/77001',
    [],
    `<UsagePoint><ServiceCategory><kind>${kind}</kind></ServiceCategory></UsagePoint>`,
  );
  return `<?xml version="1.0"?>\n<feed xmlns="http://www.w3.org/2005/Atom">\n${point}${parts.join('')}${more && entry('/UsagePoint/77001/UsageSummary/1', [], more)}</feed>`;
}

export const zipOf = (files, options = {}) =>
  zipSync(
    Object.fromEntries(
      Object.entries(files).map(([name, content]) => [name, typeof content === 'string' ? strToU8(content) : content]),
    ),
    options,
  );

/** An xlsx file. A cell is a text, a number, or `{date}`, `{stamp}` or `{time}` with a serial number. */
export function workbook(sheets, { date1904 = false } = {}) {
  const strings = [];
  const cell = (value, reference) => {
    if (value === '') return '';
    if (typeof value === 'string') return `<c r="${reference}" t="s"><v>${strings.push(value) - 1}</v></c>`;
    if (typeof value === 'number') return `<c r="${reference}"><v>${value}</v></c>`;
    const [[style, serial]] = Object.entries(value);
    return `<c r="${reference}" s="${['', 'date', 'stamp', 'time'].indexOf(style)}"><v>${serial}</v></c>`;
  };
  const row = (cells, index) =>
    `<row r="${index + 1}">${cells.map((value, column) => cell(value, `${String.fromCharCode(65 + column)}${index + 1}`)).join('')}</row>`;
  const names = Object.keys(sheets);
  const parts = names.map((name, index) => [
    `xl/worksheets/sheet${index}.xml`,
    `<worksheet><sheetData>${sheets[name].map(row).join('')}</sheetData></worksheet>`,
  ]);
  return zipOf({
    'xl/workbook.xml': `<workbook xmlns:r="r"><workbookPr date1904="${date1904}"/><sheets>${names.map((name, index) => `<sheet name="${name}" r:id="r${index}"/>`).join('')}</sheets></workbook>`,
    'xl/_rels/workbook.xml.rels': `<Relationships>${names.map((_, index) => `<Relationship Id="r${index}" Target="worksheets/sheet${index}.xml"/>`).join('')}</Relationships>`,
    'xl/styles.xml':
      '<styleSheet><numFmts><numFmt numFmtId="164" formatCode="dd\\.mm\\.yyyy\\ hh:mm"/></numFmts><cellStyleXfs><xf numFmtId="0"/></cellStyleXfs>' +
      '<cellXfs><xf numFmtId="0"/><xf numFmtId="14"/><xf numFmtId="164"/><xf numFmtId="20"/></cellXfs></styleSheet>',
    ...Object.fromEntries(parts),
    'xl/sharedStrings.xml': `<sst>${strings.map((text) => `<si><t>${text}</t></si>`).join('')}</sst>`,
  });
}
