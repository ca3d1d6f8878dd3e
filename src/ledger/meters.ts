import type { EventEmitter } from 'node:events';
import { z } from 'zod';
import { writeFormula } from '../metering/formula.ts';
import { isLevel, MAX_METER_ID_LENGTH, METER_ID, type Meter, type MeterDefinition, slugOf } from '../metering/meter.ts';
import { metricFacts, unitToKeep } from '../metering/metrics.ts';
import { RequestError } from '../metering/request-error.ts';
import type { Span } from '../metering/time.ts';
import { unitFacts } from '../metering/units.ts';
import { profileOf } from '../metering/validation/profile.ts';
import { isTimeZone } from '../metering/zone.ts';
import { checkNoCircle, withTerms } from './calculated/definition.ts';
import type { ChangeFeed } from './change-feed.ts';
import type { Database } from './database.ts';
import type { LedgerEvents } from './events.ts';
import { storedMetric, storedPlacement, storedTerms, storedUnit } from './schemas.ts';
import { Table } from './table.ts';

/** What it takes to make a meter. Without a unit, the first readings choose it. */
export type MeterDraft = Pick<MeterDefinition, 'name' | 'metric' | 'timezone'> &
  Partial<Omit<MeterDefinition, 'unitIsSettled'>>;

export const storedDefinition: z.ZodType<MeterDefinition> = z.object({
  name: z.string(),
  metric: storedMetric,
  unit: storedUnit,
  timezone: z.string(),
  unitIsSettled: z.boolean(),
  origin: z.string().optional(),
  source: z.string().optional(),
  device: z
    .object({ manufacturer: z.string(), model: z.string().optional(), serial: z.string().optional() })
    .optional(),
  signals: z.array(z.enum(['voltage', 'net_power', 'leak', 'battery', 'connected'])).optional(),
  placement: storedPlacement.optional(),
  net: z.boolean().optional(),
  maxRate: z.number().optional(),
  sendsOnChange: z.boolean().optional(),
  restartsAtZero: z.boolean().optional(),
  formula: z.string().optional(),
  terms: storedTerms.optional(),
});
const meterRow = z.object({ key: z.number(), id: z.string(), definition: storedDefinition });

const EXPORT_SIDE = 'export-of:';

/** The origin of the meter that takes the negative side of a meter's signed readings. */
export function exportOriginOf(meter: Meter): string {
  return EXPORT_SIDE + meter.id;
}

export function isExportTwin({ origin }: Meter): boolean {
  return origin?.startsWith(EXPORT_SIDE) === true;
}

interface Index {
  all: Meter[];
  calculated: Meter[];
  byKey: Map<number, Meter>;
  byOrigin: Map<string | undefined, Meter>;
}

/** What the rest of the ledger does for the list of meters. Each is called within the transaction. */
interface MeterHooks {
  extentOf(meter: Meter): Span | undefined;
  /** A change has given a meter's stored readings, or its parts' usage, another meaning. */
  revalidate(meter: Meter): void;
  /** A meter has come, gone or changed its unit, which matters to those that are calculated from it. */
  recalculateFrom(part: Meter): void;
  moveToTrash(meter: Meter): void;
}

/** The list of meters, kept in memory as well. */
export class Meters {
  private readonly byId = new Map<string, Meter>();
  /** Made when first needed, and dropped at each change. */
  private index: Index | undefined;
  private readonly table: Table<z.infer<typeof meterRow>>;

  constructor(
    private readonly database: Database,
    private readonly events: EventEmitter<LedgerEvents>,
    private readonly feed: ChangeFeed,
    private readonly hooks: MeterHooks,
  ) {
    this.table = new Table(database, 'meters', meterRow);
    for (const { key, id, definition } of this.table.select()) this.byId.set(id, { ...definition, id, key });
  }

  /** Oldest first. */
  list(): Meter[] {
    return [...this.indexed().all];
  }

  /** Those with a formula. */
  calculated(): readonly Meter[] {
    return this.indexed().calculated;
  }

  get(id: string): Meter | undefined {
    return this.byId.get(id);
  }

  require(id: string): Meter {
    const meter = this.byId.get(id);
    if (!meter) throw new RequestError(`There is no meter "${id}".`, 'id', 'not_found');
    return meter;
  }

  withKey(key: number): Meter | undefined {
    return this.indexed().byKey.get(key);
  }

  withOrigin(origin: string): Meter | undefined {
    return this.indexed().byOrigin.get(origin);
  }

  /** The meter that takes what runs backwards through this one. */
  exportSideOf(meter: Meter): Meter | undefined {
    return this.withOrigin(exportOriginOf(meter));
  }

  /** For an export side, the meter that feeds it. */
  importSideOf(meter: Meter): Meter | undefined {
    return isExportTwin(meter) ? this.get(meter.origin?.slice(EXPORT_SIDE.length) ?? '') : undefined;
  }

  makeExportSide(meter: Meter): Meter {
    const { id, name, unit, timezone, source, device } = meter;
    return this.ensure(`${id}_export`, {
      ...{ name: `${name} export`, metric: 'electricity_export', unit, timezone, source, device },
      ...sharedWithExportSide(meter),
      // What is in no total has no export that is.
      placement: meter.placement?.counts === false ? { counts: false } : undefined,
      origin: exportOriginOf(meter),
    });
  }

  /** A map by meter key, for what is kept in memory only. A meter's entry is dropped once the meter has been removed. */
  map<Value>(onDropped?: (value: Value) => void): Map<number, Value> {
    const map = new Map<number, Value>();
    this.events.on('removed', ({ key }) => {
      const value = map.get(key);
      map.delete(key);
      if (value !== undefined) onDropped?.(value);
    });
    return map;
  }

  /** Makes a meter, or changes the given fields of one. Only a restore gives a new meter its `formerKey`. */
  put(id: string, given: MeterDraft, formerKey?: number): Meter {
    const before = this.byId.get(id);
    if (!before) this.checkNewId(id);
    const draft = withTerms(id, given, before, (other) => this.get(other));
    if (!isTimeZone(draft.timezone)) throw new RequestError(`"${draft.timezone}" is not a time zone.`, 'timezone');
    const extent = before && this.hooks.extentOf(before);
    const definition = changedDefinition(before, draft, extent !== undefined);

    return this.database.transaction(() => {
      const insert = this.database.sql('INSERT INTO meters (key, id) VALUES (?, ?)');
      const key = before?.key ?? Number(insert.run(formerKey ?? null, id).lastInsertRowid);
      const meter: Meter = { ...definition, id, key };
      if (before && JSON.stringify({ ...before, ...meter }) === JSON.stringify(before)) return before;
      this.table.put({ key, id, definition });
      // Outputs label history with the metric and cut it by the zone.
      if (extent && (before.metric !== meter.metric || before.timezone !== meter.timezone)) {
        this.feed.append(key, { start: extent.start, end: extent.end + 1 });
      }
      this.set(id, meter);
      // The same transaction may have removed it again.
      this.database.after({ commit: () => this.byId.get(id)?.key === key && this.events.emit('meter', meter, before) });
      this.followChange(meter, before, extent !== undefined);
      return meter;
    });
  }

  /** `put` on the owner's word. A source whose counts have no unit first reads them anew as the new metric; a refusal undoes that. */
  edit(id: string, draft: MeterDraft): Meter {
    return this.database.transaction(() => {
      const before = this.byId.get(id);
      if (before && before.metric !== draft.metric) this.events.emit('changingMetric', before, draft.metric);
      return this.put(id, draft);
    });
  }

  /**
   * The meter that a source feeds, made under a free id like `wantedId` the first time. Afterwards its name, metric and
   * zone are the owner's, and only what the source knows about the device is refreshed.
   */
  ensure(wantedId: string, draft: MeterDraft & { origin: string }): Meter {
    const known = this.withOrigin(draft.origin);
    if (!known) return this.put(this.freeId(wantedId), draft);
    const { source = known.source, device = known.device, signals = known.signals } = draft;
    return this.put(known.id, {
      name: known.name,
      metric: known.metric,
      timezone: known.timezone,
      source,
      device,
      signals,
      placement: draft.placement ?? known.placement,
    });
  }

  /** Moves a meter to the trash, with all that belongs to it. */
  remove(id: string): void {
    this.hooks.moveToTrash(this.require(id));
  }

  /** Lets rows refer to a meter's former key, until `reinstate` in the same transaction. */
  reserve(key: number): void {
    this.database.sql('INSERT INTO meters (key, id) VALUES (?, ?)').run(key, `#${key}`);
  }

  /** Lists a meter again. Listeners hear of it as of one that they have met before. */
  reinstate(meter: Meter): void {
    const { id, key, ...definition } = meter;
    checkNoCircle(id, meter.terms ?? [], (other) => this.get(other));
    this.table.put({ key, id, definition });
    this.set(id, meter);
    this.database.after({ commit: () => this.events.emit('meter', meter, meter) });
    // Its parts have gone on meanwhile.
    if (meter.terms) this.hooks.revalidate(meter);
    this.hooks.recalculateFrom(meter);
  }

  /** Removes a meter for good. Only for one that holds nothing of the owner's, or whose rows are kept elsewhere. */
  discard(id: string): void {
    const meter = this.require(id);
    this.database.transaction(() => {
      this.database.sql('DELETE FROM meters WHERE key = ?').run(meter.key);
      this.set(id, undefined);
      this.database.after({ commit: () => this.events.emit('removed', meter) });
      this.hooks.recalculateFrom(meter);
    });
  }

  /** Changes the list in memory, and back again if the transaction fails. */
  private set(id: string, meter: Meter | undefined): void {
    const assign = (value: Meter | undefined): void => {
      if (value) this.byId.set(id, value);
      else this.byId.delete(id);
      this.index = undefined;
    };
    const before = this.byId.get(id);
    assign(meter);
    this.database.after({ rollback: () => assign(before) });
  }

  private indexed(): Index {
    if (this.index) return this.index;
    const all = [...this.byId.values()].sort((a, b) => a.key - b.key);
    this.index = {
      all,
      calculated: all.filter(({ terms }) => terms),
      byKey: new Map(all.map((meter) => [meter.key, meter])),
      // Of two with one origin, the older is found.
      byOrigin: new Map(all.toReversed().map((meter) => [meter.origin, meter])),
    };
    return this.index;
  }

  private followChange(meter: Meter, before: Meter | undefined, hasUsage: boolean): void {
    const isCalculated = meter.terms !== undefined || before?.terms !== undefined;
    if ((hasUsage || isCalculated) && (!before || bookedAs(before) !== bookedAs(meter))) {
      const side = this.exportSideOf(meter);
      if (side) {
        const { name, metric, timezone } = side;
        this.put(side.id, { name, metric, timezone, ...sharedWithExportSide(meter) });
      }
      this.hooks.revalidate(meter);
    }
    if (before?.unit !== meter.unit || before.unitIsSettled !== meter.unitIsSettled) this.hooks.recalculateFrom(meter);
  }

  private freeId(wanted: string): string {
    const base = slugOf(slugOf(wanted).slice(0, MAX_METER_ID_LENGTH - 4)) || 'meter';
    let id = base;
    for (let number = 2; this.lookalikeOf(id); number++) id = `${base}_${number}`;
    return id;
  }

  /** Home Assistant's ids have no hyphen, so `a-b` and `a_b` would be one there. */
  lookalikeOf(id: string): Meter | undefined {
    return this.list().find((meter) => slugOf(meter.id) === slugOf(id));
  }

  private checkNewId(id: string): void {
    if (!METER_ID.test(id) || id.length > MAX_METER_ID_LENGTH) {
      const rule = `at most ${MAX_METER_ID_LENGTH} lower-case letters and digits, with single "_" or "-" between them`;
      throw new RequestError(`A meter's id has ${rule}.`, 'id');
    }
    const twin = this.lookalikeOf(id);
    if (twin)
      throw new RequestError(`Home Assistant could not tell "${id}" from the meter "${twin.id}".`, 'id', 'conflict');
  }
}

/** Everything about a meter that decides how its usage is worked out. */
function bookedAs(meter: Meter): string {
  return JSON.stringify([profileOf(meter), meter.sendsOnChange === true, meter.terms && [meter.terms, meter.metric]]);
}

/** An export side is fed by the same sender, or calculated from the same parts with the sign turned. */
function sharedWithExportSide({ sendsOnChange, terms }: Meter): Partial<MeterDraft> {
  const turned = terms?.map((term) => ({ ...term, factor: -term.factor || 0 }));
  return { sendsOnChange, formula: turned && writeFormula(turned), terms: turned };
}

function changedDefinition(before: Meter | undefined, draft: MeterDraft, hasUsage: boolean): MeterDefinition {
  if (draft.terms && before && !before.terms && hasUsage) {
    const advice = 'Make a new meter for the formula.';
    throw new RequestError(`formula: "${before.id}" has readings of its own. ${advice}`, 'formula', 'conflict');
  }
  const { id: _id, key: _key, ...definition } = { ...before, ...draft, ...chooseUnit(draft, before, hasUsage) };
  // Only the grid's meter has an export side, and a highest rate means nothing in another dimension.
  if (definition.net && definition.metric !== 'electricity_import') {
    if (draft.net) throw new RequestError('Only a meter of electricity_import can be net.', 'net');
    definition.net = undefined;
  }
  if (before && !draft.maxRate && unitFacts(before.unit).dimension !== unitFacts(definition.unit).dimension)
    definition.maxRate = undefined;
  return definition;
}

function chooseUnit(
  draft: MeterDraft,
  before: Meter | undefined,
  hasReadings: boolean,
): Pick<Meter, 'unit' | 'unitIsSettled'> {
  const { metric, unit } = draft;
  if (unit && (unitFacts(unit).isRate || !unitToKeep(metric, unit))) {
    throw new RequestError(
      `A meter of ${metric} cannot be kept in ${unit}. Use a unit such as ${metricFacts(metric).units.join(' or ')}.`,
      'unit',
    );
  }
  const stillFits = before?.unitIsSettled && unitToKeep(metric, before.unit) && isLevel(before) === isLevel(draft);
  if (before && hasReadings) {
    const holds = `"${before.id}" holds ${before.metric} readings in ${before.unit}`;
    if (!stillFits) throw new RequestError(`${holds}, which cannot become ${metric}.`, 'metric', 'conflict');
    if (unit && unit !== before.unit)
      throw new RequestError(`${holds}. Ask for ${unit} in a query instead.`, 'unit', 'conflict');
  }
  if (unit) return { unit, unitIsSettled: true };
  return stillFits
    ? { unit: before.unit, unitIsSettled: true }
    : { unit: metricFacts(metric).units[0], unitIsSettled: false };
}
