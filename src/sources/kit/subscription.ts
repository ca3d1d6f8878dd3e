import type { IClientOptions } from 'mqtt';
import { SECOND } from '../../metering/time.ts';
import { type BrokerAddress, connectTo } from '../../mqtt/client.ts';
import { IntegrationError } from '../../runtime/integration-error.ts';

export interface Subscription {
  address: BrokerAddress;
  options?: IClientOptions;
  /** Subscribed to in this order, so their retained messages come in it too. */
  topics: readonly string[];
  onMessage(topic: string, text: string, isRetained: boolean): void;
  /** Runs once all topics are subscribed to, and every ten seconds from then on. */
  onTick?(): void;
}

const TICK = 10 * SECOND;
/** No meter's message is larger, and parsing one would hold everything up. */
const LARGEST_MESSAGE = 1e6;

/** Listens on one connection. Resolves when `signal` ends it; rejects when it is lost or a listener throws. */
export async function subscribe(subscription: Subscription, signal: AbortSignal): Promise<void> {
  const client = await connectTo(subscription.address, subscription.options ?? {}, signal);
  let ticks: NodeJS.Timeout | undefined;
  let onAbort = (): void => {};
  let isOver = false;
  try {
    await new Promise<void>((resolve, reject) => {
      const attempt = (work: () => void): void => {
        try {
          if (!isOver) work();
        } catch (error) {
          isOver = true;
          reject(error);
        }
      };
      const listen = async (): Promise<void> => {
        for (const topic of subscription.topics) {
          await client.subscribeAsync(topic).catch((error: { packet?: unknown }) => {
            if (!error.packet) throw new IntegrationError('the connection to the broker was lost.');
            throw new IntegrationError(`the broker does not let this user read ${topic}.`, 'needs_attention');
          });
        }
        if (isOver) return;
        ticks = setInterval(() => attempt(() => subscription.onTick?.()), TICK);
        subscription.onTick?.();
      };
      onAbort = resolve;
      if (signal.aborted) resolve();
      signal.addEventListener('abort', onAbort, { once: true });
      client.once('close', () => reject(new IntegrationError('the connection to the broker was lost.')));
      client.on('message', (topic, payload, { retain }) => {
        if (payload.length <= LARGEST_MESSAGE) attempt(() => subscription.onMessage(topic, payload.toString(), retain));
      });
      listen().catch(reject);
    });
  } finally {
    isOver = true;
    clearInterval(ticks);
    signal.removeEventListener('abort', onAbort);
    client.end(true);
  }
}

/** For a probe: listens until `onMessage` says that it has enough, or until the time is up. */
export async function listenBriefly(
  subscription: Omit<Subscription, 'onMessage' | 'onTick'>,
  onMessage: (topic: string, text: string, isRetained: boolean) => boolean,
  time: number,
  signal: AbortSignal,
): Promise<void> {
  const enough = new AbortController();
  const stop = (): void => enough.abort();
  let timer: NodeJS.Timeout | undefined;
  signal.addEventListener('abort', stop, { once: true });
  try {
    await subscribe(
      {
        ...subscription,
        onMessage: (...message) => !enough.signal.aborted && onMessage(...message) && stop(),
        onTick(): void {
          timer ??= setTimeout(stop, time);
        },
      },
      enough.signal,
    );
  } finally {
    clearTimeout(timer);
    signal.removeEventListener('abort', stop);
  }
}
