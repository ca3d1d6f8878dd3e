import { slugOf } from '../metering/meter.ts';
import type { Health } from '../runtime/health.ts';
import { IntegrationError } from '../runtime/integration-error.ts';
import type { Logger } from '../runtime/logger.ts';
import type { Probe } from '../runtime/runtime.ts';
import type { OptionNotes, StoppedPart } from './lenient.ts';

/** Shows in health what was assumed of the options, and each connection that they keep from starting. */
export function reportOptions({ assumed, stopped }: OptionNotes, health: Health, log: Logger): void {
  for (const note of assumed) log.warn(`Options: ${note}`);
  if (assumed.length > 0)
    Object.assign(health.output('Options'), { state: 'ok', reason: log.scrub(assumed.join(' ')) });
  for (const part of stopped) reportStopped(part, health);
}

/** Under the id that it has when it runs, so that Home Assistant keeps its entities. */
export function reportStopped({ title, id, reason }: StoppedPart, health: Health): void {
  let label = id;
  for (let count = 2; label && health.get(slugOf(`${title} ${label}`)); count++) label = `${id} (${count})`;
  const status = label ? health.source(title, label) : health.output(title);
  status.fail(new IntegrationError(reason, 'needs_attention'));
}

/** So that trying the connections does not pass over those that were never made. */
export function stoppedProbes({ stopped }: OptionNotes): Probe[] {
  return stopped.map(({ title, id, reason }) => ({
    name: id ? `${title} "${id}"` : title,
    run: () => Promise.reject(new IntegrationError(reason, 'needs_attention')),
  }));
}
