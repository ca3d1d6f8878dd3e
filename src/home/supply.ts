import type { Ledger } from '../ledger/ledger.ts';
import { type Mix, mixOf } from '../metering/balance.ts';
import { FLOW_ROLES, type FlowRole } from '../metering/placement.ts';
import { DAY, floorTo, HOUR, QUARTER_HOUR, type Span } from '../metering/time.ts';
import { convert } from '../metering/units.ts';
import type { Costs } from '../tariffs/costs.ts';
import { type Account, electricityAccounts } from './payers.ts';
import type { Layout } from './place.ts';
import { added, quarterEdges, type Series, seriesOf, usageOf } from './series.ts';

/** What a battery gives costs the mean of what it was charged with in this much time before. */
export const BATTERY_MEMORY = 3 * DAY;

export interface SupplyContext {
  ledger: Ledger;
  costs: Costs;
  layout: Layout;
}

/** The home's electricity in each quarter-hour of a span: where it came from, in kWh, and what a kWh of it cost. */
export class Supply {
  /** They begin before the span, at `first` of them, where the battery's charge must be known. */
  readonly edges: number[];
  readonly first: number;
  /** Of the roles that the home has a meter for. */
  readonly flows: Partial<Record<FlowRole, Series>> = {};
  /** By role, the series of each thing that the model says it is the sum of. */
  readonly parts: Partial<Record<FlowRole, Series[]>> = {};
  /** Undefined if nothing prices the home's electricity as a whole. */
  readonly currency: string | undefined;
  private readonly accounts: Account[];
  private readonly mixes: (Mix | undefined)[];
  private paid: { cost: Series; amount: Series } | undefined;
  /** Running totals of the battery's charge and of its cost. */
  private charged: { amount: number[]; cost: number[] } | undefined;
  private readonly listPrices = new Map<number, number | null>();

  constructor(
    private readonly context: SupplyContext,
    span: Span,
  ) {
    const { ledger, costs, layout } = context;
    const lead = layout.measured('battery_charge').length > 0 ? BATTERY_MEMORY : 0;
    this.edges = quarterEdges({ start: span.start - lead, end: span.end });
    this.first = lead / QUARTER_HOUR;
    for (const role of FLOW_ROLES) {
      const parts = layout.measured(role).map((thing) => usageOf(ledger, thing, this.edges, 'kWh'));
      if (parts.length === 0) continue;
      this.parts[role] = parts;
      this.flows[role] = added(parts, this.edges.length - 1);
    }
    const accounts = electricityAccounts(layout, costs).filter(({ role }) => role !== 'device');
    this.currency = accounts[0]?.currency;
    this.accounts = accounts.filter(({ currency }) => currency === this.currency);
    this.mixes = this.edges.slice(1).map((_, slot) => this.workOutMix(slot));
  }

  /** Undefined where the meters do not tell. */
  mix(slot: number): Mix | undefined {
    return this.mixes[slot];
  }

  /** What a kWh that was used in the home cost: solar nothing, the grid its price, the battery what it was charged for. */
  price(slot: number): number | null {
    const mix = this.mixes[slot];
    if (!mix || !this.currency) return null;
    const used = mix.grid + mix.solar + mix.battery;
    // A register that counts in large steps can stand still while a device runs.
    if (used === 0) return this.at('solar', slot) + this.at('grid_export', slot) > 0 ? 0 : this.gridPrice(slot);
    const grid = mix.grid > 0 ? this.gridPrice(slot) : 0;
    return grid === null ? null : (mix.grid * grid + mix.battery * this.batteryPrice(slot)) / used;
  }

  /** What went into the battery, less what the home had of it. Over a longer time that is its losses and what it sold. */
  batteryCost(slot: number): number {
    const mix = this.mixes[slot];
    return mix ? this.chargeCost(slot) - mix.battery * this.batteryPrice(slot) : 0;
  }

  private at(role: FlowRole, slot: number): number {
    return this.flows[role]?.[slot] ?? 0;
  }

  private workOutMix(slot: number): Mix | undefined {
    const { flows } = this;
    const [bought, sold, house] = [flows.grid_import?.[slot], flows.grid_export?.[slot], flows.house?.[slot]];
    const [solar, charge] = [this.at('solar', slot), this.at('battery_charge', slot)];
    const discharge = this.at('battery_discharge', slot);
    const own = { solar, battery_charge: charge, battery_discharge: discharge };
    if (typeof house === 'number' && (typeof bought !== 'number' || typeof sold !== 'number')) {
      // The house's own meter tells what the missing side of the grid must have been.
      const fromGrid = bought ?? Math.max(0, house + charge + (sold ?? 0) - solar - discharge);
      const toGrid = sold ?? Math.max(0, fromGrid + solar + discharge - charge - house);
      return mixOf({ ...own, grid_import: fromGrid, grid_export: toGrid });
    }
    const isBlind =
      bought === null || bought === undefined ? !sold && solar + discharge > 0 : solar > 0 && !flows.grid_export;
    return isBlind ? undefined : mixOf({ ...own, grid_import: bought ?? 0, grid_export: sold ?? 0 });
  }

  /** What a kWh from the grid really cost, so that tiers and each register's own price are in it. */
  private gridPrice(slot: number): number | null {
    const { ledger, costs } = this.context;
    const length = this.edges.length - 1;
    const each = (read: (account: Account) => Series): Series => added(this.accounts.map(read), length);
    this.paid ??= {
      cost: each(({ priced }) => seriesOf(priced, length, (meter) => costs.usageBetween(meter, this.edges))),
      amount: each(({ priced }) => usageOf(ledger, priced, this.edges, 'kWh')),
    };
    const [cost, amount] = [this.paid.cost[slot], this.paid.amount[slot]];
    if (amount) return cost === null ? null : cost / amount;
    // Import that only a meter without the tariff has seen is in no total cost, so nothing may share in it.
    if (amount === null && this.at('grid_import', slot) > 0) return null;
    return this.listPrice(floorTo(this.edges[slot], HOUR));
  }

  private listPrice(hour: number): number | null {
    const payer = this.accounts[0]?.priced[0][0];
    if (payer && !this.listPrices.has(hour)) {
      const hours = [...new Set(this.edges.slice(0, -1).map((edge) => floorTo(edge, HOUR)))];
      const middles = hours.map((start) => start + HOUR / 2);
      for (const [index, listed] of this.context.costs.pricesAt(payer, middles).entries()) {
        const price = listed?.perMeterUnit;
        this.listPrices.set(hours[index], price === undefined ? null : price * convert(1, 'kWh', payer.unit));
      }
    }
    return this.listPrices.get(hour) ?? null;
  }

  private chargeCost(slot: number): number {
    const amount = this.mixes[slot]?.gridToBattery;
    return amount ? amount * (this.gridPrice(slot) ?? 0) : 0;
  }

  private batteryPrice(slot: number): number {
    if (!this.flows.battery_charge) return 0;
    if (!this.charged) {
      this.charged = { amount: [0], cost: [0] };
      for (let each = 0; each < this.mixes.length; each++) {
        this.charged.amount.push(this.charged.amount[each] + this.at('battery_charge', each));
        this.charged.cost.push(this.charged.cost[each] + this.chargeCost(each));
      }
    }
    const lately = (totals: number[]): number => totals[slot + 1] - totals[Math.max(0, slot + 1 - this.first)];
    const amount = lately(this.charged.amount);
    return amount > 1e-6 ? lately(this.charged.cost) / amount : 0;
  }
}
