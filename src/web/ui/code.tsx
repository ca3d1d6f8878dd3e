import type { VNode } from 'preact';
import { useRef, useState } from 'preact/hooks';
import { SECOND } from '../../metering/time.ts';
import { t } from '../words/words.ts';
import { Button } from './button.tsx';

/** Shows text with a button to copy it. */
export function Code({ text }: { text: string }): VNode {
  const code = useRef<HTMLElement>(null);
  const [isCopied, setCopied] = useState(false);
  const copy = async (): Promise<void> => {
    try {
      await navigator.clipboard.writeText(text);
    } catch {
      // Over plain HTTP, as on most LANs, there is no clipboard API. At worst the text is left selected.
      getSelection()?.selectAllChildren(code.current as HTMLElement);
      if (!document.execCommand('copy')) return;
    }
    setCopied(true);
    setTimeout(() => setCopied(false), 2 * SECOND);
  };
  return (
    <div class="code">
      <pre>
        <code ref={code}>{text}</code>
      </pre>
      <Button
        look="bare"
        icon={isCopied ? 'check' : 'copy'}
        label={isCopied ? t('Copied') : t('Copy')}
        onClick={copy}
      />
    </div>
  );
}
