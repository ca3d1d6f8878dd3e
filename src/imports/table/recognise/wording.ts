import type { Medium } from '../../../metering/metrics.ts';
import { quoted } from '../../findings.ts';
import type { ImportSettings } from '../../settings.ts';
import { saysTotal } from '../read/totals.ts';
import type { Track } from '../read/track.ts';
import { type Scale, unitIn, unitNamed, wordsOf } from '../unit-words.ts';
import { type Direction, directionOf, mediumOf, WORDS } from './vocabulary.ts';

/** What a track's header, the labels in its rows and the text around its table say about it. */
export interface Wording {
  header: string;
  words: string;
  /** A second name of the meter, or a label that was not understood. */
  tag: string;
  /** A part of the usage, such as the night's; empty for the whole. */
  register: string;
  direction: Direction | undefined;
  /** Only the name of the file or sheet gives the direction. */
  isHinted: boolean;
  medium: Medium | undefined;
  scale: Scale | undefined;
  /** The unit stands with the numbers, not in an option or above the table. */
  hasOwnUnit: boolean;
  isCalledTotal: boolean;
  /** Why it is left out. */
  reason: string | undefined;
}

interface Label {
  text: string;
  words: string;
  header: string;
}

const NOT_MEASURED =
  /\b(demand|reactive|calculated|cost|compensation|max|maximum|k?varh|bierna)\b|piekvermogen|blind|reactief/;
const FLOW_LETTERS: Record<string, string> = { d: 'delivered', f: 'forward', i: 'import', r: 'received', e: 'export' };

/** A label's words, with a code spelled out where its header leaves no doubt. */
function labelOf(text: string, header: string): Label {
  const words = wordsOf(text);
  if (/\b(direction|flow)\b/.test(header) && words.length === 1)
    return { text, header, words: FLOW_LETTERS[words] ?? words };
  const isReactive = /^(\d+ )?(r[ie]|[qk]\d)$/.test(words) && /register|channel|suffix|type/.test(header);
  return { text, header, words: isReactive ? 'reactive' : words };
}

function isRegister({ text, words, header }: Label): boolean {
  return !saysTotal(text) && (WORDS.register.test(words) || WORDS.tariffPeriod.test(header));
}

function labelsOf({ texts, column }: Track): Label[] {
  const labels = texts.labels
    .map((text, position) => labelOf(text, column.labels[position].words))
    .filter(({ text, words }) => text && !WORDS.quality.test(words));
  // "kWh received" is a unit and a label.
  return directionOf(wordsOf(texts.unit)) ? [...labels, labelOf(texts.unit, '')] : labels;
}

/** The words of a meter's name, such as `sensor.solar_energy` or `Gas`. A number says nothing. */
export function wordsInName(name = ''): string {
  return /^[a-z_]+[.:][a-z]|^\D+$/.test(name) ? wordsOf(name) : '';
}

function unitOf({ texts, column, table, block }: Track, labels: readonly Label[]): Scale | undefined {
  const own = unitIn(column.header);
  // Beside "Usage" and "Meter reading (m³)", a column of units is about the first.
  const inCells = texts.suffix
    ? unitNamed(texts.suffix)
    : own
      ? undefined
      : (unitNamed(texts.unit) ?? unitIn(texts.unit));
  // The unit of a row's total is that of its intervals.
  const total = block.slots.length > 0 ? table.columns.find(({ words }) => WORDS.total.test(words)) : undefined;
  const texted = [...labels.map(({ text }) => text), total?.header ?? '', wordsInName(texts.meters[0])];
  return inCells ?? own ?? texted.map(unitIn).find(Boolean);
}

function reasonOf(track: Track, labels: readonly Label[], settings: ImportSettings): string | undefined {
  const { unit, suffix, meters } = track.texts;
  if (track.exported) return undefined;
  if (labels.some(({ words }) => NOT_MEASURED.test(words)))
    return `${quoted(labels.map(({ text }) => text).join(', '))} is not measured usage.`;
  const entity = meters[0]?.includes('.') ? wordsInName(meters[0]) : '';
  if (!unit && (WORDS.notUsage.test(entity) || /\b(cost|compensation|level)\b/.test(entity)))
    return `${quoted(meters[0])} is not measured usage.`;
  const isKnown = suffix
    ? suffix.length === 1 || unitNamed(suffix)
    : !unit || unitNamed(unit) || unitIn(`${track.column.header} ${unit}`);
  const isOverruled = !suffix && settings.unit && !/var|va\b|[€$£]|eur|usd/i.test(unit);
  return isKnown || isOverruled ? undefined : `${quoted(suffix || unit)} is not a unit of usage that Meterhouse knows.`;
}

export function wordingOf(track: Track, settings: ImportSettings): Wording {
  const { column, block, facts, texts, table } = track;
  const header = block.slots.length > 0 ? (/\b(import|export)\b/.exec(column.words)?.[0] ?? '') : column.header;
  const labels = labelsOf(track);
  const name = wordsInName(texts.meters[0]);
  const sayings = [wordsOf(header), ...labels.map((label) => label.words), name];
  const directions = sayings.map(directionOf).filter(Boolean);
  // A title speaks for a table only where its columns do not tell directions apart themselves.
  const said = table.blocks.flatMap(({ values }) => values.flatMap(({ words }) => directionOf(words) ?? []));
  if (facts.direction && said.every((direction) => direction === 'usage')) directions.push(facts.direction);
  const isHinted = facts.hint !== undefined && said.length + directions.length === 0;
  const own = unitOf(track, labels);
  const registers = [
    WORDS.register.test(sayings[0]) ? sayings[0] : '',
    ...labels.filter(isRegister).map(({ words }) => words),
  ];
  return {
    header,
    words: sayings.join(' ').trim(),
    tag: [...texts.meters.slice(1), ...labels.filter((label) => !isRegister(label)).map(({ text }) => text)].join(' '),
    register: registers.join(' ').trim(),
    direction: isHinted ? facts.hint : (directions.find((direction) => direction !== 'usage') ?? directions[0]),
    isHinted,
    medium:
      directions[0] === 'device' && /Wh?$/.test(own?.unit ?? '')
        ? undefined
        : (sayings.map(mediumOf).find(Boolean) ?? facts.medium),
    scale: own ?? (settings.unit && { unit: settings.unit, size: 1 }) ?? facts.scale,
    hasOwnUnit: own !== undefined,
    isCalledTotal: labels.some(({ text }) => saysTotal(text)),
    reason: reasonOf(track, labels, settings),
  };
}
