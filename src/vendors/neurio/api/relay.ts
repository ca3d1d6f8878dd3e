import { timingSafeEqual } from 'node:crypto';
import type { Context } from 'hono';
import { basicLogin } from '../../../access/basic-login.ts';
import { RequestError } from '../../../metering/request-error.ts';
import { type NeurioSensor, polledSensors } from '../sensor-source.ts';
import { NeurioError } from './errors.ts';
import { lastMoment } from './live-samples.ts';
import type { Login } from './login.ts';
import { whole } from './moments.ts';
import { channelsOf, findSensor, localTypeOf, type Sensor, sensorIdsFor, sensorsIn } from './sensors.ts';
import { pollerOf, type View } from './view.ts';

/** `/current-sample`: what the sensor last said, so that it needs no second poller, or any other meter in that form. */
export async function currentSampleOf(view: View, login: Login, context: Context): Promise<object> {
  const wanted = context.req.query('sensorId')?.trim();
  const poller = wanted
    ? sensorIdsFor(wanted)
        .map((id) => pollerOf(view, { id }))
        .find(Boolean)
    : polledSensors(view).at(0);
  if (!(await login.hasValidToken(context)) && !mayRead(view, poller, context)) {
    context.header('WWW-Authenticate', 'Basic realm="Meterhouse"');
    throw new NeurioError(401, 'unauthorized', 'This needs a Meterhouse token, as a bearer token or as the password.');
  }
  if (poller) {
    const sample = poller.current;
    if (!sample) throw new NeurioError(503, 'service_unavailable', 'The sensor is not answering.');
    return sample;
  }
  const sensor = wanted ? findSensor(view.homeModel, wanted) : sensorsIn(view.homeModel).at(0);
  if (!sensor) throw new RequestError('There is no electricity meter yet.', 'sensorId', 'not_found');
  return sampleFrom(view, sensor);
}

/** An open relay needs the same login as the sensor itself, so it exposes nothing new to the LAN. */
function mayRead({ access }: View, poller: NeurioSensor | undefined, context: Context): boolean {
  const given = basicLogin(context.req.header('authorization'));
  if (given && access.authenticate(given.password)) return true;
  if (!poller?.options.open_relay) return false;
  const { username, password } = poller.options;
  if (username === undefined && password === undefined) return true;
  const expected = access.digest(`${username ?? 'admin'}:${password ?? ''}`);
  return given !== undefined && timingSafeEqual(access.digest(`${given.username}:${given.password}`), expected);
}

function sampleFrom(view: View, sensor: Sensor): object {
  const { at, power, counter } = lastMoment(view, sensor);
  const { voltage } = view.live.signals(sensor.main);
  return {
    sensorId: sensor.id,
    timestamp: `${new Date(at).toISOString().slice(0, 19)}Z`,
    channels: channelsOf(sensor, undefined).map(({ number, type, label, inward, outward }) => ({
      type: localTypeOf(type),
      ch: number,
      eImp_Ws: whole(inward, counter),
      eExp_Ws: whole(outward, counter),
      p_W: whole(inward, power) - whole(outward, power),
      // What a sensor reports for a clamp that is not fitted.
      q_VAR: 0,
      v_V: voltage ?? 0,
      label,
    })),
    cts: [],
  };
}
