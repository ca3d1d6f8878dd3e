import { DAY, HOUR } from '../../../metering/time.ts';
import type { Zone } from '../../../metering/zone.ts';
import { type Cell, type Column, mostly } from '../cells.ts';
import { looksLikeDate, type Moment, MomentReader, monthNamed } from '../moments.ts';
import { isBlank, looksLikeNumber } from '../numbers.ts';
import { WORDS } from '../recognise/vocabulary.ts';
import { stepOfNumbered } from './numbered.ts';
import type { RowTime } from './row-time.ts';

/** Fewer columns than this, named by a time, are not a row of intervals. */
const FEWEST_SLOTS = 12;
const NUMBERED =
  /^(?:(hour|hr|he|h|uur|stunde|heure)|hh|sp|p|qh?|period|periode|interval|int|slot|kwartier|day|dag|tag|jour|kwh)? ?(?:ending )?(\d{1,3})(?: kwh)?$/;
const REPEATED_HOUR = /\b(dst|daylight|repeat(ed)?|extra)\b|^(he ?|hour )?0?[123] ?[bx]$/;

/** What a header says in a table that has a column for each interval. */
export type Slot =
  | { is: 'date' }
  | { is: 'month' | 'day'; number: number }
  | { is: 'time'; start: Moment; end?: Moment }
  /** Filled only on the day that clocks go back: with the repeated hour, or with the last of 25. */
  | { is: 'repeat' | 'overflow' };

export interface SlotColumn extends Column {
  slot: Slot;
}

/** A cell of such a table. Without `when` it belongs to no time. */
export interface Slotted {
  header: string;
  cell: Cell;
  when?: RowTime;
}

/** The columns that each stand for an interval; none in a table that has a row for each. */
export function slotsAmong(columns: readonly Column[]): SlotColumn[] {
  const dated = columns.filter(({ header }) => looksLikeDate(header));
  // A preamble has dates too, but not in every column from the first date on, and not above numbers.
  const isRowOfDates =
    dated.length > 1 &&
    columns
      .slice(dated[0].index)
      .every((column) => !column.header || dated.includes(column) || WORDS.total.test(column.words));
  if (isRowOfDates && dated.filter(({ samples }) => mostly(samples, looksLikeNumber)).length > dated.length / 2)
    return dated.map((column) => ({ ...column, slot: { is: 'date' } }));
  if (dated.length > 0) return [];

  // A flag or a cost may stand beside each interval.
  const possible = columns.filter(
    ({ words, samples }) => !WORDS.money.test(words) && (samples.length === 0 || mostly(samples, looksLikeNumber)),
  );
  const months = possible.flatMap((column): SlotColumn[] =>
    monthNamed(column.words) ? [{ ...column, slot: { is: 'month', number: monthNamed(column.words) } }] : [],
  );
  const slots = [months, decimalSlots(possible), numberedSlots(possible), timedSlots(possible)].find(
    ({ length }) => length >= FEWEST_SLOTS,
  );
  if (!slots) return [];
  const repeats = possible.filter(
    ({ index, words }) => REPEATED_HOUR.test(words) && !/flag/.test(words) && !slots.some((s) => s.index === index),
  );
  return [...slots, ...repeats.map((column): SlotColumn => ({ ...column, slot: { is: 'repeat' } }))];
}

/** `Hour 1`, `HE1`, `Period 48`, or only the numbers. How many there are shows how long each is. */
function numberedSlots(columns: readonly Column[]): SlotColumn[] {
  const found = columns.flatMap((column) => {
    const [, hour, digits] = NUMBERED.exec(column.words) ?? [];
    return digits ? [{ column, number: +digits, isHour: hour !== undefined }] : [];
  });
  found.sort((a, b) => a.number - b.number);
  const numbers = new Set(found.map(({ number }) => number));
  const step = stepOfNumbered(numbers.size) ?? (found[0]?.isHour ? HOUR : undefined);
  const part = numbers.size === 12 ? 'month' : numbers.size >= 28 && numbers.size <= 31 ? 'day' : undefined;
  if (!step) return part ? found.map(({ column, number }) => ({ ...column, slot: { is: part, number } })) : [];
  return markRepeats(
    found.map(({ column, number }) => {
      const time = (numbers.has(0) ? number : number - 1) * step;
      return {
        ...column,
        slot: time < DAY ? { is: 'time', start: { time }, end: { time: time + step } } : { is: 'overflow' },
      };
    }),
  );
}

/** Hours with fractions: `0`, `0.5`, `1`. */
function decimalSlots(columns: readonly Column[]): SlotColumn[] {
  const slots = columns.flatMap((column): SlotColumn[] => {
    const hours = /^\d\d?([.,](0+|50?|[27]5))?$/.test(column.header)
      ? Number(column.header.replace(',', '.'))
      : Number.NaN;
    return hours <= 24 ? [{ ...column, slot: { is: 'time', start: { time: hours * HOUR } } }] : [];
  });
  return slots.some(({ header }) => /[.,][1-9]/.test(header)) ? slots : [];
}

/** `00:30`, `1 am kWh` and `00:00-01:00`. */
function timedSlots(columns: readonly Column[]): SlotColumn[] {
  const reader = new MomentReader('day_first');
  const slots = columns.flatMap((column) => {
    const clock = /\b\d\d?(:\d\d(:\d\d)?( ?[ap]m)?| ?[ap]m)\b/i.exec(column.header)?.[0];
    const [start, end] = reader.range(column.header) ?? [clock ? reader.time(clock) : undefined];
    return start ? [{ ...column, slot: { is: 'time' as const, start, end } }] : [];
  });
  const last = slots.findLast(({ words }) => !REPEATED_HOUR.test(words))?.slot;
  if (last?.start.time === 0 && !last.end) last.start = { time: DAY };
  return markRepeats(slots);
}

function markRepeats(columns: SlotColumn[]): SlotColumn[] {
  const times = columns.map(({ slot }) => (slot.is === 'time' ? slot.start.time : Number.NaN));
  const isRepeat = (position: number): boolean =>
    times.indexOf(times[position]) >= 0 && times.indexOf(times[position]) < position;
  const count = times.filter((_, position) => isRepeat(position)).length;
  if (count * 25 > columns.length) return columns;
  return columns.map((column, position) => (isRepeat(position) ? { ...column, slot: { is: 'repeat' } } : column));
}

function isZero(cell: Cell): boolean {
  return /^0*[.,]?0+$/.test(String(cell));
}

/** The cells of a row with their times. `row` is the row's own: its day, month or year, or its time of day. */
export function slottedCells(
  cells: readonly Cell[],
  slots: readonly SlotColumn[],
  width: number,
  row: Moment,
  { moments, zone }: { moments: MomentReader; zone: Zone | undefined },
): Slotted[] {
  const all = slots.flatMap(({ index, header, slot }): Slotted[] => {
    const cell = cells[index] ?? '';
    const when = timeOfSlot(slot, header, row, moments);
    return when || !(isBlank(cell) || isZero(cell)) ? [{ header, cell, when }] : [];
  });
  return (zone && row.grain === 'day' && countedOff(cells, slots, width, row.date as number, zone)) || all;
}

function timeOfSlot(slot: Slot, header: string, row: Moment, moments: MomentReader): RowTime | undefined {
  if (slot.is === 'date') {
    const start = moments.date(header);
    return start && { start: { ...start, time: row.time ?? start.time } };
  }
  const date = new Date(row.date as number);
  if (slot.is === 'time' && row.grain === 'day')
    return { start: { ...slot.start, date: row.date, grain: 'day' }, end: slot.end };
  if (slot.is === 'month' && row.grain === 'year')
    return { start: { date: date.setUTCMonth(slot.number - 1), grain: 'month' } };
  if (slot.is !== 'day' || date.getUTCDate() !== 1 || row.grain === 'year') return undefined;
  date.setUTCDate(slot.number);
  return date.getUTCDate() === slot.number ? { start: { date: date.getTime(), grain: 'day' } } : undefined;
}

/** On the day of a clock change the headers are no guide: values that are as many as its intervals follow each other. */
function countedOff(
  cells: readonly Cell[],
  values: readonly SlotColumn[],
  width: number,
  date: number,
  zone: Zone,
): Slotted[] | undefined {
  const [from, until] = [zone.firstInstantAt(date), zone.firstInstantAt(date + DAY)];
  const shift = zone.nextShift(from, until);
  const [{ slot: first, index: firstIndex }] = values;
  if (shift === undefined || first.is !== 'time') return undefined;
  const under = (is: Slot['is']): Cell[] =>
    values.flatMap(({ index, slot }) => (slot.is === is ? [cells[index] ?? ''] : []));
  const regular = under('time');
  const step = DAY / regular.length;
  const [count, gained, atShift] = [until - from, until - from - DAY, shift - from].map((time) => time / step);
  const second = values[1].slot;
  const isFullDay = second.is === 'time' && second.start.time === (first.start.time as number) + step;
  if (!isFullDay || !Number.isInteger(gained)) return undefined;

  const choices = [regular];
  if (gained > 0) {
    choices.push(regular.toSpliced(atShift, 0, ...under('repeat')), [...regular, ...under('overflow')]);
    if (cells.findLastIndex((cell) => cell !== '') + 1 === width + gained)
      choices.push(cells.slice(firstIndex, firstIndex + count));
  } else {
    for (const at of [atShift, atShift + gained, count])
      if (regular.slice(at, at - gained).every(isZero)) choices.push(regular.toSpliced(at, -gained));
  }
  const fitting = choices
    .map((choice) => choice.filter((cell) => !isBlank(cell)))
    .find(({ length }) => length === count);
  const label = first.start.time as number;
  return fitting?.map((cell, index) => {
    const time = zone.wallTime(from + index * step + label) - date;
    const end = first.end && { time: time + (first.end.time as number) - label };
    return { header: '', cell, when: { start: { date, grain: 'day', time }, end } };
  });
}
