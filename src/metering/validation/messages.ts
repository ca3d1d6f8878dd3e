import type { Meter } from '../meter.ts';
import { describeDuration } from '../time.ts';
import { fromMillionths, rateUnitOf } from '../units.ts';
import { scaled } from './explanation.ts';
import { type Finding, type FindingKind, isValidated, type Verdict } from './finding.ts';

interface Words {
  before: string;
  seen: string;
  booked: string;
  size: string;
  readings: string;
  duration: string;
  factor: string;
  formula: string | undefined;
  finding: Finding;
}

const COUNTER: Record<FindingKind, (words: Words) => string> = {
  held: (w) =>
    `The counter went from ${w.before} to ${w.seen}, which is unlike this meter. Nothing is booked for that until later readings or you confirm it.`,
  misread: (w) =>
    `The counter read ${w.seen} after ${w.before}, and then came back. Left out: ${w.readings}. The ${w.booked} that it rose meanwhile is booked.`,
  jitter: (w) =>
    `The counter slipped back a little, from ${w.before} to ${w.seen}. Its way back up is not booked again.`,
  scale: (w) =>
    w.finding.booking === 'follow' || w.finding.innerScale !== 0
      ? `The counter read ${w.seen} after ${w.before}, in another scale for a while. Its usage is booked in the right one.`
      : `The counter went from ${w.before} to ${w.seen}, which is the same count in another scale. Its readings are multiplied by ${w.factor} from then on.`,
  reset: (w) =>
    `The counter started over from zero after ${w.before}. Its new count of ${w.booked} is booked; what it used just before the reset cannot be known.`,
  rollover: (w) => `The counter was full at about ${w.before} and rolled over. The ${w.booked} across that is booked.`,
  rollback: (w) =>
    `The counter fell back from ${w.before} to ${w.seen} and counted on, as after a restart from a saved value. Nothing is booked for that one step.`,
  backwards: (w) =>
    `The counter ran backwards from ${w.before} to ${w.seen}, and nothing is booked for that time. If it does so during export, set the meter to net.`,
  new_base: (w) =>
    `The counter went from ${w.before} to ${w.seen} and counted on from there, as a replaced meter does. The ${w.size} between is not booked.`,
  catch_up: (w) =>
    `The counter stood still for ${w.duration} and then caught up by ${w.booked}. That is booked as an estimate, evenly over that time.`,
  jump: (w) =>
    `The counter rose by ${w.booked} in ${w.duration}, which is unlike this meter. It is booked, because later readings went on from there.`,
  spike: (w) => `${w.seen} is far beyond what this meter shows. Left out: ${w.readings}, worth ${w.size}.`,
  revised: (w) => `An upgrade validated these readings anew. Their usage was ${w.before}, and is now ${w.booked}.`,
  negative: (w) =>
    `The formula ${w.formula} came out below zero, by ${w.size}. No usage is booked for that time. Check that each meter it subtracts is really a part of the others.`,
  missing_part: (w) =>
    `A meter in the formula ${w.formula} is gone, or measures something else now. Nothing is known of this meter until you bring that one back or change the formula.`,
};

/** For rates and intervals, where they differ. */
const OTHERS: Partial<typeof COUNTER> = {
  held: (w) =>
    `${w.seen} is far beyond what this meter shows. It is not booked until later readings or you confirm it.`,
  catch_up: (w) =>
    `${w.booked} came in one reading after a silence. It is booked as an estimate, evenly over those ${w.duration}.`,
};

/** How much usage depends on a finding: what it leaves out or holds back, or else what it assumes. */
export function sizeOf(finding: Finding, series: string): number {
  const { kind, seen, before, amount, rest } = finding;
  if (series === 'rate') return rest;
  if (series === 'interval') return seen;
  if (kind === 'reset' || kind === 'rollover') return Math.abs(amount);
  return Math.abs(kind === 'scale' ? seen - before : scaled(seen - before, finding.scale));
}

/** What a counter's readings are multiplied by after a finding. */
export function factorOf({ scale }: Finding): number {
  return scaled(1e6, scale) / 1e6;
}

/** What happened and what was made of it, in plain English. */
export function describeFinding(meter: Meter, series: string, finding: Finding, verdict?: Verdict): string {
  const amount = (value: number, unit = meter.unit): string =>
    `${fromMillionths(value, meter.unit, unit).toLocaleString('en-US', { maximumFractionDigits: 4 })} ${unit}`;
  const reading = (value: number): string => amount(value, series === 'rate' ? rateUnitOf(meter.unit) : undefined);
  const words: Words = {
    before: reading(finding.before),
    seen: reading(finding.seen),
    booked: amount(Math.abs(finding.amount)),
    size: amount(sizeOf(finding, series)),
    readings: finding.skipped === 1 ? 'one reading' : `${finding.skipped} readings`,
    duration: describeDuration(finding.end - finding.start),
    factor: String(factorOf(finding)),
    formula: meter.formula,
    finding,
  };
  if (verdict && isValidated(series)) {
    const what =
      series === 'counter' ? `The counter went from ${words.before} to ${words.seen}` : `It read ${words.seen}`;
    return `${what}. You said that this was ${verdict === 'real' ? 'real' : 'a glitch'}, and ${words.booked} is booked.`;
  }
  return ((series !== 'counter' && OTHERS[finding.kind]) || COUNTER[finding.kind])(words);
}
