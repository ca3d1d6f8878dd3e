import { z } from 'zod';
import type { Ledger } from '../../ledger/ledger.ts';
import { LARGEST_AMOUNT } from '../../ledger/packing.ts';
import { storedTerms } from '../../ledger/schemas.ts';
import type { Meter } from '../../metering/meter.ts';
import { METRIC_NAMES } from '../../metering/metrics.ts';
import type { Batch } from '../../metering/reading.ts';
import { RequestError } from '../../metering/request-error.ts';
import { DAY, EARLIEST, MINUTE, type Span, slices } from '../../metering/time.ts';
import { fromMillionths, toMillionths, UNIT_NAMES } from '../../metering/units.ts';
import { IntegrationError } from '../../runtime/integration-error.ts';
import { parseAnswer } from '../../runtime/validation.ts';
import type { InfluxClient } from './client.ts';
import { measurementOf } from './schema.ts';
import { recognise } from './server.ts';
import { ANY_TIME, during, type Store } from './store.ts';

/** Where a query may cover only days, the search for meters ends after this long without any. */
const LONGEST_SILENCE = 400 * DAY;
/** An interval may end after the day on which it was stored, as a bill for the running month does. */
const AHEAD = 62 * DAY;

/** A point of the measurement `meter`. */
interface Description {
  time: number;
  meter: string;
  definition: string;
  live_total: number;
  counter?: string | null;
  since?: number | null;
}

const definitionSchema = z
  .looseObject({
    key: z.int().min(1),
    name: z.string(),
    metric: z.enum(METRIC_NAMES),
    unit: z.enum(UNIT_NAMES),
    timezone: z.string(),
    unitIsSettled: z.boolean(),
    origin: z.string().optional(),
    net: z.boolean().optional(),
    maxRate: z.number().positive().optional(),
    sendsOnChange: z.boolean().optional(),
    restartsAtZero: z.boolean().optional(),
    formula: z.string().optional(),
    terms: storedTerms.optional(),
  })
  .nullable();

const counterSchema = z
  .object({ at: z.int().min(0), millionths: z.int().min(-LARGEST_AMOUNT).max(LARGEST_AMOUNT) })
  .nullable();

/** Rebuilds a site's meters and usage in an empty ledger. One that was cut short may be run again. */
export async function restore(
  client: InfluxClient,
  site: string,
  ledger: Ledger,
  report: (meter: Meter, points: number) => void,
  signal: AbortSignal,
): Promise<void> {
  const state = ledger.settings('influx/restore', z.boolean());
  if (ledger.meters.list().length > 0 && !state.get('unfinished')) {
    throw new RequestError(
      'The data folder already has meters. Restore into an empty one, with --data.',
      undefined,
      'conflict',
    );
  }
  const store = await recognise(client, site, signal);
  if (store.kind === 'victoriametrics') {
    throw new IntegrationError(
      "the server is VictoriaMetrics, which keeps no text and so has no meters' definitions. Nothing can be restored from it; use a backup.",
      'needs_attention',
    );
  }
  const described = await descriptions(client, store, site, signal);
  const kept = described
    .filter((row) => row === described.find((other) => other.meter === row.meter))
    .flatMap(({ meter: id, definition: text, live_total: liveTotal }) => {
      const definition = parseAnswer(definitionSchema, { text });
      return definition ? { id, definition, liveTotal } : [];
    });
  if (kept.length === 0)
    throw new IntegrationError(`the database has no meters of the site "${site}". Check site and influxdb.database.`);

  state.set('unfinished', true);
  // Some vendors' ids are derived from a meter's key, so keys are restored. If meters of two installations have the
  // same key, the newer keeps it.
  const keyOwners = kept.filter(
    (meter) => meter === kept.find((other) => other.definition.key === meter.definition.key),
  );
  const made = [...new Set([...keyOwners, ...kept])].map((entry) => {
    const { id, definition, liveTotal } = entry;
    const meter = ledger.meters.put(
      id,
      { ...definition, unit: definition.unitIsSettled ? definition.unit : undefined },
      keyOwners.includes(entry) ? definition.key : undefined,
    );
    // Home Assistant has seen this total, and would book a lower one as negative usage.
    ledger.liveTotals.add(
      meter.key,
      toMillionths(liveTotal, meter.unit, meter.unit) - ledger.liveTotals.get(meter.key),
      0,
    );
    return meter;
  });
  // Storing a grid meter's usage gives its export side zeros, so the export's own points must come after.
  const isExportSide = (meter: Meter): number => Number(ledger.meters.importSideOf(meter) !== undefined);
  for (const meter of made.sort((a, b) => isExportSide(a) - isExportSide(b))) {
    // A calculated meter's usage follows from its parts'.
    if (meter.formula) continue;
    const own = described.filter((row) => row.meter === meter.id);
    const history = { start: Math.min(...own.map((row) => row.since ?? EARLIEST)), end: own[0].time + AHEAD };
    let points = 0;
    for await (const window of store.windowsWithPoints(meter, history, signal))
      points += await restoreHistory(store, ledger, meter, window, signal);
    const count = parseAnswer(counterSchema, { text: own.find((row) => row.counter)?.counter ?? 'null' });
    if (count) restoreCount(ledger, meter, count.at, count.millionths);
    report(meter, points);
  }
  state.delete('unfinished');
}

/** Each meter's newest descriptions, newest first. One may lack the counter, which an older one then has. */
async function descriptions(
  client: InfluxClient,
  store: Store,
  site: string,
  signal: AbortSignal,
): Promise<Description[]> {
  const windows = store.overwrites
    ? [ANY_TIME]
    : [...slices({ start: EARLIEST, end: Date.now() + AHEAD }, store.window)];
  const found: Description[] = [];
  let lastSeen = -Infinity;
  for (const window of windows.reverse()) {
    if (lastSeen - window.end > LONGEST_SILENCE) break;
    const newest = (fields: string): Promise<Description[]> =>
      client.query(
        `SELECT ${fields} FROM "meter" WHERE "site" = $site AND ${during(window)} GROUP BY "meter" ORDER BY time DESC LIMIT 1`,
        { site },
        signal,
      );
    const rows = await newest('"definition", "live_total", "since"');
    if (rows.length === 0) continue;
    lastSeen = window.start;
    const counters = await newest('"counter"');
    for (const row of rows) found.push({ ...row, counter: counters.find(({ meter }) => meter === row.meter)?.counter });
  }
  return found.sort((a, b) => b.time - a.time);
}

/** Restores a counter's last reading, so that its next reading books all the usage since. */
function restoreCount(ledger: Ledger, meter: Meter, at: number, amount: number): void {
  const last = ledger.readings(meter, 'interval', { start: at - MINUTE, end: at }).at(-1);
  ledger.transaction(() => {
    // The last point spans its whole minute but holds only the usage up to the reading. Shorten it, or it would replace
    // part of the counter's next rise.
    if (last && last.end > at && last.end === ledger.extent(meter, 'interval')?.end) {
      ledger.amend(meter, 'interval', [
        { ...last, amount: null },
        { ...last, end: at },
      ]);
    }
    ledger.amend(meter, 'counter', [{ start: at, end: at, amount }]);
  });
}

async function restoreHistory(
  store: Store,
  ledger: Ledger,
  meter: Meter,
  window: Span,
  signal: AbortSignal,
): Promise<number> {
  const { id, unit } = meter;
  const points = (await store.read(meter, window, signal))
    .filter(({ start, end }) => end > start)
    .map(({ start, end, amount }) => ({ start, end, value: fromMillionths(amount, unit) }));
  const batch: Batch =
    measurementOf(meter) === 'level'
      ? { kind: 'level', unit, readings: points.map(({ start, value }) => ({ at: start, value })) }
      : { kind: 'interval', unit, readings: points };
  const { accepted, rejected } = ledger.record(id, batch, { isHistory: true });
  if (rejected.length > 0) throw new IntegrationError(`a point of "${id}" cannot be stored. ${rejected[0].reason}`);
  return accepted;
}
