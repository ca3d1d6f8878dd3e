import { isValidated } from '../../../metering/validation/finding.ts';
import type { Anomaly, Meter } from '../../data/replies.ts';
import { duration, number, quantity } from '../../words/figures.ts';
import { period, spanOf, time } from '../../words/times.ts';
import { type Phrase, t } from '../../words/words.ts';
import { asRead, exactly } from './dial.ts';

interface Wording {
  title: Phrase;
  /** What happened, and what was made of it. */
  happened: Phrase;
  done?: Phrase;
  amount: Phrase;
  /** What each verdict would do. Without `glitch`, the entry can only be acknowledged. */
  real: Phrase;
  glitch?: Phrase;
}

const LEFT_OUT = {
  amount: 'Not counted: {amount}',
  real: 'Counts this amount as usage.',
  glitch: 'Leaves it out.',
} as const;
const COUNTED = {
  amount: 'Counted: {amount}',
  real: 'Keeps it counted.',
  glitch: 'Takes this amount out of the usage.',
} as const;

const KINDS: Record<Anomaly['kind'], Wording> = {
  held: {
    ...LEFT_OUT,
    title: 'Unusual reading',
    happened: 'The counter went from {before} to {seen}, which is unlike this meter.',
    done: 'It is not counted until later readings or you confirm it.',
    amount: 'Held back: {amount}',
  },
  misread: {
    ...LEFT_OUT,
    title: 'Wrong reading',
    happened: 'The counter showed {seen} after {before}, and then came back.',
    done: 'Only what it really rose meanwhile is counted.',
  },
  jitter: {
    ...LEFT_OUT,
    title: 'Small step back',
    happened: 'The counter slipped back a little, from {before} to {seen}.',
    done: 'Its way back up is not counted twice.',
  },
  scale: {
    ...LEFT_OUT,
    title: 'Decimal point moved',
    happened: 'The counter showed {seen} after {before}: the same count, with the decimal point elsewhere.',
    done: 'From then on its readings are multiplied by {factor}.',
    real: 'Takes the readings as they stand, without counting the jump.',
    glitch: 'Keeps the decimal point corrected.',
  },
  reset: {
    ...COUNTED,
    title: 'Counter reset',
    happened: 'The counter started over from zero after {before}.',
    done: 'What it has shown since is counted. What was used just before cannot be known.',
  },
  rollover: {
    ...COUNTED,
    title: 'Counter rolled over',
    happened: 'The counter ran out of digits after {before}, and went on from zero.',
    done: 'The usage across that is counted.',
  },
  rollback: {
    ...LEFT_OUT,
    title: 'Counter fell back',
    happened: 'The counter fell from {before} to {seen} and counted on, as after a restart.',
    done: 'Nothing is counted for that one step.',
  },
  backwards: {
    ...LEFT_OUT,
    title: 'Counter ran backwards',
    happened: 'The counter ran backwards from {before} to {seen}.',
    done: 'Nothing is counted for that time.',
  },
  new_base: {
    ...LEFT_OUT,
    title: 'New starting value',
    happened: 'The counter went from {before} to {seen} and counted on from there, as a replaced meter does.',
    done: 'Nothing is counted for that one step.',
    glitch: 'Leaves it out. Choose this for a replaced meter too.',
  },
  catch_up: {
    ...COUNTED,
    title: 'Usage reported late',
    happened: 'The meter reported no usage for {duration}, and then all of it at once.',
    done: 'It is spread evenly over that time.',
    amount: 'Estimated: {amount}',
  },
  jump: {
    ...COUNTED,
    title: 'Unusually high usage',
    happened: 'The counter went from {before} to {seen}, which is unlike this meter.',
    done: 'It is counted, because later readings went on from there.',
  },
  spike: {
    ...LEFT_OUT,
    title: 'Spike',
    happened: 'The meter reported {seen}, far more than it usually does.',
    done: 'It is left out.',
  },
  revised: {
    title: 'Recalculated after an update',
    happened: 'An update checked these readings anew. Their usage was {before}, and is now {seen}.',
    amount: 'Changed by {amount}',
    real: 'Changes no figure.',
  },
  negative: {
    title: 'Below zero',
    happened: 'The calculation came out below zero, so no usage is counted for that time.',
    done: 'Check that each meter that it subtracts is really a part of the others.',
    amount: 'Below zero by {amount}',
    real: 'Changes no figure.',
  },
  missing_part: {
    title: 'A part is missing',
    happened: 'A meter that this one is calculated from is gone, or measures something else now.',
    done: 'Bring it back from the trash, or change the calculation.',
    amount: 'Usage unknown',
    real: 'Changes no figure.',
  },
};

/** Where an anomaly needs other words than most of its kind. */
function particulars(meter: Meter, { kind, series, before, seen, factor, temporary }: Anomaly): Partial<Wording> {
  if (series !== 'counter') return kind === 'held' ? { happened: KINDS.spike.happened } : {};
  if (kind === 'scale' && temporary) return { done: KINDS.misread.done };
  if (kind === 'scale') return factor === 1 ? { done: 'From then on its readings count as they stand again.' } : {};
  if (seen >= before || KINDS[kind].real !== LEFT_OUT.real) return {};
  if (kind === 'misread' || kind === 'jitter') return { real: 'Counts the way back up as usage.' };
  const real = meter.net ? 'Counts this amount as export.' : 'Counts on from the lower reading.';
  return kind === 'backwards' && meter.metric === 'electricity_import'
    ? {
        real,
        done: 'Nothing is counted for that time. If your home exported then, edit the meter and tick “Net meter”.',
      }
    : { real };
}

export function titleOf({ kind, count }: Anomaly): string {
  return t(KINDS[kind].title) + (count > 1 ? ` · ${t('{count} times', { count: number(count) })}` : '');
}

export function whenOf(meter: Meter, times: { start: string; end: string }): string {
  const [start, end] = [times.start, times.end].map((instant) => time(instant, 'moment', meter.timezone));
  return start === end ? start : period(spanOf(times), meter.timezone);
}

/** What became of how much usage. Of repeats it is the sum. */
export function amountOf({ kind, series, verdict, amount, booked, unit }: Anomaly): string {
  return verdict && isValidated(series)
    ? t('Counted: {amount}', { amount: quantity(Math.abs(booked), unit) })
    : t(KINDS[kind].amount, { amount: quantity(amount, unit) });
}

/** What happened and what was made of it. After a verdict only the facts are left, since it overrules the rest. */
export function reasonOf(meter: Meter, anomaly: Anomaly): string {
  const { kind, series, verdict, count, reading_unit: unit } = anomaly;
  const reading = (value: number): string =>
    isValidated(series) ? exactly(asRead(meter, series, { value, unit })) : quantity(value, unit);
  const last = spanOf(anomaly.occurrences.at(-1) ?? anomaly);
  const values = {
    before: reading(anomaly.before),
    seen: reading(anomaly.seen),
    factor: number(anomaly.factor, { maximumFractionDigits: 6 }),
    duration: duration(last.end - last.start),
  };
  const { happened, done } = { ...KINDS[kind], ...particulars(meter, anomaly) };
  const facts = series === 'counter' ? 'The counter went from {before} to {seen}.' : 'The meter reported {seen}.';
  const phrases: (Phrase | undefined)[] = verdict && isValidated(series) ? [facts] : [happened, done];
  const reason = phrases.flatMap((phrase) => (phrase ? t(phrase, values) : [])).join(' ');
  return count > 1 ? t('The last time: {reason}', { reason }) : reason;
}

/** What each verdict would do. */
export function effectsOf(meter: Meter, anomaly: Anomaly): { real: string; glitch?: string } {
  const { real, glitch } = { ...KINDS[anomaly.kind], ...particulars(meter, anomaly) };
  return { real: t(real), glitch: glitch && t(glitch) };
}
