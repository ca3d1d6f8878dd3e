import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import type { Core } from '../../../homeassistant/core.ts';
import { anything, asStored, type StatisticMetadata } from '../../../homeassistant/wire.ts';
import type { Ledger } from '../../../ledger/ledger.ts';
import type { MeterSettings } from '../../../ledger/settings.ts';
import type { Meter } from '../../../metering/meter.ts';
import { RequestError } from '../../../metering/request-error.ts';
import { HOUR, MINUTE, overlaps, SECOND, type Span } from '../../../metering/time.ts';
import { convert } from '../../../metering/units.ts';
import { IntegrationError } from '../../../runtime/integration-error.ts';
import { oneAtATime } from '../../../runtime/one-at-a-time.ts';
import type { AdoptedSensor } from '../../../sources/homeassistant/adopted-sensor.ts';
import { unitOf } from '../../../sources/homeassistant/catalogue.ts';
import type { AdoptedSensors } from '../../../sources/homeassistant/source.ts';
import { findSpikes, pricedHours, type Spike } from './find.ts';

/** One hour that is changed in one of Core's statistics, in that statistic's unit. */
type Adjustment = z.output<typeof storedAdjustment>;
const storedAdjustment = z.object({
  statistic: z.string(),
  start: z.number(),
  has: z.number(),
  should: z.number(),
  /** The five minutes in which it happened, if Core still has those. */
  at: z.number(),
});
type Mend = z.output<typeof storedMend>;
const storedMend = z.object({
  statistic: z.string(),
  start: z.number(),
  end: z.number(),
  hours: z.array(z.object({ start: z.number(), has: z.number(), should: z.number() })),
  adjustments: z.array(storedAdjustment),
  /** False while some of the adjustments may be missing, as after a lost connection. */
  isDone: z.boolean(),
});

export interface ListedSpike extends Spike {
  id: string;
  meter: Meter;
  statistic: string;
  isMended: boolean;
}

/** Core compiles an hour some minutes after we have seen it. */
const FOUND_LIFE = 5 * MINUTE;
const LONGEST_WAIT_FOR_RECORDER = 30 * SECOND;

/** Finds the spikes that Core's own statistics still have, and mends them there as its developer tools would. */
export class SpikeMender {
  /** By the spike's start. */
  private readonly mends: MeterSettings<Mend>;
  private readonly found: Map<number, { spikes: Promise<Spike[]>; at: number }>;
  private readonly inTurn = oneAtATime();

  constructor(
    private readonly core: Core,
    private readonly ledger: Ledger,
    private readonly sensors: AdoptedSensors,
    private readonly costStatisticOf: (statistic: string) => Promise<string | undefined>,
  ) {
    this.mends = ledger.meterSettings('homeassistant/mends', storedMend);
    this.found = ledger.meters.map();
    ledger.events.on('anomalies', ({ key }) => this.found.delete(key));
    core.events.on('up', () => this.found.clear());
  }

  /** The open and the mended ones, newest first. */
  async list(): Promise<ListedSpike[]> {
    const all = this.ledger.meters
      .list()
      .flatMap((meter) => this.mends.of(meter).map(([, mend]) => listed(meter, mend.statistic, mend, mend.isDone)));
    for (const adopted of this.sensors.list().filter(({ hasPast }) => hasPast)) {
      const { meter, adoption } = adopted;
      const isKnown = (span: Span): boolean => all.some((one) => one.meter.key === meter.key && overlaps(one, span));
      const open = (await this.spikesOf(adopted)).filter((spike) => !isKnown(spike));
      all.push(...open.map((spike) => listed(meter, adoption.entityId, spike, false)));
    }
    return all.sort((a, b) => b.start - a.start);
  }

  /** Sets a spike's hours to what the ledger has, in the sensor's statistic and in that of its cost. */
  mend(id: string): Promise<void> {
    return this.inTurn(async () => {
      const spike = await this.require(id);
      const { meter, statistic, start, end, hours } = spike;
      const begun = this.mends.get(meter, String(start));
      if (begun?.isDone) return;
      const adjustments = begun?.adjustments ?? (await this.plan(spike));
      // On disk first: if the answer is lost, the way back is not.
      const mend = { statistic, start, end, hours, adjustments, isDone: false };
      this.mends.set(meter, mend, String(start));
      for (const adjustment of adjustments) await this.adjust(adjustment, adjustment.has, adjustment.should);
      this.mends.set(meter, { ...mend, isDone: true }, String(start));
    });
  }

  undo(id: string): Promise<void> {
    return this.inTurn(async () => {
      const { meter, start } = await this.require(id);
      const mend = this.mends.get(meter, String(start));
      if (!mend) throw new RequestError('That spike has not been mended.', 'id', 'conflict');
      for (const adjustment of mend.adjustments) await this.adjust(adjustment, adjustment.should, adjustment.has);
      this.mends.delete(meter, String(start));
      this.found.delete(meter.key);
    });
  }

  private async require(id: string): Promise<ListedSpike> {
    // The owner may have adjusted it in Home Assistant since it was found.
    this.found.delete(this.ledger.meters.get(id.replace(/-\d+$/, ''))?.key ?? 0);
    const spike = (await this.list()).find((one) => one.id === id);
    if (spike) return spike;
    throw new RequestError(`There is no spike "${id}". It may have been mended in Home Assistant.`, 'id', 'not_found');
  }

  private spikesOf(adopted: AdoptedSensor): Promise<Spike[]> {
    const { key } = adopted.meter;
    const known = this.found.get(key);
    if (known && performance.now() - known.at < FOUND_LIFE) return known.spikes;
    const spikes = findSpikes(this.core, this.ledger, adopted);
    this.found.set(key, { spikes, at: performance.now() });
    spikes.catch(() => this.found.delete(key));
    return spikes;
  }

  private async plan(spike: ListedSpike): Promise<Adjustment[]> {
    const { meter, statistic } = spike;
    const unit = unitOf({ unit_of_measurement: (await this.core.metadata(statistic))?.statistics_unit_of_measurement });
    const held = (amount: number): number => convert(amount, meter.unit, unit ?? meter.unit);
    const cost = await this.costStatisticOf(statistic);
    const hours = [
      ...spike.hours.map(({ start, has, should }) => ({ statistic, start, has: held(has), should: held(should) })),
      ...(cost ? await pricedHours(this.core, cost, spike) : []).map((hour) => ({ ...hour, statistic: String(cost) })),
    ];
    const adjustments: Adjustment[] = [];
    for (const hour of hours) {
      const span = { start: hour.start, end: hour.start + HOUR };
      const fine = await this.core.statistics(hour.statistic, span, ['change'], undefined, '5minute');
      const sign = Math.sign(hour.has - hour.should);
      const [worst] = fine.toSorted((a, b) => sign * ((b.change ?? 0) - (a.change ?? 0)));
      adjustments.push({ ...hour, at: worst?.start ?? hour.start });
    }
    return adjustments;
  }

  /** Changes an hour from one value to another. It does nothing to an hour that has the latter, so it can be repeated. */
  private async adjust({ statistic, start, at }: Adjustment, from: number, to: number): Promise<void> {
    const metadata = await this.core.metadata(statistic);
    const isNear = (value: number | undefined, wanted: number): boolean =>
      value !== undefined && Math.abs(value - wanted) <= 1e-6 + 1e-6 * Math.abs(from - to);
    const present = await this.changeAt(metadata, start);
    if (isNear(present, to)) return;
    if (!isNear(present, from)) {
      const hour = `The hour from ${new Date(start).toISOString()} of ${statistic}`;
      throw new RequestError(
        `${hour} has been changed in Home Assistant since. Adjust it in its developer tools.`,
        'id',
        'conflict',
      );
    }
    const message = {
      type: 'recorder/adjust_sum_statistics',
      statistic_id: statistic,
      start_time: new Date(at).toISOString(),
      adjustment: to - from,
      adjustment_unit_of_measurement: metadata?.statistics_unit_of_measurement ?? null,
    };
    await this.core.call(message, anything);
    // Core answers as soon as the change is queued.
    for (let waited = 0, pause = 20; !isNear(await this.changeAt(metadata, start), to); waited += pause, pause *= 1.5) {
      if (waited > LONGEST_WAIT_FOR_RECORDER)
        throw new IntegrationError(`its recorder has not adjusted ${statistic} yet. Look again in a few minutes.`);
      await sleep(pause);
    }
  }

  private async changeAt(metadata: StatisticMetadata | undefined, start: number): Promise<number | undefined> {
    if (!metadata) return undefined;
    const span = { start, end: start + HOUR };
    return (await this.core.statistics(metadata.statistic_id, span, ['change'], asStored(metadata)))[0]?.change;
  }
}

function listed(meter: Meter, statistic: string, { start, end, hours }: Spike, isMended: boolean): ListedSpike {
  return { id: `${meter.id}-${start}`, meter, statistic, start, end, hours, isMended };
}
