import { describe, expect, it } from 'vitest';
import { DAY, HOUR, MINUTE, QUARTER_HOUR } from '../../src/metering/time.ts';
import { entriesOf } from '../../src/tariffs/prices/lists.ts';
import { standInCore } from '../support/core.ts';
import { at, intervals, repeat } from '../support/ledger.ts';
import { pricedHome } from './support.ts';

/** Midnight in UTC, which is the meters' zone. The clock stands at noon. */
const TODAY = at('2026-06-10T00:00Z');
const [TOMORROW, NOW] = [TODAY + DAY, TODAY + 12 * HOUR];
const iso = (instant) => new Date(instant).toISOString();
const EUROS = { unit_of_measurement: 'EUR/kWh' };

/** An integration's list: `item` makes each entry from its start, its end and its price. */
const listOf = (start, step, prices, item) =>
  prices.map((price, index) => item(iso(start + index * step), iso(start + (index + 1) * step), price));
const raw = (start, step, prices) => listOf(start, step, prices, (start, end, value) => ({ start, end, value }));

/** A hub beside a stand-in Core. `actions` answers by name, and `registry` is `[entity id, platform, unique id]`. */
async function following({ registry = [], actions = {}, history = {} } = {}) {
  const core = await standInCore();
  core.handlers['config/entity_registry/list'] = () =>
    registry.map(([entity_id, platform, unique_id]) => ({ entity_id, platform, unique_id, config_entry_id: 'entry' }));
  core.handlers.call_service = ({ domain, service, service_data }) => ({
    response: actions[`${domain}.${service}`](service_data),
  });
  core.handlers['history/history_during_period'] = ({ entity_ids: [id], start_time, end_time }) => {
    const rows = (history[id] ?? []).filter(([time]) => time < at(end_time));
    const first = rows.findLastIndex(([time]) => time <= at(start_time));
    return { [id]: rows.slice(Math.max(0, first)).map(([time, s, a]) => ({ s: String(s), a, lu: time / 1000 })) };
  };
  const home = await pricedHome({ now: iso(NOW), options: core.options });
  await expect.poll(async () => (await home.api('GET', '/home-assistant')).body.connected).toBe(true);
  const reply = (start, end) => home.get('prices', { from: iso(start), to: iso(end) });
  return {
    ...home,
    core,
    show(entityId, state, attributes = EUROS, changedAt = home.clock.now) {
      core.setState(entityId, state, attributes, changedAt);
    },
    follow: (entity_id, more = {}) => home.setTariff({ price_entity: { entity_id }, ...more }),
    /** Each as its price, or with its assumption if it has one. */
    prices: async (start, end) =>
      (await reply(start, end)).prices.map(({ price, assumption }) => (assumption ? [price, assumption] : price)),
    notices: async () => (await reply(TODAY, TOMORROW)).entities[0].notices.map(({ kind }) => kind),
    cost: async (start, end) => (await home.costs(iso(start), iso(end)))[0],
    called: () => core.commands.filter(({ type }) => type === 'call_service').map(({ service_data }) => service_data),
  };
}

describe('the past of a price', () => {
  it("of the state class total comes from each hour's last value: 24 kWh at 0.10 cost 2.40", async () => {
    const home = await following();
    const start = TODAY - 3 * DAY;
    const rows = repeat(24, 0).map((_, hour) => [
      start + hour * HOUR,
      { start: start + hour * HOUR, state: 0.1, sum: 0 },
    ]);
    const metadata = { statistic_id: 'sensor.spot', has_sum: true, ...EUROS };
    home.core.statistics.set('sensor.spot', { metadata, rows: new Map(rows) });
    home.show('sensor.spot', 0.3, { ...EUROS, state_class: 'total' });
    await home.use(intervals(start, HOUR, repeat(24, 1)));
    await home.follow('sensor.spot');
    await expect.poll(() => home.cost(start, start + DAY)).toBe(2.4);
    expect(await home.prices(start, NOW + MINUTE)).toEqual([0.1, [0.1, 'held'], 0.3]);
  });

  it("is by the quarter-hour from Core's history, and marked where only the hour is known", async () => {
    const start = NOW - HOUR;
    const cents = { unit_of_measurement: 'ct/kWh' };
    const states = [
      [10, cents],
      [0.2, EUROS],
      ['unavailable', {}],
      [0.4, EUROS],
    ];
    const history = { 'sensor.spot': states.map((state, index) => [start + index * QUARTER_HOUR + 900, ...state]) };
    history['sensor.spot'].push([start + 50 * MINUTE, 0.5, EUROS]);
    const home = await following({ history });
    const rows = new Map([[start - HOUR, { start: start - HOUR, mean: 0.07 }]]);
    home.core.statistics.set('sensor.spot', {
      metadata: { statistic_id: 'sensor.spot', has_sum: false, ...EUROS },
      rows,
    });
    home.show('sensor.spot', 0.5);
    await home.follow('sensor.spot', { price: 0.9 });
    await expect
      .poll(() => home.prices(start - 2 * HOUR, NOW))
      .toEqual([[0.9, 'fallback'], [0.07, 'hourly'], 0.1, 0.2, [0.2, 'held'], 0.4, 0.5]);
  });

  it('is marked through an outage, until the owner enters it, and again when that is removed', async () => {
    const home = await following();
    await home.use(intervals(NOW, HOUR, repeat(4, 1)));
    home.show('sensor.spot', 0.1);
    await home.follow('sensor.spot');
    await expect.poll(() => home.prices(NOW, NOW + MINUTE)).toEqual([0.1]);
    home.clock.now += 4 * HOUR;
    home.show('sensor.spot', 0.3, EUROS, NOW + 3 * HOUR);
    const seen = [0.1, [0.1, 'held'], 0.3];
    await expect.poll(() => home.prices(NOW, NOW + 4 * HOUR)).toEqual(seen);
    expect((await home.get('prices', { to: iso(NOW + 4 * HOUR), uncertain: true })).prices).toMatchObject([
      { price: null },
      { assumption: 'held' },
    ]);

    const path = '/home-assistant/price-entities/sensor.spot/corrections';
    const span = { from: iso(NOW + HOUR), to: iso(NOW + 2 * HOUR) };
    expect((await home.api('PUT', path, { ...span, price: 500, unit: 'MWh' })).status).toBe(204);
    expect(await home.cost(NOW, NOW + 4 * HOUR)).toBe(1);
    expect(await home.cost(NOW + 2 * HOUR, NOW + 3 * HOUR)).toBe(0.1);
    expect((await home.api('PUT', path, { ...span, day_type: 'Red' })).status).toBe(404);
    expect((await home.api('PUT', path, { ...span, to: span.from, price: 1 })).body.error.field).toBe('to');
    await home.api('DELETE', `${path}?${new URLSearchParams(span)}`);
    expect(await home.prices(NOW, NOW + 4 * HOUR)).toEqual(seen);
  });
});

describe("today's and tomorrow's prices", () => {
  it('come from raw_tomorrow, what follows is marked, and the projected bill uses them', async () => {
    const home = await following();
    await home.use(intervals(at('2026-06-01T00:00Z'), HOUR, repeat(9 * 24 + 12, 1)));
    const lists = { raw_today: raw(TODAY, HOUR, repeat(24, 0.1)), raw_tomorrow: raw(TOMORROW, HOUR, repeat(24, null)) };
    home.show('sensor.spot', 0.1, { ...EUROS, ...lists, tomorrow_valid: false }, at('2026-06-01T00:00Z'));
    await home.follow('sensor.spot');
    await expect.poll(() => home.prices(NOW, TOMORROW + DAY)).toEqual([0.1, [0.1, 'usual']]);
    expect((await home.get('cost')).projected_bill.total).toBe(72);

    const raw_tomorrow = raw(TOMORROW, QUARTER_HOUR, repeat(96, 0.9));
    home.show('sensor.spot', 0.1, { ...EUROS, ...lists, raw_tomorrow, tomorrow_valid: true });
    await expect.poll(() => home.prices(NOW, TOMORROW + 2 * DAY)).toEqual([0.1, 0.9, [0.1, 'usual']]);
    expect((await home.get('cost')).projected_bill.total).toBe(91.2);
    expect((await home.get('prices')).entities).toMatchObject([
      { known_until: '2026-06-12T00:00:00+00:00', notices: [] },
    ]);
  });

  it('are followed by the mean of each hour of the day, once a week is known', async () => {
    const home = await following();
    const week = repeat(8, [0.1, 0.3]).flat();
    home.show('sensor.spot', 0.3, { ...EUROS, raw_today: raw(TODAY - 7 * DAY, 12 * HOUR, week) });
    await home.follow('sensor.spot');
    await expect
      .poll(() => home.prices(TOMORROW, TOMORROW + DAY))
      .toEqual([
        [0.1, 'usual'],
        [0.3, 'usual'],
      ]);
  });

  it('are only a forecast where a template adds tax to its state but not to its list', async () => {
    const home = await following();
    const lists = { raw_today: raw(NOW, HOUR, [0.1, 0.2]) };
    home.show('sensor.taxed', 12.5, { unit_of_measurement: 'ct/kWh', ...lists });
    await home.follow('sensor.taxed');
    await expect.poll(home.notices).toEqual(['list_differs']);
    expect((await home.prices(NOW, NOW + 2 * HOUR))[0]).toBe(0.125);
    home.show('sensor.taxed', 0.125, { ...EUROS, ...lists });
    await expect.poll(() => home.prices(NOW + HOUR, NOW + 2 * HOUR)).toEqual([[0.2, 'forecast']]);
    // The same list beside a state in cents, without tax.
    home.show('sensor.taxed', 10, { unit_of_measurement: 'ct/kWh', ...lists });
    await expect.poll(() => home.prices(NOW, NOW + 2 * HOUR)).toEqual([0.1, 0.2]);
    expect(await home.notices()).toEqual([]);
  });

  it("come per MWh from Core's Nord Pool, for the sensor's area, as far back as there is usage", async () => {
    const delivered = ({ date }, price) =>
      listOf(at(`${date}T00:00+02:00`), QUARTER_HOUR, repeat(96, price), (start, end) => ({ start, end, price }));
    let lastDay = 10;
    const home = await following({
      registry: [['sensor.renamed', 'nordpool', 'SE3-current_price']],
      actions: {
        'nordpool.get_prices_for_date': (data) => {
          const day = Number(data.date.slice(8));
          return day > lastDay ? { SE4: [], SE3: [] } : { SE4: delivered(data, 999), SE3: delivered(data, day * 10) };
        },
      },
    });
    await home.use(intervals(TODAY - 2 * DAY, HOUR, [1]));
    home.show('sensor.renamed', 0.1);
    await home.follow('sensor.renamed');
    await expect
      .poll(() => home.prices(TODAY - 2 * DAY, TOMORROW))
      .toEqual([0.08, 0.09, 0.1, [expect.any(Number), 'usual']]);
    expect(home.called()).toEqual(
      ['10', '11', '09', '08'].map((day) => ({ config_entry: 'entry', date: `2026-06-${day}` })),
    );
    [lastDay, home.clock.now] = [11, NOW + QUARTER_HOUR];
    home.show('sensor.renamed', 0.1);
    await expect.poll(() => home.prices(TOMORROW, TOMORROW + HOUR)).toEqual([0.11]);
  });

  it('come in cents from the custom Nord Pool, whose VAT the tariff should not add again', async () => {
    const home = await following();
    const id = 'sensor.nordpool_kwh_se3_sek_3_10_025';
    const attributes = {
      unit_of_measurement: 'Öre/kWh',
      price_in_cents: true,
      raw_tomorrow: raw(TOMORROW, HOUR, [-5]),
    };
    home.show(id, 125, attributes);
    await home.follow(id, { currency: 'SEK', taxes: [{ percent: 25 }] });
    await expect.poll(() => home.prices(TOMORROW, TOMORROW + HOUR)).toEqual([-0.05]);
    await expect.poll(home.notices).toEqual(['taxed_twice']);
    expect(home.called()).toEqual([]);
  });

  it("come from ENTSO-e's average sensor, and their past from its action", async () => {
    const prices = listOf(TOMORROW, QUARTER_HOUR, [50, 60], (time, _, price) => ({
      time: time.replace('T', ' '),
      price,
    }));
    const home = await following({
      registry: [
        ['sensor.now', 'entsoe', 'entsoe.be_current_price'],
        ['sensor.mean', 'entsoe', 'entsoe.be_avg_price'],
      ],
      actions: {
        'entsoe.get_energy_prices': () => ({
          prices: listOf(TODAY - DAY, HOUR, repeat(48, 40), (timestamp, _, price) => ({ timestamp, price })),
        }),
      },
    });
    home.show('sensor.now', 40, { unit_of_measurement: '€/MWh' });
    home.show('sensor.mean', 55, { unit_of_measurement: '€/MWh', prices });
    await home.follow('sensor.now');
    await expect.poll(() => home.prices(TODAY - DAY, TOMORROW + HOUR)).toEqual([0.04, 0.05, 0.06, [0.04, 'usual']]);
  });

  it("come from Tibber for the sensor's home, and a refusal is shown", async () => {
    const day = (price) => listOf(TOMORROW, HOUR, [price], (start_time) => ({ start_time, price }));
    const actions = {
      'tibber.get_prices': () => {
        throw { code: 'home_assistant_error', message: 'Not logged in' };
      },
    };
    const home = await following({ registry: [['sensor.cabin', 'tibber', 'c0ffee']], actions });
    const show = () => home.show('sensor.cabin', 1, { unit_of_measurement: 'NOK/kWh', app_nickname: 'Cabin' });
    show();
    await home.follow('sensor.cabin');
    await expect.poll(home.notices).toEqual(['other_currency', 'not_fetched']);
    actions['tibber.get_prices'] = () => ({ prices: { House: day(2), Cabin: day(3) } });
    home.clock.now += QUARTER_HOUR;
    show();
    await expect.poll(() => home.prices(TOMORROW, TOMORROW + HOUR)).toEqual([3]);
    await expect.poll(home.notices).toEqual(['other_currency']);
  });

  it("come from Octopus Energy's events, which may lower a rate afterwards", async () => {
    const home = await following();
    const name = 'octopus_energy_electricity_21l_1900';
    const rates = (day, start, prices) =>
      home.show(`event.${name}_${day}_day_rates`, iso(NOW), {
        rates: listOf(start, DAY / 2, prices, (start, end, value_inc_vat) => ({ start, end, value_inc_vat })),
      });
    home.show(`sensor.${name}_current_rate`, 0.28, { unit_of_measurement: 'GBP/kWh' });
    rates('previous', TODAY - DAY, [0.25, 0.26]);
    rates('current', TODAY, [0.27, 0.28]);
    rates('next', TOMORROW, [0.29, 0.3]);
    await home.follow(`sensor.${name}_current_rate`, { currency: 'GBP' });
    await expect.poll(() => home.prices(TODAY - DAY, TOMORROW + DAY)).toEqual([0.25, 0.26, 0.27, 0.28, 0.29, 0.3]);
    rates('current', TODAY, [0.07, 0.28]);
    await expect.poll(() => home.prices(TODAY, TOMORROW)).toEqual([0.07, 0.28]);
  });

  it("are forecasts from Amber, and an interval's last estimate holds for all of it", async () => {
    const home = await following();
    const interval = (start) => ({ start_time: iso(start + 1000), end_time: iso(start + 5 * MINUTE) });
    const dollars = { unit_of_measurement: '$/kWh' };
    const forecasts = [0.5, -0.1].map((per_kwh, index) => ({ ...interval(NOW + (index + 1) * 5 * MINUTE), per_kwh }));
    home.show('sensor.home_general_forecast', 0.5, { ...dollars, forecasts });
    home.show('sensor.home_general_price', 0.2, { ...dollars, ...interval(NOW) });
    await home.follow('sensor.home_general_price', { currency: 'AUD' });
    await expect.poll(() => home.prices(NOW, NOW + MINUTE)).toEqual([0.2]);
    home.clock.now += 2 * MINUTE;
    home.show('sensor.home_general_price', 0.3, { ...dollars, ...interval(NOW) });
    await expect.poll(() => home.prices(NOW, NOW + QUARTER_HOUR)).toEqual([0.3, [0.5, 'forecast'], [-0.1, 'forecast']]);
  });
});

describe('the type of a day', () => {
  const time_of_use = Object.entries({ Bleu: 0.1, Blanc: 0.2, Rouge: 0.7 }).map(([name, price]) => ({
    name,
    day_type: name,
    price,
  }));
  /** 06:00 in Paris. */
  const morning = (days) => TODAY + days * DAY + 4 * HOUR;

  it("comes from Core's history, lasts the day, and is then the commonest", async () => {
    const states = [
      [morning(-5), 'Bleu'],
      [morning(-2), 'inconnu'],
      [morning(-1), 'Blanc'],
      [morning(0) + 70_000, 'Rouge'],
    ];
    const home = await following({ history: { 'sensor.day': states } });
    home.show('sensor.day', 'Rouge', {}, states[3][0]);
    await home.setTariff({ day_type_entity: 'sensor.day', time_of_use });
    expect(await home.prices(morning(-5), morning(1))).toEqual([0.1, [0.1, 'held'], 0.2, 0.7]);
    expect((await home.get('prices')).entities[0].known_until).toBe('2026-06-11T04:00:00+00:00');
    expect(await home.prices(morning(1), morning(9))).toEqual([[0.1, 'usual']]);
    const correction = { from: iso(morning(-2)), to: iso(morning(-1)), day_type: 'rouge' };
    await home.api('PUT', '/home-assistant/price-entities/sensor.day/corrections', correction);
    expect(await home.prices(morning(-2), morning(-1))).toEqual([0.7]);
  });

  it("comes from RTE Tempo's calendar, from 06:00 to 06:00, tomorrow's too", async () => {
    const events = ['🔴', '⚪', '🔵', '🔴', '❓'].map((summary, day) => ({
      summary,
      start: iso(morning(day - 2)).slice(0, 10),
    }));
    const home = await following({
      registry: [
        ['sensor.colour', 'rtetempo', 'rtetempo_1_current_color'],
        ['calendar.days', 'rtetempo', 'rtetempo_1_calendar'],
      ],
      actions: { 'calendar.get_events': ({ entity_id }) => ({ [entity_id]: { events } }) },
    });
    await home.use(intervals(morning(-2), HOUR, repeat(48, 1)));
    home.show('sensor.colour', 'Bleu', {});
    await home.setTariff({ day_type_entity: 'sensor.colour', time_of_use });
    expect(await home.prices(morning(-2), morning(2))).toEqual([0.7, 0.2, 0.1, 0.7]);
    expect(await home.cost(morning(-2), morning(0))).toBe(21.6);
    expect(home.called()[0].entity_id).toBe('calendar.days');
  });
});

it('leaves a gap where a list without ends skips some hours', () => {
  const entries = entriesOf([0, 15, 30, 240, 255].map((minute) => ({ at: minute * MINUTE, price: 1 })));
  expect(entries.map(({ end }) => end / MINUTE)).toEqual([15, 30, 45, 255, 270]);
});

it('offers the entities that hold a present price or a type of day, the known ones first', async () => {
  const registry = [
    ['sensor.se3', 'nordpool', 'SE3-current_price'],
    ['sensor.se3_lowest', 'nordpool', 'SE3-lowest_price'],
    ['sensor.mean', 'entsoe', 'entsoe.avg_price'],
    ['sensor.grid_price', 'mqtt', 'meterhouse_home__meter__grid__price'],
  ];
  const home = await following({ registry });
  for (const [entityId] of registry) home.show(entityId, 0.1);
  home.show('input_number.gas', 1.2, { unit_of_measurement: '€/m³', friendly_name: 'Gas' });
  home.show('sensor.carbon', 200, { unit_of_measurement: 'g/kWh' });
  home.show('sensor.rte_tempo_couleur_actuelle', 'Bleu', { options: ['Bleu', 'Blanc', 'Rouge', 'inconnu'] });
  const listed = async (kind) => (await home.api('GET', `/home-assistant/price-entities?kind=${kind}`)).body.entities;
  expect(await listed('price')).toMatchObject([
    { entity_id: 'sensor.se3', integration: 'Nord Pool', has_upcoming: true, includes_tax: false },
    { name: 'Gas', per: 'm³', has_upcoming: false, includes_tax: null },
  ]);
  expect(await listed('day_type')).toMatchObject([{ integration: 'RTE Tempo', states: ['Bleu', 'Blanc', 'Rouge'] }]);

  await home.follow('input_number.gas');
  await expect.poll(home.notices).toEqual(['other_unit']);
  await home.follow('sensor.misspelt', { from: null });
  await expect.poll(home.notices).toEqual(['unavailable']);
});
