import { useLayoutEffect, useState } from 'preact/hooks';
import type { z } from 'zod';
import { SECOND } from '../../metering/time.ts';
import type { Reply } from './api.ts';
import { changes, get, messageOf, type Query, urlOf } from './api.ts';

export interface Loading<Data> {
  data?: Data;
  error?: string;
  /** The data belongs to the previous key, and stays on the page until the new data has come. */
  isStale: boolean;
  retry(): void;
}

/** Loads when `key` changes, after each change made from this page, and every so often while the page is in view. */
export function useLoad<Data>(key: string, load: () => Promise<Data>, every = 30 * SECOND): Loading<Data> {
  const [outcome, setOutcome] = useState<{ key?: string; data?: Data; error?: string }>({});
  const [attempt, setAttempt] = useState(0);
  useLayoutEffect(() => {
    let latest = 0;
    let timer: number | undefined;
    const run = async (): Promise<void> => {
      clearTimeout(timer);
      const turn = ++latest;
      const next = await load().then(
        (data) => ({ data, error: undefined }),
        (error) => ({ data: undefined, error: messageOf(error) }),
      );
      if (turn !== latest) return;
      setOutcome((before) => ({ key, ...next, data: next.data ?? (before.key === key ? before.data : undefined) }));
      if (every < Infinity) timer = window.setTimeout(runIfSeen, next.error ? Math.min(every, 10 * SECOND) : every);
    };
    const runIfSeen = (): void => void (document.hidden || every === Infinity || run());
    const stopListening = changes.listen(run);
    document.addEventListener('visibilitychange', runIfSeen);
    run();
    return () => {
      latest++;
      clearTimeout(timer);
      stopListening();
      document.removeEventListener('visibilitychange', runIfSeen);
    };
  }, [key, attempt]);
  const isStale = outcome.key !== key;
  return {
    data: outcome.data,
    error: isStale ? undefined : outcome.error,
    isStale,
    retry: () => setAttempt(attempt + 1),
  };
}

export function useGet<Schema extends z.ZodType>(path: string, query?: Query, every?: number): Loading<Reply<Schema>> {
  return useLoad(urlOf(path, query), () => get<Schema>(path, query), every);
}
