// npm run test:kernel [-- --runs N --seed N SUBJECT...]. As root, a quarter as many again are run with root's rights.
import { parseArgs } from 'node:util';
import { asOrdinaryUser } from '../support/user';
import { compareWithKernel } from './compare';
import { mountingSubjects, subjects as plainSubjects } from './subjects';

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { runs: { type: 'string', default: '20000' }, seed: { type: 'string', default: '7' } },
});
const [runs, seed] = [Number(values.runs), Number(values.seed)];
const subjects = positionals.length > 0 ? { ...plainSubjects, ...mountingSubjects } : plainSubjects;
const chosen = Object.keys(subjects).filter(
  (name) => positionals.length === 0 || positionals.some((part) => name.includes(part)),
);

async function report(label, count, compare) {
  try {
    const calls = Object.values(await compare(count)).reduce((sum, each) => sum + each, 0);
    console.log(`${label}: 0 differences in ${count} sequences (${calls} calls)`);
  } catch (error) {
    console.log(`${label}: ${error.message}`);
    process.exitCode = 1;
  }
}

for (const name of chosen) {
  const compare = (count) => compareWithKernel(subjects[name], { runs: count, seed });
  await report(name, runs, (count) => asOrdinaryUser(() => compare(count)));
  if (process.geteuid() === 0) await report(`${name}, as root`, Math.ceil(runs / 4), compare);
}
if (chosen.length === 0) {
  console.error(`No subject matches. There are: ${Object.keys(subjects).join('; ')}`);
  process.exitCode = 2;
}
