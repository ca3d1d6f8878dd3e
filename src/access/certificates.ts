import 'reflect-metadata';
import { createPrivateKey, generateKeyPairSync, randomBytes, webcrypto } from 'node:crypto';
import { AsnConvert } from '@peculiar/asn1-schema';
import {
  GeneralName,
  GeneralSubtree,
  GeneralSubtrees,
  id_ce_nameConstraints,
  NameConstraints,
} from '@peculiar/asn1-x509';
import * as x509 from '@peculiar/x509';
import { DAY } from '../metering/time.ts';

/** Both in PEM. */
export interface KeyedCertificate {
  certificate: string;
  key: string;
}

/** RSA, since old firmware knows nothing else. */
const ALGORITHM = { name: 'RSASSA-PKCS1-v1_5', hash: 'SHA-256' };
/** Some platforms refuse a server certificate that lasts longer, even from an authority that the user added. */
const SERVER_LIFE = 395 * DAY;
const AUTHORITY_LIFE = 30 * 365 * DAY;
const { KeyUsageFlags } = x509;

function signingKeyOf(pem: string): Promise<CryptoKey> {
  const der = createPrivateKey(pem).export({ type: 'pkcs8', format: 'der' });
  return webcrypto.subtle.importKey('pkcs8', der, ALGORITHM, false, ['sign']) as Promise<CryptoKey>;
}

async function certify(
  subject: string,
  extensions: x509.Extension[],
  life: number,
  now: number,
  issuer?: KeyedCertificate,
): Promise<KeyedCertificate> {
  const pair = generateKeyPairSync('rsa', {
    modulusLength: 2048,
    publicKeyEncoding: { type: 'spki', format: 'pem' },
    privateKeyEncoding: { type: 'pkcs8', format: 'pem' },
  });
  const publicKey = new x509.PublicKey(pair.publicKey);
  const parent = issuer && new x509.X509Certificate(issuer.certificate);
  const certificate = await x509.X509CertificateGenerator.create({
    serialNumber: `01${randomBytes(15).toString('hex')}`,
    subject,
    issuer: parent?.subject ?? subject,
    notBefore: new Date(now - DAY),
    notAfter: new Date(now + life),
    publicKey,
    signingKey: await signingKeyOf(issuer?.key ?? pair.privateKey),
    signingAlgorithm: ALGORITHM,
    extensions: [
      ...extensions,
      await x509.SubjectKeyIdentifierExtension.create(publicKey),
      await x509.AuthorityKeyIdentifierExtension.create(parent?.publicKey ?? publicKey),
    ],
  });
  return { certificate: `${certificate.toString('pem')}\n`, key: pair.privateKey };
}

/** A certificate authority with name constraints: even with a stolen key, it can sign only for these host names. */
export function createAuthority(hosts: readonly string[], now: number): Promise<KeyedCertificate> {
  const subtrees = (names: Partial<GeneralName>[]): GeneralSubtrees =>
    new GeneralSubtrees(names.map((name) => new GeneralSubtree({ base: new GeneralName(name) })));
  const constraints = new NameConstraints({
    permittedSubtrees: subtrees(hosts.map((dNSName) => ({ dNSName }))),
    excludedSubtrees: subtrees([{ iPAddress: '0.0.0.0/0' }, { iPAddress: '::/0' }]),
  });
  const extensions = [
    new x509.BasicConstraintsExtension(true, 0, true),
    new x509.KeyUsagesExtension(KeyUsageFlags.keyCertSign | KeyUsageFlags.cRLSign, true),
    new x509.ExtendedKeyUsageExtension([x509.ExtendedKeyUsage.serverAuth]),
    new x509.Extension(id_ce_nameConstraints, true, AsnConvert.serialize(constraints)),
  ];
  return certify(`CN=Meterhouse authority ${randomBytes(4).toString('hex')}`, extensions, AUTHORITY_LIFE, now);
}

export function createServerCertificate(
  hosts: readonly string[],
  authority: KeyedCertificate,
  now: number,
): Promise<KeyedCertificate> {
  const extensions = [
    new x509.BasicConstraintsExtension(false, undefined, true),
    new x509.KeyUsagesExtension(KeyUsageFlags.digitalSignature | KeyUsageFlags.keyEncipherment, true),
    new x509.ExtendedKeyUsageExtension([x509.ExtendedKeyUsage.serverAuth]),
    new x509.SubjectAlternativeNameExtension(hosts.map((value) => ({ type: 'dns' as const, value }))),
  ];
  return certify(`CN=${hosts[0]}`, extensions, SERVER_LIFE, now, authority);
}
