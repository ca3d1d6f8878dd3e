import { DAY, MINUTE } from '../../../metering/time.ts';
import type { Role } from '../../layout.ts';
import { type Cell, type Column, mostly } from '../cells.ts';
import { inEitherOrder, type Moment, MomentReader } from '../moments.ts';
import { asMonth, intervalNumberIn, lengthOf, type Side } from '../read/row-time.ts';
import { WORDS } from './vocabulary.ts';

export interface TimeColumns {
  /** Further dates and times are there as ignored, so that they are not taken for numbers or labels. */
  roles: Map<Column, Role>;
  isDateAbove: boolean;
}

type Edges = [start: Column | undefined, end: Column | undefined];
type IsValue = (column: Column) => boolean;

export function sideOf({ words }: Column): Side | undefined {
  const [start, end] = [WORDS.start.test(words), WORDS.end.test(words)];
  return start === end ? undefined : start ? 'start' : 'end';
}

function holds(column: Column, ask: (reader: MomentReader, cell: Cell) => unknown): boolean {
  const isMonths = WORDS.month.test(column.words);
  return mostly(column.samples, (cell) => inEitherOrder((reader) => ask(reader, isMonths ? asMonth(cell) : cell)));
}

/** Bare numbers count under a header that names a date, or where they advance in equal steps as Unix times do. */
export function holdsDates(column: Column, isValue: IsValue): boolean {
  const mayBeNumbers = !isValue(column) && (WORDS.date.test(column.words) || isNumberedTime(column));
  return holds(column, (reader, cell) => reader.date(cell, mayBeNumbers));
}

function isNumberedTime({ samples, index }: Column): boolean {
  if (index > 2 || !samples.every((cell) => /^(1\d{9}(\d{3})?|20\d{6}(\d{4}|\d{6})?)$/.test(String(cell))))
    return false;
  const steps = samples.slice(1).map((cell, position) => Number(cell) - Number(samples[position]));
  return steps.length > 3 && steps.some(Boolean) && new Set(steps).size <= Math.max(2, steps.length / 3);
}

function rangeAmong(columns: readonly Column[]): Column | undefined {
  // In 00:15-07:00, 00:30-07:00 the second half is an offset.
  const endsOf = ({ samples }: Column): Set<string> =>
    new Set(samples.map((cell) => /\d-\d\d:\d\d$/.exec(String(cell))?.[0].slice(1) ?? String(cell)));
  return columns.find(
    (column) =>
      holds(column, (reader, cell) => reader.range(cell)) &&
      endsOf(column).size > Math.min(2, new Set(column.samples).size - 1),
  );
}

function bestDates(dates: Column[]): Column[] {
  const grainOf = (column: Column): Moment['grain'] =>
    inEitherOrder((reader) => reader.date(column.samples[0], true))?.grain;
  return [(column: Column) => !WORDS.aside.test(column.words), (column: Column) => grainOf(column) === 'day'].reduce(
    (among, isBetter) => (among.some(isBetter) ? among.filter(isBetter) : among),
    dates,
  );
}

function isDuration(column: Column): boolean {
  const { words, samples } = column;
  if (mostly(samples, (cell) => /^PT\d+[HM]$/.test(String(cell)))) return true;
  return (
    WORDS.duration.test(words) &&
    !sideOf(column) &&
    mostly(samples, (cell) => lengthOf(cell, MINUTE)) &&
    (/days|dagen|tage|jours|durat|length|duur|dauer|duree/.test(words) || new Set(samples).size === 1)
  );
}

/** Small whole numbers that count up, or down, while the date stays the same. */
function isIntervalNumber({ words, samples }: Column, date: Column | undefined, isValue: boolean): boolean {
  const numbers = samples.flatMap((cell) => intervalNumberIn(cell) ?? []);
  const days = new Set(date?.samples ?? samples).size;
  if (numbers.length < 0.9 * samples.length || new Set(numbers).size <= 4 * days) return false;
  const jumps = numbers.filter((number, row) => Math.abs(number - numbers[row - 1]) > 1).length;
  const isCounting = jumps <= days + numbers.length / 10;
  return WORDS.ordinal.test(words) || (isCounting && !isValue && !WORDS.hour.test(words) && !WORDS.minute.test(words));
}

function hasTime(column: Column): boolean {
  return holds(column, (reader, cell) => reader.date(cell, true)?.time !== undefined);
}

/** A date whose times of day differ needs no column of times beside it. */
function hasOwnClock({ samples }: Column): boolean {
  return new Set(samples.map((cell) => inEitherOrder((reader) => reader.date(cell, true))?.time)).size > 2;
}

function pick(among: readonly Column[], side: Side | undefined): Column | undefined {
  const same = among.filter((column) => sideOf(column) === side);
  // Of a local time and a universal one, the second has no repeated hour.
  return same.find((column) => WORDS.utc.test(column.words)) ?? same.find(hasTime) ?? same[0];
}

/** Whether each row of `end` comes after that of `start`, and is where another row starts. */
function isEndOf(start: Column, end: Column): boolean {
  if ([start, end].some(({ words }) => /utc|gmt|lo[ck]al/.test(words))) return false;
  return (['day_first', 'month_first'] as const).some((order) => {
    const reader = new MomentReader(order);
    const [starts, ends] = [start, end].map(({ samples }) =>
      samples.map((cell) => {
        const moment = reader.date(cell) ?? reader.time(cell);
        return moment ? (moment.date ?? 0) + (moment.time ?? 0) - (moment.offset ?? 0) : Number.NaN;
      }),
    );
    const isEnd = (time: number, row: number): boolean =>
      time > starts[row] && starts.some((next) => next >= time && (next - time <= MINUTE || next - time === DAY));
    return ends.filter(isEnd).length >= Math.max(start.header ? 1 : 0, (ends.length - 1) * 0.8);
  });
}

/** The start and the end among dates, or among times of day. */
function edgesOf(among: readonly Column[]): Edges {
  const [start, end] = [pick(among, 'start'), pick(among, 'end')];
  // Usage is dated by its own day before the day of its reading, and by that before the day of its bill.
  const lateness = ({ words }: Column): number =>
    (WORDS.closing.test(words) ? 1 + Number(!/read|relev|ables|opname/.test(words)) : 0) || (start ? 3 : 0);
  const plain = pick(
    among.toSorted((a, b) => lateness(a) - lateness(b)),
    undefined,
  );
  const isClosing = plain !== undefined && WORDS.closing.test(plain.words);
  if (start && (end || isClosing)) return [start, end ?? plain];
  // Beside an end, a bill's date is not the start.
  if (end) return plain && !isClosing ? [plain, end] : [end, undefined];
  const first = start ?? plain;
  const isEnd = (other: Column): boolean =>
    other.index > (first as Column).index && !WORDS.closing.test(other.words) && isEndOf(first as Column, other);
  return [first, among.find(isEnd)];
}

/** Finds the time columns by their content, and tells them apart by their headers, or else by their order in time. */
export function timeColumnsOf(columns: readonly Column[], isValue: IsValue, hasDayAbove: boolean): TimeColumns {
  const named = (pattern: RegExp): Column | undefined =>
    columns.find(({ words, samples }) => pattern.test(words) && samples.length > 0);
  const [year, month, day, minute, zone] = [WORDS.year, WORDS.month, WORDS.day, WORDS.minute, WORDS.zone].map(named);
  const hasParts = year && month && !holds(month, (reader, cell) => reader.date(cell, true));
  const range = rangeAmong(columns);
  const allDates = columns.filter(
    (column) => column !== range && !(hasParts && column === year) && holdsDates(column, isValue),
  );
  const dates = bestDates(allDates);
  const durations = columns.filter((column) => !dates.includes(column) && !isValue(column) && isDuration(column));
  const ordinal = columns.find((column) => isIntervalNumber(column, dates[0], isValue(column)));
  const times = columns.filter(
    (column) =>
      ![range, ordinal, zone, ...durations, ...allDates].includes(column) &&
      !WORDS.aside.test(column.words) &&
      holds(column, (reader, cell) => reader.time(cell, WORDS.hour.test(column.words) && !isValue(column))),
  );

  const [date, endDate] = edgesOf(dates);
  const chosen = choose([date, endDate], edgesOf(date && hasOwnClock(date) ? [] : times), range);
  // In an export, levels have no end, and they may come first.
  chosen.end_date ??= columns.find(({ words, samples }) => words === 'end' && samples.length === 0);
  const clock = chosen.time ?? (chosen.period && !holdsDatedRanges(chosen.period) ? chosen.period : undefined);
  if (hasParts && !chosen.date && (!chosen.period || clock)) Object.assign(chosen, { year, month, day });
  if (chosen.time && !durations.includes(minute as Column)) chosen.minute = minute;
  if (!clock && !chosen.period) chosen.interval_number = ordinal;
  // Two durations are those of two columns of usage, whose rows show them as well.
  Object.assign(chosen, { zone, duration: durations.length === 1 ? durations[0] : undefined });

  const unused = [...allDates, ...times, ...durations, range, ordinal, year, month, day, minute];
  const roles = new Map<Column, Role>(
    unused.flatMap((column) => (column && !isValue(column) ? [[column, 'ignore']] : [])),
  );
  for (const [role, column] of Object.entries(chosen)) if (column) roles.set(column, role as Role);
  if (chosen.date && WORDS.month.test(chosen.date.words)) roles.set(chosen.date, 'month');
  const isDateAbove = chosen.date
    ? chosen.date.samples.length <= (clock?.samples.length ?? 0) / 2
    : hasDayAbove && !chosen.year;
  return { roles, isDateAbove: isDateAbove && clock !== undefined };
}

function holdsDatedRanges(range: Column): boolean {
  return holds(range, (reader, cell) => reader.range(cell)?.[0].date);
}

function choose(
  [date, end_date]: Edges,
  [time, end_time]: Edges,
  range: Column | undefined,
): Partial<Record<Role, Column>> {
  const isDated = range && holdsDatedRanges(range);
  // "Billing period" beside a row's own date and time only says which bill the row is on.
  if (range && !(isDated && date && new Set(range.samples).size < new Set(date.samples).size))
    return { period: range, date: isDated ? undefined : date };
  return { date, end_date, time, end_time };
}
