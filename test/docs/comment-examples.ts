// Turns each `@example` in the built declarations into a program.
import ts from 'typescript';
import { entryPoints, exportsOf, loadDeclarations } from '../../scripts/declarations';

const IMPORT = /^import .*\n/gm;

/** An example leaves out its imports from stratafs. One that needs a server is fenced as `ts no-run`. */
export function commentExamples() {
  const program = loadDeclarations();
  const homes = new Map<string, string>();
  for (const { name, file } of entryPoints) {
    for (const [exported] of exportsOf(program, file)) if (!homes.has(exported)) homes.set(exported, name);
  }

  function withImports(code) {
    const own = code.match(IMPORT) ?? [];
    const imported = new Set(own.join('').match(/\w+/g));
    const needed = [...new Set<string>(code.match(/\w+/g))].filter((word) => homes.has(word) && !imported.has(word));
    const added = needed.map((word) => `import { ${word} } from '${homes.get(word)}';\n`);
    // In a block, a variable may have the name of an export, such as `file`.
    return `${[...own, ...added].join('')}{\n${code.replace(IMPORT, '')}\n}\n`;
  }

  const examples: { name: string; code: string; runs: boolean }[] = [];
  function visit(node, owners) {
    const path = node.name ? [...owners, node.name.getText()] : owners;
    for (const tag of node.jsDoc?.at(-1).tags ?? []) {
      if (tag.tagName.text !== 'example') continue;
      const text = ts.getTextOfJSDocComment(tag.comment);
      const [, noRun, code = text] = /^```ts( no-run)?\n(.*)^```/ms.exec(text) ?? [];
      examples.push({ name: `example-${examples.length}-of-${path.join('.')}`, code: withImports(code), runs: !noRun });
    }
    ts.forEachChild(node, (child) => visit(child, path));
  }
  for (const file of program.getSourceFiles()) if (!program.isSourceFileDefaultLibrary(file)) visit(file, []);
  return examples;
}
