import type { VNode } from 'preact';
import { Icon } from '../ui/icon.tsx';
import { t } from '../words/words.ts';
import { helpFor, type PagePath } from './parts.ts';

/** It opens in the same frame, where the manual can follow Home Assistant's theme and Back returns to the page. */
export function HelpLink({ page }: { page: PagePath }): VNode {
  return (
    <a class="help" href={helpFor(page)} hreflang="en" title={t('Read about this page in the manual')}>
      <Icon name="help" />
      {t('Help')}
    </a>
  );
}
