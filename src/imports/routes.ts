import { z } from 'zod';
import type { Ledger } from '../ledger/ledger.ts';
import { parseInput } from '../runtime/validation.ts';
import type { OwnApi } from '../server/own-api.ts';
import { streamText } from '../server/stream.ts';
import type { Costs } from '../tariffs/costs.ts';
import { exportSettings } from './export/settings.ts';
import type { FormFields } from './form.ts';
import type { Importer } from './importer.ts';
import { importPreview, importProgress, importReport } from './report.ts';
import { type ImportSettings, importSettings } from './settings.ts';
import type { Uploads } from './upload.ts';

const FILE = { schema: { type: 'string', format: 'binary' } } as const;

export const importsReply = z.object({ imports: z.array(importReport.omit({ skipped: true, layout: true })) });

export const progressReply = z.object({ running: z.union([importProgress, z.null()]) });

function settingsOf(query: ImportSettings, { name, layout }: FormFields): ImportSettings {
  return { ...query, name: query.name ?? name, layout: query.layout ?? parseInput(importSettings, { layout }).layout };
}

export function importRoutes(api: OwnApi, importer: Importer, uploads: Uploads): void {
  api.route(
    {
      method: 'post',
      path: '/imports',
      scope: 'write',
      summary: 'Import a file',
      description:
        'CSV, xlsx, xls, ods, Green Button XML or a zip of those, up to 200 MB, as the body or as the one file of a form. ' +
        'A form may also have the field `layout`, for one that is too long for the query. ' +
        'All of it is on disk when this answers, or none. ' +
        "Where the file is ambiguous, the error's `field` is the parameter that settles it.",
      query: importSettings,
      reply: importReport,
      document: { request: { body: { required: true, content: { 'application/octet-stream': FILE } } } },
    },
    ({ query, context }) =>
      uploads.receive(context.env.incoming, (path, fields) => importer.import(path, settingsOf(query, fields))),
  );

  api.route(
    {
      method: 'post',
      path: '/imports/preview',
      scope: 'write',
      summary: 'See how a file would be read',
      description:
        "Takes what POST /imports takes, and stores nothing. It gives the layout and the file's first rows also for a file that is refused.",
      query: importSettings,
      reply: importPreview,
      document: { request: { body: { required: true, content: { 'application/octet-stream': FILE } } } },
    },
    ({ query, context }) =>
      uploads.receive(context.env.incoming, (path, fields) => importer.preview(path, settingsOf(query, fields))),
  );

  api.route(
    {
      method: 'get',
      path: '/imports',
      scope: 'read',
      summary: 'List past imports, newest first',
      reply: importsReply,
    },
    () => ({ imports: importer.list().map(({ skipped: _skipped, layout: _layout, ...report }) => report) }),
  );

  api.route(
    {
      method: 'get',
      path: '/imports/progress',
      scope: 'read',
      summary: 'See how far the import or undo under way is',
      reply: progressReply,
    },
    () => ({ running: importer.progress ?? null }),
  );

  api.route(
    {
      method: 'get',
      path: '/imports/{id}',
      scope: 'read',
      summary: 'Get a past import, with its first 100 skipped lines',
      reply: importReport,
    },
    ({ params }) => importer.require(params.id),
  );

  api.route(
    {
      method: 'delete',
      path: '/imports/{id}',
      scope: 'admin',
      summary: 'Undo an import',
      description:
        'What it replaced comes back, what was written since stays, and a meter that it made goes if it is empty.',
    },
    async ({ params }) => {
      await importer.undo(params.id);
      return undefined;
    },
  );
}

export function exportRoutes(api: OwnApi, exportContext: { ledger: Ledger; costs: Costs; now: () => number }): void {
  api.route(
    {
      method: 'get',
      path: '/export',
      scope: 'read',
      summary: 'Export usage as CSV or Green Button XML',
      description: 'The file is streamed, and imports again to the same usage.',
      query: exportSettings,
      document: {
        responses: { 200: { description: 'The file', content: { 'text/csv': FILE, 'application/atom+xml': FILE } } },
      },
    },
    async ({ query }) => {
      const { exportFile } = await import('./export/export.ts');
      const { name, type, text } = exportFile(query, exportContext);
      return streamText(text, { 'Content-Type': type, 'Content-Disposition': `attachment; filename="${name}"` });
    },
  );
}
