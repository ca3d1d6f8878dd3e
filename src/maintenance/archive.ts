import { Backups, sizeOf } from '../ledger/backups.ts';
import { Ledger } from '../ledger/ledger.ts';
import { type Note, type Report, storeReport } from '../ledger/repair/report.ts';
import { isLevel, type Meter } from '../metering/meter.ts';
import { RequestError } from '../metering/request-error.ts';
import { DAY, hull, type Span, slices } from '../metering/time.ts';
import type { Options } from '../options/schema.ts';
import { yieldToEventLoop } from '../runtime/yield.ts';

export type FillArchive = (ledger: Ledger) => Promise<void>;

/** What fills an empty ledger from InfluxDB; undefined if the options name none. */
export function archiveOf({ influxdb, site }: Options, signal = new AbortController().signal): FillArchive | undefined {
  const { url } = influxdb;
  if (!url) return undefined;
  return async (ledger) => {
    const { InfluxClient } = await import('../outputs/influx/client.ts');
    const { restore } = await import('../outputs/influx/restore.ts');
    await restore(new InfluxClient({ ...influxdb, url }), site, ledger, () => undefined, signal);
  };
}

/**
 * Adds to a ledger in use the meters that only InfluxDB has, and the usage from before each meter's first reading. An
 * add-on's sources make their meters at its first start, so its ledger is never the empty one that the command asks for.
 */
export async function addFromArchive(
  ledger: Ledger,
  folder: string,
  fill: FillArchive,
  now: () => number,
): Promise<Report> {
  const backups = new Backups(folder, now);
  backups.requireRoom(sizeOf(ledger.database.connection));
  const archive = Ledger.open(backups.workFolder('archive'), now);
  const notes: Note[] = [];
  try {
    await fill(archive);
    for (const source of archive.meters.list()) notes.push(...(await addMeter(ledger, archive, source, now())));
  } finally {
    archive.close();
    backups.clearWork();
  }
  const report: Report = { action: 'influxdb', at: now(), notes };
  storeReport(ledger, report);
  return report;
}

async function addMeter(ledger: Ledger, archive: Ledger, source: Meter, now: number): Promise<Note[]> {
  const { id, unit, metric } = source;
  const known = ledger.meters.get(id);
  let meter: Meter;
  try {
    if (known && known.metric !== metric) throw new RequestError(`It now measures ${known.metric}.`);
    const draft = known ?? source;
    meter = ledger.meters.put(id, { ...draft, unit: source.unitIsSettled ? unit : undefined });
  } catch (error) {
    if (!(error instanceof RequestError)) throw error;
    return [{ outcome: 'lost', what: `the history in InfluxDB (${error.message})`, meter: id }];
  }
  const kind = isLevel(source) ? 'level' : 'interval';
  const extent = archive.extent(source, kind);
  if (!extent) return known ? [] : [{ outcome: 'from_influxdb', what: 'the name, unit and settings', meter: id }];
  if (!known) ledger.liveTotals.raise(meter.key, archive.liveTotals.get(source.key), 0, now);
  const until = ledger.extent(meter)?.start ?? extent.end + 1;
  let span: Span | undefined;
  // Newest first, so that a run which is cut short can be run again.
  for (const part of [...slices({ start: extent.start, end: until }, 2 * DAY)].reverse()) {
    const entries = archive.readings(source, kind, part).filter(({ end }) => end <= until);
    if (entries.length === 0 || ledger.meters.get(id)?.key !== meter.key) continue;
    ledger.amend(ledger.meters.require(id), kind, entries);
    span = entries.reduce<Span | undefined>(hull, span);
    await yieldToEventLoop();
  }
  return span ? [{ outcome: 'from_influxdb', what: 'readings', meter: id, span }] : [];
}
