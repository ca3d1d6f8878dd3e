import { serve } from '../../support/http.ts';

export const CLOUD_TOKEN = 'token-for-the-stand-in';
const HOUR = 3_600_000;

const local = (time) => `${new Date(time - 8 * HOUR).toISOString().slice(0, 19)}.000000-08:00`;
const utc = (time) => `${new Date(time).toISOString().slice(0, 19)}.000000+00:00`;

/**
 * A stand-in for UtilityAPI, in both versions, with one meter and 1,500 readings a page. A meter is
 * `{uid, class, readings: [{start, end, kwh?, datapoints?}], bills: [{start, end, cost, volume, unit, days?, lines?}]}`.
 */
export async function startUtilityCloud(meters, now) {
  const cloud = { requests: [], tooSoon: 0, fault: undefined };
  let downloadedAt = -Infinity;

  const coverageOf = ({ readings }, format) => {
    const spans = [];
    for (const { start, end } of readings.toSorted((a, b) => a.start - b.start)) {
      if (spans.at(-1)?.[1] === start) spans.at(-1)[1] = end;
      else spans.push([start, end]);
    }
    return spans.map((pair) => pair.map(format));
  };
  const counts = (meter, format) => ({
    uid: meter.uid,
    utility: 'PG&E',
    bill_count: meter.bills.length,
    interval_count: meter.readings.length,
    interval_coverage: coverageOf(meter, format),
  });
  const page = (url, key, items, size, wrap = (some) => some) => {
    const from = Number(url.searchParams.get('after') ?? 0);
    const query = new URLSearchParams({ ...Object.fromEntries(url.searchParams), after: String(from + size) });
    const next = from + size < items.length ? `https://elsewhere.invalid${url.pathname}?${query}` : null;
    return { body: { [key]: wrap(items.slice(from, from + size)), next } };
  };
  const cut = (url, readings, offset) => {
    const [start, end] = ['start', 'end'].map((name) => Date.parse(`${url.searchParams.get(name)}T00:00${offset}`));
    return readings.filter((reading) => !(reading.start < start || reading.end > end));
  };
  const linesOf = (bill, format) =>
    bill.lines?.map((line) => ({ ...line, start: format(bill.start), end: format(bill.end) }));

  const { url } = await serve(({ method, url, headers }) => {
    cloud.requests.push(`${method} ${url.pathname}`);
    const isV2 = url.pathname.startsWith('/api/v2/');
    if (headers.authorization !== `${isV2 ? 'Bearer' : 'Token'} ${CLOUD_TOKEN}`)
      return { status: 401, body: { error: 'invalid_token' } };
    const fault = cloud.fault ?? cloud.intercept?.(url);
    if (fault) return fault;
    const [, kind] = /(meters|services|intervals|bills)(\.json)?$/.exec(url.pathname);
    if (kind === 'meters') {
      const listed = meters.map((meter) => ({
        ...counts(meter, local),
        status: 'updated',
        status_ts: utc(meter.collectedAt ?? 0),
        base: { service_class: meter.class, service_tariff: 'E1', meter_numbers: [1234], service_address: null },
      }));
      return page(url, 'meters', listed, 1);
    }
    if (kind === 'services')
      return { body: meters.map((meter) => ({ ...counts(meter, utc), latest: { type: 'updated' } })) };

    if (now() - downloadedAt < 60_000) cloud.tooSoon++;
    downloadedAt = now();
    const meter = meters.find(
      ({ uid }) => uid === (isV2 ? url.searchParams.get('meters') : url.pathname.split('/')[3]),
    );
    if (isV2 && kind === 'intervals') {
      const readings = cut(url, meter.readings, '-08:00')
        .filter(({ isMixed }) => !isMixed || url.searchParams.get('allow_mixed') === 'true')
        .toSorted((a, b) => b.start - a.start)
        .map((reading) => ({ ...reading, start: local(reading.start), end: local(reading.end) }));
      return page(url, 'intervals', readings, 1500, (some) => [{ meter_uid: meter.uid, readings: some }]);
    }
    if (isV2) {
      const bills = meter.bills.toReversed().map((bill) => ({
        meter_uid: meter.uid,
        base: {
          bill_start_date: local(bill.start),
          bill_end_date: local(bill.end),
          bill_total_cost: bill.cost,
          bill_total_volume: bill.volume,
          bill_total_unit: bill.unit,
        },
        line_items: linesOf(bill, local),
        suppliers: bill.suppliers,
      }));
      return page(url, 'bills', bills, 1);
    }
    if (kind === 'intervals') {
      const rows = cut(url, meter.readings, 'Z');
      return {
        body: rows.map(({ start, end, kwh }) => ({
          interval_start: utc(start),
          interval_end: utc(end),
          interval_kWh: kwh,
          interval_kW: 99,
        })),
      };
    }
    const bills = meter.bills.map((bill) => ({
      bill_start_date: utc(bill.start),
      bill_end_date: utc(bill.end),
      bill_bill_days: bill.days,
      bill_total: bill.cost,
      bill_total_kWh: bill.volume,
      bill_breakdown: { line_items: linesOf(bill, utc) },
    }));
    return { body: bills };
  });
  return Object.assign(cloud, { account: { token: CLOUD_TOKEN, base_url: url, timezone: 'America/Los_Angeles' } });
}
