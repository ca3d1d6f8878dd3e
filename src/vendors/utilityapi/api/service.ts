import type { BillLine } from '../../../metering/billing.ts';
import type { Span } from '../../../metering/time.ts';
import type { Unit } from '../../../metering/units.ts';
import type { Zone } from '../../../metering/zone.ts';
import type { UtilityBill, UtilityBillLine } from '../../../tariffs/utility-bills.ts';
import type { ServiceFacts } from '../facts.ts';
import type { Intervals } from './intervals.ts';

export const USER_UID = '1';

export interface Log {
  type: 'updated' | 'pending' | 'error';
  message: string;
  at: number;
}

/** An account of v1, or an authorization of v2. A login is never part of it. */
export interface Account {
  uid: string;
  utility: string;
  created: number;
  authType: 'owner' | '3rdparty';
  /** The owner's signature. */
  auth: string | null;
  authExpires: number;
  latest: Log;
}

export interface ServedBill extends Omit<UtilityBill, 'lines'> {
  lines: (UtilityBillLine & Partial<Pick<BillLine, 'kind' | 'tier' | 'period'>>)[];
}

/** What clients have set on a service. */
export interface ServiceState {
  account: string;
  created: number;
  activeUntil?: number;
  /** Counts its resets, so that a confirmation code works once. */
  resets: number;
}

/** A service of v1, or a meter of v2. */
export interface Service {
  uid: string;
  account: Account;
  state: ServiceState;
  facts: ServiceFacts;
  zone: Zone;
  /** Of its intervals' amounts and its bills' usage. */
  unit: Unit;
  isExport: boolean;
  latest: Log;
  intervals: Intervals;
  /** Newest first. */
  bills(): ServedBill[];
  /** Those of `bills`, found without working them out. */
  billSpans(): Span[];
  update(state: Partial<ServiceState>): void;
  /** Asks for the newest data, where there is a source to ask. */
  collect(): void;
  /** Deletes its intervals and bills. */
  empty(): Promise<void>;
  remove(): void;
}
