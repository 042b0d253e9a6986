// The public API, as the built declarations have it. After an addition, update the record with `npx vitest run -u`.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { entryPoints, exportsOf, withoutAlias } from '../../scripts/declarations';
import { compile, ROOT } from '../support/project';

/** The names that each entry point exports, then every declaration that can be reached from them. */
function describeApi() {
  const program = compile(entryPoints.map(({ file }) => file));
  const checker = program.getTypeChecker();
  const printer = ts.createPrinter({ removeComments: true });
  const reached = new Set<ts.Declaration>();
  const reach = (found) => {
    for (const node of withoutAlias(checker, found).declarations ?? []) {
      const isTopLevel = node.parent && (ts.isSourceFile(node.parent) || ts.isVariableDeclaration(node));
      if (isTopLevel && node.getSourceFile().fileName.startsWith(join(ROOT, 'dist'))) reached.add(node);
    }
  };
  const lists = entryPoints.map(({ name, file }) => {
    const exported = exportsOf(program, file);
    for (const [, symbol] of exported) reach(symbol);
    return `${name}\n${exported
      .map(([exportedName]) => `  ${exportedName}\n`)
      .sort()
      .join('')}`;
  });
  const visit = (node) => {
    const symbol = ts.isIdentifier(node) && checker.getSymbolAtLocation(node);
    if (symbol) reach(symbol);
    ts.forEachChild(node, visit);
  };
  for (const node of reached) visit(node);
  const declarations = [...reached].map((node) =>
    printer.printNode(ts.EmitHint.Unspecified, node, node.getSourceFile()),
  );
  return [...lists, ...declarations.sort()].join('\n').replace(/^ +(#private|private .*);\n/gm, '');
}

const api = describeApi();

test('the public API is the recorded one, with no any and no driver in it', async () => {
  expect(api).not.toMatch(/\bany\b|\bDriver\b|\bTask</);
  await expect(`${api}\n`).toMatchFileSnapshot('api.txt');
});

const read = (file) => readFileSync(new URL(file, import.meta.url), 'utf8');

/** Each line of a record, after the name of the entry point or declaration that it belongs to. */
function linesOf(api) {
  let owner: string;
  // The bundler numbers a name that occurs twice, as in `File$1`.
  const lines = api.replace(/\$\d+/g, '').split('\n');
  return lines
    .filter((line) => /\w/.test(line))
    .map((line) => {
      owner = /^(?:declare \w+ |interface |type )?([\w/-]+)/.exec(line)?.[1] ?? owner;
      return `${owner}: ${line.trim()}`;
    });
}

function lostLines(before, after) {
  const kept = new Set(linesOf(after));
  return linesOf(before).filter((line) => !kept.has(line));
}

test('every released line is still there, or is listed as widened', () => {
  const widened = read('released/widened.txt').match(/^[^#\n].*/gm) ?? [];
  expect(lostLines(read('released/api.txt'), api).sort()).toEqual(widened.toSorted());
});

test('a lost line is caught, though another declaration has the same one', () => {
  const before = 'interface A {\n    size: number;\n}\ninterface B {\n    size: number;\n}';
  const after = 'interface A {\n}\ninterface B {\n    size: number;\n}';
  expect(lostLines(before, after)).toEqual(['A: size: number;']);
});
