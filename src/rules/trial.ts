import { setImmediate as breathe } from 'node:timers/promises';
import { DAY, MINUTE, type Span, slices } from '../metering/time.ts';
import { type Finding, findingOf } from './alerts.ts';
import type { Definition } from './definition.ts';
import { kindOf } from './kinds/index.ts';
import { Measurements } from './measurements.ts';
import { type Rules, restsOf } from './rules.ts';
import { crossingsOf, RAISED, UNTOUCHED } from './verdict.ts';

const MOST_LISTED = 500;

export interface Trial {
  /** How often it would have been raised, and have warned. */
  raised: number;
  warnings: number;
  /** The newest of those, oldest first. */
  findings: Finding[];
  /** The part of the span that has readings. */
  measured: Span | undefined;
  /** Why the readings could not be evaluated at all. */
  doubt: string | undefined;
}

/**
 * What a rule would have done in the past, by the same evaluation as a live rule. It works a day at a time, so that
 * requests are served in between.
 */
export async function tryRule(rules: Rules, draft: Definition, span: Span): Promise<Trial> {
  const definition = rules.fit(draft);
  const subject = rules.subjectOf(definition);
  const rests = restsOf({ definition }, subject.meter);
  const measure = (): Measurements => new Measurements(subject.meter, rules.sources, span.end);
  const trial: Trial = { raised: 0, warnings: 0, findings: [], measured: measure().measured(span), doubt: undefined };
  let [standing, hasSeen, open] = [UNTOUCHED, false, [] as Finding[]];
  // A rule with a long memory reads far back for each slice, so its slices are longer.
  const memory = 'minutes' in definition ? (definition.minutes ?? 0) * MINUTE : 0;

  for (const slice of trial.measured ? slices(span, DAY * Math.min(7, 1 + Math.floor(memory / DAY))) : []) {
    const verdicts = [...kindOf(definition).verdicts(definition, measure(), slice, rests)].filter(
      ({ at }) => at > slice.start && at <= slice.end,
    );
    hasSeen ||= verdicts.some(({ doubt }) => !doubt);
    trial.doubt = hasSeen ? undefined : (verdicts.at(-1)?.doubt ?? trial.doubt);
    for (const { from, to, verdict } of crossingsOf(standing, verdicts, ({ at }) => !rests.leadUpTo(at))) {
      standing = to;
      for (const finding of open) if (finding.step > to.step) finding.endedAt = to.at;
      open = open.filter((finding) => finding.step <= to.step);
      if (to.step < from) continue;
      const finding = findingOf(definition, subject, verdict, to.step);
      open.push(finding);
      trial.findings.push(finding);
      trial[to.step === RAISED ? 'raised' : 'warnings']++;
    }
    trial.findings = trial.findings.slice(-MOST_LISTED);
    await breathe();
  }
  return trial;
}
