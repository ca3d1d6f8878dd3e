import { EventEmitter } from 'node:events';
import { z } from 'zod';
import type { Ledger } from '../ledger/ledger.ts';
import { storedPlacement } from '../ledger/schemas.ts';
import type { MeterSettings, Settings } from '../ledger/settings.ts';
import { isLevel, type Meter } from '../metering/meter.ts';
import { metricFacts } from '../metering/metrics.ts';
import {
  type HomeRole,
  LISTED_METRICS,
  METRICS_OF_ROLE,
  type Placement,
  roleOfMetric,
  rolesFor,
} from '../metering/placement.ts';
import { RequestError } from '../metering/request-error.ts';
import { HOUR, MINUTE, type Span } from '../metering/time.ts';
import { messageOf, type Part, type Runtime } from '../runtime/runtime.ts';
import { Evidence } from './evidence.ts';
import { canShareRate, layOut } from './layout.ts';
import type { Layout, Place } from './place.ts';

/** Listeners hear of many changes in a row as one. */
const SETTLING = 200;
/** More new usage than this at once is history, which can change what the readings say. */
const HISTORY = 5 * MINUTE;

const settingsChoice = z.object({ balance_meters: z.array(z.string()).nullable().default(null) });

/** Which meter is what in the home, and which of them add up. docs/home.md gives the rules. */
export class HomeModel implements Part {
  /**
   * `change`: some meter has another place. It comes shortly after the cause; the methods are always up to date.
   * `outdated` comes at once, whenever that may be so.
   */
  readonly events = new EventEmitter<{ change: []; outdated: [] }>().setMaxListeners(0);
  private readonly placements: MeterSettings<Placement>;
  private readonly choices: Settings<z.infer<typeof settingsChoice>>;
  private last: Layout | undefined;
  private isOutdated = true;
  /** Kept while only meters come and go, or are placed. */
  private evidence: { of: Evidence; since: number } | undefined;
  /** By meter key. */
  private readonly chosen: Map<number, Placement>;
  /** How long the last working-out took, in ms. */
  private effort = 0;
  private announced = '';
  private timer: NodeJS.Timeout | undefined;
  private isRunning = false;

  constructor(
    private readonly ledger: Ledger,
    private readonly runtime: Pick<Runtime, 'now' | 'log'>,
  ) {
    this.placements = ledger.meterSettings('home/placement', storedPlacement);
    this.choices = ledger.settings('dashboard/home', settingsChoice);
    this.chosen = ledger.meters.map();
    ledger.events.on('meter', (_, before) => (before ? this.startOver() : this.outdate()));
    ledger.events.on('removed', () => this.outdate()).on('restored', () => this.startOver());
    ledger.events.on('usage', (meter, span) => this.followUsage(meter, span));
  }

  start(): void {
    this.isRunning = true;
    this.announced = this.fingerprint();
  }

  stop(): void {
    this.isRunning = false;
    clearTimeout(this.timer);
  }

  places(): Place[] {
    return this.layout().places();
  }

  placeOf(meter: Pick<Meter, 'id'>): Place | undefined {
    return this.layout().placeOf(meter);
  }

  meters(role: HomeRole): Meter[] {
    return this.layout().meters(role);
  }

  /** As `placeOf`, but it may be a moment behind. It is for what runs at every reading. */
  lastPlaceOf(meter: Meter): Place | undefined {
    return (this.last ?? this.layout()).placeOf(meter);
  }

  /** What the owner has said of a meter. */
  chosenFor(meter: Meter): Placement {
    const placement = this.chosen.get(meter.key) ?? this.placements.get(meter) ?? {};
    this.chosen.set(meter.key, placement);
    return placement;
  }

  /** Replaces what the owner has said of a meter. A role that its metric does not have changes the metric. */
  place(meter: Meter, placement: Placement): void {
    this.check(meter, placement);
    const { role } = placement;
    const isEmpty = Object.values(placement).every((value) => value === undefined);
    try {
      this.ledger.transaction(() => {
        if (role && role !== 'other' && role !== roleOfMetric(meter.metric)) {
          const { id, name, timezone } = meter;
          this.ledger.meters.edit(id, { name, timezone, metric: METRICS_OF_ROLE[role][0] });
        }
        if (isEmpty) this.placements.delete(meter);
        else this.placements.set(meter, placement);
      });
    } finally {
      this.chosen.delete(meter.key);
      this.outdate();
    }
    this.announce();
  }

  /** The list under Settings is about to be stored by `save`. A new list replaces what was said of its meters before. */
  countOnly(ids: readonly string[] | null, save: () => void): void {
    const isNew = ids !== null && JSON.stringify(ids) !== JSON.stringify(this.listed());
    this.ledger.transaction(() => {
      for (const meter of isNew ? this.ledger.meters.list() : []) {
        const chosen = LISTED_METRICS.includes(meter.metric) && this.placements.get(meter);
        if (chosen) this.placements.set(meter, { role: chosen.role, rateFrom: chosen.rateFrom });
      }
      save();
    });
    this.chosen.clear();
    this.outdate();
    this.announce();
  }

  private check(meter: Meter, { role, inside, sameAs, rateFrom }: Placement): void {
    if (isLevel(meter)) throw new RequestError(`"${meter.id}" measures a level, which is in no total.`, 'id');
    if (role && !rolesFor(meter.metric).includes(role))
      throw new RequestError(`role: a meter of ${meter.metric} can be ${rolesFor(meter.metric).join(', ')}.`, 'role');
    if (inside !== undefined && sameAs !== undefined)
      throw new RequestError('same_as: a meter is either inside another or the same as it.', 'same_as');
    const named = { inside, same_as: sameAs, rate_from: rateFrom ?? undefined };
    for (const [field, id] of Object.entries(named)) {
      if (id === undefined) continue;
      const other = this.ledger.meters.get(id);
      if (!other) throw new RequestError(`${field}: there is no meter "${id}".`, field);
      if (other.key === meter.key) throw new RequestError(`${field}: expected another meter than this one.`, field);
      const isAlike = !isLevel(other) && metricFacts(other.metric).medium === metricFacts(meter.metric).medium;
      if (!isAlike || (field === 'rate_from' && !canShareRate(meter, other)))
        throw new RequestError(`${field}: "${other.name}" measures something else than "${meter.name}".`, field);
      if (field !== 'rate_from' && this.isSaidToBeIn(other, meter))
        throw new RequestError(`${field}: "${other.name}" is itself inside "${meter.name}", or the same as it.`, field);
    }
  }

  /** Follows only the owner's own statements, since those overrule all others. */
  private isSaidToBeIn(part: Meter, whole: Meter): boolean {
    const seen = new Set<number>();
    for (let next: Meter | undefined = part; next && !seen.has(next.key); ) {
      if (next.key === whole.key) return true;
      seen.add(next.key);
      const { inside, sameAs }: Placement = this.chosenFor(next);
      next = this.ledger.meters.get(sameAs ?? inside ?? '');
    }
    return false;
  }

  private listed(): string[] | null {
    return this.choices.get('chosen')?.balance_meters ?? null;
  }

  layout(): Layout {
    if (this.last && !this.isOutdated) return this.last;
    const [{ database }, started] = [this.ledger, performance.now()];
    if (database.isInTransaction) database.after({ rollback: () => this.startOver() });
    this.evidence ??= { of: new Evidence(this.ledger), since: this.runtime.now() };
    const statements = { ofOwner: (meter: Meter) => this.chosenFor(meter), countOnly: this.listed() };
    this.last = layOut(this.ledger.meters.list(), statements, this.evidence.of);
    this.isOutdated = false;
    this.effort = performance.now() - started;
    return this.last;
  }

  private followUsage({ key }: Meter, { start, end }: Span): void {
    const { of: evidence, since = 0 } = this.evidence ?? {};
    if (!evidence?.consulted.has(key)) return;
    const isOld = Math.abs(this.runtime.now() - since) >= (evidence.isThin ? MINUTE : HOUR);
    if (isOld || end - start > HISTORY) this.startOver();
  }

  private startOver(): void {
    this.evidence = undefined;
    this.chosen.clear();
    this.outdate();
  }

  private outdate(): void {
    this.isOutdated = true;
    this.events.emit('outdated');
    // During a long import or a backfill, this takes at most a twentieth of the time.
    if (this.isRunning) this.timer ??= setTimeout(() => this.announce(), Math.max(SETTLING, 20 * this.effort)).unref();
  }

  private announce(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    try {
      const [before, now] = [this.announced, this.fingerprint()];
      this.announced = now;
      if (now !== before) this.events.emit('change');
    } catch (error) {
      this.runtime.log.warn(`The home's meters could not be laid out: ${messageOf(error)}`);
    }
  }

  private fingerprint(): string {
    const keys = ({ meter, role, counts, inside, sameAs, rateFrom }: Place): unknown[] => [
      [meter.key, role, counts, inside?.key, rateFrom?.key],
      sameAs.map(({ key }) => key),
    ];
    return JSON.stringify(this.places().map(keys));
  }
}
