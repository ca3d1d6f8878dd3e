import { createHash } from 'node:crypto';
import { z } from 'zod';
import { storedSpan } from '../ledger/schemas.ts';
import type { Span } from '../metering/time.ts';
import { KIND_NAMES } from './kinds.ts';

/** Neurio's list. What it lacks, such as a washing machine, is `other` with a label. */
export const APPLIANCE_NAMES = [
  'air_conditioner',
  'dryer',
  'electric_kettle',
  'heater',
  'microwave',
  'other',
  'oven',
  'refrigerator',
  'stove',
  'toaster',
  'unidentified',
] as const;
export type ApplianceName = (typeof APPLIANCE_NAMES)[number];

export const EVENT_STATUSES = ['in_progress', 'cycled', 'complete'] as const;

/** `detected` in whole-house power, measured by a `submeter`, or `imported` from Neurio's cloud. */
export const APPLIANCE_ORIGINS = ['detected', 'submeter', 'imported'] as const;

export type Appliance = z.infer<typeof storedAppliance>;
export const storedAppliance = z.object({
  id: z.string(),
  /** The whole-house meter that it was found on, or its own submeter. */
  meterKey: z.number(),
  origin: z.enum(APPLIANCE_ORIGINS),
  /** The id that it had in the cloud that it came from. */
  externalId: z.string().optional(),
  /** One of `APPLIANCE_NAMES`, or whatever else a cloud called it. */
  name: z.string(),
  /** May be empty. */
  label: z.string(),
  tags: z.array(z.string()),
  /** Who chose the name and the label. Only the owner's choice is never changed. */
  namedBy: z.enum(['guess', 'source', 'owner']),
  /** How well it fits the name that was guessed, from 0 to 1. */
  confidence: z.number().optional(),
  /** What it usually draws, in W. */
  power: z.number().optional(),
  createdAt: z.number(),
  updatedAt: z.number(),
  /** The appliance that the owner made it a part of. */
  mergedInto: z.string().optional(),
  /** Finer than `name`. `rest` marks the entry "Other", which holds a meter's small unknown loads. */
  kind: z.enum([...KIND_NAMES, 'rest']).optional(),
  /** The entry that it is shown in: "Other", an appliance of which it is a setting, or a submeter that measures it. */
  partOf: z.string().optional(),
  /** The owner has set or cleared `partOf`, so nothing else does. */
  placedBy: z.literal('owner').optional(),
});

/** One stretch between switching on and off. */
export type Cycle = z.infer<typeof storedCycle>;
const storedCycle = storedSpan.extend({
  /** In Ws. */
  energy: z.number(),
});

/** What a detector or a cloud says about one use. Until it is complete, `end` is as far as it is known to have run. */
export type EventFacts = z.infer<typeof storedEventFacts>;
export const storedEventFacts = storedSpan.extend({
  id: z.string(),
  status: z.enum(EVENT_STATUSES),
  /** In Ws. */
  energy: z.number(),
  /** In W, over its cycles and not the pauses between them. */
  averagePower: z.number(),
  cycleCount: z.number(),
  lastCycle: storedCycle,
  /** Confidence by name. */
  guesses: z.record(z.string(), z.number()).optional(),
});

/** One use of an appliance, as it is served. */
export interface ApplianceEvent extends Required<EventFacts> {
  applianceId: string;
  /** The appliance that it was first given to: `applianceId`, or one that is now merged into it. */
  groupId: string;
  /** Whether its appliance was named by the owner or a source, and not by a guess. */
  isConfirmed: boolean;
  updatedAt: number;
}

/** What an appliance used in a span. */
export interface ApplianceUsage extends Span {
  /** In Ws. An event that crosses an edge is split in proportion to time; a submeter's figure is the ledger's. */
  energy: number;
  /** In ms. */
  timeOn: number;
  /** In W, over its cycles; 0 if it did not run. */
  averagePower: number;
  /** The events that start in the span, and in the first span also those under way at its start. */
  eventCount: number;
  lastEvent?: ApplianceEvent;
}

/** An id that is the same whenever it is made from the same parts. */
export function idOf(...parts: (string | number)[]): string {
  return createHash('sha256').update(parts.join('/')).digest('hex').slice(0, 16);
}

export function isOther({ kind }: Appliance): boolean {
  return kind === 'rest';
}

/** The appliance's display name. */
export function titleOf({ name, label, power }: Appliance): string {
  if (label) return label;
  const words = `${name.charAt(0).toUpperCase()}${name.slice(1).replaceAll('_', ' ')}`;
  return name === 'unidentified' && power ? `${words} ${Number(power.toPrecision(2))} W` : words;
}
