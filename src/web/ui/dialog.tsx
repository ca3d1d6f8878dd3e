import type { ComponentChildren, VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { ApiError, messageOf } from '../data/api.ts';
import { route } from '../data/route.ts';
import { Store, useStore } from '../data/store.ts';
import { t } from '../words/words.ts';
import { Button } from './button.tsx';
import { Entries } from './fields.tsx';
import { Notice } from './layout.tsx';

const shown = new Store<{ content?: VNode; turn: number }>({ turn: 0 });

export function openDialog(content: VNode | undefined): void {
  shown.set({ content, turn: shown.value.turn + 1 });
}

function closeDialog(): void {
  // The browser's own closing gives the focus back to where it was.
  document.querySelector('dialog')?.close();
  openDialog(undefined);
}

route.listen(closeDialog);

export function Dialogs(): VNode {
  const { content, turn } = useStore(shown);
  // Close any dialog at logout, so that the next user does not see it.
  useLayoutEffect(() => () => openDialog(undefined), []);
  return <div key={turn}>{content}</div>;
}

interface DialogProps {
  title: string;
  /** The label of the button that submits. Without one the dialog only shows something. */
  action?: string;
  isDanger?: boolean;
  isWide?: boolean;
  /** The dialog closes when this has succeeded, unless it has opened another. */
  onSubmit?(entries: Entries): Promise<unknown>;
  children: ComponentChildren;
}

export function Dialog({ title, action, isDanger, isWide, onSubmit, children }: DialogProps): VNode {
  const dialog = useRef<HTMLDialogElement>(null);
  const [turn] = useState(shown.value.turn);
  const [state, setState] = useState<{ isBusy?: boolean; error?: string }>({});
  useLayoutEffect(() => dialog.current?.showModal(), []);
  const close = (): void => void (shown.value.turn === turn && closeDialog());

  const submit = async (event: Event): Promise<void> => {
    event.preventDefault();
    if (state.isBusy) return;
    const form = event.currentTarget as HTMLFormElement;
    setState({ isBusy: true });
    try {
      await onSubmit?.(new Entries(form));
      close();
    } catch (error) {
      setState({ error: messageOf(error) });
      const culprit = error instanceof ApiError && error.field && form.elements.namedItem(error.field);
      if (!(culprit instanceof HTMLElement)) return;
      culprit.closest('details')?.setAttribute('open', '');
      culprit.focus();
    }
  };

  return (
    <dialog ref={dialog} class={isWide ? 'wide' : ''} aria-labelledby="dialog-title" onClose={close}>
      <form onSubmit={submit}>
        <h2 id="dialog-title">{title}</h2>
        <div class="dialog-body">{children}</div>
        {state.error && <Notice mood="bad">{state.error}</Notice>}
        <div class="actions">
          <Button label={action ? t('Cancel') : t('Close')} onClick={close} />
          {action && (
            <button type="submit" class={`button ${isDanger ? 'danger' : 'primary'}`} aria-busy={state.isBusy}>
              {action}
            </button>
          )}
        </div>
      </form>
    </dialog>
  );
}

/** Asks before something that cannot be taken back. */
export function confirmFirst(
  title: string,
  consequence: ComponentChildren,
  action: string,
  work: () => Promise<unknown>,
): void {
  openDialog(
    <Dialog title={title} action={action} isDanger onSubmit={work}>
      <p>{consequence}</p>
    </Dialog>,
  );
}

export function RemoveButton({
  name,
  consequence,
  remove,
}: {
  name: string;
  consequence: ComponentChildren;
  remove(): Promise<unknown>;
}): VNode {
  const label = t('Remove {name}', { name });
  return (
    <Button
      look="bare"
      icon="trash"
      label={label}
      onClick={() => confirmFirst(label, consequence, t('Remove'), remove)}
    />
  );
}

export function EditButton({ name, dialog }: { name: string; dialog: VNode }): VNode {
  return <Button look="bare" icon="pencil" label={t('Edit {name}', { name })} onClick={() => openDialog(dialog)} />;
}
