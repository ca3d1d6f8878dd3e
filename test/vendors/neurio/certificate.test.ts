import 'reflect-metadata';
import { KeyObject, webcrypto } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { join } from 'node:path';
import { BasicConstraintsExtension, SubjectAlternativeNameExtension, X509CertificateGenerator } from '@peculiar/x509';
import { expect, it } from 'vitest';
import { tempFolder } from '../../support/folders.ts';
import { sensorSample, startSensor } from '../../support/neurio-sensor.ts';
import { startProduct } from '../../support/product.ts';
import { KEY, startCloud } from './cloud-stand-in.ts';

const ALGORITHM = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };

async function certificate(subject, extension, issuer = undefined) {
  const keys = await webcrypto.subtle.generateKey(ALGORITHM, true, ['sign', 'verify']);
  const made = await X509CertificateGenerator.create({
    subject,
    issuer: issuer?.subject ?? subject,
    notBefore: new Date(Date.now() - 3_600_000),
    notAfter: new Date(Date.now() + 3_600_000),
    publicKey: keys.publicKey,
    signingKey: (issuer?.keys ?? keys).privateKey,
    signingAlgorithm: ALGORITHM,
    extensions: [extension],
  });
  const key = KeyObject.from(keys.privateKey).export({ type: 'pkcs8', format: 'pem' });
  return { subject, keys, tls: { key, cert: made.toString('pem') } };
}

it("sends nothing to a cloud with another site's certificate, runs on, and recovers", async () => {
  const authority = await certificate('CN=Test authority', new BasicConstraintsExtension(true, 0, true));
  const named = (type, value) =>
    certificate('CN=site', new SubjectAlternativeNameExtension([{ type, value }]), authority);
  const [wrong, right] = [await named('dns', 'other.invalid'), await named('ip', '127.0.0.1')];
  const trusted = join(tempFolder(), 'authority.pem');
  writeFileSync(trusted, authority.tls.cert);
  const cloud = await startCloud(Date.now, {}, (handle) => createServer(wrong.tls, handle));
  const sensor = await startSensor(() => sensorSample(Date.now(), [['CONSUMPTION', 600, 1e9]], '0x0000000000000002'));

  const product = await startProduct(
    {
      neurio_accounts: [{ ...KEY, id: 'cabin', base_url: `https://127.0.0.1:${cloud.port}`, interval: 0.3 }],
      neurio_sensors: [{ id: 'garage', host: sensor.host, interval: 0.2 }],
    },
    { env: { NODE_EXTRA_CA_CERTS: trusted } },
  );
  await expect
    .poll(() => product.status('neurio_cloud_cabin'))
    .toMatchObject({ state: 'needs_attention', reason: expect.stringContaining('ERR_TLS_CERT_ALTNAME_INVALID') });
  await expect.poll(() => product.status('neurio_garage')).toMatchObject({ state: 'ok' });
  expect(cloud.requests).toEqual([]);

  cloud.server.setSecureContext(right.tls);
  await expect.poll(() => product.status('neurio_cloud_cabin')).toMatchObject({ state: 'ok' });
  expect(product.output).not.toContain(KEY.client_secret);
});
