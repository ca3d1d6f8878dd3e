import { z } from 'zod';
import { IntegrationError } from '../runtime/integration-error.ts';

/** Core understood a command and rejected it. Match on the code: the wording changes between versions. */
export class CommandRefused extends IntegrationError {
  constructor(
    command: string,
    readonly code: string,
    reason: string,
  ) {
    const advice: Record<string, string> = {
      unauthorized: "Use an administrator's token.",
      unknown_command: `Check that its ${command.split('/')[0]} integration is loaded.`,
    };
    super(
      `it refused ${command} (${reason.replace(/\.$/, '')}). ${advice[code] ?? ''}`.trim(),
      code in advice ? 'needs_attention' : 'retrying',
    );
  }
}

/** For `catch`: undefined if Core does not have the thing. */
export function unlessNotFound(error: unknown): undefined {
  if (error instanceof CommandRefused && error.code === 'not_found') return undefined;
  throw error;
}

/** For `catch`: undefined if Core rejects the command, as it does when the integration is not loaded. */
export function unlessRefused(error: unknown): undefined {
  if (error instanceof CommandRefused) return undefined;
  throw error;
}

export const anything = z.unknown();

export const coreSettings = z.object({
  version: z.string(),
  state: z.string().default('RUNNING'),
  time_zone: z.string(),
  currency: z.string().nullish(),
  language: z.string().nullish(),
  country: z.string().nullish(),
  unit_system: z.object({ volume: z.string().optional(), length: z.string().optional() }).optional(),
});
export type CoreSettings = z.output<typeof coreSettings>;

/** Whether a version such as `2026.2.3` is of the given month or later. */
export function isAtLeast(version: string, year: number, month: number): boolean {
  const [ownYear, ownMonth] = version.split('.').map(Number);
  return ownYear > year || (ownYear === year && ownMonth >= month);
}

export const users = z.array(
  z.object({ id: z.string(), is_owner: z.boolean(), is_active: z.boolean(), group_ids: z.array(z.string()) }),
);

const attributes = z.record(z.string(), z.unknown());

export const states = z.array(z.object({ entity_id: z.string(), state: z.string(), attributes }));

export const registryEntries = z.array(
  z.object({ entity_id: z.string(), platform: z.string(), unique_id: z.unknown(), device_id: z.string().nullish() }),
);

export const deviceEntries = z.array(
  z.object({
    id: z.string(),
    manufacturer: z.string().nullish().catch(undefined),
    model: z.string().nullish().catch(undefined),
    via_device_id: z.string().nullish(),
    connections: z.array(z.array(z.unknown())).default([]),
  }),
);

const shortState = z.object({ s: z.string(), a: attributes, lc: z.number() });

/** An event of `subscribe_entities`: whole states, differences, and removals. */
export const entitiesEvent = z.object({
  a: z.record(z.string(), shortState).optional(),
  c: z
    .record(
      z.string(),
      z.object({ '+': shortState.partial().optional(), '-': z.object({ a: z.array(z.string()) }).optional() }),
    )
    .optional(),
  r: z.array(z.string()).optional(),
});

const figure = z
  .number()
  .nullish()
  .transform((value) => value ?? undefined)
  .optional();
const statisticRow = z.object({
  start: z.number(),
  sum: figure,
  state: figure,
  change: figure,
  mean: figure,
  min: figure,
  max: figure,
});
/** One hour. `sum` and `state` are those at its end. */
export type StatisticRow = z.output<typeof statisticRow>;
export type StatisticType = Exclude<keyof StatisticRow, 'start'>;
export const statisticRows = z.record(z.string(), z.array(statisticRow));

export const statisticsMetadata = z.array(
  z.object({
    statistic_id: z.string(),
    name: z.string().nullish(),
    has_sum: z.boolean(),
    statistics_unit_of_measurement: z.string().nullish(),
    unit_class: z.string().nullish(),
  }),
);
export type StatisticMetadata = z.output<typeof statisticsMetadata>[number];

/** The `units` that give a statistic as it is stored. Unless told, Core converts to what its sensor shows at the moment. */
export function asStored(metadata: StatisticMetadata): Record<string, string> | undefined {
  const { unit_class: unitClass, statistics_unit_of_measurement: unit } = metadata;
  return unitClass && unit ? { [unitClass]: unit } : undefined;
}

/** The class of units between which Core converts a statistic. */
export const UNIT_CLASSES = {
  energy: 'energy',
  volume: 'volume',
  mass: 'mass',
  distance: 'distance',
  temperature: 'temperature',
  percentage: 'unitless',
  count: null,
} as const;
