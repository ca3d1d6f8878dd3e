import { MINUTE, SECOND } from '../metering/time.ts';

/** Failed logins before throttling starts, so that typos and a few devices with an old token are not slowed. */
const FREE_GUESSES = 10;
const FORGOTTEN_AFTER = 15 * MINUTE;
const LONGEST_SPACING = 2 * SECOND;
const LONGEST_QUEUE = 10 * SECOND;
const MOST_REMEMBERED = 1000;

interface Peer {
  guesses: number;
  lastGuess: number;
  nextTurn: number;
  /**
   * Credentials that this peer has tried, since a repeat is not a new guess. Right and wrong ones have separate caches,
   * so that many wrong guesses cannot evict the right ones.
   */
  right: Map<string, true>;
  wrong: Map<string, true>;
}

/**
 * Throttles logins from an address that keeps guessing. A new credential is delayed before it is checked, since a delay
 * after a failure would not slow guesses that are sent in parallel.
 */
export class LoginThrottle {
  private readonly peers = new Map<string, Peer>();

  /** `elapsed` must be a monotonic clock. */
  constructor(private readonly elapsed: () => number = () => performance.now()) {}

  /**
   * How long this attempt has to wait, in ms; undefined if too many are waiting. `credential` is undefined for a login
   * that is sent in the request's body.
   */
  waitFor(address: string, credential: string | undefined): number | undefined {
    const peer = this.peers.get(address);
    const now = this.elapsed();
    if (!peer || (credential !== undefined && (peer.right.has(credential) || peer.wrong.has(credential)))) return 0;
    if (now - peer.lastGuess > FORGOTTEN_AFTER) peer.guesses = 0;
    if (peer.guesses <= FREE_GUESSES) return 0;
    const wait = Math.max(0, peer.nextTurn - now);
    if (wait > LONGEST_QUEUE) return undefined;
    peer.nextTurn = now + wait + Math.min(LONGEST_SPACING, 50 * (peer.guesses - FREE_GUESSES));
    return wait;
  }

  note(address: string, credential: string | undefined, wasRight: boolean): void {
    const peer = this.peers.get(address) ?? {
      guesses: 0,
      lastGuess: 0,
      nextTurn: 0,
      right: new Map(),
      wrong: new Map(),
    };
    remember(this.peers, address, peer);
    if (!wasRight && (credential === undefined || !peer.wrong.has(credential))) {
      peer.guesses++;
      peer.lastGuess = this.elapsed();
    }
    if (credential !== undefined) remember(wasRight ? peer.right : peer.wrong, credential, true, 50);
  }
}

/** Adds to a least-recently-used cache of at most `most` entries. */
function remember<Value>(map: Map<string, Value>, key: string, value: Value, most = MOST_REMEMBERED): void {
  map.delete(key);
  map.set(key, value);
  if (map.size > most) map.delete(map.keys().next().value as string);
}
