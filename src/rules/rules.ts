import { EventEmitter } from 'node:events';
import { z } from 'zod';
import { CachedTable } from '../ledger/cached-table.ts';
import { storedSpan } from '../ledger/schemas.ts';
import type { Settings } from '../ledger/settings.ts';
import { METER_ID, type Meter } from '../metering/meter.ts';
import { RequestError } from '../metering/request-error.ts';
import { DAY, joinSpans, MINUTE } from '../metering/time.ts';
import { formatInstant } from '../metering/timestamps.ts';
import { zoneNamed } from '../metering/zone.ts';
import { parseInput } from '../runtime/validation.ts';
import { type Alert, Alerts, type Finding, findingOf } from './alerts.ts';
import type { Away } from './away.ts';
import { type Definition, ruleBody } from './definition.ts';
import { kindOf, nameOf } from './kinds/index.ts';
import { refuse, type Subject } from './kinds/kind.ts';
import type { Sources } from './measurements.ts';
import type { Notice } from './notice.ts';
import { Rests } from './rests.ts';
import { type Crossing, RAISED, storedStanding, UNTOUCHED, type Verdict } from './verdict.ts';

export type Rule = Readonly<z.infer<typeof storedRule>>;
const storedRule = z.object({
  id: z.string(),
  /** The meter's key. */
  meter: z.number(),
  /** Rises with each rule that is made, for APIs that want a number. */
  serial: z.number(),
  definition: ruleBody,
  standing: storedStanding,
  /** The ids of its alerts that have not ended. */
  open: z.array(z.number()),
  /** Its pauses in order, also those that are over: what was used in one must not count later. */
  pauses: z.array(storedSpan).optional(),
});

export interface RuleEvents {
  /** A rule was made or edited, or with undefined, removed. */
  change: [rule: Rule | undefined, before: Rule | undefined];
  /** Emitted inside the transaction that stores the crossing, so that what a listener stores commits with it. */
  storing: [notice: Notice];
  /** Emitted once the crossing is on disk. */
  notice: [notice: Notice];
  /** A rule's open alert has come, gone or changed, and that is on disk. */
  standing: [];
  /** Somebody is about to read the rules' states, so what waits to be judged is judged now. */
  asked: [];
}

const MOST_RULES = 1000;
const LONGEST_ID = 80;
/** A yearly limit needs the pauses of a year. */
const PAUSES_KEPT = { length: 370 * DAY, count: 2000 };

export function checkId(id: string, what: string): void {
  if (METER_ID.test(id) && id.length <= LONGEST_ID) return;
  refuse(
    'id',
    `a ${what}'s id has at most ${LONGEST_ID} lower-case letters and digits, with single "_" or "-" between them.`,
  );
}

export function isRaised(rule: Rule): boolean {
  return rule.standing.step === RAISED;
}

export function restsOf({ definition, pauses = [] }: Pick<Rule, 'definition' | 'pauses'>, meter: Meter): Rests {
  return new Rests(definition.schedule, pauses, zoneNamed(meter.timezone));
}

/** The rules and their states. The disk is written only when a rule is edited or changes its alert level. */
export class Rules {
  readonly events = new EventEmitter<RuleEvents>();
  readonly alerts: Alerts;
  readonly away: Away;
  /** By rule id, the newest verdict since the start. */
  readonly verdicts = new Map<string, Verdict>();
  private readonly byId: CachedTable<Rule>;
  private readonly counters: Settings<number>;

  constructor(
    readonly sources: Sources,
    readonly now: () => number,
  ) {
    this.alerts = new Alerts(sources.ledger);
    this.away = sources.away;
    this.byId = new CachedTable<Rule>(sources.ledger, 'rules', storedRule, 'serial');
    this.counters = sources.ledger.settings('rules/counters', z.number());
    // A definition names its meter by id, and a successor may have had another.
    sources.ledger.events.on('merging', (meter, successor) => {
      if (meter.id === successor.id) return;
      for (const rule of this.list(successor))
        this.byId.put({ ...rule, definition: { ...rule.definition, meter: meter.id } });
    });
  }

  /** Oldest first: all, or those of one meter. */
  list(meter?: Meter): Rule[] {
    return this.byId.all().filter((rule) => !meter || rule.meter === meter.key);
  }

  get(id: string): Rule | undefined {
    return this.byId.get(id);
  }

  require(id: string): Rule {
    const rule = this.byId.get(id);
    if (!rule) throw new RequestError(`There is no rule "${id}".`, 'id', 'not_found');
    return rule;
  }

  /** Home Assistant's ids have no hyphen, so `a-b` and `a_b` would be one there. */
  lookalikeOf(id: string): Rule | undefined {
    const plain = id.replaceAll('-', '_');
    return this.byId.all().find((rule) => rule.id.replaceAll('-', '_') === plain);
  }

  subjectOf({ meter: id }: Pick<Definition, 'meter'>): Subject {
    const meter = this.sources.ledger.meters.get(id);
    if (!meter) refuse('meter', `there is no meter "${id.slice(0, LONGEST_ID)}".`);
    return { meter, costs: this.sources.costs };
  }

  /** Normalises a definition for storing. Rejects one that cannot work on its meter. */
  fit({ id: _id, active: _active, state: _state, ...definition }: Definition): Definition {
    return kindOf(definition).fit(definition, this.subjectOf(definition));
  }

  /** Why a rule that was valid cannot work now, as when its meter's tariff has been removed. */
  misfitOf(rule: Rule): string | undefined {
    try {
      this.fit(rule.definition);
      return undefined;
    } catch (error) {
      if (error instanceof RequestError) return error.message;
      throw error;
    }
  }

  /** A rule that a meter gets by default is made however many there are. */
  put(id: string, draft: Definition, { isDefault = false } = {}): Rule {
    const before = this.byId.get(id);
    if (!before) this.checkNew(id, isDefault);
    const definition = this.fit(draft);
    const { ledger } = this.sources;
    ledger.transaction(() => {
      const meter = this.subjectOf(definition).meter.key;
      const isAnother = before && (before.meter !== meter || before.definition.type !== definition.type);
      if (before && (isAnother || !definition.enabled)) this.release(before);
      const known = this.byId.get(id) ?? {
        serial: this.nextSerial(),
        standing: UNTOUCHED,
        open: [],
      };
      this.byId.put({ ...known, id, meter, definition });
      this.verdicts.delete(id);
      ledger.database.after({ commit: () => this.events.emit('change', this.byId.get(id), before) });
    });
    return this.require(id);
  }

  setThreshold(id: string, value: number): Rule {
    const { definition } = this.require(id);
    return this.put(id, parseInput(ruleBody, { ...definition, [kindOf(definition).threshold.field]: value }));
  }

  /** The end of the pause that a rule is in now, if it is in one. */
  pausedUntil({ pauses = [] }: Rule): number | undefined {
    const now = this.now();
    return pauses.findLast(({ start, end }) => start <= now && now < end)?.end;
  }

  /** Pauses a rule from now on, in place of any pause that it is in. An `until` that has come ends that pause. */
  pause(id: string, until: number): Rule {
    const [before, now] = [this.require(id), this.now()];
    const past = (before.pauses ?? []).map(({ start, end }) => ({ start, end: Math.min(end, now) }));
    const pauses = joinSpans(
      [...past, { start: now, end: Math.round(until) }].filter(
        ({ start, end }) => start < end && end > now - PAUSES_KEPT.length,
      ),
    ).slice(-PAUSES_KEPT.count);
    const { ledger } = this.sources;
    ledger.transaction(() => {
      this.byId.put({ ...before, pauses });
      ledger.database.after({ commit: () => this.events.emit('change', this.byId.get(id), before) });
    });
    return this.require(id);
  }

  remove(id: string): void {
    const rule = this.require(id);
    const { ledger } = this.sources;
    ledger.transaction(() => {
      this.release(rule);
      this.byId.delete(id);
      this.verdicts.delete(id);
      ledger.database.after({ commit: () => this.events.emit('change', undefined, rule) });
    });
  }

  /** Stores a rule's changes of step, with their alerts, and tells of them. */
  cross(rule: Rule, crossings: readonly Crossing[]): void {
    const last = crossings.at(-1);
    if (!last) return;
    const { definition } = rule;
    const subject = this.subjectOf(definition);
    const active = last.to.step === RAISED;
    this.sources.ledger.transaction(() => {
      let open = this.openAlerts(rule);
      for (const { from, to, verdict } of crossings) {
        if (to.step < from) {
          open = this.endAbove(to.step, open, subject.meter, { at: to.at, value: verdict.value, active });
          continue;
        }
        const alert = this.addAlert(rule, verdict, findingOf(definition, subject, verdict, to.step));
        open.push(alert);
        this.tell(to.step === RAISED ? 'raised' : 'warning', alert, subject.meter, { ...alert, active });
      }
      this.byId.put({ ...rule, standing: last.to, open: open.map((alert) => alert.id) });
      this.sources.ledger.database.after({ commit: () => this.events.emit('standing') });
    });
  }

  /** After an edit: the alert for the step that the rule is at gets its new name and limit, and others with the old limit end. */
  restate(id: string): void {
    const [rule, verdict] = [this.get(id), this.verdicts.get(id)];
    if (!rule || !verdict || rule.standing.step === 0 || verdict.reached < rule.standing.step) return;
    const { definition, standing } = rule;
    const finding = findingOf(definition, this.subjectOf(definition), verdict, standing.step);
    const isStale = ({ threshold, unit }: Alert): boolean => threshold !== finding.threshold || unit !== finding.unit;
    this.sources.ledger.transaction(() => {
      const open = this.openAlerts(rule);
      const present = open.find(({ step }) => step === standing.step) ?? this.addAlert(rule, verdict, finding);
      this.alerts.replace({ ...present, ...(isStale(present) && finding), at: present.at, name: nameOf(definition) });
      const others = open.filter((alert) => alert !== present);
      for (const alert of others.filter(isStale)) this.alerts.end(alert, this.now());
      this.byId.put({
        ...rule,
        open: [...others.filter((alert) => !isStale(alert)), present].map((alert) => alert.id),
      });
    });
    this.events.emit('standing');
  }

  /**
   * Ends the alerts of a rule that is no longer evaluated, so that automations do not wait for ever for them to clear.
   */
  release(rule: Rule): void {
    const { meter } = this.subjectOf(rule.definition);
    this.sources.ledger.transaction(() => {
      this.endAbove(0, this.openAlerts(rule), meter, { at: this.now(), value: null, active: false });
      this.byId.put({ ...rule, standing: UNTOUCHED, open: [] });
      this.sources.ledger.database.after({ commit: () => this.events.emit('standing') });
    });
  }

  openAlerts(rule: Rule): Alert[] {
    return rule.open.flatMap((id) => this.alerts.get(id) ?? []);
  }

  private addAlert({ id, meter, definition }: Rule, verdict: Verdict, finding: Finding): Alert {
    const lasted = 'minutes' in definition ? (definition.minutes ?? 0) * MINUTE : 0;
    const since = verdict.period?.start ?? Math.round(verdict.at - lasted);
    return this.alerts.add({ rule: id, name: nameOf(definition), type: definition.type, meter, since, ...finding });
  }

  /** Ends the alerts above a step, and returns those that stay open. The end of a warning is not announced. */
  private endAbove(step: number, open: Alert[], meter: Meter, end: Moment): Alert[] {
    for (const alert of open.filter((candidate) => candidate.step > step)) {
      this.alerts.end(alert, end.at);
      if (alert.step === RAISED)
        this.tell('cleared', { ...alert, step, message: `${meter.name}: "${alert.name}" has cleared.` }, meter, end);
    }
    return open.filter((alert) => alert.step <= step);
  }

  private tell(event: Notice['event'], alert: Alert, meter: Meter, { at, value, active }: Moment): void {
    const { id, rule, name, type, step, threshold, unit, message } = alert;
    const notice: Notice = {
      event,
      alert: id,
      rule,
      name,
      type,
      meter: meter.id,
      meter_name: meter.name,
      active,
      step,
      value,
      threshold,
      unit,
      at: formatInstant(at, zoneNamed(meter.timezone)),
      message,
    };
    this.events.emit('storing', notice);
    this.sources.ledger.database.after({ commit: () => this.events.emit('notice', notice) });
  }

  private nextSerial(): number {
    const serial = (this.counters.get('rule') ?? 0) + 1;
    this.counters.set('rule', serial);
    return serial;
  }

  private checkNew(id: string, isDefault: boolean): void {
    checkId(id, 'rule');
    const twin = this.lookalikeOf(id);
    if (twin)
      throw new RequestError(`Home Assistant could not tell "${id}" from the rule "${twin.id}".`, 'id', 'conflict');
    if (!isDefault && this.byId.all().length >= MOST_RULES)
      throw new RequestError(`The limit of ${MOST_RULES} rules is reached. Remove one first.`, 'id', 'conflict');
  }
}

interface Moment {
  at: number;
  value: number | null;
  active: boolean;
}
