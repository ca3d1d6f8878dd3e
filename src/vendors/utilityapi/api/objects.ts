import { daysIn } from '../../../metering/billing-period.ts';
import { bucketAt } from '../../../metering/calendar.ts';
import type { Entry } from '../../../metering/reading.ts';
import { tidy } from '../../../metering/tariff.ts';
import { HOUR, joinSpans, type Span } from '../../../metering/time.ts';
import { convert, fromMillionths, unitFacts } from '../../../metering/units.ts';
import type { Zone } from '../../../metering/zone.ts';
import { type Row, stamp } from './replies.ts';
import { type Account, type Log, type ServedBill, type Service, USER_UID } from './service.ts';

const IDENTITY = [
  'service_uid',
  'utility',
  'utility_service_id',
  'utility_tariff_name',
  'utility_service_address',
  'utility_meter_number',
];

/** The columns of v1's CSV, in the manual's order. Nested objects are left out. */
export const COLUMNS = {
  account: ['uid', 'user_uid', 'utility', 'created', 'auth_type', 'auth', 'auth_expires', 'login'],
  service: [
    ...['uid', 'user_uid', 'account_uid', 'account_auth_type', 'account_auth', 'utility', 'created', 'active_until'],
    ...['utility_service_id', 'utility_tariff_name', 'utility_service_address', 'utility_billing_account'],
    ...['utility_billing_contact', 'utility_billing_address', 'utility_meter_number'],
    ...['bill_coverage', 'bill_count', 'interval_coverage', 'interval_count'],
  ],
  bill: [
    ...IDENTITY,
    ...['bill_start_date', 'bill_end_date', 'bill_bill_days', 'bill_statement_date', 'bill_total_kWh', 'bill_total'],
    ...['source', 'updated'],
  ],
  interval: [...IDENTITY, 'interval_start', 'interval_end', 'interval_kWh', 'interval_kW', 'source', 'updated'],
  user: ['uid', 'email', 'password', 'created'],
  token: ['uid', 'type', 'created', 'expires', 'user_uid', 'request_count', 'signup_count'],
};

function logObject({ type, message, at }: Log): Row {
  return { type, message, timestamp: stamp(at) };
}

export function utilityOf({ facts, account }: Service): string {
  return facts.utility ?? account.utility;
}

export function accountObject({ uid, utility, created, authType, auth, authExpires, latest }: Account): Row {
  return {
    uid,
    user_uid: USER_UID,
    utility,
    created: stamp(created),
    auth_type: authType,
    auth,
    auth_expires: stamp(authExpires),
    login: 'credentials',
    latest: logObject(latest),
  };
}

/** The same in both versions, but for the zone of the times. */
export async function coverageOf(service: Service, zone?: Zone): Promise<Row> {
  const ranges = (spans: Span[]): string[][] => spans.map(({ start, end }) => [stamp(start, zone), stamp(end, zone)]);
  const bills = service.billSpans();
  const { count, coverage } = await service.intervals.summarize();
  return {
    bill_coverage: ranges(joinSpans(bills)),
    bill_count: bills.length,
    interval_coverage: ranges(coverage),
    interval_count: count,
  };
}

export function identityOf(service: Service): Row {
  const { serviceId = null, tariffName = null, address = null, meterNumber = null } = service.facts;
  return {
    utility: utilityOf(service),
    utility_service_id: serviceId,
    utility_tariff_name: tariffName,
    utility_service_address: address,
    utility_meter_number: meterNumber,
  };
}

export async function serviceObject(service: Service): Promise<Row> {
  const { uid, account, state, facts } = service;
  return {
    uid,
    user_uid: USER_UID,
    account_uid: account.uid,
    account_auth_type: account.authType,
    account_auth: account.auth,
    created: stamp(state.created),
    active_until: stamp(state.activeUntil ?? account.authExpires),
    latest: logObject(service.latest),
    ...identityOf(service),
    utility_billing_account: facts.billingAccount ?? null,
    utility_billing_contact: facts.billingContact ?? null,
    utility_billing_address: facts.billingAddress ?? null,
    ...(await coverageOf(service)),
  };
}

/** Null for gas that is measured by volume. */
export function kwhOf({ unit }: Service, usage: number | undefined): number | null {
  return usage === undefined || unitFacts(unit).dimension !== 'energy' ? null : tidy(convert(usage, unit, 'kWh'));
}

export function intervalObjects(service: Service): (interval: Entry) => Row {
  const identity = { service_uid: service.uid, ...identityOf(service) };
  const updated = stamp(service.latest.at);
  return ({ start, end, amount }) => {
    const kwh = fromMillionths(amount, service.unit, 'kWh');
    return {
      ...identity,
      interval_start: stamp(start),
      interval_end: stamp(end),
      interval_kWh: kwh,
      interval_kW: tidy((kwh * HOUR) / (end - start)),
      source: '',
      updated,
    };
  };
}

/** UtilityAPI's bills name their last day, not the midnight that ends it. */
export function lastDayOf({ start, end }: Span, zone: Zone): number {
  const day = bucketAt(end - 1, 'day', zone);
  return day.end === end ? Math.max(start, day.start) : end;
}

export function lineItemsOf(bill: ServedBill, zone: Zone, shownIn?: Zone): Row[] {
  return bill.lines.map(({ name, start = bill.start, end = bill.end, cost = null, kind, ...line }) => {
    const { price = null, quantity = null, unit = null } = kind === 'tax' ? {} : line;
    const times = { start: stamp(start, shownIn), end: stamp(lastDayOf({ start, end }, zone), shownIn) };
    return { name, ...times, volume: quantity, unit, rate: price, cost };
  });
}

export interface LineSum {
  name: string;
  cost: number;
  volume: number;
  unit: string;
}

/** The usage lines summed by tier, or by time-of-use period. A utility's own lines tell their tier by their name. */
export function sumsBy(bill: ServedBill, key: 'tier' | 'period'): LineSum[] {
  const sums = new Map<string, LineSum>();
  for (const { kind, name: text, cost = 0, quantity = 0, unit = 'kWh', period, ...line } of bill.lines) {
    const tier = line.tier ?? (kind ? undefined : /^Tier (\d+)\b/i.exec(text)?.[1]);
    const name = key === 'period' ? period : tier && `Tier ${tier}`;
    if (!name || kind === 'credit') continue;
    const sum = sums.get(name) ?? { name, cost: 0, volume: 0, unit };
    sums.set(name, { ...sum, cost: tidy(sum.cost + cost), volume: tidy(sum.volume + quantity) });
  }
  return [...sums.values()];
}

export function billDaysOf(bill: ServedBill, zone: Zone): number {
  return Math.round(daysIn(bill, zone));
}

export function billObject(service: Service, bill: ServedBill): Row {
  const breakdown = (key: 'tier' | 'period'): Row | undefined => {
    const entries = sumsBy(bill, key).flatMap(({ name, cost, volume, unit }) => [
      [`${name} ($)`, cost],
      [`${name} (${unit})`, volume],
    ]);
    return entries.length ? Object.fromEntries(entries) : undefined;
  };
  return {
    service_uid: service.uid,
    ...identityOf(service),
    ...(bill.tariffName && { utility_tariff_name: bill.tariffName }),
    bill_start_date: stamp(bill.start),
    bill_end_date: stamp(lastDayOf(bill, service.zone)),
    bill_bill_days: billDaysOf(bill, service.zone),
    bill_statement_date: bill.issuedAt === undefined ? null : stamp(bill.issuedAt),
    bill_total_kWh: kwhOf(service, bill.usage),
    bill_total: bill.total,
    bill_breakdown: { line_items: lineItemsOf(bill, service.zone), tiers: breakdown('tier'), tou: breakdown('period') },
    source: '',
    updated: stamp(service.latest.at),
  };
}
