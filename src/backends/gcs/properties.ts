// What an object is written with besides its content: that of the object it takes the place of.
import type { CreateWriteStreamOptions, FileMetadata } from '@google-cloud/storage';
import { type StoredObject, WRITE_ID, type Write } from '../object-store/store';

const KEPT = [
  'cacheControl',
  'contentDisposition',
  'contentEncoding',
  'contentLanguage',
  'contentType',
  'customTime',
  'storageClass',
] as const;

/** What a successor of `model` takes from it. */
export function keptFrom(model: StoredObject | undefined): { metadata: FileMetadata; kmsKeyName: string | undefined } {
  const old = (model?.properties ?? {}) as FileMetadata;
  const { [WRITE_ID]: _, ...custom } = old.metadata ?? {};
  const metadata: FileMetadata = Object.fromEntries(KEPT.filter((name) => old[name]).map((name) => [name, old[name]]));
  if (Object.keys(custom).length > 0) metadata.metadata = custom;
  // An object names the version of its key, and a write must not.
  return { metadata, kmsKeyName: old.kmsKeyName?.replace(/\/cryptoKeyVersions\/[^/]*$/, '') };
}

export function optionsFor({ exclusive, writeId, replaces, mayBeGzip }: Write): CreateWriteStreamOptions {
  const { metadata } = keptFrom(replaces);
  // Kept over plain content, it would make the object unreadable to browsers.
  if (metadata.contentEncoding === 'gzip' && mayBeGzip === false) delete metadata.contentEncoding;
  if (writeId) metadata.metadata = { ...metadata.metadata, [WRITE_ID]: writeId };
  // Generation 0 is that of an object which does not exist.
  return { metadata, ...(exclusive && { preconditionOpts: { ifGenerationMatch: 0 } }) };
}
