import type { ColumnLayout, Role, TableLayout } from '../../layout.ts';
import type { Column, Row } from '../cells.ts';
import { identityRank } from '../recognise/vocabulary.ts';
import { durationSizeIn, type Timing } from './row-time.ts';
import { type SlotColumn, slotsAmong } from './slots.ts';

/** A column of usage, with the columns that are about it. */
export interface ValueColumn extends Column {
  cost?: Column;
  /** The previous meter reading, where the amount is the difference from it. */
  minus?: number;
  /** The column by which its meter readings are multiplied. */
  times?: number;
  unit?: number;
  labels: Column[];
}

/** Times with the usage that they date. Tables side by side are a block each. */
export interface Block {
  timing: Timing;
  values: ValueColumn[];
  /** In a table with a column for each interval, the columns that its one value column stands for. */
  slots: SlotColumn[];
  meters: Column[];
  /** The columns whose texts decide which track a number belongs to. */
  keys: number[];
  /** The columns in which a row may call itself a total. */
  asides: number[];
  currency?: number;
  /** Of a file that Meterhouse exported. */
  exported?: { metric: number; name?: number };
}

/** The rows under one header, or under several that are the same. */
export interface Table {
  id: number;
  /** The words of its headers, and what its file's name and title say. By these its layout is remembered. */
  signature: string;
  stated: string;
  columns: Column[];
  firstRows: Row[];
  /** Recognition fills it in as the rows become known. Reading follows nothing else. */
  layout: TableLayout;
  /** What the owner said about it. */
  given?: TableLayout;
  blocks: Block[];
}

type Placed = Column & Pick<ColumnLayout, 'role' | 'of'>;

/** Empty unless the layout names both times and usage. */
export function blocksOf(layout: TableLayout, columns: readonly Column[]): Block[] {
  const placed = layout.columns.map(({ column = 1, role, of }): Placed => ({ ...columns[column - 1], role, of }));
  const firsts = firstColumnsOf(placed);
  const meters = placed.filter(({ role, index }) => role === 'meter' && !(index >= firsts[1]));
  return firsts
    .map((first, position) => {
      const own = placed.filter(({ index }) => index >= first && !(index >= firsts[position + 1]));
      const shared = own.some(({ role }) => role === 'meter') ? [] : meters;
      return blockOf([...shared, ...own], columns, layout);
    })
    .filter(isReadable);
}

/** Each further date begins a table to the side, with the columns before it that the first date also has. */
function firstColumnsOf(placed: readonly Placed[]): number[] {
  const [first, ...others] = placed.filter(({ role }) => role === 'date');
  const wordsAt = (index: number): string | undefined => placed.find((column) => column.index === index)?.words;
  return [
    0,
    ...others.map(({ index }) => {
      let lead = 0;
      while (lead < first.index && wordsAt(first.index - lead - 1) === wordsAt(index - lead - 1)) lead++;
      return index - lead;
    }),
  ];
}

function isReadable({ timing: { first, range, parts, isDateAbove }, values, slots }: Block): boolean {
  const isDated = (first.date ?? range ?? parts) !== undefined || (isDateAbove && first.time !== undefined);
  return values.length > 0 && (isDated || slots[0]?.slot.is === 'date');
}

function blockOf(placed: readonly Placed[], columns: readonly Column[], layout: TableLayout): Block {
  const all = (role: Role): Placed[] => placed.filter((column) => column.role === role);
  const [intervals] = all('intervals');
  const isFree = ({ index }: Column): boolean => !placed.some((other) => other.index === index && other !== intervals);
  const slots = intervals ? slotsAmong(columns.slice(intervals.index).filter(isFree)) : [];
  const usage = slots.length > 0 ? [intervals] : all('usage');
  const values = usage.map((column): ValueColumn => {
    const isNamed = ({ of }: Placed): boolean => of?.includes(column.index + 1) ?? false;
    const about = (role: Role): Placed | undefined => all(role).find(isNamed) ?? all(role).find(({ of }) => !of);
    return {
      ...column,
      // A cost counts once.
      cost: slots.length > 0 ? undefined : column === usage[0] ? about('cost') : all('cost').find(isNamed),
      minus: about('previous_reading')?.index,
      times: about('multiplier')?.index,
      unit: about('unit')?.index,
      labels: all('label').filter((label) => !label.of || isNamed(label)),
    };
  });
  const [metric] = all('metric');
  return {
    timing: timingOf(all, layout),
    values,
    slots,
    meters: all('meter').sort((a, b) => identityRank(a) - identityRank(b)),
    keys: [...all('meter'), ...all('label'), ...all('unit')].map(({ index }) => index),
    asides: metric ? [] : all('ignore').map(({ index }) => index),
    currency: all('currency')[0]?.index,
    exported: metric && { metric: metric.index, name: all('meter_name')[0]?.index },
  };
}

function timingOf(all: (role: Role) => Placed[], layout: TableLayout): Timing {
  const at = (role: Role): number | undefined => all(role)[0]?.index;
  const [year, month, [duration]] = [at('year'), at('month'), all('duration')];
  const hasParts = year !== undefined && month !== undefined;
  return {
    first: { date: at('date') ?? (hasParts ? undefined : (month ?? year)), time: at('time') },
    second: { date: at('end_date'), time: at('end_time') },
    range: at('period'),
    parts: hasParts ? { year, month, day: at('day') } : undefined,
    minute: at('minute'),
    ordinal: at('interval_number'),
    isDateAbove: layout.date_above ?? false,
    isMonths: month !== undefined,
    duration: duration && { index: duration.index, size: durationSizeIn(duration.words) },
    zone: at('zone'),
  };
}
