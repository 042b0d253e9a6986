import { describePrograms } from './programs';
import { strategies } from './support';

for (const strategy of strategies()) describePrograms(strategy);
