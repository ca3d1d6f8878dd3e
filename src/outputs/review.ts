import { z } from 'zod';
import type { Core } from '../homeassistant/core.ts';
import { escapeMarkdown, setNotification } from '../homeassistant/notifications.ts';
import { describeAnomaly } from '../ledger/anomalies.ts';
import type { Settings } from '../ledger/settings.ts';
import { HOUR, SECOND } from '../metering/time.ts';
import { formatWallTime } from '../metering/timestamps.ts';
import { zoneNamed } from '../metering/zone.ts';
import { HUB_DEVICE, onOff, RARELY_WANTED } from '../mqtt/entities.ts';
import { messageOf, type Part } from '../runtime/runtime.ts';
import type { Services } from '../services.ts';

const DEVICE = { kind: 'home', id: 'readings' };
/** Home Assistant refuses a longer state. */
const LONGEST_STATE = 255;
const MOST_LISTED = 10;

interface Item {
  /** Stays the same while a step that is held back grows or is settled. */
  key: string;
  text: string;
}

/** Shows the large anomalies that wait for a verdict in Home Assistant: as entities, and as a notification. */
export class Review implements Part {
  private items: Item[] = [];
  /** The keys of the items that the notification was last made for. */
  private readonly notified: Settings<string[]>;
  private soon: NodeJS.Timeout | undefined;
  private hourly: NodeJS.Timeout | undefined;
  private sending = Promise.resolve();

  constructor(
    private readonly services: Services,
    private readonly core: Core | undefined,
  ) {
    this.notified = services.ledger.settings('homeassistant/review', z.array(z.string()));
    services.entities.provide(() => [
      {
        ...DEVICE,
        name: 'Meterhouse readings',
        partOf: HUB_DEVICE,
        components: {
          review: { platform: 'binary_sensor', name: 'To review', device_class: 'problem' },
          anomalies: { platform: 'sensor', name: 'Anomalies' },
          latest: { platform: 'sensor', name: 'Latest anomaly', entity_category: 'diagnostic', ...RARELY_WANTED },
        },
        state: () => ({
          review: onOff(this.items.length > 0),
          anomalies: this.items.length,
          latest: this.items[0]?.text.slice(0, LONGEST_STATE) ?? null,
        }),
      },
    ]);
  }

  start(): void {
    const later = (): void => {
      if (this.hourly) this.soon ??= setTimeout(() => this.refresh(), SECOND / 4);
    };
    this.hourly = setInterval(later, HOUR);
    this.services.ledger.events.on('anomalies', later).on('removed', later);
    this.core?.events.on('up', later);
    later();
  }

  async stop(): Promise<void> {
    clearInterval(this.hourly);
    clearTimeout(this.soon);
    this.hourly = undefined;
    await this.sending;
  }

  private refresh(): void {
    const { ledger, entities, runtime } = this.services;
    const failed = (error: unknown): void => runtime.log.debug(`Anomalies could not be shown: ${messageOf(error)}`);
    this.soon = undefined;
    try {
      const items = ledger.anomalies.toReview(ledger.meters.list()).map(({ meter, anomaly }) => {
        const when = formatWallTime(zoneNamed(meter.timezone).wallTime(anomaly.start), ' ').slice(0, 16);
        return {
          key: `${meter.key}/${anomaly.start}`,
          text: `${meter.name}, ${when}: ${describeAnomaly(meter, anomaly)}`,
        };
      });
      if (JSON.stringify(items) !== JSON.stringify(this.items)) {
        this.items = items;
        entities.stateChanged(DEVICE);
      }
      this.sending = this.sending.then(() => this.notify()).catch(failed);
    } catch (error) {
      failed(error);
    }
  }

  /** One that the owner has dismissed comes back only with a new anomaly. */
  private async notify(): Promise<void> {
    const { core, items } = this;
    const before = this.notified.get('keys') ?? [];
    const hasNews = items.some(({ key }) => !before.includes(key));
    if (!core?.isUp || !(hasNews || (items.length === 0 && before.length > 0))) return;
    const lines = items.slice(0, MOST_LISTED).map(({ text }) => `- ${escapeMarkdown(text)}`);
    const message = `${lines.join('\n')}\n\nOpen the meter in Meterhouse to say whether this was real or a glitch.`;
    const notification = hasNews ? { title: 'Meterhouse: readings to review', message } : undefined;
    await setNotification(core, `meterhouse_${this.services.options.site}_review`, notification);
    this.notified.set(
      'keys',
      items.map(({ key }) => key),
    );
  }
}
