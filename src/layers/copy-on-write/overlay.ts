import type { Driver } from '../../core/driver/driver';
import { Watchers } from '../../core/driver/watchers';
import type { OverlayHandle } from './handle';
import { Journal } from './journal';
import { Layer } from './layer';
import { Turns } from './turns';
import { View } from './view';

/** The state that the parts of one overlay share. */
export class Overlay {
  readonly layer: Layer;
  readonly journal: Journal;
  readonly turns: Turns;
  readonly view: View;
  readonly handles = new Set<OverlayHandle>();
  readonly watchers = new Watchers();

  constructor(
    readonly base: Driver,
    layer: Driver,
  ) {
    this.layer = new Layer(layer);
    this.journal = new Journal(layer);
    this.turns = new Turns(base.capabilities.sync && layer.capabilities.sync);
    this.view = new View(base, this.layer, this.journal, this.turns);
  }

  /** Whether a file or folder of the layer is open. */
  get isLayerInUse(): boolean {
    return [...this.handles].some((handle) => handle.inLayer && handle.path !== undefined);
  }
}
