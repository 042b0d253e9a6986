const MAX_SHOWN = 300;

function simplify(_key: string, value: unknown): unknown {
  if (typeof value === 'bigint' || typeof value === 'function' || typeof value === 'symbol') return String(value);
  return value;
}

/** A value, briefly, for a fault's message. */
export function show(value: unknown): string {
  if (ArrayBuffer.isView(value)) return `<${value.byteLength} bytes>`;
  if (value instanceof Error) return `${value.name} ${show(value.message)}`;
  const text = (typeof value === 'number' ? undefined : JSON.stringify(value, simplify)) ?? String(value);
  return text.length > MAX_SHOWN ? `${text.slice(0, MAX_SHOWN)}...` : text;
}
