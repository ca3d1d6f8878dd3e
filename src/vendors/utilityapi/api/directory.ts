import { setImmediate as breathe } from 'node:timers/promises';
import { z } from 'zod';
import type { Ledger } from '../../../ledger/ledger.ts';
import type { MeterSettings, Settings } from '../../../ledger/settings.ts';
import { isLevel, type Meter } from '../../../metering/meter.ts';
import { metricFacts } from '../../../metering/metrics.ts';
import { READING_KINDS } from '../../../metering/reading.ts';
import { DAY, overlaps, type Span, slices } from '../../../metering/time.ts';
import { unitFacts } from '../../../metering/units.ts';
import { zoneNamed } from '../../../metering/zone.ts';
import type { Health } from '../../../runtime/health.ts';
import type { Costs } from '../../../tariffs/costs.ts';
import { factsSettings } from '../facts.ts';
import { DEMO_FACTS, DemoData } from './demo-data.ts';
import { Intervals } from './intervals.ts';
import {
  type Account,
  type Log,
  type ServedBill,
  type Service,
  type ServiceState,
  storedAccount,
  storedServiceState,
} from './service.ts';

/** Holds every meter that has not been moved to an added account. */
export const HOME_UID = '1';
/** Nothing here expires, but clients expect a date. */
export const NEVER = Date.UTC(2100, 0, 1);
/** Far above UtilityAPI's own uids, which the meters polled from it keep. */
const FIRST_METER_UID = 1e9;
const FIRST_DEMO_UID = 2e9;
/** One client waits for exactly this text. */
const REFRESHED = 'Data refreshed';

export interface DirectoryContext {
  ledger: Ledger;
  costs: Costs;
  health: Health;
  now: () => number;
  refresh(meter: Meter): void;
}

/** The ledger's meters as UtilityAPI's accounts and services. */
export class Directory {
  private readonly stored: Settings<Account>;
  private readonly states: MeterSettings<ServiceState>;
  /** By `demo/<account uid>`. */
  private readonly demoStates: Settings<ServiceState>;
  private readonly facts: ReturnType<typeof factsSettings>;
  private readonly numbers: Settings<number>;
  private readonly intervals: Map<number, Intervals>;

  constructor(private readonly context: DirectoryContext) {
    const { ledger } = context;
    this.stored = ledger.settings('utilityapi/accounts', storedAccount);
    this.states = ledger.meterSettings('utilityapi/services', storedServiceState);
    this.demoStates = ledger.settings('utilityapi/services', storedServiceState);
    this.facts = factsSettings(ledger);
    this.numbers = ledger.settings('utilityapi/numbers', z.number());
    this.intervals = ledger.meters.map();
    if (this.numbers.get('since') === undefined) this.numbers.set('since', context.now());
    ledger.events.on('usage', (meter, span) => this.intervals.get(meter.key)?.changed(span));
    ledger.events.on('meter', (meter, before) => {
      if (!before) this.states.set(meter, { account: HOME_UID, created: context.now(), resets: 0 });
    });
  }

  /** When this installation first ran. */
  get since(): number {
    return this.numbers.get('since') as number;
  }

  /** Undefined for a meter that neither version can express. */
  uidOf(meter: Meter): string | undefined {
    if (isLevel(meter) || !(unitFacts(meter.unit).dimension === 'energy' || meter.metric === 'gas')) return undefined;
    return this.facts.get(meter)?.uid ?? String(FIRST_METER_UID + meter.key);
  }

  /** The home's account is there while it has a service. */
  accounts(version: 1 | 2): Account[] {
    const hasHome = this.services(version).some(({ account }) => account.uid === HOME_UID);
    return [...(hasHome ? [this.home()] : []), ...this.added()];
  }

  /** Version 1 knows nothing but kWh. */
  services(version: 1 | 2): Service[] {
    const meters = this.context.ledger.meters.list();
    const demos = this.added().filter(({ utility, latest }) => utility === 'DEMO' && latest.type !== 'error');
    return [
      ...meters.flatMap((meter) => this.serviceOf(meter) ?? []),
      ...demos.map((account) => this.demoServiceOf(account)),
    ].filter(({ unit }) => version === 2 || unitFacts(unit).dimension === 'energy');
  }

  /** A uid is never used twice. */
  add(fields: Omit<Account, 'uid'>): Account {
    return this.context.ledger.transaction(() => {
      const uid = (this.numbers.get('account') ?? Number(HOME_UID)) + 1;
      this.numbers.set('account', uid);
      return this.save({ uid: String(uid), ...fields });
    });
  }

  save(account: Account): Account {
    this.stored.set(account.uid, account);
    return account;
  }

  /** Removes an account with the services that version 1 shows in it, and all their readings. */
  remove(account: Account): void {
    this.context.ledger.transaction(() => {
      for (const service of this.services(1)) if (service.account.uid === account.uid) service.remove();
      this.stored.delete(account.uid);
    });
  }

  private added(): Account[] {
    const accounts = this.stored.entries().map(([, account]) => account);
    return accounts.filter(({ uid }) => uid !== HOME_UID).sort((a, b) => Number(a.uid) - Number(b.uid));
  }

  private home(): Account {
    const { since } = this;
    const latest: Log = { type: 'updated', message: 'Services refreshed', at: since };
    const fields = { utility: 'Meterhouse', created: since, auth: null, authExpires: NEVER, latest };
    return this.stored.get(HOME_UID) ?? { uid: HOME_UID, authType: 'owner', ...fields };
  }

  private serviceOf(meter: Meter): Service | undefined {
    const { ledger, costs, health, now } = this.context;
    const uid = this.uidOf(meter);
    if (uid === undefined) return undefined;
    const state = this.states.get(meter) ?? { account: HOME_UID, created: this.since, resets: 0 };
    const account = this.stored.get(state.account) ?? this.home();
    const intervals = this.intervals.get(meter.key) ?? this.intervalsOf(meter.key);
    this.intervals.set(meter.key, intervals);
    const status = health.get(meter.source ?? '');
    const { medium } = metricFacts(meter.metric);
    return {
      uid,
      account,
      state,
      facts: {
        serviceClass: medium === 'electricity' ? 'res-electric' : `res-${medium}`,
        serviceId: meter.id,
        tariffName: costs.tariffAt(meter, now())?.name,
        meterNumber: meter.device?.serial,
        ...this.facts.get(meter),
      },
      zone: zoneNamed(meter.timezone),
      unit: meter.unit,
      isExport: meter.metric === 'electricity_export',
      get latest(): Log {
        if (status && !status.isAvailable) return { type: 'error', message: status.reason, at: now() };
        return { type: 'updated', message: REFRESHED, at: Math.min(now(), ledger.extent(meter)?.end ?? state.created) };
      },
      intervals,
      bills: () => this.billsOf(meter),
      billSpans: () => [...costs.utilityBills.read(meter), ...this.unbilledPeriods(meter)],
      update: (change) => this.states.set(meter, { ...state, ...change }),
      collect: () => this.context.refresh(meter),
      empty: () => this.empty(meter),
      remove: () => ledger.meters.remove(meter.id),
    };
  }

  /** The meter is looked up each time, since its first readings may change its unit. */
  private intervalsOf(key: number): Intervals {
    const { ledger } = this.context;
    const from = <Result>(read: (meter: Meter) => Result): Result | undefined => {
      const meter = ledger.meters.withKey(key);
      return meter && read(meter);
    };
    return new Intervals({
      extent: () => from((meter) => ledger.extent(meter)),
      segments: (span) => from((meter) => ledger.segments(meter, span)) ?? [],
    });
  }

  /** The periods that have ended and that no bill of the utility's touches. */
  private unbilledPeriods(meter: Meter): Span[] {
    const { costs, now } = this.context;
    const issued = costs.utilityBills.read(meter);
    return costs
      .billedPeriods(meter, { start: 0, end: now() })
      .filter((period) => period.end <= now() && !issued.some((bill) => overlaps(bill, period)));
  }

  private billsOf(meter: Meter): ServedBill[] {
    const { costs } = this.context;
    const computed = this.unbilledPeriods(meter).flatMap((period): ServedBill[] => {
      const bill = costs.bill(meter, period);
      if (!bill) return [];
      const unpriced = bill.unpriced
        ? [{ name: 'Usage Without A Price', quantity: bill.unpriced, unit: meter.unit }]
        : [];
      return [{ ...bill, usage: bill.usage ?? undefined, issuedAt: period.end, lines: [...bill.lines, ...unpriced] }];
    });
    return [...costs.utilityBills.read(meter), ...computed].sort((a, b) => b.start - a.start);
  }

  private async empty(meter: Meter): Promise<void> {
    const { ledger, costs } = this.context;
    const removal = ledger.trash.removal(meter);
    ledger.transaction(() => {
      costs.utilityBills.keepIn(removal);
      costs.stated.keepIn(removal);
      costs.utilityBills.clear(meter);
      costs.stated.clear(meter);
    });
    for (const kind of READING_KINDS) {
      const extent = ledger.extent(meter, kind);
      for (const window of extent ? slices({ ...extent, end: extent.end + 1 }, 28 * DAY) : []) {
        if (!ledger.meters.withKey(meter.key)) return;
        removal.readings(kind, ledger.readings(meter, kind, window));
        await breathe();
      }
    }
  }

  private demoServiceOf(account: Account): Service {
    const key = `demo/${account.uid}`;
    const state = this.demoStates.get(key) ?? { account: account.uid, created: account.created, resets: 0 };
    const update = (change: Partial<typeof state>): void =>
      this.demoStates.set(key, { ...state, ...this.demoStates.get(key), ...change });
    const data = new DemoData(account.created);
    const kept = state.isEmptied ? undefined : data;
    return {
      uid: String(FIRST_DEMO_UID + Number(account.uid)),
      account,
      state,
      facts: { ...DEMO_FACTS, billingContact: account.auth ?? undefined },
      zone: data.zone,
      unit: 'kWh',
      isExport: false,
      latest: { type: 'updated', message: REFRESHED, at: account.created },
      intervals: new Intervals({ extent: () => kept?.extent(), segments: (span) => data.segments(span) }),
      bills: () => kept?.bills() ?? [],
      billSpans: () => kept?.periods ?? [],
      update,
      collect: () => update({ isEmptied: false }),
      empty: async () => update({ isEmptied: true }),
      remove: () => this.demoStates.delete(key),
    };
  }
}
