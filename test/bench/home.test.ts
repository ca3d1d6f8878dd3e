import { expect, it } from 'vitest';
import { DAY, QUARTER_HOUR } from '../../src/metering/time.ts';
import { runHub } from '../support/hub.ts';
import { addMeter, at, intervals } from '../support/ledger.ts';

const END = at('2027-01-01T00:00Z');
const YEAR = `from=${new Date(END - 365 * DAY).toISOString()}&to=${new Date(END).toISOString()}`;
const SUPPLY = {
  electricity_import: 3,
  electricity_export: 1,
  solar_production: 4,
  battery_charge: 1.1,
  battery_discharge: 1,
};

/** Processor time, since the history rests between its steps. */
async function medianOf(work) {
  const times = [];
  for (let run = 0; run < 5; run++) {
    const before = process.cpuUsage();
    await work();
    times.push(process.cpuUsage(before).user / 1000);
  }
  return times.sort((a, b) => a - b)[2];
}

it("prints what a year of the home's history takes with ten devices", async () => {
  const hub = await runHub({ timezone: 'Europe/Brussels' }, { now: () => END });
  const devices = Array.from({ length: 10 }, (_, index) => [`device_${index}`, 'electricity_submeter', 0.2]);
  const meters = [...Object.entries(SUPPLY).map(([metric, size]) => [metric, metric, size]), ...devices];
  meters.forEach(([id, metric, size], seed) => {
    const values = Array.from({ length: 365 * 96 }, (_, slot) => (size * ((slot * (seed + 7)) % 53)) / 1000);
    addMeter(hub.ledger, id, { metric });
    hub.ledger.record(
      id,
      { kind: 'interval', unit: 'kWh', readings: intervals(END - 365 * DAY, QUARTER_HOUR, values) },
      { isHistory: true },
    );
  });
  await hub.api('PUT', '/meters/electricity_import/tariff', {
    currency: 'EUR',
    price: 0.1,
    time_of_use: [{ name: 'Peak', days: 'weekdays', from: '16:00', to: '21:00', price: 0.3 }],
    fixed_charges: [{ amount: 9 }],
  });
  const history = async () => (await hub.api('GET', `/home/usage?${YEAR}&bucket=month`)).body;
  expect((await history()).devices.map(({ cost }) => cost > 0)).toEqual(devices.map(() => true));
  const whole = await medianOf(history);
  const grid = await medianOf(() => hub.api('GET', `/meters/electricity_import/usage?${YEAR}&bucket=hour`));
  const today = await medianOf(() =>
    hub.api('GET', `/home/usage?from=${new Date(END - DAY).toISOString()}&bucket=hour`),
  );
  console.log(
    `A year: ${whole.toFixed(0)} ms, ${(whole / grid).toFixed(1)} times the grid's year by hour. A day: ${today.toFixed(0)} ms.`,
  );
});
