export type { ArchiveDestination } from '../backends/archive/destination';
export type { ArchiveSource } from '../backends/archive/open-source';
export type { ArchiveOptions } from '../backends/archive/options';
export type { ArchiveProgress, WriteArchiveOptions } from '../backends/archive/packer';
export { writeZip, writeZipSync } from '../backends/zip/write-zip';
export { ZipFs } from '../backends/zip/zip-fs';
