/**
 * A failure of a source or an output whose cause is known. The message is shown to the owner after the part's name, and
 * says what happened, then what to do.
 */
export class IntegrationError extends Error {
  constructor(
    message: string,
    /** `needs_attention` when trying again will not help until the owner acts. */
    readonly state: 'retrying' | 'rate_limited' | 'needs_attention' = 'retrying',
    /** How long the other side asked us to wait. */
    readonly retryAfter?: number,
  ) {
    super(message);
    this.name = 'IntegrationError';
  }
}

/** The other side knows who we are and understood a request, but will not answer it as it stands. */
export class RequestRefused extends IntegrationError {}

export class UntrustedCertificate extends IntegrationError {
  /** What a device presented, as DER in base64, so that pairing can have it trusted. */
  certificate: string | undefined;
}

const CERTIFICATE = /CERT|SELF_SIGNED|UNABLE_TO_VERIFY|UNABLE_TO_GET_ISSUER/;

/** An error from a socket, in plain words. */
export function networkError(error: unknown): IntegrationError {
  if (error instanceof IntegrationError) return error;
  const { code = '', message } = error as NodeJS.ErrnoException;
  if (CERTIFICATE.test(code)) {
    return new UntrustedCertificate(
      `its host's certificate cannot be trusted (${code}), so nothing was sent to it.`,
      'needs_attention',
    );
  }
  const known: Record<string, string> = {
    ECONNREFUSED: 'its host refused the connection. Check the address and port, and that it is running.',
    ECONNRESET: 'its host closed the connection before the answer was complete.',
    ENOTFOUND: 'its host name is unknown. Check the spelling.',
    EAI_AGAIN: 'its host name could not be looked up. Check the network.',
    EHOSTUNREACH: 'its host cannot be reached. Check that it is powered and on the network.',
    ENETUNREACH: 'its network cannot be reached. Check the network.',
    EPROTO: 'its host does not speak TLS on that port. Check the start of the URL.',
  };
  return new IntegrationError(known[code] ?? `the connection failed (${code || message}).`);
}
