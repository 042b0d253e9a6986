import { patchPermanently } from '../node/mock/patch';

patchPermanently();
