import { z } from 'zod';
import { parseDateTime } from '../../../metering/timestamps.ts';

/** Neurio's document shows some numbers as text, such as `"2.568036E7"`. */
const amount = z.preprocess(
  (value) => (typeof value === 'string' && value.trim() ? Number(value) : value),
  z.number('expected a number'),
);

/** A time without an offset is in UTC. */
const instant = z.string().transform((text, context) => {
  const parsed = parseDateTime(text);
  if (!parsed) context.addIssue('expected an ISO 8601 time');
  return parsed ? parsed.wallTime - (parsed.offset ?? 0) : z.NEVER;
});

/** For optional details: absent, null and malformed all give undefined. */
function ifSound<Schema extends z.ZodType>(schema: Schema): z.ZodCatch<z.ZodOptional<Schema>> {
  return schema.optional().catch(undefined);
}

const id = z.string().min(1).max(64);
const words = z.string().transform((text) =>
  text
    .toWellFormed()
    .replace(/\p{Cc}+/gu, ' ')
    .trim()
    .slice(0, 100),
);

export const tokenAnswer = z.object({
  access_token: z.string().regex(/^[!-~]+$/, 'expected a token'),
  expires_in: ifSound(amount),
});

export const errorAnswer = z.object({
  code: ifSound(words),
  error: ifSound(words),
  message: ifSound(words),
  errors: ifSound(z.array(z.object({ message: words }))),
});

const sensor = z
  .object({
    id: ifSound(id),
    sensorId: ifSound(id),
    name: ifSound(words),
    channels: ifSound(z.array(z.object({ channelType: z.string().toLowerCase() }))),
  })
  .refine((given) => given.sensorId ?? given.id, 'expected a sensorId')
  .transform((given) => ({
    id: given.sensorId ?? given.id ?? '',
    name: given.name,
    channelTypes: given.channels?.map(({ channelType }) => channelType) ?? [],
  }));

const location = z.object({
  id,
  name: ifSound(words),
  timezone: ifSound(z.string()),
  createdAt: ifSound(instant),
  sensors: z.array(sensor).nullish(),
  budget: ifSound(amount),
  postalCode: ifSound(words),
  homeType: ifSound(words),
  homeSize: ifSound(amount),
  residents: ifSound(amount),
  billingType: ifSound(z.string()),
  energyRate: ifSound(amount),
  billingCycleDay: ifSound(amount),
  fixedCharge: ifSound(amount),
  taxRate: ifSound(amount),
  pricingTiers: ifSound(z.array(z.object({ minConsumption: amount, maxConsumption: amount.nullish(), price: amount }))),
  timeOfUsePricing: ifSound(
    z.object({
      weekends: ifSound(z.string()),
      pricingPeriods: z.array(z.object({ start: amount, end: amount, price: amount, type: ifSound(words) })),
    }),
  ),
});

export const userAnswer = z.object({ createdAt: ifSound(instant), locations: z.array(location) });

const submeter = { name: ifSound(words), channelNumber: amount.pipe(z.int().min(0).max(999)) };

export const sampleAnswer = z.object({
  timestamp: instant,
  consumptionPower: amount,
  consumptionEnergy: amount.nullish(),
  generationPower: amount.nullish(),
  generationEnergy: amount.nullish(),
  netPower: amount.nullish(),
  submeters: z.array(z.object({ ...submeter, power: amount.nullish(), energy: amount.nullish() })).nullish(),
});

export const statsAnswer = z.array(
  z.object({
    start: instant,
    end: instant,
    consumptionEnergy: amount.nullish(),
    generationEnergy: amount.nullish(),
    importedEnergy: amount.nullish(),
    exportedEnergy: amount.nullish(),
    submeters: z.array(z.object({ ...submeter, energy: amount.nullish() })).nullish(),
  }),
);

const appliance = z.object({
  id,
  name: words.catch('unidentified'),
  label: ifSound(words),
  tags: ifSound(z.array(words).max(50)),
  createdAt: ifSound(instant),
});

export const appliancesAnswer = z.array(appliance);

export const eventsAnswer = z.array(
  z.object({
    id,
    appliance: appliance.nullish(),
    status: z.enum(['in_progress', 'cycled', 'complete']).catch('complete'),
    start: instant,
    end: instant.nullish(),
    energy: amount.nullish(),
    averagePower: amount.nullish(),
    cycleCount: ifSound(amount),
    guesses: ifSound(z.record(z.string().max(100), amount)),
    lastCycle: ifSound(z.object({ start: instant, end: instant, energy: amount })),
  }),
);

export type CloudUser = z.output<typeof userAnswer>;
export type CloudLocation = z.output<typeof location>;
export type CloudSensor = z.output<typeof sensor>;
export type CloudSample = z.output<typeof sampleAnswer>;
export type StatsRow = z.output<typeof statsAnswer>[number];
export type ListedAppliance = z.output<typeof appliance>;
export type CloudEvent = z.output<typeof eventsAnswer>[number];
