import { patchPermanently } from '../mock/patch';

patchPermanently();
