import { z } from 'zod';
import type { Ledger } from '../ledger/ledger.ts';
import type { Settings } from '../ledger/settings.ts';
import type { Table } from '../ledger/table.ts';
import { type Definition, RULE_TYPES } from './definition.ts';
import { kindOf, thresholdOf } from './kinds/index.ts';
import type { Subject } from './kinds/kind.ts';
import type { Verdict } from './verdict.ts';

/** A warning level or limit that a rule reached. */
export type Finding = z.infer<typeof storedFinding>;
const storedFinding = z.object({
  step: z.number(),
  /** When the measurements crossed the threshold, and when they came back below it. */
  at: z.number(),
  endedAt: z.number().optional(),
  value: z.number(),
  threshold: z.number(),
  unit: z.string(),
  message: z.string(),
});

export type Alert = z.infer<typeof storedAlert>;
const storedAlert = storedFinding.extend({
  id: z.number(),
  rule: z.string(),
  name: z.string(),
  type: z.enum(RULE_TYPES),
  /** The meter's key. */
  meter: z.number(),
  /** The start of the span that the alert is about. */
  since: z.number(),
});

/** Ended alerts beyond so many are forgotten. */
const KEPT = 2000;

export function findingOf(rule: Definition, subject: Subject, verdict: Verdict, step: number): Finding {
  const kind = kindOf(rule);
  const unit = kind.unit(rule, subject);
  const { at, value, threshold = thresholdOf(rule) } = verdict;
  const shown = (figure: number): string =>
    `${Number(Math.abs(figure) < 1 ? figure.toPrecision(2) : figure.toFixed(2))} ${unit}`;
  const words = kind.describe(rule, { value: shown(value), threshold: shown(threshold) }, step);
  return { step, at, value, threshold, unit, message: `${subject.meter.name}: ${words}` };
}

/** The alert history. */
export class Alerts {
  private readonly table: Table<Alert>;
  private readonly counters: Settings<number>;

  constructor(ledger: Ledger) {
    this.table = ledger.table('alerts', storedAlert);
    this.counters = ledger.settings('rules/counters', z.number());
  }

  add(draft: Omit<Alert, 'id'>): Alert {
    const alert = { id: (this.counters.get('alert') ?? 0) + 1, ...draft };
    this.counters.set('alert', alert.id);
    this.table.put(alert);
    this.table.delete('WHERE id <= ? AND ended_at IS NOT NULL', alert.id - KEPT);
    return alert;
  }

  get(id: number): Alert | undefined {
    return this.table.first('WHERE id = ?', id);
  }

  replace(alert: Alert): void {
    this.table.put(alert);
  }

  end(alert: Alert, at: number): void {
    this.replace({ ...alert, endedAt: Math.max(at, alert.at) });
  }

  /** Read a page at a time, so a caller that stops early reads little. */
  *newestFirst(before = Infinity): Generator<Alert> {
    for (let to = before; ; ) {
      const page = this.table.select('WHERE id < ? ORDER BY id DESC LIMIT 100', to);
      if (page.length === 0) return;
      yield* page;
      to = page[page.length - 1].id;
    }
  }
}
