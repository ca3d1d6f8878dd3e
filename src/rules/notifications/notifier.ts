import { z } from 'zod';
import type { Core } from '../../homeassistant/core.ts';
import {
  escapeMarkdown,
  IN_HOME_ASSISTANT,
  type Notification,
  sendTo,
  setNotification,
} from '../../homeassistant/notifications.ts';
import { CommandRefused } from '../../homeassistant/wire.ts';
import type { Settings } from '../../ledger/settings.ts';
import { DAY, MINUTE, SECOND } from '../../metering/time.ts';
import { formatWallTime } from '../../metering/timestamps.ts';
import { zoneNamed } from '../../metering/zone.ts';
import { messageOf, type Part } from '../../runtime/runtime.ts';
import type { Services } from '../../services.ts';
import { isUnnamed } from '../../words/alerts.ts';
import { type Delivery, DeliveryQueue } from '../delivery/queue.ts';
import type { Notice } from '../notice.ts';
import type { Rule, Rules } from '../rules.ts';
import { RAISED } from '../verdict.ts';
import { Wording } from './wording.ts';

/** A message that is sent later than this says when it happened. */
const LATE = 10 * MINUTE;

const queued = z.object({
  target: z.string(),
  title: z.string(),
  message: z.string(),
  tag: z.string(),
  at: z.number(),
});

/** Tells people of alerts: in Home Assistant for as long as one lasts, and on the phones that the owner has picked. */
export class Notifier implements Part {
  private readonly chosen: Settings<string[]>;
  /** By notification id, what it was last shown for. */
  private readonly shown: Settings<string>;
  private readonly queue: DeliveryQueue;
  private showing = Promise.resolve();
  private timer: NodeJS.Timeout | undefined;
  private isRunning = false;
  /** Home Assistant forgets its notifications when it restarts. */
  private mayHaveForgotten = true;

  constructor(
    private readonly services: Services,
    private readonly core: Core,
    private readonly rules: Rules,
  ) {
    const { ledger, runtime } = services;
    this.chosen = ledger.settings('rules/notifications', z.array(z.string()));
    this.shown = ledger.settings('rules/shown-notifications', z.string());
    const send = (delivery: Delivery): Promise<{ isAccepted: boolean; result: string }> => this.deliver(delivery);
    this.queue = new DeliveryQueue('notifications', { maxAge: DAY, longestPause: 10 * SECOND, send }, ledger, runtime);
    const changed = (): void => this.showSoon(0);
    rules.events.on('storing', (notice) => this.enqueue(notice));
    rules.events.on('standing', changed).on('change', changed);
    ledger.events.on('removed', changed).on('restored', changed);
    core.events.on('up', () => {
      this.mayHaveForgotten = true;
      changed();
    });
  }

  start(): void {
    this.isRunning = true;
    this.queue.start();
    this.showSoon(0);
  }

  async stop(): Promise<void> {
    this.isRunning = false;
    clearTimeout(this.timer);
    await Promise.all([this.queue.stop(), this.showing]);
  }

  /** Where the alerts go of rules that do not say so themselves. */
  get targets(): string[] {
    return this.chosen.get('targets') ?? [IN_HOME_ASSISTANT];
  }

  choose(targets: readonly string[]): void {
    this.chosen.set('targets', [...new Set(targets)]);
    this.showSoon(0);
  }

  /** By target, why its newest message did not arrive. */
  failures(): Map<string, string> {
    const newest = new Map(
      this.queue
        .log(100)
        .reverse()
        .map((one) => [String(one.payload.target), one]),
    );
    const failed = [...newest].filter(([, { state }]) => state === 'failed');
    return new Map(failed.map(([target, { result = '' }]) => [target, result]));
  }

  /** Returns why it failed, if it did. */
  async test(target: string): Promise<string | undefined> {
    const test = { title: 'Meterhouse', message: this.wording().say('This is a test. Alerts will arrive here.') };
    const id = `meterhouse_${this.services.options.site}_test`;
    try {
      if (target === IN_HOME_ASSISTANT) await setNotification(this.core, id, test);
      else await sendTo(this.core, target, test, id);
      return undefined;
    } catch (error) {
      return `Home Assistant: ${messageOf(error)}`;
    }
  }

  private wording(): Wording {
    return new Wording(this.services.home.language);
  }

  private targetsOf(rule: Rule | undefined): readonly string[] {
    return rule?.definition.notify ?? this.targets;
  }

  private idOf(rule: string): string {
    return `meterhouse_${this.services.options.site}_rule_${rule}`;
  }

  private enqueue(notice: Notice): void {
    const rule = this.rules.get(notice.rule);
    // A budget clears when its period ends, and a rule when it is switched off. Neither is worth waking anyone for.
    if (notice.event === 'cleared' && (notice.value === null || rule?.standing.period !== undefined)) return;
    const message = { ...this.wording().alert(notice), tag: this.idOf(notice.rule), at: Date.parse(notice.at) };
    for (const target of this.targetsOf(rule))
      if (target !== IN_HOME_ASSISTANT) this.queue.enqueue({ ...message, target });
  }

  private async deliver({ payload }: Delivery): Promise<{ isAccepted: boolean; result: string }> {
    const { target, title, message, tag, at } = queued.parse(payload);
    const { runtime } = this.services;
    try {
      await sendTo(
        this.core,
        target,
        { title, message: runtime.now() - at > LATE ? this.dated(message, at) : message },
        tag,
      );
      return { isAccepted: true, result: 'sent.' };
    } catch (error) {
      if (!(error instanceof CommandRefused)) throw error;
      runtime.log.warn(`An alert did not reach ${target}. Home Assistant: ${error.message}`);
      return { isAccepted: false, result: `Home Assistant: ${error.message}` };
    }
  }

  private dated(message: string, at: number): string {
    return `${message} (${formatWallTime(zoneNamed(this.services.home.timezone).wallTime(at), ' ').slice(0, 16)})`;
  }

  private showSoon(delay: number): void {
    clearTimeout(this.timer);
    if (!this.isRunning) return;
    this.timer = setTimeout(() => {
      this.showing = this.showing
        .then(() => this.show())
        .catch((error) => {
          this.services.runtime.log.debug(`Alerts could not be shown in Home Assistant: ${messageOf(error)}`);
          this.showSoon(MINUTE);
        });
    }, delay);
  }

  /** By notification id. A warning has its own, so that the alert after it counts as new. */
  private wanted(): Map<string, Notification> {
    const wanted = new Map<string, Notification>();
    for (const rule of this.rules.list()) {
      const alert = this.rules.openAlerts(rule).at(-1);
      const meter = this.services.ledger.meters.withKey(rule.meter);
      if (!alert || !meter || !this.targetsOf(rule).includes(IN_HOME_ASSISTANT)) continue;
      const event = alert.step === RAISED ? 'raised' : 'warning';
      const { title, message } = this.wording().alert({ ...alert, event, meter_name: meter.name });
      // When a source is out, all its meters fall silent together.
      const isShared = alert.type === 'silence' && isUnnamed(alert) && meter.source !== undefined;
      const id = isShared ? this.idOf(`${meter.source}__silence`) : `${this.idOf(rule.id)}__${event}`;
      const lines = [wanted.get(id)?.message, escapeMarkdown(this.dated(message, alert.at))];
      wanted.set(id, { title, message: lines.filter(Boolean).join('\n\n') });
    }
    return wanted;
  }

  /** One that the owner has dismissed comes back only with another alert, or after the connection was lost. */
  private async show(): Promise<void> {
    if (!this.core.isUp) return;
    const wanted = this.wanted();
    for (const [id] of this.shown.entries()) {
      if (wanted.has(id)) continue;
      await setNotification(this.core, id);
      this.shown.delete(id);
    }
    for (const [id, notification] of wanted) {
      const version = JSON.stringify(notification);
      if (this.shown.get(id) === version && !this.mayHaveForgotten) continue;
      // Noted first, so that it is dismissed later even if the answer is lost.
      this.shown.set(id, '');
      await setNotification(this.core, id, notification);
      this.shown.set(id, version);
    }
    this.mayHaveForgotten = false;
  }
}
