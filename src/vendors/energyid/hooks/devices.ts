import { randomInt } from 'node:crypto';
import { z } from 'zod';
import type { Ledger } from '../../../ledger/ledger.ts';
import type { Settings } from '../../../ledger/settings.ts';
import { RequestError } from '../../../metering/request-error.ts';
import { HOUR } from '../../../metering/time.ts';
import type { Runtime } from '../../../runtime/runtime.ts';
import { guidFor } from '../wire.ts';
import { Senders, storedSender } from './sender.ts';

/** The body of a device's `/hello` request. */
export type Hello = z.infer<typeof storedHello>;
const storedHello = z.object({
  deviceId: z.string(),
  deviceName: z.string(),
  firmwareVersion: z.string().optional(),
  ipAddress: z.string().optional(),
  macAddress: z.string().optional(),
  localDeviceUrl: z.string().optional(),
});

export type Device = z.infer<typeof storedDevice>;
const storedDevice = storedSender.extend({
  hello: storedHello,
  /** In seconds. */
  uploadInterval: z.number(),
});

export type Claim = z.infer<typeof storedClaim>;
const storedClaim = z.object({
  code: z.string(),
  hello: storedHello,
  expires: z.number(),
});

const CLAIM_LIFE = 24 * HOUR;
const MOST_CLAIMS = 50;
/** Without the characters that people confuse. */
const CODE_ALPHABET = 'ABCDEFGHJKLMNPQRSTUVWXYZ23456789';

/** The devices of webhook v2, and those that wait to be claimed. */
export class Devices extends Senders<Device> {
  private readonly waiting: Settings<Claim>;

  constructor(
    private readonly ledger: Ledger,
    runtime: Runtime,
  ) {
    super(ledger.settings('energyid/devices', storedDevice), 'device', runtime);
    this.waiting = ledger.settings('energyid/claims', storedClaim);
  }

  /** Updates a claimed device from its hello, and returns it. Undefined if it has not been claimed. */
  updateFromHello(hello: Hello): Device | undefined {
    const device = this.get(idOf(hello));
    return device && this.save({ ...device, hello });
  }

  /** Newest first. */
  claims(): Claim[] {
    return this.waiting
      .entries()
      .map(([, claim]) => claim)
      .filter(({ expires }) => expires > this.runtime.now())
      .sort((a, b) => b.expires - a.expires);
  }

  /** A device that asks again gets the same code, since the owner may be looking at it. */
  openClaim(hello: Hello): Claim {
    const claims = this.claims();
    const known = claims.find((claim) => claim.hello.deviceId === hello.deviceId);
    if (known) return known;
    const code = Array.from({ length: 6 }, () => CODE_ALPHABET[randomInt(CODE_ALPHABET.length)]).join('');
    const claim = { code, hello, expires: this.runtime.now() + CLAIM_LIFE };
    this.ledger.transaction(() => {
      this.waiting.clear();
      for (const kept of [claim, ...claims].slice(0, MOST_CLAIMS)) this.waiting.set(idOf(kept.hello), kept);
    });
    this.runtime.log.info(`EnergyID device "${hello.deviceName}" waits to be claimed, with the code ${code}.`);
    return claim;
  }

  requireClaim(code: string): Claim {
    const claim = this.claims().find((candidate) => candidate.code === code.toUpperCase());
    if (claim) return claim;
    throw new RequestError(
      'No device waits with this code. Have the device connect again for a new one.',
      'code',
      'not_found',
    );
  }

  accept(hello: Hello, name = hello.deviceName): Device {
    const id = idOf(hello);
    return this.ledger.transaction(() => {
      this.waiting.delete(id);
      return this.save({ id, name, hello, isEnabled: true, uploadInterval: 60, created: this.runtime.now() });
    });
  }

  dismiss({ hello }: Claim): void {
    this.waiting.delete(idOf(hello));
  }
}

/** It follows from the device's own id, so a device that is removed and claimed again feeds the same meters. */
function idOf({ deviceId }: Hello): string {
  return guidFor(`device ${deviceId}`);
}
