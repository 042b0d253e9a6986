// Shows each change, and asks whether to keep it.
import { createInterface } from 'node:readline';
import type { Sandbox } from '../sandbox/sandbox';
import type { Item } from './items';
import type { Terminal } from './terminal';

const ANSWERS = {
  y: 'keep this change',
  n: 'drop this change',
  a: 'keep this and all the rest',
  q: 'drop this and all the rest',
  s: 'ask about each thing in this folder',
} as const;

type Answer = keyof typeof ANSWERS;

const WORDS: Record<Answer, string> = { y: 'yes', n: 'no', a: 'all', q: 'quit', s: 'split' };

/** The end of the input counts as `q`. */
async function readAnswer(question: string, item: Item, lines: AsyncIterator<string>, out: Terminal): Promise<Answer> {
  const offered = (Object.keys(ANSWERS) as Answer[]).filter((key) => key !== 's' || item.parts.length > 0);
  for (;;) {
    out.prompt(`${question} [${offered.join(',')},?] `);
    const line = await lines.next();
    if (line.done || !process.stdin.isTTY) out.print(line.done ? '' : line.value);
    if (line.done) return 'q';
    const typed = line.value.trim().toLowerCase();
    const answer = offered.find((key) => typed === key || typed === WORDS[key]);
    if (answer) return answer;
    for (const key of offered) out.print(`  ${key}  ${ANSWERS[key]}`);
  }
}

/** The items that the person wants to keep. */
export async function ask(box: Sandbox, items: readonly Item[], out: Terminal): Promise<Item[]> {
  const reader = createInterface({ input: process.stdin, terminal: false });
  const lines = reader[Symbol.asyncIterator]();
  let queue = [...items];
  const kept: Item[] = [];
  try {
    for (let index = 0; index < queue.length; index++) {
      const item = queue[index] as Item;
      out.print();
      if (!item.isSummary) out.printPatch(await box.diff({ paths: [item.path] }));
      const answer = await readAnswer(`(${index + 1}/${queue.length}) ${item.title}. Keep?`, item, lines, out);
      if (answer === 'q') break;
      if (answer === 'a') return kept.concat(queue.slice(index));
      if (answer === 'y') kept.push(item);
      if (answer === 's') queue = queue.slice(0, index).concat(item.parts, queue.slice(index-- + 1));
    }
    return kept;
  } finally {
    reader.close();
  }
}
