export type { ArchiveDestination } from '../backends/archive/destination';
export type { ArchiveSource, WebSource } from '../backends/archive/open-source';
export type { ArchiveOptions } from '../backends/archive/options';
export type { ArchiveProgress, WriteArchiveOptions } from '../backends/archive/write-options';
export { type WriteZipOptions, writeZip, writeZipSync } from '../backends/zip/write-zip';
export { ZipFs, type ZipOptions } from '../backends/zip/zip-fs';
