import type { Core } from '../../../homeassistant/core.ts';
import { escapeMarkdown, setNotification } from '../../../homeassistant/notifications.ts';
import { CommandRefused } from '../../../homeassistant/wire.ts';
import { MINUTE, SECOND } from '../../../metering/time.ts';
import { messageOf, type Part } from '../../../runtime/runtime.ts';
import type { Services } from '../../../services.ts';
import type { Costs } from '../../../tariffs/costs.ts';
import type { StatisticsExporter } from '../statistics/exporter.ts';
import type { EnergyDashboard } from './dashboard.ts';

/** Keeps the Energy dashboard working while meters, sensors and tariffs come and go, and tells the owner what it changed. */
export class DashboardKeeper implements Part {
  private timer: NodeJS.Timeout | undefined;
  private isRunning = false;
  /** The statistics that Core would not take off its dashboard. They are tried again on the next connection. */
  private readonly stuck = new Set<string>();

  constructor(
    private readonly dashboard: EnergyDashboard,
    private readonly core: Core,
    private readonly services: Services,
    { costs, statistics }: { costs: Costs; statistics: StatisticsExporter },
  ) {
    const soon = (): void => this.schedule(SECOND / 10);
    services.ledger.events.on('meter', soon).on('removed', soon);
    costs.tariffs.events.on('change', soon);
    core.events.on('up', () => {
      this.stuck.clear();
      soon();
    });
    statistics.mayClear = (id) => this.release(id);
  }

  start(): void {
    this.isRunning = true;
  }

  async stop(): Promise<void> {
    this.isRunning = false;
    clearTimeout(this.timer);
    await this.dashboard.settled();
  }

  private schedule(delay: number): void {
    if (!this.isRunning) return;
    this.timer ??= setTimeout(() => {
      this.timer = undefined;
      if (!this.core.isUp) return;
      this.mend().catch((error: unknown) => {
        this.warn(error);
        this.schedule(MINUTE);
      });
    }, delay);
  }

  private async mend(): Promise<void> {
    for (const { statistic, name, rows } of await this.dashboard.mend()) {
      const instead =
        rows.length > 0 ? `shows ${rows.map((row) => row.statistic).join(' and ')} again` : 'no longer shows it';
      await this.tell(
        statistic,
        `Meterhouse no longer has all it needs for "${name}", so the Energy dashboard ${instead}.`,
      );
    }
  }

  /** Makes sure that the dashboard can do without a statistic. */
  private async release(id: string): Promise<boolean> {
    if (this.stuck.has(id)) return false;
    try {
      await this.mend();
      if (await this.dashboard.withdraw(id))
        await this.tell(
          id,
          `The meter of ${id} was removed from Meterhouse, and has been taken off the Energy dashboard.`,
        );
      return true;
    } catch (error) {
      if (!(error instanceof CommandRefused)) throw error;
      // Without the energy integration there is no dashboard.
      if (error.code === 'unknown_command') return true;
      this.stuck.add(id);
      this.warn(error);
      return false;
    }
  }

  private async tell(statistic: string, text: string): Promise<void> {
    const { options, runtime } = this.services;
    runtime.log.info(text);
    const id = `meterhouse_${options.site}_energy_${statistic.split(':')[1]}`;
    const shown = setNotification(this.core, id, {
      title: 'Meterhouse: Energy dashboard changed',
      message: escapeMarkdown(text),
    });
    await shown.catch((error: unknown) => this.warn(error));
  }

  private warn(error: unknown): void {
    if (this.isRunning)
      this.services.runtime.log.warn(`Home Assistant's Energy dashboard could not be updated: ${messageOf(error)}`);
  }
}
