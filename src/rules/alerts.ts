import type { Ledger } from '../ledger/ledger.ts';
import { type Settings, sortable } from '../ledger/settings.ts';
import type { Definition, RuleType } from './definition.ts';
import { kindOf, thresholdOf } from './kinds/index.ts';
import type { Subject } from './kinds/kind.ts';
import type { Verdict } from './verdict.ts';

/** A warning level or limit that a rule reached. */
export interface Finding {
  step: number;
  /** When the measurements crossed the threshold, and when they came back below it. */
  at: number;
  endedAt?: number;
  value: number;
  threshold: number;
  unit: string;
  message: string;
}

export interface Alert extends Finding {
  id: number;
  rule: string;
  name: string;
  type: RuleType;
  /** The meter's key. */
  meter: number;
  /** The start of the span that the alert is about. */
  since: number;
}

/** Ended alerts beyond so many are forgotten. */
const KEPT = 2000;
/** Sorts after every number. */
const END = ':';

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
  private readonly settings: Settings<Alert>;
  private readonly counters: Settings<number>;

  constructor(ledger: Ledger) {
    this.settings = ledger.settings('rules/alerts');
    this.counters = ledger.settings('rules/counters');
  }

  add(draft: Omit<Alert, 'id'>): Alert {
    const alert = { id: (this.counters.get('alert') ?? 0) + 1, ...draft };
    this.counters.set('alert', alert.id);
    this.settings.set(sortable(alert.id), alert);
    for (const [key, old] of this.settings.between('', sortable(Math.max(0, alert.id - KEPT + 1))))
      if (old.endedAt !== undefined) this.settings.delete(key);
    return alert;
  }

  get(id: number): Alert | undefined {
    return this.settings.get(sortable(id));
  }

  end(alert: Alert, at: number): void {
    this.settings.set(sortable(alert.id), { ...alert, endedAt: Math.max(at, alert.at) });
  }

  /** Read a page at a time, so a caller that stops early reads little. */
  *newestFirst(before?: number): Generator<Alert> {
    for (let to = before === undefined ? END : sortable(before); ; ) {
      const page = this.settings.between('', to, { limit: 100, fromEnd: true });
      if (page.length === 0) return;
      for (const [, alert] of page) yield alert;
      [to] = page[page.length - 1];
    }
  }

  forgetMeters(isGone: (key: number) => boolean): void {
    for (const alert of this.newestFirst()) if (isGone(alert.meter)) this.settings.delete(sortable(alert.id));
  }
}
