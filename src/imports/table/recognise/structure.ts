import { RequestError } from '../../../metering/request-error.ts';
import { type ColumnLayout, type Role, type TableLayout, TIME_ROLES } from '../../layout.ts';
import { type Column, mostly } from '../cells.ts';
import { inEitherOrder } from '../moments.ts';
import { looksLikeNumber } from '../numbers.ts';
import { slotsAmong } from '../read/slots.ts';
import { namesUsage, type Roles, rolesOf } from './columns.ts';
import { holdsDates, type TimeColumns, timeColumnsOf } from './time-columns.ts';
import { WORDS } from './vocabulary.ts';

/** The role that the owner gave a column. One with a metric, a unit or a kind is usage. */
function roleIn({ role, metric, unit, kind, rows }: ColumnLayout): Role | undefined {
  if (role || (metric === 'ignore' && !rows)) return role ?? 'ignore';
  return (metric ?? unit ?? kind ?? rows) ? 'usage' : undefined;
}

/**
 * Proposes what each column of a table is, from its header and first rows, around what the owner has `given`. What the
 * numbers measure is added once all rows are known.
 */
export function structureOf(
  columns: readonly Column[],
  hasDayAbove: boolean,
  given: TableLayout | undefined,
): TableLayout {
  const said = new Map((given?.columns ?? []).map((one) => [columns[(one.column as number) - 1], one]));
  const slots = slotsAmong(columns);
  const inSlots = new Set(slots.map(({ index }) => index));
  const intervals = slots.length > 0 ? columns[Math.min(...inSlots)] : undefined;
  const isSaid = (column: Column, role: Role): boolean => said.has(column) && roleIn(said.get(column) ?? {}) === role;
  const roles: Roles = new Map();
  let isDateAbove = false;
  const others = columns.filter(({ index }) => !inSlots.has(index));
  for (const block of intervals ? [others] : sideBySide(others)) {
    const free = block.filter((column) => !isSaid(column, 'usage'));
    const time =
      slots[0]?.slot.is === 'date' ? clockAmong(free) : timeColumnsOf(free, namesUsage, hasDayAbove && !intervals);
    isDateAbove ||= time.isDateAbove;
    const usage = block.filter((column) => isSaid(column, 'usage'));
    const rest = block.filter(
      (column) => usage.includes(column) || !(time.roles.has(column) || roleIn(said.get(column) ?? {})),
    );
    for (const [column, role] of time.roles) roles.set(column, { role });
    for (const [column, role] of rolesOf(rest, intervals, usage)) roles.set(column, role);
  }
  overrule(roles, said, intervals);

  const listed = columns.filter((column) => column === intervals || !inSlots.has(column.index) || said.has(column));
  const isUtc = listed.some(
    (column) =>
      /date|time|period/.test(roles.get(column)?.role ?? '') &&
      WORDS.utc.test(column.words) &&
      !/(utc|gmt) \d/.test(column.words),
  );
  return {
    stamps: given?.stamps,
    utc_offset: given?.utc_offset ?? (isUtc ? '+00:00' : undefined),
    date_above: given?.date_above ?? (isDateAbove || undefined),
    columns: listed.map((column) => {
      const { role = 'ignore', of, reason } = roles.get(column) ?? {};
      const owners = said.get(column)?.of ?? of?.map(({ index }) => index + 1);
      return { column: column.index + 1, header: column.header.slice(0, 1000), role, of: owners, reason };
    }),
  };
}

function overrule(roles: Roles, said: Map<Column, ColumnLayout>, intervals: Column | undefined): void {
  for (const [column, layout] of said) {
    if (!column) throw new RequestError(`layout: the table has no column ${layout.column}.`, 'layout');
    const role = roleIn(layout);
    if (!role || role === roles.get(column)?.role || (role === 'usage' && column === intervals)) continue;
    // The date that the owner names takes the place of the one that was proposed.
    for (const [other, proposed] of roles)
      if (proposed.role === role && !said.has(other) && TIME_ROLES.some((one) => one === role)) roles.delete(other);
    roles.set(column, { role, reason: layout.reason });
  }
}

/** The times of day, where the header holds the dates. */
function clockAmong(columns: readonly Column[]): TimeColumns {
  const clock = columns.find(({ words, samples }) =>
    mostly(samples, (cell) =>
      inEitherOrder((reader) => reader.range(cell) ?? reader.time(cell, WORDS.hour.test(words))),
    ),
  );
  return { roles: new Map(clock && [[clock, 'time']]), isDateAbove: false };
}

/**
 * A table begins to the side at a date after another table's numbers: if that table has a date with its header, or a gap
 * comes before it, or it and its numbers have rows of their own.
 */
function sideBySide(columns: readonly Column[]): Column[][] {
  const blocks: Column[][] = [[]];
  const dates = columns.filter((column) => holdsDates(column, namesUsage));
  const isNumbers = (column: Column): boolean => !dates.includes(column) && mostly(column.samples, looksLikeNumber);
  for (const [position, column] of columns.entries()) {
    const block = blocks[blocks.length - 1];
    const first = dates.includes(column) ? block.find((other) => dates.includes(other)) : undefined;
    const numbers = first && columns.slice(position + 1).find(isNumbers);
    if (first && numbers && block.some((other) => other.index > first.index && isNumbers(other))) {
      const { header, samples } = columns[position - 1];
      const rows = column.samples.length;
      const hasOwnRows =
        rows === numbers.samples.length && rows !== first.samples.length && !WORDS.aside.test(column.words);
      if (column.words === first.words || (!header && samples.length === 0) || hasOwnRows) blocks.push([]);
    }
    blocks[blocks.length - 1].push(column);
  }
  return blocks;
}
