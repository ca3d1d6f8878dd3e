import { DAY, HOUR, MINUTE } from '../../../metering/time.ts';
import { quoted, type ReadingContext } from '../../findings.ts';
import { ambiguityError, otherwiseSet, USE_LAYOUT } from '../../settings.ts';
import { usualStep } from '../read/clock.ts';
import { areLastMinutes, count, spacingOf } from '../read/periods.ts';
import type { Side } from '../read/row-time.ts';
import { hasPeriods, type Part } from '../read/series.ts';
import { ENOUGH_ROWS } from './candidates.ts';
import { sideOf } from './time-columns.ts';
import { WORDS } from './vocabulary.ts';

/** What the header says about a lone time. The date of a reading or a bill closes a period of weeks, but names a day. */
function sideInHeader({ table, block }: Part): Side | 'closing' | undefined {
  if (block.slots.length > 0) return undefined;
  const [date, time] = [block.timing.first.date, block.timing.first.time].map((index) => table.columns[index ?? -1]);
  const isClosing = date && !time && WORDS.closing.test(date.words);
  return (time && sideOf(time)) ?? (date && sideOf(date)) ?? (isClosing ? 'closing' : undefined);
}

/** Which end of its period a lone time marks in a table, whose parts have been placed. Undefined if it has no such times. */
export function stampsOf(parts: readonly Part[], context: ReadingContext): Side | undefined {
  const [part] = parts.filter((one) => !one.hasEnds && hasPeriods(one)).sort((a, b) => b.rows.length - a.rows.length);
  if (!part) return undefined;
  const spacing = spacingOf(part, context.zone);
  if (spacing === 'hours') checkRegular(part, context);
  const said = context.settings.stamps ?? part.table.layout.stamps;
  if (said) return said;
  const worded = sideInHeader(part);
  const byHeader = worded === 'closing' ? 'end' : worded;
  if (spacing === 'stated') return sideOfStated(part, byHeader, context);
  if (spacing === 'hours') return sideOfTimes(part, usualStep(part.rows), context);
  if (spacing === 'days') return part.hasTimes ? sideOfTimes(part, DAY, context) : 'start';
  if (byHeader || (spacing !== 'uneven' && spacing !== 'sparse')) return byHeader ?? 'start';
  const label = part.sources.join(', ');
  const what = `The dates of ${quoted(label)} are weeks apart, and each may start or end its period.`;
  if (spacing === 'uneven') throw ambiguityError(what, 'stamps', 'start or end');
  context.remarks.doubt({
    about: 'stamps',
    subject: label,
    message: `${what} Each was taken as a single day.`,
    advice: otherwiseSet('stamps'),
  });
  return undefined;
}

/** Where each row states its length, that shows whether it reaches to the next row or back to the one before. */
function sideOfStated(part: Part, byHeader: Side | undefined, context: ReadingContext): Side {
  const { start, end, length } = part.rows;
  const lengthAt = (index: number): number => end[index] - start[index];
  if (lengthAt(0) <= DAY + HOUR) return part.hasTimes ? sideOfTimes(part, lengthAt(0), context) : 'start';
  const [forward, back] = [0, 1].map((lag) =>
    count(length - 1, (index) => Math.abs(start[index + 1] - start[index] - lengthAt(index + lag)) <= HOUR),
  );
  return forward === back ? (byHeader ?? 'start') : back > forward ? 'end' : 'start';
}

/** Times that run from 00:15 to 24:00, or are all a minute before the hour, mark ends. */
function sideOfTimes(part: Part, step: number, { zone, remarks }: ReadingContext): Side {
  const { start, length } = part.rows;
  const worded = sideInHeader(part);
  if (worded === 'start' || worded === 'end') return worded;
  if ((step >= 5 * MINUTE && areLastMinutes(part.rows)) || (part.hasHour24 && part.lastMidnight === undefined))
    return 'end';
  const [first, last] = [start[0], start[length - 1]];
  // Days may be those of the meter's zone, or of the offset that the times are written with.
  const clocks = [zone.wallTime(first), first + (part.offset ?? zone.offsetAt(first))].map((wall) => wall % DAY);
  if (clocks.includes(0) || !clocks.includes(step)) return 'start';
  const isWholeDays =
    (clocks[0] === step && zone.wallTime(last) % DAY === 0) ||
    (clocks[1] === step && (last - first + step) % DAY === 0);
  // The newest day of a download is often cut short.
  const isEnd = isWholeDays || (step < HOUR && length >= ENOUGH_ROWS);
  const message = `Each time was taken as the ${isEnd ? 'end of its interval, since' : 'start of its interval, although'} the first is one interval after midnight.`;
  const advice = otherwiseSet('stamps', isEnd ? 'start' : 'end');
  if (isWholeDays || (isEnd && last - first > DAY)) remarks.note(`${message} ${advice}`);
  else if (length >= ENOUGH_ROWS) remarks.doubt({ about: 'stamps', message, advice });
  return isEnd ? 'end' : 'start';
}

/** Amounts at uneven times do not show how long each lasted. The wrong column may have been taken for the time. */
function checkRegular({ rows, sources }: Part, { remarks }: ReadingContext): void {
  const { start, length } = rows;
  const stepAt = (index: number): number => start[index + 1] - start[index];
  const even = count(length - 2, (index) => Math.abs(stepAt(index + 1) - stepAt(index)) <= 0.25 * stepAt(index));
  if (length < ENOUGH_ROWS || even >= 0.6 * (length - 2)) return;
  remarks.doubt({
    about: 'times',
    subject: sources.join(', '),
    message: `The times of ${quoted(sources.join(', '))} do not advance regularly, so it is not sure what period each amount covers.`,
    advice: USE_LAYOUT,
  });
}
