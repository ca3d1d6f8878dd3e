import { type FixedCharge, hasTiersPerKw, type TariffNote, tidy } from '../../metering/tariff.ts';
import type { Refuse } from '../drafting-terms.ts';
import type { TariffDraft } from '../schema.ts';
import { demandChargesIn } from './demand.ts';
import { energyTermsOf } from './energy.ts';
import { type Note, parseRecord, type UrdbRecord } from './record.ts';

const MOST_NOTES = 40;

/** Fields that say what a rate is and who may have it, and change no bill. */
const DESCRIPTIVE =
  /^(_id|label|uri|eia(id)?|sector|description|source.*|revisions|approved|is_?default|(start|effective)date|latest_update|super[sc]edes|phasewiring|voltage.*|peakkw.*|demand(units|min|max|hist)|energy(min|max|hist)|service(min|max)|basicinformationcomments|coincidentrate(units?|sched.*)|coincidentsched.*)$/;

/** Terms that a tariff cannot take from a record. */
const LEFT_OUT: [RegExp, string][] = [
  [
    /^coincidentratestru/,
    "The coincident demand charge is left out, since it depends on the time of the grid's own peak.",
  ],
  [/^demandreact/, 'The charge for reactive power is left out, since that is not measured.'],
  [
    /^demandratchetpercentage/,
    'The demand ratchet by month is left out, since the record does not say how far it looks back. Set one on the demand charge.',
  ],
  [
    /^fueladjustmentsmonthly/,
    'The monthly fuel adjustments are left out, since they are of one past year. Add the present ones as grid fees by month.',
  ],
  [/^fixedchargeeaaddl/, 'The fixed charge for each additional meter is left out.'],
  [/(attrs|keyvals)$/, 'Terms that the record gives only as text are left out.'],
];

/** Whether a value holds anything but zeros and blanks. */
function saysAnything(value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return Boolean(value) && value !== '0';
  return Object.values(value).some(saysAnything);
}

function noteOthers(others: Record<string, unknown>, note: Note): void {
  for (const [field, value] of Object.entries(others)) {
    if (DESCRIPTIVE.test(field) || !saysAnything(value)) continue;
    const text = typeof value === 'string' ? value : JSON.stringify(value);
    const shown = text.length > 400 ? `${text.slice(0, 400)}…` : text;
    const reason =
      LEFT_OUT.find(([pattern]) => pattern.test(field))?.[1] ?? 'This field is not known, and is left out.';
    if (field.endsWith('comments')) note('remark', field, shown);
    else note('left_out', field, `${reason} It says: ${shown}`);
  }
}

/** A month's amount is for each bill. A year's fixed charge is billed in twelve equal parts. */
function chargeOf(
  amount: number,
  unit: string | undefined,
  field: string,
  months: number,
  note: Note,
): Omit<FixedCharge, 'name'> {
  const term = /day|month|year/i.exec(unit ?? '')?.[0].toLowerCase();
  if (!term) note('assumed', field, `The amount of ${amount} is taken to be for a month.`);
  if (term === 'day' || (term === 'year' && field === 'minchargeunits')) return { amount, per: term };
  return { amount: tidy((amount * months) / (term === 'year' ? 12 : 1)), per: 'billing_period' };
}

function chargesOf(
  record: UrdbRecord,
  months: number,
  note: Note,
): Pick<TariffDraft, 'fixed_charges' | 'minimum_bill'> {
  const stated = (amount: number | null | undefined, unit: string | undefined, field: string) =>
    amount ? chargeOf(amount, unit, field, months, note) : undefined;
  const fixed =
    stated(record.fixedchargefirstmeter, record.fixedchargeunits, 'fixedchargeunits') ??
    stated(record.fixedmonthlycharge, 'month', 'fixedchargeunits');
  const minimums = [
    stated(record.mincharge, record.minchargeunits, 'minchargeunits'),
    stated(record.minmonthlycharge, 'month', 'minchargeunits'),
    stated(record.annualmincharge, 'year', 'minchargeunits'),
  ].filter((minimum) => minimum && minimum.amount > 0);
  if (minimums[0]?.per !== 'year' && minimums.at(-1)?.per === 'year')
    note('left_out', 'annualmincharge', 'The yearly minimum is left out, since there is a monthly one too.');
  return { fixed_charges: fixed && [{ name: 'Fixed charge', ...fixed }], minimum_bill: minimums[0] };
}

/** The record names a scheme for export, but not its terms, and not whether this home is on it. */
function nettingOf(record: UrdbRecord, own: TariffDraft, isSold: boolean, note: Note): TariffDraft['net_metering'] {
  const rule = record.dgrules ?? (record.usenetmetering === true ? 'Net Metering' : '');
  if (own.net_metering || !rule) return undefined;
  if (/net metering/i.test(rule))
    note(
      'net_metering',
      'dgrules',
      'The record offers net metering, but not its terms. If you have it, turn it on in the tariff.',
    );
  else if (!/net billing/i.test(rule))
    note(
      'assumed',
      'dgrules',
      `Export is "${rule}". The tariff's meter must then count all that is used, and its export meter all that is generated.`,
    );
  else if (!isSold)
    note('assumed', 'dgrules', `Export is "${rule}", but the record has no sell rate. Set an export price.`);
  return /net billing hourly/i.test(rule) && isSold ? { over: 'hour' } : undefined;
}

function noteScope({ servicetype, enddate }: UrdbRecord, note: Note): void {
  if (/^(delivery|energy)$/i.test(servicetype ?? ''))
    note(
      'assumed',
      'servicetype',
      `The record is for ${servicetype?.toLowerCase()} only. The rest of your bill is not in it.`,
    );
  if (typeof enddate === 'number' && enddate > 0 && enddate < 1e10)
    note('ends', 'enddate', `The record holds only until ${new Date(enddate * 1000).toISOString().slice(0, 10)}.`);
}

function joined<Item>(a: Item[] | undefined, b: Item[] | undefined): Item[] | undefined {
  return a?.length || b?.length ? [...(a ?? []), ...(b ?? [])] : undefined;
}

/**
 * A body with its `urdb` record turned into ordinary fields. The body's own charges are added to the record's, its
 * periods come before the record's, and its other fields replace the record's. Only the record's sell rates outrank it.
 */
export function withUrdb({ urdb, ...own }: TariffDraft, refuse: Refuse): Omit<TariffDraft, 'urdb'> {
  if (!urdb) return own;
  const [record, others] = parseRecord(urdb, refuse);
  if (
    !(
      record.energyratestructure ??
      record.flatdemandstructure ??
      record.demandratestructure ??
      record.fixedchargefirstmeter ??
      record.fixedmonthlycharge
    )
  )
    refuse('urdb', 'has no prices. Expected a whole record, with "energyratestructure": ask OpenEI for detail=full');
  const notes: TariffNote[] = [];
  const note: Note = (code, field, message) => {
    const isNew = !notes.some((one) => one.field === field && one.message === message);
    if (isNew && notes.length < MOST_NOTES)
      notes.push({ code, field: field.slice(0, 100), message: message.slice(0, 1000) });
  };

  const energy = energyTermsOf(record, note, refuse);
  const sizesTiers = hasTiersPerKw({ from: null, currency: '', billing_day: 1, ...energy });
  const demand = demandChargesIn(record, sizesTiers, note, refuse);
  const { fixed_charges, minimum_bill } = chargesOf(record, own.billing_months ?? 1, note);
  const sells = [energy, ...(energy.time_of_use ?? [])].some(({ export_price }) => export_price !== undefined);
  if (sells && own.export_price !== undefined)
    note(
      'assumed',
      'energyratestructure.sell',
      "The record's own sell rate is used wherever it has one, not export_price.",
    );
  const net_metering = nettingOf(record, own, sells || own.export_price !== undefined, note);
  noteScope(record, note);
  noteOthers(others, note);

  const name = [record.utility, record.name]
    .filter(Boolean)
    .join(': ')
    .replace(/\p{C}+/gu, ' ')
    .slice(0, 100)
    .trim();
  return {
    name: name || undefined,
    currency: /^(USA?)?$/i.test(record.country ?? '') ? 'USD' : undefined,
    unit: 'kWh',
    ...energy,
    minimum_bill,
    net_metering,
    ...own,
    export_price: energy.export_price ?? own.export_price,
    time_of_use: joined(own.time_of_use, energy.time_of_use),
    fixed_charges: joined(fixed_charges, own.fixed_charges),
    demand_charges: joined<NonNullable<TariffDraft['demand_charges']>[number]>(demand, own.demand_charges),
    notes: joined(notes, own.notes),
  };
}
