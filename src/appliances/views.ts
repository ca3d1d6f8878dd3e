import { z } from 'zod';
import type { Ledger } from '../ledger/ledger.ts';
import type { Meter } from '../metering/meter.ts';
import { hull, SECOND, type Span } from '../metering/time.ts';
import { formatInstant } from '../metering/timestamps.ts';
import { convert, MILLION } from '../metering/units.ts';
import { zoneNamed } from '../metering/zone.ts';
import {
  APPLIANCE_ORIGINS,
  type Appliance,
  type ApplianceEvent,
  EVENT_STATUSES,
  isOther,
  titleOf,
} from './appliance.ts';
import type { Appliances } from './appliances.ts';
import { KIND_NAMES, kindOf } from './kinds.ts';
import { HomePrices, type PriceContext, Prices, sortedEdges } from './prices.ts';

const cost = z.number().nullable().describe('At the price of the moment, without fixed charges. Null without a price');

export const eventReply = z
  .object({
    id: z.string(),
    appliance: z.string(),
    status: z.enum(EVENT_STATUSES),
    start: z.string(),
    end: z.string().describe('Until it is complete, as far as it is known to have run'),
    energy: z.number().describe('In kWh'),
    average_power: z.number().describe('In W, while it was on'),
    cycles: z.number(),
    cost,
    currency: z.string().nullable(),
  })
  .meta({ id: 'ApplianceEvent' });

const partReply = z.object({
  id: z.string(),
  title: z.string(),
  kind: z.enum(KIND_NAMES),
  label: z.string(),
  power: z.number().nullable(),
  why: z
    .enum(['merged', 'alike', 'small', 'measured'])
    .describe('`merged` by the owner; a setting that is `alike`; `small` and unknown; `measured` by this submeter'),
});

export const applianceReply = z
  .object({
    id: z.string(),
    meter: z.string(),
    origin: z.enum(APPLIANCE_ORIGINS).describe("Only a submeter's figures are measured; the others are estimates"),
    title: z.string().describe('What to call it in a list'),
    name: z.string().describe("One of Neurio's appliance names"),
    kind: z.enum(KIND_NAMES).describe('Finer than `name`'),
    label: z.string(),
    tags: z.array(z.string()),
    named_by: z.enum(['guess', 'source', 'owner']),
    confidence: z.number().nullable().describe('Of a guessed name, from 0 to 1'),
    power: z.number().nullable().describe('What it usually draws, in W'),
    running: z.boolean(),
    last_event: eventReply.nullable(),
    parts: z.array(partReply).describe('The appliances that are shown in this entry'),
    part_of: z.string().nullable().describe('The entry that it is shown in, if it has none of its own'),
    is_other: z.boolean().describe('Whether this is "Other", which holds the small unknown loads of its meter'),
  })
  .meta({ id: 'Appliance' });

export const usageReply = z.object({
  id: z.string(),
  currency: z.string().nullable(),
  rows: z.array(
    z.object({
      start: z.string(),
      end: z.string(),
      energy: z.number().nullable().describe('In kWh. Null where nothing was measured, and before it was first seen'),
      cost,
      seconds_on: z.number(),
      events: z.number(),
    }),
  ),
});

export function kilowattHours(energy: number): number {
  return rounded(convert(energy, 'Ws', 'kWh'));
}

function rounded(value: number): number {
  return Math.round(value * MILLION) / MILLION;
}

/** Formats appliances and events for the own API. */
export class Views {
  private readonly ledger: Ledger;

  constructor(
    private readonly appliances: Appliances,
    private readonly context: PriceContext,
  ) {
    this.ledger = context.ledger;
  }

  meterOf({ meterKey }: Appliance): Meter {
    return this.ledger.meters.withKey(meterKey) as Meter;
  }

  appliance(appliance: Appliance): z.input<typeof applianceReply> {
    const { id, origin, name, label, tags, namedBy, confidence = null, power = null } = appliance;
    const last = this.appliances.lastEvent(appliance);
    return {
      ...{ id, meter: this.meterOf(appliance).id, origin, title: titleOf(appliance), name, label, tags },
      kind: kindOf(appliance),
      named_by: namedBy,
      confidence,
      power,
      running: this.appliances.isRunning(appliance),
      last_event: last ? this.events([last])[0] : null,
      parts: this.partsOf(appliance),
      part_of: this.appliances.hostOf(appliance)?.id ?? null,
      is_other: isOther(appliance),
    };
  }

  private partsOf(whole: Appliance): z.input<typeof partReply>[] {
    const why = isOther(whole) ? 'small' : whole.origin === 'submeter' ? 'measured' : 'alike';
    return (
      [...this.appliances.partsOf(whole).slice(1), ...this.appliances.twinsOf(whole)]
        // Those that are merged into "Other" are no longer followed, and only their past is left.
        .filter(({ mergedInto }) => !mergedInto || !isOther(whole))
        .map((part) => {
          const { id, label, power = null, mergedInto } = part;
          return { id, title: titleOf(part), kind: kindOf(part), label, power, why: mergedInto ? 'merged' : why };
        })
    );
  }

  events(events: readonly ApplianceEvent[]): z.input<typeof eventReply>[] {
    const span = events.reduce<Span | undefined>(
      (all, { start, end }) => hull(all, { start, end: end + 1 }),
      undefined,
    );
    if (!span) return [];
    const pricesFor = this.pricesIn(span);
    return events.map((event) => {
      const meter = this.meterOf(this.appliances.require(event.applianceId));
      const [zone, prices] = [zoneNamed(meter.timezone), pricesFor(meter)];
      const cost = prices.costOf(event.energy, event);
      return {
        id: event.id,
        appliance: event.applianceId,
        status: event.status,
        start: formatInstant(event.start, zone),
        end: formatInstant(event.end, zone),
        energy: kilowattHours(event.energy),
        average_power: event.averagePower,
        cycles: event.cycleCount,
        cost: cost === null ? null : rounded(cost),
        currency: prices.currency ?? null,
      };
    });
  }

  /** Remembers the prices of each meter that it is asked for. */
  private pricesIn(span: Span, home = new HomePrices(this.context, span)): (meter: Meter) => Prices {
    const known = new Map<number, Prices>();
    return (meter) => {
      const prices = known.get(meter.key) ?? new Prices(this.context, meter, span, home);
      known.set(meter.key, prices);
      return prices;
    };
  }

  /** As `pricesIn`, for a span that may be long. */
  async loadPrices(span: Span): Promise<(meter: Meter) => Prices> {
    const home = new HomePrices(this.context, span);
    await home.prepare();
    return this.pricesIn(span, home);
  }

  usage(appliance: Appliance, edges: readonly number[], prices: Prices): z.input<typeof usageReply> {
    const meter = this.meterOf(appliance);
    const zone = zoneNamed(meter.timezone);
    const measured = this.ledger.amounts(meter, edges);
    const [first] = this.appliances.eventsIn([appliance], { start: 0, end: Infinity }, { limit: 1 });
    const seenFrom = appliance.origin === 'submeter' ? 0 : (first?.start ?? Infinity);
    const pieces = this.appliances.usage(appliance, sortedEdges(edges, prices.edges));
    let next = 0;
    const rows = measured.map((amount, index) => {
      const [start, end] = [edges[index], edges[index + 1]];
      let [energy, timeOn, events] = [0, 0, 0];
      let cost: number | null = 0;
      for (; pieces[next]?.start < end; next++) {
        const piece = pieces[next];
        const price = prices.costOf(piece.energy, piece);
        cost = cost === null || price === null ? null : cost + price;
        energy += piece.energy;
        timeOn += piece.timeOn;
        events += piece.eventCount;
      }
      const isKnown = energy > 0 || (amount !== null && end > seenFrom);
      return {
        start: formatInstant(start, zone),
        end: formatInstant(end, zone),
        energy: isKnown ? kilowattHours(energy) : null,
        cost: isKnown && cost !== null ? rounded(cost) : null,
        seconds_on: Math.round(timeOn / SECOND),
        events,
      };
    });
    return { id: appliance.id, currency: prices.currency ?? null, rows };
  }
}
