import { z } from 'zod';
import { SECOND } from '../../../metering/time.ts';
import { numeral } from '../../../runtime/validation.ts';
import { nameField } from '../../../server/fields.ts';
import type { EnergyIdContext } from '../context.ts';
import { EnergyIdError } from '../http.ts';
import { areaField, occupantsField } from '../owner/record-routes.ts';
import { MEMBER_ID, RECORD_ID, RECORD_NUMBER, type RecordSettings } from '../record.ts';
import { DATASETS } from './datasets.ts';
import { answerBenchmark, answerDataset, answerPeakPower } from './reports.ts';
import { type Need, notFound, type WebApi, type WebCall } from './web-api.ts';

export function checkRecordId(id: string): void {
  if (id !== String(RECORD_ID) && id.toUpperCase() !== RECORD_NUMBER) throw notFound('record');
}

/** Adds a route under `records/{id or number}`. */
export function onRecord(
  api: WebApi,
  methods: string,
  path: string,
  need: Need,
  handle: (call: WebCall) => unknown,
): void {
  api.on(methods, `records/:record${path}`, need, (call) => {
    checkRecordId(call.params.record);
    return handle(call);
  });
}

function refuse(message: string): () => never {
  return () => {
    throw new EnergyIdError(403, message);
  };
}

/** The one member and the one record, with the reports on it. */
export function recordsApi(api: WebApi, context: EnergyIdContext): void {
  const { ledger, record, home, runtime } = context;
  const describeMember = (): object => ({
    id: MEMBER_ID,
    fullName: 'Meterhouse Owner',
    initials: 'MO',
    biography: null,
    lang: home.language ?? 'en',
    timeZone: home.timezone,
    defaultRecord: RECORD_NUMBER,
    ...record.settings.member,
  });
  const describeRecord = (): object => {
    const newest = Math.max(0, ...record.meters().map((meter) => ledger.extent(meter)?.end ?? 0));
    const seconds = Math.floor(Math.min(newest, runtime.now()) / SECOND);
    return {
      id: RECORD_ID,
      recordNumber: RECORD_NUMBER,
      displayName: record.name,
      ownerId: MEMBER_ID,
      recordType: 'household',
      timeZone: home.timezone,
      floorSurface: record.settings.area ?? null,
      occupants: record.settings.occupants ?? null,
      lastSubmission: newest ? new Date(seconds * SECOND).toISOString().replace('.000', '') : undefined,
    };
  };
  const onMember = (methods: string, path: string, need: Need, handle: (call: WebCall) => unknown): void =>
    api.on(methods, `members/:member${path}`, need, (call) => {
      if (!['me', MEMBER_ID].includes(call.params.member)) throw notFound('member');
      return handle(call);
    });
  const changeMember = (changes: RecordSettings['member']): object => {
    record.change({ member: { ...record.settings.member, ...changes } });
    return describeMember();
  };

  onMember('GET', '', 'profile:read', describeMember);
  onMember('PUT', '', 'profile:write', ({ read }) =>
    changeMember(read({ fullName: nameField, initials: nameField, biography: z.string().max(2000).optional() })),
  );
  onMember('PUT', '/lang', 'profile:write', ({ read }) => changeMember(read({ lang: z.string().max(35) })));
  onMember('PUT', '/defaultRecord', 'profile:write', ({ read }) => {
    checkRecordId(read({ recordId: z.coerce.string() }).recordId);
    return describeMember();
  });
  onMember('GET', '/records', 'records:read', () => [describeRecord()]);
  onMember('GET', '/groups', 'groups:read', () => []);
  onMember('GET', '/limits', 'profile:read', () => []);

  onRecord(api, 'GET', '', 'records:read', describeRecord);
  onRecord(api, 'PUT', '', 'records:write', ({ read }) => {
    const old = record.settings;
    const {
      displayName = old.name,
      floorSurface = old.area,
      occupants = old.occupants,
    } = read({
      displayName: nameField.optional(),
      floorSurface: numeral.pipe(areaField).optional(),
      occupants: numeral.pipe(occupantsField).optional(),
    });
    record.change({ name: displayName, area: floorSurface, occupants });
    return describeRecord();
  });
  onRecord(api, 'GET', '/definitions', 'records:read', () => ({
    data: DATASETS.map(({ name, title, unit, filters, groupings }) => ({
      name,
      displayName: title,
      unit,
      filters,
      groupings,
    })),
  }));
  onRecord(api, 'GET', '/data/:name', 'records:read', (call) => answerDataset(context, call));
  onRecord(api, 'GET', '/benchmark/:name/:filter?', 'records:read', (call) => answerBenchmark(context, call));
  onRecord(api, 'GET', '/analyses/peakPower', 'records:read', (call) => answerPeakPower(context, call));

  // Routes that need other homes, or EnergyID's own service, answer with an empty list.
  onRecord(api, 'GET', '/groups', 'groups:read', () => []);
  for (const path of ['/limits', '/directives', '/timeline']) onRecord(api, 'GET', path, 'records:read', () => []);
  for (const path of ['groups', 'services', 'cities']) api.on('GET', `search/${path}`, 'groups:read', () => []);
  api.on('GET POST PUT DELETE', 'groups/*', 'groups:read', () => {
    throw notFound('group');
  });
  const oneRecord = refuse('Meterhouse has one record, the home, which cannot be added to, removed or transferred.');
  api.on('POST', 'records', 'records:write', oneRecord);
  api.on('POST', 'transfers', 'records:write', oneRecord);
  onRecord(api, 'DELETE', '', 'records:write', oneRecord);
  onRecord(api, 'POST', '/timeline', 'records:write', refuse('Meterhouse keeps no timeline.'));
}
