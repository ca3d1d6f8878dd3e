import type { Meters } from '../ledger/meters.ts';
import { periodStartedBy } from '../metering/billing-period.ts';
import { isLevel, type Meter } from '../metering/meter.ts';
import { unitToKeep } from '../metering/metrics.ts';
import { RequestError } from '../metering/request-error.ts';
import {
  type BillingCycle,
  type Tariff,
  type Tier,
  termsOf,
  unitsBilled,
  versionIndexAt,
  WEEKDAYS,
} from '../metering/tariff.ts';
import { slotsOf } from '../metering/tariff-schedule.ts';
import { floorTo, QUARTER_HOUR } from '../metering/time.ts';
import { formatWallTime } from '../metering/timestamps.ts';
import { unitFacts } from '../metering/units.ts';
import { zoneNamed } from '../metering/zone.ts';
import { checkTerms, checkWindows, demandChargesOf, type Refuse } from './drafting-terms.ts';
import { instantOfStart, type TariffDraft } from './schema.ts';
import { withUrdb } from './urdb/load.ts';

export interface Setting {
  meter: Meter;
  meters: Meters;
  /** The meter's versions so far. */
  versions: readonly Tariff[];
  now: number;
  home: { currency?: string };
  /** Goes before each field's name in a message. */
  path?: string;
}

/** Turns a request's body into a tariff version, or rejects it and names the field at fault. */
export function draftTariff(given: TariffDraft, { meter, meters, versions, now, home, path = '' }: Setting): Tariff {
  const refuse: Refuse = (field, message) => {
    throw new RequestError(`${path}${field}: ${message}`, `${path}${field}`);
  };
  if (isLevel(meter)) throw new RequestError(`id: "${meter.id}" measures a level, which has no cost.`, 'id');

  const body = withUrdb(given, refuse);
  const stated = typeof body.from === 'string' ? instantOfStart(body.from, zoneNamed(meter.timezone)) : body.from;
  const from = stated === undefined && versions.length ? floorTo(now, QUARTER_HOUR) : (stated ?? null);
  const previous = versions[Math.max(0, versionIndexAt(versions, from ?? -Infinity))];
  const currency = body.currency ?? previous?.currency ?? home.currency;
  if (!currency) refuse('currency', 'expected a code of three letters such as EUR');
  const areTiersAdded = body.time_of_use !== undefined || body.price_entity !== undefined;
  const tariff: Tariff = {
    ...body,
    from,
    currency: currency.toUpperCase(),
    unit: body.unit ?? (meter.unitIsSettled ? meter.unit : undefined),
    ...cycleOf(body, previous, refuse),
    ...pricesOf(body, areTiersAdded, '', refuse),
    seasons: body.seasons?.map(({ name, from, ...prices }, index) => ({
      name,
      from,
      ...pricesOf(prices, areTiersAdded, `seasons[${index}].`, refuse),
    })),
    time_of_use: body.time_of_use?.map((period, index) => ({
      ...period,
      tiers: pricesOf(period, true, `time_of_use[${index}].`, refuse).tiers,
    })),
    demand_charges: demandChargesOf(body, refuse),
  };
  checkUnit(tariff, meter, refuse);
  checkSchedule(tariff, refuse);
  checkCoverage(tariff, refuse);
  checkTerms(tariff, meter, meters, refuse);
  checkExport(tariff, meter, meters, refuse);
  tariff.seasons?.sort((a, b) => a.from.localeCompare(b.from));

  // Sending the current tariff again does not create a new version.
  const again =
    previous && stated === undefined && (previous.from ?? 0) <= now ? { ...tariff, from: previous.from } : undefined;
  return again && isSame(again, previous) ? previous : tariff;
}

/** As JSON, whatever the order of its keys. */
function textOf(value: unknown): string {
  return JSON.stringify(value, (_, part) =>
    part?.constructor === Object ? Object.fromEntries(Object.entries(part).sort()) : part,
  );
}

function isSame(a: Tariff, b: Tariff): boolean {
  const keys = Object.keys({ ...a, ...b }) as (keyof Tariff)[];
  return keys.every((key) => textOf(a[key]) === textOf(b[key]));
}

/** A new price leaves the billing cycle as it was, unless it says otherwise. */
function cycleOf(body: TariffDraft, previous: Tariff | undefined, refuse: Refuse): BillingCycle {
  const isStated = (body.billing_day ?? body.billing_months ?? body.billing_month) !== undefined;
  const { billing_day = 1, billing_months, billing_month, billing_dates } = isStated ? body : (previous ?? body);
  const cycle = { billing_day, billing_months, billing_month };
  const numbers = (body.billing_dates ?? []).map((date) => periodStartedBy(cycle, date));
  numbers.forEach((number, index) => {
    const first = numbers.indexOf(number);
    if (first < index) refuse(`billing_dates[${index}]`, `starts the same period as billing_dates[${first}]`);
  });
  return { ...cycle, billing_dates: (body.billing_dates ?? billing_dates)?.toSorted() };
}

/**
 * Makes the last tier open-ended. Tiers replace `price`, which then applies only to usage beyond the last limit, if
 * there is one.
 */
function pricesOf(
  { price, tiers: given }: Pick<TariffDraft, 'price' | 'tiers'>,
  areAdded: boolean,
  path: string,
  refuse: Refuse,
): { price: number | undefined; tiers: Tier[] | undefined } {
  if (!given) return { price, tiers: undefined };
  const tiers = given.map(
    ({ up_to, up_to_per_kw, price }): Tier => ({
      ...(up_to && { up_to }),
      ...(up_to_per_kw && { up_to_per_kw }),
      price,
    }),
  );
  const isLimited = ({ up_to, up_to_per_kw }: Tier): boolean => (up_to ?? up_to_per_kw) !== undefined;
  tiers.forEach((tier, index) => {
    const [field, before] = [`${path}tiers[${index}]`, tiers[index - 1]];
    if (!isLimited(tier) && index < tiers.length - 1) {
      refuse(`${field}.up_to`, 'expected a limit, since another tier follows');
    }
    if (tier.up_to_per_kw === before?.up_to_per_kw && (tier.up_to ?? Infinity) <= (before?.up_to ?? 0)) {
      refuse(`${field}.up_to`, 'expected more than the tier before, since limits count from zero');
    }
    if (tier.price < 0 && !areAdded) refuse(`${field}.price`, 'expected a price of 0 or more');
  });
  const isOpen = !isLimited(tiers[tiers.length - 1]);
  if (areAdded) return { price, tiers: isOpen ? tiers : [...tiers, { price: 0 }] };
  if (isOpen) return { price: undefined, tiers };
  if (price === undefined) {
    refuse(
      `${path}tiers[${tiers.length - 1}].up_to`,
      'leaves usage beyond it without a price. Leave it out of the last tier',
    );
  }
  return { price: undefined, tiers: [...tiers, { price }] };
}

function checkUnit(tariff: Tariff, meter: Meter, refuse: Refuse): void {
  const { unit, conversion_factor } = tariff;
  if (unit && unitFacts(unit).isRate) refuse('unit', 'expected the unit of an amount, such as kWh or m³');
  const isComparable = meter.unitIsSettled ? unitsBilled(tariff, meter.unit) : !unit || unitToKeep(meter.metric, unit);
  if (!isComparable && conversion_factor === undefined) {
    refuse(
      'unit',
      `"${meter.id}" is kept in ${meter.unit}. Give conversion_factor: how many ${unit} one ${meter.unit} is`,
    );
  }
}

function checkSchedule({ seasons = [], time_of_use = [], day_type_entity }: Tariff, refuse: Refuse): void {
  for (const key of ['name', 'from'] as const) {
    const index = seasons.findIndex(
      (season, place) => seasons.findIndex((other) => other[key] === season[key]) < place,
    );
    if (index >= 0) refuse(`seasons[${index}].${key}`, 'is the same as in an earlier season');
  }
  checkWindows(time_of_use, 'time_of_use', refuse);
  time_of_use.forEach(({ season, day_type }, index) => {
    if (day_type !== undefined && !day_type_entity)
      refuse('day_type_entity', `expected the entity that tells when a day is "${day_type}"`);
    if (season !== undefined && !seasons.some(({ name }) => name === season)) {
      refuse(`time_of_use[${index}].season`, 'expected the name of one of "seasons"');
    }
  });
}

/** Rejects a schedule that leaves some time without a price, since usage then would be free. */
function checkCoverage(tariff: Tariff, refuse: Refuse): void {
  if (tariff.price_entity ?? tariff.registers) return;
  const named = new Set(tariff.time_of_use?.flatMap(({ day_type }) => day_type ?? []));
  for (const season of tariff.seasons ?? [undefined]) {
    const { price, tiers } = termsOf(tariff, season);
    if (price !== undefined || (tiers && !tariff.time_of_use)) continue;
    const during = season ? ` in the season "${season.name}"` : '';
    if (!tariff.time_of_use) refuse('price', `expected one of price, tiers, time_of_use and price_entity${during}`);
    for (const type of named.size ? named : [undefined]) {
      WEEKDAYS.forEach((name, weekday) => {
        const slots = slotsOf(tariff, weekday, season, type);
        const open = slots.findIndex(({ period }) => !period);
        if (open < 0) return;
        const time = formatWallTime(slots[open - 1]?.until ?? 0).slice(11, 16);
        const when = `${name} at ${time}${during}${type ? ` on a day that is "${type}"` : ''}`;
        refuse('time_of_use', `has no price for ${when}. Add a period, or "price" for all other times`);
      });
    }
  }
}

function checkExport(tariff: Tariff, meter: Meter, meters: Meters, refuse: Refuse): void {
  const { export_meter } = tariff;
  const fields = ['export_price', 'export_meter', 'net_metering', 'export_credit'] as const;
  const field = fields.find((name) => tariff[name] !== undefined);
  if (!field) return;
  if (meter.metric !== 'electricity_import') {
    refuse(field, 'is for a meter of electricity_import. On an export meter, "price" is the credit');
  }
  const exports = meters.list().filter(({ metric }) => metric === 'electricity_export');
  if (export_meter !== undefined && !exports.some(({ id }) => id === export_meter)) {
    refuse('export_meter', 'expected the id of a meter of electricity_export');
  }
}
