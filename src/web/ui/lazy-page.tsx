import type { VNode } from 'preact';
import { useLoad } from '../data/load.ts';
import { Loaded } from './layout.tsx';

type PageComponent = () => VNode;

/** A page whose code is fetched when it is first opened, which keeps the dashboard's first load small. */
export function lazyPage(load: () => Promise<PageComponent>): PageComponent {
  return function LazyPage() {
    const loading = useLoad('page', load, Infinity);
    // A browser remembers that a module failed, and an update removes the old one, so only a reload can help.
    const retry = (): void => location.reload();
    const Page = loading.data;
    return Page ? <Page /> : <Loaded from={{ ...loading, retry }}>{() => null}</Loaded>;
  };
}
