import { z } from 'zod';
import type { Ledger } from '../../ledger/ledger.ts';
import type { Settings } from '../../ledger/settings.ts';

const storedRounds = z.object({ count: z.number(), isBehind: z.boolean() });

/**
 * Counts the rounds of sending, in the ledger and on the server. When the two differ in a point, this tells which of them
 * was put back from a backup.
 */
export class Rounds {
  private readonly stored: Settings<z.infer<typeof storedRounds>>;

  constructor(ledger: Ledger, follower: string) {
    this.stored = ledger.settings(`${follower}/rounds`, storedRounds);
  }

  /** `isBehind`: the server has been written to by a later state of the ledger, so its points may be the better ones. */
  get(): z.infer<typeof storedRounds> {
    return this.stored.get('') ?? { count: 0, isBehind: false };
  }

  advance(): void {
    const rounds = this.get();
    this.stored.set('', { ...rounds, count: rounds.count + 1 });
  }

  meet(countOnServer: number): void {
    if (countOnServer > this.get().count) this.stored.set('', { count: countOnServer, isBehind: true });
  }

  /** From now on the ledger is right where the two differ. */
  trustLedger(): void {
    this.stored.set('', { ...this.get(), isBehind: false });
  }
}
