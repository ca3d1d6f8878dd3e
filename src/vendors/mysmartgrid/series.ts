import { z } from 'zod';
import type { Answer } from '../../runtime/fetch.ts';
import { parseAnswer } from '../../runtime/validation.ts';

const rows = z.array(z.tuple([z.number(), z.unknown()]));
/** The interface document wraps the rows; no server does. */
const series = z.preprocess((json) => (json as { measurements?: unknown } | null)?.measurements ?? json, rows);

/** A mean rate, stamped with the end of its slot. Any value that is no number, such as `"nan"`, is a gap. */
export interface Point {
  at: number;
  value: number | undefined;
}

/** The answer to a query, from a server or from a Flukso itself. Oldest first. */
export function pointsIn(answer: Pick<Answer, 'text'>): Point[] {
  return parseAnswer(series, answer)
    .map(([seconds, value]): Point => ({ at: seconds * 1000, value: typeof value === 'number' ? value : undefined }))
    .sort((a, b) => a.at - b.at);
}
