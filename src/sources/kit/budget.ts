import { MINUTE } from '../../metering/time.ts';

/** Where a budget, a token or a cursor is kept between runs. */
export interface Memory<Value> {
  get(): Value | undefined;
  set(value: Value): void;
}

export function memoryOn<Value>(
  settings: { get(key: string): Value | undefined; set(key: string, value: Value): void },
  key: string,
): Memory<Value> {
  return { get: () => settings.get(key), set: (value) => settings.set(key, value) };
}

/** A memory that ends with the process. */
export function passingMemory<Value>(): Memory<Value> {
  return memoryOn(new Map<string, Value>(), '');
}

/**
 * Keeps requests under a vendor's limit, across restarts too. Up to `burst` may go at once and `steady` more in each
 * `period`, so no period ever holds more than their sum.
 */
export class RequestBudget {
  private readonly spacing: number;

  constructor(
    private readonly limits: { burst: number; steady: number; period: number },
    /** Holds the instant at which all requests so far will have been earned back. */
    private readonly memory: Memory<number>,
    private readonly now: () => number,
  ) {
    this.spacing = limits.period / limits.steady;
  }

  /** How many requests may be made right now. */
  available(): number {
    return Math.max(0, Math.floor(this.limits.burst - this.debt() / this.spacing));
  }

  /** How long until so many requests may be made. */
  waitFor(requests: number): number {
    return Math.max(0, Math.ceil(this.debt() - (this.limits.burst - requests) * this.spacing));
  }

  /** Call before each request. */
  spend(): void {
    this.memory.set(this.now() + this.debt() + this.spacing);
  }

  private debt(): number {
    const debt = Math.max(0, (this.memory.get() ?? 0) - this.now());
    const most = this.limits.burst * this.spacing;
    if (debt <= most + 10 * MINUTE) return debt;
    // The clock was set back. Waiting for it to catch up could take years.
    this.memory.set(this.now() + most);
    return most;
  }
}
