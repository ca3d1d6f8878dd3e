import type { Entry } from '../../../../metering/reading.ts';
import { tidy } from '../../../../metering/tariff.ts';
import { convert, fromMillionths, MILLION, type Unit, unitFacts } from '../../../../metering/units.ts';
import { nameOfUnit } from '../../wire.ts';
import { coverageOf, kwhOf, lastDayOf, lineItemsOf, sumsBy, utilityOf } from '../objects.ts';
import { type Row, stamp } from '../replies.ts';
import { type Account, type ServedBill, type Service, USER_UID } from '../service.ts';

export function authorizationObject(
  { uid, utility, created, auth, authExpires, latest }: Account,
  meters?: Row[],
): Row {
  return {
    uid,
    user_uid: USER_UID,
    utility,
    created: stamp(created),
    customer_signature: auth === null ? null : { type: 'typed', full_name: auth },
    expires: stamp(authExpires),
    is_archived: false,
    is_declined: false,
    is_expired: false,
    is_revoked: false,
    is_test: utility === 'DEMO',
    referrals: [],
    notes: [],
    status: latest.type === 'error' ? 'errored' : latest.type,
    status_message: latest.message,
    status_ts: stamp(latest.at),
    ...(meters && { meters: { meters, next: null } }),
  };
}

export function shownUnitOf({ unit }: Service): Unit {
  if (unit === 'therm' || unit === 'm³') return unit;
  return unitFacts(unit).dimension === 'energy' ? 'kWh' : 'CCF';
}

function baseOf({ facts }: Service): Row {
  return {
    service_identifier: facts.serviceId ?? null,
    service_tariff: facts.tariffName ?? null,
    service_class: facts.serviceClass ?? null,
    service_address: facts.address ?? null,
    meter_numbers: facts.meterNumber === undefined ? [] : [facts.meterNumber],
    billing_contact: facts.billingContact ?? null,
    billing_address: facts.billingAddress ?? null,
    billing_account: facts.billingAccount ?? null,
  };
}

export async function meterObject(service: Service): Promise<Row> {
  const { type, message, at } = service.latest;
  return {
    uid: service.uid,
    authorization_uid: service.account.uid,
    user_uid: USER_UID,
    utility: utilityOf(service),
    created: stamp(service.state.created),
    is_archived: false,
    is_activated: true,
    status: type === 'error' ? 'errored' : type,
    status_message: message,
    status_ts: stamp(at),
    notes: [],
    ongoing_monitoring: { frequency: 'daily' },
    ...(await coverageOf(service, service.zone)),
    exports: {},
    blocks: ['base'],
    base: baseOf(service),
  };
}

function headOf(service: Service, uid: string): Row {
  return {
    uid,
    meter_uid: service.uid,
    authorization_uid: service.account.uid,
    created: stamp(service.state.created),
    updated: stamp(service.latest.at),
    utility: utilityOf(service),
    notes: [],
  };
}

/** One datapoint only, since a client adds up all that a reading has. */
export function readingObject(service: Service, { start, end, amount }: Entry): Row {
  const unit = shownUnitOf(service);
  const value = fromMillionths(amount, service.unit, unit);
  return {
    start: stamp(start, service.zone),
    end: stamp(end, service.zone),
    kwh: kwhOf(service, amount / MILLION),
    datapoints: [{ type: service.isExport ? 'rev' : 'net', unit: nameOfUnit(unit), value }],
  };
}

export function volumeOf(service: Service, { usage }: ServedBill): number | null {
  return usage === undefined ? null : tidy(convert(usage, service.unit, shownUnitOf(service)));
}

export function billObject(service: Service, bill: ServedBill, uid: string): Row {
  const { zone } = service;
  const inLowerCase = <Item extends { unit?: unknown }>(item: Item): Item =>
    typeof item.unit === 'string' ? { ...item, unit: item.unit.toLowerCase() } : item;
  const tiers = sumsBy(bill, 'tier').map((sum) => ({
    ...inLowerCase(sum),
    level: Number(sum.name.slice('Tier '.length)),
  }));
  const tou = sumsBy(bill, 'period').map(inLowerCase);
  const blocks = {
    base: {
      ...baseOf(service),
      ...(bill.tariffName && { service_tariff: bill.tariffName }),
      bill_statement_date: bill.issuedAt === undefined ? null : stamp(bill.issuedAt, zone),
      bill_start_date: stamp(bill.start, zone),
      bill_end_date: stamp(lastDayOf(bill, zone), zone),
      bill_total_cost: bill.total,
      bill_total_kwh: kwhOf(service, bill.usage),
      bill_total_volume: volumeOf(service, bill),
      bill_total_unit: nameOfUnit(shownUnitOf(service)),
    },
    line_items: lineItemsOf(bill, zone, zone).map(inLowerCase),
    ...(tiers.length > 0 && { tiers }),
    ...(tou.length > 0 && { tou }),
  };
  return { ...headOf(service, uid), blocks: Object.keys(blocks), ...blocks };
}

/** An interval object but for its readings, which are streamed. */
export function intervalsHead(service: Service, uid: string): Row {
  return { ...headOf(service, uid), blocks: ['base', 'readings'], base: baseOf(service) };
}
