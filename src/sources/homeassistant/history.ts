import type { SourceContext } from '../../context.ts';
import type { Core } from '../../homeassistant/core.ts';
import { MINUTE, SECOND } from '../../metering/time.ts';
import type { Status } from '../../runtime/health.ts';
import { IntegrationError } from '../../runtime/integration-error.ts';
import { backOff, Poller } from '../../runtime/poller.ts';
import type { AdoptedSensor } from './adopted-sensor.ts';
import { isExternal } from './adoption.ts';

/** Reads the adopted sensors' long-term statistics, a chunk of each in turn, and reports how the sensors are. */
export class HistoryReader {
  /** The status then keeps that failure. */
  isSaveFailing = false;
  /** Made with the first sensor, so that a home without any has no idle source in its list. */
  private running: { status: Status; poller: Poller } | undefined;

  constructor(
    private readonly core: Core,
    private readonly context: SourceContext,
    private readonly list: () => AdoptedSensor[],
  ) {
    context.health.events.on('change', (status) => status === core.status && this.running?.poller.wake());
  }

  get status(): Status {
    return this.started().status;
  }

  wake(): void {
    this.started().poller.wake();
  }

  async stop(): Promise<void> {
    await this.running?.poller.stop();
  }

  private started(): { status: Status; poller: Poller } {
    if (this.running) return this.running;
    const status = this.context.health.source('Home Assistant', 'sensors');
    const retryDelay = (failures: number): number => backOff(failures, 5 * SECOND, 5 * MINUTE);
    this.running = { status, poller: new Poller({ status, poll: () => this.poll(status), retryDelay }) };
    this.running.poller.start();
    return this.running;
  }

  private async poll(status: Status): Promise<number> {
    if (!this.core.isUp) {
      if (this.core.status.failures > 0) status.fail(new IntegrationError('Home Assistant cannot be reached.'));
      return MINUTE;
    }
    // History goes by what has been followed live, so a sensor's first state comes first.
    const due = this.list().filter((one) => (one.state !== 'waiting' || isExternal(one.adoption)) && one.wantsPast());
    for (const adopted of due) await adopted.readPast(() => this.list().includes(adopted));
    const notes = [...new Set(this.list().flatMap(notesOn))];
    const faults = this.list().flatMap(({ pastFault }) => pastFault ?? []);
    if (!this.isSaveFailing) status.succeedDespite(faults, notes.join(' ') || undefined);
    return due.length > 0 ? 0 : MINUTE;
  }
}

function notesOn({ state, adoption: { entityId, negativeAt } }: AdoptedSensor): string[] {
  if (state === 'unavailable') return [`${entityId} is unavailable.`];
  if (state === 'wrong_unit') return [`${entityId} has a unit that does not suit its meter.`];
  if (negativeAt === undefined) return [];
  const day = new Date(negativeAt).toISOString().slice(0, 10);
  return [`Negative usage in ${entityId} is left out, the last time on ${day}.`];
}
