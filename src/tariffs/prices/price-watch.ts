import type { EntityState } from '../../homeassistant/link.ts';
import { DAY, EARLIEST, floorTo, HOUR, MINUTE, type Span, slices } from '../../metering/time.ts';
import type { PriceHistory } from '../price-history.ts';
import { type Identity, PRICE_INTEGRATIONS } from './integrations.ts';
import { entriesOf, instantIn, type ListedPrice, listsIn } from './lists.ts';
import type { Entry, Valued } from './timeline.ts';
import { inCurrency, numberIn, readPriceUnit, unitOf } from './units.ts';
import { type Archive, Watch, type WatchContext } from './watch.ts';

const YEAR = 365 * DAY;
/** A template may show cents or kWh while it passes on a list in euros or MWh, or the other way round. */
const LIST_FACTORS = [1, 100, 0.01, 0.001, 0.1];

/** Follows an entity whose state is a price, with the lists that it or its companions have as attributes. */
export class PriceWatch extends Watch<number> {
  protected readonly integrations = PRICE_INTEGRATIONS;
  /** Set while the entity's own list has another price for now than its state. */
  mismatch: { listed: number; shown: number } | undefined;
  private listFactor = 1;
  /** By entity, the attributes of each companion. */
  private readonly companions = new Map<string, Record<string, unknown>>();

  constructor(
    entityId: string,
    private readonly history: PriceHistory,
    context: WatchContext,
  ) {
    super(entityId, history.timeline, context);
    this.endings.push(() => history.forecasts.delete(entityId));
  }

  /** A price holds from the start of its minute: a sensor shows the price for 13:00 a moment after that. */
  protected read({ state, attributes, at }: EntityState): (Valued<number> & { start: number }) | undefined {
    const [price, unit] = [numberIn(state), unitOf(attributes)];
    // Amber revises the price of an interval while it lasts. The last word holds for all of it.
    const [from = at, until = at] = [instantIn(attributes.start_time), instantIn(attributes.end_time)];
    const start = from <= at && at < until && until - from <= HOUR ? from : floorTo(at, MINUTE);
    if (price === undefined) return undefined;
    return { start: Math.max(EARLIEST, start), value: inCurrency(price, unit), per: unit.per };
  }

  protected override onIdentified({ companions }: Identity<number>): void {
    for (const entityId of companions) {
      this.follow(entityId, ({ attributes }) => {
        this.companions.set(entityId, attributes);
        this.readAttributes();
      });
    }
  }

  protected override readAttributes(): void {
    const { state, entityId, history } = this;
    // An entity that is unavailable has lost the unit that its companions' lists may need.
    if (!state || state.state === 'unavailable') return;
    const unit = unitOf(state.attributes);
    const lists = [state.attributes, ...this.companions.values()].map((attributes) =>
      listsIn(attributes, attributes.unit_of_measurement ? unitOf(attributes) : unit),
    );
    const published = lists.flatMap((list) => list.published);
    let forecast = lists.flatMap((list) => list.forecast);
    if (this.identity?.integration) {
      this.mismatch = undefined;
      this.announce(history.add(entityId, published));
    } else {
      forecast = [...forecast, ...this.checkAndStore(published, state)];
    }
    history.forecasts.set(entityId, entriesOf(forecast));
  }

  protected override archives(): Archive<number>[] {
    const fetch = async (span: Span): Promise<Entry<number>[] | undefined> => {
      const { means, unit: kept } = await this.context.core.hourlyMeans(this.entityId, span);
      const { attributes = {} } = this.state ?? {};
      const unit = kept === attributes.unit_of_measurement ? unitOf(attributes) : readPriceUnit(kept);
      const first = this.timeline.first(this.entityId)?.at ?? this.context.runtime.now();
      if (means.length === 0 && span.start + YEAR < first) return undefined;
      return means
        .filter(({ mean }) => Number.isFinite(mean))
        .map(({ start, mean }) => ({ start, end: start + HOUR, value: inCurrency(mean, unit), per: unit.per }));
    };
    const pages = (span: Span): Span[] => [...slices(span, YEAR)];
    return [...super.archives(), { name: 'statistics', source: 'statistics', from: EARLIEST, pages, fetch }];
  }

  /**
   * The list of an unknown integration counts only if it agrees with the state: a template often adds taxes to its
   * state, and passes on its source's list without them. Gives what of the list is no more than a forecast.
   */
  private checkAndStore(list: readonly ListedPrice[], state: EntityState): ListedPrice[] {
    const [entries, shown] = [entriesOf(list), this.read(state)];
    const listedAt = (at: number): number | undefined =>
      entries.find(({ start, end }) => start <= at && at < end)?.value;
    const listed = listedAt(state.at) ?? listedAt(this.context.runtime.now());
    if (entries.length === 0) this.mismatch = undefined;
    if (shown && listed !== undefined) {
      const factor = [this.listFactor, ...LIST_FACTORS].find((one) => agrees(listed * one, shown.value, state, one));
      this.listFactor = factor ?? this.listFactor;
      this.mismatch = factor ? undefined : { listed, shown: shown.value };
    }
    const scaled = (price: number): number => inCurrency(price, { scale: 1 / this.listFactor });
    const from = shown?.start ?? floorTo(state.at, MINUTE);
    if (!this.mismatch) {
      const prices = entries.map((entry) => ({ ...entry, value: scaled(entry.value) }));
      // The states that it showed earlier stand: the two may differ only at some times of day.
      this.announce(
        this.timeline.write(this.entityId, prices, 'published', (old, at) => old !== 'state' || at >= from),
      );
      return [];
    }
    this.announce(this.timeline.forgetFrom(this.entityId, from, 'published'));
    const prices = list.map((listed) => ({ ...listed, price: scaled(listed.price) }));
    const highest = prices.reduce((most, { price }) => Math.max(most, Math.abs(price)), 0);
    const size = Math.abs(this.mismatch.shown);
    const isInOtherMoney = size > 20 * highest || highest > 100 * Math.max(size, 0.05);
    return isInOtherMoney ? [] : prices;
  }
}

/** Whether a listed price is the one shown, but for the state's rounding. A price near zero proves no `factor`. */
function agrees(listed: number, shown: number, { state, attributes }: EntityState, factor: number): boolean {
  const decimals = state.split('.')[1]?.length ?? 0;
  const rounding = Math.min(0.005, 0.5 / 10 ** decimals / unitOf(attributes).scale) + 1e-9;
  return Math.abs(listed - shown) <= rounding && (factor === 1 || Math.abs(shown) > 4 * rounding);
}
