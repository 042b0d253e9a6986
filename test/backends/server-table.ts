import { readFileSync } from 'node:fs';

const PAGE = readFileSync(new URL('../../docs/backends.md', import.meta.url), 'utf8');

/** The capabilities that docs/backends.md gives for `server`, in the table whose first column is headed `title`. */
export function documented(title, server) {
  const [table] = new RegExp(`^\\| ${title} \\|.*(\\n\\|.*)+`, 'm').exec(PAGE);
  const [head, , ...rows] = table.split('\n').map((line) => line.slice(2, -2).split(' | '));
  const row = rows.find(([name]) => name === server);
  const cells = head.map((name, index) => [/^`(\w+)`$/.exec(name)?.[1], row[index] === 'yes']);
  return Object.fromEntries(cells.filter(([name]) => name));
}
