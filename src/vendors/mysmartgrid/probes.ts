import { DAY, SECOND } from '../../metering/time.ts';
import type { Options } from '../../options/schema.ts';
import { listedSensors } from '../../options/vendors/mysmartgrid.ts';
import type { Probe, Runtime } from '../../runtime/runtime.ts';
import { listenBriefly } from '../../sources/kit/subscription.ts';
import { brokerOf, measurementIn } from './flukso/broker-source.ts';
import type { FluksoOptions } from './flukso/flukso.ts';
import { readWindow, unknownSensor } from './flukso/local-source.ts';
import { MEDIA } from './media.ts';
import { ServerClient, type ServerOptions } from './remote/client.ts';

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

async function probeServer(server: ServerOptions, runtime: Runtime, signal: AbortSignal): Promise<string> {
  const client = new ServerClient(server, runtime);
  const found: string[] = [];
  for (const [id, medium] of listedSensors(server)) {
    const slots = await client.usage(id, medium, { start: runtime.now() - DAY, end: runtime.now() }, '15min', signal);
    const total = Math.round(slots.reduce((sum, { value }) => sum + value, 0));
    found.push(`${id} ${slots.length > 0 ? `${total} ${MEDIA[medium].unit}` : 'has no data'}`);
  }
  return `in the last day, ${found.join(', ')}.`;
}

export function mysmartgridProbes(options: Options, runtime: Runtime): Probe[] {
  const probes: Probe[] = [];
  for (const flukso of options.flukso_devices) {
    if (listedSensors(flukso).length > 0)
      probes.push({ name: `Flukso "${flukso.id}"`, run: (signal) => probeLocalApi(flukso, runtime, signal) });
    if (flukso.mqtt_port > 0)
      probes.push({ name: `Flukso broker "${flukso.id}"`, run: (signal) => probeBroker(flukso, signal) });
  }
  for (const server of options.mysmartgrid_servers)
    probes.push({ name: `mySmartGrid server "${server.id}"`, run: (signal) => probeServer(server, runtime, signal) });
  return probes;
}
