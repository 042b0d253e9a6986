// Times the memory workloads. Each contender has a process of its own, so that none pays for another's garbage or
// shares its compiled code. BENCH_ROUNDS shortens a run.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { alternate } from '../harness.js';
import { COUNT } from './memory-workloads.js';

const rounds = Number(process.env.BENCH_ROUNDS ?? 11);

export class Contest {
  processes = new Map();

  constructor(contenders) {
    for (const who of contenders) {
      const child = fork(new URL('./memory-contender.js', import.meta.url), [who]);
      child.on('exit', (code) => code === 0 || process.exit(1));
      this.processes.set(who, child);
    }
  }

  /** Each contender's median milliseconds, for each of the workloads `names`. */
  async time(names, isScattered) {
    const times = {};
    for (const name of names) {
      const round = async (who) => {
        this.processes.get(who).send({ name, isScattered });
        return (await once(this.processes.get(who), 'message'))[0];
      };
      times[name] = await alternate([...this.processes.keys()], round, { rounds, warmups: Math.min(5, rounds) });
    }
    return times;
  }

  end() {
    for (const child of this.processes.values()) child.disconnect();
  }
}

export function showTimes(times) {
  console.log('Nanoseconds for each file');
  const nanoseconds = (row) =>
    Object.fromEntries(Object.entries(row).map(([who, ms]) => [who, Math.round((ms * 1e6) / COUNT)]));
  console.table(Object.fromEntries(Object.entries(times).map(([name, row]) => [name, nanoseconds(row)])));
}
