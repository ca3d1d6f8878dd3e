import type { Context } from 'hono';
import { RequestError } from '../metering/request-error.ts';
import { IntegrationError } from '../runtime/integration-error.ts';
import type { Logger } from '../runtime/logger.ts';
import { errorResponse } from '../server/own-api.ts';

/** Runs the work of routes that need Home Assistant. They answer 409 without `parts`, and 503 while it is unreachable. */
export function withHomeAssistant<Parts>(
  parts: Parts | undefined,
  log: Logger,
): <Reply>(context: Context, work: (parts: Parts) => Reply | Promise<Reply>) => Promise<Reply | Response> {
  return async (context, work) => {
    if (!parts) {
      const advice = 'Set home_assistant.url and home_assistant.token, or run Meterhouse as an add-on.';
      throw new RequestError(`No Home Assistant is configured. ${advice}`, undefined, 'conflict');
    }
    try {
      return await work(parts);
    } catch (error) {
      if (!(error instanceof IntegrationError)) throw error;
      const message = log.scrub(`Home Assistant: ${error.message}`);
      return errorResponse(context, 503, { code: 'unavailable', message });
    }
  };
}
