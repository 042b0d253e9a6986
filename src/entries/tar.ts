export type { ArchiveDestination } from '../backends/archive/destination';
export type { ArchiveSource, WebSource } from '../backends/archive/open-source';
export type { ArchiveOptions } from '../backends/archive/options';
export type { ArchiveProgress, WriteArchiveOptions } from '../backends/archive/write-options';
export type { TarOptions } from '../backends/tar/open-tar';
export { TarFs } from '../backends/tar/tar-fs';
export { type WriteTarOptions, writeTar, writeTarSync } from '../backends/tar/write-tar';
