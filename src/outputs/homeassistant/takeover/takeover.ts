import { ROLES, type Role, readCostSensors } from '../../../homeassistant/energy-preferences.ts';
import { bucketAt } from '../../../metering/calendar.ts';
import type { Meter } from '../../../metering/meter.ts';
import { RequestError } from '../../../metering/request-error.ts';
import { zoneNamed } from '../../../metering/zone.ts';
import { oneAtATime } from '../../../runtime/one-at-a-time.ts';
import { yieldToEventLoop } from '../../../runtime/yield.ts';
import type { Services } from '../../../services.ts';
import type { Catalogue, Sensor } from '../../../sources/homeassistant/catalogue.ts';
import { roleName } from '../../../sources/homeassistant/names.ts';
import { draftTariff } from '../../../tariffs/drafting.ts';
import { type TariffDraft, tariffDraft } from '../../../tariffs/schema.ts';
import { Arrangement, type ArrangeParts, type Group, groupsOf } from './arrange.ts';
import { type CostHistory, firstHourOf } from './cost-history.ts';
import { type LeftOut, leftOutOf, powerFor, sensorOf } from './left-out.ts';
import { commonPrice, type Pricing, pricingOf } from './prices.ts';

export type TakeoverParts = ArrangeParts & Pick<Services, 'runtime'> & { history: CostHistory };

/** One thing on the Energy dashboard, and the meter that it becomes. */
export interface Item {
  group: Group;
  name: string;
  /** The meter that stands for it, once there is one. */
  meter: Meter | undefined;
  /** The sensors of its rows, and the names of their meters. */
  registers: { sensor: Sensor; name: string }[];
  /** Its power sensors, and a battery's state of charge. */
  extras: Sensor[];
  inside: string | undefined;
  pricing: Pricing;
  /** Its meter has a cost already, which stays. */
  isPriced: boolean;
  isTaken: boolean;
}

export interface Plan {
  items: Item[];
  leftOut: LeftOut[];
}

/** Makes meters of everything on Home Assistant's Energy dashboard. It changes nothing there, and can be repeated. */
export class Takeover {
  private readonly inTurn = oneAtATime();

  constructor(private readonly parts: TakeoverParts) {}

  async preview(): Promise<Plan> {
    return this.plan(await this.parts.sensors.catalogue());
  }

  /** Returns how things stand afterwards. */
  run(): Promise<Plan> {
    return this.inTurn(async () => {
      const { sensors } = this.parts;
      const catalogue = await sensors.catalogue();
      const { items } = this.plan(catalogue);
      if (items.length === 0)
        throw new RequestError(
          "Home Assistant's Energy dashboard has nothing that can be a meter.",
          undefined,
          'conflict',
        );
      await this.adopt(catalogue, items);
      const refused = await this.price(this.plan(catalogue).items.filter(({ isPriced }) => !isPriced));
      const after = this.plan(catalogue);
      return { ...after, leftOut: [...after.leftOut, ...refused] };
    });
  }

  private async adopt(catalogue: Catalogue, items: readonly Item[]): Promise<void> {
    const { sensors } = this.parts;
    const arrangement = new Arrangement(catalogue, this.parts);
    await arrangement.prepare();
    // The meters of one thing are made at one go, so that MQTT announces them as one device.
    const thingOf = ({ group: { role, rows } }: Item): unknown =>
      ROLES[role].type === 'grid' ? 'grid' : rows[0].entry;
    for (const thing of new Set(items.map(thingOf))) {
      const own = items.filter((item) => thingOf(item) === thing);
      const registers = own.flatMap((item) => item.registers.map(({ sensor }) => sensor));
      for (const { entityId } of [...registers, ...own.flatMap(({ extras }) => extras)])
        if (!sensors.meterCounting(entityId)) sensors.adoptFrom(catalogue, entityId, {});
      arrangement.apply(own.flatMap(({ group }) => group.rows));
      await yieldToEventLoop();
    }
    // A device may be listed before the one that it is inside.
    arrangement.apply(catalogue.rows.filter(({ inside }) => inside));
  }

  private plan(catalogue: Catalogue): Plan {
    const { sensors } = this.parts;
    const arrangement = new Arrangement(catalogue, this.parts);
    const nameOf = sensors.namer(catalogue);
    const leftOut = leftOutOf(catalogue);
    const usable = catalogue.rows.filter((row) => {
      if (!sensorOf(catalogue, row)) return false;
      const isElse = sensors.meterCounting(row.statistic) && !arrangement.meterOf(row);
      if (isElse) leftOut.push({ what: row.statistic, reason: 'other_use' });
      return !isElse;
    });
    const items = groupsOf(usable).map((group) => this.itemOf(group, catalogue, arrangement, nameOf));
    for (const { group, name, pricing, isPriced } of items) {
      if (arrangement.staysApart(group)) leftOut.push({ what: name, reason: 'own_tariffs' });
      else if (pricing.by === 'partly' && !isPriced) leftOut.push({ what: name, reason: 'some_prices' });
    }
    return { items, leftOut };
  }

  private itemOf(
    group: Group,
    catalogue: Catalogue,
    arrangement: Arrangement,
    nameOf: (sensor: Sensor) => string,
  ): Item {
    const { sensors, costs, history, home } = this.parts;
    const { role, rows } = group;
    const named = (id: unknown): Sensor[] => catalogue.sensors.filter(({ entityId }) => entityId === id);
    const registers = rows.flatMap((row) => named(row.statistic)).map((sensor) => ({ sensor, name: nameOf(sensor) }));
    const charge = role === 'battery_discharge' ? named(rows[0].entry.stat_soc) : [];
    const extras = [...powerFor(catalogue, rows[0]).fit, ...charge];
    const meter = rows.every((row) => arrangement.meterOf(row)) ? arrangement.totalOf(group) : undefined;
    const name = meter?.name ?? (rows.length > 1 ? String(roleName(role, home.language)) : registers[0].name);

    const pricing = pricingOf(group, catalogue, home.unitSystem);
    const hasCost = meter && (costs.currency(meter) || (pricing.by === 'costs' && history.has(meter)));
    const isPriced = Boolean(hasCost) || arrangement.staysApart(group);
    const isArranged =
      rows.every((row) => arrangement.meterOf(row)?.placement?.counts) &&
      extras.every(({ entityId }) => sensors.meterCounting(entityId));
    const isTaken = isArranged && (isPriced || (meter !== undefined && ['none', 'partly'].includes(pricing.by)));
    const [inside] = named(rows[0].inside).map(nameOf);
    return { group, name, meter, registers, extras, inside, pricing, isPriced, isTaken };
  }

  /** Gives each item's meter its tariff and the costs of its past. Returns the prices that could not be used. */
  private async price(items: readonly Item[]): Promise<LeftOut[]> {
    const { core, history, home, runtime } = this.parts;
    const priced = items.filter(({ pricing }) => pricing.by === 'prices' || pricing.by === 'costs');
    const made = priced.length > 0 ? await readCostSensors(core) : {};
    const refused: LeftOut[] = [];
    const starts = new Map<string, number | null>();
    for (const item of priced) {
      const { meter, group, pricing } = item;
      if (!meter || !home.currency) {
        refused.push({ what: item.name, reason: 'price' });
        continue;
      }
      const registers = group.rows.flatMap(({ statistic: usage, cost = made[usage] }) => (cost ? { usage, cost } : []));
      // Today's price says nothing of earlier months, so those keep the costs that Core has for them.
      const month = bucketAt(runtime.now(), 'month', zoneNamed(meter.timezone)).start;
      const first = await firstHourOf(
        core,
        registers.map(({ cost }) => cost),
      );
      const from = first !== undefined && first < month && registers.length === group.rows.length ? month : null;
      starts.set(meter.id, from);
      const follows = pricing.by === 'costs' ? {} : { end: from ?? 0, isRead: from === null };
      if (registers.length > 0) history.follow(meter, { registers, currency: home.currency, ...follows });
    }
    for (const { item, terms } of tariffsOf(priced, (id) => this.parts.sensors.meterCounting(id))) {
      if (
        item.meter &&
        starts.has(item.meter.id) &&
        !this.putTariff(item.meter, terms, starts.get(item.meter.id) ?? null)
      )
        refused.push({ what: item.name, reason: 'price' });
    }
    return refused;
  }

  /** False if the terms make no tariff, as with a negative price. */
  private putTariff(meter: Meter, terms: TariffDraft, from: number | null): boolean {
    const { ledger, costs, runtime, home } = this.parts;
    const { data } = tariffDraft.safeParse({ ...terms, from: from === null ? null : new Date(from).toISOString() });
    if (!data) return false;
    try {
      costs.tariffs.put(
        meter,
        draftTariff(data, { meter, meters: ledger.meters, versions: [], now: runtime.now(), home }),
      );
      return true;
    } catch (error) {
      if (error instanceof RequestError) return false;
      throw error;
    }
  }
}

/** The tariffs for some items. A fixed price for all export is part of the import's tariff, and all export is on its bill. */
function tariffsOf(
  items: readonly Item[],
  meterOf: (statistic: string) => Meter | undefined,
): { item: Item; terms: TariffDraft }[] {
  const drafts = items.flatMap((item) => {
    if (item.pricing.by !== 'prices') return [];
    const { prices, unit } = item.pricing;
    const registers = item.group.rows.map(({ statistic }, index) => ({
      meter: String(meterOf(statistic)?.id),
      ...prices[index],
    }));
    const terms: TariffDraft = { unit, ...(commonPrice(prices) ?? { registers }) };
    return { item, terms };
  });
  const of = (role: Role): (typeof drafts)[number] | undefined => drafts.find(({ item }) => item.group.role === role);
  const [bought, sold] = [of('grid_import'), of('grid_export')];
  if (!bought || !sold) return drafts;
  bought.terms.export_meter = sold.item.meter?.id;
  if (sold.terms.price === undefined || sold.terms.price_entity) return drafts;
  bought.terms.export_price = sold.terms.price;
  return drafts.filter((draft) => draft !== sold);
}
