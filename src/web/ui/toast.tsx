import type { VNode } from 'preact';
import { SECOND } from '../../metering/time.ts';
import { Store, useStore } from '../data/store.ts';

const shown = new Store<{ text: string; mood: string; action?: VNode } | undefined>(undefined);
let timer: number | undefined;

/** One with an `action`, a button, stays as long as bad news does. */
export function toast(text: string, mood: 'good' | 'bad' = 'good', action?: VNode): void {
  clearTimeout(timer);
  shown.set({ text, mood, action });
  timer = window.setTimeout(() => shown.set(undefined), (mood === 'bad' || action ? 12 : 4) * SECOND);
}

export function Toasts(): VNode {
  const message = useStore(shown);
  return (
    <div class="toasts" role="status">
      {message && (
        <p class={message.mood}>
          {message.text}
          {message.action}
        </p>
      )}
    </div>
  );
}
