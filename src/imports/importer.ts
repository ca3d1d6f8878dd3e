import { setImmediate as breathe } from 'node:timers/promises';
import type { Ledger } from '../ledger/ledger.ts';
import { type Settings, sortable } from '../ledger/settings.ts';
import type { Meter } from '../metering/meter.ts';
import { RequestError } from '../metering/request-error.ts';
import type { Costs } from '../tariffs/costs.ts';
import { Journal, PAGE_TIME, type Store } from './journal.ts';
import type { Plan } from './plan.ts';
import type { ImportProgress, ImportReport } from './report.ts';
import type { ImportSettings } from './settings.ts';

/** Each transaction is a sync to disk, and holds up the server while it lasts. */
const ITEMS_A_TRANSACTION = 6000;
const KEPT_SKIPS = 100;

interface PastImport {
  /** An import that is not whole is being stored or being undone. After a crash, either is taken back. */
  isWhole: boolean;
  report: ImportReport;
  /** Where its pages are in the journal: from the first page's start to the last one's. */
  places: { meterKey: number; store: Store; first: number; last: number }[];
}

/** Imports files one at a time, in small steps so that the server goes on answering, and undoes them. */
export class Importer {
  /** Of the import or undo under way. */
  progress: ImportProgress | undefined;
  private readonly journal: Journal;
  private readonly past: Settings<PastImport>;
  private readonly counters: Settings<number>;
  /** By meter key: the meters that imports made, and that go when their last reading does. */
  private readonly made: Settings<true>;
  private queue: Promise<unknown> = Promise.resolve();
  private isStopping = false;

  constructor(
    private readonly ledger: Ledger,
    private readonly costs: Costs,
    private readonly now: () => number,
    private readonly home: { timezone: string },
  ) {
    this.journal = new Journal(ledger, costs);
    this.past = ledger.settings('imports/past');
    this.counters = ledger.settings('imports/counters');
    this.made = ledger.settings('imports/meters');
    ledger.events.on('removed', (meter) => this.made.delete(String(meter.key)));
  }

  /** Newest first. */
  list(): ImportReport[] {
    return this.past
      .entries()
      .flatMap(([, { isWhole, report }]) => (isWhole ? [report] : []))
      .reverse();
  }

  require(id: string): ImportReport {
    const past = /^[1-9]\d{0,12}$/.test(id) ? this.past.get(sortable(Number(id))) : undefined;
    if (!past?.isWhole) throw new RequestError(`There is no import "${id}".`, 'id', 'not_found');
    return past.report;
  }

  import(path: string, settings: ImportSettings): Promise<ImportReport> {
    return this.inTurn(async () => {
      const tell = (stage: ImportProgress['stage'], share: number): void => {
        if (this.isStopping)
          throw new RequestError('Meterhouse is stopping, so nothing was imported.', undefined, 'conflict');
        this.progress = { name: settings.name ?? null, stage, share };
      };
      tell('reading', 0);
      const { planImport } = await import('./plan.ts');
      const { ledger, costs, journal, now } = this;
      const plan = await planImport(path, settings, {
        ledger,
        costs,
        journal,
        now,
        homeTimezone: this.home.timezone,
        tell,
      });
      if (settings.dry_run || !plan.changesAnything) return plan.report;
      const id = (this.counters.get('last') ?? 0) + 1;
      try {
        return await this.store(id, plan, (share) => tell('storing', share));
      } catch (error) {
        // If the disk refuses this too, the next import or start takes it back.
        await this.takeBack(id).catch(() => undefined);
        throw error;
      }
    });
  }

  undo(id: string): Promise<void> {
    return this.inTurn(() => this.takeBack(Number(this.require(id).id)));
  }

  /** Takes back what a crash left half done, and gives the number of such imports. */
  async recover(): Promise<number> {
    const broken = this.past.entries().filter(([, past]) => !past.isWhole);
    for (const [key] of broken) await this.takeBack(Number(key));
    this.progress = undefined;
    return broken.length;
  }

  async stop(): Promise<void> {
    this.isStopping = true;
    await this.queue;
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

  private async store(id: number, plan: Plan, tell: (share: number) => void): Promise<ImportReport> {
    const { ledger, journal, past, made, counters } = this;
    const report = { ...plan.report, id: String(id) };
    const record: PastImport = {
      isWhole: false,
      report: { ...report, skipped: report.skipped.slice(0, KEPT_SKIPS) },
      places: [],
    };
    // The record is saved with each step, so it always lists the pages written so far.
    const save = (): void => past.set(sortable(id), record);
    const meters = new Map<string, Meter>();

    function* steps(): Generator<number> {
      counters.set('last', id);
      for (const { target, store, currency, pages } of plan.writings) {
        const expected = meters.get(target.id) ?? target.meter;
        checkUnchanged(ledger, target.id, expected);
        const meter = expected?.unitIsSettled ? expected : ledger.meters.put(target.id, target.draft);
        if (!expected) made.set(String(meter.key), true);
        meters.set(target.id, meter);
        const place = { meterKey: meter.key, store, first: 0, last: 0 };
        record.places.push(place);
        for (const { start, items } of pages()) {
          checkUnchanged(ledger, meter.id, meter);
          journal.write(id, { meter, store, start, currency }, items);
          place.first ||= start;
          place.last = start;
          yield items.length;
        }
      }
      record.isWhole = true;
    }
    await this.inTransactions(steps(), save, (done) => tell(done / plan.itemCount));
    return report;
  }

  private async takeBack(id: number): Promise<void> {
    const { ledger, journal, past, made } = this;
    const record = past.get(sortable(id));
    if (!record) return;
    const { places, report } = record;
    const pageCount = places.reduce((sum, { first, last }) => sum + (last - first) / PAGE_TIME + 1, 0);
    let pagesDone = 0;

    function* steps(whole: PastImport): Generator<number> {
      past.set(sortable(id), { ...whole, isWhole: false });
      for (const { meterKey, store, first, last } of places) {
        for (let start = first; start <= last; start += PAGE_TIME, pagesDone++) {
          const meter = ledger.meters.withKey(meterKey);
          yield meter ? journal.takeBack(id, { meter, store, start }) : 0;
        }
      }
      for (const { meterKey } of places) {
        const meter = ledger.meters.withKey(meterKey);
        if (meter && made.get(String(meterKey)) && !ledger.extent(meter)) ledger.meters.remove(meter.id);
      }
      past.delete(sortable(id));
    }
    await this.inTransactions(steps(record), undefined, () => {
      this.progress = { name: report.name, stage: 'undoing', share: pagesDone / pageCount };
    });
  }

  /** Runs steps, each of which gives the number of items it wrote, a few thousand items to a transaction. */
  private async inTransactions(
    steps: Iterator<number>,
    beforeCommit: (() => void) | undefined,
    tell: (done: number) => void,
  ): Promise<void> {
    for (let done = 0, isDone = false; !isDone; await breathe()) {
      tell(done);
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
