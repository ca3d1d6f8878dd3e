import type { VNode } from 'preact';
import { SECOND } from '../../metering/time.ts';
import { Store, useStore } from '../data/store.ts';

const shown = new Store<{ text: string; mood: string } | undefined>(undefined);
let timer: number | undefined;

export function toast(text: string, mood: 'good' | 'bad' = 'good'): void {
  clearTimeout(timer);
  shown.set({ text, mood });
  timer = window.setTimeout(() => shown.set(undefined), (mood === 'bad' ? 12 : 4) * SECOND);
}

export function Toasts(): VNode {
  const message = useStore(shown);
  return (
    <div class="toasts" role="status">
      {message && <p class={message.mood}>{message.text}</p>}
    </div>
  );
}
