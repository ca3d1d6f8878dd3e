import { z } from 'zod';
import type { Meter } from '../../metering/meter.ts';
import { convert, rateUnitOf, type Unit, unitFacts } from '../../metering/units.ts';

const pastMark = z.object({
  /** Every row before this has been read. */
  until: z.number(),
  /** The end and the state of the last row. */
  rowEnd: z.number().optional(),
  state: z.number().optional(),
});

/** A sensor that feeds a meter. Figures are in the meter's unit. */
export const storedAdoption = z.object({
  entityId: z.string(),
  kind: z.enum(['counter', 'rate', 'level']),
  /** False once the owner has let it go. The rest is kept, so that it can be taken up again without a seam. */
  isFollowed: z.boolean(),
  /** Its sign is the other way round. */
  invert: z.boolean(),
  /** The sensor feeds another meter too, and this one takes its other sign: a battery's charge beside its discharge. */
  isOtherSide: z.boolean().optional(),
  /** Release 0.1.0 kept here that the counter is net. It is now a setting of the meter. */
  net: z.boolean().optional(),
  /** The last hour of an external statistic that was left out because its usage is negative. */
  negativeAt: z.number().optional(),
  /** The sensors that fed the meter before this one. Their past is in it. */
  predecessors: z.array(z.string()).optional(),
  /** Its statistics before this time are not read, since the meter had readings of its own until then. */
  since: z.number().optional(),
  /** How far its long-term statistics have been read. */
  past: pastMark,
  /** For a counter that says when it starts over: when it last did. Release 0.1.0 added `earlier` to its readings. */
  cycle: z.object({ lastReset: z.string(), earlier: z.number().optional() }).optional(),
});

export type Adoption = z.infer<typeof storedAdoption>;
export type PastMark = z.infer<typeof pastMark>;

/** A statistic that an integration imports, such as `tibber:energy_consumption`. It has no entity to follow. */
export function isExternal({ entityId }: Pick<Adoption, 'entityId'>): boolean {
  return entityId.includes(':');
}

/** Only the grid's meter can take negative usage, which goes to an export meter. */
export function isSigned(meter: Meter, { kind }: Adoption): boolean {
  return meter.metric === 'electricity_import' && (kind === 'rate' || meter.net === true);
}

/** A value in the meter's unit (a rate as its amount in an hour); undefined if the unit does not suit the meter. */
export function inMeterUnit(value: number, unit: Unit, meter: Meter, { kind, invert }: Adoption): number | undefined {
  const { dimension, isRate = false } = unitFacts(unit);
  if (dimension !== unitFacts(meter.unit).dimension || isRate !== (kind === 'rate')) return undefined;
  return convert(value, unit, meter.unit) * (invert ? -1 : 1);
}

/** What `Live` wants of a rate that is given as its amount in an hour. */
export function liveRate(perHour: number, meter: Meter): number {
  return Number(convert(Math.max(0, perHour), meter.unit, rateUnitOf(meter.unit) ?? meter.unit).toPrecision(12));
}
