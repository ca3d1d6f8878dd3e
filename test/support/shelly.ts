import { MINUTE, minuteOf, rounded, startDevice, totalsOf } from './device.ts';
import { digestGuard } from './digest.ts';

const COLUMNS = [
  'total_act_energy',
  'fund_act_energy',
  'total_act_ret_energy',
  'fund_act_ret_energy',
  'lag_react_energy',
  'max_act_power',
  'avg_voltage',
];

/** By model: what `/shelly` says, and the number of its channels. */
const MODELS = {
  pro3em: [{ gen: 2, model: 'SPEM-003CEBEU', profile: 'triphase' }, 3],
  'pro3em-monophase': [{ gen: 2, model: 'SPEM-003CEBEU', profile: 'monophase' }, 3],
  plug: [{ gen: 3, model: 'S3PL-00112EU' }, 1],
  em: [{ type: 'SHEM', num_emeters: 2 }, 2],
  '3em': [{ type: 'SHEM-3', num_emeters: 3 }, 3],
  'plug-gen1': [{ type: 'SHPLG-S', num_meters: 1 }, 1],
};

/**
 * A stand-in for a Shelly, from the vendor's API documents. `watts(minute)` gives the power of each phase or channel in
 * the minute that starts then, or null during a power cut. It has been measuring since `since`.
 */
export async function startShelly({
  model = 'pro3em',
  watts = (_minute) => [600, 300, 120],
  now = () => Date.now(),
  since = minuteOf(now()) - 120 * MINUTE,
  password = undefined,
  mac = 'A8032AB12345',
  pageSize = 60,
} = {}) {
  const [identity, count] = MODELS[model];
  const id = `shelly${model}-${mac.toLowerCase()}`;
  const totals = Array.from({ length: count }, (_, index) => totalsOf((minute) => watts(minute)?.[index], since));
  const channels = () =>
    totals.map((at, index) => {
      const [used, returned] = at(now());
      return { power: watts(minuteOf(now()))?.[index] ?? 0, used, returned };
    });
  const past = { watts, now, since, pageSize };
  const digest = digestGuard({ admin: password }, { realm: id, algorithm: 'SHA-256' });
  const basic = ({ headers }) =>
    headers.authorization === `Basic ${btoa(`admin:${password}`)}`
      ? undefined
      : { status: 401, headers: { 'WWW-Authenticate': `Basic realm="${id}"` }, body: '401 Unauthorized' };

  const device = await startDevice((request) => {
    const { pathname, searchParams } = request.url;
    const isLocked = password !== undefined;
    if (pathname === '/shelly')
      return { body: { ...identity, mac, ...(identity.gen ? { id, auth_en: isLocked } : { auth: isLocked }) } };
    const refusal = isLocked && (identity.gen ? digest : basic)(request);
    if (refusal) return refusal;
    if (identity.gen)
      return rpc(model, pathname.replace('/rpc/', ''), Object.fromEntries(searchParams), channels, past);
    if (pathname === '/status') return { body: firstStatus(model, channels(), (now() - since) / 1000) };
    const [, clamp] = /^\/emeter\/([01])\/em_data\.csv$/.exec(pathname) ?? [];
    return clamp && model === 'em' ? { body: csv(Number(clamp), totals[clamp], past) } : undefined;
  });
  return Object.assign(device, { nonces: digest.nonces });
}

function firstStatus(model, channels, uptime) {
  if (model === 'plug-gen1')
    return {
      uptime,
      meters: channels.map(({ power, used }) => ({ power, is_valid: true, total: Math.round(used * 60) })),
    };
  const emeters = channels.map(({ power, used, returned }) => ({
    power,
    voltage: 231.4,
    is_valid: true,
    total: rounded(used, 1),
    total_returned: rounded(returned, 1),
  }));
  return { uptime, emeters };
}

function csv(clamp, totals, { now, since }) {
  const period = 10 * MINUTE;
  let text = `Date/time UTC,Active energy Wh (${clamp + 1}),Returned energy Wh (${clamp + 1}),Min V,Max V\n`;
  for (let start = Math.ceil(since / period) * period; start + period <= now(); start += period) {
    const amounts = totals(start + period).map((total, side) => (total - totals(start)[side]).toFixed(2));
    text += `${new Date(start).toISOString().slice(0, 16).replace('T', ' ')},${amounts.join(',')},229.0,233.5\n`;
  }
  return text;
}

function rpc(model, method, query, channels, past) {
  const namespace = { pro3em: 'EMData', 'pro3em-monophase': 'EM1Data' }[model];
  const sys = { unixtime: Math.floor(past.now() / 1000), uptime: 1000 };
  if (method === 'Shelly.GetStatus')
    return { body: { sys, cloud: { connected: false }, ...components(model, channels()) } };
  if (method === `${namespace}.GetRecords`) {
    const { data } = records([], { ts: 0 }, { ...past, pageSize: Infinity });
    return { body: { data_blocks: data.map(({ ts, period, values }) => ({ ts, period, records: values.length })) } };
  }
  if (method !== `${namespace}.GetData`)
    return { status: 404, body: { code: 404, message: `No handler for ${method}` } };
  const prefixes = namespace === 'EMData' ? ['a_', 'b_', 'c_'] : [''];
  const keys = prefixes.flatMap((prefix) => COLUMNS.map((column) => prefix + column));
  return { body: { keys, ...records(namespace === 'EMData' ? [0, 1, 2] : [Number(query.id)], query, past) } };
}

function components(model, channels) {
  if (model === 'plug') {
    const [{ power, used, returned }] = channels;
    const [aenergy, ret_aenergy] = [used + returned, returned].map((total) => ({ total: rounded(total, 3) }));
    return { 'switch:0': { id: 0, output: true, apower: power, voltage: 231.4, aenergy, ret_aenergy } };
  }
  const fields = (prefix, { power, used, returned }) => [
    { [`${prefix}act_power`]: power, [`${prefix}voltage`]: 231.4 },
    { [`${prefix}total_act_energy`]: rounded(used, 2), [`${prefix}total_act_ret_energy`]: rounded(returned, 2) },
  ];
  if (model === 'pro3em-monophase')
    return Object.fromEntries(
      channels.flatMap((channel, id) =>
        fields('', channel).map((part, isData) => [`em1${isData ? 'data' : ''}:${id}`, { id, ...part }]),
      ),
    );
  const phases = channels.map((channel, index) => fields(`${'abc'[index]}_`, channel));
  const sum = (name) =>
    rounded(
      channels.reduce((total, channel) => total + channel[name], 0),
      2,
    );
  return {
    'em:0': Object.assign({ id: 0, n_current: null, total_act_power: sum('power') }, ...phases.map(([now]) => now)),
    'emdata:0': Object.assign(
      { id: 0, total_act: sum('used'), total_act_ret: sum('returned') },
      ...phases.map(([, data]) => data),
    ),
  };
}

/** One page of the minutes that have ended. A power cut starts a new block. */
function records(indexes, { ts, end_ts = Infinity }, { watts, now, since, pageSize }) {
  const data = [];
  let rows = 0;
  const first = Math.max(since, Math.ceil(Number(ts) / 60) * MINUTE);
  for (let minute = first; minute + MINUTE <= now() && minute <= Number(end_ts) * 1000; minute += MINUTE) {
    const powers = watts(minute);
    if (!powers) continue;
    if (rows++ === pageSize) return { data, next_record_ts: minute / 1000 };
    const block = data.at(-1);
    if (!block || block.ts + 60 * block.values.length !== minute / 1000)
      data.push({ ts: minute / 1000, period: 60, values: [] });
    data.at(-1).values.push(
      indexes.flatMap((index) => {
        const [used, returned] = [powers[index], -powers[index]].map((power) => rounded(Math.max(0, power) / 60, 4));
        return [used, rounded(0.98 * used, 4), returned, rounded(0.98 * returned, 4), 0.7, powers[index], 231.4];
      }),
    );
  }
  return { data };
}
