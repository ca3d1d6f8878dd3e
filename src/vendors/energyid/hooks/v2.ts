import { Hono } from 'hono';
import { SignJWT } from 'jose/jwt/sign';
import { jwtVerify } from 'jose/jwt/verify';
import { z } from 'zod';
import { allows, type Grant } from '../../../access/access.ts';
import { RequestError } from '../../../metering/request-error.ts';
import { HOUR, SECOND } from '../../../metering/time.ts';
import { parseInput } from '../../../runtime/validation.ts';
import { bearerToken, readJson, type ServerEnv } from '../../../server/request.ts';
import type { EnergyIdContext } from '../context.ts';
import { EnergyIdError, failure, originOf } from '../http.ts';
import { RECORD_NUMBER } from '../record.ts';
import { tidyName } from '../wire.ts';
import type { Device } from './devices.ts';
import { Measurements } from './measurements.ts';

const TOKEN_LIFE = 48 * HOUR;

const detail = z
  .string()
  .nullish()
  .transform((text) => (text ? tidyName(text) : undefined));

const helloBody = z.object({
  deviceId: z.string().trim().min(1).max(200),
  deviceName: z.string().transform(tidyName).pipe(z.string().min(1)),
  firmwareVersion: detail,
  ipAddress: detail,
  macAddress: detail,
  localDeviceUrl: detail,
});

/** Incoming webhooks, version 2: a device says hello, is claimed, and uploads with the token that it is given. */
export function webhookV2(services: EnergyIdContext): Hono<ServerEnv> {
  const { ledger, access, devices, record, throttle, runtime } = services;
  const signingKey = access.digest('energyid device tokens');

  const issue = (device: Device, grant: Grant): Promise<string> =>
    new SignJWT({ grant: grant.id })
      .setProtectedHeader({ alg: 'HS256', typ: 'JWT' })
      .setSubject(device.id)
      .setIssuedAt(new Date(runtime.now()))
      .setExpirationTime(new Date(runtime.now() + TOKEN_LIFE))
      .sign(signingKey);

  const deviceOf = async (token = ''): Promise<Device> => {
    const checks = { algorithms: ['HS256'], currentDate: new Date(runtime.now()) };
    const claims = (await jwtVerify(token, signingKey, checks).catch(() => undefined))?.payload;
    if (!claims?.sub || !access.grant(String(claims.grant)))
      throw new EnergyIdError(401, 'The token is missing or has expired. Say hello again for a new one.');
    const device = devices.get(claims.sub);
    if (!device) throw new EnergyIdError(404, 'The device is no longer linked. Say hello again.');
    if (!device.isEnabled) throw new EnergyIdError(403, 'The device has been disabled.');
    return device;
  };

  const app = new Hono<ServerEnv>();
  app.onError((error, context) => failure(context, error, runtime.log));
  app.post('/hello', async (context) => {
    const grant = access.authenticateAny(
      context.req.header('x-provisioning-secret'),
      context.req.header('x-provisioning-key'),
      bearerToken(context),
    );
    if (!grant) throw new EnergyIdError(401, 'Send a Meterhouse token as the provisioning secret.');
    if (!allows(grant, 'write')) throw new EnergyIdError(403, 'The provisioning secret needs the scope "write".');
    const hello = parseInput(helloBody, await readJson(context));
    // Claiming needs an administrator, so a device that says hello with an admin token is claimed at once.
    const device = devices.updateFromHello(hello) ?? (allows(grant, 'admin') ? devices.accept(hello) : undefined);
    if (!device) {
      const { code, expires } = devices.openClaim(hello);
      return context.json({
        claimCode: code,
        claimUrl: `${originOf(context)}/claim/${code}`,
        exp: Math.floor(expires / SECOND),
      });
    }
    return context.json({
      webhookUrl: `${originOf(context)}/webhook-in`,
      headers: { authorization: `Bearer ${await issue(device, grant)}`, 'x-twin-id': device.id },
      recordNumber: RECORD_NUMBER,
      recordName: record.name,
      webhookPolicy: { uploadInterval: device.uploadInterval },
    });
  });
  app.post('/webhook-in', async (context) => {
    const device = await deviceOf(bearerToken(context));
    throttle.admit(device);
    try {
      const body = await readJson(context);
      return context.json(
        ledger.transaction(() => {
          const receipt = new Measurements(services, device).take(body);
          const [first] = receipt.rejected;
          devices.noteUpload(device.id, first && `A value of "${first.key}" was not stored. ${first.reason}`);
          return receipt;
        }),
      );
    } catch (error) {
      if (error instanceof RequestError) devices.noteUpload(device.id, `An upload was refused. ${error.message}`);
      throw error;
    }
  });
  return app;
}
