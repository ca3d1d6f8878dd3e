import { parseFormula, type Term } from '../../metering/formula.ts';
import { isLevel, type Meter } from '../../metering/meter.ts';
import { type Metric, metricFacts, unitToKeep } from '../../metering/metrics.ts';
import { RequestError } from '../../metering/request-error.ts';
import { type Unit, unitFacts } from '../../metering/units.ts';
import type { MeterDraft } from '../meters.ts';

type Find = (id: string) => Meter | undefined;

/** With its parts' own parts, a formula reads at most this many meters, since each query reads them all. */
const MOST_PARTS = 200;

function refuse(reason: string): never {
  throw new RequestError(`formula: ${reason}`, 'formula');
}

/** Whether a part's usage can be expressed in a unit. */
export function fits(part: Meter, unit: Unit): boolean {
  return !isLevel(part) && unitFacts(part.unit).dimension === unitFacts(unit).dimension;
}

/** A meter that has no unit yet may still get any that its metric allows. */
function checkFits(part: Meter, metric: Metric, unit: Unit | undefined): void {
  const units = part.unitIsSettled ? [part.unit] : metricFacts(part.metric).units;
  const mayFit = units.some((one) => (unit ? fits({ ...part, unit: one }, unit) : unitToKeep(metric, one)));
  if (isLevel(part) || !mayFit)
    refuse(`"${part.id}" measures ${part.metric} in ${part.unit}, which does not add up to ${unit ?? metric}.`);
}

/** Refuses terms that lead back to the meter itself, or to too many others. */
export function checkNoCircle(id: string, terms: readonly Term[], find: Find): void {
  let count = 0;
  const walk = (path: readonly string[], parts: readonly Term[]): void => {
    for (const { meter } of parts) {
      if (path.includes(meter)) refuse(`it would go round in a circle: ${[...path, meter].join(' → ')}.`);
      if (++count > MOST_PARTS) refuse(`with the parts of its parts it has more than ${MOST_PARTS} meters.`);
      walk([...path, meter], find(meter)?.terms ?? []);
    }
  };
  walk([id], terms);
}

/**
 * Completes the draft of a calculated meter with its terms, and with the unit of its first part unless it has one.
 * Any other draft is returned without terms.
 */
export function withTerms(id: string, draft: MeterDraft, before: Meter | undefined, find: Find): MeterDraft {
  const { formula } = { ...before, ...draft };
  if (formula === undefined) return before?.terms ? { ...draft, terms: undefined } : draft;
  if (isLevel(draft)) refuse(`only usage can be calculated, and ${draft.metric} is a level.`);
  // A formula that stays as it is may name a meter that has gone. So may one that is restored with its terms.
  const restored = draft.terms === before?.terms ? undefined : draft.terms;
  const kept = restored ?? (formula === before?.formula ? before.terms : undefined);
  const terms = kept ?? parseFormula(formula, (name) => name === id || find(name) !== undefined);
  checkNoCircle(id, terms, find);

  const parts = terms.flatMap(({ meter }) => find(meter) ?? []);
  const settled = parts.filter((part) => part.unitIsSettled);
  const own = before?.unitIsSettled && unitToKeep(draft.metric, before.unit) ? before.unit : undefined;
  const unit = draft.unit ?? own ?? settled.find((part) => unitToKeep(draft.metric, part.unit))?.unit;
  if (!kept || draft.metric !== (before ?? draft).metric) for (const part of parts) checkFits(part, draft.metric, unit);
  return { ...draft, terms, ...(unit && { unit }) };
}

/** Refuses to store or delete readings of a calculated meter. */
export function checkHasReadings({ id, formula }: Meter): void {
  if (formula === undefined) return;
  const advice = 'Store, correct or delete the readings of those meters instead.';
  throw new RequestError(`"${id}" is calculated as ${formula}, and has no readings. ${advice}`, 'id', 'conflict');
}
