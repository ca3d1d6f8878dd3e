import type { VNode } from 'preact';
import { t } from '../../words/words.ts';
import { useSourceTypes } from './types.ts';

/** Every kind of source as a link to its form, for the dialog that adds a meter. Only for an administrator. */
export function SourceLinks(): VNode {
  const types = useSourceTypes().data?.types.filter(({ group }) => group !== 'upload') ?? [];
  return (
    <div class="source-links">
      <p class="quiet">{t('Have Meterhouse read it from:')}</p>
      <div class="actions">
        {types
          .sort((a, b) => a.name.localeCompare(b.name))
          .map(({ type, name }) => (
            <a key={type} class="button" href={`#/sources/add/${type}`}>
              {name}
            </a>
          ))}
        <a href="#/sources/add">{t('All ways to add a meter')}</a>
      </div>
      <p class="quiet">{t('Or make a meter of your own:')}</p>
    </div>
  );
}
