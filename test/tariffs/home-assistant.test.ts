import { describe, expect, it, onTestFinished } from 'vitest';
import { DAY, HOUR, SECOND } from '../../src/metering/time.ts';
import { Costs } from '../../src/tariffs/costs.ts';
import { PriceFollower } from '../../src/tariffs/price-follower.ts';
import { TOKEN, testRuntime } from '../support/hub.ts';
import { addMeter, at, intervals, openLedger, repeat } from '../support/ledger.ts';
import { watchBroker } from '../support/mqtt.ts';
import { freePort, waitForPort } from '../support/ports.ts';
import { pricedHome } from './support.ts';

const T = at('2026-06-01T00:00Z');

it("shows costs on the meter's device over MQTT, until the tariff is removed", async () => {
  const port = await freePort();
  const home = await pricedHome({ now: '2026-06-03T12:00Z', options: { mqtt: { embedded_port: port } } });
  await waitForPort(port);
  const broker = await watchBroker(`mqtt://127.0.0.1:${port}`, { username: 'any', password: TOKEN });
  await home.use(intervals(T, HOUR, repeat(60, 1)));
  await home.setTariff({ tiers: [{ up_to: 50, price: 0.1 }, { price: 0.2 }], taxes: [{ percent: 10 }] });
  await expect
    .poll(() => broker.stateOf('grid'))
    .toMatchObject({ today: 12, cost_today: 2.42, cost_this_period: 7.7, projected_bill: 152.9, price: 0.22, tier: 2 });
  await expect
    .poll(() => broker.documentOf('grid')?.components)
    .toMatchObject({
      cost_today: { device_class: 'monetary', unit_of_measurement: 'EUR' },
      price: { unit_of_measurement: 'EUR/kWh' },
    });
  await home.use(intervals(T, HOUR, [2]));
  await expect.poll(() => broker.stateOf('grid').cost_this_period).toBe(7.92);

  await home.setTariff({
    from: null,
    price: 0.1,
    demand_charges: [{ price: 10, minimum_kw: 2.5 }],
    net_metering: { opening_bank: 100 },
    export_credit: { carry_over: true },
  });
  await expect
    .poll(() => broker.stateOf('grid'))
    .toMatchObject({
      peak_demand: 2,
      billed_demand: 2.5,
      demand_cost: 25,
      cost_this_period: 25,
      peak_uncertain: 'ON',
      energy_bank: 39,
      credit_carried: 0,
    });
  await expect
    .poll(() => broker.documentOf('grid').components.peak_demand)
    .toMatchObject({ device_class: 'power', unit_of_measurement: 'kW' });
  await home.api('DELETE', '/meters/grid/tariff');
  await expect.poll(() => broker.documentOf('grid').components.price).toBeUndefined();
});

describe('a price that follows an entity', () => {
  function following(means, terms = {}) {
    const ledger = openLedger();
    const meter = addMeter(ledger, 'grid', { unit: 'kWh' });
    ledger.record('grid', { kind: 'interval', unit: 'kWh', readings: intervals(T, HOUR, repeat(6, 2)) });
    const listeners = new Set();
    const core = {
      watchState(_, listener) {
        listeners.add(listener);
        return () => listeners.delete(listener);
      },
      hourlyMeans: async (_, { start, end }) => ({
        unit: 'ct/kWh',
        means: means.filter((hour) => hour.start >= start && hour.start < end),
      }),
    };
    const runtime = testRuntime(() => T + DAY);
    const costs = new Costs(ledger, runtime.now);
    const follower = new PriceFollower(core, costs, ledger, runtime);
    follower.start();
    onTestFinished(() => follower.stop());
    const price_entity = { entity_id: 'sensor.spot', ...terms };
    costs.tariffs.put(meter, { from: null, currency: 'EUR', billing_day: 1, price_entity });
    return {
      listeners,
      removeTariff: () => costs.tariffs.remove(meter),
      show(hour, state, unit) {
        const shown = { state, attributes: { unit_of_measurement: unit }, at: T + hour * HOUR + 2 * SECOND };
        for (const listener of listeners) listener(shown);
      },
      /** From a fresh `Costs`, as after a restart. */
      hourly: () =>
        new Costs(ledger, runtime.now).between(
          meter,
          [0, 1, 2, 3, 4, 5, 6].map((hour) => T + hour * HOUR),
        ),
    };
  }

  it.each([
    ['EUR/kWh', ['0.1', '-0.02', '0.3']],
    ['ct/kWh', ['10', '-2', '30']],
    ['€/MWh', ['100', '-20', '300']],
  ])('reads %s, adds the markup, and holds while the entity is unavailable', (unit, [first, second, third]) => {
    const home = following([], { markup: 0.05 });
    for (const [hour, state] of [
      [1, first],
      [2, second],
      [3, 'unavailable'],
      [4, third],
    ])
      home.show(hour, state, unit);
    expect(home.hourly()).toEqual([null, 0.3, 0.06, 0.06, 0.7, 0.7]);
    home.removeTariff();
    expect(home.listeners.size).toBe(0);
  });

  it.each([
    ['30', 'ct/kWh'],
    ['0.3', 'EUR/kWh'],
  ])(
    'takes the past, and the hours of an outage, from statistics in cents while it shows %s %s',
    async (state, unit) => {
      const home = following([10, 20, 30, 40, 50].map((mean, hour) => ({ start: T + hour * HOUR, mean })));
      home.show(2, state, unit);
      home.show(5, state, unit);
      await expect.poll(home.hourly).toEqual([0.2, 0.4, 0.6, 0.8, 1, 0.6]);
    },
  );
});
