import { type Season, type Tariff, type Tier, type TimeOfUse, tidy } from '../../metering/tariff.ts';
import type { Refuse } from '../drafting-terms.ts';
import type { Note, UrdbRecord, UrdbTier } from './record.ts';
import { hoursOf, MONTHS, nameOfMonths, runsOf, type Week, weeksOf } from './schedule.ts';
import { limitOf, mended, priceOf } from './tiers.ts';

const FIELD = 'energyratestructure';
const DAYS_IN_MONTH = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
/** By how many periods a season has, from the cheapest on. Equal names share a bank from season to season. */
const PERIOD_NAMES = [
  ['All hours'],
  ['Off-peak', 'On-peak'],
  ['Off-peak', 'Mid-peak', 'On-peak'],
  ['Super off-peak', 'Off-peak', 'Mid-peak', 'On-peak'],
];

export type EnergyTerms = Pick<Tariff, 'price' | 'tiers' | 'tiers_per' | 'seasons' | 'time_of_use' | 'export_price'>;

interface Period {
  tiers: Tier[];
  sell: number | undefined;
}

interface Part {
  season: Pick<Season, 'name' | 'from'>;
  week: Week<Period>;
  /** From the cheapest on. */
  periods: Period[];
}

const isDaily = ({ unit }: UrdbTier): boolean => /daily/i.test(unit ?? '');
const isPerKw = ({ unit }: UrdbTier): boolean => /\/\s*(kw|kva|hp)/i.test(unit ?? '');

/** A limit per kW that is followed by plain limits and then another per kW is a block: those plain ones lie within it. */
function tiersOf(given: readonly UrdbTier[], days: number, note: Note): Tier[] {
  let block: number | undefined;
  const tiers = given.flatMap((tier, index): Tier[] => {
    const [stated, price] = [limitOf(tier), priceOf(tier)];
    const limit = stated && tidy(stated * (isDaily(tier) ? days : 1));
    if (tier.unit && !/^kwh(\/kw)?( daily)?$/i.test(tier.unit.trim()) && limit)
      note('assumed', FIELD, `Limits in ${tier.unit} are taken to be in ${isPerKw(tier) ? 'kWh/kW' : 'kWh'}.`);
    if (!isPerKw(tier)) return [{ up_to: limit, up_to_per_kw: block, price }];
    const rest = given.slice(index + 1);
    const isBlock = isPerKw(given[0]) && rest.some(isPerKw) && !isPerKw(rest[0]);
    block = isBlock ? limit : undefined;
    return isBlock ? [] : [{ up_to_per_kw: limit, price }];
  });
  return mended(tiers, FIELD, note);
}

/** The year cut into seasons: runs of months with the same prices at the same hours. */
function partsOf(weeks: readonly Week<number>[], periodAt: (place: number, month: number) => Period): Part[] {
  const made = new Map<string, Period>();
  const priced = weeks.map((week, month) => {
    const periods = new Map<number, Period>();
    for (const place of new Set([...week.weekdays, ...week.weekends])) {
      const period = periodAt(place, month);
      const key = JSON.stringify(period);
      if (!made.has(key)) made.set(key, period);
      periods.set(place, made.get(key) as Period);
    }
    const [weekdays, weekends] = [week.weekdays, week.weekends].map((hours) =>
      hours.map((place) => periods.get(place) as Period),
    );
    return { weekdays, weekends };
  });
  return runsOf(priced.map((week) => JSON.stringify(week))).map(({ from, to }) => {
    const months = MONTHS.filter((month) => (from < to ? month > from && month <= to : month > from || month <= to));
    const week = priced[from];
    return {
      season: { name: nameOfMonths(months), from: `${String(from + 1).padStart(2, '0')}-01` },
      week,
      periods: [...new Set([...week.weekdays, ...week.weekends])].sort((a, b) => a.tiers[0].price - b.tiers[0].price),
    };
  });
}

/** The cheapest period comes last, and takes all hours that the others leave. */
function timeOfUseIn({ week, periods }: Part, season: string | undefined, hasOwnSell: boolean): TimeOfUse[] {
  const rows = periods.map((period, rank) => {
    const [{ price }] = period.tiers;
    return (rank === 0 ? [{}] : hoursOf(week, period)).map((hours) => ({
      name: PERIOD_NAMES[periods.length - 1]?.[rank] ?? `Period ${rank + 1}`,
      ...hours,
      season,
      price,
      tiers:
        period.tiers.length > 1
          ? period.tiers.map((tier) => ({ ...tier, price: tidy(tier.price - price) }))
          : undefined,
      export_price: hasOwnSell ? period.sell : undefined,
    }));
  });
  return rows.reverse().flat();
}

function termsOf(parts: readonly Part[], note: Note): EnergyTerms {
  const all = parts.flatMap(({ periods }) => periods);
  const hasOwnSell = new Set(all.map(({ sell }) => sell)).size > 1;
  const export_price = hasOwnSell ? undefined : all[0].sell;
  const isSeasonal = parts.length > 1;
  const isNegative = all.some(({ tiers }) => tiers.some(({ price }) => price < 0));
  if (all.length === parts.length && !hasOwnSell && !isNegative) {
    const pricesOf = ({ tiers }: Period): Pick<Season, 'price' | 'tiers'> =>
      tiers.length > 1 ? { tiers } : { price: tiers[0].price };
    const seasons = parts.map(({ season, periods }) => ({ ...season, ...pricesOf(periods[0]) }));
    return { export_price, ...(isSeasonal ? { seasons } : pricesOf(all[0])) };
  }
  if (parts.some(({ periods }) => periods.length > 1 && periods.some(({ tiers }) => tiers.length > 1)))
    note('assumed', FIELD, 'Tiers are taken to count the usage of all time-of-use periods together, in order of time.');
  return {
    export_price,
    seasons: isSeasonal ? parts.map(({ season }) => season) : undefined,
    time_of_use: parts.flatMap((part) => timeOfUseIn(part, isSeasonal ? part.season.name : undefined, hasOwnSell)),
  };
}

/** A record's prices for energy, bought and sold. */
export function energyTermsOf(record: UrdbRecord, note: Note, refuse: Refuse): EnergyTerms {
  const structure = record[FIELD];
  if (!structure) {
    note('assumed', FIELD, 'The record has no price for energy, so that is taken to be 0.');
    return { price: 0 };
  }
  const weeks = weeksOf(record, 'energy', refuse);
  const used = [...new Set(weeks.flatMap(({ weekdays, weekends }) => [...weekdays, ...weekends]))];
  const limited = used.flatMap((place) => structure[place]).filter(limitOf);
  const isByDay = limited.length > 0 && limited.every(isDaily);
  if (!isByDay && limited.some(isDaily))
    note(
      'assumed',
      FIELD,
      'Some limits are daily and some monthly. The daily ones are multiplied by the days of their month.',
    );
  const sells = used.some((place) => structure[place].some(({ sell }) => sell));
  const parts = partsOf(weeks, (place, month) => {
    const given = structure[place];
    const sell = sells ? (given[0]?.sell ?? undefined) : undefined;
    if (given.some((tier) => (tier.sell ?? 0) !== (sell ?? 0)))
      note('left_out', `${FIELD}.sell`, "The sell rate differs by tier. The first tier's is used for all export.");
    return { tiers: tiersOf(given, isByDay ? 1 : DAYS_IN_MONTH[month], note), sell };
  });
  return { ...termsOf(parts, note), tiers_per: isByDay ? 'day' : undefined };
}
