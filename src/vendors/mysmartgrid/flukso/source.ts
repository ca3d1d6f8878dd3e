import { SECOND } from '../../../metering/time.ts';
import type { Task } from '../../../runtime/poller.ts';
import type { Runtime } from '../../../runtime/runtime.ts';
import type { DriverContext, ProbeContext } from '../../../sources/kit/source-type.ts';
import { listenBriefly } from '../../../sources/kit/subscription.ts';
import type { FluksoOptions } from '../declaration.ts';
import { listedSensors } from '../media.ts';
import { Sensors } from '../sensors.ts';
import { brokerOf, FluksoBroker, measurementIn } from './broker-source.ts';
import { Flukso } from './flukso.ts';
import { FluksoLocalApi, readWindow, unknownSensor } from './local-source.ts';

export function createTasks(options: FluksoOptions, context: DriverContext): Task[] {
  const flukso = new Flukso(options, context.sources.shared(Sensors), context);
  return [...(options.mqtt_port > 0 ? [new FluksoBroker(flukso)] : []), new FluksoLocalApi(flukso)];
}

export function probe(options: FluksoOptions, { connection, runtime, signal }: ProbeContext): Promise<string> {
  return connection === 'Flukso' ? probeLocalApi(options, runtime, signal) : probeBroker(options, signal);
}

async function probeLocalApi(flukso: FluksoOptions, { fetch }: Runtime, signal: AbortSignal): Promise<string> {
  const found: string[] = [];
  for (const [id, medium] of listedSensors(flukso)) {
    const points = await readWindow(fetch, flukso, id, medium !== 'electricity', signal);
    if (!points) throw unknownSensor(id);
    const rate = points.findLast(({ value }) => value !== undefined)?.value;
    found.push(`${id} ${rate === undefined ? 'is idle' : `${rate} ${medium === 'electricity' ? 'W' : 'L/day'}`}`);
  }
  return `${found.join(', ')}.`;
}

async function probeBroker(flukso: FluksoOptions, signal: AbortSignal): Promise<string> {
  const counters = new Map<string, string>();
  const onMessage = (topic: string, text: string): boolean => {
    const found = measurementIn(topic, text);
    if (found && topic.endsWith('/counter')) counters.set(found.id, `${found.id} ${found.value} ${found.unit}`);
    return false;
  };
  await listenBriefly(brokerOf(flukso), onMessage, SECOND, signal);
  if (counters.size > 0) return `${[...counters.values()].join(', ')}.`;
  return 'connected, but it has no counter. A Flukso may publish them only while it uploads.';
}
