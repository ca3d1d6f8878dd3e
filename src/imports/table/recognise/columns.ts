import type { Role } from '../../layout.ts';
import { type Column, mostly } from '../cells.ts';
import { inEitherOrder } from '../moments.ts';
import { looksLikeNumber, NumberReader } from '../numbers.ts';
import { unitIn, unitNamed, wordsOf } from '../unit-words.ts';
import { directionOf, identityRank, mediumOf, WORDS } from './vocabulary.ts';

/** What a column is, and for one that is about usage columns, which those are. */
export type Roles = Map<Column, { role: Role; of?: Column[]; reason?: string }>;

/** With fewer rows than this, only a header can say that a column is usage. */
export const FEWEST_SAMPLES = 6;

export function namesUsage({ header, words }: Column): boolean {
  if (unitIn(header)) return true;
  if (/\b(date|time|hour|period|periode|month|days?|interval)\b|datum|zeit|tijd|date$/.test(words)) return false;
  return directionOf(words) !== undefined || WORDS.value.test(words) || WORDS.counter.test(words);
}

function isMoney({ header, words, samples }: Column): boolean {
  if (mostly(samples, (cell) => /[$€£]/.test(String(cell)))) return true;
  const namesCurrency = /[$€£¢]|cost|kost|cout|\b(eur|usd|gbp|chf|kr|[snd][eok]k|pln|czk|pence|cents?)\b/.test(words);
  return WORDS.money.test(words) && (!unitIn(header) || namesCurrency);
}

/** Whether a column that starts empty is one of numbers, going by its header. */
function mayFillUp(column: Column): boolean {
  const isRegister = WORDS.register.test(column.words) && !WORDS.remark.test(column.words);
  return namesUsage(column) || isMoney(column) || mediumOf(column.words) !== undefined || isRegister;
}

function isIdentity({ header, words, samples }: Column): boolean {
  if (identityRank({ words }) < 0) return false;
  if (/\b(type|typ|read|reading|make|model)\b/.test(words) || WORDS.counter.test(words) || unitIn(header)) return false;
  // In a hand-kept sheet, "Gas meter" is what the meter showed.
  const isNumbered =
    /\b(id|no|nr|num|number|serial|code|ean)\b|nummer|numero/.test(words) || WORDS.supplyPoint.test(words);
  return isNumbered || !mostly(samples, looksLikeNumber) || new Set(samples).size <= Math.max(1, samples.length / 2);
}

function isUnits({ words, samples }: Column): boolean {
  if (WORDS.unit.test(words)) return !mostly(samples, looksLikeNumber);
  return mostly(samples, (cell) => typeof cell === 'string' && cell.length > 1 && unitNamed(cell));
}

function isCode({ words, header, samples }: Column): boolean {
  return (
    /^(obis|channel|kanal|kanaal|register|tariff?|tarief|tier|tou)( (code|id|no|number|kennzahl))?$/.test(words) &&
    !unitIn(header) &&
    samples.every((cell) => /^\d\d?$|\d\.\d+\.\d/.test(String(cell)))
  );
}

function isReading({ words }: Column): boolean {
  return WORDS.counter.test(words) || WORDS.maybeCounter.test(words);
}

/**
 * The roles of the columns that do not say when. `intervals` is the first of a column for each interval, and `given` are
 * those that the owner calls usage.
 */
export function rolesOf(columns: readonly Column[], intervals: Column | undefined, given: readonly Column[]): Roles {
  const roles: Roles = new Map();
  const assign = (role: Role, holds: (column: Column) => boolean, most = Infinity): Column[] => {
    const found = columns.filter((column) => !roles.has(column) && holds(column)).slice(0, most);
    for (const column of found) roles.set(column, { role });
    return found;
  };
  assign('usage', (column) => given.includes(column));
  const isExport = ['meter', 'metric'].every((name) => columns.some(({ words }) => words === name));
  assign('metric', ({ words }) => isExport && words === 'metric', 1);
  assign('meter_name', ({ words }) => isExport && words === 'name', 1);
  const units = assign('unit', isUnits);
  assign('currency', ({ words }) => WORDS.currency.test(words), 1);
  assign('meter', isIdentity);

  const open = columns.filter((column) => !roles.has(column));
  const numeric = open.filter(
    (column) =>
      !isCode(column) && (column.samples.length === 0 ? mayFillUp(column) : mostly(column.samples, looksLikeNumber)),
  );
  // What the owner says of one column leaves the proposal for the others as it was.
  const found = intervals ? [] : valuesAmong([...given, ...numeric]).filter((column) => !given.includes(column));
  const values = withPreviousReadings([...given, ...found], roles);
  for (const column of values) roles.set(column, { role: 'usage' });
  if (intervals) roles.set(intervals, { role: 'intervals' });
  attachUnits(units, values, roles);
  const readings = values.filter(isReading);
  for (const column of assign('multiplier', ({ words }) => readings.length > 0 && WORDS.multiplier.test(words), 1))
    roles.set(column, { role: 'multiplier', of: readings });
  attachCosts(values, numeric, roles);
  attachLabels(labelsAmong(open.filter((column) => !numeric.includes(column))), values, roles);
  for (const column of numeric)
    if (!roles.has(column) && column.samples.length > 0)
      roles.set(column, { role: 'ignore', reason: 'It does not look like usage or its cost.' });
  return roles;
}

function suffixOf(cell: Column['samples'][number]): string | undefined {
  const reader = new NumberReader('point');
  return Number.isNaN(reader.read(cell)) ? undefined : reader.suffix;
}

/** Ids, constants, codes and row numbers are not measurements. */
function looksMeasured({ samples }: Column): boolean {
  const steps = new Set(samples.slice(1).map((cell, row) => Number(cell) - Number(samples[row])));
  const isRowNumber = steps.size === 1 && steps.has(1);
  const isWhole = samples.every((cell) => /^\d+$/.test(String(cell)));
  const isIds = mostly(samples, (cell) => /^\d{10,}$|E\+\d\d$/.test(String(cell)));
  if (isIds || mostly(samples, (cell) => (suffixOf(cell)?.length ?? 0) > 1)) return false;
  // Solar power reads 0,000 all night.
  if (new Set(samples).size === 1) return /^0([.,]0+)?$/.test(String(samples[0]));
  return (
    !isWhole ||
    (!isRowNumber &&
      (samples.some((cell) => Number(cell) === 0) || new Set(samples).size > Math.min(5, samples.length / 4)))
  );
}

/** Headers choose where they can. Whatever else looks measured is proposed too, unless those chosen name their unit. */
function valuesAmong(numeric: readonly Column[]): Column[] {
  const isPower = ({ header }: Column): boolean => /^k?W$/.test(unitIn(header)?.unit ?? '');
  const hasOtherUnit = ({ header }: Column): boolean =>
    /[[(](m?A|V|k?VA|Ah|K|h|min|s|km|kg|t)[\])]/.test(header) && !unitIn(header);
  const possible = numeric.filter(
    (column) =>
      !isMoney(column) &&
      !hasOtherUnit(column) &&
      !WORDS.notUsage.test(column.words) &&
      (!WORDS.average.test(column.words) || isPower(column)),
  );
  const hasUnit = ({ header, samples }: Column): boolean =>
    unitIn(header) !== undefined || mostly(samples, (cell) => unitNamed(suffixOf(cell) ?? ''));
  const isVague = ({ words, header }: Column): boolean =>
    /^(bill |total )?(amount|total|bill)$/.test(words) && !unitIn(header);
  const named = possible.filter(
    (column) =>
      (hasUnit(column) || isNamed(column)) &&
      !isVague(column) &&
      !WORDS.remark.test(column.words.replace(/estimated?/, '')),
  );
  const measured = possible.filter(
    (column) => column.samples.length >= FEWEST_SAMPLES && looksMeasured(column) && !isVague(column),
  );
  const hasSamples = (columns: Column[]): boolean => columns.some(({ samples }) => samples.length > 0);
  if (hasSamples(named) && named.some(hasUnit)) return named;
  if (hasSamples(named)) return possible.filter((column) => named.includes(column) || measured.includes(column));
  const varying = possible.filter(
    (column) =>
      possible.length === 1 || (column.samples.length > 2 && new Set(column.samples).size > 1 && looksMeasured(column)),
  );
  return [possible.filter(isVague), measured, varying.length === 1 ? varying : []].find(hasSamples) ?? named;
}

export function isNamed(column: Column): boolean {
  return (
    namesUsage(column) ||
    mediumOf(column.words) !== undefined ||
    [WORDS.register, WORDS.maybeCounter, WORDS.unit].some((pattern) => pattern.test(column.words))
  );
}

/** Two readings in a row give its amount, unless that is there too. */
function withPreviousReadings(values: Column[], roles: Roles): Column[] {
  const previous = values.filter(
    (column) => !roles.has(column) && isReading(column) && WORDS.previous.test(column.words),
  );
  const present = values.filter((column) => isReading(column) && !previous.includes(column));
  if (previous.length === 0 || previous.length !== present.length) return values;
  const amounts = values.filter((column) => !isReading(column) && isNamed(column));
  if (amounts.length > 0) return amounts;
  for (const [position, column] of previous.entries())
    roles.set(column, { role: 'previous_reading', of: [present[position]] });
  return present;
}

/** "Flow unit" is about "Flow" wherever it stands. Any other is about the column before it, and the first about the rest. */
function attachUnits(units: readonly Column[], values: readonly Column[], roles: Roles): void {
  const unitOf = ({ index, words }: Column): Column | undefined =>
    units.find((unit) => unit.words.startsWith(`${words} `)) ?? units.find((unit) => unit.index === index + 1);
  for (const unit of units.slice(1)) {
    const of = values.filter((value) => unitOf(value) === unit);
    roles.set(unit, of.length > 0 ? { role: 'unit', of } : { role: 'ignore' });
  }
}

/** Labels that share a header are each about the column after them. */
function attachLabels(labels: readonly Column[], values: readonly Column[], roles: Roles): void {
  for (const label of labels) {
    const next = values.find(({ index }) => index > label.index);
    const isOneOfMany = labels.some((other) => other !== label && other.words === label.words);
    roles.set(label, { role: 'label', of: isOneOfMany && next ? [next] : undefined });
  }
}

function attachCosts(values: readonly Column[], numeric: readonly Column[], roles: Roles): void {
  const isOutward = ({ words }: Column): boolean =>
    /^(export|generation|delivery)$/.test(directionOf(words) ?? '') || /credit|vergoeding|vergutung/.test(words);
  const costs = numeric.filter(
    (column) =>
      !roles.has(column) &&
      isMoney(column) &&
      !WORDS.notUsageCost.test(column.words) &&
      !/price|prijs|preis|prix|precio|prezzo|pris\b| (kwh|m3|therm)$/.test(column.words),
  );
  const totals = costs.filter(({ words }) => WORDS.total.test(words));
  const priced = new Set<Column>();
  for (const cost of totals.length > 0 ? totals : costs) {
    const medium = mediumOf(cost.words);
    let owners = values.filter(
      (value) => isOutward(value) === isOutward(cost) && (!medium || (mediumOf(value.words) ?? medium) === medium),
    );
    const register = WORDS.register.exec(cost.words)?.[0].trim();
    const narrowings = [
      (value: Column) => !WORDS.counter.test(value.words) && directionOf(value.words) !== 'net',
      (value: Column) =>
        register ? value.words.includes(register) && !priced.has(value) : !WORDS.register.test(value.words),
      isNamed,
    ];
    for (const isBetter of narrowings) if (owners.some(isBetter)) owners = owners.filter(isBetter);
    // One cost beside gas and electricity belongs to neither.
    if (new Set(owners.map(({ words }) => mediumOf(words))).size !== 1 || priced.has(owners[0])) continue;
    priced.add(owners[0]);
    roles.set(cost, { role: 'cost', of: [owners[0]] });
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
