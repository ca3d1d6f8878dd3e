import { z } from 'zod';
import type { Ledger } from '../../ledger/ledger.ts';
import type { Settings } from '../../ledger/settings.ts';
import { type Point, PointsRefused } from './client.ts';
import type { Store } from './store.ts';

const POINTS_A_WRITE = 1000;
/** The search for one meter's refused points in a write ends after so many refusals. A comparison sends the rest. */
const MOST_REFUSALS = 60;

/** The times of the first and last refused point of a meter, and the server's words. */
const storedRefusal = z.object({ meter: z.string(), first: z.number(), last: z.number(), said: z.string() });
type Cause = 'retention' | 'other';

/** Writes points so that one which the server refuses blocks no other, and remembers which those were. */
export class Writer {
  /** By `<cause>/<meter id>`. */
  private readonly refusals: Settings<z.infer<typeof storedRefusal>>;

  constructor(ledger: Ledger, follower: string) {
    this.refusals = ledger.settings(`${follower}/refused`, storedRefusal);
  }

  async write(store: Store, points: readonly Point[], signal: AbortSignal): Promise<void> {
    for (let from = 0; from < points.length; from += POINTS_A_WRITE) {
      const batch = points.slice(from, from + POINTS_A_WRITE);
      const refusal = await attempt(store, batch, signal);
      if (!refusal) continue;
      // It may have stored a part of the batch, and would keep that part twice.
      if (store.kind === 'victoriametrics') throw refusal;
      for (const id of new Set(batch.map(meterOf))) {
        const own = batch.filter((point) => meterOf(point) === id).sort((a, b) => a.timestamp - b.timestamp);
        await this.sift(store, own, signal);
      }
    }
  }

  /** The time of the newest point that was older than the server's retention. */
  expiredUpTo(): number {
    return Math.max(-Infinity, ...this.refusals.entries('retention/').map(([, { last }]) => last));
  }

  /** A sentence for each meter with refused points. */
  describe(cause: Cause): string[] {
    const minute = (time: number): string => `${new Date(time).toISOString().slice(0, 16)}Z`;
    return this.refusals.entries(`${cause}/`).map(([, { meter, first, last, said }]) => {
      const which = first === last ? `the point of "${meter}" at` : `points of "${meter}" from ${minute(first)} to`;
      return `The server refused ${which} ${minute(last)}${cause === 'retention' ? ' as older than its retention' : ''} (${said}).`;
    });
  }

  forget(cause?: Cause): void {
    this.refusals.clear(cause);
  }

  /** Writes all that the server takes of one meter's points, which are in order of time, by halving. */
  private async sift(store: Store, points: Point[], signal: AbortSignal): Promise<void> {
    const parts = [points];
    let refusals = 0;
    for (let part = parts.pop(); part; part = parts.pop()) {
      const refusal = await attempt(store, part, signal);
      if (!refusal) continue;
      if (part.length > 1 && ++refusals < MOST_REFUSALS) {
        const half = Math.ceil(part.length / 2);
        parts.push(part.slice(0, half), part.slice(half));
      } else {
        // The newest part is tried first, so all that is left is older than a point that is too old.
        this.note(refusal.isTooOld ? [...parts.splice(0).flat(), ...part] : part, refusal);
      }
    }
  }

  private note(points: readonly Point[], { said, isTooOld }: PointsRefused): void {
    const meter = meterOf(points[0]);
    const key = `${isTooOld ? 'retention' : 'other'}/${meter}`;
    const { first = Infinity, last = -Infinity } = this.refusals.get(key) ?? {};
    const times = points.map(({ timestamp }) => timestamp);
    this.refusals.set(key, { meter, first: Math.min(first, ...times), last: Math.max(last, ...times), said });
  }
}

function meterOf(point: Point): string {
  return point.tags?.meter ?? '';
}

async function attempt(
  store: Store,
  points: readonly Point[],
  signal: AbortSignal,
): Promise<PointsRefused | undefined> {
  try {
    await store.write(points, signal);
    return undefined;
  } catch (error) {
    if (error instanceof PointsRefused) return error;
    throw error;
  }
}
