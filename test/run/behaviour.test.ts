import { describeBehaviour } from './behaviour';
import { strategies } from './support';

for (const strategy of strategies()) describeBehaviour(strategy);
