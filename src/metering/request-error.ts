/** A request that cannot be granted as it stands. Its message is for the person who made it. */
export class RequestError extends Error {
  constructor(
    message: string,
    /** The input at fault, as a path such as `readings.3.value`. */
    readonly field?: string,
    readonly kind: 'invalid' | 'conflict' | 'not_found' | 'too_large' = 'invalid',
  ) {
    super(message);
    this.name = 'RequestError';
  }
}
