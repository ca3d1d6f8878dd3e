import { z } from 'zod';
import type { Settings } from '../../../ledger/settings.ts';
import { RequestError } from '../../../metering/request-error.ts';
import type { Runtime } from '../../../runtime/runtime.ts';

/** Whatever uploads readings: a v1 webhook or a v2 device. */
export type Sender = z.infer<typeof storedSender>;
export const storedSender = z.object({
  id: z.string(),
  name: z.string(),
  isEnabled: z.boolean(),
  /** Requests in 15 minutes. */
  rateLimit: z.number().optional(),
  created: z.number(),
  lastUpload: z.number().optional(),
  /** What was wrong with the last upload. */
  problem: z.string().optional(),
});

/** The senders of one kind. */
export class Senders<Kind extends Sender> {
  constructor(
    private readonly settings: Settings<Kind>,
    private readonly noun: string,
    protected readonly runtime: Runtime,
  ) {}

  /** Oldest first. */
  list(): Kind[] {
    return this.settings
      .entries()
      .map(([, sender]) => sender)
      .sort((a, b) => a.created - b.created);
  }

  get(id: string): Kind | undefined {
    return this.settings.get(id.toLowerCase());
  }

  require(id: string): Kind {
    const sender = this.get(id);
    if (!sender) throw new RequestError(`There is no such ${this.noun}.`, 'id', 'not_found');
    return sender;
  }

  save(sender: Kind): Kind {
    this.settings.set(sender.id, sender);
    return sender;
  }

  remove(id: string): void {
    this.settings.delete(this.require(id).id);
  }

  /**
   * Records the outcome of an upload. Senders look only at the HTTP status, so a problem is reported to the owner, once
   * and not at each upload.
   */
  noteUpload(id: string, problem: string | undefined): void {
    const sender = this.get(id);
    if (!sender) return;
    if (problem && problem !== sender.problem)
      this.runtime.log.warn(`EnergyID ${this.noun} "${sender.name}": ${problem}`);
    this.save({ ...sender, lastUpload: this.runtime.now(), problem });
  }
}
