import { formatWallTime } from '../../../../metering/timestamps.ts';
import { MILLION } from '../../../../metering/units.ts';
import { nameOfUnit } from '../../wire.ts';
import type { Call } from '../calls.ts';
import { billDaysOf, identityOf, kwhOf, lastDayOf } from '../objects.ts';
import { type Row, stamp } from '../replies.ts';
import type { Service } from '../service.ts';
import { type ListedBill, rowsOf } from './lists.ts';
import { shownUnitOf, volumeOf } from './objects.ts';

const CSV_IDENTITY = [
  ...['meter_uid', 'utility', 'utility_service_id', 'utility_billing_account', 'utility_service_address'],
  ...['utility_meter_number', 'utility_tariff_name'],
];
export const INTERVAL_COLUMNS = [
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
export const BILL_COLUMNS = [
  ...CSV_IDENTITY,
  ...['bill_start_date', 'bill_end_date', 'bill_days', 'bill_statement_date', 'bill_total_kWh', 'bill_total'],
  ...['bill_volume', 'bill_total_unit', 'source', 'updated'],
];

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

export async function* intervalLines(call: Call, services: readonly Service[]): AsyncGenerator<Row[]> {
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

export function billLine({ service, bill }: ListedBill): Row {
  return {
    ...csvIdentityOf(service),
    bill_start_date: csvTime(service, bill.start),
    bill_end_date: csvTime(service, lastDayOf(bill, service.zone)),
    bill_days: billDaysOf(bill, service.zone),
    bill_statement_date: bill.issuedAt === undefined ? null : csvTime(service, bill.issuedAt),
    bill_total_kWh: kwhOf(service, bill.usage),
    bill_total: bill.total,
    bill_volume: volumeOf(service, bill),
    bill_total_unit: nameOfUnit(shownUnitOf(service)),
  };
}
