import { z } from 'zod';
import type { SourceContext } from '../../../context.ts';
import type { Core } from '../../../homeassistant/core.ts';
import type { MeterSettings } from '../../../ledger/settings.ts';
import type { Meter } from '../../../metering/meter.ts';
import { DAY, floorTo, HOUR, MINUTE, SECOND, slices } from '../../../metering/time.ts';
import type { Status } from '../../../runtime/health.ts';
import { backOff, Poller } from '../../../runtime/poller.ts';
import type { Part } from '../../../runtime/runtime.ts';
import { externalAmounts, LONGEST_ROW, REVISED } from '../../../sources/homeassistant/past.ts';
import type { AdoptedSensors } from '../../../sources/homeassistant/source.ts';
import type { Costs } from '../../../tariffs/costs.ts';
import type { StatedCost } from '../../../tariffs/stated-costs.ts';
import { findSpikes, pricedHours } from '../spikes/find.ts';

/** The statistics in which Core has a meter's cost. */
export type CostSource = z.output<typeof storedSource>;
const storedSource = z.object({
  /** For each register, its own statistic and that of its cost. */
  registers: z.array(z.object({ usage: z.string(), cost: z.string() })),
  currency: z.string(),
  /** Where the meter's tariff takes over. Without one, the statistics are followed for good. */
  end: z.number().optional(),
  /** The end of the last row that was read. */
  until: z.number().optional(),
  isRead: z.boolean().optional(),
});

const CHUNK = 180 * DAY;

/** Copies the costs that Core has worked out or been told, so that the past keeps the prices that it had. */
export class CostHistory implements Part {
  private readonly sources: MeterSettings<CostSource>;
  /** Made with the first source, so that a home without any has nothing idle in its health list. */
  private poller: Poller | undefined;

  constructor(
    private readonly core: Core,
    private readonly context: SourceContext,
    private readonly parts: { sensors: AdoptedSensors; costs: Costs },
  ) {
    this.sources = context.ledger.meterSettings('homeassistant/costs', storedSource);
    core.events.on('up', () => this.poller?.wake());
  }

  start(): void {
    if (this.due().length > 0) this.wake();
  }

  async stop(): Promise<void> {
    await this.poller?.stop();
  }

  has(meter: Meter): boolean {
    return this.sources.get(meter) !== undefined;
  }

  /** Whether some meter's costs have yet to be read for the first time. */
  get isBehind(): boolean {
    return this.due().some(({ source }) => !source.isRead);
  }

  follow(meter: Meter, source: CostSource): void {
    this.sources.set(meter, source);
    if (this.due().length > 0) this.wake();
  }

  /** The statistic of the cost of a row that was taken over. Core forgets that once the row has gone. */
  costStatisticOf(usage: string): string | undefined {
    const { meters } = this.context.ledger;
    const registers = meters.list().flatMap((meter) => this.sources.get(meter)?.registers ?? []);
    return registers.find((register) => register.usage === usage)?.cost;
  }

  private due(): { meter: Meter; source: CostSource }[] {
    return this.context.ledger.meters.list().flatMap((meter) => {
      const source = this.sources.get(meter);
      return source && !(source.isRead && source.end !== undefined) ? { meter, source } : [];
    });
  }

  private wake(): void {
    this.poller ??= this.startPoller();
    this.poller.wake();
  }

  private startPoller(): Poller {
    const status = this.context.health.source('Home Assistant', 'costs');
    const retryDelay = (failures: number): number => backOff(failures, 5 * SECOND, 15 * MINUTE);
    const poller = new Poller({ status, poll: (signal) => this.poll(status, signal), retryDelay });
    poller.start();
    return poller;
  }

  private async poll(status: Status, signal: AbortSignal): Promise<number> {
    if (!this.core.isUp) return HOUR;
    let wait = HOUR / 2;
    for (const { meter, source } of this.due()) {
      // What is a spike is known once the usage is.
      const adopted = source.registers.flatMap(({ usage }) => this.parts.sensors.withEntity(usage) ?? []);
      if (adopted.every(({ hasPast, pastFault }) => hasPast || pastFault)) await this.read(meter, source, signal);
      else wait = SECOND;
    }
    status.succeed();
    return wait;
  }

  private async read(meter: Meter, source: CostSource, signal: AbortSignal): Promise<void> {
    const { core, context } = this;
    const present = floorTo(context.runtime.now(), HOUR);
    const statistics = [...new Set(source.registers.map(({ cost }) => cost))];
    const start = source.until === undefined ? await firstHourOf(core, statistics) : source.until - REVISED;
    const mended = await this.withoutSpikes(source);
    let { until } = source;
    for (const span of slices({ start: start ?? present, end: Math.min(source.end ?? present, present) }, CHUNK)) {
      const sums = new Map<string, StatedCost>();
      for (const id of statistics) {
        const rows = await core.statistics(id, { start: span.start - LONGEST_ROW, end: span.end + LONGEST_ROW }, [
          'change',
        ]);
        for (const { start, end, value } of externalAmounts(rows, span, present)) {
          const cost = (sums.get(`${start} ${end}`)?.cost ?? 0) + (mended.get(`${id} ${start}`) ?? value);
          sums.set(`${start} ${end}`, { start, end, cost, currency: source.currency });
          until = Math.max(until ?? 0, start + HOUR);
        }
      }
      if (signal.aborted || !context.ledger.meters.withKey(meter.key)) return;
      this.parts.costs.stated.put(meter, [...sums.values()]);
    }
    this.sources.set(meter, { ...source, until, isRead: true });
  }

  /** By statistic and hour, the cost of the hours in which Core has priced a spike, without that. */
  private async withoutSpikes({ registers }: CostSource): Promise<Map<string, number>> {
    const mended = new Map<string, number>();
    for (const { usage, cost } of registers) {
      const adopted = this.parts.sensors.withEntity(usage);
      for (const spike of adopted ? await findSpikes(this.core, this.context.ledger, adopted) : [])
        for (const { start, should } of await pricedHours(this.core, cost, spike))
          mended.set(`${cost} ${start}`, should);
    }
    return mended;
  }
}

/** The first hour in which any of the statistics has a row. */
export async function firstHourOf(core: Core, statistics: readonly string[]): Promise<number | undefined> {
  const starts = (await Promise.all(statistics.map((id) => core.firstHour(id)))).flatMap((start) => start ?? []);
  return starts.length > 0 ? Math.min(...starts) : undefined;
}
