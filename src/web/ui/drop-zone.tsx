import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';
import { t } from '../words/words.ts';
import { Badge } from './icon.tsx';

/** Takes a file that is dropped or chosen. Its children say which kind. */
export function DropZone({ onFile, children }: { onFile(file: File): void; children: ComponentChildren }): VNode {
  const [isOver, setOver] = useState(false);
  const drag = (event: DragEvent): void => {
    event.preventDefault();
    setOver(event.type === 'dragover');
    const file = event.type === 'drop' && event.dataTransfer?.files[0];
    if (file) onFile(file);
  };
  return (
    <label class={isOver ? 'drop-zone over' : 'drop-zone'} onDragOver={drag} onDragLeave={drag} onDrop={drag}>
      <Badge icon="upload" />
      <strong>{t('Drop a file here, or choose one')}</strong>
      <span class="quiet">{children}</span>
      <input type="file" onChange={({ currentTarget: { files } }) => files?.[0] && onFile(files[0])} />
    </label>
  );
}
