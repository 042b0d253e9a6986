// The ways that a browser has to write a file. Safari before 26 has only the second, and only in a worker.

/** Changes that replace a file's content when they are closed. */
export interface DraftStream {
  write(change: { type: 'write'; position: number; data: Uint8Array<ArrayBuffer> }): Promise<void>;
  truncate(size: number): Promise<void>;
  close(): Promise<void>;
  abort(): Promise<void>;
}

interface AccessHandle {
  write(data: Uint8Array, options: { at: number }): number;
  truncate(size: number): void;
  getSize(): number;
  flush(): void;
  close(): void;
}

type InWorker = FileSystemFileHandle & { createSyncAccessHandle(): Promise<AccessHandle> };

/** Whether this page or worker can write files at all. Handles that are not a browser's own are taken on trust. */
export function canWrite(): boolean {
  const methods = globalThis.FileSystemFileHandle?.prototype;
  return !methods || 'createWritable' in methods || 'createSyncAccessHandle' in methods;
}

export async function openDraft(file: FileSystemFileHandle, keepExistingData: boolean): Promise<DraftStream> {
  if (typeof file.createWritable === 'function') return file.createWritable({ keepExistingData });
  return new MemoryDraft(
    file as InWorker,
    new Uint8Array(keepExistingData ? await (await file.getFile()).arrayBuffer() : new ArrayBuffer(0)),
  );
}

/** An access handle changes its file at once, so the changes wait in memory. */
class MemoryDraft implements DraftStream {
  private size: number;

  constructor(
    private readonly file: InWorker,
    private room: Uint8Array,
  ) {
    this.size = room.length;
  }

  async write({ position, data }: { position: number; data: Uint8Array }): Promise<void> {
    await this.truncate(Math.max(this.size, position + data.length));
    this.room.set(data, position);
  }

  async truncate(size: number): Promise<void> {
    if (size > this.room.length) {
      const larger = new Uint8Array(Math.max(size, 2 * this.room.length));
      larger.set(this.room);
      this.room = larger;
    }
    this.room.fill(0, size, this.size);
    this.size = size;
  }

  async close(): Promise<void> {
    const access = await this.file.createSyncAccessHandle();
    try {
      // Growing comes first, so that a full quota leaves the old content.
      if (this.size > access.getSize()) access.truncate(this.size);
      for (let at = 0; at < this.size; ) {
        const count = access.write(this.room.subarray(at, this.size), { at });
        if (count === 0) throw new DOMException('a write made no progress', 'QuotaExceededError');
        at += count;
      }
      access.truncate(this.size);
      access.flush();
    } finally {
      access.close();
    }
  }

  async abort(): Promise<void> {}
}
