import { z } from 'zod';
import { SECOND } from '../../metering/time.ts';
import type { Answer } from '../../runtime/fetch.ts';
import { HttpLogin } from '../../runtime/http-login.ts';
import type { Runtime } from '../../runtime/runtime.ts';
import { expectOk, identityIn, maybeNumber, maybeText, unlessRefused } from '../kit/device/answers.ts';
import { type DeviceClient, type Snapshot, serialOf } from '../kit/device/device.ts';
import { deviceDriver } from '../kit/device/driver.ts';
import { roleByName } from '../kit/device/roles.ts';
import type { ShellyOptions } from './declaration.ts';
import { FirstGeneration } from './first-generation.ts';
import type { Generation, Get } from './generation.ts';
import { LaterGeneration } from './later-generation.ts';

/** The answer to `/shelly`, which needs no login. The first generation has `type` and no `gen`. */
const identitySchema = z
  .object({ mac: maybeText, id: maybeText, gen: maybeNumber, type: maybeText, model: maybeText })
  .refine(({ gen, type }) => gen ?? type);

/** The codes of the models that are mostly used as meters. */
const MODELS: [RegExp, string][] = [
  [/^SHEM-3/, '3EM'],
  [/^SHEM/, 'EM'],
  [/^SPEM-003/, 'Pro 3EM'],
  [/^SPEM-002/, 'Pro EM'],
];

class ShellyClient implements DeviceClient {
  private known: { model: string; serial: string | undefined; generation: Generation } | undefined;
  private login: HttpLogin;

  constructor(
    private readonly options: ShellyOptions,
    private readonly runtime: Runtime,
  ) {
    this.login = new HttpLogin(runtime.fetch, undefined);
  }

  async read(isFresh: boolean, signal: AbortSignal): Promise<Snapshot> {
    const { model, serial, generation } = this.known && !isFresh ? this.known : await this.identify(signal);
    const found = await generation.read(isFresh, signal);
    const channels = found.channels.map((each) => ({
      ...each,
      usualRole: roleByName(each.name ?? '') ?? each.usualRole,
    }));
    return { model, serial, ...found, channels };
  }

  private async identify(signal: AbortSignal): Promise<NonNullable<ShellyClient['known']>> {
    const identity = identityIn(identitySchema, await unlessRefused(this.get('/shelly', { signal })), 'Shelly');
    const code = identity.model ?? identity.type ?? 'device';
    const model = MODELS.find(([pattern]) => pattern.test(code))?.[1] ?? code;
    const serial = serialOf(identity.mac ?? identity.id?.split('-').at(-1));
    if (this.known?.model === model && this.known.serial === serial) return this.known;

    const isFirst = (identity.gen ?? 1) < 2;
    const { username = 'admin', password } = this.options;
    const credentials = password === undefined ? undefined : { username: isFirst ? username : 'admin', password };
    this.login = new HttpLogin(this.runtime.fetch, credentials, { basicFirst: isFirst });
    const generation = isFirst
      ? new FirstGeneration(this.get, this.runtime.now)
      : new LaterGeneration(this.get, this.runtime.now);
    this.known = { model, serial, generation };
    return this.known;
  }

  private readonly get: Get = async (path, options): Promise<Answer> => {
    const answer = await this.login.fetch(this.options.host + path, {
      timeout: 10 * SECOND,
      maxBytes: 4e6,
      ...options,
    });
    // The later generations state an error in the body, under any status.
    if (path.startsWith('/rpc/') && answer.status !== 401 && /^\s*\{\s*"(code|message)"/.test(answer.text))
      return answer;
    const advice =
      this.options.password === undefined
        ? 'it asks for a login. Enter the password that is set in the device.'
        : 'it refused the login. Check the password, and on the first generation the user name.';
    return expectOk(answer, this.runtime.now(), advice);
  };
}

export const driver = deviceDriver<ShellyOptions>({
  title: 'Shelly',
  connect: (options, runtime) => new ShellyClient(options, runtime),
});
