// The layout of a tar header, which both reading and writing need.

export const BLOCK = 512;

export type Field = readonly [offset: number, length: number];

export const FIELD = {
  name: [0, 100],
  mode: [100, 8],
  uid: [108, 8],
  gid: [116, 8],
  size: [124, 12],
  mtime: [136, 12],
  checksum: [148, 8],
  flag: [156, 1],
  target: [157, 100],
  magic: [257, 8],
  prefix: [345, 155],
} as const satisfies Record<string, Field>;

export const FLAG = {
  file: '0',
  hardLink: '1',
  symlink: '2',
  characterDevice: '3',
  blockDevice: '4',
  directory: '5',
  fifo: '6',
  pax: 'x',
  paxGlobal: 'g',
  solarisPax: 'X',
  gnuDirectory: 'D',
  gnuLongTarget: 'K',
  gnuLongName: 'L',
  gnuContinued: 'M',
  gnuSparse: 'S',
  gnuVolume: 'V',
} as const;

/** `size` rounded up to whole blocks. */
export function padded(size: number): number {
  return Math.ceil(size / BLOCK) * BLOCK;
}

/** The sum of a header's bytes, with spaces for its checksum. Some old tools took the bytes as signed. */
export function checksum(block: Uint8Array | Int8Array): number {
  const [offset, length] = FIELD.checksum;
  let sum = length * 0x20;
  for (let at = 0; at < offset; at++) sum += block[at] as number;
  for (let at = offset + length; at < BLOCK; at++) sum += block[at] as number;
  return sum;
}
