import { expect, it, vi } from 'vitest';
import { healthRoutes } from '../../src/api/health.ts';
import { Health } from '../../src/runtime/health.ts';
import { IntegrationError } from '../../src/runtime/integration-error.ts';
import { testRuntime } from '../support/hub.ts';

it('sums up its parts, and passes over one lost poll', () => {
  const health = new Health(testRuntime());
  const route = vi.fn();
  healthRoutes({ route }, { health, isDemo: false });
  const [, answer] = route.mock.calls[0];
  const [cloud, broker] = [health.source('Flume', 'home'), health.output('MQTT')];
  const down = () => cloud.fail(new IntegrationError('it does not answer.'));
  const steps = [
    [() => undefined, 'ok'],
    [down, 'ok'],
    [down, 'ok'],
    [down, 'degraded'],
    [() => broker.fail(new IntegrationError('it refused the login.', 'needs_attention')), 'needs_attention'],
    [() => broker.succeed(), 'degraded'],
    [() => cloud.succeedDespite(['One sensor cannot be read.']), 'degraded'],
    [() => cloud.succeed(), 'ok'],
  ];
  for (const [step, expected] of steps) {
    step();
    expect(answer({}).status).toBe(expected);
  }
});
