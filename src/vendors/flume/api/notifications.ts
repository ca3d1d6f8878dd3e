import { z } from 'zod';
import type { Settings } from '../../../ledger/settings.ts';
import type { Meter } from '../../../metering/meter.ts';
import { MINUTE } from '../../../metering/time.ts';
import { zoneNamed } from '../../../metering/zone.ts';
import type { Alert } from '../../../rules/alerts.ts';
import type { RuleType } from '../../../rules/definition.ts';
import { isLeakRule } from '../../../rules/kinds/index.ts';
import type { Rules } from '../../../rules/rules.ts';
import { formatLocal } from '../wire.ts';
import { type FlumeRecord, flumeIdOf } from './devices.ts';
import { budgetTypeOf } from './rules.ts';
import { USER_ID } from './tokens.ts';

const [USAGE_ALERT, BUDGET, CONNECTION, BATTERY] = [1, 2, 8, 16];
const TYPES: Partial<Record<RuleType, number>> = {
  usage_above: BUDGET,
  cost_above: BUDGET,
  projected_usage: BUDGET,
  projected_cost: BUDGET,
  silence: CONNECTION,
};

/** Home Assistant's alarms match these names exactly. */
const [LEAK, HIGH_FLOW, LOW_BATTERY] = ['Flume Smart Leak Alert', 'High Flow Alert', 'Low Battery'];
/** Home Assistant reads only so many, oldest first, so a longer list would hide the newest from it. */
const LISTED = 50;
/** Alarms that a polled sensor reports get ids from here up: above our own alerts' ids, and within a 32-bit integer. */
const FIRST_SIGNAL_ID = 2e9;

export interface Notification extends FlumeRecord {
  id: number;
  type: number;
  created_datetime: string;
}

function typeOf(alert: Alert): number {
  return TYPES[alert.type] ?? USAGE_ALERT;
}

function flumeNameOf(alert: Alert): string {
  return isLeakRule(alert) ? LEAK : alert.type === 'rate_above' ? HIGH_FLOW : alert.name;
}

/** The query for the minutes that an alert is about. */
function queryOf({ id, since, at }: Alert, { timezone }: Meter): FlumeRecord {
  const local = (instant: number): string => formatLocal(zoneNamed(timezone).wallTime(instant));
  const since_datetime = local(Math.min(since, at - MINUTE));
  return { request_id: `alert_${id}`, bucket: 'MIN', since_datetime, until_datetime: local(at), tz: timezone };
}

/** The alert history of water meters, as Flume's notifications and usage alerts. */
export class Notifications {
  /** What a client did with a notification, by its id and time. */
  private readonly marks: Settings<'read' | 'deleted'>;
  /** By id, since when a sensor's own alarm has been listed. */
  private signalled = new Map<number, number>();

  constructor(
    private readonly rules: Rules,
    private readonly now: () => number,
  ) {
    this.marks = rules.sources.ledger.settings('flume/notification_marks', z.enum(['read', 'deleted']));
  }

  usageAlerts(): FlumeRecord[] {
    return this.alerts()
      .filter(([alert]) => typeOf(alert) === USAGE_ALERT)
      .map(([alert, meter]) => ({
        id: alert.id,
        device_id: flumeIdOf(meter),
        triggered_datetime: new Date(alert.at).toISOString(),
        flume_leak: isLeakRule(alert),
        event_rule_name: flumeNameOf(alert),
        query: queryOf(alert, meter),
      }));
  }

  list(): Notification[] {
    const marks = new Map(this.marks.entries());
    return this.unmarked()
      .filter((notification) => marks.get(markKeyOf(notification)) !== 'deleted')
      .map((notification) => ({ ...notification, read: marks.has(markKeyOf(notification)) }));
  }

  mark(notification: Notification, mark: 'read' | 'deleted' | undefined): void {
    const listed = new Set(this.unmarked().map(markKeyOf));
    this.rules.sources.ledger.transaction(() => {
      for (const [key] of this.marks.entries()) if (!listed.has(key)) this.marks.delete(key);
      if (mark) this.marks.set(markKeyOf(notification), mark);
      else this.marks.delete(markKeyOf(notification));
    });
  }

  private unmarked(): Notification[] {
    const openFirst = this.alerts().sort(
      ([a], [b]) => Number(a.endedAt !== undefined) - Number(b.endedAt !== undefined),
    );
    const ours = openFirst.slice(0, LISTED).map(([alert, meter]) => this.ofAlert(alert, meter));
    return [...this.ofSignals(), ...ours].slice(0, LISTED);
  }

  private ofAlert(alert: Alert, meter: Meter): Notification {
    const type = typeOf(alert);
    // Clients keep an alarm on for as long as its name is listed.
    const name = alert.endedAt === undefined ? flumeNameOf(alert) : `${alert.name} (ended)`;
    const budget = {
      percentage: alert.step,
      budget_type: budgetTypeOf(this.rules.get(alert.rule)?.definition),
      budget_start: new Date(alert.since).toISOString(),
    };
    const extra = type === BUDGET ? budget : type === USAGE_ALERT ? { query: queryOf(alert, meter) } : {};
    return notificationOf(meter, { ...alert, type, name }, extra);
  }

  private ofSignals(): Notification[] {
    const alarms = this.waterMeters().flatMap((meter) => {
      const { leak, battery } = this.rules.sources.live.signals(meter);
      const id = FIRST_SIGNAL_ID + 2 * meter.key;
      return [
        ...(leak ? [{ meter, id, type: USAGE_ALERT, name: LEAK, words: 'Flume reports a leak.' }] : []),
        ...(battery === 'low'
          ? [{ meter, id: id + 1, type: BATTERY, name: LOW_BATTERY, words: 'the battery is low.' }]
          : []),
      ].map((alarm) => ({ ...alarm, at: this.signalled.get(alarm.id) ?? this.now() }));
    });
    this.signalled = new Map(alarms.map(({ id, at }) => [id, at]));
    return alarms.map(({ meter, words, ...alarm }) =>
      notificationOf(meter, { ...alarm, message: `${meter.name}: ${words}` }),
    );
  }

  /** Newest first. */
  private alerts(): [Alert, Meter][] {
    const meters = new Map(this.waterMeters().map((meter) => [meter.key, meter]));
    return [...this.rules.alerts.newestFirst()].flatMap((alert): [Alert, Meter][] => {
      const meter = meters.get(alert.meter);
      return meter ? [[alert, meter]] : [];
    });
  }

  private waterMeters(): Meter[] {
    return this.rules.sources.ledger.meters.list().filter(flumeIdOf);
  }
}

function markKeyOf({ id, created_datetime }: Notification): string {
  return `${id} ${created_datetime}`;
}

function notificationOf(
  meter: Meter,
  { id, type, name, message, at }: { id: number; type: number; name: string; message: string; at: number },
  extra: FlumeRecord = {},
): Notification {
  return {
    id,
    device_id: flumeIdOf(meter),
    user_id: USER_ID,
    location_id: meter.key,
    type,
    title: name,
    message,
    created_datetime: new Date(at).toISOString(),
    event_rule: name,
    extra: { event_rule_name: name, ...extra },
  };
}
