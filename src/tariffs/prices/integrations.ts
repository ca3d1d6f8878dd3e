import { z } from 'zod';
import type { CoreLink, EntityState } from '../../homeassistant/link.ts';
import { bucketAt, bucketEdges } from '../../metering/calendar.ts';
import { DAY, HOUR, type Span, slices } from '../../metering/time.ts';
import { formatInstant } from '../../metering/timestamps.ts';
import { zoneNamed } from '../../metering/zone.ts';
import { callAction, type Registered } from './core-calls.ts';
import { entriesOf, readList } from './lists.ts';
import type { Entry } from './timeline.ts';
import { unitOf } from './units.ts';

export interface ActionContext {
  core: CoreLink;
  entity: Registered;
  state: EntityState;
  /** The entities that `companions` names. */
  companions: string[];
}

/** An integration's way to give the values of other times than now, in the same terms as its sensor's state. */
export interface Action<Value> {
  /** How far into the past it reaches. */
  depth: number;
  /** Cuts a span into those of single requests. */
  pages(span: Span, now: number): Span[];
  fetch(page: Span, context: ActionContext): Promise<Entry<Value>[]>;
}

/** What is known of an integration, from its source code. */
export interface Integration<Value> {
  name: string;
  platform: string;
  /** Match the sensor with the present value: in the registry, or by its entity id if that has not been changed. */
  uniqueId: RegExp;
  entityId?: RegExp;
  /** The entities that hold its lists, as what replaces the match in its unique id, or else in its entity id. */
  companions?: { domain: string; uniqueId: string; entityId: string }[];
  action?: Action<Value>;
  /** Whether its prices include VAT; undefined where that depends on settings which cannot be seen. */
  includesTax?(entity: Registered): boolean;
}

const iso = (instant: number): string => new Date(instant).toISOString();
const lists = z.record(z.string(), z.unknown());

/** Nord Pool's delivery days and Tempo's days are both on this clock. */
const CENTRAL_EUROPE = 'Europe/Paris';

/** A request gives one delivery day of the last two months, or tomorrow. Its prices are per MWh, the sensor's per kWh. */
const nordPool: Action<number> = {
  depth: 58 * DAY,
  pages({ start, end }, now) {
    const zone = zoneNamed(CENTRAL_EUROPE);
    const tomorrow = bucketAt(bucketAt(now, 'day', zone).end, 'day', zone);
    const edges = bucketEdges({ start, end: Math.min(end, tomorrow.end) }, 'day', zone);
    return edges.slice(1).map((edge, index) => ({ start: edges[index], end: edge }));
  },
  async fetch({ start }, { core, entity }) {
    const date = formatInstant(start, zoneNamed(CENTRAL_EUROPE)).slice(0, 10);
    const data = { config_entry: entity.config_entry_id, date };
    const areas = await callAction(core, 'nordpool.get_prices_for_date', data, lists);
    const area = Object.keys(areas).find(
      (name) => entity.unique_id === `${name}-current_price` || entity.entity_id.includes(`_${name.toLowerCase()}_`),
    );
    return area ? entriesOf(readList(areas[area], { scale: 1000, per: 'kWh' })) : [];
  },
};

/** The integration applies its template and VAT here too. It gives ENTSO-E ten seconds, so the pages are short. */
const entsoe: Action<number> = {
  depth: 3 * 366 * DAY,
  pages: (span) => (span.end - span.start <= 14 * DAY ? [span] : [...slices(span, 14 * DAY)]),
  async fetch({ start, end }, { core, entity, state }) {
    const data = { config_entry: entity.config_entry_id, start: iso(start), end: iso(end) };
    const { prices } = await callAction(core, 'entsoe.get_energy_prices', data, lists);
    return entriesOf(readList(prices, unitOf(state.attributes)));
  },
};

/** It gives the prices in hand, for each home by its name. */
const tibber: Action<number> = {
  depth: 2 * DAY,
  pages: (span) => [span],
  async fetch({ start, end }, { core, state: { attributes } }) {
    // An hour's price is selected by its start.
    const data = { start: iso(start - HOUR), end: iso(end) };
    const { prices } = await callAction(core, 'tibber.get_prices', data, z.object({ prices: lists }));
    const names = Object.keys(prices).sort((a, b) => b.length - a.length);
    const home =
      names.find((name) => name === attributes.app_nickname) ??
      names.find((name) => names.length === 1 || String(attributes.friendly_name).includes(name));
    return home === undefined ? [] : entriesOf(readList(prices[home], unitOf(attributes)));
  },
};

export const PRICE_INTEGRATIONS: readonly Integration<number>[] = [
  {
    name: 'Nord Pool',
    platform: 'nordpool',
    uniqueId: /-current_price$/,
    entityId: /^sensor\.nord_pool_\w+_current_price$/,
    action: nordPool,
    includesTax: () => false,
  },
  {
    // Its own actions give the market's price, without the VAT and the costs that its sensor adds. They are not used.
    name: 'Nord Pool (custom)',
    platform: 'nordpool',
    uniqueId: /^nordpool_[km]?wh_/,
    entityId: /^sensor\.nordpool_[km]?wh_/,
    // The id ends with the rate of VAT.
    includesTax: ({ unique_id, entity_id }) => !/_0+$/.test(String(unique_id ?? entity_id)),
  },
  {
    name: 'ENTSO-e',
    platform: 'entsoe',
    uniqueId: /(current|avg)_price$/,
    entityId: /(current_electricity_market|average_electricity)_price/,
    companions: [{ domain: 'sensor', uniqueId: 'avg_price', entityId: 'average_electricity_price' }],
    action: entsoe,
  },
  // Only one of its sensors has a price's unit.
  { name: 'Tibber', platform: 'tibber', uniqueId: /./, action: tibber, includesTax: () => true },
  {
    name: 'Octopus Energy',
    platform: 'octopus_energy',
    uniqueId: /_current_(rate|day_rates)$/,
    entityId: /(?<=\.octopus_energy_\w+)_current_(rate|day_rates)$/,
    companions: ['previous', 'current', 'next'].map((day) => ({
      domain: 'event',
      uniqueId: `_${day}_day_rates`,
      entityId: `_${day}_day_rates`,
    })),
    includesTax: () => true,
  },
  {
    // It negates feed-in itself, so that a positive price is a credit, as an export meter's tariff has it.
    name: 'Amber Electric',
    platform: 'amberelectric',
    uniqueId: /-current-(?=general|controlled_load|feed_in)/,
    entityId: /(?<=_(general|controlled_load|feed_in))_price$/,
    companions: [{ domain: 'sensor', uniqueId: '-forecasts-', entityId: '_forecast' }],
    includesTax: () => true,
  },
];

const TEMPO_COLOURS: Record<string, string> = { '🔵': 'Bleu', '⚪': 'Blanc', '🔴': 'Rouge' };
const calendars = z.record(
  z.string(),
  z.object({ events: z.array(z.object({ start: z.string(), summary: z.string() })) }),
);

/** Its calendar has the last year and tomorrow. Each day is from 06:00 to 06:00, even if it is shown as a whole day. */
const tempo: Action<string> = {
  depth: 366 * DAY,
  pages: (span) => [span],
  async fetch({ start, end }, { core, state, companions: [calendar] }) {
    const data = { entity_id: calendar, start_date_time: iso(start - 2 * DAY), end_date_time: iso(end + 2 * DAY) };
    const found = await callAction(core, 'calendar.get_events', data, calendars);
    const zone = zoneNamed(CENTRAL_EUROPE);
    const days = new Map(
      found[calendar]?.events.map(({ start, summary }) => [Date.parse(start.slice(0, 10)), summary]),
    );
    return [...days]
      .filter(([date, colour]) => Number.isFinite(date) && Object.hasOwn(TEMPO_COLOURS, colour))
      .sort(([a], [b]) => a - b)
      .map(([date, colour]) => ({
        start: zone.firstInstantAt(date + 6 * HOUR),
        end: zone.firstInstantAt(date + DAY + 6 * HOUR),
        // One of its sensors shows the names, and one the symbols.
        value: Object.hasOwn(TEMPO_COLOURS, state.state) ? colour : TEMPO_COLOURS[colour],
      }));
  },
};

export const DAY_TYPE_INTEGRATIONS: readonly Integration<string>[] = [
  {
    name: 'RTE Tempo',
    platform: 'rtetempo',
    uniqueId: /_current_color(_emoji)?$/,
    entityId: /(?<=\.rte_tempo_)couleur_actuelle(_visuel)?$/,
    companions: [{ domain: 'calendar', uniqueId: '_calendar', entityId: 'calendrier' }],
    action: tempo,
  },
];

export interface Identity<Value> {
  entity: Registered;
  integration: Integration<Value> | undefined;
  companions: string[];
}

/** Finds which integration an entity belongs to, and the entities that go with it. */
export function identify<Value>(
  entity: Registered,
  integrations: readonly Integration<Value>[],
  registry: readonly Registered[],
): Identity<Value> {
  const uniqueId = String(entity.unique_id);
  const integration = integrations.find(
    (one) =>
      (entity.platform === one.platform && one.uniqueId.test(uniqueId)) ||
      ((entity.platform ?? one.platform) === one.platform && one.entityId?.test(entity.entity_id)),
  );
  if (!integration) return { entity, integration, companions: [] };
  const companions = (integration.companions ?? []).map((companion) => {
    const wanted = uniqueId.replace(integration.uniqueId, companion.uniqueId);
    const registered = registry.find(
      (other) => wanted !== uniqueId && other.platform === entity.platform && other.unique_id === wanted,
    );
    const usual = entity.entity_id.replace(integration.entityId ?? '', companion.entityId);
    return registered?.entity_id ?? usual.replace(/^\w+/, companion.domain);
  });
  return { entity, integration, companions: companions.filter((other) => other !== entity.entity_id) };
}
