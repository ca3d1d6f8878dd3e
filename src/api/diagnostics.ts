import { z } from 'zod';
import type { FormField } from '../options/form.ts';
import { withoutSecrets } from '../options/secrets.ts';
import { VERSION } from '../runtime/runtime.ts';
import type { Services } from '../services.ts';
import type { ListedSource } from '../sources/kit/saved-sources.ts';

export function diagnosticsRoutes(
  { api, options, ledger, health, home, runtime, supervisor, isDemo }: Services,
  form: FormField[],
  sources: () => ListedSource[],
): void {
  const iso = (instant: number | undefined): string | null =>
    instant === undefined ? null : new Date(instant).toISOString();
  const pragma = (name: string): number => ledger.database.connection.pragma(name, { simple: true }) as number;
  api.route(
    {
      method: 'get',
      path: '/diagnostics',
      scope: 'admin',
      summary: 'Get what a bug report needs',
      description:
        'Options and sources without secrets or user names, health, meters and the newest log lines. It holds no readings.',
      reply: z.looseObject({}),
    },
    ({ context }) => {
      context.header('Content-Disposition', 'attachment; filename="meterhouse-diagnostics.json"');
      return {
        version: VERSION,
        time: iso(runtime.now()),
        runs_as: isDemo ? 'demo' : supervisor ? 'add-on' : 'standalone',
        process: {
          node: process.version,
          platform: `${process.platform} ${process.arch}`,
          uptime: Math.round(process.uptime()),
          memory: process.memoryUsage.rss(),
        },
        ledger: { format: pragma('user_version'), bytes: pragma('page_count') * pragma('page_size') },
        home,
        options: withoutSecrets(options, form),
        sources: sources()
          .filter(({ setIn }) => setIn === 'dashboard')
          .map(({ type, settings, fields, isPaused }) => ({
            type,
            paused: isPaused,
            ...(withoutSecrets(settings, fields) as object),
          })),
        health: health.list().map(({ id, role, state, reason, failures, lastSuccess, gauges }) => ({
          id,
          role,
          state,
          reason: runtime.log.scrub(reason),
          failures,
          last_success: iso(lastSuccess),
          backlog: gauges.backlog?.(),
          quota: gauges.quota?.(),
        })),
        meters: ledger.meters.list().map((meter) => {
          const { id, metric, unit, timezone, source, device } = meter;
          const extent = ledger.extent(meter);
          return {
            id,
            metric,
            unit,
            timezone,
            source,
            model: device?.model,
            first: iso(extent?.start),
            last: iso(extent?.end),
          };
        }),
        log: runtime.log.recent(),
      };
    },
  );
}
