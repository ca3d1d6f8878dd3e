import { z } from 'zod';
import type { Ledger } from '../../ledger/ledger.ts';
import { LARGEST_AMOUNT } from '../../ledger/packing.ts';
import type { Meter } from '../../metering/meter.ts';
import { METRIC_NAMES } from '../../metering/metrics.ts';
import type { Batch } from '../../metering/reading.ts';
import { RequestError } from '../../metering/request-error.ts';
import { MINUTE, SECOND } from '../../metering/time.ts';
import { toMillionths, UNIT_NAMES } from '../../metering/units.ts';
import { IntegrationError } from '../../runtime/integration-error.ts';
import { parseAnswer } from '../../runtime/validation.ts';
import type { InfluxClient } from './client.ts';
import { measurementOf } from './schema.ts';

const PAGE_SIZE = 10_000;

const definitionSchema = z
  .looseObject({
    key: z.int().min(1),
    name: z.string(),
    metric: z.enum(METRIC_NAMES),
    unit: z.enum(UNIT_NAMES),
    timezone: z.string(),
    unitIsSettled: z.boolean(),
  })
  .nullable();

const counterSchema = z.object({ at: z.int().min(0), millionths: z.int().min(0).max(LARGEST_AMOUNT) }).nullable();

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
  const described = await client.query<{ time: number; meter: string; definition: string; live_total: number }>(
    'SELECT "definition", "live_total" FROM "meter" WHERE "site" = $site GROUP BY "meter" ORDER BY time DESC LIMIT 1',
    { site },
    signal,
  );
  const kept = described
    .toSorted((a, b) => b.time - a.time)
    .flatMap(({ meter: id, definition: text, live_total: liveTotal }) => {
      const definition = parseAnswer(definitionSchema, { text });
      return definition ? { id, definition, liveTotal } : [];
    });
  if (kept.length === 0)
    throw new IntegrationError(`the database has no meters of the site "${site}". Check site and influxdb.database.`);

  const counters = await client.query<{ meter: string; counter: string }>(
    'SELECT "counter" FROM "meter" WHERE "site" = $site GROUP BY "meter" ORDER BY time DESC LIMIT 1',
    { site },
    signal,
  );

  state.set('unfinished', true);
  // Some vendors' ids are derived from a meter's key, so keys are restored. If meters of two installations have the
  // same key, the newer keeps it.
  const keyOwners = kept.filter(
    (meter) => meter === kept.find((other) => other.definition.key === meter.definition.key),
  );
  for (const entry of new Set([...keyOwners, ...kept])) {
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
    const points = await restoreHistory(client, site, ledger, meter, signal);
    const count = parseAnswer(counterSchema, { text: counters.find((row) => row.meter === id)?.counter ?? 'null' });
    if (count) restoreCount(ledger, meter, count.at, count.millionths);
    report(meter, points);
  }
  state.delete('unfinished');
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
  client: InfluxClient,
  site: string,
  ledger: Ledger,
  meter: Meter,
  signal: AbortSignal,
): Promise<number> {
  const { id, metric, unit } = meter;
  const measurement = measurementOf(meter);
  let restored = 0;
  for (let after = 0; ; ) {
    const rows = await client.query<{ time: number; value: number; seconds: number }>(
      `SELECT "value", "seconds" FROM "${measurement}"
       WHERE "site" = $site AND "meter" = $id AND "metric" = $metric AND "unit" = $unit AND time > ${after}s LIMIT ${PAGE_SIZE}`,
      { site, id, metric, unit },
      signal,
    );
    if (rows.length === 0) return restored;
    const points = rows.filter((row) => row.seconds > 0);
    const batch: Batch =
      measurement === 'level'
        ? { kind: 'level', unit, readings: points.map(({ time, value }) => ({ at: time * SECOND, value })) }
        : {
            kind: 'interval',
            unit,
            readings: points.map(({ time, seconds, value }) => ({
              start: time * SECOND,
              end: (time + seconds) * SECOND,
              value,
            })),
          };
    const { accepted, rejected } = ledger.record(id, batch, { isHistory: true });
    if (rejected.length > 0) throw new IntegrationError(`a point of "${id}" cannot be stored. ${rejected[0].reason}`);
    restored += accepted;
    after = rows[rows.length - 1].time;
  }
}
