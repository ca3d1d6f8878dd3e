import { DAY, HOUR, MINUTE, SECOND } from '../../metering/time.ts';
import { inEitherOrder, type Moment, type MomentReader } from './moments.ts';
import { isBlank } from './numbers.ts';
import { type NamedOffset, offsetNamedIn } from './offsets.ts';
import type { Cell } from './sheet.ts';
import { WORDS } from './vocabulary.ts';

/** A column with its first few cells. */
export interface Column {
  index: number;
  header: string;
  words: string;
  samples: Cell[];
}

export type Side = 'start' | 'end';

interface Edge {
  date?: number;
  time?: number;
}

/** Where a table keeps its times, by column index. */
export interface Timing {
  first: Edge;
  second: Edge;
  /** A cell with both ends; beside a date column, if it holds only times. */
  range?: number;
  /** A date in a column for each part. */
  parts?: { year: number; month: number; day?: number };
  minute?: number;
  /** A column that numbers the intervals of each day. */
  ordinal?: number;
  /** A date stands only above its day's rows, or in the first of them. */
  isDateAbove: boolean;
  /** The column is one of months, so "Jan 26" is no day. */
  isMonths: boolean;
  /** Further columns with the date's header, beyond one of usage, as in tables side by side. */
  twins: number[];
  offset?: NamedOffset;
  duration?: { index: number; size: number | undefined };
  /** A column that says CET or +01:00, or the meter's zone in an export. */
  zone?: number;
  isUtc: boolean;
  /** What the header says about a lone time. `closing` is a reading date or a bill's date. */
  side?: Side | 'closing';
  used: Set<number>;
}

/** A row's time. `end` is given as written; `length` stands in for it. */
export interface RowTime {
  start: Moment;
  end?: Moment;
  length?: number;
}

export function mostly(samples: readonly Cell[], test: (cell: Cell) => unknown): boolean {
  return samples.length > 0 && samples.filter(test).length > samples.length / 2;
}

function sideOf({ words }: Column): Side | undefined {
  const [start, end] = [WORDS.start.test(words), WORDS.end.test(words)];
  return start === end ? undefined : start ? 'start' : 'end';
}

function asMonth(cell: Cell): Cell {
  return typeof cell === 'string' ? cell.replace(/(?<=^\p{L}+\.?) '?(?=\d\d$)/u, '-') : cell;
}

/** Finds the time columns by their content, and tells them apart by their headers. */
export function timingOf(
  columns: readonly Column[],
  isValue: (column: Column) => boolean,
  hasDayAbove: boolean,
): Timing | undefined {
  const holds = (column: Column, ask: (reader: MomentReader, cell: Cell) => unknown): boolean =>
    mostly(column.samples, (cell) =>
      inEitherOrder((reader) => ask(reader, WORDS.month.test(column.words) ? asMonth(cell) : cell)),
    );
  const named = (pattern: RegExp): Column | undefined =>
    columns.find(({ words, samples }) => pattern.test(words) && samples.length > 0);
  const [year, month, day, minute] = [WORDS.year, WORDS.month, WORDS.day, WORDS.minute].map(named);
  const hasParts = year && month && !holds(month, (reader, cell) => reader.date(cell, true));

  // In 00:15-07:00, 00:30-07:00 the second half is an offset.
  const endsOf = ({ samples }: Column): Set<string> =>
    new Set(samples.map((cell) => /\d-\d\d:\d\d$/.exec(String(cell))?.[0].slice(1) ?? String(cell)));
  const range = columns.find(
    (column) =>
      holds(column, (reader, cell) => reader.range(cell)) &&
      endsOf(column).size > Math.min(2, new Set(column.samples).size - 1),
  );
  let dates = columns.filter(
    (column) =>
      column !== range &&
      !(hasParts && column === year) &&
      holds(column, (reader, cell) => reader.date(cell, WORDS.date.test(column.words) && !isValue(column))),
  );
  const grainOf = (column: Column): Moment['grain'] =>
    inEitherOrder((reader) => reader.date(column.samples[0], true))?.grain;
  for (const isBetter of [
    (column: Column) => !WORDS.aside.test(column.words),
    (column: Column) => grainOf(column) === 'day',
  ])
    if (dates.some(isBetter)) dates = dates.filter(isBetter);

  const length = columns.find(
    (column) =>
      WORDS.duration.test(column.words) &&
      !sideOf(column) &&
      !dates.includes(column) &&
      !isValue(column) &&
      mostly(column.samples, (cell) => lengthOf(cell, MINUTE)) &&
      (/days|dagen|tage|jours|durat|length|duur|dauer|duree/.test(column.words) || new Set(column.samples).size === 1),
  );
  const ordinal = columns.find(
    ({ words, samples }) =>
      WORDS.ordinal.test(words) &&
      samples.every((cell) => /^\d{1,3}$/.test(String(cell))) &&
      new Set(samples).size > 4 * new Set(dates[0]?.samples ?? samples).size,
  );
  const times = columns.filter(
    (column) =>
      ![range, length, ordinal, ...dates].includes(column) &&
      !WORDS.aside.test(column.words) &&
      !WORDS.zone.test(column.words) &&
      holds(column, (reader, cell) => reader.time(cell, WORDS.hour.test(column.words) && !isValue(column))),
  );

  const pick = (among: Column[], side: Side | undefined): Column | undefined => {
    const same = among.filter((column) => sideOf(column) === side);
    // Of a local time and a universal one, the second has no repeated hour.
    const hasTime = (column: Column): boolean =>
      holds(column, (reader, cell) => reader.date(cell, true)?.time !== undefined);
    return same.find((column) => WORDS.utc.test(column.words)) ?? same.find(hasTime) ?? same[0];
  };
  const edges = (among: Column[]): [Column | undefined, Column | undefined] => {
    const [start, end] = [pick(among, 'start'), pick(among, 'end')];
    // Usage is dated by its own day before the day of its reading, and by that before the day of its bill.
    const lateness = ({ words }: Column): number =>
      WORDS.closing.test(words) ? 1 + Number(!/read|relev|ables|opname/.test(words)) : 0;
    const plain = pick(
      among.toSorted((a, b) => (lateness(a) || (start ? 3 : 0)) - (lateness(b) || (start ? 3 : 0))),
      undefined,
    );
    if (start) return [start, end ?? (plain && WORDS.closing.test(plain.words) ? plain : undefined)];
    // Beside an end, a bill's date is not the start.
    return plain && !(end && WORDS.closing.test(plain.words)) ? [plain, end] : [end, undefined];
  };
  let [[date, endDate], [time, endTime]] = [edges(dates), edges(times)];
  // In an export, levels have no end, and they may come first.
  endDate ??= columns.find(({ words, samples }) => words === 'end' && samples.length === 0);
  const isDatedRange = range && holds(range, (reader, cell) => reader.range(cell)?.[0].date);
  // "Billing period" beside a row's own date and time only says which bill the row is on.
  const isRangeUsed = range && !(isDatedRange && date && new Set(range.samples).size < new Set(date.samples).size);
  if (isRangeUsed) [endDate, time, endTime] = [undefined, undefined, undefined];
  if (isRangeUsed && isDatedRange) date = undefined;
  const parts =
    hasParts && !date && !isDatedRange ? { year: year.index, month: month.index, day: day?.index } : undefined;
  const clock = isRangeUsed && !isDatedRange ? range : time;
  const isUndated = !date && !parts && !(isRangeUsed && isDatedRange);
  if (isUndated && !(clock && hasDayAbove)) return undefined;

  const lone = time ?? date;
  const isClosing = date && !time && WORDS.closing.test(date.words);
  const zone = named(WORDS.zone);
  const chosen = [date, endDate, time, endTime, isRangeUsed ? range : undefined];
  return {
    first: { date: date?.index, time: time?.index },
    second: { date: endDate?.index, time: endTime?.index },
    range: isRangeUsed ? range.index : undefined,
    parts,
    minute: time && minute !== length ? minute?.index : undefined,
    ordinal: clock || isRangeUsed ? undefined : ordinal?.index,
    isDateAbove:
      isUndated || (date !== undefined && clock !== undefined && date.samples.length <= clock.samples.length / 2),
    isMonths: WORDS.month.test(date?.words ?? ''),
    twins: dates
      .filter((other) => other.words === date?.words && columns.slice(date.index, other.index).some(isValue))
      .map(({ index }) => index),
    offset: chosen.map((column) => column && offsetNamedIn(column.header)).find(Boolean),
    duration: length && { index: length.index, size: sizeIn(length.words) },
    zone: zone?.index,
    isUtc: chosen.some((column) => column && WORDS.utc.test(column.words) && !/(utc|gmt) \d/.test(column.words)),
    side: (lone && sideOf(lone)) ?? (date && sideOf(date)) ?? (isClosing ? 'closing' : undefined),
    used: new Set(
      [...dates, ...times, range, ordinal, length, zone, year, month, day, minute].flatMap((column) =>
        column && (chosen.includes(column) || !isValue(column)) ? [column.index] : [],
      ),
    ),
  };
}

function sizeIn(words: string): number | undefined {
  if (/\b(days?|dagen|tage|jours?)\b/.test(words)) return DAY;
  if (/\b(hours?|h|uur|stunden?|heures?)\b/.test(words)) return HOUR;
  if (/\b(s|se[ck]\w*)\b/.test(words)) return SECOND;
  return /\bmin/.test(words) ? MINUTE : undefined;
}

/** `15`, `15 min`, `0:15` or `PT15M`. A bare number without a `size` is minutes, or seconds if it is hundreds. */
function lengthOf(cell: Cell, size: number | undefined): number | undefined {
  const text = String(cell).toLowerCase();
  const clock = /^(\d\d?):(\d\d)(:00)?$/.exec(text);
  if (clock) return +clock[1] * HOUR + +clock[2] * MINUTE || undefined;
  const [, digits, name] = /^(?:pt?)?(\d{1,7}(?:[.,]\d+)?) ?([a-z]*)$/.exec(text) ?? [];
  const number = Number(digits?.replace(',', '.'));
  const stated = name
    ? (sizeIn(name) ?? { m: MINUTE, d: DAY }[name])
    : (size ?? (number >= 300 && number !== 1440 ? SECOND : MINUTE));
  return (typeof stated === 'number' && number * stated) || undefined;
}

/** Undefined if the row has no time that can be read. `above` is the last date that stood over it. */
export function timeOf(cells: readonly Cell[], timing: Timing, reader: MomentReader, above: Cell): RowTime | undefined {
  const { first, second, range, parts, minute, duration, zone, isUtc } = timing;
  const at = (index: number | undefined): Cell => (index === undefined ? '' : (cells[index] ?? ''));
  const offset = isUtc ? 0 : zone === undefined || !at(zone) ? undefined : reader.time(`0:00 ${at(zone)}`)?.offset;
  const edge = (date: Moment | undefined, timeColumn: number | undefined): Moment | undefined => {
    if (!date) return undefined;
    if (timeColumn === undefined)
      return offset === undefined || date.time === undefined ? date : { ...date, offset: date.offset ?? offset };
    // A bill among intervals has no time of day.
    if (at(timeColumn) === '') return date;
    const clock = reader.time(at(timeColumn), true);
    return (
      clock && {
        date: date.date,
        grain: date.grain,
        time: (clock.time ?? 0) + (Number(at(minute)) || 0) * MINUTE,
        offset: clock.offset ?? offset,
      }
    );
  };
  const dateCell = at(first.date) || (timing.isDateAbove && at(range ?? first.time) !== '' ? above : '');
  const day = parts
    ? reader.date([parts.year, parts.month, parts.day].map(at).filter(Boolean).join('-'))
    : reader.date(timing.isMonths ? asMonth(dateCell) : dateCell, true);
  if (timing.ordinal !== undefined)
    return day && /^\d{1,3}$/.test(String(at(timing.ordinal)))
      ? { start: { ...day, time: Number(at(timing.ordinal)) } }
      : undefined;

  if (range !== undefined) {
    const [from, to] = reader.range(at(range)) ?? [];
    const date = from?.date ?? day?.date;
    if (!from || !to || date === undefined) return undefined;
    return { start: { ...from, date, offset: from.offset ?? offset }, end: to };
  }
  const start = edge(day, first.time);
  if (!start) return undefined;
  if (!isBlank(at(second.date)) || !isBlank(at(second.time))) {
    const end = edge(second.date === undefined ? {} : reader.date(at(second.date), true), second.time);
    return end && { start, end };
  }
  return {
    start,
    length: duration && lengthOf(at(duration.index), duration.size ?? (start.time === undefined ? DAY : undefined)),
  };
}
