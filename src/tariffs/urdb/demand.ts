import { type DemandCharge, tidy } from '../../metering/tariff.ts';
import type { Refuse } from '../drafting-terms.ts';
import type { Note, UrdbRecord, UrdbTier } from './record.ts';
import { hoursOf, MONTHS, nameOfMonths, weeksOf } from './schedule.ts';
import { limitOf, mended, priceOf } from './tiers.ts';

const KW_IN_HP = 0.7457;

type Unmeasured = Omit<DemandCharge, 'minutes'>;

/** One period's price or tiers in kW; undefined if it is free. */
function pricesOf(
  record: UrdbRecord,
  field: 'flatdemandstructure' | 'demandratestructure',
  given: readonly UrdbTier[],
  note: Note,
): Pick<DemandCharge, 'price' | 'tiers' | 'per'> | undefined {
  if (given.every((tier) => priceOf(tier) === 0)) return undefined;
  const unitField = field === 'flatdemandstructure' ? 'flatdemandunit' : 'demandrateunit';
  const unit = (record[unitField] ?? 'kW').trim();
  const scale = /^hp/i.test(unit) ? KW_IN_HP : 1;
  if (!/^kw( daily)?$/i.test(unit))
    note(
      'assumed',
      unitField,
      `Demand is priced in ${unit}, but only kW are measured. One is taken to be ${scale} kW.`,
    );
  const inKw = given.map((tier) => {
    const limit = limitOf(tier);
    return { up_to: limit && tidy(limit * scale), price: tidy(priceOf(tier) / scale) };
  });
  const tiers = mended(inKw, field, note);
  return {
    ...(tiers.length > 1 ? { tiers } : { price: tiers[0].price }),
    per: /daily/i.test(unit) ? 'day' : 'billing_period',
  };
}

function unlessAll(months: number[]): number[] | undefined {
  return months.length < 12 ? months : undefined;
}

function flatCharges(record: UrdbRecord, note: Note, refuse: Refuse): Unmeasured[] {
  const { flatdemandstructure: structure, flatdemandmonths } = record;
  if (!structure) return [];
  if (!flatdemandmonths && structure.length > 1)
    refuse('urdb.flatdemandmonths', 'expected 12 months, since flatdemandstructure has several periods');
  const places = flatdemandmonths ?? MONTHS.map(() => 0);
  return [...new Set(places)].flatMap((place) => {
    if (!structure[place])
      refuse('urdb.flatdemandmonths', `names period ${place}, which flatdemandstructure does not have`);
    const prices = pricesOf(record, 'flatdemandstructure', structure[place], note);
    const months = unlessAll(MONTHS.filter((month) => places[month - 1] === place));
    return prices ? [{ name: months ? `Demand (${nameOfMonths(months)})` : 'Demand', months, ...prices }] : [];
  });
}

function timedCharges(record: UrdbRecord, note: Note, refuse: Refuse): Unmeasured[] {
  const structure = record.demandratestructure ?? [];
  if (structure.flat().every((tier) => priceOf(tier) === 0)) return [];
  const weeks = weeksOf(record, 'demand', refuse);
  return structure.flatMap((tiers, place) => {
    const byMonth = weeks.map((week) => hoursOf(week, place));
    const months = MONTHS.filter((month) => byMonth[month - 1].length > 0);
    const prices = months.length ? pricesOf(record, 'demandratestructure', tiers, note) : undefined;
    if (!prices) return [];
    const texts = byMonth.map((hours) => hours.map((one) => JSON.stringify(one)));
    const windows = [...new Set(texts.flat())].map((text) => {
      const own = months.filter((month) => texts[month - 1].includes(text));
      return { ...JSON.parse(text), ...(own.length < months.length && { months: own }) };
    });
    const isAlways = windows.length === 1 && Object.keys(windows[0]).length === 0;
    return [
      {
        name: `Demand, period ${place + 1}`,
        months: unlessAll(months),
        windows: isAlways ? undefined : windows,
        ...prices,
      },
    ];
  });
}

function ratchetOf(
  { lookbackpercent, lookbackrange, lookbackmonths }: UrdbRecord,
  note: Note,
): DemandCharge['ratchet'] {
  if (!lookbackpercent) return undefined;
  const named = MONTHS.filter((month) => lookbackmonths?.[month - 1]);
  if (!lookbackrange) note('assumed', 'lookbackrange', 'The ratchet is taken to look back 11 months.');
  return {
    // The field is a fraction, though some records have a percentage in it.
    percent: tidy(lookbackpercent > 1 ? lookbackpercent : lookbackpercent * 100),
    lookback: lookbackrange || 11,
    months: named.length ? unlessAll(named) : undefined,
  };
}

function minutesOf({ demandwindow }: UrdbRecord, note: Note): DemandCharge['minutes'] {
  const minutes = !demandwindow || demandwindow < 23 ? 15 : demandwindow < 45 ? 30 : 60;
  const stated = demandwindow ? `measures demand over ${demandwindow} minutes` : 'does not say how demand is measured';
  if (minutes !== demandwindow)
    note('assumed', 'demandwindow', `The record ${stated}. Intervals of ${minutes} minutes are used.`);
  return minutes;
}

/** A record's demand charges. Tiers per kW need one for all hours in every month, if only at no price. */
export function demandChargesIn(record: UrdbRecord, sizesTiers: boolean, note: Note, refuse: Refuse): DemandCharge[] {
  const [flat, timed] = [flatCharges(record, note, refuse), timedCharges(record, note, refuse)];
  if (sizesTiers && flat.flatMap(({ months = MONTHS }) => months).length < 12)
    flat.push({ name: 'Billing demand', price: 0, per: 'billing_period' });
  if (flat.length + timed.length === 0) return [];
  const [minutes, ratchet] = [minutesOf(record, note), ratchetOf(record, note)];
  if (ratchet && timed.length) {
    const message = flat.length
      ? 'The ratchet is applied to the demand charge for all hours, and not to those by time of use.'
      : 'The ratchet is applied to each demand charge by time of use, from the earlier peaks in its own hours.';
    note('assumed', 'lookbackpercent', message);
  }
  return [
    ...flat.map((charge) => ({ ...charge, minutes, ratchet })),
    ...timed.map((charge) => ({ ...charge, minutes, ratchet: flat.length ? undefined : ratchet })),
  ];
}
