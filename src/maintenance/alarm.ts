import { z } from 'zod';
import type { Core } from '../homeassistant/core.ts';
import type { Status } from '../runtime/health.ts';
import { IntegrationError } from '../runtime/integration-error.ts';
import { messageOf } from '../runtime/runtime.ts';
import type { Services } from '../services.ts';

/**
 * Shows what is wrong with the ledger: in health, from where the log, the dashboard and MQTT take it, and as a
 * notification in Home Assistant. It stores nothing, since the ledger may not take it.
 */
export class Alarm {
  /** Health lists the ledger from its first problem on. */
  private status: Status | undefined;
  private problem: string | undefined;

  constructor(
    private readonly services: Services,
    private readonly core: Core | undefined,
  ) {
    core?.events.on('up', () => this.status && this.notify());
  }

  show(problem: string | undefined): void {
    const { health, restarter } = this.services;
    // After a repair or a restore, the problem that the hub before this one showed is taken back.
    if (problem === this.problem && (this.status || restarter?.restartedAt === undefined)) return;
    this.problem = problem;
    this.status ??= health.output('Ledger');
    if (problem) this.status.fail(new IntegrationError(problem, 'needs_attention'));
    else this.status.succeed();
    this.notify();
  }

  private notify(): void {
    const { core, problem, services } = this;
    if (!core?.isUp) return;
    const id = { notification_id: `meterhouse_${services.options.site}_ledger` };
    const call = problem
      ? {
          service: 'create',
          service_data: { ...id, title: 'Meterhouse: the ledger needs attention', message: this.status?.reason },
        }
      : { service: 'dismiss', service_data: id };
    core
      .call({ type: 'call_service', domain: 'persistent_notification', ...call }, z.unknown())
      .catch((error) => services.runtime.log.debug(`Home Assistant was not told of the ledger: ${messageOf(error)}`));
  }
}
