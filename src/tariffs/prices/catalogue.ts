import { z } from 'zod';
import type { CoreLink } from '../../homeassistant/link.ts';
import * as wire from '../../homeassistant/wire.ts';
import { unitField } from '../../server/fields.ts';
import { type Registered, readRegistry } from './core-calls.ts';
import { isDayType } from './day-type-watch.ts';
import type { Followed } from './followed.ts';
import { DAY_TYPE_INTEGRATIONS, identify, PRICE_INTEGRATIONS } from './integrations.ts';
import { listsIn } from './lists.ts';
import { numberIn, unitOf } from './units.ts';

/** Money that is neither a currency's code nor its hundredth. `g/kWh` and `km/kWh` are no prices. */
const MONEY_SIGNS = /^(\S*\p{Sc}\S*|kr\.?|zł|Kč|Ft|lei|R|Fr\.?|лв\.?)\s*\//iu;
const MOST_DAY_TYPES = 12;

export const candidateReply = z.object({
  entity_id: z.string(),
  name: z.string(),
  state: z.string(),
  unit: z.string().nullable().describe('As the entity has it, such as `ct/kWh`'),
  per: unitField.nullable(),
  integration: z.string().nullable().describe('Set for one whose other times Meterhouse knows how to read'),
  has_upcoming: z.boolean().describe('Whether it gives values ahead of time'),
  includes_tax: z.boolean().nullable().describe('Null where that cannot be told'),
  states: z.array(z.string()).describe('The day types that it can show'),
});
type Candidate = z.input<typeof candidateReply>;
type State = z.output<typeof wire.states>[number];
type Facts = Pick<Candidate, 'per' | 'integration' | 'has_upcoming' | 'includes_tax' | 'states'>;

function asPrice({ state, attributes }: State, entity: Registered, registry: Registered[]): Facts | undefined {
  const unit = unitOf(attributes);
  const isMoney = unit.currency || unit.scale > 1 || MONEY_SIGNS.test(String(attributes.unit_of_measurement));
  const { published, forecast } = listsIn(attributes, unit);
  const hasList = published.length + forecast.length > 0;
  const isHelper = entity.entity_id.startsWith('input_number.') && isMoneyAlone(attributes.unit_of_measurement);
  if (!(isMoney && unit.per) && !isHelper && !(published.length && numberIn(state) !== undefined)) return undefined;
  const { integration, companions } = identify(entity, PRICE_INTEGRATIONS, registry);
  // These integrations also have the day's lowest, mean and next price, none of which should price usage.
  const isOther = integration
    ? integration.companions && companions.length === 0
    : PRICE_INTEGRATIONS.some(({ platform }) => platform === entity.platform);
  if (isOther) return undefined;
  return {
    per: unit.per ?? null,
    integration: integration?.name ?? null,
    has_upcoming: hasList || integration !== undefined,
    includes_tax: integration?.includesTax?.(entity) ?? null,
    states: [],
  };
}

/** A helper for a price is often given only a currency as its unit. */
function isMoneyAlone(unit: unknown): boolean {
  return typeof unit === 'string' && /^(\p{Sc}|[A-Z]{3})$/u.test(unit);
}

function asDayType({ state, attributes }: State, entity: Registered, registry: Registered[]): Facts | undefined {
  const { integration } = identify(entity, DAY_TYPE_INTEGRATIONS, registry);
  if (!integration && DAY_TYPE_INTEGRATIONS.some(({ platform }) => platform === entity.platform)) return undefined;
  const isNamed = /tempo|ejp|tarif|day_type|peak/.test(entity.entity_id) || entity.platform === 'workday';
  const listed = Array.isArray(attributes.options) ? attributes.options.map(String) : undefined;
  const isSwitch = /^(binary_sensor|input_boolean)\./.test(entity.entity_id);
  const isText = entity.entity_id.startsWith('sensor.') && !attributes.unit_of_measurement && !attributes.device_class;
  const states = listed ?? (isSwitch ? ['on', 'off'] : isText ? [state] : undefined);
  const isLikely = integration || isNamed || entity.entity_id.startsWith('input_select.');
  if (!states || !isLikely || states.length > MOST_DAY_TYPES) return undefined;
  return {
    per: null,
    integration: integration?.name ?? null,
    has_upcoming: integration !== undefined,
    includes_tax: null,
    states: states.filter(isDayType),
  };
}

/** The entities that a tariff could follow, the likeliest first. */
export async function listCandidates(core: CoreLink, kind: Followed['kind']): Promise<Candidate[]> {
  const [states, registry] = await Promise.all([core.call({ type: 'get_states' }, wire.states), readRegistry(core)]);
  const registered = new Map(registry.map((entity) => [entity.entity_id, entity]));
  const candidates = states.flatMap((shown): Candidate[] => {
    const { entity_id, state, attributes } = shown;
    const entity = registered.get(entity_id) ?? { entity_id };
    // A tariff that followed Meterhouse's own price sensor would feed on itself.
    const isOwn = entity.platform === 'mqtt' && String(entity.unique_id).startsWith('meterhouse');
    const facts = !isOwn && (kind === 'price' ? asPrice : asDayType)(shown, entity, registry);
    const { friendly_name: name = entity_id, unit_of_measurement: unit } = attributes;
    return facts ? [{ entity_id, name: String(name), state, unit: unit ? String(unit) : null, ...facts }] : [];
  });
  const rank = (one: Candidate): number => Number(one.integration !== null) + Number(one.has_upcoming);
  return candidates.sort((a, b) => rank(b) - rank(a) || a.name.localeCompare(b.name));
}
