import type { CoreLink } from '../homeassistant/link.ts';
import type { Ledger } from '../ledger/ledger.ts';
import type { Meter } from '../metering/meter.ts';
import type { Tariff } from '../metering/tariff.ts';
import { ceilTo, DAY, QUARTER_HOUR, SECOND, type Span } from '../metering/time.ts';
import type { Part, Runtime } from '../runtime/runtime.ts';
import type { Costs } from './costs.ts';
import { DayTypeWatch } from './prices/day-type-watch.ts';
import { announceFrom, entitiesOf, type Followed, keyOf, metersFollowing } from './prices/followed.ts';
import { PriceWatch } from './prices/price-watch.ts';
import type { WatchContext } from './prices/watch.ts';

const TIMEOUT = 15 * SECOND;

/** Keeps a watch on each entity that a tariff follows. */
export class PriceFollower implements Part {
  private readonly watches = new Map<string, PriceWatch | DayTypeWatch>();
  /** The entities that comparisons are waiting for, each with the start of what it compares. */
  private readonly compared = new Set<Followed & { from: number }>();
  private isRunning = false;
  private ticking: NodeJS.Timeout | undefined;
  private afterImport: NodeJS.Timeout | undefined;

  constructor(
    private readonly core: CoreLink,
    private readonly costs: Costs,
    private readonly ledger: Ledger,
    private readonly runtime: Runtime,
  ) {}

  start(): void {
    this.isRunning = true;
    this.costs.tariffs.events.on('change', this.onTariffs);
    this.ledger.events.on('usage', this.onUsage);
    this.update();
    this.tickLater();
  }

  stop(): void {
    this.isRunning = false;
    this.costs.tariffs.events.off('change', this.onTariffs);
    this.ledger.events.off('usage', this.onUsage);
    clearTimeout(this.ticking);
    clearTimeout(this.afterImport);
    this.update();
  }

  watchOf(followed: Followed): PriceWatch | DayTypeWatch | undefined {
    return this.watches.get(keyOf(followed));
  }

  /** Fetches an entity's past for a tariff comparison. On failure the usage simply shows as unpriced. */
  async prefetch(followed: Followed, from: number): Promise<void> {
    const wanted = { ...followed, from };
    this.compared.add(wanted);
    this.update();
    await this.caughtUp([followed], TIMEOUT);
    this.compared.delete(wanted);
    this.update();
  }

  /** Waits a moment for a new tariff's prices, so that the page which set it does not first show none. */
  async settle(tariff: Tariff): Promise<void> {
    if (this.core.isUp) await this.caughtUp(entitiesOf(tariff), 2 * SECOND);
  }

  private async caughtUp(entities: readonly Followed[], longest: number): Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    const timeout = new Promise((resolve) => (timer = setTimeout(resolve, longest).unref()));
    await Promise.race([Promise.all(entities.map((followed) => this.watchOf(followed)?.catchUp())), timeout]);
    clearTimeout(timer);
  }

  private tickLater(): void {
    const now = this.runtime.now();
    const tick = (): void => {
      for (const watch of this.watches.values()) watch.tick();
      this.tickLater();
    };
    this.ticking = setTimeout(tick, ceilTo(now + 1, QUARTER_HOUR) - now).unref();
  }

  /** A meter that starts to follow an entity may need more of its past than the others did. */
  private readonly onTariffs = (): void => {
    this.update();
    for (const watch of this.watches.values()) void watch.catchUp();
  };

  /** So may one that is given old usage. */
  private readonly onUsage = (_meter: Meter, { start }: Span): void => {
    if (this.watches.size === 0 || start > this.runtime.now() - DAY) return;
    clearTimeout(this.afterImport);
    this.afterImport = setTimeout(this.onTariffs, SECOND).unref();
  };

  private update(): void {
    const tariffs = this.isRunning ? this.ledger.meters.list().flatMap((meter) => this.costs.tariffs.own(meter)) : [];
    const all = this.isRunning ? [...tariffs.flatMap(entitiesOf), ...this.compared] : [];
    const wanted = new Map(all.map((followed) => [keyOf(followed), followed]));
    for (const [key, watch] of this.watches) {
      if (wanted.has(key)) continue;
      this.watches.delete(key);
      watch.end();
    }
    for (const [key, followed] of wanted) if (!this.watches.has(key)) this.watch(followed);
  }

  private watch(followed: Followed): void {
    const { core, costs, ledger, runtime } = this;
    const context: WatchContext = {
      core,
      runtime,
      changed: (from) => announceFrom(from, followed, ledger, costs),
      neededFrom: () =>
        Math.min(
          runtime.now() - DAY,
          ...metersFollowing(followed, ledger, costs).map((meter) => ledger.extent(meter)?.start ?? Infinity),
          ...[...this.compared].filter((one) => keyOf(one) === keyOf(followed)).map(({ from }) => from),
        ),
    };
    const watch =
      followed.kind === 'price'
        ? new PriceWatch(followed.entityId, costs.entityPrices, context)
        : new DayTypeWatch(followed.entityId, costs.dayTypes.timeline, context);
    this.watches.set(keyOf(followed), watch);
    watch.start();
  }
}
