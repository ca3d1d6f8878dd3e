import type { BillLine } from '../../metering/billing.ts';
import { roundMoney, tidy } from '../../metering/tariff.ts';
import { convert, UNIT_NAMES, unitFacts } from '../../metering/units.ts';
import type { UtilityBillLine } from '../utility-bills.ts';

type Line = UtilityBillLine & Partial<Pick<BillLine, 'kind' | 'tier'>>;

/** One side of a row: a line, or several added up. */
export interface Side {
  name: string;
  quantity: number | null;
  unit: string | null;
  price: number | null;
  cost: number | null;
}

export const MATCHES = ['name', 'amount', 'kind'] as const;

export interface MatchedLine {
  utility: Side | null;
  meterhouse: Side | null;
  matched_by: (typeof MATCHES)[number] | null;
  /** The utility's less ours, in the unit of ours. */
  quantity_difference: number | null;
  cost_difference: number;
}

/** What a utility's line is for, by the words of bills in English, Dutch, German and French. The first match holds. */
const KINDS: [kind: string, words: RegExp][] = [
  ['tax', /\btax|\bvat\b|\b[gh]st\b|levy|\bbtw\b|belasting|accijns|heffing|steuer|\b(mwst|ust|tva)\b|umlage|accise/],
  ['credit', /export|feed.?in|surplus|terugle|injecti|einspeis/],
  ['minimum', /minimum|mindest/],
  ['demand', /demand|capacit|leistungspreis|puissance/],
  [
    'fixed',
    /customer|(service|meter|basic|supply|monthly|daily) (charge|fee)|standing|fixed|connection|\brent|vast|grund|abonnement/,
  ],
  [
    'usage',
    /usage|energ|consum|\btier|peak|generation|deliver|distribution|transmission|verbr[ua]|lever|arbeitspreis|consom/,
  ],
];

function kindOf({ kind, name, quantity, unit }: Line): string | undefined {
  // A utility may or may not set its grid fee apart from the energy.
  if (kind) return /^(usage|grid_fee)$/.test(kind) ? 'usage' : kind;
  const named = KINDS.find(([, words]) => words.test(name.toLowerCase()))?.[0];
  if ((named ?? 'usage') === 'usage' && unit?.toLowerCase() === 'kw') return 'demand';
  return named ?? (quantity === undefined ? undefined : 'usage');
}

/** The words that tell one line from another: "Off-Peak Energy Charges" and "Off peak Usage" have the same. */
function wordsOf({ name }: Line): string {
  const words = name.toLowerCase().match(/\p{L}+|\d+/gu) ?? [];
  const telling = words.filter((word) => !/^(usage|energy|charges?|fees?|costs?|kwh)$/.test(word));
  return (telling.length ? telling : words).sort().join(' ');
}

function sumOf(values: readonly (number | undefined)[]): number | null {
  return values.every((value) => value === undefined)
    ? null
    : tidy(values.reduce<number>((sum, one = 0) => sum + one, 0));
}

function sideOf(lines: readonly Line[]): Side {
  const names = [...new Set(lines.map(({ name }) => name))];
  const [{ unit, price }] = lines;
  const totals = names.map((name) => sumOf(lines.filter((line) => line.name === name).map((line) => line.quantity)));
  // Generation and delivery are each charged on the same kWh, while tiers share them out.
  const isSameUsage = totals.every((total) => total === totals[0]) && lines.every(({ tier }) => !tier);
  // A demand charge has the same kW on either side of a price change.
  const adds = lines.length === 1 || lines.every((line) => line.unit === unit && !/^kw$/i.test(unit ?? ''));
  const quantity = !adds || totals.includes(null) ? null : isSameUsage ? totals[0] : sumOf(totals as number[]);
  const cost = sumOf(lines.map((line) => line.cost));
  const isOnePrice = names.length === 1 && lines.every((line) => line.price === price);
  const mean = quantity && cost !== null ? Number((cost / quantity).toPrecision(5)) : null;
  return { name: names.join(' + '), quantity, unit: unit ?? null, price: (isOnePrice ? price : mean) ?? mean, cost };
}

/** The utility spells units its own way. */
function quantityDifference(theirs: Side | null, ours: Side | null): number | null {
  if (theirs?.quantity == null || ours?.quantity == null) return null;
  const [from, to] = [theirs.unit ?? ours.unit, ours.unit].map((unit) =>
    unit?.toLowerCase().replace(/^therms$/, 'therm'),
  );
  if (from === to) return tidy(theirs.quantity - ours.quantity);
  const [a, b] = [from, to].map((name) => UNIT_NAMES.findLast((unit) => unit.toLowerCase() === name));
  const isLike = a && b && unitFacts(a).dimension === unitFacts(b).dimension;
  return isLike ? tidy(convert(theirs.quantity, a, b) - ours.quantity) : null;
}

/** Lines of one name, as on either side of a price change, are one item. */
function itemsOf(lines: readonly Line[]): Line[][] {
  const items = new Map<string, Line[]>();
  for (const line of lines) items.set(line.name, [...(items.get(line.name) ?? []), line]);
  return [...items.values()];
}

/**
 * Sets two bills' lines side by side, in the order of the utility's. Lines are paired by name, then by an equal amount.
 * What is left of one kind, such as the taxes, is added up on each side. Every line is in exactly one row.
 */
export function matchLines(utility: readonly Line[], own: readonly Line[], currency: string): MatchedLine[] {
  const [theirs, ours] = [new Set(itemsOf(utility)), new Set(itemsOf(own))];
  const rows: { place: number; row: MatchedLine }[] = [];
  const take = (a: Line[][], b: Line[][], matched_by: MatchedLine['matched_by']): void => {
    const [left, right] = [a, b].map((items) => (items.length ? sideOf(items.flat()) : null));
    const cost_difference = roundMoney((left?.cost ?? 0) - (right?.cost ?? 0), currency);
    const quantity_difference = quantityDifference(left, right);
    const row = { utility: left, meterhouse: right, matched_by, quantity_difference, cost_difference };
    rows.push({ place: a.length ? utility.indexOf(a[0][0]) : utility.length, row });
    for (const item of a) theirs.delete(item);
    for (const item of b) ours.delete(item);
  };
  const pair = (by: MatchedLine['matched_by'], keyOf: (item: Line[]) => unknown, most = Infinity): void => {
    for (const key of new Set([...theirs].map(keyOf))) {
      const [a, b] = [theirs, ours].map((items) => [...items].filter((item) => keyOf(item) === key));
      if (key && b.length > 0 && a.length + b.length <= most) take(a, b, by);
    }
  };
  pair('name', ([line]) => wordsOf(line));
  pair('amount', (item) => sumOf(item.map(({ cost }) => cost)), 2);
  pair('kind', ([line]) => line.cost !== undefined && kindOf(line));
  for (const item of [...theirs]) take([item], [], null);
  for (const item of [...ours]) take([], [item], null);
  return rows.sort((a, b) => a.place - b.place).map(({ row }) => row);
}
