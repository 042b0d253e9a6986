// The HTML of a folder's listing. Its links are relative, so it works under any prefix and behind any proxy.
import type { DirEntry, FileInfo } from '../core/file-info';
import { showName } from '../core/name-codec';
import { toSegment } from './target';

const STYLE = `
:root { color-scheme: light dark; --text: #1f2328; --dim: #59636e; --link: #0a58ca; --line: #e1e5ea; --page: #fff; --hover: #f4f6f8 }
@media (prefers-color-scheme: dark) {
  :root { --text: #e6e9ee; --dim: #9ba4b0; --link: #7ab4ff; --line: #2c323b; --page: #14171c; --hover: #1d222a }
}
body { max-width: 56rem; margin: 0 auto; padding: 1.5rem 1rem; font: 15px/1.5 system-ui, sans-serif; color: var(--text); background: var(--page) }
h1 { margin: 0 .5rem 1rem; font-size: 1.25rem; font-weight: 600; overflow-wrap: anywhere }
h1 span { margin: 0 .3em; color: var(--dim); font-weight: 400 }
a { color: var(--link); text-decoration: none }
a:hover { text-decoration: underline }
table { width: 100%; border-collapse: collapse }
th, td { padding: .4rem .5rem; border-bottom: 1px solid var(--line); color: var(--dim); text-align: right; vertical-align: baseline; white-space: nowrap; font-variant-numeric: tabular-nums }
th { font-size: .8rem; font-weight: 600 }
tr > :first-child { width: 100%; text-align: left; white-space: pre-wrap; overflow-wrap: anywhere }
tr > :last-child { padding-left: 2rem }
tbody tr:hover { background: var(--hover) }
td a { display: block }
.folder { font-weight: 600 }
p { margin: 1rem .5rem; color: var(--dim); font-size: .85rem }
@media (max-width: 32rem) {
  body { padding: 1rem .5rem }
  tr > :last-child { padding-left: .5rem }
  tr > :not(:first-child) { font-size: .8rem }
  table span { display: none }
}`;

const UNITS = ['B', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB'];

/** A name as HTML text. Characters that would be invisible, or would reorder those around them, are spelled out. */
function text(name: string): string {
  return showName(name)
    .replace(/[\p{Control}\p{Bidi_Control}]/gu, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`)
    .replace(/[&<>"']/g, (char) => `&#${char.charCodeAt(0)};`);
}

function sizeCell(size: number): string {
  let power = 0;
  while (size / 1024 ** power >= 1023.95) power++;
  const amount = power === 0 ? size : (size / 1024 ** power).toFixed(1);
  return `<td title="${size} bytes">${amount} ${UNITS[power]}</td>`;
}

function timeCell(ms: number): string {
  // A backend without times reports 0, and `toJSON` gives null for a time beyond the calendar.
  const stamp: string | null = ms === 0 ? null : new Date(ms).toJSON();
  if (!stamp) return '<td></td>';
  const [day, clock = ''] = stamp.split('T');
  return `<td><time datetime="${stamp}">${day}<span> ${clock.slice(0, 5)}</span></time></td>`;
}

/** The way from the root to the folder, each step but the last a link. */
function trail(names: readonly string[]): string {
  const steps = ['Files', ...names].map((name, depth) => {
    const label = `<bdi>${text(name)}</bdi>`;
    return depth === names.length ? label : `<a href="${'../'.repeat(names.length - depth)}">${label}</a>`;
  });
  return steps.join('<span>/</span>');
}

export function pageStart(path: string): string {
  const names = path.split('/').filter(Boolean);
  const up = '<tr><td><a class="folder" href="../" aria-label="Parent folder">../</a></td><td></td><td></td></tr>\n';
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Index of ${text(path)}</title>
<style>${STYLE}
</style>
</head>
<body>
<h1>${trail(names)}</h1>
<table>
<thead><tr><th>Name</th><th>Size</th><th>Modified<span> (UTC)</span></th></tr></thead>
<tbody>
${names.length > 0 ? up : ''}`;
}

/** `info` describes what the entry leads to. A link's target is never shown, since it may be a host path. */
export function row({ name, type }: DirEntry, info: FileInfo | undefined): string {
  const [style, slash] = (info?.type ?? type) === 'directory' ? [' class="folder"', '/'] : ['', ''];
  const href = text(toSegment(name)) + slash;
  const link = `<a${style} href="${href}"><bdi>${text(name)}</bdi>${slash}</a>`;
  return `<tr><td>${link}</td>${info?.isFile() ? sizeCell(info.size) : '<td></td>'}${timeCell(info?.mtimeMs ?? 0)}</tr>\n`;
}

export function pageEnd(count: number): string {
  const summary = count === 1 ? '1 item' : `${count.toLocaleString('en-US')} items`;
  return `</tbody>\n</table>\n<p>${count === 0 ? 'This folder is empty.' : summary}</p>\n</body>\n</html>\n`;
}
