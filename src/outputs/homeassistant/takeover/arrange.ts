import type { Core } from '../../../homeassistant/core.ts';
import {
  type Placement,
  type PowerSensor,
  powerOf,
  ROLES,
  type Role,
} from '../../../homeassistant/energy-preferences.ts';
import { type Term, writeFormula } from '../../../metering/formula.ts';
import type { Meter } from '../../../metering/meter.ts';
import type { Placement as HomePlacement } from '../../../metering/placement.ts';
import type { Services } from '../../../services.ts';
import type { Catalogue } from '../../../sources/homeassistant/catalogue.ts';
import { freeName, powerName, roleName, totalName } from '../../../sources/homeassistant/names.ts';
import type { AdoptedSensors } from '../../../sources/homeassistant/source.ts';
import type { Costs } from '../../../tariffs/costs.ts';

export type ArrangeParts = Pick<Services, 'ledger' | 'home'> & { core: Core; sensors: AdoptedSensors; costs: Costs };

/** Rows that have one meter between them: the registers of one direction of the grid, or else a single row. */
export interface Group {
  role: Role;
  rows: Placement[];
}

const MAINS: Partial<Record<Role, Role>> = { water_device: 'water', gas_device: 'gas' };

export function groupsOf(rows: readonly Placement[]): Group[] {
  const groups: Group[] = [];
  for (const row of rows) {
    const joined = ROLES[row.role].type === 'grid' ? groups.find(({ role }) => role === row.role) : undefined;
    if (joined) joined.rows.push(row);
    else groups.push({ role: row.role, rows: [row] });
  }
  return groups;
}

/**
 * Arranges the meters of adopted sensors as the Energy dashboard has them: what adds up, what is inside what, and which
 * power sensor is whose. It goes by what is adopted so far, so the order of adopting does not matter.
 */
export class Arrangement {
  /** The registers that count as nothing where they have no readings. Where any other has none, the sum has a gap. */
  private readonly partial = new Set<string>();

  constructor(
    private readonly catalogue: Catalogue,
    private readonly parts: ArrangeParts,
  ) {}

  /** The meter of a row, unless the owner has made it measure something else. */
  meterOf({ statistic, role }: Pick<Placement, 'statistic' | 'role'>): Meter | undefined {
    const meter = this.parts.sensors.meterCounting(statistic);
    return meter && (ROLES[role].list || meter.metric === ROLES[role].metric) ? meter : undefined;
  }

  /** The distinct meters of a group's rows. */
  membersOf({ rows }: Group): Meter[] {
    return [...new Map(rows.flatMap((row) => this.meterOf(row) ?? []).map((meter) => [meter.key, meter])).values()];
  }

  /** The meter that stands for a whole group: its only one, or their sum. */
  totalOf(group: Group): Meter | undefined {
    const members = this.membersOf(group);
    return members.length > 1 ? this.sumOf(members, group.role) : members[0];
  }

  /** Registers that have tariffs of their own stay apart, since their sum would have no cost. */
  staysApart(group: Group): boolean {
    const { tariffs } = this.parts.costs;
    return (
      group.rows.length > 1 &&
      !this.ownSum(group.role) &&
      this.membersOf(group).some((meter) => tariffs.own(meter).length > 0)
    );
  }

  /** Asks Core what `apply` needs to know. A register covers only a part of the time if it is retired or came later. */
  async prepare(): Promise<void> {
    const { core } = this.parts;
    for (const { rows } of groupsOf(this.catalogue.rows).filter(({ rows }) => rows.length > 1)) {
      const starts = await Promise.all(
        rows.map(async ({ statistic }) => (await core.firstHour(statistic)) ?? Infinity),
      );
      rows.forEach(({ statistic }, index) => {
        const isLive = Number.isFinite(Number.parseFloat(this.catalogue.states.get(statistic)?.state ?? ''));
        if (!isLive || starts[index] > Math.min(...starts)) this.partial.add(statistic);
      });
    }
  }

  /** Arranges the groups that hold any of these rows. */
  apply(rows: readonly Placement[] = this.catalogue.rows): void {
    const groups = groupsOf(this.catalogue.rows).filter((group) => group.rows.some((row) => rows.includes(row)));
    this.parts.ledger.transaction(() => {
      for (const group of groups) {
        for (const row of group.rows) this.placeRow(row);
        const members = this.membersOf(group);
        if (members.length < 2 || this.totalOf(group) || this.staysApart(group)) continue;
        const partial = group.rows
          .filter(({ statistic }) => this.partial.has(statistic))
          .map((row) => this.meterOf(row)?.id);
        const terms = members.map(({ id }) => ({ meter: id, factor: 1, isOptional: partial.includes(id) }));
        this.putSum(group.role, roleName(group.role, this.parts.home.language) ?? '', terms, group.role);
      }
      for (const group of groups) this.linkPower(group);
      for (const { entityId, standing } of this.catalogue.sensors) {
        const meter = standing?.as === 'beside' ? this.parts.sensors.withEntity(entityId)?.meter : undefined;
        if (standing && meter?.metric === ROLES[standing.row.role].metric && this.meterOf(standing.row))
          this.leaveOut(meter);
      }
    });
  }

  private placeRow(row: Placement): void {
    const meter = this.meterOf(row);
    // Release 0.1.0 took a plug for consumption.
    const role = row.role === 'device' && meter?.metric === 'electricity_consumption' ? 'device' : undefined;
    this.place(meter, { role, counts: true, inside: this.parentOf(row)?.id });
  }

  /** The nearest adopted device that includes a device, and for one of water or gas, else the main meter. */
  private parentOf(row: Placement): Meter | undefined {
    const { rows } = this.catalogue;
    const seen = new Set<Placement | undefined>([row, undefined]);
    const above = ({ inside }: Placement): Placement | undefined => rows.find(({ statistic }) => statistic === inside);
    for (let parent = above(row); parent && !seen.has(parent); parent = above(parent)) {
      const meter = this.meterOf(parent);
      if (meter) return meter;
      seen.add(parent);
    }
    const mains = rows.flatMap((main) => (main.role === MAINS[row.role] && this.meterOf(main)) || []);
    return mains.findLast(({ unit }) => unit === this.meterOf(row)?.unit) ?? mains.at(-1);
  }

  private linkPower(group: Group): void {
    const { sensors, home } = this.parts;
    const [members, total] = [this.membersOf(group), this.totalOf(group)];
    if (members.length === 0) return;
    const isTwoWay = ['grid', 'battery'].includes(ROLES[group.role].type ?? '');
    const base = ROLES[group.role].type === 'grid' ? roleName(group.role, home.language) : undefined;
    const name = powerName(base ?? members[0].name, group.role, home.language);
    const feeds = powerSensorsOf(this.catalogue, group).flatMap(({ statistic, isNegative }) => {
      const adopted = sensors.withEntity(statistic);
      if (adopted?.adoption.kind !== 'rate') return [];
      const isOtherSide = isTwoWay && adopted.adoption.invert !== isNegative;
      return isOtherSide ? sensors.otherSideOf(adopted, this.freeName(name), members[0].metric) : adopted.meter;
    });
    if (feeds.length === 0) return;
    const isSum = feeds.length > 1 && total;
    const power = isSum ? this.putSum(`${total.id}_power`, name, this.powerTerms(group, feeds), group.role) : feeds[0];
    for (const feed of [...feeds, power]) this.leaveOut(feed);
    // The power is that of all the registers, not of the one that was adopted first.
    for (const member of members) if (member.key !== total?.key) this.place(member, { rateFrom: undefined });
    this.place(total, { rateFrom: power.id });
  }

  /** The grid's power sensors are netted, as Core does: a signed one counts with its sign, a pair as its difference. */
  private powerTerms({ role, rows }: Group, feeds: readonly Meter[]): Term[] {
    const { ledger, sensors } = this.parts;
    const terms = feeds.map((feed) => {
      const signed = ledger.meters.importSideOf(feed);
      return { meter: (signed ?? feed).id, factor: signed ? -1 : 1 };
    });
    if (ROLES[role].type !== 'grid') return terms;
    const other = role === 'grid_import' ? 'grid_export' : 'grid_import';
    const opposite = powerOf(this.catalogue.preferences, { ...rows[0], role: other, key: ROLES[other].keys[0] })
      .flatMap(({ statistic }) => sensors.withEntity(statistic)?.meter.id ?? [])
      .filter((id) => !terms.some(({ meter }) => meter === id));
    return [...terms, ...opposite.map((meter) => ({ meter, factor: -1 }))];
  }

  /** Any calculated meter that adds all of these, the owner's own too. */
  private sumOf(members: readonly Meter[], role: Role): Meter | undefined {
    const adds = ({ terms = [], metric }: Meter): boolean =>
      metric === ROLES[role].metric &&
      terms.every(({ factor }) => factor === 1) &&
      members.every(({ id }) => terms.some(({ meter }) => meter === id));
    return this.parts.ledger.meters.list().find(adds);
  }

  private ownSum(id: string): Meter | undefined {
    return this.parts.ledger.meters.withOrigin(`homeassistant-sum:${id}`);
  }

  /** Makes a sum, or adds terms to it. What it has stays. */
  private putSum(id: string, name: string, terms: readonly Term[], role: Role): Meter {
    const { ledger, home } = this.parts;
    const known = this.ownSum(id);
    const all = new Map(known?.terms?.map((term) => [term.meter, term]));
    for (const term of terms) {
      const before = all.get(term.meter);
      all.set(term.meter, { ...term, ...before, isOptional: before?.isOptional || term.isOptional });
    }
    const formula = writeFormula([...all.values()]);
    if (known)
      return ledger.meters.put(known.id, { name: known.name, metric: known.metric, timezone: known.timezone, formula });
    const draft = {
      name: this.freeName(name, totalName(name, home.language)),
      metric: ROLES[role].metric,
      timezone: home.timezone,
      formula,
    };
    return ledger.meters.ensure(id, { ...draft, origin: `homeassistant-sum:${id}`, placement: { counts: true } });
  }

  private freeName(...wishes: string[]): string {
    return freeName(
      wishes,
      this.parts.ledger.meters.list().map(({ name }) => name),
    );
  }

  private leaveOut(meter: Meter): void {
    for (const side of [meter, this.parts.ledger.meters.exportSideOf(meter)]) this.place(side, { counts: false });
  }

  private place(meter: Meter | undefined, change: HomePlacement): void {
    if (!meter) return;
    const { id, name, metric, timezone, placement } = this.parts.ledger.meters.require(meter.id);
    this.parts.ledger.meters.put(id, { name, metric, timezone, placement: { ...placement, ...change } });
  }
}

/** Those that the dashboard names for a group, or else the only power sensor of its device. */
function powerSensorsOf({ preferences, sensors }: Catalogue, { role, rows }: Group): PowerSensor[] {
  const named = powerOf(preferences, rows[0]);
  if (named.length > 0) return named;
  return sensors.flatMap(({ entityId: statistic, standing }) => {
    if (standing?.as !== 'power' || standing.isNegative !== undefined) return [];
    const isExport = role === 'grid_export' && standing.row.role === 'grid_import';
    return isExport || rows.includes(standing.row) ? { statistic, isNegative: isExport } : [];
  });
}
