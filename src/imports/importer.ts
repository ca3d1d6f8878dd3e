import { setImmediate as nextTurn } from 'node:timers/promises';
import { z } from 'zod';
import type { Ledger } from '../ledger/ledger.ts';
import type { MeterSettings, Settings } from '../ledger/settings.ts';
import type { Table } from '../ledger/table.ts';
import type { Removal } from '../ledger/trash/removal.ts';
import type { Meter } from '../metering/meter.ts';
import { RequestError } from '../metering/request-error.ts';
import type { Costs } from '../tariffs/costs.ts';
import { Journal } from './journal.ts';
import type { Plan, Planner } from './plan.ts';
import { RememberedLayouts } from './remembered.ts';
import { type ImportPreview, type ImportProgress, type ImportReport, importReport } from './report.ts';
import type { ImportSettings } from './settings.ts';

/** Each transaction is a sync to disk, and holds up the server while it lasts. */
const ITEMS_A_TRANSACTION = 6000;
const KEPT_SKIPS = 100;

type PastImport = z.infer<typeof importRow>;
const importRow = z.object({
  id: z.number(),
  /** An import is partial while it is being stored or undone. After a crash, it is rolled back. */
  state: z.enum(['partial', 'whole']),
  /** The keys of the meters that it wrote to. An import stays listed when they are removed. */
  meters: z.array(z.number()),
  report: importReport,
});

/** Imports files one at a time, in small steps so that the server goes on answering, and undoes them. */
export class Importer {
  /** Of the import or undo under way. */
  progress: ImportProgress | undefined;
  private readonly journal: Journal;
  private readonly past: Table<PastImport>;
  private readonly counters: Settings<number>;
  /** Marks the meters that imports created. Such a meter is removed when its last reading is. */
  private readonly made: MeterSettings<true>;
  private readonly layouts: RememberedLayouts;
  private queue: Promise<unknown> = Promise.resolve();
  private isStopping = false;

  constructor(
    private readonly ledger: Ledger,
    private readonly costs: Costs,
    private readonly now: () => number,
    private readonly home: { timezone: string },
  ) {
    this.journal = new Journal(ledger, costs);
    this.past = ledger.table('imports', importRow);
    this.counters = ledger.settings('imports/counters', z.number());
    this.made = ledger.meterSettings('imports/meters', z.literal(true));
    this.layouts = new RememberedLayouts(ledger);
  }

  /** Newest first. */
  list(): ImportReport[] {
    return this.past.select("WHERE state = 'whole' ORDER BY id DESC").map(({ report }) => report);
  }

  require(id: string): ImportReport {
    const past = /^[1-9]\d{0,12}$/.test(id) ? this.past.first('WHERE id = ?', Number(id)) : undefined;
    if (past?.state !== 'whole') throw new RequestError(`There is no import "${id}".`, 'id', 'not_found');
    return past.report;
  }

  import(path: string, settings: ImportSettings): Promise<ImportReport> {
    return this.inTurn(async () => {
      const planner = this.plannerFor(settings);
      const { planImport } = await import('./plan.ts');
      const plan = await planImport(path, settings, planner);
      if (settings.dry_run) return plan.report;
      if (!plan.changesAnything) {
        this.layouts.add(Number(this.list()[0]?.id ?? 0), plan.confirmed);
        return plan.report;
      }
      const id = (this.counters.get('last') ?? 0) + 1;
      try {
        return await this.store(id, plan, (share) => planner.reportProgress('storing', share));
      } catch (error) {
        // If the rollback fails too, the next import or start retries it.
        await this.rollBack(id).catch(() => undefined);
        throw error;
      }
    });
  }

  preview(path: string, settings: ImportSettings): Promise<ImportPreview> {
    return this.inTurn(async () => {
      const planner = this.plannerFor(settings);
      const { previewImport } = await import('./preview.ts');
      return previewImport(path, settings, planner);
    });
  }

  undo(id: string): Promise<void> {
    return this.inTurn(() => this.rollBack(Number(this.require(id).id), true));
  }

  /** Rolls back the imports that a crash left half done, and returns how many there were. */
  async recover(): Promise<number> {
    const broken = this.past.select("WHERE state != 'whole' ORDER BY id");
    for (const { id } of broken) await this.rollBack(id);
    this.progress = undefined;
    return broken.length;
  }

  async stop(): Promise<void> {
    this.isStopping = true;
    await this.queue;
  }

  private plannerFor({ name }: ImportSettings): Planner {
    const reportProgress: Planner['reportProgress'] = (stage, share) => {
      if (this.isStopping)
        throw new RequestError('Meterhouse is stopping, so nothing was imported.', undefined, 'conflict');
      this.progress = { name: name ?? null, stage, share };
    };
    reportProgress('reading', 0);
    const { ledger, costs, journal, now } = this;
    return {
      ledger,
      costs,
      journal,
      now,
      reportProgress,
      homeTimezone: this.home.timezone,
      remembered: this.layouts.all(),
    };
  }

  private inTurn<Result>(work: () => Promise<Result>): Promise<Result> {
    const result = this.queue
      .then(() => this.recover())
      .then(work)
      .finally(() => {
        this.progress = undefined;
      });
    this.queue = result.catch(() => undefined);
    return result;
  }

  private async store(id: number, plan: Plan, reportProgress: (share: number) => void): Promise<ImportReport> {
    const { ledger, journal, past, made, counters, layouts } = this;
    const report = { ...plan.report, id: String(id) };
    const record: PastImport = {
      id,
      state: 'partial',
      report: { ...report, skipped: report.skipped.slice(0, KEPT_SKIPS) },
      meters: [],
    };
    // The record is saved with each step, so it always lists the meters written to so far.
    const save = (): void => past.put(record);
    const meters = new Map<string, Meter>();

    function* steps(): Generator<number> {
      counters.set('last', id);
      save();
      for (const { target, store, currency, pages } of plan.writes) {
        const expected = meters.get(target.id) ?? target.meter;
        checkUnchanged(ledger, target.id, expected);
        const meter = expected?.unitIsSettled ? expected : ledger.meters.put(target.id, target.draft);
        if (!expected) made.set(meter, true);
        meters.set(target.id, meter);
        if (!record.meters.includes(meter.key)) record.meters.push(meter.key);
        for (const { start, items } of pages()) {
          checkUnchanged(ledger, meter.id, meter);
          journal.write(id, { meter, store, start, currency }, items);
          yield items.length;
        }
      }
      layouts.add(id, plan.confirmed);
      record.state = 'whole';
    }
    await this.inTransactions(steps(), save, (done) => reportProgress(done / plan.itemCount));
    return report;
  }

  /** What the owner undoes goes to the trash. An import that failed leaves nothing. */
  private async rollBack(id: number, isUndo = false): Promise<void> {
    const { ledger, journal, past, made, layouts } = this;
    const record = past.first('WHERE id = ?', id);
    if (!record) return;
    const places = journal.placesOf(id);
    let pagesDone = 0;
    const removals = new Map<number, Removal>();
    const removalFrom = (meter: Meter): Removal | undefined => {
      if (isUndo && !removals.has(meter.key)) {
        const stores = places.filter((place) => place.meter === meter.key).map(({ store }) => store);
        removals.set(meter.key, journal.removalFrom(meter, stores));
      }
      return removals.get(meter.key);
    };

    function* steps(whole: PastImport): Generator<number> {
      past.put({ ...whole, state: 'partial' });
      for (const place of places) {
        const meter = ledger.meters.withKey(place.meter);
        yield meter ? journal.rollBack(id, { ...place, meter }, removalFrom(meter)) : 0;
        pagesDone++;
      }
      for (const key of whole.meters) {
        const meter = ledger.meters.withKey(key);
        if (!meter || !made.get(meter) || ledger.extent(meter)) continue;
        if (isUndo) removalFrom(meter)?.wholeMeter();
        else ledger.meters.discard(meter.id);
      }
      layouts.forget(id);
      past.delete('WHERE id = ?', id);
    }
    await this.inTransactions(steps(record), undefined, () => {
      this.progress = { name: record.report.name, stage: 'undoing', share: pagesDone / (places.length || 1) };
    });
  }

  /** Runs steps, each of which gives the number of items it wrote, a few thousand items to a transaction. */
  private async inTransactions(
    steps: Iterator<number>,
    beforeCommit: (() => void) | undefined,
    reportProgress: (done: number) => void,
  ): Promise<void> {
    for (let done = 0, isDone = false; !isDone; await nextTurn()) {
      reportProgress(done);
      this.ledger.transaction(() => {
        for (const until = done + ITEMS_A_TRANSACTION; !isDone && done < until; ) {
          const step = steps.next();
          if (step.done) isDone = true;
          else done += step.value;
        }
        beforeCommit?.();
      });
    }
  }
}

function checkUnchanged(ledger: Ledger, id: string, expected: Meter | undefined): void {
  const meter = ledger.meters.get(id);
  if (meter?.key === expected?.key && meter?.unit === expected?.unit) return;
  throw new RequestError(
    `The meter "${id}" was changed during the import, so nothing was imported.`,
    'meter',
    'conflict',
  );
}
