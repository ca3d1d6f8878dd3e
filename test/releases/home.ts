import { DAY, HOUR, MINUTE } from '../../src/metering/time.ts';
import { powerOf } from '../appliances/support.ts';
import { at, intervals, repeat, samples } from '../support/ledger.ts';
import { deviceOf } from '../support/mysmartgrid-device.ts';

/** The home that every release writes. Later releases add to it, and change nothing of what is here. */
export const START = at('2026-03-28T00:00+01:00');
/** Three days in Brussels, of which the second has 23 hours. */
export const END = START + 3 * DAY - HOUR;

const FILE = 'Start,End,Gas (m3)\n2026-03-28 00:00,2026-03-29 00:00,4.5\n2026-03-29 00:00,2026-03-30 00:00,2.25\n';

/** Stores something of everything, and returns the secrets that were handed out. */
export async function furnish(hub) {
  const must = async (call) => {
    const { status, body } = await call;
    if (status >= 300) throw new Error(`${status} ${JSON.stringify(body)}`);
    return body;
  };
  const register = Array.from({ length: 72 }, (_, hour) => 5000 + hour / 2);
  await hub.push('grid', 'counter', 'kWh', samples(START, HOUR, register), { metric: 'electricity_import' });
  await hub.push('room', 'level', '°C', samples(START, 10 * MINUTE, repeat(144, 20.5)), { metric: 'temperature' });
  const kettle = Array.from({ length: 6 }, (_, turn) => [START + (turn + 0.5) * HOUR, 3 * MINUTE, 2000]);
  await hub.push('house', 'rate', 'W', powerOf(START, START + 8 * HOUR, kettle), { metric: 'electricity_consumption' });
  const [appliance] = (await must(hub.api('GET', '/appliances'))).appliances;
  await must(hub.api('PATCH', `/appliances/${appliance.id}`, { label: 'Waterkoker' }));

  await hub.push('well', 'interval', 'L', intervals(START, 2 * DAY - HOUR, [900]), { metric: 'water' });
  await hub.push('well', 'interval', 'L', intervals(END - 3 * HOUR, MINUTE, repeat(180, 0.5)));

  await must(hub.api('PUT', '/meters/grid/tariff', { currency: 'EUR', price: 0.3 }));
  await must(hub.api('PUT', '/meters/grid/tariff', { currency: 'EUR', price: 0.4, from: '2026-03-30' }));
  await must(hub.api('PUT', '/rules/daily', { meter: 'grid', type: 'usage_above', limit: 50, period: 'day' }));
  await must(hub.api('PUT', '/alert-webhooks/phone', { url: 'http://127.0.0.1:9/alerts', enabled: false }));
  await must(hub.api('PUT', '/away', { away: true }));
  await must(hub.api('POST', '/imports?meter=boiler&name=gas.csv', FILE));
  await must(deviceOf(hub).upload(START, [100, 110, 130]));
  await must(hub.api('PATCH', '/energyid/record', { name: 'Thuis', area: 120, occupants: 3 }));
  const { token } = await must(hub.api('POST', '/tokens', { name: 'Tablet', scope: 'read' }));
  const { url } = await must(hub.api('POST', '/webhooks', { name: 'Inverter' }));
  return { token, webhook: new URL(url).pathname };
}

const span = `from=${new Date(START).toISOString()}&to=${new Date(END).toISOString()}`;

/** What a release answered here, every later one must answer too. */
export const QUESTIONS = [
  ...['grid', 'room', 'house', 'well', 'boiler'].map((id) => `/meters/${id}/usage?${span}&bucket=day`),
  `/appliances/events?${span}`,
  '/meters',
  '/meters/grid/tariffs',
  '/rules',
  '/alerts',
  '/alert-webhooks',
  '/away',
  '/appliances',
  '/imports',
  '/tokens',
  '/energyid/record',
];
