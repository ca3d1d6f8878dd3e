import { setTimeout as sleep } from 'node:timers/promises';
import type { SourceContext } from '../../context.ts';
import { describeDuration, SECOND } from '../../metering/time.ts';
import { type Broker, externalBroker } from '../../mqtt/broker.ts';
import type { BrokerAddress } from '../../mqtt/client.ts';
import type { Status } from '../../runtime/health.ts';
import { IntegrationError } from '../../runtime/integration-error.ts';
import { backOff, type Task } from '../../runtime/poller.ts';
import { numberIn } from '../../runtime/validation.ts';
import type { Message, ProbeContext } from '../kit/source-type.ts';
import { listenBriefly, subscribe } from '../kit/subscription.ts';
import type { MqttMeterOptions } from './declaration.ts';
import { valuesOf } from './message.ts';
import { parseDocument, valueAt } from './path.ts';
import { describeValue, valueIn } from './value.ts';
import { ValueRecorder } from './value-recorder.ts';

const PROBE_TIME = 5 * SECOND;
const SAMPLE_TIME = 25 * SECOND;
/** How long other topics get, once one that matches a filter has sent a number. */
const GATHER_TIME = 1.5 * SECOND;
const MOST_TOPICS = 100;
/** Meterhouse's own states, and the documents that announce entities to Home Assistant. */
const NO_METER = /^meterhouse\/|\/config$|^tasmota\/discovery\/|^zigbee2mqtt\/bridge\//;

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
      if (connectedAt === undefined && !isFaultShown) this.recorder.reportSuccess(this.describe());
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
      else this.recorder.reportSuccess();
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
      return isNew || this.recorder.hasFaults;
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

/** Undefined for the embedded broker, when no hub is at hand to say where that is. */
async function brokerFor(
  { url, username, password }: Partial<MqttMeterOptions>,
  { options, supervisor, runtime, broker, signal }: ProbeContext,
): Promise<BrokerAddress | undefined> {
  if (url) return { url, username, password };
  if (options.mqtt.url === 'off') throw noBroker();
  return (broker ?? externalBroker(options.mqtt, supervisor, runtime))?.address(signal);
}

export async function probe(meter: MqttMeterOptions, context: ProbeContext): Promise<string> {
  const { topic } = meter;
  const address = await brokerFor(meter, context);
  if (!address) return 'not tried, since it uses the embedded broker of a running Meterhouse.';
  const documents: unknown[] = [];
  const onMessage = (_topic: string, text: string): boolean => {
    documents[0] = parseDocument(text);
    return numberIn(valueAt(documents[0], meter.path)) !== undefined;
  };
  await listenBriefly({ address, topics: [topic] }, onMessage, PROBE_TIME, context.signal);
  if (documents.length === 0) return `connected; nothing came on ${topic} in 5 s.`;
  return describeValue(documents[0], meter, context);
}

/** The newest message with a number on each topic that matches. Without a topic it listens to all. */
export async function sample(meter: Partial<MqttMeterOptions>, context: ProbeContext): Promise<Message[]> {
  const address = await brokerFor(meter, context);
  if (!address) throw noBroker();
  const filter = meter.topic ?? '#';
  const isOneTopic = !/[+#]/.test(filter);
  const messages = new Map<string, Message>();
  const enough = new AbortController();
  const stop = (): void => enough.abort();
  let timer: NodeJS.Timeout | undefined;
  const onMessage = (topic: string, text: string): boolean => {
    const values = !isOneTopic && NO_METER.test(topic) ? [] : valuesOf(parseDocument(text), context.runtime.now());
    if (!values.some(({ isNumber }) => isNumber)) return false;
    messages.set(topic, { topic, values });
    timer ??= setTimeout(stop, GATHER_TIME);
    return isOneTopic || messages.size >= MOST_TOPICS;
  };
  context.signal.addEventListener('abort', stop, { once: true });
  await listenBriefly({ address, topics: [filter] }, onMessage, SAMPLE_TIME, enough.signal).finally(() =>
    clearTimeout(timer),
  );
  return [...messages].sort(([a], [b]) => a.localeCompare(b)).map(([, message]) => message);
}
