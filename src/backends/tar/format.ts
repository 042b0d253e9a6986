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
  uname: [265, 32],
  gname: [297, 32],
  devmajor: [329, 8],
  devminor: [337, 8],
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

/** The sum of a header's bytes, with spaces for its checksum. */
export function checksum(block: Uint8Array): number {
  const [offset, length] = FIELD.checksum;
  const words = new DataView(block.buffer, block.byteOffset, BLOCK);
  // Four bytes at a time, in two 16-bit sums that a block is too short to overflow.
  let sums = 0;
  for (let at = 0; at < BLOCK; at += 4) {
    const word = at >= offset && at < offset + length ? 0x20202020 : words.getInt32(at, true);
    sums = (sums + (word & 0xff00ff) + ((word >>> 8) & 0xff00ff)) | 0;
  }
  return (sums & 0xffff) + (sums >>> 16);
}
