import { z } from 'zod';
import type { Entry } from '../../../metering/reading.ts';
import { tidy } from '../../../metering/tariff.ts';
import { formatWallTime } from '../../../metering/timestamps.ts';
import { convert, fromMillionths, MILLION, type Unit, unitFacts } from '../../../metering/units.ts';
import { parseInput } from '../../../runtime/validation.ts';
import { nameOfUnit } from '../wire.ts';
import {
  type Call,
  checkIntervalCount,
  cutoffsOf,
  find,
  passes,
  type Routes,
  type UtilityApiContext,
} from './calls.ts';
import { billDaysOf, coverageOf, identityOf, kwhOf, lastDayOf, lineItemsOf, sumsBy, utilityOf } from './objects.ts';
import { ApiError, csvOf, jsonListOf, type Row, reply, stamp, stream } from './replies.ts';
import { type Account, type ServedBill, type Service, USER_UID } from './service.ts';

const CSV_IDENTITY = [
  ...['meter_uid', 'utility', 'utility_service_id', 'utility_billing_account', 'utility_service_address'],
  ...['utility_meter_number', 'utility_tariff_name'],
];
const INTERVAL_COLUMNS = [
  ...CSV_IDENTITY,
  ...[
    'interval_start',
    'interval_end',
    'interval_kWh',
    'fwd_kWh',
    'net_kWh',
    'rev_kWh',
    'source',
    'updated',
    'interval_timezone',
  ],
];
const BILL_COLUMNS = [
  ...CSV_IDENTITY,
  ...['bill_start_date', 'bill_end_date', 'bill_days', 'bill_statement_date', 'bill_total_kWh', 'bill_total'],
  ...['bill_volume', 'bill_total_unit', 'source', 'updated'],
];

const listQuery = z.object({
  limit: z.coerce.number('expected a whole number').int().min(1).default(Number.MAX_SAFE_INTEGER),
  after: z.string().optional(),
  order: z.enum(['latest_first', 'earliest_first']).default('latest_first'),
  is_archived: z.stringbool().optional(),
  is_activated: z.stringbool().optional(),
  is_monitored: z.stringbool().optional(),
});

function queryOf({ context }: Call): z.output<typeof listQuery> {
  return parseInput(listQuery, context.req.query());
}

/** Everything comes on one page unless `limit` says otherwise, since several clients never follow `next`. */
function pageOf<Item extends { uid: string }>(
  call: Call,
  items: readonly Item[],
): { page: Item[]; next: string | null } {
  const { limit, after } = queryOf(call);
  const from = after === undefined ? 0 : items.findIndex(({ uid }) => uid === after) + 1;
  if (after !== undefined && from === 0) throw new ApiError(400, 'after: expected the uid of an item in this list');
  const page = items.slice(from, from + limit);
  if (from + page.length >= items.length) return { page, next: null };
  const url = new URL(call.context.req.url);
  url.searchParams.delete('access_token');
  url.searchParams.set('after', page[page.length - 1].uid);
  return { page, next: url.href };
}

function shownUnitOf({ unit }: Service): Unit {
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

async function meterObject(service: Service): Promise<Row> {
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
function readingObject(service: Service, { start, end, amount }: Entry): Row {
  const unit = shownUnitOf(service);
  const value = fromMillionths(amount, service.unit, unit);
  return {
    start: stamp(start, service.zone),
    end: stamp(end, service.zone),
    kwh: kwhOf(service, amount / MILLION),
    datapoints: [{ type: service.isExport ? 'rev' : 'net', unit: nameOfUnit(unit), value }],
  };
}

function volumeOf(service: Service, { usage }: ServedBill): number | null {
  return usage === undefined ? null : tidy(convert(usage, service.unit, shownUnitOf(service)));
}

function billObject(service: Service, bill: ServedBill, uid: string): Row {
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

/** `5/1/2024 10:00`, on the meter's clock. */
function csvTime({ zone }: Service, instant: number): string {
  const [year, month, day, hour, minute] = formatWallTime(zone.wallTime(instant)).split(/\D/);
  return `${Number(month)}/${Number(day)}/${year} ${Number(hour)}:${minute}`;
}

function csvIdentityOf(service: Service): Row {
  const updated = stamp(service.latest.at);
  return {
    meter_uid: service.uid,
    ...identityOf(service),
    utility_billing_account: service.facts.billingAccount,
    updated,
  };
}

export function v2Routes({ directory }: UtilityApiContext): Routes {
  const meterObjects = async (services: readonly Service[]): Promise<Row[]> => {
    const rows: Row[] = [];
    for (const service of services) rows.push(await meterObject(service));
    return rows;
  };

  const authorizationObject = async (
    call: Call,
    { uid, utility, created, auth, authExpires, latest }: Account,
  ): Promise<Row> => {
    const services = directory.services(2).filter(({ account }) => account.uid === uid);
    const withMeters = call.context.req.query('include')?.split(',').includes('meters');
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
      ...(withMeters && { meters: { meters: await meterObjects(services), next: null } }),
    };
  };

  const chosen = (call: Call): Service[] => {
    const { meters, authorizations } = call.context.req.query();
    if (!meters && !authorizations)
      throw new ApiError(400, 'meters: expected a list of uids, here or in "authorizations"');
    return directory
      .services(2)
      .filter(({ uid, account }) => passes(call, 'meters', uid) && passes(call, 'authorizations', account.uid));
  };

  const billsOf = (call: Call): { uid: string; service: Service; bill: ServedBill }[] => {
    const sign = queryOf(call).order === 'latest_first' ? -1 : 1;
    return chosen(call)
      .flatMap((service) => {
        const { start, end } = cutoffsOf(call, service.zone);
        const bills = service.bills().filter((bill) => bill.start >= start && lastDayOf(bill, service.zone) <= end);
        return bills.map((bill) => ({ uid: `${service.uid}-${bill.start / 1000}-${bill.end / 1000}`, service, bill }));
      })
      .sort((a, b) => sign * (a.bill.start - b.bill.start));
  };

  async function* rowsOf(call: Call, service: Service, rowOf: (interval: Entry) => Row): AsyncGenerator<Row[]> {
    const order = queryOf(call).order === 'latest_first' ? 'newest_first' : 'oldest_first';
    for await (const intervals of service.intervals.within(cutoffsOf(call, service.zone), order))
      yield intervals.map(rowOf);
  }

  /** One object holds all of a meter's readings, since several clients read only the first. */
  async function* intervalsText(
    call: Call,
    page: { uid: string; service: Service }[],
    next: string | null,
  ): AsyncGenerator<string> {
    yield '{"intervals":[';
    for (const [index, { uid, service }] of page.entries()) {
      const head = JSON.stringify({ ...headOf(service, uid), blocks: ['base', 'readings'], base: baseOf(service) });
      yield `${index ? ',' : ''}${head.slice(0, -1)},"readings":`;
      yield* jsonListOf(rowsOf(call, service, (interval) => readingObject(service, interval)));
      yield '}';
    }
    yield `],"next":${JSON.stringify(next)}}`;
  }

  async function* intervalsCsv(call: Call, services: readonly Service[]): AsyncGenerator<Row[]> {
    for (const service of services) {
      const identity = { ...csvIdentityOf(service), interval_timezone: service.zone.name };
      yield* rowsOf(call, service, ({ start, end, amount }) => {
        const kwh = kwhOf(service, amount / MILLION);
        const flows = service.isExport ? { rev_kWh: kwh } : { fwd_kWh: kwh, net_kWh: kwh };
        return {
          ...identity,
          interval_start: csvTime(service, start),
          interval_end: csvTime(service, end),
          interval_kWh: kwh,
          ...flows,
        };
      });
    }
  }

  return {
    'v2/authorizations': {
      async get(call) {
        const isNone = queryOf(call).is_archived || call.context.req.query('referrals');
        const { page, next } = pageOf(
          call,
          directory.accounts(2).filter(({ uid }) => !isNone && passes(call, 'uids', uid)),
        );
        return call.context.json({
          authorizations: await Promise.all(page.map((account) => authorizationObject(call, account))),
          next,
        });
      },
    },
    'v2/authorizations/<uid>': {
      get: async (call) =>
        call.context.json(await authorizationObject(call, find(directory.accounts(2), call.uid, 'authorization'))),
    },

    'v2/meters': {
      async get(call) {
        const { is_archived, is_activated = true, is_monitored = true } = queryOf(call);
        const services = is_archived || !is_activated || !is_monitored ? [] : directory.services(2);
        const wanted = services.filter(
          ({ uid, account }) => passes(call, 'uids', uid) && passes(call, 'authorizations', account.uid),
        );
        const { page, next } = pageOf(call, wanted);
        return call.context.json({ meters: await meterObjects(page), next });
      },
    },
    'v2/meters/<uid>': {
      get: async (call) => call.context.json(await meterObject(find(directory.services(2), call.uid, 'meter'))),
    },

    'v2/intervals': {
      async get(call) {
        const objects: { uid: string; service: Service }[] = [];
        for (const service of chosen(call)) {
          const { done } = await service.intervals.within(cutoffsOf(call, service.zone), 'newest_first').next();
          if (!done) objects.push({ uid: `${service.uid}-1`, service });
        }
        const { page, next } = pageOf(call, objects);
        await checkIntervalCount(
          page.map(({ service }) => service),
          ({ zone }) => cutoffsOf(call, zone),
        );
        return stream(call.context, 'json', intervalsText(call, page, next));
      },
    },

    'v2/bills': {
      get(call) {
        const { page, next } = pageOf(call, billsOf(call));
        return call.context.json({ bills: page.map(({ uid, service, bill }) => billObject(service, bill, uid)), next });
      },
    },

    'v2/files/intervals_csv': {
      async get(call) {
        queryOf(call);
        const services = chosen(call);
        await checkIntervalCount(services, ({ zone }) => cutoffsOf(call, zone));
        return stream(call.context, 'csv', csvOf(intervalsCsv(call, services), INTERVAL_COLUMNS));
      },
    },

    'v2/files/meters_bills_csv': {
      get(call) {
        const rows = billsOf(call).map(({ service, bill }) => ({
          ...csvIdentityOf(service),
          bill_start_date: csvTime(service, bill.start),
          bill_end_date: csvTime(service, lastDayOf(bill, service.zone)),
          bill_days: billDaysOf(bill, service.zone),
          bill_statement_date: bill.issuedAt === undefined ? null : csvTime(service, bill.issuedAt),
          bill_total_kWh: kwhOf(service, bill.usage),
          bill_total: bill.total,
          bill_volume: volumeOf(service, bill),
          bill_total_unit: nameOfUnit(shownUnitOf(service)),
        }));
        return reply(call.context, 'csv', rows, BILL_COLUMNS);
      },
    },

    'v2/events': { get: ({ context }) => context.json({ events: [], next: null }) },
  };
}
