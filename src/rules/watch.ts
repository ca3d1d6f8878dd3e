import type { Meter } from '../metering/meter.ts';
import { CLOCK_SLACK, DAY, HOUR, hull, MINUTE, SECOND, type Span } from '../metering/time.ts';
import { messageOf, type Part, type Runtime } from '../runtime/runtime.ts';
import { kindOf } from './kinds/index.ts';
import type { Kind } from './kinds/kind.ts';
import { Measurements } from './measurements.ts';
import { type Rule, type Rules, restsOf } from './rules.ts';
import { type Crossing, crossingsOf, type Verdict } from './verdict.ts';

const TICK = SECOND;
/** How often to evaluate the rules that can change without a new reading. */
const CLOCK_INTERVAL = 10 * SECOND;
/** A longer time between two ticks means that the clock was set, or that the machine slept. */
const LONGEST_TICK = 5 * MINUTE;

/** No rule goes through usage that is older than this when it arrives; only the present is judged after it. */
const OLD = 8 * DAY;

/** What has changed on a meter since its rules were last evaluated. */
interface News {
  /** Usage changed in this span, and not by an import. */
  usage?: Span;
  /** The first of the live samples that came in. */
  sampledAt?: number;
  /** Only the rules that follow one of these are due; without it, all. */
  only?: Set<Kind['follows']>;
}

/** Evaluates each meter's rules whenever its data changes. */
export class Watch implements Part {
  /** By meter id. */
  private readonly due = new Map<string, News>();
  /**
   * The meters to evaluate again at the next tick: after a failure, or because they have readings dated in the future.
   */
  private readonly postponed = new Map<string, News>();
  /** The ids of meters that got old usage. That comes in many batches, so they are judged only once a tick. */
  private readonly backfilling = new Set<string>();
  private timer: NodeJS.Timeout | undefined;
  private soon: NodeJS.Immediate | undefined;
  private listeningSince = 0;
  private tickedAt = 0;
  private clockReadAt = 0;
  private lastFailure: string | undefined;

  constructor(
    private readonly rules: Rules,
    private readonly runtime: Runtime,
  ) {}

  start(): void {
    const { ledger, live, costs, away } = this.rules.sources;
    this.listeningSince = this.tickedAt = this.runtime.now();
    this.timer = setInterval(() => this.tick(), TICK);
    ledger.events.on('usage', (meter, span, isHistory) => {
      if (span.end < this.runtime.now() - OLD) this.backfilling.add(meter.id);
      else this.note(meter, isHistory ? {} : { usage: span });
    });
    this.rules.events.on('asked', () => {
      this.endBackfills();
      this.flush();
    });
    ledger.events.on('readings', (meter, batch, isHistory) => {
      // The newest sample of a rate, and a counter's first reading, book no usage.
      this.note(meter, batch.kind === 'rate' && !isHistory ? {} : { only: new Set(['clock']) });
    });
    ledger.events.on('meter', (meter) => this.note(meter, {}));
    live.events.on('sample', (meter, { at }) => this.note(meter, { sampledAt: at, only: new Set(['samples']) }));
    costs.events.on('change', (meter) => this.note(meter, { only: new Set(['costs']) }));
    away.events.on('change', () => this.noteAll({ only: new Set(['away']) }));
    this.rules.events.on('change', (rule, before) => rule && this.judgeEdited(rule, before));
    this.noteAll({});
  }

  stop(): void {
    this.endBackfills();
    this.flush();
    clearInterval(this.timer);
    this.timer = undefined;
  }

  private noteAll(news: News): void {
    for (const meter of this.rules.sources.ledger.meters.list()) this.note(meter, news);
  }

  private note({ id }: Pick<Meter, 'id'>, news: News): void {
    if (!this.timer) return;
    this.due.set(id, joined(this.due.get(id), news));
    this.soon ??= setImmediate(() => this.flush());
  }

  private endBackfills(): void {
    for (const id of this.backfilling) this.note({ id }, {});
    this.backfilling.clear();
  }

  private tick(): void {
    this.endBackfills();
    const now = this.runtime.now();
    if (Math.abs(now - this.tickedAt) > LONGEST_TICK) this.listeningSince = now;
    this.tickedAt = now;
    if (Math.abs(now - this.clockReadAt) < CLOCK_INTERVAL) return;
    this.clockReadAt = now;
    for (const [id, news] of this.postponed) this.note({ id }, news);
    this.postponed.clear();
    this.noteAll({ only: new Set(['clock']) });
  }

  private flush(): void {
    clearImmediate(this.soon);
    this.soon = undefined;
    const due = [...this.due];
    this.due.clear();
    for (const [id, news] of due) {
      const meter = this.rules.sources.ledger.meters.get(id);
      if (!meter) continue;
      const rules = this.rules
        .list(meter)
        .filter(({ definition }) => news.only?.has(kindOf(definition).follows) ?? true);
      if (rules.length > 0) this.judge(meter, rules, news);
    }
  }

  private judgeEdited(rule: Rule, before: Rule | undefined): void {
    const condition = (one: Rule | undefined): string =>
      JSON.stringify({ ...one?.definition, name: undefined, notify: undefined });
    const { meter } = this.rules.subjectOf(rule.definition);
    if (!this.timer) return;
    this.judge(meter, [rule], {}, condition(rule) !== condition(before));
    if (JSON.stringify(rule.definition) !== JSON.stringify(before?.definition)) this.restate(rule.id);
  }

  private restate(id: string): void {
    try {
      this.rules.restate(id);
    } catch (error) {
      this.runtime.log.error(`The alert of "${id}" keeps its old figures: ${messageOf(error)}`);
    }
  }

  private judge(meter: Meter, rules: readonly Rule[], news: News, isEdited = false): void {
    const now = this.runtime.now();
    const postpone = (again: News): unknown =>
      this.postponed.set(meter.id, joined(this.postponed.get(meter.id), again));
    try {
      const measurements = new Measurements(meter, this.rules.sources, now, this.listeningSince);
      if (measurements.hasFuture) postpone({ usage: { start: now, end: now + CLOCK_SLACK } });
      const enabled = rules.filter((rule) => rule.definition.enabled);
      const misfits = enabled.filter((rule) => this.rules.misfitOf(rule));
      const changes = enabled
        .filter((rule) => !misfits.includes(rule))
        .map((rule) => ({ rule, crossings: this.crossings(rule, measurements, news, isEdited) }))
        .filter(({ crossings }) => crossings.length > 0);
      const stranded = misfits.filter((rule) => rule.standing.step > 0);
      if (changes.length + stranded.length === 0) return;
      this.rules.sources.ledger.transaction(() => {
        for (const { rule, crossings } of changes) this.rules.cross(rule, crossings);
        for (const rule of stranded) this.rules.release(rule);
      });
      this.lastFailure = undefined;
    } catch (error) {
      postpone(news);
      const failure = `The rules of "${meter.id}" could not be judged, and will be tried again: ${messageOf(error)}`;
      if (failure !== this.lastFailure) this.runtime.log.error(failure);
      this.lastFailure = failure;
    }
  }

  private crossings(rule: Rule, measurements: Measurements, news: News, isEdited: boolean): Crossing[] {
    const { definition } = rule;
    const kind = kindOf(definition);
    const { now, extent } = measurements;
    const horizon = now - definition.late_hours * HOUR;
    const newest = extent?.end ?? now;
    const { usage, sampledAt } = news;

    // Live data is evaluated moment by moment. After anything else, such as an import, only the present is.
    let from = Infinity;
    if (usage && usage.end >= horizon && kind.follows !== 'clock')
      from = Math.min(Math.max(usage.start, horizon), newest);
    if (sampledAt !== undefined && kind.follows === 'samples') from = Math.min(from, sampledAt);
    const span = { start: from === Infinity ? newest : from, end: now + CLOCK_SLACK };
    const rests = restsOf(rule, measurements.meter);
    let verdicts = [...kind.verdicts(definition, measurements, span, rests)].filter(
      ({ at }) => at >= Math.min(span.start, now) && at <= span.end,
    );
    verdicts = from === Infinity ? verdicts.slice(-1) : verdicts.filter(({ at }) => at >= from);

    const present = verdicts.at(-1);
    if (!present) return [];
    this.rules.verdicts.set(rule.id, present);
    // After the clock was set back, the last change may lie in the future. That must not suspend the rule until then.
    const at = rule.standing.at > span.end ? Math.min(newest, now) : rule.standing.at;
    const mayRaise = (verdict: Verdict): boolean =>
      (verdict.at >= horizon || (verdict.period?.end ?? 0) > now) && !rests.leadUpTo(verdict.at);
    // After an edit, drop the hysteresis, so that an alert raised under the old threshold does not linger.
    const judged =
      isEdited && !present.doubt ? [{ ...present, at: Math.max(present.at, at), held: present.reached }] : verdicts;
    return crossingsOf({ ...rule.standing, at }, judged, mayRaise);
  }
}

function joined(earlier: News | undefined, news: News): News {
  if (!earlier) return news;
  return {
    usage: news.usage ? hull(earlier.usage, news.usage) : earlier.usage,
    sampledAt: earlier.sampledAt ?? news.sampledAt,
    only: earlier.only && news.only && new Set([...earlier.only, ...news.only]),
  };
}
