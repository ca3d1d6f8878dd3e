import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import type { Core } from '../../../homeassistant/core.ts';
import { anything, type StatisticRow } from '../../../homeassistant/wire.ts';
import type { Settings } from '../../../ledger/settings.ts';
import { DAY, EARLIEST, floorTo, HOUR, MINUTE, type Span } from '../../../metering/time.ts';
import { IntegrationError } from '../../../runtime/integration-error.ts';
import { corrections, isSameRow } from './rows.ts';
import type { Series } from './series.ts';

/** The time that one command covers. Core's recorder does nothing else while it stores those rows. */
const CHUNK = 30 * DAY;
const LONGEST_WAIT_FOR_RECORDER = 2 * MINUTE;

/**
 * The part of a statistic that this installation wrote. Rows before `since` come from an earlier installation, and are
 * left alone.
 */
export type Claim = z.infer<typeof storedClaim>;
export const storedClaim = z.object({
  /** The meter's key. */
  meter: z.number(),
  kind: z.enum(['usage', 'cost', 'level']),
  unit: z.string().nullable(),
  since: z.number(),
});

/** One comparison of Core's rows with the ledger, from some hour to the end of the series. */
interface Pass {
  /** The next hour to compare. */
  at: number;
  end: number;
}

/**
 * Keeps one statistic equal to the ledger. It reads what Core holds and sends only the rows that differ, so Core's own
 * rows are the cursor: a restored backup on either side is mended like any other difference.
 *
 * A pass runs from old to new on its own running total, even if the past changes behind it. Home Assistant shows the
 * step between two sums as usage, and this way no hour but the one being worked on is ever out of step.
 */
export class Mirror {
  /** Rows sent since Meterhouse started. */
  sent = 0;
  /** The earliest hour that may differ and that no pass has started on. `EARLIEST` asks for a check of everything. */
  private staleFrom: number | undefined = EARLIEST;
  private pass: Pass | undefined;
  /** The total before each chunk that a pass has reached. */
  private readonly openings = new Map<number, number>();
  /** The sum of the rows before ours, which ours continue. */
  private base = 0;
  private since = Infinity;
  /** The last row of the last pass. */
  private newest: StatisticRow | undefined;
  private isLabelled = false;
  /** Cached for `progress`, which is called after every step of every series. */
  private known: { extent: Span | undefined } | undefined;

  constructor(
    public series: Series,
    private readonly core: Core,
    private readonly claims: Settings<Claim>,
  ) {}

  get isInPass(): boolean {
    return this.pass !== undefined;
  }

  /** False until a pass has found readings. */
  get hasBegun(): boolean {
    return this.since !== Infinity;
  }

  /** Where the next pass will start, if one is needed. */
  get pendingFrom(): number | undefined {
    return this.staleFrom;
  }

  /** How many hours are yet to be compared, out of how many. */
  progress(): { left: number; hours: number } {
    this.known ??= { extent: this.series.extent() };
    const { extent } = this.known;
    if (!extent) return { left: 0, hours: 0 };
    const from = Math.max(extent.start, Math.min(this.pass?.at ?? Infinity, this.staleFrom ?? Infinity));
    const isDone = !this.pass && this.staleFrom === undefined;
    return { left: isDone ? 0 : Math.max(1, (extent.end - from) / HOUR), hours: (extent.end - extent.start) / HOUR };
  }

  invalidateFrom(instant: number): void {
    this.known = undefined;
    this.staleFrom = Math.min(this.staleFrom ?? Infinity, Math.max(EARLIEST, floorTo(instant, HOUR)));
  }

  /** Abandons the current pass and checks everything again, since Core's database may have been replaced. */
  startOver(): void {
    this.pass = undefined;
    this.staleFrom = EARLIEST;
  }

  /** Has the next pass look at the newest row, which tells whether the statistic was deleted or adjusted. */
  spotCheck(): void {
    if (this.newest) this.invalidateFrom(this.newest.start);
  }

  /** Does one chunk. */
  async step(signal: AbortSignal): Promise<void> {
    try {
      if (!this.pass) await this.begin();
      if (this.pass) await this.compare(this.pass, signal);
    } catch (error) {
      this.startOver();
      throw error;
    }
  }

  private async begin(): Promise<void> {
    let from = this.staleFrom ?? EARLIEST;
    this.staleFrom = undefined;
    // A placeholder, so that `progress` shows work while the real bounds are being found.
    this.pass = { at: from, end: from };
    const extent = this.series.extent();
    if (from <= this.since || (extent && extent.start < this.since) || !(await this.holdsNewest())) {
      if (!(await this.claim(extent))) {
        this.pass = undefined;
        return;
      }
      from = this.since;
      this.openings.clear();
      this.openings.set(floorTo(from, CHUNK), 0);
      this.newest = undefined;
    }
    const known = [...this.openings.keys()].filter((chunk) => chunk <= from);
    const start = Math.min(from, Math.max(...known) + CHUNK - HOUR);
    this.pass = { at: start, end: Math.max(extent?.end ?? start, start + HOUR) };
    // Forget the totals after the start. They are computed again, and would be wrong if the series has become shorter.
    for (const chunk of this.openings.keys()) if (chunk > start) this.openings.delete(chunk);
    if (this.newest && this.newest.start >= start) this.newest = undefined;
  }

  private async holdsNewest(): Promise<boolean> {
    const { newest } = this;
    if (!newest) return true;
    const [held] = await this.read({ start: newest.start, end: newest.start + HOUR });
    return isSameRow(newest, held);
  }

  /** Works out which rows are ours and what they start from. False if there is nothing to do. */
  private async claim(extent: Span | undefined): Promise<boolean> {
    const { id, kind, meter, name, unit } = this.series;
    const since = Math.min(this.claims.get(id)?.since ?? Infinity, extent?.start ?? Infinity);
    if (since === Infinity) return false;
    const metadata = await this.core.metadata(id);
    const heldUnit = metadata?.statistics_unit_of_measurement ?? null;
    const isAlike = heldUnit === unit && metadata?.has_sum === (kind !== 'level');
    const earlier = metadata ? await this.read({ start: 0, end: since }) : [];
    if (!isAlike && earlier.length > 0) {
      throw new IntegrationError(
        `it has older rows under ${id} in ${heldUnit ?? 'no unit'}, not ${unit ?? 'none'}. Delete that statistic in its developer tools.`,
        'needs_attention',
      );
    }
    this.claims.set(id, { meter: meter.key, kind, unit, since });
    this.since = since;
    this.base = earlier.findLast((row) => row.sum !== undefined)?.sum ?? 0;
    this.isLabelled = isAlike && metadata?.name === name;
    return true;
  }

  private async compare(pass: Pass, signal: AbortSignal): Promise<void> {
    const { series, base } = this;
    const chunk = floorTo(pass.at, CHUNK);
    const end = chunk + CHUNK;
    const isLast = end >= pass.end;
    const opening = this.openings.get(chunk) ?? 0;
    const { rows, closing } = series.rows({ start: chunk, end: Math.min(end, pass.end) }, opening);
    if (base) for (const row of rows) row.sum = (row.sum ?? 0) + base;
    const before = rows.findLast((row) => row.start < pass.at);

    const span = { start: pass.at, end: isLast ? Infinity : end };
    const wanted = rows.filter((row) => row.start >= pass.at);
    const sumBefore = series.kind === 'level' ? undefined : (before?.sum ?? series.shown(opening) + base);
    const due = corrections(wanted, await this.read(span), sumBefore);
    if (due.length > 0 || !this.isLabelled) await this.send(due, signal);

    this.newest = rows.at(-1) ?? this.newest;
    if (!isLast) this.openings.set(end, closing);
    pass.at = end;
    if (isLast && this.pass === pass) this.pass = undefined;
  }

  /**
   * Core answers as soon as the rows are queued, so this waits until they can be read back. That also limits the rate
   * of writes.
   */
  private async send(rows: readonly StatisticRow[], signal: AbortSignal): Promise<void> {
    const { id, kind, name, unit, unitClass } = this.series;
    const metadata = {
      statistic_id: id,
      source: id.split(':')[0],
      name,
      has_sum: kind !== 'level',
      mean_type: kind === 'level' ? 1 : 0,
      unit_class: unitClass,
      unit_of_measurement: unit,
    };
    const stats = rows.map((row) => ({ ...row, start: new Date(row.start).toISOString(), state: row.sum }));
    await this.core.call({ type: 'recorder/import_statistics', metadata, stats }, anything);
    this.sent += rows.length;

    // Core stores a command's rows in one transaction, so it is enough to check the last.
    const last = rows.at(-1);
    for (let waited = 0, pause = 20; last; waited += pause, pause = Math.min(1.5 * pause, 2000)) {
      await sleep(pause, undefined, { signal });
      const [held] = await this.read({ start: last.start, end: last.start + HOUR });
      if (isSameRow(last, held)) break;
      if (waited > LONGEST_WAIT_FOR_RECORDER)
        throw new IntegrationError(`its recorder has not stored the rows of ${id}. Its own log should say why.`);
    }
    this.isLabelled = true;
  }

  private read(span: Span): Promise<StatisticRow[]> {
    const { id, kind } = this.series;
    return this.core.statistics(id, span, kind === 'level' ? ['mean', 'min', 'max'] : ['sum']);
  }
}
