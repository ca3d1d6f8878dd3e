import type { Medium } from '../../metering/metrics.ts';
import { quoted, type ReadingContext } from '../findings.ts';
import { optionNamed } from '../settings.ts';
import type { Facts } from './facts.ts';
import type { Layout, ValueColumn } from './layout.ts';
import type { Cell } from './sheet.ts';
import { saysTotal } from './totals.ts';
import { type Scale, unitIn, unitNamed, wordsOf } from './unit-words.ts';
import { type Direction, directionOf, mediumOf, WORDS } from './vocabulary.ts';

/** What a number measures, by its header, the labels in its row and the text around its table. */
export interface Meaning {
  table: string;
  column: string;
  /** The header and the labels, in the file's words. */
  label: string;
  words: string;
  identity: string;
  /** A second name of the meter, or a label that was not understood. */
  tag: string;
  /** A part of the usage, such as the night's; empty for the whole. */
  register: string;
  direction: Direction | undefined;
  medium: Medium | undefined;
  scale: Scale | undefined;
  /** The unit is the option's, not the file's. */
  isUnitChosen: boolean;
  isCalledTotal: boolean;
}

interface Label {
  text: string;
  words: string;
  header: string;
}

const NOT_MEASURED = /\b(demand|reactive|calculated|cost|compensation|max|maximum)\b|piekvermogen|blind|reactief/;
const FLOW_LETTERS: Record<string, string> = { d: 'delivered', f: 'forward', i: 'import', r: 'received', e: 'export' };

export function textAt(cells: readonly Cell[], index: number | undefined): string {
  return String(cells[index ?? -1] ?? '')
    .replace(/^'/, '')
    .slice(0, 100);
}

/** A label's words, with a code spelled out where its header leaves no doubt. */
function labelOf(text: string, header: string): Label {
  const words = wordsOf(text);
  if (/\b(direction|flow)\b/.test(header) && words.length === 1)
    return { text, header, words: FLOW_LETTERS[words] ?? words };
  const isReactive = /^(r[ie]|[qk]\d)$/.test(words) && /register|channel|suffix|type/.test(header);
  return { text, header, words: isReactive ? 'reactive' : words };
}

function isRegister({ text, words, header }: Label): boolean {
  return !saysTotal(text) && (WORDS.register.test(words) || WORDS.tariffPeriod.test(header));
}

/** A text says why the number is not taken. `suffix` is what stood behind it in its cell. */
export function meaningOf(
  cells: readonly Cell[],
  column: ValueColumn,
  suffix: string,
  { layout, facts, context }: { layout: Layout; facts: Facts; context: ReadingContext },
): Meaning | string {
  const { settings, remarks } = context;
  const header = column.slot ? (/\b(import|export)\b/.exec(column.words)?.[0] ?? '') : column.header;
  const unitCell = textAt(cells, column.unit);
  const labels = layout.labels
    .map(({ index, words }) => labelOf(textAt(cells, index), words))
    .filter(({ text, words }) => text && !WORDS.quality.test(words));
  // "kWh received" is a unit and a label.
  if (directionOf(wordsOf(unitCell))) labels.push(labelOf(unitCell, ''));
  if (labels.some(({ words }) => NOT_MEASURED.test(words)))
    return `${quoted(labels.map((label) => label.text).join(', '))} is not measured usage.`;
  const [identity = '', ...aliases] = layout.identities.map(({ index }) => textAt(cells, index));
  const sayings = [wordsOf(header), ...labels.map((label) => label.words)];

  const own = unitIn(column.header);
  // Beside "Usage" and "Meter reading (m³)", a column of units is about the first.
  const stated = suffix ? unitNamed(suffix) : unitCell && !own ? (unitNamed(unitCell) ?? unitIn(unitCell)) : own;
  if (
    !stated &&
    (suffix || unitCell) &&
    !(suffix.length === 1 || (!suffix && settings.unit && !/var|va\b|[€$£]|eur|usd/i.test(unitCell)))
  )
    return `${quoted(suffix || unitCell)} is not a unit of usage that Meterhouse knows.`;
  const chosen = settings.unit && { unit: settings.unit, size: 1 };
  const scale =
    stated ?? own ?? labels.map((label) => unitIn(label.text)).find(Boolean) ?? layout.scale ?? chosen ?? facts.scale;

  const entity = /^sensor\.|^\D+$/.test(identity) ? [wordsOf(identity)] : [];
  const directions = [...sayings, ...entity].map(directionOf).filter(Boolean);
  // A title speaks for a table only where its columns do not tell directions apart themselves.
  const said = layout.values.flatMap(({ words }) => directionOf(words) ?? []);
  if (facts.direction && said.every((direction) => direction === 'usage')) directions.push(facts.direction);
  if (facts.hint && said.length + directions.length === 0) {
    directions.push(facts.hint);
    remarks.note(
      `The name of the file or sheet was taken to mean ${facts.hint}. Otherwise set ${optionNamed('metric')}.`,
    );
  }
  return {
    table: layout.signature,
    column: header,
    label: [header, ...labels.map((label) => label.text)].filter(Boolean).join(', ') || 'the columns of intervals',
    identity: identity || facts.identity,
    tag: [...aliases, ...labels.filter((label) => !isRegister(label)).map((label) => label.text)].join(' '),
    register: [
      WORDS.register.test(sayings[0]) ? sayings[0] : '',
      ...labels.filter(isRegister).map((label) => label.words),
    ]
      .join(' ')
      .trim(),
    direction: directions.find((direction) => direction !== 'usage') ?? directions[0],
    medium: [...sayings, ...entity].map(mediumOf).find(Boolean) ?? facts.medium,
    scale,
    words: sayings.join(' '),
    isUnitChosen: chosen !== undefined && scale === chosen,
    isCalledTotal: labels.some(({ text }) => saysTotal(text)),
  };
}
