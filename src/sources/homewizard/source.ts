import { z } from 'zod';
import { SECOND } from '../../metering/time.ts';
import type { Answer, Trust } from '../../runtime/fetch.ts';
import { IntegrationError } from '../../runtime/integration-error.ts';
import type { Runtime } from '../../runtime/runtime.ts';
import { parseAnswer } from '../../runtime/validation.ts';
import { expectOk, identityIn, maybeText, unlessRefused } from '../kit/device/answers.ts';
import { type DeviceClient, type Snapshot, serialOf } from '../kit/device/device.ts';
import { deviceDriver } from '../kit/device/driver.ts';
import { PairingNeeded } from '../kit/source-type.ts';
import type { Stored } from '../kit/stored.ts';
import type { HomeWizardOptions } from './declaration.ts';
import { Measurements } from './measurements.ts';
import { getSecurely, pair, trustIn } from './secure-api.ts';

const identitySchema = z.object({ product_type: z.string(), serial: maybeText });

const MODELS: Record<string, string | undefined> = {
  'HWE-P1': 'P1 Meter',
  'HWE-SKT': 'Energy Socket',
  'HWE-WTR': 'Watermeter',
  'HWE-KWH1': 'kWh Meter',
  'HWE-KWH3': 'kWh Meter',
  'SDM230-wifi': 'kWh Meter',
  'SDM630-wifi': 'kWh Meter',
  'HWE-BAT': 'Plug-In Battery',
};

interface Identity {
  type: string;
  serial: string | undefined;
  /** For API v2. */
  trust: Trust | undefined;
  measurements: Measurements;
}

/** Speaks API v2 if it has a token or an https address, and else v1. */
class HomeWizardClient implements DeviceClient {
  private known: Identity | undefined;

  constructor(
    private readonly options: HomeWizardOptions,
    private readonly runtime: Runtime,
    private readonly memory: Stored<string[]>,
  ) {}

  async read(isFresh: boolean, signal: AbortSignal): Promise<Snapshot> {
    const { type, serial, trust, measurements } = this.known && !isFresh ? this.known : await this.identify(signal);
    const answer = trust
      ? await getSecurely(this.options, this.runtime, '/api/measurement', { signal, trust })
      : await this.getPlainly('/api/v1/data', signal);
    const values = parseAnswer(z.record(z.string(), z.unknown()), answer);
    return { model: MODELS[type] ?? type, serial, ...measurements.read(values) };
  }

  private async identify(signal: AbortSignal): Promise<Identity> {
    const { options, runtime } = this;
    const isSecure = options.token !== undefined || options.host.startsWith('https:');
    const answer = await unlessRefused(
      isSecure ? getSecurely(options, runtime, '/api', { signal }) : this.getPlainly('/api', signal),
    );
    const identity = identityIn(identitySchema, answer, 'HomeWizard device');
    const [type, serial] = [identity.product_type, serialOf(identity.serial)];
    if (this.known?.type === type && this.known.serial === serial) return this.known;
    const trust = isSecure ? { ...trustIn(options.certificate, serial), keepsConnection: true } : undefined;
    this.known = { type, serial, trust, measurements: new Measurements(type, this.memory) };
    return this.known;
  }

  /** By API v1. Where that is off or missing, the error says so, or offers pairing if the device has v2. */
  private async getPlainly(path: string, signal: AbortSignal): Promise<Answer> {
    const { options, runtime } = this;
    const offerPairing = async (failure: unknown): Promise<never> => {
      const soon = AbortSignal.any([signal, AbortSignal.timeout(3 * SECOND)]);
      const secure = await getSecurely(options, runtime, '/api', { signal: soon }).catch((error: unknown) => error);
      if (!(secure instanceof PairingNeeded)) throw failure;
      throw new PairingNeeded(
        'it must be paired: press its button while the dashboard asks you to. Or turn on its Local API in the HomeWizard app.',
      );
    };
    const answer = await runtime
      .fetch(options.host + path, { signal, timeout: 10 * SECOND, maxBytes: 1e6 })
      // A device that has answered by v1 before is only away.
      .catch((error: unknown) => (this.known ? Promise.reject(error) : offerPairing(error)));
    const isOff = 'its local API is off. Turn on Local API in the HomeWizard app, under Settings, Meters.';
    if (answer.status === 403) return offerPairing(new IntegrationError(isOff, 'needs_attention'));
    return expectOk(
      answer,
      runtime.now(),
      'what answers at that address asks for a login, which a HomeWizard device does not. Check the address.',
    );
  }
}

export const driver = {
  ...deviceDriver<HomeWizardOptions>({
    title: 'HomeWizard',
    connect: (options, runtime, memory) => new HomeWizardClient(options, runtime, memory),
  }),
  pair,
};
