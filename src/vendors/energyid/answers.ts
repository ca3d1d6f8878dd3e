import { z } from 'zod';
import { type Answer, retryAfterOf } from '../../runtime/fetch.ts';
import { IntegrationError, RequestRefused } from '../../runtime/integration-error.ts';

const explanation = z.object({ message: z.string() });

function explanationOf({ text }: Answer): string {
  try {
    return `: ${explanation.parse(JSON.parse(text)).message.slice(0, 200).replace(/\.$/, '')}`;
  } catch {
    return '';
  }
}

/** Throws what a status means. `advice` holds the words for the statuses at which the owner has to act. */
export function checkAnswer(answer: Answer, now: number, advice: Record<number, string>): Answer {
  const { status } = answer;
  if (status >= 200 && status < 300) return answer;
  if (status === 429)
    throw new IntegrationError('EnergyID asks for fewer requests.', 'rate_limited', retryAfterOf(answer, now));
  if (advice[status]) throw new IntegrationError(advice[status], 'needs_attention');
  if (status >= 400 && status < 500 && status !== 408)
    throw new RequestRefused(`EnergyID refused a request (HTTP ${status}${explanationOf(answer)}).`, 'needs_attention');
  throw new IntegrationError(`EnergyID answered with HTTP ${status}.`, 'retrying', retryAfterOf(answer, now));
}
