import { type BillLine, billOf, doubtfulIn, linesIn } from '../metering/billing.ts';
import type { Basis } from '../metering/billing-basis.ts';
import { lastOf } from '../metering/billing-charges.ts';
import type { Demand } from '../metering/billing-demand.ts';
import type { Peak } from '../metering/billing-peaks.ts';
import type { Statement } from '../metering/billing-statement.ts';
import type { Entry } from '../metering/reading.ts';
import { roundMoney, type Tariff, versionIndexAt } from '../metering/tariff.ts';
import { DAY, HOUR, MINUTE, type Span } from '../metering/time.ts';
import { convert, MILLION, type Unit } from '../metering/units.ts';
import { countsExport } from './tariff-store.ts';

export const NOTE_CODES = [
  'partial_period',
  'coarse_readings',
  'short_history',
  'assumed_prices',
  'no_export_meter',
  'meter_left_out',
  'rate_incomplete',
] as const;

/** Something that a bill assumes or cannot know. `name` is that of the charge or meter concerned. */
export interface BillNote {
  code: (typeof NOTE_CODES)[number];
  message: string;
  name?: string;
}

export interface BillDemand extends Span {
  name: string;
  minutes: number;
  peak_kw: number | null;
  billed_kw: number;
  peaks: Peak[];
  cost: number;
  coarse: boolean;
}

/** A bill worked out from the ledger and the tariff. */
export interface Bill extends Span {
  currency: string;
  tariffName?: string;
  /** In the meter's unit; null if nothing was measured. */
  usage: number | null;
  /** The part of `usage` that no price is known for, and that the lines leave out. */
  unpriced: number;
  lines: BillLine[];
  /** The sum of the rounded lines. */
  total: number;
  demand?: BillDemand[];
  netMetering?: { unit: Unit } & Record<'imported' | 'exported' | 'bank_before' | 'bank' | 'paid_out', number>;
  creditCarried?: number;
  notes: BillNote[];
}

/** A reading may be this much longer than the interval, as polls are, and still show its peak. */
const GRAIN_SLACK = 1.1;

/** Whether a reading longer than the interval holds enough to hide a peak as high as the one found. */
function isCoarse({ charge, peaks, level, kw }: Demand, unit: Unit, segmentsIn: (span: Span) => Entry[]): boolean {
  const length = charge.minutes * MINUTE;
  const kwOf = (amount: number): number => (convert(amount / MILLION, unit, 'kWh') * HOUR) / length;
  return [...peaks, ...(level ? [level] : [])]
    .flatMap(segmentsIn)
    .some(({ start, end, amount }) => end - start > length * GRAIN_SLACK && kwOf(amount) > (kw ?? 0));
}

function demandOf(demand: Demand, coarse: boolean): BillDemand {
  const { charge, billed, kw, billedKw, peaks } = demand;
  const { start, end, name } = billed.line;
  const cost = lastOf(billed.costs);
  return { start, end, name, minutes: charge.minutes, peak_kw: kw, billed_kw: billedKw, peaks, cost, coarse };
}

function notesOf(
  basis: Basis,
  tariff: Tariff,
  { sheet, demands }: Statement,
  shown: readonly BillDemand[],
): BillNote[] {
  const { period, measured, settledAt } = sheet;
  const notes: BillNote[] = [];
  const note = (code: BillNote['code'], message: string, name?: string): void => {
    if (!notes.some((one) => one.code === code && one.name === name)) notes.push({ code, message, name });
  };
  const stopsEarly = settledAt !== Infinity && period.end - measured.end >= DAY;
  if (measured.start < measured.end && (measured.start - period.start >= DAY || stopsEarly))
    note('partial_period', 'The readings cover only part of this period, and so do its usage and fixed charges.');
  for (const { name, minutes } of shown.filter(({ coarse }) => coarse))
    note(
      'coarse_readings',
      `The readings are too coarse to know the peak of ${minutes} minutes. "${name}" may be higher.`,
      name,
    );
  for (const { charge } of demands.filter(({ missing }) => missing > 0))
    note(
      'short_history',
      `"${charge.name}" depends on earlier months without readings. Those are left out.`,
      charge.name,
    );
  if (countsExport(tariff) && !basis.exported)
    note('no_export_meter', 'No export is netted or credited. Name the export meter in the tariff.');
  const isLeftOut = ({ meter }: { meter: string }): boolean =>
    basis.others?.get(meter)?.versions[0]?.currency !== tariff.currency;
  const gone = tariff.registers?.filter(({ meter }) => !basis.others?.has(meter)) ?? [];
  for (const { meter } of [...(tariff.extra_meters?.filter(isLeftOut) ?? []), ...gone])
    note('meter_left_out', `"${meter}" is left out: it is gone, or has no price in ${tariff.currency}.`, meter);
  if (tariff.notes?.some(({ code }) => code === 'left_out'))
    note('rate_incomplete', "The loaded rate has terms that this bill leaves out. See the tariff's notes.");
  return notes;
}

/** The bill for a period up to an instant; undefined where no tariff applies. */
export function billFrom(
  basis: Basis,
  period: Span,
  until: number,
  segmentsIn: (span: Span) => Entry[],
): Bill | undefined {
  const tariff = basis.versions[versionIndexAt(basis.versions, period.end - 1)];
  if (!tariff) return undefined;
  const { currency, name: tariffName, unit = basis.unit } = tariff;
  const statement = billOf(basis, period, until);
  const { demands, netting, carry } = statement;
  const lines = linesIn(statement);
  const [amount] = basis.amounts([period.start, period.end]);
  const { unpriced, assumed } = doubtfulIn(basis, period);
  const demand = demands.map((one) => demandOf(one, isCoarse(one, basis.unit, segmentsIn)));
  const notes = notesOf(basis, tariff, statement, demand);
  if (assumed > 0 && basis.forecastFrom === undefined)
    notes.push({ code: 'assumed_prices', message: `The price of ${assumed} ${basis.unit} is assumed, not known.` });
  return {
    start: period.start,
    end: period.end,
    currency,
    tariffName,
    usage: amount === null ? null : amount / MILLION,
    unpriced,
    lines,
    total: roundMoney(
      lines.reduce((sum, line) => sum + line.cost, 0),
      currency,
    ),
    demand: demand.length ? demand : undefined,
    netMetering: netting && {
      unit,
      imported: netting.imported,
      exported: netting.exported,
      bank_before: netting.bankBefore,
      bank: netting.isTrueUp ? 0 : netting.bankAfter,
      paid_out: netting.isTrueUp ? netting.bankAfter : 0,
    },
    creditCarried: tariff.export_credit?.carry_over ? carry.credit : undefined,
    notes,
  };
}
