import { patch } from '../mock/patch';

patch();
