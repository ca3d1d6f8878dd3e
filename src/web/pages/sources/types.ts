import type { sourceTypesReply } from '../../../api/source-types.ts';
import type { sourceReply } from '../../../api/sources.ts';
import type { Reply } from '../../data/api.ts';
import { type Loading, useGet } from '../../data/load.ts';
import type { IconName } from '../../ui/icon.tsx';
import { locale } from '../../words/words.ts';

export type Source = Reply<typeof sourceReply>;
export type SourceType = Reply<typeof sourceTypesReply>['types'][number];
export type SourceField = SourceType['fields'][number];

export const ICONS: Record<SourceType['group'], IconName> = {
  device: 'gauge',
  account: 'key',
  generic: 'link',
  upload: 'upload',
};

/** Every kind of source with its form, in the page's language. Only for an administrator. */
export function useSourceTypes(): Loading<Reply<typeof sourceTypesReply>> {
  return useGet<typeof sourceTypesReply>('/source-types', { language: locale().slice(0, 2) }, Infinity);
}

export function pathOf(id: string): string {
  return `/sources/${encodeURIComponent(id)}`;
}
