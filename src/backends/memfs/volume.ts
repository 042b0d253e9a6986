/** What is used directly of a memfs `Volume`, or of the `fs` object made from one. */
export interface VolumeLike {
  lstatSync(path: string): unknown;
  watch(path: string, options: object, listener: (event: string, filename: string) => void): { close(): void };
}

/** The volume that `source` is, or is the `fs` or the `promises` of. It is known by shape: memfs need not be loaded. */
export function volumeOf(source: unknown): VolumeLike | undefined {
  const { __vol, fs } = (source ?? {}) as Record<string, unknown>;
  const candidates = [source, __vol, fs] as ({ fromJSON?: unknown; lstatSync?: unknown } | undefined)[];
  return candidates.find((each) => each?.fromJSON && each.lstatSync) as VolumeLike | undefined;
}
