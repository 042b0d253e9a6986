// Every public symbol of the built package has a comment for an editor to show on hover.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { entryPoints, exportsOf, isPublic, loadDeclarations } from '../../scripts/declarations';
import { tempFolder } from '../support/temp';

/** The exports of `files`, and their members at any depth, that show no text. */
function undocumented(files) {
  const program = loadDeclarations(files);
  const checker = program.getTypeChecker();
  const seen = new Set<ts.Node>();
  const missing: string[] = [];

  function checkMembers(owner, type) {
    if (type.isUnionOrIntersection()) for (const part of type.types) checkMembers(owner, part);
    else if (checker.isArrayType(type)) checkMembers(owner, checker.getTypeArguments(type)[0]);
    else for (const member of type.getProperties()) check(`${owner}.${checker.symbolToString(member)}`, member);
  }

  function check(name, symbol) {
    for (const node of (symbol.declarations ?? []).filter((each) => isPublic(program, each) && !seen.has(each))) {
      seen.add(node);
      // An editor shows the comment of the one overload that is called. For `new`, it falls back on the class's.
      const shown = ts.isFunctionLike(node) ? checker.getSignatureFromDeclaration(node) : symbol;
      if (shown.getDocumentationComment(checker).length === 0) missing.push(name);
      checkMembers(name, checker.getTypeAtLocation(node.name));
      if (ts.isClassDeclaration(node)) checkMembers(name, checker.getTypeOfSymbol(symbol));
    }
  }

  for (const file of files) for (const [name, symbol] of exportsOf(program, file)) check(name, symbol);
  return missing.sort();
}

test('every public symbol is documented', () => {
  expect(undocumented(entryPoints.map(({ file }) => file))).toEqual([]);
});

test('each kind of symbol is caught without its comment', () => {
  const file = join(tempFolder(), 'index.d.ts');
  writeFileSync(
    file,
    `interface Base { inherited: 1 }
    /** Text. */
    export interface Options extends Base {
      /** Text. */
      list?: { nested: 1 }[];
      field: 1;
    }
    /** Text. */
    export type Choice = 'a' | { inUnion: 1 };
    /** Text. */
    export class Thing { static make(): void; get size(): 1; method(): void; private hidden; #private }
    /** Text. */
    export function overloaded(): void;
    export function overloaded(a: 1): void;
    /** @throws A tag alone is no description. */
    export const constant: 1;
    export {};`,
  );
  expect(undocumented([file])).toEqual([
    'Choice.inUnion',
    'Options.field',
    'Options.inherited',
    'Options.list.nested',
    'Thing.make',
    'Thing.method',
    'Thing.size',
    'constant',
    'overloaded',
  ]);
});
