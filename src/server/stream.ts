import { randomUUID } from 'node:crypto';
import { yieldToEventLoop } from '../runtime/yield.ts';

/** Text is gathered for at most this many milliseconds or characters, and then others get their turn. */
const TURN = { time: 10, length: 256 * 1024 };

type Parts = Iterator<string> | AsyncIterator<string>;
type Headers = Record<string, string>;

async function gather(parts: Parts): Promise<{ text: string; isLast: boolean }> {
  const until = performance.now() + TURN.time;
  for (let text = '', count = 1; ; count++) {
    const { done, value } = await parts.next();
    if (done) return { text, isLast: true };
    text += value;
    // The last few parts of a short answer only close its brackets.
    if (text.length >= TURN.length || (count > 3 && performance.now() > until)) return { text, isLast: false };
  }
}

/**
 * Sends text as fast as the client takes it, so that a large answer is never in memory at once and stalls nothing.
 * An error in the first parts is answered as any other. A later one breaks off the connection, which clients notice.
 */
export async function streamText(parts: Parts, headers: Headers): Promise<Response> {
  const first = await gather(parts);
  if (first.isLast) return new Response(first.text, { headers });
  const body = new ReadableStream<Uint8Array>({
    start: (controller) => controller.enqueue(Buffer.from(first.text)),
    async pull(controller) {
      let next = { text: '', isLast: false };
      while (next.text === '' && !next.isLast) {
        await yieldToEventLoop();
        next = await gather(parts);
      }
      if (next.text !== '') controller.enqueue(Buffer.from(next.text));
      if (next.isLast) controller.close();
    },
    cancel: async () => void (await parts.return?.()),
  });
  return new Response(body, { headers });
}

/** Stands in the JSON text for a deferred value. It is random, so that no user's text can be taken for it. */
const PLACE = randomUUID();
let met: Deferred[] = [];

/** A value in a JSON answer that is worked out only when the text has got that far. */
class Deferred {
  constructor(readonly parts: () => Iterable<string> | AsyncIterable<string> | undefined) {}

  toJSON(): string {
    met.push(this);
    return PLACE;
  }
}

/** A list that is made a batch at a time. A batch may be empty. */
export function deferredList(batches: Iterable<readonly unknown[]> | AsyncIterable<readonly unknown[]>): Deferred {
  return new Deferred(async function* () {
    let opening = '[';
    for await (const batch of batches) {
      yield batch.length > 0 ? opening + JSON.stringify(batch).slice(1, -1) : '';
      if (batch.length > 0) opening = ',';
    }
    yield opening === '[' ? '[]' : ']';
  });
}

/** A field that follows from a list before it, such as its sum. It is left out if it is undefined. */
export function deferredField(value: () => unknown): Deferred {
  return new Deferred(() => {
    const text = JSON.stringify(value());
    return text === undefined ? undefined : [text];
  });
}

/** A value as JSON, with its deferred lists and fields. */
export async function* jsonParts(value: unknown): AsyncGenerator<string> {
  met = [];
  const [texts, deferred] = [JSON.stringify(value).split(`"${PLACE}"`), met];
  for (const [index, { parts }] of deferred.entries()) {
    const given = parts();
    yield given ? texts[index] : texts[index].replace(/,"[^"]*":$/, '');
    yield* given ?? [];
  }
  yield texts[deferred.length];
}

export function streamJson(value: unknown): Promise<Response> {
  return streamText(jsonParts(value), { 'Content-Type': 'application/json' });
}
