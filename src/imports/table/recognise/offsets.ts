import { DAY, floorTo, HOUR, MINUTE } from '../../../metering/time.ts';
import type { Zone } from '../../../metering/zone.ts';
import { quoted, type ReadingContext } from '../../findings.ts';
import type { Readings } from '../../readings.ts';
import { optionNamed, USE_LAYOUT } from '../../settings.ts';
import { ZONE_HOURS } from '../moments.ts';
import { usualStep } from '../read/clock.ts';
import type { Track } from '../read/track.ts';

/** An offset that a header or a preamble names for all times. */
export interface NamedOffset {
  text: string;
  offset: number;
  /** "UTC+1" means what it says. "EST" and "CET" are said of summer time too. */
  isLiteral: boolean;
}

export function offsetNamedIn(text: string): NamedOffset | undefined {
  const [whole, sign, hours = 0, minutes = 0, after] =
    /\b(?:UTC|GMT)(?: ?([+-])(\d\d?):?(\d\d)?)?\b(\) ?\w|\/)?/.exec(text) ?? [];
  if (whole)
    return { text: whole, offset: (sign === '-' ? -1 : 1) * (+hours * HOUR + +minutes * MINUTE), isLiteral: !after };
  const name = text.match(/\b[A-Z]{3,4}\b/g)?.find((word) => Object.hasOwn(ZONE_HOURS, word.toLowerCase()));
  return name ? { text: name, offset: ZONE_HOURS[name.toLowerCase()] * HOUR, isLiteral: false } : undefined;
}

/** What rows show about the clock changes that they cover. */
type Sign = 'follows' | 'ignores spring' | 'ignores autumn';

function signsIn(rows: Readings, zone: Zone): Sign[] {
  const walls = rows.start.subarray(0, rows.length);
  const step = usualStep(rows);
  if (step > HOUR) return [];
  const signs: Sign[] = [];
  const until = walls.reduce((a, b) => Math.max(a, b));
  let shift = zone.nextShift(walls.reduce((a, b) => Math.min(a, b)) - DAY, until + DAY);
  for (; shift !== undefined; shift = zone.nextShift(shift, until + DAY)) {
    const date = floorTo(zone.wallTime(shift), DAY);
    const gained = zone.offsetAt(shift - 1) - zone.offsetAt(shift);
    const day: number[] = [];
    for (let index = 0; index < rows.length; index++)
      if (walls[index] >= date && walls[index] < date + DAY) day.push(index);
    const isUsedInGap = day.some((index) => rows.value[index] && zone.instantsAt(walls[index]).length === 0);
    if (day.length * step === DAY + gained) return ['follows'];
    if (day.length * step === DAY && gained > 0) signs.push('ignores autumn');
    else if (day.length * step === DAY && isUsedInGap) signs.push('ignores spring');
  }
  return signs;
}

function howToFix(offset: number): string {
  const hours = offset / HOUR;
  // In these names the sign is the wrong way round.
  const name = hours === 0 ? 'UTC' : `Etc/GMT${hours > 0 ? '-' : '+'}${Math.abs(hours)}`;
  return `set ${optionNamed('timezone')} to ${Number.isInteger(hours) ? name : 'a zone that keeps that time all year'}`;
}

/** A download of whole days whose times are in UTC, and do not say so. */
function spansLocalDaysInUtc(rows: Readings, zone: Zone): boolean {
  const step = usualStep(rows);
  const [first, last] = [rows.start[0], rows.start[rows.length - 1]].sort((a, b) => a - b);
  const isMidnight = (time: number): boolean => time % DAY !== 0 && zone.wallTime(time) % DAY === 0;
  // West of Greenwich by one step, these are the ends of the intervals of local days.
  return step <= HOUR && first % DAY !== step && last - first > 2 * DAY && isMidnight(first) && isMidnight(last + step);
}

function offsetText(offset: number): string {
  return `${offset < 0 ? '-' : '+'}${new Date(Math.abs(offset)).toISOString().slice(11, 16)}`;
}

/** The offset that the wall times of a table have all year round; undefined where they follow the zone's clocks. */
export function fixedOffsetOf(tracks: readonly Track[], { zone, remarks }: ReadingContext): string | undefined {
  const signs = tracks.flatMap(({ rows }) => signsIn(rows, zone));
  if (signs.includes('follows')) return undefined;
  const [{ facts, rows, hasClock }] = tracks;
  const named = hasClock && usualStep(rows) < DAY ? facts.offset : undefined;
  const offsets = [-120, 0, 120].map((days) => zone.offsetAt(rows.start[0] + days * DAY));
  const standard = Math.min(...offsets);
  if (named && (named.isLiteral || signs.includes('ignores spring'))) {
    remarks.note(`Times were read as ${named.text} all year, as the file says.`);
    return offsetText(named.offset);
  }
  if (!named && spansLocalDaysInUtc(rows, zone)) {
    remarks.doubt({
      about: 'clock',
      message: `Times were read as UTC, since only then the file begins and ends at midnight in ${zone.name}.`,
      advice: `Otherwise set utc_offset to local. ${USE_LAYOUT}`,
    });
    return offsetText(0);
  }
  if (signs.includes('ignores spring') && signs.includes('ignores autumn')) {
    const message = 'Times were read as standard time all year, since the days of the clock changes have 24 hours.';
    if (standard === 0) remarks.note(message);
    else remarks.doubt({ about: 'clock', message, advice: `If they are in UTC, ${howToFix(0)}.` });
    return offsetText(standard);
  }
  if (signs.includes('ignores spring'))
    remarks.doubt({
      about: 'clock',
      message: 'A day on which the clocks go forward has 24 hours.',
      advice: `If the file ignores summer time, ${howToFix(standard)}.`,
    });
  else if (named && rows.start.subarray(0, rows.length).some((wall) => zone.offsetAt(wall) !== named.offset))
    remarks.doubt({
      about: 'clock',
      message: `The file says ${quoted(named.text)}, and its times were read as the clocks of ${zone.name} show them.`,
      advice: `Otherwise ${howToFix(named.offset)}.`,
    });
  return undefined;
}
