import { inEitherOrder } from './moments.ts';
import { isBlank, looksLikeNumber, NumberReader } from './numbers.ts';
import type { Cell } from './sheet.ts';
import { type Slot, slotsAmong } from './slots.ts';
import { type Column, mostly, type Timing, timingOf } from './timing.ts';
import { saysTotal } from './totals.ts';
import { type Scale, unitIn, unitNamed, wordsOf } from './unit-words.ts';
import { directionOf, mediumOf, WORDS } from './vocabulary.ts';

export interface ValueColumn extends Column {
  cost?: Column;
  /** The previous meter reading, where the amount is the difference from it. */
  minus?: number;
  /** The column by which its meter readings are multiplied. */
  times?: number;
  /** The column that holds its unit. */
  unit?: number;
  slot?: Slot;
}

/** What each column of a table is. */
export interface Layout {
  /** Tables with the same header are one. */
  signature: string;
  width: number;
  /** Undefined where the header holds the dates. */
  timing: Timing | undefined;
  /** The times of day, where the header holds the dates. */
  clock?: number;
  values: ValueColumn[];
  /** The columns that name the meter, the most lasting name first. */
  identities: Column[];
  /** The columns that say what a row measures: its direction, register or medium. */
  labels: Column[];
  units: number[];
  /** The unit of a row's total, which its columns of intervals share. */
  scale?: Scale;
  /** Columns of text that say nothing about what is measured. */
  asides: number[];
  currency?: number;
  /** Of a file that Meterhouse exported. */
  exported?: { meter: number; metric: number; name?: number };
  /** Headers of numbers that are not taken. */
  unused: string[];
}

function namesUsage({ header, words }: Column): boolean {
  if (unitIn(header)) return true;
  if (/\b(date|time|hour|period|periode|month|days?|interval)\b|datum|zeit|tijd/.test(words)) return false;
  return directionOf(words) !== undefined || WORDS.value.test(words) || WORDS.counter.test(words);
}

function isMoney({ header, words, samples }: Column): boolean {
  if (mostly(samples, (cell) => /[$€£]/.test(String(cell)))) return true;
  return WORDS.money.test(words) && !(unitIn(header) && !/[$€£¢]|cost|kosten|cout/.test(words));
}

/** Whether a column that starts empty is one of numbers, going by its header. */
function mayFillUp(column: Column): boolean {
  return (
    namesUsage(column) ||
    isMoney(column) ||
    mediumOf(column.words) !== undefined ||
    (WORDS.register.test(column.words) && !WORDS.remark.test(column.words))
  );
}

function isIdentity(column: Column): boolean {
  const { words, samples } = column;
  if (![WORDS.supplyPoint, WORDS.meter, WORDS.account].some((pattern) => pattern.test(words))) return false;
  if (/\b(type|typ|read|reading)\b/.test(words) || WORDS.counter.test(words) || unitIn(column.header)) return false;
  // In a hand-kept sheet, "Gas meter" is what the meter showed.
  const isNumbered =
    /\b(id|no|nr|num|number|serial|code|ean)\b|nummer|numero/.test(words) || WORDS.supplyPoint.test(words);
  return isNumbered || !mostly(samples, looksLikeNumber) || new Set(samples).size <= Math.max(1, samples.length / 2);
}

/** Undefined unless the header and the rows below it make a table of times and usage. */
export function layoutOf(
  header: readonly string[],
  rows: readonly (readonly Cell[])[],
  hasDayAbove: boolean,
): Layout | undefined {
  const columns = header.map((text, index): Column => {
    const samples = rows.map((row) => row[index]).filter((cell) => !isBlank(cell));
    return { index, header: text, words: wordsOf(text), samples };
  });
  const slots = slotsAmong(columns);
  const others = columns.filter(({ index }) => !slots.some((slot) => slot.index === index));
  const hasDatedSlots = slots[0]?.slot?.is === 'date';
  const timing = hasDatedSlots ? undefined : timingOf(others, namesUsage, hasDayAbove && slots.length === 0);
  if (!timing && !hasDatedSlots) return undefined;

  const clock = others.find(
    ({ words, samples }) =>
      hasDatedSlots &&
      mostly(samples, (cell) =>
        inEitherOrder((reader) => reader.range(cell) ?? reader.time(cell, WORDS.hour.test(words))),
      ),
  );
  const rest = others.filter((column) => !timing?.used.has(column.index) && column !== clock);
  const named = (pattern: RegExp): Column | undefined => rest.find(({ words }) => pattern.test(words));
  const units = rest.filter(({ words, samples }) =>
    WORDS.unit.test(words)
      ? !mostly(samples, looksLikeNumber)
      : mostly(samples, (cell) => typeof cell === 'string' && cell.length > 1 && unitNamed(cell)),
  );
  const currency = named(WORDS.currency);
  const rank = ({ words }: Column): number =>
    [WORDS.supplyPoint, WORDS.meter, WORDS.account].findIndex((pattern) => pattern.test(words));
  const identities = rest.filter(isIdentity).sort((a, b) => rank(a) - rank(b));
  const open = rest.filter((column) => ![...units, currency, ...identities].includes(column));
  const isCode = ({ words, header: text, samples }: Column): boolean =>
    /^(obis|channel|kanal|kanaal|register|tariff?|tarief|tier|tou)( (code|id|no|number|kennzahl))?$/.test(words) &&
    !unitIn(text) &&
    samples.every((cell) => /^\d\d?$|\d\.\d+\.\d/.test(String(cell)));
  const numeric = open.filter(
    (column) =>
      !isCode(column) && (column.samples.length === 0 ? mayFillUp(column) : mostly(column.samples, looksLikeNumber)),
  );
  const values = slots.length > 0 ? slots : valuesAmong(numeric, units.length > 0);
  if (values.length === 0) return undefined;
  if (slots.length === 0)
    attachCosts(
      values,
      numeric.filter((column) => !values.some(({ index }) => index === column.index)),
    );

  for (const value of values) {
    value.unit = unitColumnOf(value, units)?.index;
    if (value.minus !== undefined || isReading(value)) value.times = named(WORDS.multiplier)?.index;
  }

  const texts = open.filter((column) => !numeric.includes(column));
  const labels = labelsAmong(texts);
  const [meter, metric] = [named(/^meter$/), named(/^metric$/)];
  const isUsed = ({ index }: Column): boolean =>
    values.some((value) => [value.index, value.cost?.index, value.minus, value.times].includes(index));
  return {
    signature: columns.map(({ words }) => words).join('|'),
    width: header.length,
    timing,
    clock: clock?.index,
    values,
    identities,
    labels,
    asides: texts
      .filter(
        (column) =>
          !labels.includes(column) &&
          !(meter && metric) &&
          !mostly(
            rows.map((row) => row[column.index]),
            saysTotal,
          ),
      )
      .map(({ index }) => index),
    units: units.map(({ index }) => index),
    scale: slots.length > 0 ? unitIn(named(WORDS.total)?.header ?? '') : undefined,
    currency: currency?.index,
    exported: meter && metric && { meter: meter.index, metric: metric.index, name: named(/^name$/)?.index },
    unused: numeric
      .filter((column) => !isUsed(column) && column.header && column.samples.length > 0)
      .map((column) => column.header),
  };
}

function isReading({ words }: Column): boolean {
  return WORDS.counter.test(words) || WORDS.maybeCounter.test(words);
}

/** "Flow unit" is about "Flow" wherever it stands. Any other is about the column before it, and the first about the rest. */
function unitColumnOf({ index, words }: Column, units: readonly Column[]): Column | undefined {
  return (
    units.find((unit) => unit.words.startsWith(`${words} `)) ??
    units.find((unit) => unit.index === index + 1) ??
    units[0]
  );
}

function valuesAmong(numeric: readonly Column[], hasUnitColumn: boolean): ValueColumn[] {
  const isPower = ({ header }: Column): boolean => /^k?W$/.test(unitIn(header)?.unit ?? '');
  const possible = numeric.filter(
    (column) =>
      !isMoney(column) && !WORDS.notUsage.test(column.words) && (!WORDS.average.test(column.words) || isPower(column)),
  );
  const hasSuffix = ({ samples }: Column): boolean =>
    mostly(samples, (cell) => {
      const reader = new NumberReader('point');
      return !Number.isNaN(reader.read(cell)) && unitNamed(reader.suffix);
    });
  const isVague = ({ words, header }: Column): boolean =>
    /^(bill |total )?(amount|total|bill)$/.test(words) && !unitIn(header);
  const isNamed = (column: Column): boolean =>
    namesUsage(column) ||
    hasSuffix(column) ||
    mediumOf(column.words) !== undefined ||
    [WORDS.register, WORDS.maybeCounter, WORDS.unit].some((pattern) => pattern.test(column.words));
  const choices = [
    possible.filter(
      (column) => isNamed(column) && !isVague(column) && !WORDS.remark.test(column.words.replace(/estimated?/, '')),
    ),
    possible.filter(isVague),
    possible.length === 1 || hasUnitColumn ? possible.slice(0, 1) : [],
  ];
  const values: ValueColumn[] =
    choices.find((choice) => choice.some(({ samples }) => samples.length > 0)) ?? choices[0];

  const previous = values.filter((column) => isReading(column) && WORDS.previous.test(column.words));
  const present = values.filter((column) => isReading(column) && !previous.includes(column));
  if (previous.length === 0 || previous.length !== present.length) return values;
  const amounts = values.filter((column) => !isReading(column));
  return amounts.length > 0 ? amounts : present.map((column, index) => ({ ...column, minus: previous[index].index }));
}

function attachCosts(values: ValueColumn[], spare: readonly Column[]): void {
  const isOutward = ({ words }: Column): boolean =>
    /^(export|generation)$/.test(directionOf(words) ?? '') || /credit|vergoeding|vergutung/.test(words);
  const costs = spare.filter(
    (column) =>
      isMoney(column) &&
      !WORDS.notUsageCost.test(column.words) &&
      !/price|prijs|preis|prix|[$€£¢p] (kwh|m3|therm)/.test(column.words),
  );
  const totals = costs.filter(({ words }) => WORDS.total.test(words));
  for (const cost of totals.length > 0 ? totals : costs) {
    const medium = mediumOf(cost.words);
    let owners = values.filter(
      (value) => isOutward(value) === isOutward(cost) && (!medium || (mediumOf(value.words) ?? medium) === medium),
    );
    const register = WORDS.register.exec(cost.words)?.[0].trim();
    const narrowings = [
      (value: Column) => !WORDS.counter.test(value.words) && directionOf(value.words) !== 'net',
      (value: Column) =>
        register ? value.words.includes(register) && !(value as ValueColumn).cost : !WORDS.register.test(value.words),
    ];
    for (const isBetter of narrowings) if (owners.some(isBetter)) owners = owners.filter(isBetter);
    // One cost beside gas and electricity belongs to neither.
    if (new Set(owners.map(({ words }) => mediumOf(words))).size === 1) owners[0].cost ??= cost;
  }
}

function labelsAmong(texts: readonly Column[]): Column[] {
  const speaks = ({ samples }: Column): boolean =>
    mostly(
      samples,
      (cell) => directionOf(wordsOf(String(cell))) ?? mediumOf(wordsOf(String(cell))) ?? unitIn(String(cell)),
    );
  const isAboutQuality = (column: Column): boolean =>
    /\bread(ing)? type\b|type (of read|de releve)/.test(column.words) &&
    !speaks(column) &&
    column.samples.every(
      (cell) => WORDS.quality.test(wordsOf(String(cell))) || !WORDS.register.test(wordsOf(String(cell))),
    );
  const plain = texts.filter(
    ({ words, samples }) =>
      !WORDS.personal.test(words) && !mostly(samples, (cell) => inEitherOrder((reader) => reader.date(cell))),
  );
  const labels = plain.filter(
    (column) =>
      !WORDS.remark.test(column.words) &&
      !isAboutQuality(column) &&
      (WORDS.kind.test(column.words) || WORDS.tariffPeriod.test(column.words) || speaks(column)),
  );
  // A description may be the owner's own words, so it counts only where nothing else speaks.
  return labels.some(speaks)
    ? labels
    : [...labels, ...plain.filter((column) => /descr|schr/.test(column.words) && speaks(column))];
}
