// Turns the manual's Markdown into the pages that the dashboard serves under manual/.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { posix } from 'node:path';
import Slugger from 'github-slugger';
import { Marked, Renderer } from 'marked';

const RENAMED = { 'docs/README.md': 'index.html', 'DOCS.md': 'add-on.html' };
/** A page with fewer sections needs no list of them. */
const MANY_SECTIONS = 4;

/** All files are served from one folder, so that every page reaches the others and the dashboard by the same path. */
const servedName = (path) => RENAMED[path] ?? posix.basename(path).replace(/\.md$/, '.html');
const withoutTags = (html) => html.replace(/<.*?>/g, '');

/** Where a link in the file at `path` leads in the served manual. One that leaves the manual stays as it is. */
function servedLink(href, path, paths) {
  const [file, anchor] = href.split('#');
  const target = posix.join(posix.dirname(path), file);
  if (!paths.includes(target)) return href;
  return anchor ? `${servedName(target)}#${anchor}` : servedName(target);
}

function renderPage(path, paths, template) {
  // A heading gets the anchor that GitHub gives it, so that one link works in both places.
  const slugger = new Slugger();
  const headings = [];
  const marked = new Marked({
    walkTokens(token) {
      if (token.type === 'link' || token.type === 'image') token.href = servedLink(token.href, path, paths);
    },
    renderer: {
      heading({ tokens, text, depth }) {
        const heading = { id: slugger.slug(text), html: this.parser.parseInline(tokens), depth };
        headings.push(heading);
        return `<h${depth} id="${heading.id}">${heading.html}</h${depth}>\n`;
      },
      // What scrolls sideways on a phone must be reachable by keyboard.
      table(token) {
        return `<div class="scrolls" tabindex="0">${Renderer.prototype.table.call(this, token)}</div>\n`;
      },
      code(token) {
        return Renderer.prototype.code.call(this, token).replace('<pre>', '<pre class="scrolls" tabindex="0">');
      },
    },
  });
  const content = marked.parse(readFileSync(path, 'utf8'));
  const sections = headings.filter(({ depth }) => depth === 2);
  const links = sections.map(({ id, html }) => `<a href="#${id}">${withoutTags(html)}</a>`);
  const parts = {
    title: withoutTags(headings[0].html),
    sections: sections.length < MANY_SECTIONS ? '' : `<nav aria-label="On this page">${links.join('')}</nav>`,
    content,
  };
  return template.replace(/<!-- (title|sections|content) -->/g, (_, name) => parts[name]);
}

/** Each file of the served manual by its name: the pages, and the images and examples that lie beside them. */
export function renderManual(template) {
  const inDocs = readdirSync('docs', { recursive: true }).map((path) => `docs/${path.replaceAll('\\', '/')}`);
  const paths = ['DOCS.md', ...inDocs].filter((path) => /\.(md|png|json|yaml)$/.test(path) && existsSync(path));
  const files = new Map();
  for (const path of paths) {
    const name = servedName(path);
    if (files.has(name)) throw new Error(`Two files of the manual would be served as ${name}. Rename ${path}.`);
    files.set(name, path.endsWith('.md') ? renderPage(path, paths, template) : readFileSync(path));
  }
  return files;
}
