import { randomUUID } from 'node:crypto';
import { createReadStream, openSync } from 'node:fs';
import { Readable } from 'node:stream';
import { z } from 'zod';
import { BACKUP_KINDS, type Backup } from '../ledger/backups.ts';
import { ACTIONS, needsReading, OUTCOMES, type Report } from '../ledger/repair/report.ts';
import { tryProbes } from '../runtime/probes.ts';
import type { Probe } from '../runtime/runtime.ts';
import type { Services } from '../services.ts';
import type { Maintenance } from './maintenance.ts';

const backupReply = z
  .object({ id: z.string(), kind: z.enum(BACKUP_KINDS), created: z.string(), bytes: z.int() })
  .meta({ id: 'Backup' });
export const backupsReply = z.object({ backups: z.array(backupReply) });

const noteReply = z.object({
  outcome: z.enum(OUTCOMES),
  what: z.string(),
  meter: z.string().optional(),
  start: z.string().optional(),
  end: z.string().optional(),
});
const reportReply = z
  .object({ action: z.enum(ACTIONS), at: z.string(), unread: z.boolean(), notes: z.array(noteReply) })
  .meta({ id: 'MaintenanceReport' });

export const maintenanceReply = z.object({
  run: z.string().describe('Changes once Meterhouse is back from a repair or a restore'),
  checked: z.string().nullable(),
  damage: z.array(z.string()),
  failure: z.string().optional().describe('Why the last repair or restore was not carried out'),
  has_influxdb: z.boolean(),
  reports: z.array(reportReply).describe('Of the latest repairs and restores, newest first'),
});
export const connectionsReply = z.object({
  connections: z.array(z.object({ name: z.string(), ok: z.boolean(), message: z.string() })),
});
export const restartReply = z.object({ restarting: z.boolean() });

const FILE = { schema: { type: 'string', format: 'binary' } } as const;
const nothing = z.object({});
const RESTARTS = 'Meterhouse then restarts its parts, and does not answer meanwhile. GET /maintenance has the report.';
const iso = (time: number): string => new Date(time).toISOString();

function describeBackup({ id, kind, madeAt, bytes }: Backup): z.infer<typeof backupReply> {
  return { id, kind, created: iso(madeAt), bytes };
}

function describeReport(report: Report): z.infer<typeof reportReply> {
  const notes = report.notes.map(({ span, ...note }) => ({
    ...note,
    ...(span && { start: iso(span.start), end: iso(span.end) }),
  }));
  return { action: report.action, at: iso(report.at), unread: needsReading(report), notes };
}

/** All are for administrators: a backup holds every secret that the ledger does. */
export function maintenanceRoutes(services: Services, maintenance: Maintenance, probes: () => Probe[]): void {
  const { api, options, runtime, restarter } = services;
  const get = { method: 'get', scope: 'admin' } as const;
  const post = { method: 'post', scope: 'admin', body: nothing } as const;
  const run = randomUUID();
  const state = (): z.infer<typeof maintenanceReply> => ({
    run,
    checked: maintenance.checkedAt === undefined ? null : iso(maintenance.checkedAt),
    damage: maintenance.damage.map(({ message }) => message),
    failure: restarter?.failure,
    has_influxdb: Boolean(options.influxdb.url),
    reports: maintenance.reports().map(describeReport),
  });

  api.route({ ...get, path: '/backups', summary: 'List the backups, newest first', reply: backupsReply }, () => ({
    backups: maintenance.backups.list().map(describeBackup),
  }));
  api.route({ ...post, path: '/backups', summary: 'Make a verified backup now', reply: backupReply }, async () =>
    describeBackup(await maintenance.backUp()),
  );
  api.route(
    {
      method: 'post',
      scope: 'admin',
      path: '/backups/upload',
      summary: 'Add a backup that was downloaded earlier',
      description: 'The file is the body. It is verified and listed, and changes nothing until it is restored.',
      reply: backupReply,
      document: { request: { body: { required: true, content: { 'application/octet-stream': FILE } } } },
    },
    async ({ context }) => describeBackup(await maintenance.upload(context.env.incoming)),
  );
  api.route(
    {
      ...get,
      path: '/backups/{id}',
      summary: 'Download a backup',
      document: { responses: { 200: { description: 'An SQLite file' } } },
    },
    ({ params }) => {
      const { id, file, bytes } = maintenance.backup(params.id);
      // Opened at once, so that it can be rotated away while it is being sent.
      const stream = createReadStream(file, { fd: openSync(file, 'r') });
      return new Response(Readable.toWeb(stream) as ReadableStream, {
        headers: {
          'Content-Type': 'application/vnd.sqlite3',
          'Content-Length': String(bytes),
          'Content-Disposition': `attachment; filename="${id}.sqlite"`,
          'Cache-Control': 'no-store',
        },
      });
    },
  );
  api.route(
    {
      ...post,
      path: '/backups/{id}/restore',
      summary: 'Put a backup in the place of the ledger, which is kept as a backup',
      description: RESTARTS,
      reply: restartReply,
    },
    async ({ params }) => {
      await maintenance.restore(params.id);
      return { restarting: true };
    },
  );

  api.route({ ...get, path: '/maintenance', summary: "Get the ledger's condition", reply: maintenanceReply }, state);
  api.route(
    { ...post, path: '/maintenance/check', summary: 'Check the ledger now', reply: maintenanceReply },
    async () => {
      await maintenance.check();
      return state();
    },
  );
  api.route(
    {
      ...post,
      path: '/maintenance/repair',
      summary: 'Repair the ledger if it is damaged',
      description: RESTARTS,
      reply: restartReply,
    },
    async () => ({ restarting: await maintenance.repair() }),
  );
  api.route(
    { ...post, path: '/maintenance/read', summary: 'Mark the reports as read' },
    () => void maintenance.markRead(),
  );
  api.route(
    {
      ...post,
      path: '/maintenance/influxdb',
      summary: 'Add the meters and the earlier usage that only InfluxDB has',
      reply: reportReply,
    },
    async () => describeReport(await maintenance.restoreFromInflux()),
  );
  api.route(
    {
      ...post,
      path: '/maintenance/connections',
      summary: 'Try each connection in the options',
      reply: connectionsReply,
    },
    async () => ({ connections: await tryProbes(probes(), runtime.log) }),
  );
}
