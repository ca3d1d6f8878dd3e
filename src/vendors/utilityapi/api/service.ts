import { z } from 'zod';
import type { BillLine } from '../../../metering/billing.ts';
import type { Span } from '../../../metering/time.ts';
import type { Unit } from '../../../metering/units.ts';
import type { Zone } from '../../../metering/zone.ts';
import type { UtilityBill, UtilityBillLine } from '../../../tariffs/utility-bills.ts';
import type { ServiceFacts } from '../facts.ts';
import type { Intervals } from './intervals.ts';

export const USER_UID = '1';

export type Log = z.infer<typeof storedLog>;
const storedLog = z.object({
  type: z.enum(['updated', 'pending', 'error']),
  message: z.string(),
  at: z.number(),
});

/** An account of v1, or an authorization of v2. A login is never part of it. */
export type Account = z.infer<typeof storedAccount>;
export const storedAccount = z.object({
  uid: z.string(),
  utility: z.string(),
  created: z.number(),
  authType: z.enum(['owner', '3rdparty']),
  /** The owner's signature. */
  auth: z.string().nullable(),
  authExpires: z.number(),
  latest: storedLog,
});

export interface ServedBill extends Omit<UtilityBill, 'lines'> {
  lines: (UtilityBillLine & Partial<Pick<BillLine, 'kind' | 'tier' | 'period'>>)[];
}

/** What clients have set on a service. */
export type ServiceState = z.infer<typeof storedServiceState>;
export const storedServiceState = z.object({
  account: z.string(),
  created: z.number(),
  activeUntil: z.number().optional(),
  /** Counts its resets, so that a confirmation code works once. */
  resets: z.number(),
  /** Only for a demo service, which has no readings to delete. */
  isEmptied: z.boolean().optional(),
});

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
