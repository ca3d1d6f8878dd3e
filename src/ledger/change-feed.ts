import { z } from 'zod';
import { DAY, type Span, slices } from '../metering/time.ts';
import type { Database } from './database.ts';
import { Settings } from './settings.ts';

/** A span in which a meter's usage may differ from what a follower last saw. */
export interface Change extends Span {
  position: number;
  /** The meter's key. */
  meter: number;
}

/** No change is longer, so a follower can take any one whole and save its progress after it. */
const LONGEST_CHANGE = 7 * DAY;
/** So many of the newest changes stay as they are. Older ones are joined by day. */
const KEPT_EXACT = 1000;

/**
 * Everything that ever changed, in order. Joining old entries keeps it to about one for each meter and day, so it never
 * has to forget: an output that is new, or was away for a year, reads on from its cursor.
 */
export class ChangeFeed {
  private readonly cursors: Settings<number>;

  constructor(private readonly database: Database) {
    this.cursors = new Settings(database, 'cursors', z.number());
  }

  append(meter: number, span: Span): void {
    const insert = this.database.sql('INSERT INTO changes (meter, start, end) VALUES (?, ?, ?)');
    for (const { start, end } of slices(span, LONGEST_CHANGE)) {
      const position = Number(insert.run(meter, start, end).lastInsertRowid);
      if (position % KEPT_EXACT === 0) this.join(position - 2 * KEPT_EXACT, position - KEPT_EXACT);
    }
  }

  /** The oldest changes that the follower has not confirmed. */
  next(follower: string, limit: number): Change[] {
    return this.database
      .sql<Change>('SELECT position, meter, start, end FROM changes WHERE position > ? ORDER BY position LIMIT ?')
      .all(this.cursors.get(follower) ?? 0, limit);
  }

  /** Records that the follower has dealt with everything up to a position. Position 0 starts it over. */
  confirm(follower: string, position: number): void {
    this.cursors.set(follower, position);
  }

  /** How many changes the follower has yet to confirm. */
  backlog(follower: string): number {
    const count = this.database.sql<number>('SELECT count(*) FROM changes WHERE position > ?').pluck();
    return count.get(this.cursors.get(follower) ?? 0) as number;
  }

  /** A joined entry takes the last position of its parts, so a follower between them sees it. */
  private join(after: number, upTo: number): void {
    const joined = this.database
      .sql<Change>(
        `SELECT max(position) AS position, meter, min(start) AS start, max(end) AS end FROM changes
         WHERE position > ? AND position <= ? GROUP BY meter, start / ${DAY}`,
      )
      .all(after, upTo);
    this.database.sql('DELETE FROM changes WHERE position > ? AND position <= ?').run(after, upTo);
    const insert = this.database.sql('INSERT INTO changes (position, meter, start, end) VALUES (?, ?, ?, ?)');
    for (const { position, meter, start, end } of joined) insert.run(position, meter, start, end);
  }
}
