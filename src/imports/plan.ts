import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Ledger } from '../ledger/ledger.ts';
import { faultOf } from '../ledger/screening.ts';
import { byTime } from '../ledger/series.ts';
import type { Meter } from '../metering/meter.ts';
import { metricFacts, unitToKeep } from '../metering/metrics.ts';
import type { Batch } from '../metering/reading.ts';
import { DAY, EARLIEST, floorTo } from '../metering/time.ts';
import { formatInstant } from '../metering/timestamps.ts';
import { type Dimension, MILLION, toMillionths } from '../metering/units.ts';
import { type Zone, zoneNamed } from '../metering/zone.ts';
import type { Costs } from '../tariffs/costs.ts';
import type { UtilityBill } from '../tariffs/utility-bills.ts';
import { checkAmount, checkLostRows } from './checks.ts';
import { amountUnitOf, combine, dimensionOf, totalOf } from './combine.ts';
import { readFile } from './files/read-file.ts';
import { ImportNotes, NothingFound, type ParsedSeries, quoted, type ReadingContext } from './findings.ts';
import { finderIn, type Item, type Journal, PAGE_TIME, type Store } from './journal.ts';
import { Layouts } from './layouts.ts';
import type { RememberedLayout } from './remembered.ts';
import type { ImportProgress, ImportReport, SeriesReport } from './report.ts';
import { type ImportSettings, optionNamed } from './settings.ts';
import { checkMeterChoices, meterChoicesIn, originOf, type Target, targetsOf } from './targets.ts';

const LARGEST_COST = 1e9;

/** What an import will write to one store of one meter. */
interface PlannedWrite {
  target: Target;
  store: Store;
  currency?: string;
  /** The items by page, made anew at each call so that only one page is in memory. */
  pages(): Iterable<{ start: number; items: Item[] }>;
}

export interface Plan {
  report: ImportReport;
  writes: PlannedWrite[];
  itemCount: number;
  changesAnything: boolean;
  /** What to remember once it is carried out. */
  confirmed: RememberedLayout[];
}

export interface Planner {
  ledger: Ledger;
  costs: Costs;
  journal: Journal;
  now: () => number;
  homeTimezone: string;
  remembered: readonly RememberedLayout[];
  /** Reports progress. It may throw to stop the work. */
  reportProgress(stage: ImportProgress['stage'], share: number): void;
}

/** An option that says what the numbers are goes before a layout that was confirmed for another file. */
export function layoutsFor({ layout, metric, unit, values }: ImportSettings, { remembered }: Planner): Layouts {
  return new Layouts(layout, (metric ?? unit ?? values) ? [] : remembered);
}

/** Reads a file and works out what importing it would do. Nothing is stored. */
export async function planImport(
  path: string,
  settings: ImportSettings,
  planner: Planner,
  layouts = layoutsFor(settings, planner),
): Promise<Plan> {
  const { ledger, journal, reportProgress } = planner;
  checkMeterChoices(settings, ledger.meters);
  const wished = meterChoicesIn(settings.meter).flatMap(({ id }) => ledger.meters.get(id) ?? []);
  const timezone = settings.timezone ?? wished[0]?.timezone ?? planner.homeTimezone;
  const zone = zoneNamed(timezone);
  const remarks = new ImportNotes();
  const medium =
    wished.length === 1 && !settings.meter?.includes(':') ? metricFacts(wished[0].metric).medium : undefined;
  const found = await seriesIn(
    path,
    { settings, zone, remarks, layouts, title: settings.name ?? '', sheet: '', medium },
    wished,
    planner,
  );

  const plan = { writes: [] as PlannedWrite[], itemCount: 0, changesAnything: false };
  const series: SeriesReport[] = [];
  for (const target of targetsOf(found, ledger.meters, settings.meter, timezone)) {
    const writes = writesOf(target, settings, planner, remarks);
    const counts = { added: 0, changed: 0, unchanged: 0 };
    for (const write of writes) {
      const outcomes = await compareWithStored(write, journal);
      if (write.store === target.series.kind) Object.assign(counts, outcomes);
      plan.itemCount += outcomes.added + outcomes.changed + outcomes.unchanged;
      plan.changesAnything ||= outcomes.added + outcomes.changed > 0;
    }
    plan.writes.push(...writes);
    series.push({ ...describe(target, writes, zone), ...counts });
    checkAmount(target, series[series.length - 1], remarks);
    reportProgress('checking', series.length / found.length);
    if (target.draft.metric === 'other' && !target.series.isMetricStated)
      remarks.doubt({
        about: 'metric',
        subject: target.series.label,
        message: `The file does not say what it measures in ${target.series.unit}.`,
        advice: `Set ${optionNamed('metric')} to gas or water, for example.`,
      });
  }
  if (!plan.changesAnything) remarks.notes.add('Everything in this file is stored already.');
  const doubts = [...remarks.doubts.values()];
  const layout = layouts.layout();
  const report: ImportReport = {
    id: null,
    name: settings.name ?? null,
    at: formatInstant(planner.now(), zoneNamed(planner.homeTimezone)),
    dry_run: settings.dry_run,
    timezone,
    series,
    skipped: remarks.skipped.sort((a, b) => a.line - b.line),
    skipped_count: remarks.skippedCount,
    notes: [...remarks.notes, ...doubts.map(({ message, advice }) => `${message} ${advice}`)],
    doubts,
    layout: layout.tables.length > 0 ? layout : undefined,
  };
  return {
    ...plan,
    report,
    confirmed: layouts.confirmed().map((one) => ({ ...one, file: report.name, at: report.at })),
  };
}

/** The file's series, with only the readings that the ledger would take. */
async function seriesIn(
  path: string,
  context: ReadingContext,
  wished: readonly Meter[],
  planner: Planner,
): Promise<ParsedSeries[]> {
  const { settings, remarks, layouts } = context;
  const { ledger, reportProgress } = planner;
  const parts = await readFile(path, context, (share) => reportProgress('reading', share));
  layouts.checkUsed();
  const recalled = layouts.recalled();
  if (recalled)
    remarks.note(
      `It was read by the layout that was confirmed on ${recalled.at.slice(0, 10)} for ${quoted(recalled.file ?? 'a file with the same headers')}.`,
    );

  reportProgress('checking', 0);
  await nextTurn();
  const wanted = (series: ParsedSeries): Dimension | undefined => {
    if (settings.unit) return dimensionOf({ unit: settings.unit });
    const meter = wished.find(({ metric }) => metric === series.metric) ?? ledger.meters.withOrigin(originOf(series));
    return meter?.unitIsSettled ? dimensionOf(meter) : undefined;
  };
  const combined = combine(parts, remarks, wanted);
  for (const series of combined) {
    await nextTurn();
    screen(series, planner.now(), remarks);
  }
  const found = combined.filter((series) => series.readings.length > 0);
  if (found.length === 0) throw new NothingFound(noRowReason(remarks));
  checkLostRows(remarks, settings);
  return found;
}

/** Counts the items that are new, that differ from what is stored, and that are the same. */
async function compareWithStored(
  { target, store, pages }: PlannedWrite,
  journal: Journal,
): Promise<Pick<SeriesReport, 'added' | 'changed' | 'unchanged'>> {
  const counts = { added: 0, changed: 0, unchanged: 0 };
  for (const { start, items } of pages()) {
    const stored = finderIn(target.meter ? journal.read({ meter: target.meter, store, start }) : []);
    for (const item of items) {
      const amount = stored(item)?.amount;
      if (amount === undefined) counts.added++;
      else counts[amount === item.amount ? 'unchanged' : 'changed']++;
    }
    await nextTurn();
  }
  return counts;
}

function noRowReason(remarks: ImportNotes): string {
  const reason = remarks.mainReason();
  return reason ? `no reading could be used. ${reason}` : 'the file holds no readings.';
}

function screen({ readings, kind, unit, metric }: ParsedSeries, now: number, remarks: ImportNotes): void {
  const batch = { kind, unit, readings: [] } as Batch;
  const kept = unitToKeep(metric, unit) ?? unit;
  readings.keep((index) => {
    const reading = { start: readings.start[index], end: readings.end[index], value: readings.value[index] };
    const fault = faultOf(batch, reading, kept, now, kind === 'level');
    // Keep only the first sentence. The rest is advice for a device that uploads.
    // A download of this month may have zeros for the days to come.
    if (fault) remarks[reading.value === 0 ? 'skip' : 'lose'](readings.line[index], fault.replace(/(?<=\.) .*/, ''));
    return !fault;
  });
}

function* pagesOf(count: number, itemAt: (index: number) => Item | undefined): ReturnType<PlannedWrite['pages']> {
  let page: { start: number; items: Item[] } | undefined;
  for (let index = 0; index < count; index++) {
    const item = itemAt(index);
    if (!item) continue;
    if (page && item.start < page.start + PAGE_TIME) page.items.push(item);
    else {
      if (page) yield page;
      page = { start: floorTo(item.start, PAGE_TIME), items: [item] };
    }
  }
  if (page) yield page;
}

function writesOf(
  target: Target,
  settings: ImportSettings,
  { costs, now }: Planner,
  remarks: ImportNotes,
): PlannedWrite[] {
  const { series, meter, draft, id } = target;
  const { start, end, value, cost, length } = series.readings;
  const item = (index: number, amount: number): Item => ({
    start: Math.round(start[index]),
    end: Math.round(end[index]),
    amount,
  });
  const usage = (index: number): Item => item(index, toMillionths(value[index], series.unit, draft.unit));
  const writes: PlannedWrite[] = [{ target, store: series.kind, pages: () => pagesOf(length, usage) }];

  const known = meter && costs.stated.currency(meter);
  const currency = settings.currency ?? series.currency ?? (meter && costs.currency(meter));
  if (series.kind === 'interval' && series.readings.hasCosts()) {
    const money = (index: number): Item | undefined =>
      Math.abs(cost[index]) < LARGEST_COST ? item(index, Math.round(cost[index] * MILLION) || 0) : undefined;
    if (!currency)
      remarks.note(
        `The costs were left out, since the file names no currency. Set ${optionNamed('currency')} to take them.`,
      );
    else if (known && known !== currency)
      remarks.note(`The costs in ${currency} were left out, since "${id}" has costs in ${known}.`);
    else writes.push({ target, store: 'cost', currency, pages: () => pagesOf(length, money) });
  }

  const bills = (series.bills ?? [])
    .flatMap(({ items, ...bill }): UtilityBill[] => {
      const money = bill.currency ?? currency;
      if (!money)
        remarks.note(
          `The bills were left out, since the file names no currency. Set ${optionNamed('currency')} to take them.`,
        );
      return money && bill.start >= EARLIEST && bill.end < now() + 366 * DAY
        ? [{ ...bill, currency: money, lines: items }]
        : [];
    })
    .sort(byTime)
    .filter((bill, index, all) => index + 1 === all.length || byTime(bill, all[index + 1]) !== 0);
  const bill = (index: number): Item => ({
    start: bills[index].start,
    end: bills[index].end,
    amount: JSON.stringify(bills[index]),
  });
  return bills.length > 0 ? [...writes, { target, store: 'bill', pages: () => pagesOf(bills.length, bill) }] : writes;
}

function describe(
  { id, key, meter, draft, series }: Target,
  writes: PlannedWrite[],
  zone: Zone,
): Omit<SeriesReport, 'added' | 'changed' | 'unchanged'> {
  const { start, end, cost, length } = series.readings;
  const currency = writes.find(({ store }) => store === 'cost')?.currency;
  const money = cost
    .subarray(0, length)
    .reduce((sum, part) => sum + (Math.abs(part) < LARGEST_COST ? Math.round(part * MILLION) : 0), 0);
  const billPages = [...(writes.find(({ store }) => store === 'bill')?.pages() ?? [])];
  return {
    meter: id,
    metric: draft.metric,
    unit: amountUnitOf(series.unit),
    intervals: series.kind === 'counter' ? length - 1 : length,
    total: totalOf(series, draft.unit),
    key,
    name: draft.name,
    is_new_meter: !meter,
    read_from: series.label,
    kind: series.kind,
    start: formatInstant(start[0], zone),
    end: formatInstant(
      end.subarray(0, length).reduce((latest, instant) => Math.max(latest, instant)),
      zone,
    ),
    ...(currency && { cost: money / MILLION, currency }),
    bills: billPages.flatMap((page) => page.items).length,
  };
}
