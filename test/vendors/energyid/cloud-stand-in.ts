import { serve } from '../../support/http.ts';

/** A stand-in for the Web API. A meter's `readings` are `[time, value, ignore?]`, oldest first. */
export async function cloudWith(meters) {
  const cloud = {
    meters,
    requests: [],
    interfere: () => undefined,
    records: [{ id: 7, recordNumber: 'EA-7', displayName: 'Flat', timeZone: 'Europe/Brussels' }],
  };
  const { url } = await serve(({ url, headers }) => {
    cloud.requests.push(url.pathname + url.search);
    if (headers.authorization !== 'apiKey cloud-key') return { status: 401, body: '' };
    const fault = cloud.interfere(url);
    if (fault) return fault;
    if (url.pathname === '/api/v1/members/me/records') return { body: cloud.records };
    if (url.pathname === '/api/v1/records/7/meters') return { body: meters.map(({ readings: _, ...meter }) => meter) };
    const meter = meters.find(({ id }) => url.pathname === `/api/v1/meters/${id}/readings`);
    const rows = meter.readings.toReversed().map(([time, value, ignore = false]) => ({
      key: `row${time}`,
      timestamp: new Date(time).toISOString(),
      value,
      ignore,
    }));
    const from = Math.max(
      0,
      rows.findIndex(({ key }) => key === url.searchParams.get('nextRowKey')),
    );
    const to = from + Number(url.searchParams.get('take'));
    return { body: { readings: rows.slice(from, to), nextRowKey: rows[to]?.key ?? null } };
  });
  return Object.assign(cloud, { account: { api_key: 'cloud-key', base_url: url } });
}
