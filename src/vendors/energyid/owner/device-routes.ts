import { z } from 'zod';
import type { OwnApi } from '../../../server/own-api.ts';
import type { EnergyIdContext } from '../context.ts';
import type { Device, Hello } from '../hooks/devices.ts';
import { describeSender, iso, senderChanges, senderReply, time, withChanges } from './senders.ts';

const helloReply = z.object({
  device_id: z.string().describe('What the device calls itself'),
  firmware: z.string().nullable(),
  ip_address: z.string().nullable(),
  mac_address: z.string().nullable(),
});
const uploadInterval = z
  .int()
  .min(1)
  .max(86_400)
  .describe('The seconds between uploads that the device is asked to keep');
const deviceReply = senderReply
  .extend({ ...helloReply.shape, upload_interval: uploadInterval })
  .meta({ id: 'EnergyIdDevice' });
const claimReply = helloReply
  .extend({ code: z.string(), name: z.string(), expires: time })
  .meta({ id: 'EnergyIdClaim' });

function describeHello(hello: Hello): z.infer<typeof helloReply> {
  return {
    device_id: hello.deviceId,
    firmware: hello.firmwareVersion ?? null,
    ip_address: hello.ipAddress ?? null,
    mac_address: hello.macAddress ?? null,
  };
}

export const claimsReply = z.object({ claims: z.array(claimReply) });

export const sendersReply = z.object({ devices: z.array(deviceReply) });

/** The owner's routes for the devices of webhook v2. */
export function deviceRoutes(api: OwnApi, { ledger, devices, keys }: EnergyIdContext): void {
  const describe = (device: Device): z.infer<typeof deviceReply> => ({
    ...describeSender(device, ledger.meters.list()),
    ...describeHello(device.hello),
    upload_interval: device.uploadInterval,
  });

  api.route(
    {
      method: 'get',
      path: '/energyid/claims',
      scope: 'read',
      summary: 'List the webhook v2 devices that wait to be claimed',
      reply: claimsReply,
    },
    () => ({
      claims: devices.claims().map(({ code, hello, expires }) => ({
        code,
        name: hello.deviceName,
        expires: iso(expires),
        ...describeHello(hello),
      })),
    }),
  );
  api.route(
    {
      method: 'post',
      path: '/energyid/claims/{code}',
      scope: 'admin',
      summary: 'Claim a device, so that it may upload',
      reply: deviceReply,
    },
    ({ params }) => describe(devices.accept(devices.requireClaim(params.code).hello)),
  );
  api.route(
    { method: 'delete', path: '/energyid/claims/{code}', scope: 'admin', summary: 'Dismiss a device that waits' },
    ({ params }) => {
      devices.dismiss(devices.requireClaim(params.code));
      return undefined;
    },
  );
  api.route(
    {
      method: 'get',
      path: '/energyid/devices',
      scope: 'read',
      summary: 'List the claimed webhook v2 devices',
      reply: sendersReply,
    },
    () => ({ devices: devices.list().map(describe) }),
  );
  api.route(
    {
      method: 'patch',
      path: '/energyid/devices/{id}',
      scope: 'admin',
      summary: 'Change a claimed device',
      body: senderChanges.extend({ upload_interval: uploadInterval.optional() }),
      reply: deviceReply,
    },
    ({ params, body }) => {
      const device = devices.require(params.id);
      return describe(
        devices.save({ ...withChanges(device, body), uploadInterval: body.upload_interval ?? device.uploadInterval }),
      );
    },
  );
  api.route(
    {
      method: 'delete',
      path: '/energyid/devices/{id}',
      scope: 'admin',
      summary: 'Remove a claimed device. Its meters stay',
    },
    ({ params }) => {
      ledger.transaction(() => {
        keys.forget(devices.require(params.id).id);
        devices.remove(params.id);
      });
      return undefined;
    },
  );
}
