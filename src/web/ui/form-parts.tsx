import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';
import { type Phrase, t } from '../words/words.ts';
import { Button } from './button.tsx';

/** A part of a form that folds away. */
export function Section({
  title,
  isOpen,
  children,
}: {
  title: Phrase;
  isOpen: unknown;
  children: ComponentChildren;
}): VNode {
  return (
    <details class="section" open={Boolean(isOpen)}>
      <summary>{t(title)}</summary>
      <div class="stack">{children}</div>
    </details>
  );
}

interface ListProps<Item> {
  name: string;
  add: Phrase;
  items: readonly Item[] | undefined;
  children(item: Partial<Item>, prefix: string): ComponentChildren;
}

/** Rows of fields that can be added and removed. `name` lists their keys, and each row's fields start with its prefix. */
export function List<Item>({ name, add, items = [], children }: ListProps<Item>): VNode {
  const [keys, setKeys] = useState(items.map((_, index) => index));
  return (
    <>
      {keys.map((key) => (
        <div key={key} class="item">
          <input type="hidden" name={name} value={key} />
          <div class="fields narrow">{children(items[key] ?? {}, `${name}.${key}.`)}</div>
          <Button
            look="bare"
            icon="close"
            label={t('Remove')}
            onClick={() => setKeys(keys.filter((other) => other !== key))}
          />
        </div>
      ))}
      <div class="actions">
        <Button
          icon="plus"
          label={t(add)}
          onClick={() => setKeys([...keys, Math.max(items.length - 1, ...keys) + 1])}
        />
      </div>
    </>
  );
}
