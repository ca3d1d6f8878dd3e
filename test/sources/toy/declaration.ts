// registry.test.ts copies this folder into src/sources/, where its imports resolve.
import { z } from 'zod';
import { host, secret, sourceId } from '../../options/fields.ts';
import type { EntryOf } from '../../options/lists.ts';
import type { SourceType } from '../kit/source-type.ts';

const schema = z.strictObject({ id: sourceId().optional(), host: host(), pin: secret() });
export type Settings = EntryOf<typeof schema>;

const toy: SourceType<z.output<typeof schema>> = {
  type: 'toy',
  title: 'Toy',
  key: 'toy_meters',
  defaultId: 'toy',
  schema,
  page: 'sources.md',
  load: () => import('./source.ts'),
  label: ['Toy meters | For play.', 'Speelgoedmeters', 'Spielzeugzähler', 'Compteurs jouets | Pour jouer.'],
  fieldLabels: { pin: ['PIN', 'Pincode', 'PIN', 'Code secret'] },
};

export const sources = [toy];
