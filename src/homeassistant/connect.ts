import { z } from 'zod';
import type { SourceContext } from '../context.ts';
import { SECOND } from '../metering/time.ts';
import type { Options } from '../options/schema.ts';
import { IntegrationError } from '../runtime/integration-error.ts';
import { asIntegrationError } from '../runtime/poller.ts';
import type { CoreAddress } from './address.ts';
import { Core, handshake } from './core.ts';
import { HomeSettings } from './home.ts';
import { Session } from './session.ts';

const FIRST_TIMEOUT = 2 * SECOND;

export async function connect(address: CoreAddress, context: SourceContext & { options: Options }): Promise<Core> {
  const { options, runtime, home } = context;
  const settings = new HomeSettings(context);
  // Learn the time zone before sources start: they create meters at once, and a meter keeps its zone. An add-on already
  // has the right zone from the Supervisor.
  if (!settings.applyStored() && !options.timezone && !address.isProxied) {
    const session = new Session(address);
    try {
      settings.learn(await handshake(session, FIRST_TIMEOUT));
    } catch (error) {
      const cause = asIntegrationError(error).message;
      runtime.log.warn(`Home Assistant: ${cause} Until it answers, new meters get the time zone ${home.timezone}.`);
    }
    session.end();
  }
  const core = new Core(address, context);
  core.events.on('settings', (heard) => settings.learn(heard));
  return core;
}

/** What `meterhouse check` reports. */
export async function probe(address: CoreAddress, signal: AbortSignal): Promise<string> {
  const session = new Session(address);
  signal.addEventListener('abort', () => session.end());
  try {
    const { version, time_zone } = await handshake(session);
    const user = await session.call({ type: 'auth/current_user' }, z.object({ is_admin: z.boolean() }), 20 * SECOND);
    if (!user.is_admin) throw new IntegrationError("the token is not an administrator's, which statistics need.");
    return `version ${version}, time zone ${time_zone}.`;
  } finally {
    session.end();
  }
}
