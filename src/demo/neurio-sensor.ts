import { Hono } from 'hono';
import { floorTo, MINUTE, SECOND, slices } from '../metering/time.ts';
import type { ServerEnv } from '../server/request.ts';
import type { Site } from './site.ts';

export const DEMO_SENSOR_ID = '0x00000000000DE300';

const COUNTED = ['consumption', 'solar', 'import', 'export'] as const;

/** A stand-in for a Neurio sensor in a split-phase home with solar panels. */
export function demoSensor(site: Site, now: () => number): Hono<ServerEnv> {
  const { house } = site;
  const counters = { consumption: 9e10, solar: 6e10, import: 6e10, export: 3e10 };
  let countedUntil = floorTo(now(), SECOND);

  return new Hono<ServerEnv>().get('/current-sample', (context) => {
    const at = floorTo(now(), SECOND);
    for (const { start, end } of slices({ start: countedUntil, end: at }, MINUTE)) {
      for (const key of COUNTED) counters[key] += (site.at(start, key) * (end - start)) / SECOND;
    }
    countedUntil = at;
    const { power: consumption, reactive } = house.drawAt(at);
    const solar = house.at(at, 'solar');
    const volts = Math.round(120_000 + 900 * Math.sin(at / 47_000)) / 1000;
    const channels: [string, number, number, number][] = [
      ['PHASE_A_CONSUMPTION', consumption / 2, counters.consumption / 2, 0],
      ['PHASE_B_CONSUMPTION', consumption / 2, counters.consumption / 2, 0],
      ['NET', consumption - solar + site.at(at, 'charge') - site.at(at, 'discharge'), counters.import, counters.export],
      ['GENERATION', solar, counters.solar, 0],
      ['CONSUMPTION', consumption, counters.consumption, 0],
    ];
    return context.json({
      sensorId: DEMO_SENSOR_ID,
      timestamp: `${new Date(at).toISOString().slice(0, 19)}Z`,
      channels: channels.map(([type, power, imported, exported], index) => ({
        type,
        ch: index + 1,
        eImp_Ws: Math.round(imported),
        eExp_Ws: Math.round(exported),
        p_W: Math.round(power),
        q_VAR: Math.round(type === 'GENERATION' ? 0 : type.startsWith('PHASE') ? reactive / 2 : reactive),
        v_V: volts,
      })),
      cts: [],
    });
  });
}
