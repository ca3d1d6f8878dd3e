import { z } from 'zod';
/** The step at which a rule is raised. Warnings are the percentages below it, and 0 is all clear. */
export const RAISED = 100;

/**
 * The result of evaluating a rule on the measurements up to one instant. It depends only on the ledger, never on
 * earlier verdicts.
 */
export interface Verdict {
  at: number;
  /** What was measured, in the rule's unit. */
  value: number;
  /** The lowest step that the rule must be at. */
  reached: number;
  /**
   * The highest step at which it may stay. It is above `reached` within the hysteresis, or when the data is
   * inconclusive.
   */
  held: number;
  /** The period that it is about. An alert ends with its period, and late data may raise one for as long as that runs. */
  period?: { start: number; end: number };
  /** What `value` was compared with, if not the rule's own threshold. */
  threshold?: number;
  /** Why these measurements cannot show what the rule looks for. */
  doubt?: string;
}

export const CLEAR = { reached: 0, held: 0 };
export const UNDECIDED = { reached: 0, held: RAISED };
export const CROSSED = { reached: RAISED, held: RAISED };

/** A rule's current step, and the time of the measurement that set it. */
export type Standing = z.infer<typeof storedStanding>;
export const storedStanding = z.object({
  step: z.number(),
  at: z.number(),
  /** The start of the period of the last change. */
  period: z.number().optional(),
});

export const UNTOUCHED: Standing = { step: 0, at: 0 };

export interface Crossing {
  from: number;
  to: Standing;
  verdict: Verdict;
}

/**
 * The changes of step that verdicts, in order of time, cause. Verdicts up to the last change are skipped, so a span can
 * be evaluated any number of times. Only the newest verdict may change the outcome for its own instant, as after a
 * correction.
 */
export function crossingsOf(
  standing: Standing,
  verdicts: readonly Verdict[],
  mayRaise: (verdict: Verdict) => boolean,
): Crossing[] {
  const crossings: Crossing[] = [];
  let { step, period } = standing;
  const move = (to: number, verdict: Verdict): void => {
    period = verdict.period?.start;
    crossings.push({ from: step, to: { step: to, at: verdict.at, period }, verdict });
    step = to;
  };
  verdicts.forEach((verdict, index) => {
    if (verdict.at < standing.at || (verdict.at === standing.at && index < verdicts.length - 1)) return;
    if (step > 0 && verdict.period?.start !== period) move(0, verdict);
    if (verdict.held < step) move(verdict.held, verdict);
    else if (verdict.reached > step && mayRaise(verdict)) move(verdict.reached, verdict);
  });
  return crossings;
}
