// Reads the public API out of the built declarations, for the reference and for the tests.
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import ts from 'typescript';

const inPackage = (path: string) => fileURLToPath(new URL(`../${path}`, import.meta.url));
const { exports } = JSON.parse(readFileSync(inPackage('package.json'), 'utf8'));

/** Each entry point's name, with its built declaration file. */
export const entryPoints = Object.keys(exports)
  .filter((subpath) => !subpath.endsWith('.json'))
  .map((subpath) => ({
    name: `stratafs${subpath.slice(1)}`,
    file: inPackage(`dist/${subpath.slice(2) || 'index'}.d.ts`),
  }));

/** A program over `files` that is quick to make, because it leaves the types of other packages unresolved. */
export function loadDeclarations(files = entryPoints.map(({ file }) => file)): ts.Program {
  const options = { strict: true, module: ts.ModuleKind.NodeNext, lib: ['lib.esnext.d.ts'], types: [] };
  const host = ts.createCompilerHost(options, true);
  host.resolveModuleNameLiterals = (names, from) =>
    names.map(({ text }) =>
      text.startsWith('.') ? ts.resolveModuleName(text, from, options, host) : { resolvedModule: undefined },
    );
  return ts.createProgram(files, options, host);
}

export function withoutAlias(checker: ts.TypeChecker, symbol: ts.Symbol): ts.Symbol {
  return symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
}

/** What `file` exports, as pairs of the exported name and the symbol that it stands for. */
export function exportsOf(program: ts.Program, file: string): [string, ts.Symbol][] {
  const checker = program.getTypeChecker();
  const source = program.getSourceFile(file);
  if (!source) throw new Error(`${file} is missing. Run \`npm run build\`.`);
  const module = checker.getSymbolAtLocation(source);
  return (module ? checker.getExportsOfModule(module) : []).map((each) => [each.name, withoutAlias(checker, each)]);
}

/** Whether `node` is declared by the package, and is neither private nor protected. */
export function isPublic(program: ts.Program, node: ts.Declaration): boolean {
  const name = ts.getNameOfDeclaration(node);
  return (
    !program.isSourceFileDefaultLibrary(node.getSourceFile()) &&
    !(ts.getCombinedModifierFlags(node) & ts.ModifierFlags.NonPublicAccessibilityModifier) &&
    !(name && ts.isPrivateIdentifier(name))
  );
}
