import { setTimeout as sleep } from 'node:timers/promises';
import type { SourceContext } from '../../context.ts';
import { describeDuration, SECOND } from '../../metering/time.ts';
import { type Broker, externalBroker } from '../../mqtt/broker.ts';
import type { BrokerAddress } from '../../mqtt/client.ts';
import type { Status } from '../../runtime/health.ts';
import { IntegrationError } from '../../runtime/integration-error.ts';
import { backOff, type Task } from '../../runtime/poller.ts';
import { numberIn } from '../../runtime/validation.ts';
import type { ProbeContext } from '../kit/source-type.ts';
import { listenBriefly, subscribe } from '../kit/subscription.ts';
import type { MqttMeterOptions } from './declaration.ts';
import { parseDocument, valueAt } from './path.ts';
import { describeValue, valueIn } from './value.ts';
import { ValueRecorder } from './value-recorder.ts';

const PROBE_TIME = 5 * SECOND;

function noBroker(): IntegrationError {
  return new IntegrationError('mqtt.url is "off", so give this entry the url of its broker.', 'needs_attention');
}

/** Takes one value from the messages on an MQTT topic. */
export class MqttSource implements Task {
  readonly status: Status;
  private readonly recorder: ValueRecorder;
  private lastValueAt: number | undefined;

  constructor(
    private readonly options: MqttMeterOptions,
    private readonly brokerInUse: Broker | undefined,
    private readonly context: SourceContext,
  ) {
    this.status = context.health.source('MQTT', options.id);
    this.recorder = new ValueRecorder('mqtt', options, this.status, context);
  }

  async poll(signal: AbortSignal): Promise<number> {
    const address = await this.address(signal);
    let connectedAt: number | undefined;
    let isFaultShown = false;
    const { now } = this.context.runtime;
    const { topic } = this.options;
    const onTick = (): void => {
      this.recorder.settle();
      if (connectedAt === undefined && !isFaultShown) this.status.succeed(this.describe());
      connectedAt ??= now();
      const quiet = now() - Math.max(connectedAt, this.lastValueAt ?? 0);
      if (quiet <= this.recorder.silence || isFaultShown) return;
      isFaultShown = true;
      const advice = 'Check the topic and the device, or raise interval if it sends so seldom.';
      this.status.fail(
        new IntegrationError(`no value has come on ${topic} for over ${describeDuration(quiet)}. ${advice}`),
      );
    };
    const onMessage = (_topic: string, text: string, isRetained: boolean): void => {
      const outcome = text === '' ? false : this.take(parseDocument(text), isRetained);
      if (outcome === false) return;
      isFaultShown = outcome instanceof IntegrationError;
      if (outcome instanceof IntegrationError) this.status.fail(outcome);
      else this.status.succeed();
    };
    try {
      await subscribe({ address, topics: [topic], onMessage, onTick }, signal);
    } finally {
      this.recorder.flush();
    }
    return 0;
  }

  retryDelay(failures: number): number {
    return backOff(failures, SECOND / 2, 10 * SECOND);
  }

  private describe(): string {
    return this.lastValueAt === undefined ? `Waiting for a message on ${this.options.topic}.` : 'Working.';
  }

  /** Whether a message was a new measurement, or what is wrong with it. */
  private take(document: unknown, isRetained: boolean): boolean | IntegrationError {
    const now = this.context.runtime.now();
    let hasValue = false;
    try {
      hasValue = Number.isFinite(valueIn(document, this.options));
      const isNew = this.recorder.offer(document, isRetained);
      if (isNew) this.lastValueAt = now;
      return isNew;
    } catch (error) {
      if (!(error instanceof IntegrationError)) throw error;
      // Some devices also send other messages on the same topic.
      return hasValue || now - (this.lastValueAt ?? -Infinity) > this.recorder.silence ? error : false;
    }
  }

  private async address(signal: AbortSignal): Promise<BrokerAddress> {
    const { url, username, password } = this.options;
    if (url) return { url, username, password };
    if (!this.brokerInUse) throw noBroker();
    // The MQTT output starts the embedded broker and reports any broker's errors, so wait for it.
    const output = this.context.health.get('mqtt');
    while (output?.state === 'starting') await sleep(50, undefined, { signal });
    if (output && output.state !== 'ok')
      throw new IntegrationError('it waits for the broker. The MQTT output shows why that is not connected.');
    return this.brokerInUse.address(signal);
  }
}

export function createTasks(
  options: MqttMeterOptions,
  context: SourceContext & { broker: Broker | undefined },
): Task[] {
  return [new MqttSource(options, context.broker, context)];
}

export async function probe(
  meter: MqttMeterOptions,
  { options, supervisor, runtime, signal }: ProbeContext,
): Promise<string> {
  const { url, username, password, topic } = meter;
  if (!url && options.mqtt.url === 'off') throw noBroker();
  const address = url
    ? { url, username, password }
    : await externalBroker(options.mqtt, supervisor, runtime)?.address(signal);
  if (!address) return 'not tried, since it uses the embedded broker of a running Meterhouse.';
  const documents: unknown[] = [];
  const onMessage = (_topic: string, text: string): boolean => {
    documents[0] = parseDocument(text);
    return numberIn(valueAt(documents[0], meter.path)) !== undefined;
  };
  await listenBriefly({ address, topics: [topic] }, onMessage, PROBE_TIME, signal);
  return documents.length > 0 ? describeValue(documents[0], meter) : `connected; nothing came on ${topic} in 5 s.`;
}
