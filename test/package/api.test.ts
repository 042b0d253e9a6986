// The public API, as the built declarations have it. After an addition, update the record with `npx vitest run -u`.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { compile, ROOT } from '../support/project';

const { exports } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
const entries = Object.keys(exports)
  .filter((subpath) => !subpath.endsWith('.json'))
  .map((subpath) => ({
    name: join('stratafs', subpath),
    file: join(ROOT, 'dist', `${subpath.slice(2) || 'index'}.d.ts`),
  }));

/** The names that each entry point exports, then every declaration that can be reached from them. */
function describeApi() {
  const program = compile(entries.map(({ file }) => file));
  const checker = program.getTypeChecker();
  const printer = ts.createPrinter({ removeComments: true });
  const reached = new Set<ts.Declaration>();
  const reach = (found) => {
    const symbol = found.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(found) : found;
    for (const node of symbol.declarations ?? []) {
      const isTopLevel = node.parent && (ts.isSourceFile(node.parent) || ts.isVariableDeclaration(node));
      if (isTopLevel && node.getSourceFile().fileName.startsWith(join(ROOT, 'dist'))) reached.add(node);
    }
  };
  const lists = entries.map(({ name, file }) => {
    const module = checker.getSymbolAtLocation(program.getSourceFile(file));
    const symbols = module ? checker.getExportsOfModule(module) : [];
    symbols.forEach(reach);
    return `${name}\n${symbols
      .map((symbol) => `  ${symbol.name}\n`)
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

test('the public API is the recorded one, with no any and no driver in it', async () => {
  const api = describeApi();
  expect(api).not.toMatch(/\bany\b|\bDriver\b|\bTask</);
  await expect(`${api}\n`).toMatchFileSnapshot('api.txt');
});
