// Writes docs/reference.md from the doc comments in dist/. With --check, it fails if the page is out of date instead.
import { readFileSync, writeFileSync } from 'node:fs';
import ts from 'typescript';
import { entryPoints, exportsOf, isPublic, loadDeclarations } from './declarations';

const PAGE = new URL('../docs/reference.md', import.meta.url);

const INTRODUCTION = `# API reference

Look up a signature or an option here. \`npm run reference\` generates this page from the doc comments, which your editor
also shows on hover. [The common API](api.md) explains paths, errors and blocking calls.

A name that is marked ⁺ has a blocking twin that ends in \`Sync\`. A class or an interface lists only what it adds to the
one that it extends. Examples leave out their imports from stratafs.`;

const program = loadDeclarations();
const checker = program.getTypeChecker();
const printer = ts.createPrinter({ removeComments: true });

const isTwin = (name: string, names: string[]) => name.endsWith('Sync') && names.includes(name.slice(0, -4));
const twinMark = (name: string, names: string[]) => (names.includes(`${name}Sync`) ? ' ⁺' : '');

/** The heading that each export is described under. One that several entry points share is described at the first. */
const anchors = new Map<ts.Symbol, { name: string; anchor: string }>();

const sections = entryPoints.map(({ name: entryPoint, file }) => {
  const all = exportsOf(program, file).sort(([a], [b]) => a.localeCompare(b, 'en'));
  const names = all.map(([name]) => name);
  const listed = all.filter(([name]) => !isTwin(name, names));
  const own = listed.filter(([, symbol]) => !anchors.has(symbol));
  for (const [name, symbol] of own) {
    const earlier = [...anchors.values()].filter((each) => each.name.toLowerCase() === name.toLowerCase()).length;
    anchors.set(symbol, { name, anchor: name.toLowerCase() + (earlier ? `-${earlier}` : '') });
  }
  return { entryPoint, names, listed, own };
});

function link(target: string): string {
  const found = [...anchors.values()].find(({ name }) => name === target.split('.')[0]);
  return found ? `[\`${target}\`](#${found.anchor})` : `\`${target}\``;
}

function markdown(parts: ts.SymbolDisplayPart[] = []): string {
  return ts
    .displayPartsToString(parts)
    .replace(/\{@link (\S+?) ?\}/g, (_, target) => link(target))
    .replace(/\bdocs\/([\w-]+\.md)/g, '[$1]($1)');
}

/** A declaration on one line, without the words that tell a reader nothing. */
function code(node: ts.Node): string {
  return printer
    .printNode(ts.EmitHint.Unspecified, node, node.getSourceFile())
    .replace(/\s+/g, ' ')
    .replace(/\bdeclare |\breadonly (?=[\w$]+\??:|\[\w+: |\[Symbol)|\$\d+\b|;(?= \}|$)/g, '')
    .replace(/^(\w+\?: .*) \| undefined$/, '$1');
}

/** The comment of a declaration or of one overload: its description, what it throws, and its examples. */
function commentOf(node: ts.Declaration) {
  const source = ts.isFunctionLike(node)
    ? checker.getSignatureFromDeclaration(node)
    : checker.getSymbolAtLocation(ts.getNameOfDeclaration(node) ?? node);
  const tags = (name: string) => source?.getJsDocTags(checker).filter((tag) => tag.name === name) ?? [];
  const throws = tags('throws').map(({ text }) => `**Throws:** ${markdown(text)}`);
  const examples = tags('example').map(({ text }) => ts.displayPartsToString(text).replace(/^```.*\n|\n```$/g, ''));
  return { prose: [markdown(source?.getDocumentationComment(checker)), ...throws].filter(Boolean), examples };
}

/** Its own members, and those that it inherits from a type which has no section. */
function membersOf(symbol: ts.Symbol, node: ts.ClassDeclaration | ts.InterfaceDeclaration): ts.Declaration[] {
  const inherited = checker
    .getDeclaredTypeOfSymbol(symbol)
    .getProperties()
    // A member that comes through a mapped type, such as `Partial`, is not as its declaration says.
    .flatMap(({ valueDeclaration, declarations = [] }) => (valueDeclaration ? declarations : []))
    .filter(({ parent }) => !anchors.has(checker.getTypeAtLocation(parent).symbol));
  return [...node.members, ...inherited].filter((member) => isPublic(program, member));
}

function table(members: ts.Declaration[]): string[] {
  const names = members.map((member) => ts.getNameOfDeclaration(member)?.getText() ?? '');
  const rows = members.flatMap((member, index) => {
    const name = names[index] ?? '';
    if (isTwin(name, names)) return [];
    const cells = [`\`${code(member)}\`${twinMark(name, names)}`, commentOf(member).prose.join(' ')];
    return `| ${cells.map((cell) => cell.replace(/\s+/g, ' ').replaceAll('|', '\\|')).join(' | ')} |`;
  });
  return rows.length > 0 ? [['| Member | Description |', '|---|---|', ...rows].join('\n')] : [];
}

function describe(symbol: ts.Symbol, node: ts.Declaration): string[] {
  const hasMembers = ts.isClassDeclaration(node) || ts.isInterfaceDeclaration(node);
  const head = hasMembers ? code(node).replace(/ \{ .*/, '') : code(node);
  const { prose, examples } = commentOf(node);
  const quote = head.includes('`') ? '`` ' : '`';
  return [
    // An interface's name is in its heading already.
    ...(/^interface \w+$/.test(head) ? [] : [`${quote}${head}${[...quote].reverse().join('')}`]),
    ...prose,
    ...examples.map((example) => `\`\`\`ts\n${example}\n\`\`\``),
    ...(hasMembers ? table(membersOf(symbol, node)) : []),
  ];
}

const withExports = sections.filter(({ listed }) => listed.length > 0);
const contents = withExports.map(
  ({ entryPoint, listed }) =>
    `| \`${entryPoint}\` | ${listed.map(([name, symbol]) => `[${name}](#${anchors.get(symbol)?.anchor})`).join(', ')} |`,
);
const body = withExports
  .filter(({ own }) => own.length > 0)
  .flatMap(({ entryPoint, names, own }) => [
    `## ${entryPoint}`,
    ...own.flatMap(([name, symbol]) => [
      `### ${name}`,
      ...(symbol.declarations ?? [])
        .flatMap((node) => describe(symbol, node))
        .map((block, index) => (index === 0 ? block + twinMark(name, names) : block)),
    ]),
  ]);
const page = `${[INTRODUCTION, ['| Entry point | Exports |', '|---|---|', ...contents].join('\n'), ...body].join('\n\n')}\n`;

if (!process.argv.includes('--check')) {
  writeFileSync(PAGE, page);
} else if (readFileSync(PAGE, 'utf8') !== page) {
  console.error('docs/reference.md is out of date. Run `npm run reference`.');
  process.exitCode = 1;
}
