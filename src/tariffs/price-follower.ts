import type { CoreLink, EntityState } from '../homeassistant/link.ts';
import type { Ledger } from '../ledger/ledger.ts';
import type { Meter } from '../metering/meter.ts';
import { ceilTo, DAY, EARLIEST, floorTo, HOUR, MINUTE, SECOND, type Span } from '../metering/time.ts';
import { isUnit, UNIT_NAMES, type Unit } from '../metering/units.ts';
import { messageOf, type Part, type Runtime } from '../runtime/runtime.ts';
import type { Costs } from './costs.ts';
import type { EntityPrice } from './price-history.ts';

const HUNDREDTHS = /^(c|ct|cts|cent|cents|¢|c€|ct€|€ct|€c|eurocent|p|pence|snt|øre|öre|ore|gr|rp)\.?$/i;
const YEAR = 365 * DAY;
const TIMEOUT = 15 * SECOND;
const RETRY = 5 * MINUTE;

/** What a unit such as `ct/kWh` or `EUR/MWh` says of a price. */
export function readPriceUnit(text: unknown): { scale: number; per: Unit | undefined } {
  const [money = '', amount = ''] = typeof text === 'string' ? text.split('/').map((part) => part.trim()) : [];
  const name = amount.replace(/3$/, '³').replace(/^therms$/i, 'therm');
  // Ignoring case, mWh and MWh both match. Prices are per MWh.
  const per = isUnit(name) ? name : UNIT_NAMES.findLast((unit) => unit.toLowerCase() === name.toLowerCase());
  return { scale: money === 'GBp' || HUNDREDTHS.test(money) ? 100 : 1, per };
}

interface Watch {
  end(): void;
  /** Settles once the first state and the past have been stored. */
  ready: Promise<void>;
  heardAt: number;
  hasPast: boolean;
  /** Hours in which no state was seen, each with the first price after it. */
  silences: (Span & { next: EntityPrice })[];
  work: Promise<void>;
  retry?: NodeJS.Timeout;
}

/**
 * Stores the prices of the entities that tariffs follow. Prices that it missed are fetched from Home Assistant's
 * statistics.
 */
export class PriceFollower implements Part {
  private readonly watches = new Map<string, Watch>();
  private isRunning = false;

  constructor(
    private readonly core: CoreLink,
    private readonly costs: Costs,
    private readonly ledger: Ledger,
    private readonly runtime: Runtime,
  ) {}

  start(): void {
    this.isRunning = true;
    this.costs.tariffs.events.on('change', this.update);
    this.update();
  }

  stop(): void {
    this.isRunning = false;
    this.costs.tariffs.events.off('change', this.update);
    this.update();
  }

  /** Fetches an entity's past prices for a tariff comparison. On failure the usage simply shows as unpriced. */
  async prefetch(entityId: string): Promise<void> {
    const { ready } = this.watches.get(entityId) ?? this.watch(entityId);
    let timer: NodeJS.Timeout | undefined;
    await Promise.race([ready, new Promise((resolve) => (timer = setTimeout(resolve, TIMEOUT).unref()))]);
    clearTimeout(timer);
    this.update();
  }

  private readonly update = (): void => {
    const wanted = new Set(this.isRunning ? this.ledger.meters.list().flatMap((meter) => this.entitiesOf(meter)) : []);
    for (const [entityId, watch] of this.watches) {
      if (wanted.has(entityId)) continue;
      this.watches.delete(entityId);
      clearTimeout(watch.retry);
      watch.end();
    }
    for (const entityId of wanted) if (!this.watches.has(entityId)) this.watch(entityId);
  };

  private entitiesOf(meter: Meter): string[] {
    return this.costs.tariffs.own(meter).flatMap((tariff) => tariff.price_entity?.entity_id ?? []);
  }

  private watch(entityId: string): Watch {
    let settle = (): void => {};
    const ready = new Promise<void>((resolve) => {
      settle = resolve;
    });
    const watch: Watch = {
      end: settle,
      ready,
      heardAt: 0,
      hasPast: false,
      silences: [],
      work: Promise.resolve(),
    };
    this.watches.set(entityId, watch);
    watch.end = this.core.watchState(entityId, (state) => {
      try {
        this.onState(entityId, watch, state);
      } catch (error) {
        this.runtime.log.warn(`The price of ${entityId} could not be stored: ${messageOf(error)}`);
      }
      void watch.work.then(settle);
    });
    return watch;
  }

  /** While an entity is unavailable its last price holds. */
  private onState(entityId: string, watch: Watch, { state, attributes, at: changedAt }: EntityState): void {
    const value = state.trim() === '' ? Number.NaN : Number(state);
    if (!Number.isFinite(value)) return;
    const unit = readPriceUnit(attributes.unit_of_measurement);
    const at = Math.max(EARLIEST, floorTo(changedAt, MINUTE));
    const next = { at, price: priceOf(value, unit), per: unit.per };
    const last = this.costs.entityPrices.around(entityId, { start: at, end: at + 1 }).at(-1);
    const silence = { start: ceilTo(Math.max(watch.heardAt, last?.at ?? at) + 1, HOUR), end: floorTo(at, HOUR) };
    if (silence.start < silence.end) watch.silences = [...watch.silences.slice(-100), { ...silence, next }];
    watch.heardAt = at;
    if (last?.price !== next.price || last.per !== next.per) this.store(entityId, [next]);
    this.catchUp(entityId, watch);
  }

  private catchUp(entityId: string, watch: Watch): void {
    watch.work = watch.work
      .then(() => this.fetchMissed(entityId, watch))
      .catch((error: unknown) => {
        if (this.watches.get(entityId) !== watch) return;
        this.runtime.log.warn(`The earlier prices of ${entityId} could not be read: ${messageOf(error)}`);
        clearTimeout(watch.retry);
        watch.retry = setTimeout(() => this.catchUp(entityId, watch), RETRY).unref();
      });
  }

  private async fetchMissed(entityId: string, watch: Watch): Promise<void> {
    const isWanted = (): boolean => this.watches.get(entityId) === watch;
    const hourly = async (span: Span): Promise<EntityPrice[]> => {
      const { means, unit: kept } = await this.core.hourlyMeans(entityId, span);
      const unit = readPriceUnit(kept);
      return means
        .filter(({ start, mean }) => start >= span.start && start < span.end && Number.isFinite(mean))
        .map(({ start, mean }) => ({ at: start, price: priceOf(mean, unit), per: unit.per }))
        .filter(({ price }, index, all) => isWanted() && price !== all[index - 1]?.price);
    };
    while (watch.silences.length && isWanted()) {
      const [silence] = watch.silences;
      const prices = await hourly(silence);
      if (prices.length) this.store(entityId, [...prices, silence.next]);
      watch.silences.shift();
    }
    while (!watch.hasPast && isWanted()) {
      const end = this.costs.entityPrices.firstAt(entityId) ?? EARLIEST;
      const prices = end > EARLIEST ? await hourly({ start: floorTo(end - YEAR, HOUR), end }) : [];
      if (prices.length) this.store(entityId, prices);
      else watch.hasPast = true;
    }
  }

  private store(entityId: string, prices: readonly EntityPrice[]): void {
    this.costs.entityPrices.add(entityId, prices);
    for (const meter of this.ledger.meters.list()) {
      if (this.entitiesOf(meter).includes(entityId)) this.costs.announce(meter, { start: prices[0].at, end: Infinity });
    }
  }
}

function priceOf(value: number, { scale }: { scale: number }): number {
  return Number((value / scale).toPrecision(10));
}
