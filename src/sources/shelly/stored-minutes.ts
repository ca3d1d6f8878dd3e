import { z } from 'zod';
import { CLOCK_SLACK, DAY, HOUR, SECOND, type Span } from '../../metering/time.ts';
import { IntegrationError } from '../../runtime/integration-error.ts';
import { numberIn, numeral } from '../../runtime/validation.ts';
import { ifAnswered, maybeNumber } from '../kit/device/answers.ts';
import { type Flow, flowOfWh, type History, type StoredRecord, sumOf } from '../kit/device/device.ts';
import type { Get } from './generation.ts';
import { call, NoSuchMethod } from './rpc.ts';

/** What the names of a phase's fields start with. */
export const PHASES = ['a_', 'b_', 'c_'];

const blocksSchema = z.object({ data_blocks: z.array(z.object({ ts: numeral })).nullish() });
const pageSchema = z.object({
  keys: z.array(z.string()).optional(),
  data: z
    .array(
      z.object({ ts: numeral, period: numeral.refine((period) => period > 0), values: z.array(z.array(z.unknown())) }),
    )
    .nullish(),
  next_record_ts: maybeNumber,
});
type Page = z.output<typeof pageSchema>;

/** A block with an earlier time, in seconds, was written before the clock was set. */
const CLOCK_WAS_SET = 1e9;
/** Half as much again as a device is known to keep. */
const KEPT = 90 * DAY;

/** The record that an EM model stores for each minute. */
export class StoredMinutes implements History {
  readonly window = 4 * HOUR;
  readonly rest = 1;
  isSupported = true;
  private hasUndated = false;
  /** The start of the newest record that lacked a value. */
  private incompleteAt: number | undefined;

  constructor(
    private readonly get: Get,
    private readonly now: () => number,
  ) {}

  get notes(): string[] {
    if (!this.isSupported) return ['It gives no stored minutes, so what it counts in an outage is spread evenly.'];
    const notes = this.hasUndated ? ['Minutes that it stored before its clock was set are left out.'] : [];
    if (this.incompleteAt && this.incompleteAt > this.now() - KEPT)
      notes.push(
        `Minutes that lack a value are left as gaps, the last on ${new Date(this.incompleteAt).toISOString().slice(0, 10)}.`,
      );
    return notes;
  }

  async earliest(keys: string[], signal: AbortSignal): Promise<number> {
    let earliest = this.now();
    for (const key of keys) {
      const { namespace, id } = componentOf(key);
      const answer = await ifAnswered(
        call(this.get, [`${namespace}.GetRecords`, { id, ts: 0 }], blocksSchema, signal),
        signal,
      );
      const starts = answer?.data_blocks?.map(({ ts }) => ts) ?? [];
      this.hasUndated ||= starts.some((ts) => ts < CLOCK_WAS_SET);
      const dated = starts.filter((ts) => ts >= CLOCK_WAS_SET);
      // Without the list of blocks, it is asked for all that it can have.
      earliest = Math.min(earliest, dated.length > 0 ? Math.min(...dated) * SECOND : this.now() - KEPT);
    }
    return earliest;
  }

  async minutes(keys: string[], span: Span, signal: AbortSignal): Promise<StoredRecord[]> {
    const records = new Map<number, StoredRecord>();
    try {
      for (const key of keys)
        for (const { start, end, flow } of await this.rowsOf(key, span, signal))
          records.set(start, { start, end, flows: (records.get(start)?.flows ?? new Map()).set(key, flow) });
    } catch (error) {
      if (error instanceof NoSuchMethod) this.isSupported = false;
      throw error;
    }
    return [...records.values()].sort((a, b) => a.start - b.start);
  }

  private async rowsOf(key: string, span: Span, signal: AbortSignal): Promise<(Span & { flow: Flow })[]> {
    const rows: (Span & { flow: Flow })[] = [];
    let columns: string[] = [];
    for (let from = span.start; from < span.end; ) {
      const page = await this.page(key, { start: from, end: span.end }, signal);
      columns = page.keys ?? columns;
      let reached = from;
      for (const { start, end, values } of rowsIn(page)) {
        if (start < from || start >= span.end || end > this.now() + CLOCK_SLACK) continue;
        const flow = flowIn(values, columns, componentOf(key).prefixes);
        if (flow) rows.push({ start, end, flow });
        else this.incompleteAt = Math.max(start, this.incompleteAt ?? 0);
        reached = Math.max(reached, end);
      }
      if (page.next_record_ts === undefined) break;
      const next = page.next_record_ts * SECOND > from ? page.next_record_ts * SECOND : reached;
      if (next <= from) break;
      from = next;
    }
    return rows;
  }

  /** A window takes many pages, so one that fails is asked for again before all of them are. */
  private page(key: string, { start, end }: Span, signal: AbortSignal): Promise<Page> {
    const { namespace, id } = componentOf(key);
    const parameters = { id, ts: Math.floor(start / SECOND), end_ts: Math.ceil(end / SECOND) - 1, add_keys: true };
    const ask = (): Promise<Page> => call(this.get, [`${namespace}.GetData`, parameters], pageSchema, signal);
    return ask().catch((error: unknown) =>
      error instanceof IntegrationError && error.state === 'retrying' && !signal.aborted
        ? ask()
        : Promise.reject(error),
    );
  }
}

function componentOf(key: string): { namespace: 'EMData' | 'EM1Data'; id: number; prefixes: string[] } {
  const [kind, number = 1] = key.split('_');
  const id = Number(number) - 1;
  return kind === 'clamps'
    ? { namespace: 'EMData', id, prefixes: PHASES }
    : { namespace: 'EM1Data', id, prefixes: [''] };
}

function rowsIn({ data }: Page): (Span & { values: unknown[] })[] {
  return (data ?? []).flatMap(({ ts, period, values }) =>
    values.map((row, index) => ({
      start: (ts + index * period) * SECOND,
      end: (ts + (index + 1) * period) * SECOND,
      values: row,
    })),
  );
}

/** A row's energy, added over the phases in each direction. The columns `fund_…` are a part of it. */
function flowIn(values: unknown[], columns: string[], prefixes: string[]): Flow | undefined {
  const sum = (name: string): number | undefined =>
    sumOf(
      prefixes.map((prefix) => {
        const column = columns.indexOf(prefix + name);
        if (column < 0) throw new IntegrationError(`its stored minutes have no column ${prefix}${name}.`);
        const value = numberIn(values[column]);
        return value !== undefined && value >= 0 ? value : undefined;
      }),
    );
  return flowOfWh(sum('total_act_energy'), sum('total_act_ret_energy'));
}
