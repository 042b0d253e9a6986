const octal = (value, length) => (typeof value === 'number' ? value.toString(8).padStart(length - 1, '0') : value);

/** One member of a tar that no tool would write. A number can also be given as its raw bytes. */
export function member({ name, data = '', flag = '0', target = '', size, ...rest }) {
  const { mode = 0o644, uid = 0, mtime = 0, signed = false } = rest;
  const content = Buffer.from(data);
  const header = Buffer.alloc(512);
  const fields = {
    0: name,
    100: octal(mode, 8),
    108: octal(uid, 8),
    124: octal(size ?? content.length, 12),
    136: octal(mtime, 12),
    148: ' '.repeat(8),
    156: flag,
    157: target,
    257: 'ustar\x0000',
  };
  for (const [offset, value] of Object.entries(fields)) header.set(Buffer.from(value), Number(offset));
  const sum = (signed ? new Int8Array(header) : header).reduce((total, byte) => total + byte, 0);
  header.write(`${octal(sum, 7)}\0`, 148);
  return Buffer.concat([header, content, Buffer.alloc(-content.length & 511)]);
}

/** A PAX header. `flag` is `'g'` for a global one. */
export function pax(records, flag = 'x') {
  const lines = Object.entries(records).map(([key, value]) => {
    const rest = Buffer.concat([Buffer.from(` ${key}=`), Buffer.from(value), Buffer.from('\n')]);
    return Buffer.concat([Buffer.from(String(rest.length + 6).padStart(6, '0')), rest]);
  });
  return { name: 'PaxHeader', flag, data: Buffer.concat(lines) };
}

export function base256(value, length) {
  const bytes = Buffer.from(
    BigInt.asUintN(length * 8, BigInt(value))
      .toString(16)
      .padStart(length * 2, '0'),
    'hex',
  );
  bytes[0] |= 0x80;
  return bytes;
}

export function craftTar(members) {
  return Buffer.concat([...members.map(member), Buffer.alloc(1024)]);
}
