import { randomBytes } from 'node:crypto';
import { z } from 'zod';
import { SECOND } from '../../metering/time.ts';
import type { Answer, FetchOptions, Trust } from '../../runtime/fetch.ts';
import { IntegrationError, UntrustedCertificate } from '../../runtime/integration-error.ts';
import type { Runtime } from '../../runtime/runtime.ts';
import { parseAnswer } from '../../runtime/validation.ts';
import { expectOk } from '../kit/device/answers.ts';
import { PairingNeeded, type ProbeContext } from '../kit/source-type.ts';
import { pemOf } from './certificate.ts';
import type { HomeWizardOptions } from './declaration.ts';

/** A certificate names the appliance and not its address: `appliance/p1dongle/5c2fafaabbcc`. */
const APPLIANCE = /^appliance\/\w+\/(\w+)$/;
const HOW_TO_PAIR = 'Pair it in the dashboard, by a press on its button.';

/** Nothing is sent unless the certificate is trusted and names an appliance: the one with `serial`, if that is known. */
export function trustIn(certificate: string | undefined, serial?: string): Trust {
  return {
    certificate: certificate && pemOf(certificate),
    accepts(name) {
      const named = APPLIANCE.exec(name)?.[1].toLowerCase();
      return named !== undefined && named === (serial ?? named);
    },
  };
}

function send(
  { host, certificate }: HomeWizardOptions,
  { fetch }: Runtime,
  path: string,
  options: FetchOptions,
): Promise<Answer> {
  return fetch(host.replace(/^http:/, 'https:') + path, {
    timeout: 10 * SECOND,
    maxBytes: 1e6,
    trust: trustIn(certificate),
    ...options,
    headers: { 'X-Api-Version': '2', ...options.headers },
  });
}

export async function getSecurely(
  options: HomeWizardOptions,
  runtime: Runtime,
  path: string,
  request: Pick<FetchOptions, 'signal' | 'trust'>,
): Promise<Answer> {
  const { token, certificate } = options;
  const headers: Record<string, string> = token ? { Authorization: `Bearer ${token}` } : {};
  const answer = await send(options, runtime, path, { ...request, headers }).catch((error: unknown) => {
    if (!(error instanceof UntrustedCertificate)) throw error;
    if (/ALTNAME/.test(error.message))
      throw new IntegrationError(
        "its certificate is not this HomeWizard device's, so nothing was sent to it. Check the address.",
        'needs_attention',
      );
    if (/EXPIRED|NOT_YET_VALID/.test(error.message)) throw error;
    const why = certificate ? 'is not the one that is trusted' : 'is not trusted yet';
    throw new PairingNeeded(`its certificate ${why}, so nothing was sent to it. ${HOW_TO_PAIR}`);
  });
  if (answer.status === 401)
    throw new PairingNeeded(`it ${token ? 'refused the token' : 'asks for a token'}. ${HOW_TO_PAIR}`);
  return expectOk(answer, runtime.now(), HOW_TO_PAIR);
}

/**
 * Asks for a token, which the device gives only just after its button was pressed. That press is also what vouches for a
 * certificate that is not trusted yet: from then on, no other is accepted.
 */
export async function pair(
  options: HomeWizardOptions,
  { runtime, signal }: ProbeContext,
): Promise<Partial<HomeWizardOptions> | undefined> {
  // Asking again under a name that is in use would end that user's token, which may be another Meterhouse's.
  const body = JSON.stringify({ name: `local/meterhouse-${randomBytes(3).toString('hex')}` });
  let { certificate } = options;
  const ask = (): Promise<Answer> =>
    send({ ...options, certificate }, runtime, '/api/user', {
      method: 'POST',
      headers: { 'Content-Type': 'application/json' },
      body,
      signal,
    });
  const answer = await ask().catch((error: unknown) => {
    if (!(error instanceof UntrustedCertificate && error.certificate)) throw error;
    certificate = error.certificate;
    return ask();
  });
  if (answer.status === 403) return undefined;
  const { token } = parseAnswer(
    z.object({ token: z.string().regex(/^[!-~]+$/) }),
    expectOk(answer, runtime.now(), 'it refused to pair.'),
  );
  runtime.log.conceal(token);
  return { token, ...(certificate && { certificate }) };
}
