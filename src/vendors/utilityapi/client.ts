import type { z } from 'zod';
import { DAY, joinSpans, type Span } from '../../metering/time.ts';
import { retryAfterOf } from '../../runtime/fetch.ts';
import { IntegrationError } from '../../runtime/integration-error.ts';
import type { Runtime } from '../../runtime/runtime.ts';
import { parseAnswer } from '../../runtime/validation.ts';
import type { AccountOptions } from './declaration.ts';
import type { ServiceFacts } from './facts.ts';
import {
  type LineItems,
  v1Bills,
  v1Intervals,
  v1Services,
  v2Bills,
  v2Intervals,
  v2Meters,
  type WireReading,
} from './wire.ts';

/** A meter of v2, or a service of v1. */
export interface RemoteMeter {
  uid: string;
  facts: ServiceFacts;
  /** What UtilityAPI says went wrong in its last collection. */
  fault: string | undefined;
  /** Changes with each collection. */
  collected: string;
  intervalCount: number | undefined;
  billCount: number | undefined;
  coverage: Span[];
}

export interface RemoteBill {
  start?: number;
  /** As stated: the end, or the start of the last day. */
  end?: number;
  days?: number;
  issuedAt?: number;
  tariffName?: string;
  total?: number;
  kwh?: number;
  volume?: number;
  unit?: string;
  lines: LineItems;
  /** Other companies that charge for the energy itself. */
  suppliers?: { name?: string; total?: number; lines: LineItems }[];
}

export interface Page<Item> {
  items: Item[];
  /** The query for the next page. */
  next?: string;
  /** UtilityAPI says that it has more than it gave. */
  isIncomplete?: boolean;
}

/** UtilityAPI leaves out a reading that ends after `end`, and some are a month long. */
const LONGEST_READING = 35 * DAY;
const FAULTY = ['error', 'errored', 'wait_to_login'];

/** Reads what UtilityAPI has collected. It sends nothing but GET, so it cannot start a collection, which costs money. */
export class UtilityApiClient {
  constructor(
    private readonly account: AccountOptions,
    private readonly runtime: Runtime,
  ) {
    runtime.log.conceal(account.token);
  }

  async meters(page: string | undefined, signal: AbortSignal): Promise<Page<RemoteMeter>> {
    const wanted = wantedUids(this.account);
    const { items, next } = await (this.account.version === 'v1' ? this.v1Meters(signal) : this.v2Meters(page, signal));
    return { items: items.filter(({ uid }) => wanted?.includes(uid) ?? true), next };
  }

  /** At least the readings that start in the span. Of two for one time, the later in the list is the newer. */
  async readings(uid: string, span: Span, page: string | undefined, signal: AbortSignal): Promise<Page<WireReading>> {
    const date = (instant: number): string => new Date(instant).toISOString().slice(0, 10);
    const dates = { start: date(span.start - DAY), end: date(span.end + LONGEST_READING) };
    if (this.account.version === 'v1') {
      const rows = await this.get(v1Intervals, `services/${encodeURIComponent(uid)}/intervals.json`, dates, signal);
      return {
        items: rows.map((row) => ({
          start: row.interval_start,
          end: row.interval_end,
          kwh: row.interval_kWh,
          datapoints: undefined,
        })),
      };
    }
    // Without `allow_mixed` it leaves out readings of another length than the meter's usual one.
    const query = { meters: uid, ...dates, allow_mixed: 'true' };
    const answer = await this.get(v2Intervals, 'v2/intervals', query, signal, page);
    const objects = answer.intervals.filter(({ meter_uid = uid }) => meter_uid === uid);
    const items = objects.reverse().flatMap(({ readings }) => readings ?? []);
    return { items, next: queryOf(answer.next), isIncomplete: answer.is_incomplete };
  }

  async bills(uid: string, page: string | undefined, signal: AbortSignal): Promise<Page<RemoteBill>> {
    if (this.account.version === 'v1') {
      const rows = await this.get(v1Bills, `services/${encodeURIComponent(uid)}/bills.json`, {}, signal);
      const items = rows.map((bill) => ({
        start: bill.bill_start_date,
        end: bill.bill_end_date,
        days: bill.bill_bill_days,
        issuedAt: bill.bill_statement_date,
        tariffName: bill.utility_tariff_name,
        total: bill.bill_total,
        kwh: bill.bill_total_kWh,
        lines: bill.bill_breakdown?.line_items,
      }));
      return { items };
    }
    const answer = await this.get(v2Bills, 'v2/bills', { meters: uid }, signal, page);
    const items = answer.bills
      .filter(({ meter_uid = uid }) => meter_uid === uid)
      .map(({ base, line_items, suppliers }) => ({
        start: base?.bill_start_date,
        end: base?.bill_end_date,
        issuedAt: base?.bill_statement_date,
        tariffName: base?.service_tariff,
        total: base?.bill_total_cost,
        kwh: base?.bill_total_kwh,
        volume: base?.bill_total_volume,
        unit: base?.bill_total_unit,
        lines: line_items,
        suppliers: suppliers?.map((supplier) => ({
          name: supplier.supplier_name,
          total: supplier.supplier_total_cost,
          lines: supplier.supplier_line_items,
        })),
      }));
    return { items, next: queryOf(answer.next), isIncomplete: answer.is_incomplete };
  }

  private async v2Meters(page: string | undefined, signal: AbortSignal): Promise<Page<RemoteMeter>> {
    const answer = await this.get(v2Meters, 'v2/meters', { is_archived: 'false' }, signal, page);
    const items = answer.meters
      .filter((meter) => !meter.is_archived)
      .map(({ uid, utility, base, status = '', ...meter }) => ({
        uid,
        facts: {
          utility,
          serviceClass: base?.service_class,
          serviceId: base?.service_identifier,
          tariffName: base?.service_tariff,
          address: base?.service_address,
          meterNumber: base?.meter_numbers?.[0],
          billingContact: base?.billing_contact,
          billingAddress: base?.billing_address,
          billingAccount: base?.billing_account,
        },
        fault: FAULTY.includes(status) ? (meter.status_message ?? status) : undefined,
        collected: `${status} ${meter.status_ts}`,
        ...countsOf(meter),
      }));
    return { items, next: queryOf(answer.next) };
  }

  private async v1Meters(signal: AbortSignal): Promise<Page<RemoteMeter>> {
    const items = (await this.get(v1Services, 'services.json', {}, signal)).map(
      ({ uid, utility, latest, ...service }) => ({
        uid,
        facts: {
          utility,
          serviceId: service.utility_service_id,
          tariffName: service.utility_tariff_name,
          address: service.utility_service_address,
          meterNumber: service.utility_meter_number,
          billingContact: service.utility_billing_contact,
          billingAddress: service.utility_billing_address,
          billingAccount: service.utility_billing_account,
        },
        fault: latest?.type === 'error' ? (latest.message ?? latest.type) : undefined,
        collected: `${latest?.type} ${latest?.timestamp}`,
        ...countsOf(service),
      }),
    );
    return { items };
  }

  private async get<Schema extends z.ZodType>(
    schema: Schema,
    path: string,
    parameters: Record<string, string>,
    signal: AbortSignal,
    page = '',
  ): Promise<z.output<Schema>> {
    const { base_url, token, version } = this.account;
    const query = new URLSearchParams({ ...parameters, ...Object.fromEntries(new URLSearchParams(page)) }).toString();
    const answer = await this.runtime.fetch(
      `${base_url.replace(/\/api(\/v2)?$/, '')}/api/${path}${query && `?${query}`}`,
      {
        headers: { Authorization: `${version === 'v1' ? 'Token' : 'Bearer'} ${token}` },
        timeout: 120_000,
        signal,
      },
    );
    const { status } = answer;
    if (status === 200) return parseAnswer(schema, answer);
    if (status === 429) {
      throw new IntegrationError(
        'it asks for fewer requests.',
        'rate_limited',
        retryAfterOf(answer, this.runtime.now()),
      );
    }
    if (status === 401 || status === 403) {
      throw new IntegrationError("it refused the token. Make a new one in UtilityAPI's settings.", 'needs_attention');
    }
    if (status === 402)
      throw new IntegrationError("the account has no prepaid balance. See UtilityAPI's settings.", 'needs_attention');
    const advice = status < 500 ? ' Check base_url and version.' : '';
    throw new IntegrationError(`it answered /api/${path} with status ${status}.${advice}`);
  }
}

/** Undefined if the owner wants all. */
export function wantedUids({ meters }: AccountOptions): string[] | undefined {
  return meters?.split(',').map((uid) => uid.trim());
}

/** Only the query of a `next` link is used, so the token goes to no other host than the configured one. */
function queryOf(next: string | null | undefined): string | undefined {
  const query = new URLSearchParams(next?.split('?')[1]);
  query.delete('access_token');
  return query.toString() || undefined;
}

function countsOf(
  wire: Pick<z.output<typeof v1Services>[number], 'bill_count' | 'interval_count' | 'interval_coverage'>,
): Pick<RemoteMeter, 'intervalCount' | 'billCount' | 'coverage'> {
  const spans = (wire.interval_coverage ?? []).flatMap(([start, end]) =>
    start && end && start < end ? { start, end } : [],
  );
  return { intervalCount: wire.interval_count, billCount: wire.bill_count, coverage: joinSpans(spans) };
}
