import { EventEmitter } from 'node:events';
import { slugOf } from '../metering/meter.ts';
import { RequestError } from '../metering/request-error.ts';
import { describeDuration } from '../metering/time.ts';
import type { IntegrationError } from './integration-error.ts';
import type { Runtime } from './runtime.ts';

export const HEALTH_STATES = ['starting', 'ok', 'retrying', 'rate_limited', 'needs_attention'] as const;
export type HealthState = (typeof HEALTH_STATES)[number];

export const BACKLOG_UNITS = ['requests', 'changes', 'hours', 'readings', 'messages'] as const;

/** Figures that a part shows beside its state. They are read when asked for. */
export interface Gauges {
  /** How much is still to be fetched or sent. */
  backlog?: () => number;
  /** What `backlog` counts. Requests, if not given. */
  backlogUnit?: (typeof BACKLOG_UNITS)[number];
  /** Requests that may be made right now. */
  quota?: () => number;
  /** The last comparison of an output's sums by day with the ledger's, and how many of the days still differ. */
  comparison?: () => { at: number; days: number; differing: number } | undefined;
}

/**
 * Entities become unavailable only after this many failures in a row, so that one lost poll does not blank a dashboard.
 */
const FAILURES_UNTIL_UNAVAILABLE = 3;

/** The state of one source or output. It logs each change once, not each attempt. */
export class Status {
  state: HealthState = 'starting';
  reason = 'Starting.';
  lastSuccess: number | undefined;
  /** Consecutive failures. */
  failures = 0;
  private lastLogged: string | undefined;
  private loggedFaults: string | undefined;

  constructor(
    readonly id: string,
    readonly role: 'source' | 'output',
    readonly name: string,
    readonly gauges: Gauges,
    private readonly runtime: Runtime,
    private readonly changed: (status: Status) => void,
  ) {}

  get isAvailable(): boolean {
    return this.state !== 'needs_attention' && this.failures < FAILURES_UNTIL_UNAVAILABLE;
  }

  /** Its last round succeeded, but other work of it keeps failing. */
  get worksInPart(): boolean {
    return this.state === 'retrying' && this.failures === 0;
  }

  succeed(reason = 'Working.'): void {
    const isNews = this.state !== 'ok' || this.reason !== reason;
    if (this.state !== 'ok')
      this.runtime.log.info(`${this.name}: ${this.state === 'starting' ? 'connected' : 'working again'}.`);
    this.state = 'ok';
    this.reason = reason;
    this.lastSuccess = this.runtime.now();
    this.failures = 0;
    this.lastLogged = undefined;
    this.loggedFaults = undefined;
    if (isNews) this.changed(this);
  }

  /**
   * Reports a successful round while other work of this part keeps failing. Health names the `faults`, and the part's
   * entities stay available.
   */
  succeedDespite(faults: readonly string[], reason?: string): void {
    if (faults.length === 0) {
      this.succeed(reason);
      return;
    }
    const text = this.runtime.log.scrub(`${this.name} works in part. ${[...new Set(faults)].join(' ')}`);
    const isNews = this.reason !== text;
    if (text !== this.loggedFaults) this.runtime.log.warn(text);
    this.loggedFaults = text;
    this.state = 'retrying';
    this.reason = text;
    this.lastSuccess = this.runtime.now();
    this.failures = 0;
    if (isNews) this.changed(this);
  }

  fail(failure: IntegrationError, retryIn?: number): void {
    const { log } = this.runtime;
    const retry = retryIn === undefined ? '' : ` Retrying in ${describeDuration(retryIn)}.`;
    this.state = failure.state;
    this.reason = log.scrub(`${this.name}: ${failure.message}${retry}`);
    this.failures++;
    log[failure.message === this.lastLogged ? 'debug' : 'warn'](this.reason);
    this.lastLogged = failure.message;
    this.changed(this);
  }
}

/** The states of all sources and outputs. */
export class Health {
  /** `change`: a part's state is another. `list`: a part came or went. */
  readonly events = new EventEmitter<{ change: [status: Status]; list: [] }>();
  private readonly statuses = new Map<string, Status>();

  constructor(private readonly runtime: Runtime) {}

  /** A source of a kind (`JSON`) under the owner's name for it (`garage`): id `json_garage`, name `JSON "garage"`. */
  source(kind: string, label: string, gauges: Gauges = {}): Status {
    return this.track(slugOf(`${kind} ${label}`), 'source', `${kind} "${label}"`, gauges);
  }

  output(name: string, gauges: Gauges = {}): Status {
    return this.track(slugOf(name), 'output', name, gauges);
  }

  list(): Status[] {
    return [...this.statuses.values()];
  }

  get(id: string): Status | undefined {
    return this.statuses.get(id);
  }

  remove(status: Status): void {
    this.statuses.delete(status.id);
    this.events.emit('list');
  }

  private track(id: string, role: Status['role'], name: string, gauges: Gauges): Status {
    if (this.statuses.has(id))
      throw new RequestError(`Two parts are called ${name}. Give one another id.`, 'id', 'conflict');
    const status = new Status(id, role, name, gauges, this.runtime, (changed) => this.events.emit('change', changed));
    this.statuses.set(id, status);
    this.events.emit('list');
    return status;
  }
}
