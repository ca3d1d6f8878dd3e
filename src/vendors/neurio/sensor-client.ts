import { SECOND } from '../../metering/time.ts';
import { basicAuthorization, type Fetch } from '../../runtime/fetch.ts';
import { IntegrationError } from '../../runtime/integration-error.ts';
import { parseAnswer } from '../../runtime/validation.ts';
import type { SensorOptions } from './declaration.ts';
import { type CurrentSample, currentSample } from './wire.ts';

export async function readSensor(fetch: Fetch, sensor: SensorOptions, signal: AbortSignal): Promise<CurrentSample> {
  const { host, username, password } = sensor;
  const hasLogin = username !== undefined || password !== undefined;
  const answer = await fetch(`${host}/current-sample`, {
    headers: hasLogin ? { Authorization: basicAuthorization(username ?? 'admin', password ?? '') } : {},
    timeout: 2 * SECOND,
    maxBytes: 1e6,
    signal,
  });
  if (answer.status === 401 || answer.status === 403) {
    const problem = hasLogin
      ? 'it refused the user name and password. Check them'
      : 'it wants a login. Add username and password';
    throw new IntegrationError(`${problem}.`, 'needs_attention');
  }
  if (answer.status === 404)
    throw new IntegrationError('its host has no /current-sample. Check that it is a Neurio sensor.', 'needs_attention');
  if (answer.status !== 200) throw new IntegrationError(`it answered with HTTP ${answer.status}.`);
  return parseAnswer(currentSample, answer);
}
