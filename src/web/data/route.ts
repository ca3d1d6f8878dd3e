import { Store } from './store.ts';

export interface Route {
  /** `#/meters/well` is `['meters', 'well']`. */
  path: string[];
  query: URLSearchParams;
}

// The route is kept in the URL's fragment, so the page's own address, which relative URLs depend on, never changes.
function read(): Route {
  const [path, query] = location.hash.slice(1).split('?');
  return { path: path.split('/').filter(Boolean), query: new URLSearchParams(query) };
}

export const route = new Store(read());
addEventListener('hashchange', () => route.set(read()));

export function go(path: string): void {
  location.hash = path;
}
