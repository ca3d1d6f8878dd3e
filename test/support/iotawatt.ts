import { MINUTE, minuteOf, rounded, startDevice } from './device.ts';
import { digestGuard } from './digest.ts';

const SECONDS = { s: 1, m: 60, h: 3600 };

/**
 * A stand-in for an IoTaWatt, from its manual and firmware. `inputs` and `outputs` give, by name, the power in the minute
 * that starts at an instant. It has logged since `since`, but for the minutes in which it `isOff`.
 */
export async function startIotaWatt({
  inputs = { Mains: (_minute) => 1200, Fridge: (_minute) => 90 },
  outputs = {},
  now = () => Date.now(),
  since = minuteOf(now()) - 120 * MINUTE,
  isOff = (_minute) => false,
  passwords = undefined,
  mac = '5C:CF:7F:12:34:56',
} = {}) {
  const series = () => ({ ...inputs, ...outputs });
  const guard = digestGuard(passwords ?? {}, { realm: 'IotaWatt' });
  const invalid = (reason) => ({ status: 400, body: { error: `invalid query. ${reason}` } });

  /** The Wh of a series between two times in seconds, and the hours that were logged of them. */
  const energy = (name, from, to) => {
    let [wh, hours] = [0, 0];
    const end = Math.min(to * 1000, Math.floor(now() / 5000) * 5000);
    for (let at = Math.max(from * 1000, since); at < end; at = minuteOf(at) + MINUTE) {
      const share = isOff(minuteOf(at)) ? 0 : (Math.min(end, minuteOf(at) + MINUTE) - at) / (60 * MINUTE);
      [wh, hours] = [wh + share * series()[name](minuteOf(at)), hours + share];
    }
    return [wh, hours];
  };

  const cell = ([name, ...methods], from, to) => {
    if (name === 'time') return methods.includes('utc') ? from : from - 5 * 3600;
    const [wh, hours] = energy(name, from, to);
    const digits = methods.find((method) => /^d\d$/.test(method))?.[1] ?? (methods.includes('wh') ? 0 : 1);
    return hours === 0 ? null : rounded(methods.includes('wh') ? wh : wh / hours, Number(digits));
  };

  const select = (query) => {
    const columns = query.select
      .slice(1, -1)
      .split(',')
      .map((column) => column.split('.'));
    const unknown = columns.find(([name]) => name !== 'time' && !(name in series()));
    if (unknown) return invalid(`Invalid series: ${unknown[0]}`);
    const step = Number.parseInt(query.group, 10) * SECONDS[query.group.at(-1)];
    if (!step || !/^\d{10}$/.test(query.begin) || !/^\d{10}$/.test(query.end)) return invalid('unspecified');
    const range = [Number(query.begin), Number(query.end)];
    const data = [];
    let at = range[0];
    for (; at < range[1] && data.length < 1000; at += step)
      data.push(columns.map((column) => cell(column, at, Math.min(at + step, range[1]))));
    device.mostRows = Math.max(device.mostRows, data.length);
    const labels = columns.map(([name]) => (name === 'time' ? 'Time' : name));
    return { body: query.header === 'yes' ? { range, labels, data, limit: at < range[1] ? at : undefined } : data };
  };

  const answer = (request) => {
    const refusal = passwords && guard(request);
    if (refusal) return refusal;
    const query = Object.fromEntries(request.url.searchParams);
    const lastkey = Math.floor(now() / 1000);
    if (request.url.pathname === '/status') {
      const all = {
        wifi: { mac },
        stats: { currenttime: lastkey, version: '02_08_03' },
        outputs: Object.keys(outputs).map((name) => ({ name, units: 'Watts', value: 0 })),
        datalogs: [{ id: 'History', firstkey: since / 1000, lastkey, interval: 60 }],
      };
      return { body: Object.fromEntries(Object.entries(all).filter(([part]) => part in query)) };
    }
    if (request.url.pathname !== '/query') return undefined;
    const listed = [
      { name: 'Voltage', unit: 'Volts' },
      ...Object.keys(series()).map((name) => ({ name, unit: 'Watts' })),
    ];
    return query.show === 'series' ? { body: { series: listed } } : select(query);
  };
  const device = Object.assign(await startDevice(answer), { mostRows: 0, nonces: guard.nonces });
  return device;
}
