import type { TimeWindow } from '../../metering/tariff.ts';
import type { Refuse } from '../drafting-terms.ts';
import type { UrdbRecord } from './record.ts';

export const MONTHS = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12];
const MONTH_NAMES = ['Jan', 'Feb', 'Mar', 'Apr', 'May', 'Jun', 'Jul', 'Aug', 'Sep', 'Oct', 'Nov', 'Dec'];

/** The period of each hour of one month's days. */
export interface Week<Period> {
  weekdays: Period[];
  weekends: Period[];
}

export type Hours = Pick<TimeWindow, 'days' | 'from' | 'to'>;

/** The twelve months of a record's schedules, as places in its structure. A structure of one period needs none. */
export function weeksOf(record: UrdbRecord, kind: 'energy' | 'demand', refuse: Refuse): Week<number>[] {
  const structure = record[`${kind}ratestructure`] ?? [];
  const [weekdays, weekends] = (['weekday', 'weekend'] as const).map((days) => {
    const field = `${kind}${days}schedule` as const;
    if (!record[field] && structure.length > 1)
      refuse(`urdb.${field}`, `expected a schedule, since ${kind}ratestructure has several periods`);
    const schedule = record[field] ?? MONTHS.map(() => new Array<number>(24).fill(0));
    const stray = schedule.flat().find((period) => period >= structure.length);
    if (stray !== undefined) refuse(`urdb.${field}`, `names period ${stray}, which ${kind}ratestructure does not have`);
    return schedule;
  });
  return MONTHS.map((_, index) => ({ weekdays: weekdays[index], weekends: weekends[index] }));
}

/** The runs of equal neighbours in a list that goes round, each as its first place and the one after its last. */
export function runsOf<Item>(items: readonly Item[]): { item: Item; from: number; to: number }[] {
  const starts = items.flatMap((item, place) => (item === items.at(place - 1) ? [] : place));
  if (starts.length === 0) return [{ item: items[0], from: 0, to: items.length }];
  return starts.map((from, run) => ({ item: items[from], from, to: starts[run + 1] ?? (starts[0] || items.length) }));
}

/** The times at which a period holds. */
export function hoursOf<Period>(week: Week<Period>, period: Period): Hours[] {
  const clock = (hour: number): string => `${String(hour).padStart(2, '0')}:00`;
  const [weekdays, weekends] = [week.weekdays, week.weekends].map((hours) =>
    runsOf(hours.map((one) => one === period))
      .filter(({ item }) => item)
      .map(({ from, to }): Hours => (to - from === 24 ? {} : { from: clock(from), to: clock(to) })),
  );
  const isIn = (list: Hours[], { from, to }: Hours): boolean => list.some((one) => one.from === from && one.to === to);
  return [
    ...weekdays.map((hours): Hours => (isIn(weekends, hours) ? hours : { days: 'weekdays', ...hours })),
    ...weekends.filter((hours) => !isIn(weekdays, hours)).map((hours): Hours => ({ days: 'weekends', ...hours })),
  ];
}

/** Such as `Jun–Sep`. */
export function nameOfMonths(months: readonly number[]): string {
  return runsOf(MONTHS.map((month) => months.includes(month)))
    .filter(({ item }) => item)
    .map(({ from, to }) => (to - from === 1 ? MONTH_NAMES[from] : `${MONTH_NAMES[from]}–${MONTH_NAMES[to - 1]}`))
    .join(', ');
}
