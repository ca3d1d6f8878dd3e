import type { VNode } from 'preact';
import type { Doubt } from '../../../imports/report.ts';
import { type Phrase, t } from '../../words/words.ts';

const QUESTIONS: Record<Doubt['about'], Phrase> = {
  metric: 'Is “{subject}” taken for the right thing?',
  unit: 'Is the unit of “{subject}” right?',
  kind: 'Is “{subject}” usage, or what the dial shows?',
  stamps: 'Does a time mark the start or the end of its period?',
  dates: 'Does the day or the month come first in {subject}?',
  decimal: 'Does {subject} have decimals or thousands?',
  clock: 'Do the times follow summer time?',
  times: 'The times of “{subject}” are irregular. Is the right column taken for the time?',
  amount: '“{subject}” comes to an unusual amount for a home. Are its unit and column right?',
  left_out: 'Is it right to leave out “{subject}”?',
  skipped: 'Some rows cannot be used.',
};

/** Each doubt as a question in the owner's language, above what was found, which is in English. */
export function Doubts({ doubts }: { doubts: readonly Doubt[] }): VNode {
  return (
    <ul class="doubts">
      {doubts.map(({ about, subject = '', message }) => (
        <li key={message}>
          <strong>{t(QUESTIONS[about], { subject })}</strong> <span lang="en">{message}</span>
        </li>
      ))}
    </ul>
  );
}
